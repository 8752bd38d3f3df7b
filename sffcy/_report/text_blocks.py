"""The pieces that reports are built from. All text is `Text`, so none is taken for markup."""

import math
from collections.abc import Iterable, Sequence

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sffcy._base.wording import brief
from sffcy._documents.records import Estimate

MISSING = "–"


def section(title: str, *parts: RenderableType) -> RenderableType:
    return Group(Text(), Text(title, "bold"), Padding(Group(*parts), (0, 0, 0, 2), expand=False))


_NARROWEST = 9  # characters of a grid's column that wraps


class _Grid(Table):
    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        # Rich would cut off what may not wrap and does not fit, even in the middle of a number.
        *leading, _ = self.columns
        needed = 0
        for index, column in enumerate(leading):
            needed += max((len(str(cell)) for cell in column.cells), default=0) + 2
            later_columns = len(leading) - index
            column.no_wrap = needed + later_columns * (_NARROWEST + 2) - 2 <= options.max_width
        return super().__rich_console__(console, options)


def grid(rows: Iterable[Sequence[str]], styles: Sequence[str]) -> Table:
    """Columns wrap from the last to the first."""
    made = _Grid.grid(padding=(0, 2))
    for style in styles:
        made.add_column(style=style, overflow="fold")
    for row in rows:
        made.add_row(*map(Text, row))
    return made


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    made = Table(box=None, pad_edge=False, header_style="dim")
    for index, head in enumerate(heads):
        made.add_column(Text(head), justify="right" if index else "left", overflow="fold")
    for row in rows:
        made.add_row(*map(Text, row))
    return made


def rounded(estimate: Estimate, unit: str = "") -> str:
    """Such as "28.4 ± 0.5 µm". An error keeps two digits if it starts with 1 or 2, else one."""
    value, error = estimate.value, estimate.error
    if value is None:
        return MISSING
    if error is None:
        text = f"{brief(value, 3)} ± ?"
    elif error <= 1e-12 * abs(value):
        text = brief(value)
    else:
        text = _with_error(value, error)
    return f"{text} {unit}".strip()


def _with_error(value: float, error: float) -> str:
    leading = math.floor(math.log10(error))
    last = leading - (error / 10.0**leading < 2.95)
    size = math.floor(math.log10(max(abs(value), error)))
    if -4 <= size < 6:
        digits = max(-last, 0)
        return f"{round(value, -last) + 0.0:.{digits}f} ± {round(error, -last):.{digits}f}"
    digits, scale = size - last, 10.0**size
    return f"({value / scale:.{digits}f} ± {error / scale:.{digits}f})e{size}"
