"""Textual builds a widget over several turns of its loop. It may be taken down at any of them."""

import asyncio
from dataclasses import replace

import pytest
from textual.css.query import NoMatches

from sffcy._run.stopping import StopRequests
from sffcy_tui._app import SffcyApp
from sffcy_tui._main import read_arguments
from sffcy_tui._screens.dashboard import Dashboard
from sffcy_tui._session import Session
from support.screens import asynchronous, tui
from support.stores import simulate, small_config

TURNS = range(7)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("tui") / "run.zarr", small_config(time=300)).path


async def let_pass(turns):
    for _ in range(turns):
        await asyncio.sleep(0)


async def status_of_leaving_at_the_start(store, turns):
    with Session(*read_arguments(["--watch", str(store)]), StopRequests()) as session:
        app = SffcyApp(session)
        running = asyncio.create_task(app.run_async(headless=True))
        while len(app.screen_stack) < 2 and not running.done():
            await let_pass(1)
        await let_pass(turns)
        app.exit()
        await asyncio.wait_for(running, 120)
    return app.return_code


@pytest.mark.parametrize("turns", [0, 3, 8])
@asynchronous
async def test_leaving_while_the_first_screen_is_built(store, turns):
    assert await status_of_leaving_at_the_start(store, turns) == 0


@pytest.mark.parametrize("turns", TURNS)
@asynchronous
async def test_leaving_while_a_view_is_built(store, turns):
    async with tui("--watch", store) as user:
        await user.sees("FINISHED")
        user.app.screen.action_choose(2)
        await let_pass(turns)
        user.app.exit()
    assert user.app.return_code == 0


@asynchronous
async def test_a_widget_that_is_missing_before_the_end_is_still_a_fault(store, monkeypatch):
    monkeypatch.setattr(Dashboard, "action_help", lambda screen: screen.query_one("#absent"))
    with pytest.raises(NoMatches):
        async with tui("--watch", store) as user:
            await user.sees("FINISHED")
            await user.press("f1")


@pytest.mark.parametrize("turns", TURNS)
@asynchronous
async def test_a_store_is_replaced_while_its_view_is_built(store, turns):
    async with tui("--watch", store) as user:
        await user.sees("FINISHED")
        screen = user.app.screen
        screen.action_choose(2)
        [former] = screen.query("BurstsView")
        await let_pass(turns)
        screen._shown = replace(user.status, config=small_config("thermal"))
        screen._tick()
        await user.waits_until(lambda: not former.is_attached)
        await user.sees("cascades")
        assert len(screen.query("BurstsView")) == 1
