"""Keys in one burst have the effect that they have one by one."""

import pytest

from sffcy._store.reader import StoreReader
from support.screens import asynchronous, tui
from support.stores import simulate, small_config

UP, DOWN, RIGHT, ESCAPE, BACKSPACE, CTRL_N = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b", "\x7f", "\x0e"
WINDOW_LEFT = "\x1b[O"
SMALL = ("--set", "filament.length=8", "--time", 100)


def pasted(text):
    return f"\x1b[200~{text}\x1b[201~"


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return simulate("run.zarr", small_config(time=300)).path


@asynchronous
async def test_a_whole_form_is_filled_in_and_started(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with tui(*SMALL) as user:
        await user.sends(
            f"new.zarr\t12{WINDOW_LEFT}\t59{BACKSPACE}00{DOWN * 2}{RIGHT}"
            f"{CTRL_N}slow{DOWN}{pasted(chr(13) + '0.2' + chr(13) + '/s')}\rs"
        )
        await user.sees("─ Settings ─")
    config = StoreReader("new.zarr").config
    filament = config.filament
    assert (filament.length, filament.rigidity, filament.ends) == (12, 500, "free")
    assert config.species["slow"].binding_rate == 0.2


@asynchronous
async def test_a_dialog_is_opened_answered_and_left(store):
    async with tui("--resume", store) as user:
        await user.sends("e1e9\rq")
    assert StoreReader(store).commit.goal.time == 1e9


@asynchronous
async def test_a_key_finds_the_run_as_the_keys_before_have_left_it(store):
    async with tui("--resume", store) as user:
        await user.sends(f"e1{DOWN}{UP}1e9\rp")
        assert user.status.phase.value == "paused"


@asynchronous
async def test_escape_is_not_lost_before_another_key(store):
    async with tui("--resume", store) as user:
        await user.sends(f"?{ESCAPE}3")
        assert "size (linkers)" in user.text or "No avalanches" in user.text
        assert "─ Help ─" not in user.text
        await user.sends(f"e{ESCAPE}s")
        assert "─ Settings ─" in user.text
        assert "Extend the run" not in user.text
