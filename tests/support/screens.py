"""The terminal UI under Textual's pilot, started from the words of a command line."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager
from unittest.mock import patch

from textual._xterm_parser import XTermParser

from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._run.stopping import StopRequests
from sffcy_tui._app import SffcyApp
from sffcy_tui._main import read_arguments
from sffcy_tui._session import Session


def asynchronous(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        asyncio.run(test(*arguments, **options))

    return run


def _unhurried(engine, until, work, run=Engine.run):
    """An endless run only has to be under way. At full speed, the pilot would wait for it."""
    if until >= 1e9:
        time.sleep(0.03)
        work = min(work, WORK_PER_CALL // 50)
    return run(engine, until, work)


@asynccontextmanager
async def tui(*words, size=(80, 24)):
    with (
        patch.object(Engine, "run", _unhurried),
        Session(*read_arguments([str(word) for word in words]), StopRequests()) as session,
    ):
        async with SffcyApp(session).run_test(size=size) as pilot:
            yield User(pilot, session)
    if session.source and session.source.bug:
        raise session.source.bug


class User:
    def __init__(self, pilot, session):
        self.pilot, self.session, self.app = pilot, session, pilot.app

    @property
    def status(self):
        return self.session.source.status

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        """All that is on the screen, with each run of blanks and line ends as one blank."""
        return " ".join(" ".join(self.lines).split())

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self._waits_for_keys()

    async def sends(self, text):
        """All at once, as the bytes that a terminal would send."""
        parser = XTermParser()
        for event in [*parser.feed(text), *parser.feed("")]:
            self.app.post_message(event)
        await self.pilot.pause()
        await self._waits_for_keys()

    async def _waits_for_keys(self):
        done = asyncio.create_task(self.app.typed.join())
        while not done.done() and self.app.return_code is None:
            await asyncio.wait([done], timeout=0.1)
        done.cancel()

    async def fill(self, name, text):
        field = next(each for each in self.app.screen.query("Field") if each.name == name)
        field.editor.focus()
        await self.pilot.pause()
        field.editor.value = text

    async def sees(self, *texts):
        def shows_all():
            shown = self.text  # which renders the whole screen
            return all(text in shown for text in texts)

        await self.waits_until(shows_all)

    async def waits_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.app.is_running, "the app has ended"
            assert time.monotonic() < deadline, "\n".join(self.lines)
            await asyncio.sleep(0.1)
