"""Panels of the dynamics, the arrow of time and the curvature."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sffcy._analysis.results import Comparison, Results, geometry_of
from sffcy._base.arrays import Floats
from sffcy._base.wording import brief
from sffcy._report.length_figures import Q_LABEL, styled
from sffcy._report.motion_text import p_text
from sffcy._report.style import (
    COLORS,
    GREY,
    PALE,
    headroom,
    legend,
    legend_beside,
    literal,
    nothing,
    points,
)
from sffcy._report.text_blocks import rounded

_SHOWN_MODES = (1, 2, 3, 4, 6, 12, 32, 256)
_NO_FILM = "no film"


def change(axes: Axes, results: Results) -> None:
    dynamics = results.dynamics
    if not dynamics or not (dynamics.change > 0).any():
        nothing(axes, "no change" if dynamics else _NO_FILM)
        return
    wanted = np.isin(dynamics.n, [*_SHOWN_MODES, dynamics.n[-1]])
    shown = np.flatnonzero(wanted & (dynamics.change > 0).any(axis=1))
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(shown)))
    for at, color in zip(shown, colors, strict=True):
        points(
            axes,
            dynamics.lag,
            dynamics.change[at],
            dynamics.error[at],
            color,
            str(dynamics.n[at]),
            ".-",
        )
    axes.set(
        xscale="log",
        yscale="log",
        xlabel=f"lag ({dynamics.lag_unit})",
        title=literal(results.label),
    )
    axes.set_ylabel("change of $a_n$ (µm)")
    headroom(axes, 0.3)
    low, high = axes.get_ylim()
    if (noisy := dynamics.noise[shown] > low).any():
        axes.hlines(
            dynamics.noise[shown][noisy],
            dynamics.lag[0],
            dynamics.lag[-1],
            list(colors[noisy]),
            ":",
        )
        axes.set(ylim=(low, high), title=f"{literal(results.label, 24)}; dotted: noise")
    legend(axes, loc="upper left", ncols=5, title="$n$", columnspacing=0.6, handlelength=1)


def relaxation_times(axes: Axes, results: Results) -> None:
    dynamics = results.dynamics
    if not dynamics or not np.isfinite(dynamics.tau).any():
        nothing(axes, "no mode has a relaxation time" if dynamics else _NO_FILM)
        return
    is_pure = _draw_times(axes, results, COLORS[0], "measured", "o")
    if not is_pure.all():
        odd = np.where(is_pure, np.nan, dynamics.tau)
        points(axes, dynamics.q, odd, dynamics.tau_error, PALE, "odd $n$, not fitted")
    if dynamics.modes and dynamics.exponent.value is not None:
        fitted = np.isfinite(dynamics.tau) & is_pure
        q, tau = dynamics.q[fitted], dynamics.tau[fitted]
        weights = (tau / dynamics.tau_error[fitted]) ** 2
        middle_q, middle_tau = np.exp(np.average(np.log([q, tau]), axis=1, weights=weights))
        law = middle_tau * (q / middle_q) ** dynamics.exponent.value
        axes.plot(q, law, color=COLORS[1], label=f"exponent {rounded(dynamics.exponent)}")
        q = np.clip(q, *middle_q * (np.array([tau.max(), tau.min()]) / middle_tau) ** -0.25)
        axes.plot(q, middle_tau * (q / middle_q) ** -4, "--", color=GREY, label="drag, −4")
    headroom(axes, 0.45)
    legend(axes, loc="upper right")


def arrow_of_time(axes: Axes, results: Results) -> None:
    arrow, dynamics = results.irreversibility, results.dynamics
    if not (arrow and dynamics) or arrow.p_value is None:
        nothing(axes, "time reversal was not tested" if arrow else _NO_FILM)
        return
    axes.axhline(0, color=GREY, ls="--", label="in equilibrium")
    points(axes, arrow.lag, arrow.skewness, arrow.skewness_error, COLORS[0], "measured")
    axes.set(xscale="log", xlabel=f"lag ({dynamics.lag_unit})", xlim=arrow.lag[[0, -1]] * [0.5, 2])
    axes.set_ylabel("skewness of steps of $Σ(q a_n)^2$, $n ≤ 8$")
    axes.set_title(f"time reversal, all tests: p = {p_text(arrow.p_value)}")
    top = axes.get_ylim()[1] + 0.25 * np.ptp(axes.get_ylim())
    axes.set_ylim(top=top)
    legend(axes, loc="upper right")


def curvature(axes: Axes, results: Results) -> None:
    found = results.curvature
    if not found.count:
        nothing(axes, found.tails)
        return
    label = f"excess kurtosis {rounded(found.excess_kurtosis)}"
    middles = _draw_curvature(axes, results, COLORS[0], label, "o")
    axes.set_ylim(axes.get_ylim())
    axes.plot(middles, found.gaussian, "--", color=GREY, label="Gaussian")
    axes.set_title(f"{literal(results.label)}, over {brief(found.scale, 3)} µm")
    legend(axes, loc="lower left")


def compared_relaxation_times(axes: Axes, comparison: Comparison) -> None:
    """Times in frames cannot stand beside times in seconds."""
    timed = [
        (results, dynamics, color, marker)
        for results, color, marker in styled(comparison)
        if (dynamics := results.dynamics) and np.isfinite(dynamics.tau).any()
    ]
    in_seconds = [each for each in timed if each[1].lag_unit == "s"]
    for results, dynamics, color, marker in in_seconds or timed:
        label = f"{literal(results.label)}\nexponent {rounded(dynamics.exponent)}"
        _draw_times(axes, results, color, label, marker)
    if 0 < len(in_seconds) < len(timed):
        axes.set_title("films without a frame interval are left out")
    if not timed:
        nothing(axes, "no mode has a relaxation time")
    legend_beside(axes, len(timed))


def compared_curvature(axes: Axes, comparison: Comparison) -> None:
    drawn = [each for each in styled(comparison) if each[0].curvature.count]
    for results, color, marker in drawn:
        found = results.curvature
        label = f"{literal(results.label)}\nover {brief(found.scale, 3)} µm"
        label += f", excess kurtosis {rounded(found.excess_kurtosis)}"
        middles = _draw_curvature(axes, results, color, label, marker)
        seen = found.gaussian > found.density[found.frequency > 0].min()
        axes.plot(middles[seen], found.gaussian[seen], "--", color=color, linewidth=0.8)
    if drawn:
        axes.set_title("dashed: Gaussians")
    else:
        nothing(axes, "no curvature")
    legend_beside(axes, len(drawn))


def _draw_times(
    axes: Axes, results: Results, color: str, label: str, marker: str
) -> NDArray[np.bool_]:
    """Without a ring's odd modes, which are mixtures. Gives which modes are none."""
    dynamics = results.dynamics
    assert dynamics
    is_pure = geometry_of(results).is_pure(dynamics.n)
    tau = np.where(is_pure, dynamics.tau, np.nan)
    points(axes, dynamics.q, tau, dynamics.tau_error, color, label, marker)
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL)
    axes.set_ylabel(f"relaxation time ({dynamics.lag_unit})")
    return is_pure


def _draw_curvature(axes: Axes, results: Results, color: str, label: str, marker: str) -> Floats:
    """Gives the middles of the bins."""
    found = results.curvature
    middles, seen = (found.edge + found.upper_edge) / 2, found.frequency > 0
    points(axes, middles[seen], found.density[seen], None, color, label, marker)
    axes.set(yscale="log", xlabel="size of the curvature (µm⁻¹)", ylabel="probability density (µm)")
    return middles
