"""The dynamics, the arrow of time and the curvature as text, for runs and films alike."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from sffcy._analysis.results import Results, geometry_of
from sffcy._analysis.runs.results import ThermalFloor
from sffcy._base.arrays import Flags
from sffcy._base.wording import brief, counted
from sffcy._documents.records import Estimate
from sffcy._estimates.curvature import Curvature
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import SIGNIFICANT, Asymmetry, Irreversibility
from sffcy._report.text_blocks import MISSING, grid, rounded, section, table
from sffcy._traces.options import About

_SHOWN_MODES = 8


def motion_sections(results: Results) -> Iterator[RenderableType]:
    if results.dynamics and results.irreversibility:
        is_pure = geometry_of(results).is_pure(results.dynamics.n)
        yield section("Relaxation of the modes", *_relaxation(results.dynamics, is_pure))
        yield section("Arrow of time", *_arrow(results.irreversibility, results.dynamics.lag_unit))
    about = " about the mean shapes" * (getattr(results, "about", None) is About.MEAN)
    yield section(f"Curvature{about}", *_curvature(results.curvature))


def p_text(p_value: float | None) -> str:
    return MISSING if p_value is None else brief(p_value, 2)


def arrow_verdict(arrow: Irreversibility) -> Text:
    """It never says "thermal": a driven filament can hide its arrow."""
    if arrow.p_value is None:
        return Text("Not tested.")
    if arrow.p_value < SIGNIFICANT:
        found = f": the film is not as likely backwards as forwards (p = {p_text(arrow.p_value)})."
        return Text.assemble(("Irreversible", "bold"), found)
    where = f" in {counted(arrow.steps, 'step')} (p = {p_text(arrow.p_value)})."
    return Text.assemble(("None found", "bold"), f"{where} That does not show equilibrium.")


def exponent_text(dynamics: Dynamics) -> str:
    if not dynamics.modes:
        return "The exponent of τ against q needs two modes with a relaxation time."
    first, last = dynamics.modes
    return (
        f"τ goes as q to the power {rounded(dynamics.exponent)} over modes {first} to {last}. "
        "Drag on a thermal filament gives −4."
    )


def thermal_floor_text(floor: ThermalFloor) -> str:
    if not floor.q:
        return "Thermal bending, which the model leaves out, would exceed that of every mode."
    where = f"q = {brief(floor.q, 2)} /µm (waves of {brief(2 * np.pi / floor.q, 2)} µm)"
    reason = (
        "the spectrum falls below the thermal k_BT/(2kq²), which the model leaves out"
        if floor.is_crossing
        else "the mesh ends the model, though it is still above the thermal k_BT/(2kq²)"
    )
    return f"Do not compare with a real filament beyond {where}: there {reason}."


def motion_rows(results: Results) -> Iterator[tuple[str, str, str]]:
    """A name, a value and a remark for each headline."""
    dynamics, arrow, curvature = results.dynamics, results.irreversibility, results.curvature
    modes = "modes {} to {}".format(*dynamics.modes) if dynamics and dynamics.modes else ""
    yield "exponent of τ", rounded(dynamics.exponent) if dynamics else MISSING, modes
    yield "p of time reversal", p_text(arrow.p_value if arrow else None), ""
    scale = f"at {brief(curvature.scale, 3)} µm" if curvature.count else ""
    yield "excess kurtosis", rounded(curvature.excess_kurtosis), scale


def _relaxation(dynamics: Dynamics, is_pure: Flags) -> Iterator[RenderableType]:
    """Of some modes. A ring's odd ones, which are mixtures, are left to the tables."""
    unit, known = dynamics.lag_unit, np.flatnonzero(np.isfinite(dynamics.tau) & is_pure)
    if not len(dynamics.lag):
        yield Text("There are too few frames.")
        return
    shown = known[
        np.unique(np.linspace(0, len(known) - 1, _SHOWN_MODES * bool(len(known)), dtype=int))
    ]
    shown = shown if len(shown) else np.arange(min(3, len(dynamics.n)))
    has_noise = dynamics.noise.any()
    rows = [
        (
            str(dynamics.n[at]),
            f"{dynamics.q[at]:.3g}",
            rounded(Estimate(dynamics.change[at, 0], dynamics.error[at, 0])),
            *[brief(float(dynamics.noise[at]), 2)] * int(has_noise),
            rounded(Estimate(dynamics.tau[at], dynamics.tau_error[at])),
        )
        for at in shown.tolist()
    ]
    change = f"change in {_lag_text(dynamics.lag[0])} {unit} (µm)".replace(" 1 frames", " a frame")
    yield table(("n", "q (1/µm)", change, *["noise in it"] * int(has_noise), f"τ ({unit})"), rows)
    if lacking := list(_unreached(dynamics)):
        yield Text(f"No τ: {'; '.join(lacking)}.", "dim")
    yield from map(Text, (exponent_text(dynamics), *dynamics.notes))


def _lag_text(lag: float) -> str:
    return brief(float(f"{lag:.3g}"))


def _unreached(dynamics: Dynamics) -> Iterator[str]:
    for reason, group in groupby(zip(dynamics.unreached, dynamics.n, strict=True), lambda x: x[0]):
        first, *others = (n for _, n in group)
        if reason:
            yield f"n = {first}{f' to {others[-1]}' if others else ''}, {reason}"


def _arrow(arrow: Irreversibility, unit: str) -> Iterator[RenderableType]:
    def row(name: str, part: Asymmetry) -> tuple[str, str, str, str]:
        lag = _lag_text(part.lag or 0.0)
        return name.format(*part.modes or (0, 0)), lag, rounded(part.value), p_text(part.p_value)

    yield arrow_verdict(arrow)
    if arrow.p_value is not None:
        rows = [
            row("skewness of steps of Σ(q a_n)², n ≤ {1}", arrow.bending),
            row("skewness of steps of a_{0}", arrow.amplitudes),
            row("circulation of a_{0} and a_{1} (rad)", arrow.circulation),
        ]
        yield table(("the clearest of each kind", f"lag ({unit})", "value", "p"), rows)
    yield from map(Text, arrow.notes)


def _curvature(curvature: Curvature) -> Iterator[RenderableType]:
    if curvature.excess_kurtosis.value is not None:
        noise = (
            f", with {curvature.noise_share:.0%} of noise taken off"
            if (curvature.noise_share or 0) >= 0.005
            else ""
        )
        rows = [
            (
                "r.m.s.",
                rounded(curvature.rms, "/µm"),
                f"over {brief(curvature.scale, 3)} µm{noise}",
            ),
            ("excess kurtosis", rounded(curvature.excess_kurtosis), "0 for a Gaussian"),
        ]
        if curvature.between_filaments.value is not None:
            rows.append(("  within filaments", rounded(curvature.within_filaments), ""))
            rows.append(("  from their differences", rounded(curvature.between_filaments), ""))
        yield grid(rows, ("", "", ""))
    yield Text(f"{curvature.tails[0].upper()}{curvature.tails[1:]}.")
