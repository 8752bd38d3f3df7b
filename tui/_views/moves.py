"""For thermal linkers: how many moves are accepted, and how fast they mix each mode."""

from rich.console import RenderableType
from textual.app import ComposeResult

from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.spectrum_topic import RunSpectrumTopic
from sffcy._base.wording import brief
from sffcy._documents.blocks import NAMED_VALUES, Grid
from sffcy._documents.charts import Chart
from sffcy._documents.numbers import rounded
from sffcy._documents.terminal import for_terminal
from sffcy._settings.config import ends_of
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import View, figure_or_waiting
from sffcy_tui._widgets.plot import Plot
from sffcy_tui._widgets.readout import Readout

_BAR = 25


class MovesView(View):
    TITLE = "Acceptance"

    def compose(self) -> ComposeResult:
        yield Readout(id="acceptance")
        yield Plot("mixing")

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_one("#acceptance", Readout).show(_acceptance(results) if results else "")
        self.query_one(Plot).show(mixing_chart(results))


def mixing_chart(results: RunResults | None) -> Chart:
    def figure(run: RunResults) -> Chart:
        return RunSpectrumTopic(run, run.settings, run.thermal_floor).correlation_times()

    return figure_or_waiting(results, figure, "correlation times")


def _acceptance(results: RunResults) -> RenderableType:
    if results.acceptance is None:
        return ""
    config, rows = results.settings, []
    for name in ("local", "collective")[: 2 if config.linkers.moves == "collective" else 1]:
        accepted = getattr(results.acceptance, name)
        filled = round(_BAR * (accepted.value or 0))
        bar = "█" * filled + "░" * (_BAR - filled)
        rows.append((f"{name} moves accepted", rounded(accepted.times(100), "%"), bar))
    costless = ends_of(config).freedoms
    count = f"(N − {costless})" if costless else "N"
    exact = f"exact: {count}/2 = {brief((config.sites - costless) / 2)}"
    energy = rounded(results.means.energy.times(1 / config.thermal_energy), "k_BT")
    return for_terminal(Grid([*rows, ("mean bending energy", energy, exact)], NAMED_VALUES))
