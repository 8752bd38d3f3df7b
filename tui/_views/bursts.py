"""Avalanches and cascades: their sizes, their rates by trigger, and the latest large ones."""

import numpy as np
from rich.console import RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal

from sffcy._analysis.runs.results import RunResults, bursts_topic
from sffcy._base.wording import roughly, seconds
from sffcy._documents.blocks import Table
from sffcy._documents.charts import Chart, Line, Mark, Points
from sffcy._documents.numbers import MISSING, rounded
from sffcy._documents.terminal import rich_table
from sffcy._frames.records import size_bin_widths
from sffcy._settings.species import active_species
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import Plots, View, figure_or_waiting, waiting
from sffcy_tui._widgets.palette import FIRST, FIT, SECOND, SERIES_COLORS
from sffcy_tui._widgets.readout import Readout
from sffcy_tui._widgets.scales import axis_around

_RATES_WIDTH = 44  # at least, so that the table beside them does not twitch
_PLOT_ROWS = 9  # the species leave the plot these, of which five are its legend and axes


class BurstsView(View):
    TITLE = "Avalanches"

    def compose(self) -> ComposeResult:
        yield Plots(sizes=size_chart, energies=energy_chart)
        with Horizontal(id="tables"):
            yield Readout(id="rates")
            yield Readout(id="latest")
        yield Readout(id="species")

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_one("#tables").display = bool(active_species(status.config))
        rows, rates = 8 if self.is_tall else 4, _rates(results) if results else ""
        width = max(_RATES_WIDTH, self.app.console.measure(rates).maximum + 2)
        self.query_one("#rates").styles.width = width
        self.query_one("#rates", Readout).show(rates)
        latest = _latest(results, rows, self.room.width - width) if results else ""
        self.query_one("#latest", Readout).show(latest)
        species = self.query_one("#species", Readout)
        species.display = bool(results and results.species)
        if results and results.species:
            spare = self.room.height - _PLOT_ROWS - (1 + rows) - 1  # each table has a head
            species.show(_species(results, max(1, min(spare, 9))))


def size_chart(results: RunResults | None) -> Chart:
    if results and not active_species(results.settings):
        return Chart(lack="No avalanches, since the run has no motors.")
    if results is None or not (results.avalanches.count or results.cascades.count):
        return waiting(results, "avalanches or cascades after the burn-in")
    series = []
    for name, marker, color in (("cascades", "○", SECOND), ("avalanches", "●", FIRST)):
        bursts = getattr(results, name)
        widths, label = size_bin_widths(bursts.size), f"{bursts.count or 0:,} {name}"
        count, error = bursts.frequency / widths, np.sqrt(bursts.frequency) / widths
        series.append(Points(bursts.size, count, color, label, error, marker, is_joined=True))
    marks: list[Mark] = [*series]
    if (excess := (cascades := results.cascades).excess) and excess.mean_size:
        count = cascades.by_chance / size_bin_widths(cascades.size)
        label = f"by chance (excess {rounded(excess.ratio)})"
        marks.insert(0, Line(cascades.size, count, FIT, label, widens=False))
    return Chart(
        axis_around("size (linkers)", [1, 5], *(each.x for each in series), log=True),
        axis_around("count", 1, *(each.y for each in series), log=True),
        marks,
    )


def energy_chart(results: RunResults | None) -> Chart:
    def figure(run: RunResults) -> Chart:
        return bursts_topic(run).burst_distribution(quantity="energy")

    return figure_or_waiting(results, figure, "released energies")


def _rates(results: RunResults) -> RenderableType:
    both = (results.avalanches, results.cascades)
    *physical, site_move = (
        (name.replace("_", " "), *(rounded(each.triggers[name].rate.times(1e3)) for each in both))
        for name in results.avalanches.triggers
    )
    total = ("both", *(rounded(each.rate.times(1e3)) for each in both))
    return rich_table(
        Table(("per 1000 s", "avalanches", "cascades"), [*physical, total, site_move])
    )


def _latest(results: RunResults, rows: int, width: int) -> RenderableType:
    if not results.latest_avalanches:
        return Text("No avalanche of two or more ruptures yet.", "dim")
    heads = ("latest large", "size", "trigger", "x (µm)", "span (µm)", "E (pN µm)")
    columns = len(heads) if width >= 70 else 3 if width >= 31 else 2
    lines = [
        (
            seconds(each.time),
            str(each.size),
            each.trigger.replace("_", " "),
            f"{each.position:.1f}",
            roughly(each.span),
            roughly(each.energy),
        )[:columns]
        for each in results.latest_avalanches[:rows]
    ]
    return rich_table(Table(heads[:columns], lines))


def _species(results: RunResults, rows: int) -> RenderableType:
    """The values alone: the report has their errors."""
    heads = ("species", "bound", "taut", "load (pN)", "run (µm)", "life (s)", "in cascades")
    made = rich_table(Table(heads, []))
    every = list(results.species.items())
    shown = every if len(every) <= rows else every[: rows - 1]
    for (name, each), color in zip(shown, SERIES_COLORS, strict=False):
        means = each.means
        values = (
            means.bound,
            means.taut,
            means.load,
            each.run_length,
            each.lifetime,
            each.cascade_share,
        )
        cells = (MISSING if one.value is None else roughly(one.value) for one in values)
        made.add_row(Text(name, color, no_wrap=True, overflow="ellipsis"), *cells)
    if len(every) > len(shown):
        made.add_row(Text(f"and {len(every) - len(shown)} more", "dim"))
    return made
