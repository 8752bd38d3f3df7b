"""The blocks that every report is built from. All their text is plain, and none is markup."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

_Item = TypeVar("_Item")


class Tone(StrEnum):
    """How a text stands out. The values are Rich's styles."""

    PLAIN = ""
    STRONG = "bold"
    FAINT = "dim"
    KEY = "cyan"
    GOOD = "bold green"
    DOUBTFUL = "bold yellow"
    BAD = "bold red"


Row = Sequence[str]
NAMED_VALUES = (Tone.PLAIN, Tone.STRONG)  # the tones of a grid of results


class Paragraph:
    """Texts one after another, each with a tone if it has one. With none, it is an empty line."""

    def __init__(self, *spans: str | tuple[str, Tone]) -> None:
        self.spans = [(each, Tone.PLAIN) if isinstance(each, str) else each for each in spans]


@dataclass(eq=False)
class Grid:
    """Rows without a head, whose columns start at the left."""

    rows: Sequence[Row]
    tones: Sequence[Tone] = ()  # of the first columns


@dataclass(eq=False)
class Table:
    """Rows of numbers, each after its name."""

    heads: Row
    rows: Sequence[Row]
    caption: str = ""


@dataclass(eq=False)
class SideBySide:
    grids: Sequence[Grid]


class Section:
    def __init__(self, title: str, *blocks: "Block") -> None:
        self.title, self.blocks = title, blocks


Block = Paragraph | Grid | Table | SideBySide | Section


def faint(text: str) -> Paragraph:
    return Paragraph((text, Tone.FAINT))


def in_threes(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    """For tables with a column for each, so that none is squeezed."""
    return (items[first : first + 3] for first in range(0, len(items), 3))
