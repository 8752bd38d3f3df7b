import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import zarr

import sffcy
from sffcy._engine.engine import Engine
from sffcy._frames import recording
from sffcy._run.recovery.restore import restore
from sffcy._run.run import Run
from sffcy._settings.goal import Goal
from sffcy._store.opening import is_store
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter
from support.stores import assert_identical, contents, files, resume, simulate, small_config

pytestmark = pytest.mark.filterwarnings("error")


def test_a_store_holds_what_the_engine_gave(original, expected):
    assert_identical(contents(original), expected)
    assert expected["time"].tolist() == list(range(0, 401, 10))


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_reads_the_same_without_a_warning(original, expected, consolidated):
    frames = xr.open_zarr(original, chunks=None, consolidated=consolidated)
    events = xr.open_zarr(original, group="avalanches", chunks=None, consolidated=consolidated)
    for name, values in expected.items():
        found = events[name.split("/")[1]] if "/" in name else frames[name]
        assert found.values.tobytes() == values.tobytes(), name
    xr.testing.assert_identical(frames, sffcy.open_run(original))
    xr.testing.assert_equal(events, sffcy.open_run(original, "avalanches"))
    assert frames.theta.dims == ("time", "s")
    assert frames.counts.sel(event="ruptures")[-1] == events["size"].sum()


def test_the_settings_are_stored_with_units_seed_and_versions(original):
    attributes = zarr.open_group(original, mode="r").attrs
    assert sffcy.Config.load(attributes["settings"]) == small_config()
    assert attributes["units"]["filament"]["rigidity"] == "pN um^2"
    assert (attributes["seed"], attributes["format_version"]) == ("7", 3)
    assert attributes["versions"][0]["sffcy"] == sffcy.__version__


@pytest.mark.parametrize(
    "key",
    [
        {"time": -1},
        {"time": slice(None, None, -7), "s": slice(3, 40, 5)},
        {"time": [33, 2, 2, 17], "s": [5, 1]},
        {"time": slice(5, 5), "s": -2},
        {"time": [], "s": 0},
        {"time": xr.DataArray([1, 40], dims="k"), "s": xr.DataArray([9, 3], dims="k")},
    ],
)
def test_lazy_indexing_agrees_with_numpy(original, expected, key):
    whole = xr.DataArray(expected["theta"], dims=("time", "s"))
    found = sffcy.open_run(original).theta.isel(key)
    np.testing.assert_array_equal(found.values, whole.isel(key).values, strict=True)


def test_lazy_indexing_of_three_dimensions(original, expected):
    sizes = sffcy.open_run(original).cascade_sizes
    right = expected["cascade_sizes"][[3, 39]][:, [0, 2]][:, :, :3]
    np.testing.assert_array_equal(sizes[[3, 39], [0, 2], :3], right, strict=True)
    assert right.any()


def test_open_run_reads_only_the_chunks_that_are_used(store, expected):
    (store / "theta/c.1.0").unlink()
    run = pickle.loads(pickle.dumps(sffcy.open_run(store)))
    np.testing.assert_array_equal(run.theta[:16], expected["theta"][:16])
    np.testing.assert_array_equal(run.theta[[0, 40]], expected["theta"][[0, 40]])
    with pytest.raises(sffcy.StoreDamagedError, match=r"theta/c\.1\.0 is missing.*16 to 31"):
        run.theta.mean().item()


def test_a_store_without_rows_opens(tmp_path):
    config = small_config()
    engine = Engine(config)
    engine.run(0.0, 1000)
    no_rows = engine.run(0.0, 1000)
    StoreWriter.create(tmp_path / "a", config, Goal(1.0), no_rows, {}, False).close()
    assert sffcy.open_run(tmp_path / "a").theta.values.shape == (0, 64)
    assert list(StoreReader(tmp_path / "a").iter_rows("frames", None)) == []


