"""What version 1.1.0 wrote must always open and resume. Never make the files in format2/ anew."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from support.stores import assert_identical, contents, copy, files, fingerprints

FOLDER = Path(__file__).with_name("format2")
PINNED = json.loads((FOLDER / "pinned.json").read_text())
SWEEP = {
    "sweep.seed": 1,
    "filament.length": 8,
    "filament.rigidity": [100],
    "run.frame_interval": 20,
}

pytestmark = pytest.mark.filterwarnings("ignore:.*(flat|trajectory):UserWarning")


def assert_extended(store, name):
    old, new = contents(FOLDER / name), contents(store)
    assert_identical({key: new[key][: len(old[key])] for key in old}, old)
    assert new["time"].tolist() == list(range(0, 401, 20))
    assert np.isfinite(new["theta"]).all() and (np.diff(new["counts"][:, 0]) > 0).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PINNED)
def test_it_opens_with_the_pinned_values(name):
    store = FOLDER / name
    before = files(store)
    for table, group in (("frames", None), ("avalanches", "avalanches")):
        ours, plain = sffcy.open_run(store, group), xr.open_zarr(store, group=group, chunks=None)
        assert fingerprints(ours) == PINNED[name][table]
        xr.testing.assert_equal(ours, plain)
    assert sffcy.open_run(store).format_version == 2
    assert files(store) == before


@pytest.mark.parametrize("name", ["clamped-species.zarr", "free-thermal.zarr"])
def test_an_unfinished_store_resumes_to_its_goal(tmp_path, name):
    assert contents(FOLDER / name)["time"][-1] == 200
    results = sffcy.resume(copy(FOLDER / name, tmp_path / name), progress=False)
    assert list(results.species) == (["motor", "passive"] if "species" in name else [])
    assert_extended(tmp_path / name, name)


def test_replicas_are_extended(tmp_path):
    folder = copy(FOLDER / "replicas", tmp_path / "replicas")
    assert sffcy.analyze(folder).time == 2 * 200
    assert sffcy.resume(folder, time=400, progress=False).time == 2 * 400
    for name in ("replicas/replica-1.zarr", "replicas/replica-2.zarr"):
        assert_extended(tmp_path / name, name)


def test_a_sweep_opens_and_goes_on_in_the_same_store(tmp_path):
    folder = copy(FOLDER / "sweep", tmp_path / "sweep")
    assert sffcy.open_sweep(folder).time.values.tolist() == [200]
    table = sffcy.run_sweep(SWEEP | {"run.time": 400}, folder, workers=1)
    assert table.time.values.tolist() == [400]
    (store,) = folder.glob("runs/*/*.zarr")
    assert_extended(store, store.relative_to(tmp_path))
