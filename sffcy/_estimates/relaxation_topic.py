"""How the relaxation of the modes is shown."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from sffcy._base.wording import brief
from sffcy._documents.blocks import Block, Paragraph, Row, Section, Table, faint
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points, literal, positive
from sffcy._documents.colors import BLUE, GREY, MARKERS, PALE, RED
from sffcy._documents.columns import Columns, Series
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import MISSING, rounded
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import Q_AXIS
from sffcy._estimates.relaxation import Dynamics
from sffcy._shapes.geometry import Geometry

NO_FILM = "no film"
ROW_OF_THREE = (3.1, 2.8)  # inches, of each chart
_LISTED_MODES, _DRAWN_MODES = 8, (1, 2, 3, 4, 6, 12, 32, 256)
# From viridis, so that their order shows.
_ORDERED = (
    *("#440154", "#482576", "#404688", "#32648e", "#277f8e"),
    *("#1f998a", "#2eb37c", "#5cc863", "#9bd93c"),
)


class RelaxationTopic(Topic):
    dynamics: Dynamics | None
    geometry: Geometry
    label: str

    def sections(self) -> Iterator[Block]:
        if self.dynamics:
            yield Section("Relaxation of the modes", *self._findings(self.dynamics))

    def headlines(self) -> list[Row]:
        return [exponent_row(self.dynamics)] if self.dynamics and self.dynamics.modes else []

    def tables(self) -> dict[str, Columns]:
        if not (dynamics := self.dynamics):
            return {}
        unit = dynamics.lag_unit
        changes = {
            "n": Series(np.repeat(dynamics.n, len(dynamics.lag))),
            "lag": Series(np.tile(dynamics.lag, len(dynamics.n)), unit),
            "change": Series(dynamics.change.ravel(), "µm"),
            "error": Series(dynamics.error.ravel(), "µm"),
        }
        modes = {
            "n": Series(dynamics.n),
            "q": Series(dynamics.q, "/µm"),
            "noise": Series(dynamics.noise, "µm"),
            "tau": Series(dynamics.tau, unit),
            "tau_error": Series(dynamics.tau_error, unit),
        }
        return {"dynamics": changes, "relaxation": modes}

    def pages(self) -> dict[str, Page]:
        page = Page([self.change(), self.relaxation_times()], ROW_OF_THREE)
        return {"dynamics": page} if self.dynamics else {}

    @plotted
    def change(self) -> Chart:
        """½⟨(a_n(t + lag) − a_n(t))²⟩ in µm against the lag, for some modes, with any noise."""
        dynamics = self.dynamics
        if not dynamics or not (dynamics.change > 0).any():
            return Chart(lack="no change" if dynamics else NO_FILM)
        wanted = np.isin(dynamics.n, [*_DRAWN_MODES, dynamics.n[-1]])
        shown = np.flatnonzero(wanted & (dynamics.change > 0).any(axis=1))
        shades = np.linspace(0, len(_ORDERED) - 1, len(shown)).round().astype(int)
        lowest, lag = np.nanmin(positive(dynamics.change[shown])), dynamics.lag
        marks: list[Mark] = []
        for at, shade, marker in zip(shown, shades, MARKERS, strict=False):
            color, change, label = _ORDERED[shade], dynamics.change[at], str(dynamics.n[at])
            marks.append(
                Points(lag, change, color, label, dynamics.error[at], marker, 2, is_joined=True)
            )
            if (noise := dynamics.noise[at]) > lowest / 2:
                marks.append(Line(lag, 0 * lag + noise, color, dash=":", widens=False))
        has_noise = len(marks) > len(shown)
        return Chart(
            Axis(f"lag ({dynamics.lag_unit})", log=True),
            Axis("change of $a_n$ (µm)", log=True, headroom=0.3),
            marks,
            f"{literal(self.label, 24)}; dotted: noise" if has_noise else literal(self.label),
            legend="upper left",
            legend_title="$n$",
        )

    @plotted
    def relaxation_times(self) -> Chart:
        """Each mode's relaxation time against q in 1/µm, with its power law and that of drag."""
        dynamics = self.dynamics
        if not dynamics or not np.isfinite(dynamics.tau).any():
            return Chart(lack="no mode has a relaxation time" if dynamics else NO_FILM)
        is_pure = self.geometry.is_pure(dynamics.n)
        marks: list[Mark] = [pure_times(dynamics, self.geometry, BLUE, "measured")]
        if not is_pure.all():
            odd = np.where(is_pure, np.nan, dynamics.tau)
            marks.append(Points(dynamics.q, odd, PALE, "odd $n$, not fitted", dynamics.tau_error))
        if dynamics.modes and dynamics.exponent.value is not None:
            fitted = np.isfinite(dynamics.tau) & is_pure
            q, tau = dynamics.q[fitted], dynamics.tau[fitted]
            weights = (tau / dynamics.tau_error[fitted]) ** 2
            middle_q, middle_tau = np.exp(np.average(np.log([q, tau]), axis=1, weights=weights))
            law = middle_tau * (q / middle_q) ** dynamics.exponent.value
            marks.append(Line(q, law, RED, f"exponent {rounded(dynamics.exponent)}"))
            q = np.clip(q, *middle_q * (np.array([tau.max(), tau.min()]) / middle_tau) ** -0.25)
            marks.append(Line(q, middle_tau * (q / middle_q) ** -4, GREY, "drag, −4", "--"))
        y = Axis(f"relaxation time τ ({dynamics.lag_unit})", log=True, headroom=0.45)
        return Chart(Q_AXIS, y, marks, legend="upper right")

    def _findings(self, dynamics: Dynamics) -> Iterator[Block]:
        """Of some modes. A ring's odd ones, which are mixtures, are left to the tables."""
        if not len(dynamics.lag):
            yield Paragraph("There are too few frames.")
            return
        known = np.flatnonzero(np.isfinite(dynamics.tau) & self.geometry.is_pure(dynamics.n))
        count, unit = _LISTED_MODES * bool(len(known)), dynamics.lag_unit
        shown = known[np.unique(np.linspace(0, len(known) - 1, count, dtype=int))]
        shown = shown if len(shown) else np.arange(min(3, len(dynamics.n)))
        has_noise = int(dynamics.noise.any())
        rows = [
            (
                str(dynamics.n[at]),
                f"{dynamics.q[at]:.3g}",
                rounded(Estimate(dynamics.change[at, 0], dynamics.error[at, 0])),
                *[brief(float(dynamics.noise[at]), 2)] * has_noise,
                rounded(Estimate(dynamics.tau[at], dynamics.tau_error[at])),
            )
            for at in shown.tolist()
        ]
        change = f"change in {lag_text(dynamics.lag[0])} {unit} (µm)".replace(
            " 1 frames", " a frame"
        )
        yield Table(("n", "q (1/µm)", change, *["noise in it"] * has_noise, f"τ ({unit})"), rows)
        if lacking := list(_unreached(dynamics)):
            yield faint(f"No τ: {'; '.join(lacking)}.")
        yield from map(Paragraph, (_exponent_text(dynamics), *dynamics.notes))


