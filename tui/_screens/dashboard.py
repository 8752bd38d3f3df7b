"""The main screen: the heading, the views, and the keys that steer the run."""

import math
import time
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.events import Resize
from textual.geometry import Size
from textual.screen import Screen

from sffcy._analysis.runs.results import RunResults
from sffcy._base.errors import explain
from sffcy._base.throttle import Throttle
from sffcy._base.wording import counted, printable
from sffcy._report.output import write_figures
from sffcy._settings.config import kind_of
from sffcy._settings.goal import Goal
from sffcy_tui._screens.dialogs import ExportDialog, ExtendDialog
from sffcy_tui._screens.heading import banner, heading
from sffcy_tui._screens.keys import KEYS
from sffcy_tui._screens.pages import help_page, settings_page
from sffcy_tui._sources.runner import Runner
from sffcy_tui._sources.source import FAILURES, Phase, Source, Status
from sffcy_tui._views.bursts import BurstsView
from sffcy_tui._views.dynamics import DynamicsView
from sffcy_tui._views.filament import FilamentView
from sffcy_tui._views.length import LengthView
from sffcy_tui._views.moves import MovesView
from sffcy_tui._views.spectrum import ModeTable, SpectrumView
from sffcy_tui._views.view import View
from sffcy_tui._widgets.key_line import KeyLine
from sffcy_tui._widgets.message_line import MessageLine
from sffcy_tui._widgets.readout import Readout

_TICK_SECONDS = 0.1
_HEADING_SECONDS = 1.0
_SHARE = 0.04  # of a processor, for all that the screen's thread does beside a run
_MESSAGE_SECONDS, _READING_SPEED = 2.0, 10  # characters per second
_OWN_ROWS = 4  # the heading, the tabs and the footer
_OVERVIEW = 5  # the last choice, so that the tabs have no gap where it does not fit
_IN_OVERVIEW = 4  # it shows so many views, from the first on
_OVERVIEW_SIZE = (150, 42)
_NO_ROOM = "The overview needs a terminal of {}×{}.".format(*_OVERVIEW_SIZE)

_STEERING = {
    "pause": {Phase.RUNNING},
    "proceed": {Phase.PAUSED, Phase.FAILED},
    "checkpoint": {Phase.RUNNING, Phase.PAUSED},
    "extend": set(Phase),
}


_committed = attrgetter("goal", "checkpoint_time")


def _events_view(status: Status) -> View:
    return MovesView() if kind_of(status.config).moves else BurstsView()


