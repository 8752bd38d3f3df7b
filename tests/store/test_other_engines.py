"""Another version or processor refuses to remake lost data, and never writes other numbers."""

import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._engine import checkpoints
from sffcy._engine.engine import Engine
from sffcy._recovery.repair import repair
from sffcy._store.checkpoints import slot_key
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


@pytest.fixture
def store(tmp_path):
    """Its checkpoints are at frames 16 and 26, so the older one ends a chunk."""
    with short_chunks():
        simulate(tmp_path / "run.zarr", small_config(time=150))
    return resume(tmp_path / "run.zarr", time=250).path


def next_algorithm(patch):
    patch.setattr(checkpoints, "ALGORITHM", checkpoints.ALGORITHM + 1)


def other_arithmetic(patch):
    start = Engine.__init__

    def with_other_rounding(engine, config, checkpoint=None):
        start(engine, sffcy.Config.load(config, {"filament.rigidity": 100 + 1e-12}), checkpoint)

    patch.setattr(Engine, "__init__", with_other_rounding)


def lose_latest_checkpoint(store):
    (store / slot_key(StoreReader(store).commit.number)).unlink()


def lose_last_rows(store):
    """As a copy during the run may. No frame after the older checkpoint is left to compare."""
    for column in StoreReader(store).layout.tables["frames"].values():
        (store / column.chunk_key(1)).unlink()
    for chunk in store.glob("avalanches/*/c.*"):
        if chunk.name == f"c.{(StoreReader(store).avalanches - 1) // 16}":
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


def test_the_cut_that_is_offered_lets_the_run_go_on_with_a_warning(store, monkeypatch, capsys):
    lose_latest_checkpoint(store)
    next_algorithm(monkeypatch)
    assert main(["repair", "--cut", str(store)]) == 0
    assert_identical(contents(store), truth(small_config(time=150)))
    assert main(["run", "--resume", str(store)]) == 0
    assert "another version of the engine" in capsys.readouterr().err
    assert StoreReader(store).frames == 26
