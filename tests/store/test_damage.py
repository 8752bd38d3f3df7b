"""Whatever happens to a file, the outcome is the right answer or a clear message."""

import errno
import math
import random
import re
import shlex
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._cli.main import main
from sffcy._engine.engine import Engine
from sffcy._run.recovery import repair as repair_module
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._settings.goal import Goal
from sffcy._store import writer as writer_module
from sffcy._store.checkpoints import Checkpoint, read_checkpoint, slot_key
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter
from support.stores import (
    KINDS,
    assert_identical,
    contents,
    files,
    flip_bit,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
)

chance = random.Random(1)
HARMS = {
    "deleted": lambda file: file.unlink(),
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-1]),
    # Near the end, since the rest of a shard may be old copies that nothing needs.
    "flipped": lambda file: flip_bit(file, 8 * file.stat().st_size - chance.randint(1, 8 * 20)),
}


def latest_slot(store):
    return store / slot_key(StoreReader(store).commit.number)


@pytest.mark.parametrize("harm", HARMS)
def test_every_file_in_turn(store, expected, harm):
    chunks = {name for name in files(store) if name.rpartition("/c.")[0] in expected}
    assert len(chunks) > len(expected)
    for name, data in files(store).items():
        if not data and harm != "deleted":
            continue
        HARMS[harm](store / name)
        if name in chunks:
            array = name.rpartition("/c.")[0]
            table, _, variable = array.rpartition("/")
            rows = np.arange(len(expected[array]))
            with pytest.raises(sffcy.StoreDamagedError, match=f"{re.escape(name)}.*sffcy repair"):
                StoreReader(store).read_rows(table or "frames", variable, rows)
        else:
            assert_identical(contents(store), expected)
        (store / name).write_bytes(data)


def test_no_flipped_bit_of_the_commit_goes_unnoticed(store):
    root, right = store / "zarr.json", StoreReader(store).commit
    data = root.read_bytes()
    end = data.index(b"consolidated_metadata")
    digits = [byte for byte in range(end) if data[byte : byte + 1].isdigit()]
    for byte in [*digits[::3], *range(0, end, 41)]:
        flip_bit(root, 8 * byte + byte % 4)  # the low bits turn a digit into another
        try:
            assert StoreReader(store).commit == right
        except sffcy.StoreError as error:
            assert "newer sffcy" in str(error)  # the flip was in format_version
        root.write_bytes(data)


def test_a_lost_commit_is_reported_and_mended_by_a_resume(store, expected):
    (store / "zarr.json").unlink()
    with pytest.warns(UserWarning, match="zarr.json is missing.*checkpoint at 400 s"):
        assert sffcy.open_run(store).sizes["time"] == 41
    assert resume(store).notices
    assert StoreReader(store).notices == []
    np.testing.assert_array_equal(xr.open_zarr(store, chunks=None).theta, expected["theta"])


def test_with_no_copy_of_the_commit_the_message_says_what_is_left(store):
    for file in (store / "zarr.json", *store.glob("checkpoints/*.npz")):
        file.unlink()
    with pytest.raises(sffcy.StoreDamagedError, match="intact arrays one by one"):
        StoreReader(store)


@pytest.mark.parametrize("name", ["head/c.1.0", "direction/c.1.0", "sites/c.1", "time/c.1"])
def test_an_out_of_date_chunk_is_noticed(tmp_path, name):
    store = tmp_path / "run.zarr"
    with short_chunks():
        simulate(store, small_config(time=200))
    stale = (store / name).read_bytes()
    for time in (210, 500):  # as the last chunk, and as one in the middle
        resume(store, time=time)
        good = (store / name).read_bytes()
        (store / name).write_bytes(stale)
        with pytest.raises(sffcy.StoreDamagedError, match="older than the commit"):
            contents(store)
        (store / name).write_bytes(good)


