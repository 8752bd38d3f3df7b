"""The colours and markers of all figures and films."""

from collections.abc import Iterator

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, BLACK, GREY, PALE = COLORS[0], COLORS[1], COLORS[-1], "#666666", "#A6CEE3"
MARKERS = "●■◆▲▼◀▶⬟⬢"


def line_styles() -> Iterator[tuple[str, str]]:
    """Colours with their dashes. Once the colours run out, the dash differs too."""
    return ((color, dash) for dash in ("-", "--", "-.") for color in COLORS[:6])


def style_of(number: int) -> tuple[str, str]:
    """The colour and the marker of one of many series."""
    return COLORS[number % len(COLORS)], MARKERS[number % len(MARKERS)]
