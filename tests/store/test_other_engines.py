"""Another version or processor refuses to remake lost data, and never writes other numbers."""

import numpy as np
import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._engine.engine import Engine
from sffcy._engine.spline import dynamics
from sffcy._run.recovery.repair import repair
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.reader import StoreReader
from support.stores import (
    assert_identical,
    contents,
    files,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
)


@pytest.fixture(params=[1, 0], ids=["shards", "plain"])
def store(request, tmp_path):
    """Its checkpoints are at frames 16 and 26, so the older one ends a chunk."""
    with short_chunks(shard_chunks=request.param):
        simulate(tmp_path / "run.zarr", small_config(time=150))
    return resume(tmp_path / "run.zarr", time=250).path


def next_algorithm(patch):
    patch.setattr(dynamics, "ALGORITHM", dynamics.ALGORITHM + 1)


def other_arithmetic(patch, error=1e-5):
    start = Engine.__init__

    def with_an_error(engine, config, checkpoint=None):
        stiffer = {"filament.rigidity": config.filament.rigidity * (1 + error)}
        start(engine, sffcy.Config.load(config, stiffer), checkpoint)

    patch.setattr(Engine, "__init__", with_an_error)


def other_last_digit(patch):
    """As another library's atanf gives, beside a little rounding in all else."""
    other_arithmetic(patch, 1e-14)
    run = Engine.run

    def with_other_angles(engine, until, work):
        batch = run(engine, until, work)
        theta = batch.frames["theta"]
        theta[:, ::3] = np.nextafter(theta[:, ::3], np.float32(9))
        return batch

    patch.setattr(Engine, "run", with_other_angles)


def lose_latest_checkpoint(store):
    (store / slot_key(StoreReader(store).commit.number)).unlink()


def lose_last_rows(store):
    """As a copy during the run may. No frame after the older checkpoint is left to compare."""
    for column in StoreReader(store).layout.tables["frames"].values():
        (store / column.chunk_key(1)).unlink()
    older = read_checkpoint(store, slot_key(StoreReader(store).commit.number + 1)).commit
    for chunk in store.glob("avalanches/*/c.*"):
        if 16 * int(chunk.suffix[1:]) >= older.avalanches:
            chunk.unlink()


def data(store):
    return {name: data for name, data in files(store).items() if not name.endswith(".partial")}


@pytest.mark.parametrize("mend", [resume, repair])
@pytest.mark.parametrize(
    ("change", "harms"),
    [
        (next_algorithm, [lose_latest_checkpoint]),
        (next_algorithm, [lose_last_rows]),
        (next_algorithm, [lose_last_rows, lose_latest_checkpoint]),
        (other_arithmetic, [lose_latest_checkpoint]),
    ],
)
def test_lost_data_are_remade_only_by_the_engine_that_made_them(store, mend, change, harms):
    for harm in harms:
        harm(store)
    before = data(store)
    with pytest.MonkeyPatch.context() as patch:
        change(patch)
        with pytest.raises(sffcy.StoreDamagedError, match=r"does not repeat.*repair --cut"):
            mend(store)
    assert data(store) == before
    mend(store)
    assert_identical(contents(store), truth(small_config(time=250)))


def test_what_follows_a_change_of_engine_can_be_remade(store, monkeypatch):
    next_algorithm(monkeypatch)
    for time in (500, 600, 700):
        resume(store, time=time)
    right = contents(store)
    (store / "theta/c.2.0").unlink()  # from frame 32 on
    assert repair(store).files == ["theta/c.2.0"]
    assert_identical(contents(store), right)


def test_the_cut_that_is_offered_lets_the_run_go_on_with_a_warning(store, monkeypatch, capsys):
    lose_latest_checkpoint(store)
    next_algorithm(monkeypatch)
    assert main(["repair", "--cut", str(store)]) == 0
    assert_identical(contents(store), truth(small_config(time=150)))
    assert main(["run", "--resume", str(store)]) == 0
    assert "another version of the engine" in capsys.readouterr().err
    assert StoreReader(store).frames == 26


@pytest.mark.parametrize("command", [["repair"], ["run", "--resume"]])
@pytest.mark.parametrize(
    "harm", [lose_latest_checkpoint, lambda store: (store / "load/c.1.0").unlink()]
)
def test_other_rounding_is_no_other_trajectory(store, command, harm, capsys):
    right = contents(store)
    harm(store)
    with pytest.MonkeyPatch.context() as patch:
        other_last_digit(patch)
        assert main([*command, str(store)]) == 0
    assert ("last digit" in capsys.readouterr().out) == (command == ["repair"])
    for name, values in contents(store).items():
        np.testing.assert_allclose(values, right[name], rtol=3e-7, atol=1e-10, err_msg=name)
    assert repair(store).files == []