def test_errors_of_the_disk(store, expected, monkeypatch):
    errors, open_file = [], Path.open

    def failing(file, *mode):
        if errors and file.name == "c.1.0":
            raise OSError(errors.pop(), "as the system says")
        return open_file(file, *mode)

    monkeypatch.setattr(Path, "open", failing)
    errors += [errno.ESTALE] * 2  # as on NFS, when the writer replaces the file
    assert_identical(contents(store), expected)
    errors.append(errno.EIO)
    with pytest.raises(sffcy.StoreDamagedError, match="cannot be read from the disk"):
        contents(store)


def test_a_resume_needs_no_folder_that_held_no_rows(tmp_path, expected):
    Run.create(tmp_path / "run.zarr", small_config()).close()
    shutil.rmtree(tmp_path / "run.zarr/avalanches/size")
    assert_identical(contents(resume(tmp_path / "run.zarr").path), expected)


def test_a_chunk_of_another_array_is_noticed(store):
    shutil.copy(store / "theta/c.0.0", store / "energy/c.0")
    with pytest.raises(sffcy.StoreDamagedError, match="another array"):
        contents(store)


@pytest.fixture
def twins(tmp_path):
    """Two runs whose files have the same names and sizes."""
    with short_chunks():
        return [
            simulate(tmp_path / f"{seed}.zarr", small_config(run__seed=seed, **changes)).path
            for seed, changes in ((7, {}), (8, {"filament__length": 12.2}))
        ]


def test_any_chunk_of_another_run_is_noticed_and_remade(twins, expected):
    store, other = twins
    names = [name for name in files(other) if name.rpartition("/c.")[0] in expected]
    for name in (each for each in names if (store / each).exists()):
        own = (store / name).read_bytes()
        shutil.copy(other / name, store / name)
        with pytest.raises(sffcy.StoreDamagedError, match=f"{name} belongs to another run"):
            contents(store)
        (store / name).write_bytes(own)
    arc_lengths = sffcy.open_run(store).s.values
    for name in ("theta/c.0.0", "s/c.0"):
        shutil.copy(other / name, store / name)
    np.testing.assert_array_equal(sffcy.open_run(store).s, arc_lengths)
    assert repair(store).files == ["theta/c.0.0", "s/c.0"]
    assert_identical(contents(store), expected)
    np.testing.assert_array_equal(xr.open_zarr(store, chunks=None).s, arc_lengths)


def test_a_chunk_of_a_like_array_is_noticed(twins):
    shutil.copy(twins[0] / "x/c.0.0", twins[0] / "load/c.0.0")
    with pytest.raises(sffcy.StoreDamagedError, match=r"load/c.0.0 .* another array"):
        contents(twins[0])


def test_a_repair_does_not_replace_a_run_by_that_of_a_stray_root(twins, expected):
    store, other = twins
    shutil.copy(other / "zarr.json", store)
    before = files(store)
    with pytest.raises(sffcy.StoreDamagedError, match="describes another run"):
        repair(store)
    assert files(store) == before
    (store / "zarr.json").unlink()
    repair(store)
    assert_identical(contents(store), expected)


@pytest.mark.parametrize(("kind", "harm"), list(zip(KINDS * 2, HARMS, strict=True)))
def test_a_damaged_checkpoint_falls_back_on_the_one_before(tmp_path, kind, harm):
    store = tmp_path / "run.zarr"
    with short_chunks():
        simulate(store, small_config(kind, 150))
    resume(store, time=400)
    HARMS[harm](latest_slot(store))
    with Run.resume(store) as run:
        assert run.time == 150
        assert ["checkpoint at 150 s" in notice for notice in run.notices] == [True]
        list(run.steps())
    assert_identical(contents(store), truth(small_config(kind)))


def test_a_checkpoint_that_the_engine_refuses_falls_back_too(store, expected):
    slot = latest_slot(store)
    good = read_checkpoint(store, slot.relative_to(store).as_posix())
    bad = good.engine | {"anchor_head": good.engine["anchor_head"][:2]}
    slot.write_bytes(Checkpoint(good.commit, bad, {}).to_bytes())
    assert "no valid state" in resume(store).notices[0]
    assert_identical(contents(store), expected)


