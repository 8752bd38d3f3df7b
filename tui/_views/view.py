"""What the views have in common."""

from textual.containers import Container
from textual.geometry import Size

from sffcy._analysis.runs.results import RunResults
from sffcy_tui._sources.source import Status

# The terminal's own palette suits its background, light or dark. Markers differ too.
FIRST, SECOND, FIT, FAINT = "cyan", "magenta", "green", "bright_black"
_HUES = ("cyan", "magenta", "yellow", "green", "blue", "red")
SPECIES_COLORS = (
    *_HUES,
    *(f"bright_{hue}" for hue in _HUES),
    "#ff8700",
    "#af87ff",
    "#87875f",
    "#5fafaf",
)

_WIDE, _TALL = 130, 32  # from these sizes on, a view has room for a second plot


class View(Container):
    """Draws a status when asked, and knows whether what it shows is out of date."""

    TITLE = ""

    def __init__(self) -> None:
        super().__init__()
        self.room = Size(0, 0)  # known before the layout, so that one layout is enough
        self._status: Status | None = None
        self._is_composed = False

    @property
    def is_tall(self) -> bool:
        return self.room.height >= _TALL

    def on_mount(self) -> None:
        self._is_composed = True
        self.fit(self.room)

    def fit(self, room: Size) -> None:
        """Show the extra plot beside the main one, below it, or not at all."""
        self.room, is_wide = room, room.width >= _WIDE
        # Not by CSS classes: changing one styles every widget below anew, which takes 0.1 s.
        for extra in self.query(".extra"):
            assert extra.parent
            extra.display = is_wide or self.is_tall
            extra.parent.styles.layout = "horizontal" if is_wide else "vertical"
            extra.styles.width, extra.styles.height = ("40%", "1fr") if is_wide else ("1fr", "40%")
            extra.styles.padding = (0, 0, 0, 2 * is_wide)
        self.redraw()

    def draw(self, status: Status) -> None:
        self._status = status
        self.redraw()

    def redraw(self) -> None:
        if self._status and self._is_composed:
            self._draw(self._status)

    def is_behind(self, status: Status) -> bool:
        return not self._status or self._shown_part(status) is not self._shown_part(self._status)

    def _draw(self, status: Status) -> None:
        raise NotImplementedError

    def _shown_part(self, status: Status) -> object:
        return status.results


def waiting(results: RunResults | None, what: str) -> str:
    """The text in place of a plot that has no data."""
    if results is None:
        return "Analysing the run so far…"
    reasons = "; ".join(results.verdict.lacking)
    return f"No {what} yet" + (f":\n{reasons}." if reasons else ".")
