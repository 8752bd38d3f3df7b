import pytest

import sffcy
from support.screens import asynchronous, tui
from support.stores import simulate, small_config


@asynchronous
async def test_the_form_starts_from_a_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate("a [b]", small_config())
    async with tui("--from", "a [b]", "--at=200") as user:
        await user.sees("A new run from a [b] at 200 s")
        await user.fill("filament.length", "20")
        await user.press("enter")
        await user.sees("cannot survive")
        await user.fill("filament.length", "12")
        await user.press("enter")
        await user.sees("FINISHED")
    expected = sffcy.open_run("a [b]").energy.sel(time=200)
    assert float(sffcy.open_run("run.zarr").energy[0]) == pytest.approx(float(expected))