def test_iteration_gives_each_row_once_in_bounded_pieces(original, expected, monkeypatch):
    monkeypatch.setattr(recording, "_BATCH_BYTES", 1100)
    reader = StoreReader(original)
    pieces = [piece["theta"] for piece in reader.iter_rows("frames", ["theta"], 3)]
    assert max(piece.nbytes for piece in pieces) <= 1100
    np.testing.assert_array_equal(np.concatenate(pieces), expected["theta"][3:])
    assert len(reader.read_frames(["time"], 39, 1000)["time"]) == 2


def test_readers_keep_their_commit_while_the_run_resumes(store, expected):
    reader, lazy = StoreReader(store), sffcy.open_run(store)
    with Run.resume(store, time=900) as run:
        list(run.steps())
        np.testing.assert_array_equal(lazy.theta, expected["theta"])
    np.testing.assert_array_equal(reader.read_frames(["load"], 0, None)["load"], expected["load"])
    assert StoreReader(store).frames == 91


def test_rows_that_are_not_committed_stay_unseen(store, expected):
    writer = StoreWriter.open(store)
    engine, _ = restore(writer)
    writer.append(engine.run(900, 10**9))
    writer.folder.sync()
    writer.close()
    assert (store / "theta/c.4.0").exists()
    assert_identical(contents(store), expected)
    assert xr.open_zarr(store, chunks=None).sizes["time"] == 41
    resume(store)
    assert not (store / "theta/c.4.0").exists()


def test_a_reader_never_mixes_in_the_run_that_replaced_its_own(store):
    lazy = sffcy.open_run(store)
    simulate(store, small_config(run__seed=8), overwrite=True)
    with pytest.raises(sffcy.StoreError, match="replaced by another run"):
        lazy.energy.load()


def test_a_reader_is_told_that_its_store_has_moved(store):
    lazy = sffcy.open_run(store)
    store.rename(store.with_name("elsewhere"))
    with pytest.raises(sffcy.StoreError, match="moved or deleted"):
        lazy.energy.load()


def test_a_reader_survives_a_change_of_the_working_folder(store, expected, monkeypatch):
    monkeypatch.chdir(store.parent)
    lazy = sffcy.open_run(store.name)
    monkeypatch.chdir("/")
    np.testing.assert_array_equal(lazy.energy, expected["energy"])


def test_attributes_that_a_user_adds_do_no_harm(store):
    zarr.open_group(store, mode="r+").update_attributes({"note": "for figure 2"})
    assert StoreReader(store).notices == []


def test_a_newer_format_is_refused_and_left_alone(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (store / "zarr.json").write_text(json.dumps(root))
    before = files(store)
    for opening in (sffcy.open_run, Run.resume):
        with pytest.raises(sffcy.StoreError, match=r"format 4.*newer sffcy"):
            opening(store)
    assert files(store) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent", "does not exist"),
        ("empty", "not a sffcy store"),
        ("file", "not a sffcy store"),
        ("other.zarr", "not a sffcy store"),
        ("run.zarr/theta", "not a sffcy store"),
        ("run.zarr/checkpoints", "not a sffcy store"),
        ("x" * 300, "too long"),
    ],
)
def test_what_is_no_store_is_named_as_such(store, name, message):
    folder = store.parent
    (folder / "empty").mkdir()
    (folder / "file").write_text("text")
    zarr.create_group(folder / "other.zarr", attributes={"format_version": 9})
    before = sorted(folder.rglob("*"))
    assert not is_store(folder / name)
    for opening in (sffcy.open_run, Run.resume):
        with pytest.raises(sffcy.StoreError, match=message):
            opening(folder / name)
    assert sorted(folder.rglob("*")) == before


def test_a_run_imports_no_xarray_and_open_run_needs_no_dask(original):
    script = (
        "import sys, sffcy, sffcy._run.run\n"
        "assert not {'xarray', 'zarr', 'pandas'} & set(sys.modules)\n"
        "from importlib.machinery import PathFinder\n"
        "find = PathFinder.find_spec\n"
        "PathFinder.find_spec = lambda name, *a: None if name == 'dask' else find(name, *a)\n"
        "print(sffcy.open_run(sys.argv[1]).time[-1].item())"
    )
    assert subprocess.check_output([sys.executable, "-c", script, original]) == b"400.0\n"