def test_another_runs_checkpoint_is_not_used(store, expected, tmp_path):
    simulate(tmp_path / "other", small_config(run__seed=8))
    shutil.copy(latest_slot(tmp_path / "other"), latest_slot(store))
    assert "another run" in resume(store).notices[0]
    assert_identical(contents(store), expected)


def test_a_lost_last_chunk_falls_back_too(store, expected):
    (store / "theta/c.2.0").unlink()
    assert resume(store).notices
    assert_identical(contents(store), expected)


def test_without_a_checkpoint_a_resume_changes_nothing_and_a_repair_helps(store, expected):
    for slot in store.glob("checkpoints/slot-*"):
        flip_bit(slot)
    before = files(store)
    with pytest.raises(sffcy.StoreDamagedError, match=r"41 frames do not need.*sffcy repair"):
        Run.resume(store)
    assert files(store) == before
    repair(store)
    assert not resume(store, time=600).notices
    assert_identical(contents(store), truth(small_config(time=600)))


@pytest.mark.parametrize("amid", ["an avalanche", "a frame"])
def test_repair_remakes_a_checkpoint_that_was_taken_amid_an_instant(tmp_path, expected, amid):
    """The engine's time then stops just short of that instant, part of which is done."""
    config, store = small_config(), tmp_path / "run.zarr"
    engine = Engine(config)
    first = engine.run(0.0, 1000)
    with closing(StoreWriter.create(store, config, Goal(400), first, {}, False)) as writer:
        while engine.time < 400:
            writer.append(batch := engine.run(400, 1))
            is_frame_next = math.nextafter(engine.time, 400) == 10 * engine.frames
            if is_frame_next if amid == "a frame" else len(batch.avalanches["time"]):
                break
        assert engine.time < 400
        writer.commit({}, {}, time=engine.time)
    (store / "theta/c.0.0").unlink()
    repair(store)
    assert not resume(store).notices
    assert_identical(contents(store), expected)


def test_repair_leaves_an_intact_store_alone(store, capsys):
    before = files(store)
    assert main(["repair", str(store)]) == 0
    assert "intact, with all its 41 frames" in capsys.readouterr().out
    assert files(store) == before


