"""For thermal linkers: how many moves are accepted, and how fast they mix each mode."""

from rich.console import RenderableType
from textual.app import ComposeResult

from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import brief
from sffcy._report.text_blocks import grid, rounded
from sffcy._settings.config import ends_of
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import FAINT, FIRST, View, waiting
from sffcy_tui._widgets.chart import Axis, Chart, Line, Points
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


def mixing_chart(results: RunResults | None) -> Chart | str:
    if results is None or not (results.spectrum.tau > 0).any():
        return waiting(results, "correlation times")
    n, tau = results.spectrum.n, results.spectrum.tau
    floor = results.settings.run.frame_interval / 2
    return Chart(
        Axis.around("mode n", n, log=True),
        Axis.around("τ (s)", tau, floor, 4 * floor, log=True),
        [
            Line(n, 0 * n + floor, FAINT, "the least that the frames can show"),
            Points(n, tau, "●", FIRST, "correlation time"),
        ],
    )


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
    return grid([*rows, ("mean bending energy", energy, exact)], ("", "bold", ""))
