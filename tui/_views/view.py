"""What the views have in common."""

from collections.abc import Callable

from textual.containers import Container
from textual.geometry import Size

from sffcy._analysis.runs.results import RunResults
from sffcy._documents.charts import Chart
from sffcy_tui._sources.source import Status
from sffcy_tui._widgets.plot import Plot

_WIDE, _TALL = 130, 32  # from these sizes on, a view has room for a second plot


class Plots(Container):
    """Charts of the results, by id. The second is an extra, for where there is room."""

    def __init__(self, **charts: Callable[[RunResults | None], Chart]) -> None:
        self._charts = {Plot(id): chart for id, chart in charts.items()}
        super().__init__(*self._charts, classes="plots")
        for extra in list(self._charts)[1:]:
            extra.add_class("extra")

    def show(self, results: RunResults | None) -> None:
        for plot, chart in self._charts.items():
            plot.show(chart(results))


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
            for plots in self.query(Plots):
                plots.show(self._status.results)
            self._draw(self._status)

    def is_behind(self, status: Status) -> bool:
        return not self._status or self._shown_part(status) is not self._shown_part(self._status)

    def _draw(self, status: Status) -> None:
        """All but its `Plots`."""
        raise NotImplementedError

    def _shown_part(self, status: Status) -> object:
        return status.results


def waiting(results: RunResults | None, what: str) -> Chart:
    """In place of a chart that has no data."""
    if results is None:
        return Chart(lack="Analysing the run so far…")
    reasons = "; ".join(results.verdict.lacking)
    return Chart(lack=f"No {what} yet" + (f":\n{reasons}." if reasons else "."))


def figure_or_waiting(
    results: RunResults | None, figure: Callable[[RunResults], Chart], what: str
) -> Chart:
    """For a chart that the saved figures have too."""
    chart = figure(results) if results else None
    return chart if chart and not chart.lack else waiting(results, what)
