"""The paper's Figures 2, 3, 4 and S2, drawn from our runs, and one of the rod."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.spectrum_topic import measured_spectrum
from sffcy._documents.charts import Axis, Chart, Level, Line, Mark, Page, Points, with_band
from sffcy._documents.colors import BLACK, COLORS, GREY, style_of
from sffcy._documents.figures import save_pages
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import LENGTH_LABEL, Q_AXIS, VARIANCE_AXIS
from sffcy._studies.reproduce.checks import ratio
from sffcy._studies.reproduce.evidence import HOLDING, SLIDING, SPLINE, Evidence
from sffcy._studies.reproduce.statements import LENGTHS, MESHES, PAPER_LENGTH, SOFT, STIFF
from sffcy._studies.sweep.figure import series_marks

_K_AXIS = Axis("rigidity $k$ (kMT)", log=True)
_D_AXIS = Axis("mesh spacing $d$ (µm)", low=0)
_OWN = "fit ranges differ"


def draw_figures(evidence: Evidence, folder: Path) -> None:
    figures = {"2": _thermal, "3": _active, "4": _rigidity, "s2": _mesh, "rod": _rod}
    save_pages(
        {f"figure-{name}": Page(charts(evidence)) for name, charts in figures.items()}, folder
    )


def _thermal(evidence: Evidence) -> list[Chart]:
    whole: list[Mark] = []
    scaled: list[Mark] = [Level(1, GREY)]
    for number, (rigidity, run) in enumerate(sorted(evidence.thermal.items())):
        q, theory = run.spectrum.q, run.thermal_persistence_length
        whole += _spectrum(run, number, f"{rigidity:g} kMT")
        whole.append(Line(q, 1 / (theory * q**2), GREY, "" if number else "$k_BT/2kq^2$", "--"))
        scaled.append(_times_q_squared(run, number, theory))
        if not number:
            scaled.append(Line(q, run.spectrum.shape, BLACK, "exact, on a ring", width=0.6))
    return [
        Chart(Q_AXIS, VARIANCE_AXIS, whole, "thermal linkers", legend="lower left"),
        Chart(Q_AXIS, Axis("Var $a_n$ over $k_BT/2kq^2$", low=0), scaled, legend="lower center"),
    ]


def _active(evidence: Evidence) -> list[Chart]:
    whole: list[Mark] = []
    scaled: list[Mark] = [Level(1 / PAPER_LENGTH, GREY, f"the paper, {PAPER_LENGTH:g} µm")]
    for number, (force, run) in enumerate(sorted(evidence.motors.items())):
        label = f"$F_d$ = {force:g} pN, $F_s$ = {run.settings.linkers.stall_force:g} pN"
        whole += _spectrum(run, number, label)
        scaled.append(_times_q_squared(run, number, 1))
        q, fit = run.spectrum.q, run.persistence_length.spectrum
        if fit.value:
            whole.append(Line(q, 1 / (fit.value * q**2), COLORS[number], width=0.6))
            fitted = np.where(np.isfinite(run.fitted_spectrum), 1 / fit.value, np.nan)
            scaled.append(Line(q, fitted, COLORS[number], f"fit, $L_p$ = {rounded(fit, 'µm')}"))
    return [
        Chart(Q_AXIS, VARIANCE_AXIS, whole, "active linkers", legend="lower left"),
        Chart(Q_AXIS, Axis("$q^2$ Var $a_n$ (µm⁻¹)", log=True), scaled, legend="lower left"),
    ]


def _spectrum(run: RunResults, number: int, label: str) -> list[Mark]:
    (color, marker), label = style_of(number), label + ", not converged" * (not run.converged)
    return [measured_spectrum(run, color, label, marker)] if run.spectrum.variance.max() > 0 else []


def _times_q_squared(run: RunResults, number: int, scale: float) -> Points:
    modes, (color, marker) = run.spectrum, style_of(number)
    factor = scale * modes.q**2
    return Points(modes.q, factor * modes.variance, color, "", factor * modes.error, marker, 2)


def _rigidity(evidence: Evidence) -> list[Chart]:
    whole: list[Mark] = []
    relative: list[Mark] = [Level(1, GREY, dash=":")]
    for number, spacing in enumerate(MESHES):
        runs, label = _at_mesh(evidence, spacing), f"$d$ = {spacing:g} µm"
        whole += _series(runs, number, label)
        if spacing != 1:
            relative += _series(runs, number, label, over=_at_mesh(evidence, 1))
    if unit := evidence.meshes.get((1, 1)):
        ends = np.array([SOFT, STIFF])
        whole.append(
            Line(ends, unit.thermal_persistence_length * ends, GREY, "thermal, $2k/k_BT$", "--")
        )
    return [
        _chart(_K_AXIS, Axis(LENGTH_LABEL, log=True), whole, f"100 sites\n{_OWN}"),
        _chart(_K_AXIS, Axis("$L_p$ over that at $d$ = 1 µm", log=True), relative, "the inversion"),
    ]


def _mesh(evidence: Evidence) -> list[Chart]:
    def chart(kind: str, y: Axis, *rigidities: float) -> Chart:
        marks = []
        for number, rigidity in enumerate(rigidities):
            runs = {d: run for (k, d), run in evidence.meshes.items() if k == rigidity}
            marks += _series(runs, number, f"{rigidity:g} kMT")
        return _chart(_D_AXIS, y, marks, f"{kind} filaments, 100 sites\n{_OWN}")

    return [
        chart("soft", Axis(LENGTH_LABEL, low=0), SOFT, 0.1),
        chart("stiff", Axis(LENGTH_LABEL, log=True), 100, STIFF),
    ]


def _rod(evidence: Evidence) -> list[Chart]:
    def chart(length: float) -> Chart:
        marks: list[Mark] = [Level(PAPER_LENGTH, GREY, f"the paper, {PAPER_LENGTH:g} µm")]
        for name, color in zip((SPLINE, HOLDING, SLIDING), COLORS, strict=False):
            if run := evidence.free.get((name, length)):
                fits = run.correlation
                shown = (fits.distance >= 1) & (fits.distance <= 10)
                curve = (fits.distance, fits.persistence_length, fits.persistence_length_error)
                x, y, error = (each[shown] for each in curve)
                marks += with_band(
                    x, y, error, color, name + ", not converged" * (not run.converged)
                )
        y_axis = Axis(LENGTH_LABEL, log=True, low=5, high=1000)
        return Chart(Axis("end of the fit (µm)"), y_axis, marks, f"free ends, $L$ = {length} µm")

    return list(map(chart, LENGTHS))


def _at_mesh(evidence: Evidence, spacing: float) -> dict[float, RunResults]:
    return {k: run for (k, d), run in evidence.meshes.items() if d == spacing}


def _series(
    runs: Mapping[float, RunResults],
    number: int,
    label: str,
    over: Mapping[float, RunResults] | None = None,
) -> list[Mark]:
    lengths: dict[float, Estimate] = {x: runs[x].persistence_length.correlation for x in runs}
    if over is not None:
        lengths = {
            x: ratio(lengths[x], over[x].persistence_length.correlation) for x in runs if x in over
        }
    if not lengths:
        return []
    converged = [runs[x].converged and (over is None or over[x].converged) for x in lengths]
    return series_marks(list(lengths), list(lengths.values()), converged, number, label)


def _chart(x: Axis, y: Axis, marks: list[Mark], title: str) -> Chart:
    any_open = any(isinstance(each, Points) and each.is_open and len(each.x) for each in marks)
    return Chart(x, y, marks, title, "open: not converged" * any_open)