@pytest.mark.parametrize("harm", HARMS)
def test_repair_remakes_a_random_third_of_the_files(store, original, expected, harm):
    names = [name for name, data in files(store).items() if data and name != "zarr.json"]
    harmed = random.Random(harm).sample(names, len(names) // 3)
    for name in harmed:
        HARMS[harm](store / name)
    assert set(repair(store).files) == set(harmed)
    assert_identical(contents(store), expected)
    for consolidated in (True, False):
        found = xr.open_zarr(store, chunks=None, consolidated=consolidated)
        xr.testing.assert_equal(found, sffcy.open_run(original))
    assert repair(store).files == []


def test_repair_remakes_whole_folders(store, expected, capsys):
    for name in ("theta", "avalanches", "checkpoints", "s"):
        shutil.rmtree(store / name)
    assert main(["repair", str(store)]) == 0
    assert "repaired, with all its 41 frames" in capsys.readouterr().out
    assert_identical(contents(store), expected)


@pytest.fixture
def long_store(tmp_path, monkeypatch):
    """A milestone every 200 s, up to 1000 s."""
    monkeypatch.setattr(writer_module, "MILESTONE_SECONDS", 1e-9)
    store = tmp_path / "long.zarr"
    with short_chunks():
        simulate(store, small_config(time=200))
    for time in (400, 600, 800, 1000):
        resume(store, time=time)
    return store


def test_repair_starts_from_the_milestone_before_each_damage(long_store, monkeypatch):
    right, starts, replay = contents(long_store), [], repair_module.Replay

    def spy(writer, lost, engine, *others):
        starts.append(engine.time)
        return replay(writer, lost, engine, *others)

    monkeypatch.setattr(repair_module, "Replay", spy)
    monkeypatch.setattr("sffcy._run.recovery.replay.WORK_PER_CALL", 500)
    flip_bit(long_store / "theta/c.2.0", -100)  # frames 40 to 47
    flip_bit(long_store / "load/c.6.0")  # from frame 96 on
    repair(long_store)
    assert starts == [200, 800]
    assert_identical(contents(long_store), right)


def test_a_run_that_is_not_repeated_is_cut_instead(long_store, monkeypatch, capsys):
    right, run = contents(long_store), repair_module.Engine.run

    def run_on_another_processor(engine, until, work):
        batch = run(engine, until, work)
        batch.frames["energy"] *= 1 + 1e-6
        return batch

    (long_store / "theta/c.3.0").unlink()  # frames 48 to 63
    with monkeypatch.context() as patch:
        patch.setattr(repair_module.Engine, "run", run_on_another_processor)
        assert main(["repair", str(long_store)]) == 1
    assert "repair --cut" in capsys.readouterr().err
    assert not (long_store / "theta/c.3.0").exists()
    assert main(["repair", "--cut", str(long_store)]) == 0
    assert "from 101 to 41 frames" in capsys.readouterr().out
    assert_identical(contents(long_store), truth(small_config()))
    assert not resume(long_store).notices
    assert_identical(contents(long_store), right)


def test_a_cut_that_would_leave_nothing_is_refused(store):
    (store / "theta/c.0.0").unlink()
    before = files(store)
    with pytest.raises(sffcy.StoreDamagedError, match="leave nothing"):
        repair(store, cut=True)
    assert files(store) == before


def test_a_cut_uses_the_older_copy_of_a_damaged_chunk(tmp_path, expected):
    store = simulate(tmp_path / "run.zarr", small_config(time=200)).path
    flip_bit(store / "load/c.0.0", -100)
    before = files(store)
    with pytest.raises(sffcy.StoreDamagedError, match="leave nothing"):
        repair(store, cut=True)  # only the flat first frame has an older copy
    assert files(store) == before
    repair(store)
    resume(store, time=400)
    flip_bit(store / "load/c.0.0", -100)
    (store / "load/c.7.0.mine").write_text("a user's")
    assert repair(store, cut=True).after.frames == 21
    assert repair(store).files == [] and (store / "load/c.7.0.mine").exists()
    assert_identical(contents(resume(store, time=400).path), expected)


@pytest.fixture(scope="module")
def moments(tmp_path_factory):
    """The files of one run, at each of its last four commits."""
    path, moments = tmp_path_factory.mktemp("growing") / "run.zarr", []
    with short_chunks(), Run.create(path, small_config()) as run:
        for time in (100, 200, 330, 400):
            run.extend(time=time)
            list(run.steps())
            moments.append(files(path))
    return moments


@pytest.mark.parametrize("seed", range(4))
def test_a_copy_made_during_the_run_can_be_saved(tmp_path, moments, seed):
    """Each file is copied at another of the run's commits, or missed if it came later."""
    config, target, pick = small_config(), tmp_path / "copy.zarr", random.Random(seed)
    for name in moments[-1]:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if (data := pick.choice(moments).get(name)) is not None:
            (target / name).write_bytes(data)
    right = truth(config)
    try:
        found = contents(target)
        assert_identical(found, {name: right[name][: len(found[name])] for name in right})
    except sffcy.StoreDamagedError as error:
        assert "sffcy repair" in str(error)
    repair(target)
    resume(target, time=400)
    assert_identical(contents(target), right)


def test_the_repair_that_a_message_names_can_be_pasted(store, monkeypatch):
    monkeypatch.chdir(store.rename(store.with_name("-my run")).parent)
    Path("-my run/theta/c.0.0").unlink()
    with pytest.raises(sffcy.StoreDamagedError) as caught:
        contents("-my run")
    assert main(shlex.split(re.search("`sffcy (.*?)`", str(caught.value))[1])) == 0


@pytest.mark.parametrize("ends", ["free", "pinned", "clamped"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_filament_with_ends_is_repaired(tmp_path, kind, ends):
    config = small_config(kind, filament__ends=ends)
    with short_chunks():
        store = simulate(tmp_path / "run.zarr", config).path
    for name in ("theta/c.1.0", "tilt/c.0"):
        (store / name).unlink()
    assert main(["repair", str(store)]) == 0
    assert_identical(contents(store), truth(config))
