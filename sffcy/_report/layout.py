"""The pieces that reports are built from. All text is `Text`, so none is taken for markup."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text


def section(title: str, *parts: RenderableType) -> RenderableType:
    return Group(Text(), Text(title, "bold"), Padding(Group(*parts), (0, 0, 0, 2), expand=False))


def grid(rows: Iterable[Sequence[str]], styles: Sequence[str]) -> Table:
    """The last column wraps first."""
    made = Table.grid(padding=(0, 2))
    for index, style in enumerate(styles):
        made.add_column(style=style, overflow="fold", no_wrap=index < len(styles) - 1)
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
