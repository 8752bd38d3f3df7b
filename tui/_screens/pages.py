"""Pages to read: the settings, and the help."""

from collections.abc import Iterable
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen

from sffcy._analysis.runs.lengths import ENOUGH_SAMPLES
from sffcy._base.wording import printable
from sffcy._documents.blocks import Grid, Paragraph, Tone
from sffcy._documents.terminal import for_terminal
from sffcy._report.runs import goal_text, settings_table
from sffcy_tui._sources.source import Status
from sffcy_tui._widgets.key_line import KeyLine
from sffcy_tui._widgets.readout import Readout

_READING = (
    "Errors are one standard error. A mode has converged once it has "
    f"{ENOUGH_SAMPLES} independent samples, each of two autocorrelation times t_corr. "
    "Estimates leave out the burn-in, and are renewed every few seconds. With --watch, the keys "
    "that steer are off, and the screen moves on with the writer's checkpoints."
)


class Page(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter,s,question_mark,f1", "dismiss", "Back"),
        Binding("q", "app.quit", "Quit"),
    ]

    def __init__(self, title: str, content: RenderableType) -> None:
        super().__init__()
        self._box = VerticalScroll(Readout(content), classes="box")
        self._box.border_title = title

    def compose(self) -> ComposeResult:
        yield self._box
        yield KeyLine()


def settings_page(status: Status) -> Page:
    goal, replicas = status.progress.goal, status.progress.replicas
    content = Group(
        *(Text.assemble(("warning: ", "bold yellow"), printable(each)) for each in status.warnings),
        Text.assemble(
            (printable(str(status.path)), "bold"), f", until {goal_text(goal, replicas)}"
        ),
        settings_table(status.config, goal),
    )
    return Page("Settings", content)


def help_page(keys: Iterable[Binding]) -> Page:
    rows = [(each.key_display or each.key, each.tooltip) for each in keys if each.tooltip]
    return Page("Help", for_terminal(Grid(rows, [Tone.KEY]), Paragraph(), Paragraph(_READING)))
