"""Keys that come in a burst, as over a slow link, act as if they had been typed slowly."""

import asyncio
from itertools import groupby
from typing import TypeVar

from textual import events
from textual.app import App
from textual.message_pump import MessagePump
from textual.widgets import Input

from sffcy_tui._screens.form import Form

T = TypeVar("T")

_POLL_SECONDS = 0.01
# Repeats of these cannot overtake each other. One by one, they would go on long after the release.
_HELD = {
    *("up", "down", "left", "right", "pageup", "pagedown", "tab", "shift+tab"),
    *("backspace", "delete", "plus", "minus"),
}
_ALT_DIGITS = dict(zip("¡™£¢∞§", "123456", strict=True))  # as Textual reads them


class TypeAheadApp(App[T]):
    """Holds each key back until all that the one before it set off is done.

    Textual routes a key as it arrives, and each widget then works through its own queue. Enter
    would overtake the digits before it, and text would miss the field or dialog it was meant for.
    """

    def __init__(self, *, ansi_color: bool) -> None:
        super().__init__(ansi_color=ansi_color)
        self.typed: asyncio.Queue[events.Event] = asyncio.Queue()

    @property
    def is_obeying(self) -> bool:
        """Whether work that a key has asked for is still going on outside Textual."""
        return False

    def on_mount(self) -> None:
        self.run_worker(self._hand_out())

    async def on_event(self, event: events.Event) -> None:
        # The window's focus keeps its place too, since losing it takes the field's away.
        is_input = isinstance(event, events.Key | events.Paste | events.AppBlur | events.AppFocus)
        if is_input and not event.is_forwarded:
            self.typed.put_nowait(event)
        else:
            await super().on_event(event)

    async def _hand_out(self) -> None:
        await self._settle()
        while True:
            burst = [await self.typed.get()]
            burst += [self.typed.get_nowait() for _ in range(self.typed.qsize())]
            for _, (first, *repeats) in groupby(burst, _held_key):
                for event in self._as_meant(first):
                    await self._deliver(event)
                if repeats:
                    await self._deliver(*repeats)
            for _ in burst:
                self.typed.task_done()

    def _as_meant(self, event: events.Event) -> list[events.Event]:
        if isinstance(event, events.Paste):  # a field would drop all lines but the first
            return [events.Paste(" ".join(event.text.strip().splitlines()))]
        # A terminal sends Esc and then a key just as it sends Alt with that key. In the form, where
        # Esc would discard all that was typed, a slip with Alt must not be taken for it.
        if isinstance(event, events.Key) and not isinstance(self.screen, Form):
            key = event.key.removeprefix("alt+")
            if not isinstance(self.focused, Input):  # or £ could not be typed
                key = _ALT_DIGITS.get(event.character or "", key)
            if key != event.key:
                return [events.Key("escape", None), events.Key(key, None)]
        return [event]

    async def _deliver(self, *alike: events.Event) -> None:
        if self.return_code is not None:  # an earlier key has quit
            return
        editor = self.focused
        for event in alike:
            self.call_later(super().on_event, event)
        if isinstance(editor, Input) and isinstance(event, events.Key) and event.is_printable:
            await _caught_up(self)  # text goes no further than its field, so this is enough
            await _caught_up(editor)
        else:
            await self._settle()

    async def _settle(self) -> None:
        """Follow a key up to the app, and then whatever its action has changed."""
        await _caught_up(self)
        await self._follow_bubbles()
        place = None
        while place != (self.screen, self.focused):
            place = (self.screen, self.focused)
            await self._follow_bubbles()
            await _caught_up(*self.screen.walk_children(with_self=True))
            await self.screen.wait_for_refresh()  # the order of the fields is that of the layout
            await _caught_up(self)
        while self.is_obeying:
            await asyncio.sleep(_POLL_SECONDS)

    async def _follow_bubbles(self) -> None:
        for node in (self.focused or self.screen).ancestors_with_self:
            await _caught_up(node)


def _held_key(event: events.Event) -> object:
    """The same for the repeats of a key that only moves or erases, and unique for all else."""
    return event.key if isinstance(event, events.Key) and event.key in _HELD else event


async def _caught_up(*nodes: MessagePump) -> None:
    """Wait until they have handled the messages that they have now."""
    reached = {node: asyncio.Event() for node in nodes}
    for event in [each for node, each in reached.items() if node.call_later(each.set)]:
        await event.wait()
