"""Small questions: how far to extend, where to export, and whether to watch instead."""

from functools import partial
from pathlib import Path
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalGroup
from textual.screen import ModalScreen
from textual.widgets import Static

from sffcy._base.errors import InputError
from sffcy._base.wording import brief, printable, seconds
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal, checked_goal, read_relative_error
from sffcy._settings.limits import longest_time
from sffcy._settings.values import ANY_TIME
from sffcy._store.destinations import check_output_folder
from sffcy._store.opening import local_path
from sffcy_tui._sources.source import Source
from sffcy_tui._widgets.fields import Field
from sffcy_tui._widgets.key_line import KeyLine

T = TypeVar("T")

MOVING: list[BindingType] = [
    Binding("down", "app.focus_next", "Move", key_display="↑ ↓", priority=True),
    Binding("up", "app.focus_previous", show=False, priority=True),
]


class _Dialog(ModalScreen[T | None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "OK", priority=True),
        Binding("escape", "dismiss(None)", "Cancel"),
        *MOVING,
    ]

    def __init__(self, title: str, text: str, *fields: Field) -> None:
        super().__init__()
        self._text = Static(printable(text), markup=False)
        self._box = VerticalGroup(self._text, *fields, classes="box")
        self._box.border_title = title

    def compose(self) -> ComposeResult:
        yield self._box
        yield KeyLine()


class ExtendDialog(_Dialog[Goal]):
    def __init__(self, source: Source) -> None:
        self._source = source
        status = source.status
        goal, time, precision = status.progress.goal, "", ""
        if goal.time is not None:
            time = brief(min(2 * goal.time, longest_time(status.config)))
        if goal.precision:
            precision = f"{brief(100 * goal.precision / (1 + status.progress.converged))}%"
        self._time = Field("time", time, "s, from the run's start", placeholder="no limit")
        self._precision = precision_field(precision)
        super().__init__("Extend the run", self._lead(), self._time, self._precision)

    def on_mount(self) -> None:
        self.set_interval(1, lambda: self._text.update(self._lead(), layout=False))

    def _lead(self) -> str:
        reached = seconds(self._source.status.progress.time)
        return f"The run is at {reached}. It ends at whichever comes first:"

    def action_accept(self) -> None:
        time = self._time.read(self._checked_time)
        check = partial(checked_precision, self._source.status.config, time)
        goal = Goal(time, self._precision.read(check))
        if not self._time.text and not self._precision.text:
            self._time.complain("Give a time, a precision, or both.")
        if not self._time.problem and not self._precision.problem:
            self.dismiss(goal)

    def _checked_time(self, text: str) -> float:
        time, status = ANY_TIME.read(text), self._source.status
        if time <= (reached := status.progress.least_time):
            raise InputError(f"The run has reached {seconds(reached)} already.")
        checked_goal(status.config, time, None)
        return time


class ExportDialog(_Dialog[Path]):
    def __init__(self, store: Path) -> None:
        store = store if store.stem not in ("", "..") else store.resolve()
        self._folder = Field("folder", printable(str(store.with_name(f"{store.stem}-figures"))), "")
        self._folder.add_class("-long")
        text = "The figures of `sffcy analyze --plots`. Earlier ones there are replaced."
        super().__init__("Export the figures", text, self._folder)

    def action_accept(self) -> None:
        if folder := self._folder.read(_checked_folder):
            self.dismiss(folder)
        elif not self._folder.text:
            self._folder.complain("Name a folder.")


class BusyDialog(_Dialog[bool], inherit_bindings=False):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,w,y", "accept", "Watch", priority=True),
        Binding("q,n,escape", "dismiss(None)", "Quit"),
    ]

    def __init__(self, store: str) -> None:
        super().__init__(
            "This run is going on elsewhere",
            f"Another process is writing {store}, and a store has one writer at a time. You can "
            "watch that run from here without disturbing it.\n\nEnter watches it; q leaves.",
        )

    def action_accept(self) -> None:
        self.dismiss(True)


def precision_field(value: str) -> Field:
    return Field("until converged", value, "error of L_p, such as 2%", placeholder="no")


def checked_precision(config: Config, time: float | None, text: str) -> float:
    precision = read_relative_error(text)
    checked_goal(config, time, precision)
    return precision


def _checked_folder(text: str) -> Path:
    folder = local_path(text)
    check_output_folder(folder)
    return folder