def exponent_row(dynamics: Dynamics | None) -> Row:
    modes = "modes {} to {}".format(*dynamics.modes) if dynamics and dynamics.modes else ""
    return "exponent of τ", rounded(dynamics.exponent) if dynamics else MISSING, modes


def pure_times(
    dynamics: Dynamics, geometry: Geometry, color: str, label: str, marker: str = "●"
) -> Points:
    """Without a ring's odd modes, which are mixtures."""
    tau = np.where(geometry.is_pure(dynamics.n), dynamics.tau, np.nan)
    return Points(dynamics.q, tau, color, label, dynamics.tau_error, marker)


def lag_text(lag: float) -> str:
    return brief(float(f"{lag:.3g}"))


def _exponent_text(dynamics: Dynamics) -> str:
    if not dynamics.modes:
        return "The exponent of τ against q needs three modes with a relaxation time."
    first, last = dynamics.modes
    return (
        f"τ goes as q to the power {rounded(dynamics.exponent)} over modes {first} to {last}. "
        "Drag on a thermal filament gives −4."
    )


def _unreached(dynamics: Dynamics) -> Iterator[str]:
    for reason, group in groupby(zip(dynamics.unreached, dynamics.n, strict=True), lambda x: x[0]):
        first, *others = (n for _, n in group)
        if reason:
            yield f"n = {first}{f' to {others[-1]}' if others else ''}, {reason}"
