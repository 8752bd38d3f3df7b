"""What version 1.2.0 wrote must always open and resume. Never make the files in format3/ anew."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from support.stores import assert_extended, contents, copy, files, fingerprints

FOLDER = Path(__file__).with_name("format3")
PINNED = json.loads((FOLDER / "pinned.json").read_text())
UNFINISHED = ["spline.zarr", "started.zarr", "rod-bare.zarr", "rod-surface.zarr"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PINNED)
def test_it_opens_with_the_pinned_values(name):
    store = FOLDER / name
    before = files(store)
    for table, pinned in PINNED[name].items():
        group = None if table == "frames" else table
        ours, plain = sffcy.open_run(store, group), xr.open_zarr(store, group=group, chunks=None)
        assert fingerprints(ours) == pinned
        xr.testing.assert_equal(ours, plain)
    assert sffcy.open_run(store).format_version == 3
    assert files(store) == before


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_store_resumes_to_its_goal(tmp_path, name):
    assert contents(FOLDER / name)["time"][-1] == 200
    results = sffcy.resume(store := copy(FOLDER / name, tmp_path / name), progress=False)
    assert_extended(store, FOLDER / name)
    assert (results.start is not None) == (name == "started.zarr")
    if "events" in PINNED[name]:
        times = sffcy.open_events(store).time
        assert times.max() > 300 and (np.diff(times) >= 0).all()


def test_replicas_are_extended(tmp_path):
    folder = copy(FOLDER / "replicas", tmp_path / "replicas")
    assert sffcy.resume(folder, time=400, progress=False).time == 2 * 400
    for name in ("replicas/replica-1.zarr", "replicas/replica-2.zarr"):
        assert_extended(tmp_path / name, FOLDER / name)


def test_a_sweep_opens_and_goes_on_in_the_same_store(tmp_path):
    folder = copy(FOLDER / "sweep", tmp_path / "sweep")
    assert sffcy.open_sweep(folder).time.values.tolist() == [200]
    filament, run = {"length": 8, "rigidity": [100]}, {"frame_interval": 20, "time": 400}
    sffcy.run_sweep({"sweep.seed": 1, "filament": filament, "run": run}, folder, workers=1)
    (store,) = folder.glob("runs/*/*.zarr")
    assert_extended(store, FOLDER / store.relative_to(tmp_path))
