"""The terminal's own colours, which suit its background, light or dark."""

from collections.abc import Iterable, Iterator
from itertools import cycle

from sffcy._documents.colors import BLACK, BLUE, GREY, PALE, RED

FIRST, SECOND, FIT, FAINT = "cyan", "magenta", "green", "bright_black"
_HUES = ("cyan", "magenta", "yellow", "green", "blue", "red")
SERIES_COLORS = (
    *_HUES,
    *(f"bright_{hue}" for hue in _HUES),
    "#ff8700",
    "#af87ff",
    "#87875f",
    "#5fafaf",
)

_FOR_PAPER_COLORS = {BLUE: FIRST, RED: FIT, GREY: FAINT, PALE: FAINT, BLACK: "default"}


def in_terminal_colors(colors: Iterable[str]) -> Iterator[str]:
    """For those of a figure. One that has no counterpart gets the next of the series."""
    known = _FOR_PAPER_COLORS | {own: own for own in (*SERIES_COLORS, FAINT, "default")}
    spare = cycle(SERIES_COLORS)
    for color in colors:
        if color not in known:
            known[color] = next(spare)
        yield known[color]
