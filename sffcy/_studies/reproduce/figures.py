"""The paper's Figures 2, 3, 4 and S2, drawn from our runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.runs.results import RunResults
from sffcy._documents.records import Estimate
from sffcy._report.length_figures import LENGTH_LABEL, Q_LABEL, draw_spectrum
from sffcy._report.style import COLORS, GREY, MARKERS, figure, legend
from sffcy._report.text_blocks import rounded
from sffcy._studies.reproduce.checks import ratio
from sffcy._studies.reproduce.evidence import Evidence
from sffcy._studies.reproduce.statements import MESHES, PAPER_LENGTH, SOFT, STIFF
from sffcy._studies.sweep.figure import draw_series

_K_LABEL = r"rigidity $k$ (kMT)"
_D_LABEL = r"mesh spacing $d$ (µm)"
_OWN = "fit ranges differ"
_OPEN = "open: not converged"


def draw_figures(evidence: Evidence, folder: Path) -> None:
    for name, draw in (("2", _thermal), ("3", _active), ("4", _rigidity), ("s2", _mesh)):
        with figure(folder, f"figure-{name}", 2) as (left, right):
            draw(evidence, left, right)


def _thermal(evidence: Evidence, whole: Axes, compensated: Axes) -> None:
    for number, (rigidity, run) in enumerate(sorted(evidence.thermal.items())):
        spectrum, theory = run.spectrum, run.thermal_persistence_length
        _spectrum(whole, compensated, run, number, f"{rigidity:g} kMT", theory)
        label = None if number else r"$k_BT/2kq^2$"
        whole.plot(spectrum.q, 1 / (theory * spectrum.q**2), "--", color=GREY, label=label)
        if not number:
            compensated.plot(
                spectrum.q, spectrum.shape, color="k", lw=0.6, label="exact, on a ring"
            )
    compensated.axhline(1, linestyle="--", color=GREY)
    compensated.set(ylabel=r"Var $a_n$ over $k_BT/2kq^2$", ylim=(0, None))
    whole.set_title("thermal linkers")
    legend(whole, loc="lower left")
    legend(compensated, loc="lower center")


def _active(evidence: Evidence, whole: Axes, compensated: Axes) -> None:
    for number, (force, run) in enumerate(sorted(evidence.motors.items())):
        label = rf"$F_d$ = {force:g} pN, $F_s$ = {run.settings.linkers.stall_force:g} pN"
        _spectrum(whole, compensated, run, number, label, 1)
        spectrum, fit = run.spectrum, run.persistence_length.spectrum
        if fit.value:
            color, label = COLORS[number], rf"fit, $L_p$ = {rounded(fit, 'µm')}"
            whole.plot(spectrum.q, 1 / (fit.value * spectrum.q**2), color=color, lw=0.6)
            fitted = np.where(np.isfinite(run.fitted_spectrum), 1 / fit.value, np.nan)
            compensated.plot(spectrum.q, fitted, color=color, label=label)
    label = f"the paper, {PAPER_LENGTH:g} µm"
    compensated.axhline(1 / PAPER_LENGTH, linestyle="--", color=GREY, label=label)
    compensated.set(yscale="log", ylabel=r"$q^2$ Var $a_n$ (µm⁻¹)")
    whole.set_title("active linkers")
    legend(whole, loc="lower left")
    legend(compensated, loc="lower left")


def _spectrum(
    whole: Axes, compensated: Axes, run: RunResults, number: int, label: str, scale: float
) -> None:
    spectrum, color, marker = run.spectrum, COLORS[number], MARKERS[number]
    if (spectrum.variance > 0).any():
        draw_spectrum(
            whole, run, color, label + ("" if run.converged else ", not converged"), marker
        )
    value, error = (scale * spectrum.q**2 * each for each in (spectrum.variance, spectrum.error))
    style: dict[str, Any] = {"color": color, "elinewidth": 0.6, "markersize": 2}
    compensated.errorbar(spectrum.q, value, error, fmt=marker, **style)
    compensated.set(xscale="log", xlabel=Q_LABEL)


def _rigidity(evidence: Evidence, whole: Axes, relative: Axes) -> None:
    for number, spacing in enumerate(MESHES):
        runs, label = _at_mesh(evidence, spacing), rf"$d$ = {spacing:g} µm"
        _series(whole, runs, number, label)
        if spacing != 1:
            _series(relative, runs, number, label, over=_at_mesh(evidence, 1))
    if unit := evidence.meshes.get((1, 1)):
        thermal = unit.thermal_persistence_length * np.array([SOFT, STIFF])
        whole.plot([SOFT, STIFF], thermal, "--", color=GREY, label=r"thermal, $2k/k_BT$")
    whole.set(xscale="log", yscale="log", xlabel=_K_LABEL, ylabel=LENGTH_LABEL)
    whole.set_title(f"100 sites\n{_OWN}")
    relative.axhline(1, linestyle=":", color=GREY)
    label = r"$L_p$ over that at $d$ = 1 µm"
    relative.set(xscale="log", yscale="log", xlabel=_K_LABEL, ylabel=label)
    relative.set_title("the inversion")
    legend(whole)
    legend(relative)


def _mesh(evidence: Evidence, soft: Axes, stiff: Axes) -> None:
    for axes, rigidities in ((soft, (SOFT, 0.1)), (stiff, (100, STIFF))):
        for number, rigidity in enumerate(rigidities):
            runs = {d: run for (k, d), run in evidence.meshes.items() if k == rigidity}
            _series(axes, runs, number, f"{rigidity:g} kMT")
        axes.set(xlabel=_D_LABEL, ylabel=LENGTH_LABEL, xlim=(0, None))
        legend(axes)
    soft.set(ylim=(0, None), title=f"soft filaments, 100 sites\n{_OWN}")
    stiff.set(yscale="log", title=f"stiff filaments, 100 sites\n{_OWN}")


def _at_mesh(evidence: Evidence, spacing: float) -> dict[float, RunResults]:
    return {k: run for (k, d), run in evidence.meshes.items() if d == spacing}


def _series(
    axes: Axes,
    runs: Mapping[float, RunResults],
    number: int,
    label: str,
    over: Mapping[float, RunResults] | None = None,
    **line: Any,
) -> None:
    lengths: dict[float, Estimate] = {x: runs[x].persistence_length.correlation for x in runs}
    if over is not None:
        lengths = {
            x: ratio(lengths[x], over[x].persistence_length.correlation) for x in runs if x in over
        }
    converged = [runs[x].converged and (over is None or over[x].converged) for x in lengths]
    if lengths:
        draw_series(axes, list(lengths), list(lengths.values()), converged, number, label, **line)
    if not all(converged):
        axes.set_title(_OPEN, loc="right", color=GREY)