class Dashboard(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [*KEYS]

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self._runner = source if isinstance(source, Runner) else None
        self._spectrum, self._filament = SpectrumView(), FilamentView(source.status.config)
        third = _events_view(source.status)
        self._views = [LengthView(), self._spectrum, third, self._filament, DynamicsView()]
        self._choice = _OVERVIEW  # where that does not fit, the first view stands in
        self._shown = source.status
        self._heading, self._spent = Throttle(_HEADING_SECONDS), 0.0
        self._drawing = Throttle(0.3, 6.0, _SHARE, source.clock)
        self._message = MessageLine()
        self._is_exporting = False

    def compose(self) -> ComposeResult:
        yield Readout(id="heading")
        yield Readout(id="banner")
        yield Readout(id="tabs")
        yield Container(id="views")
        yield self._message
        yield KeyLine()

    def on_mount(self) -> None:
        self._arrange()
        self.call_after_refresh(self._start_ticking)

    def _start_ticking(self) -> None:
        self._spent = time.thread_time()  # the first screen is no reason to delay the second
        self.set_interval(_TICK_SECONDS, self._tick)

    def on_resize(self, _: Resize) -> None:
        self._arrange()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in _STEERING:
            status = self._source.status
            return bool(self._runner) and status.phase in _STEERING[action] and not status.is_final
        return True

    def action_pause(self) -> None:
        assert self._runner
        self._runner.toggle()

    action_proceed = action_pause

    def action_checkpoint(self) -> None:
        assert self._runner
        self._runner.checkpoint()

    def action_extend(self) -> None:
        def extend(goal: Goal | None) -> None:
            if goal and self._runner:
                self._runner.extend(goal)

        self.app.push_screen(ExtendDialog(self._source), extend)

    def action_export(self) -> None:
        if self._is_exporting:
            self._tell("The figures are still being drawn.")
        elif self._source.status.results is None:
            self._tell("There is nothing to export until the run has been analysed.")
        else:
            if self.check_action("checkpoint", ()):
                self.action_checkpoint()  # shapes and the kymograph are read from the store
            self.app.push_screen(ExportDialog(self._source.status.path), self._export)

    def action_choose(self, choice: int) -> None:
        if choice == _OVERVIEW and not self._has_room:
            self._tell(_NO_ROOM)
            return
        self._choice = choice
        self._arrange()

    def action_cycle(self, step: int) -> None:
        self.action_choose((self._current + step) % len(self._titles))

    def action_turn(self, pages: int) -> None:
        if self._spectrum.display and self._spectrum.is_mounted:
            self._spectrum.query_one(ModeTable).turn(pages)

    def action_look(self, factor: float, shift: float) -> None:
        if self._filament.display:
            self._filament.look(factor, shift)

    def action_settings(self) -> None:
        self.app.push_screen(settings_page(self._source.status))

    def action_help(self) -> None:
        self.app.push_screen(help_page(KEYS))

    @property
    def _has_room(self) -> bool:
        width, height = self.app.size
        return width >= _OVERVIEW_SIZE[0] and height >= _OVERVIEW_SIZE[1]

    @property
    def _titles(self) -> list[str]:
        return [view.TITLE for view in self._views] + ["Overview"] * self._has_room

    @property
    def _current(self) -> int:
        return 0 if self._choice == _OVERVIEW and not self._has_room else self._choice

    def _arrange(self) -> None:
        status, is_overview = self._source.status, self._current == _OVERVIEW
        self._message.withdraw(_NO_ROOM)
        grid = self.query_one("#views")
        grid.styles.grid_size_columns = 1 + is_overview
        room = self.app.size - (0, _OWN_ROWS)
        if is_overview:
            room = Size(room.width // 2 - 2, room.height // 2 - 2)
        for index, view in enumerate(self._views):
            view.display = index < _IN_OVERVIEW if is_overview else index == self._current
            if not view.display:
                continue
            if not view.parent:  # mounted only when it is wanted, for a quick start
                later = (each for each in self._views[index + 1 :] if each.parent)
                grid.mount(view, before=next(later, None))
            view.border_title = f"{index + 1} {view.TITLE}"
            view.styles.border = ("round", "ansi_bright_black") if is_overview else None
            if view.room != room:
                view.fit(room)
            if view.is_behind(status):
                view.draw(status)
        self._draw_heading(status)

    def _tick(self) -> None:
        status, former = self._source.status, self._shown
        self._shown = status
        if notes := self._source.notes:
            self._tell(" ".join([notes.popleft() for _ in range(len(notes))]))
        self._message.expire()
        if status.config.linkers.kind != former.config.linkers.kind:  # a watched store was replaced
            outdated, self._views[2] = self._views[2], _events_view(status)
            outdated.display = False
            outdated.call_later(outdated.remove)  # a view that is still being built would crash
            self._arrange()
        has_turned = status.phase is not former.phase
        if has_turned:
            self.refresh_bindings()
        has_news = has_turned or _committed(status.progress) != _committed(former.progress)
        if has_news or self._heading.is_due:
            self._draw_heading(status)
        if self.is_active and (self._drawing.is_due or status.phase is not Phase.RUNNING):
            self._redraw(status)

    def _redraw(self, status: Status) -> None:
        """Then wait until all that this thread has done since the last is within its share."""
        if behind := [view for view in self._views if view.display and view.is_behind(status)]:
            for view in behind:
                view.draw(status)
            spent, self._spent = time.thread_time() - self._spent, time.thread_time()
            self._drawing.charge(spent)

    def _draw_heading(self, status: Status) -> None:
        self._heading.charge()
        self.query_one("#heading", Readout).show(heading(status, self.app.size.width))
        text, place = banner(status, self._runner is None), self.query_one("#banner", Readout)
        place.display = text is not None
        place.show(text or "")
        tabs = Text(no_wrap=True)
        for index, title in enumerate(self._titles):
            tabs.append(f" {index + 1} {title} ", "bold reverse" if index == self._current else "")
        if warnings := status.warnings:
            tabs.append(f" ! {counted(len(warnings), 'warning')}: press s", "bold yellow")
        self.query_one("#tabs", Readout).show(tabs)

    def _export(self, folder: Path | None) -> None:
        if folder and (results := self._source.status.results):
            self._is_exporting = True
            self._message.tell("Drawing the figures…", math.inf)
            self.run_worker(partial(self._write_figures, results, folder), thread=True)

    def _write_figures(self, results: RunResults, folder: Path) -> None:
        try:
            write_figures(results, folder)
            outcome = f"The figures are in {folder}."
        except FAILURES as error:
            outcome = f"The figures were not saved. {explain(error)}"
        self._is_exporting = False
        self._source.notes.append(outcome)

    def _tell(self, text: str) -> None:
        self._message.tell(printable(text), _MESSAGE_SECONDS + len(text) / _READING_SPEED)
