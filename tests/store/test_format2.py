"""What version 1.1.0 wrote must always open and resume. Never make the files in format2/ anew."""

import json
from pathlib import Path

import pytest
import xarray as xr

import sffcy
from sffcy._engine.laws import ForceLaws
from sffcy._run.recovery.repair import repair
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import tasks
from sffcy._studies.sweep.point import Point
from support.stores import assert_extended, assert_identical, contents, copy, files, fingerprints

FOLDER = Path(__file__).with_name("format2")
PINNED = json.loads((FOLDER / "pinned.json").read_text())
SWEEP = {
    "sweep.seed": 1,
    "filament.length": 8,
    "filament.rigidity": [100],
    "run.frame_interval": 20,
}

pytestmark = pytest.mark.filterwarnings("ignore:.*(flat|trajectory):UserWarning")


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
    assert_extended(tmp_path / name, FOLDER / name)


def test_replicas_are_extended(tmp_path):
    folder = copy(FOLDER / "replicas", tmp_path / "replicas")
    assert sffcy.analyze(folder).time == 2 * 200
    assert sffcy.resume(folder, time=400, progress=False).time == 2 * 400
    for name in ("replicas/replica-1.zarr", "replicas/replica-2.zarr"):
        assert_extended(tmp_path / name, FOLDER / name)


def test_a_sweep_opens_and_goes_on_in_the_same_store(tmp_path):
    folder = copy(FOLDER / "sweep", tmp_path / "sweep")
    assert sffcy.open_sweep(folder).time.values.tolist() == [200]
    table = sffcy.run_sweep(SWEEP | {"run.time": 400}, folder, workers=1)
    assert table.time.values.tolist() == [400]
    (store,) = folder.glob("runs/*/*.zarr")
    assert_extended(store, FOLDER / store.relative_to(tmp_path))


def test_a_store_with_unbinding_tables_keeps_their_law(tmp_path):
    """Then a rate was constant beyond its table, and by default linkers ruptured at its end."""
    store = copy(FOLDER / "tables.zarr", tmp_path / "tables.zarr")
    with pytest.warns(UserWarning, match="law of sffcy 1.1"):
        results = sffcy.resume(store, time=400, progress=False)
    assert_extended(store, FOLDER / "tables.zarr")
    assert results.beyond_table.value is None
    sffcy.open_run(store, flat_attrs=True).to_netcdf(saved := tmp_path / "saved.nc")
    for config in (results.settings, StoreReader(store).config, sffcy.analyze(saved).settings):
        measured, strong = config.species.values()
        assert (measured.rupture_force, strong.rupture_force) == (4, 12)
        assert measured.unbinding_table.load == (-4, 0, 4)
        rates = ForceLaws(strong).unbinding([-12, -2.5, -1, 1.5, 12])
        assert rates == pytest.approx([0.02, 0.02, 0.02**0.5 / 10, 0.014, 0.014])
    whole = contents(store)
    (store / "theta/c.0.0").unlink()
    repair(store)
    assert_identical(contents(store), whole)


def test_a_new_replica_of_a_sweeps_point_takes_the_law_of_the_first(tmp_path):
    first = copy(FOLDER / "tables.zarr", tmp_path / "replica-1.zarr")
    measured = {"load": [-4, 0, 4], "rate": [0.038, 0.01, 0.038]}
    strong = {"load": [-2, 0, 1], "rate": [0.02, 0.01, 0.014]}
    settings = {
        "filament": {"length": 8, "rigidity": 100, "ends": "free"},
        "species.measured.unbinding_table": measured,
        "species.strong": {"unbinding_table": strong, "rupture_force": 12},
        "run": {"time": 200, "frame_interval": 20},
    }
    point = Point(sffcy.Config.load(settings), 2, 200, None)
    assert point.config.species["measured"].rupture_force > 27
    with tasks._open(tmp_path / "replica-2.zarr", point, 3) as second:
        assert second.config == StoreReader(first).config
