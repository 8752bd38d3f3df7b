"""Whether a run or a sweep that was broken off has the data of one that was not."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import sffcy


def require_same(store: Path, unbroken: Path, *, whole: bool) -> None:
    """The store's rows are the unbroken run's first ones, to the bit; if `whole`, all of them."""
    log = ["events"] * (unbroken / "events").exists()
    for group in (None, "avalanches", *log) if whole else (None,):
        expected = sffcy.open_run(unbroken, group)
        with warnings.catch_warnings(action="error"):
            readings = [sffcy.open_run(store, group), xr.open_zarr(store, group=group, chunks=None)]
        for found in readings:
            if not whole and not found.theta[-1].equals(expected.theta[found.sizes["time"] - 1]):
                raise SystemExit(f"FAILED: the last shape differs in {store}")
            for name in expected.variables if whole else ("time", "energy"):
                values, right = found[name].values, expected[name].values
                if right.dtype.kind == "U":
                    values = np.array(values.tolist())
                if values.tobytes() != (right if whole else right[: len(values)]).tobytes():
                    raise SystemExit(f"FAILED: {name} differs in {store}")


def require_same_sweep(folder: Path, unbroken: Path) -> None:
    stores, others = (
        {each.relative_to(f) for each in f.glob("runs/*/*.zarr")} for f in (folder, unbroken)
    )
    if not stores or stores != others:
        raise SystemExit(f"FAILED: {folder} has other stores than {unbroken}")
    for store in stores:
        require_same(folder / store, unbroken / store, whole=True)
    if not sffcy.open_sweep(folder).identical(sffcy.open_sweep(unbroken)):
        raise SystemExit(f"FAILED: the table differs in {folder}")
