"""Blocks for a terminal."""

import rich.table
from rich.columns import Columns
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.text import Text

from sffcy._documents.blocks import Block, Grid, Paragraph, Section, SideBySide, Table, Tone

_NARROWEST = 9  # characters of a grid's column that wraps


class _Grid(rich.table.Table):
    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        # Rich would cut off what may not wrap and does not fit, even in the middle of a number.
        *leading, _ = self.columns
        needed = 0
        for index, column in enumerate(leading):
            needed += max((len(str(cell)) for cell in column.cells), default=0) + 2
            later_columns = len(leading) - index
            column.no_wrap = needed + later_columns * (_NARROWEST + 2) - 2 <= options.max_width
        return super().__rich_console__(console, options)


def for_terminal(*blocks: Block) -> RenderableType:
    return Group(*map(_rendered, blocks))


def indented(*blocks: Block) -> RenderableType:
    return Padding(for_terminal(*blocks), (0, 0, 0, 2), expand=False)


def rich_table(table: Table) -> rich.table.Table:
    made = rich.table.Table(box=None, pad_edge=False, header_style="dim", caption_justify="left")
    for index, head in enumerate(table.heads):
        made.add_column(Text(head), justify="right" if index else "left", overflow="fold")
    for row in table.rows:
        made.add_row(*map(Text, row))
    made.caption = Text(table.caption, "dim") if table.caption else None
    return made


def _rendered(block: Block) -> RenderableType:
    match block:
        case Paragraph():
            return Text.assemble(*block.spans)
        case Grid():
            return _grid(block)
        case Table():
            return rich_table(block)
        case SideBySide():
            return Columns(map(_grid, block.grids), padding=(0, 2))
        case Section():
            return Group(Text(), Text(block.title, "bold"), indented(*block.blocks))


def _grid(grid: Grid) -> rich.table.Table:
    """Columns wrap from the last to the first."""
    # Rich gives an empty last column no room when it measures, and takes some when it draws.
    columns = 1 + max((at for row in grid.rows for at, cell in enumerate(row) if cell), default=0)
    made = _Grid.grid(padding=(0, 2))
    for tone in [*grid.tones, *[Tone.PLAIN] * columns][:columns]:
        made.add_column(style=tone.value, overflow="fold")
    for row in grid.rows:
        made.add_row(*map(Text, row[:columns]))
    return made
