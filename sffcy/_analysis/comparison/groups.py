"""One side of a contrast: its numbers, and what is independent in it."""

import math
from dataclasses import dataclass
from enum import auto

import numpy as np

from sffcy._analysis.results import Results
from sffcy._analysis.runs.common_ranges import ranges_of
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.traces.reading import Origin
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats, add_up
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Range
from sffcy._estimates.films.resampling import Independent
from sffcy._estimates.student import MOST_FREEDOM
from sffcy._settings.sections import BOLTZMANN
from sffcy._traces.options import About


class Unit(Word):
    """The highest level of which a group has several, or else what it is one of."""

    CELL = auto()
    FILAMENT = auto()
    FILM = auto()
    RUN = auto()


class Measure(Word):
    """The first two are L_p by that method."""

    SPECTRUM = auto()
    CORRELATION = auto()
    KAPPA = auto()
    EXCESS = auto()


@dataclass(frozen=True, eq=False)
class Group:
    label: str
    estimates: dict[Measure, Estimate]  # those that are positive and have an error
    freedoms: dict[Measure, float]  # the degrees of freedom of their errors
    ranges: dict[Measure, Range | None]
    unit: Unit
    count: int
    is_whole_run: bool
    is_a_chain: bool = False
    is_about_means: bool = False
    is_apparent: bool = False  # its κ
    is_unconverged: bool = False


def group_of(results: Results) -> Group:
    fits, ranges = results.persistence_length, ranges_of(results)
    traces = results if isinstance(results, TraceResults) else None
    thermal, excess = traces and traces.thermal, results.excess  # a run's κ is a setting
    estimates = {
        Measure.SPECTRUM: fits.spectrum,
        Measure.CORRELATION: fits.correlation,
        Measure.KAPPA: thermal.kappa if thermal else UNKNOWN,
        Measure.EXCESS: excess.ratio if excess else UNKNOWN,
    }
    unit, count, freedom = _units_of(results)
    freedoms = dict.fromkeys(Measure, float(f"{min(max(freedom, 1), MOST_FREEDOM):.3g}"))
    if traces and unit is Unit.CELL:
        of_cells = _of_a_typical_cell(traces)
        estimates, freedoms = estimates | of_cells, freedoms | dict.fromkeys(of_cells, count - 1.0)
    return Group(
        results.label,
        {key: each for key, each in estimates.items() if (each.value or 0) > 0 and each.error},
        freedoms,
        {Measure.SPECTRUM: ranges.spectrum_q, Measure.CORRELATION: ranges.fit_range},
        unit,
        count,
        is_whole_run=not traces or traces.kind in (Origin.RING, Origin.OPEN_RUN),
        is_a_chain=bool(traces and traces._is_a_chain),
        is_about_means=bool(traces and traces.about is About.MEAN),
        is_apparent=bool(traces and thermal and traces._is_apparent),
        is_unconverged=isinstance(results, RunResults) and not results.converged,
    )


def _of_a_typical_cell(traces: TraceResults) -> dict[Measure, Estimate]:
    """The mean of the cells' ln L_p, with its standard error. Each cell counts once.

    The logarithm of an L_p with a relative error e is too large by e²/2, which would make a group
    with fewer filaments seem stiffer. Cells without a value are the stiffest, so they cannot be
    left out, and the pooled fit then stands.
    """
    found, cells, fits = {}, traces.per_cell, traces.persistence_length
    for method in (Measure.SPECTRUM, Measure.CORRELATION):
        own = [getattr(each, method) for each in cells]
        if all(each.value and each.error for each in [*own, getattr(fits, method)]):
            logs = np.array([math.log(each.value) - each.relative_error**2 / 2 for each in own])
            error = max(float(logs.std(ddof=1)) / len(logs) ** 0.5, cells[0]._least_error)
            found[method] = Estimate(1.0, error).times(math.exp(logs.mean()))
    thermal = traces.thermal
    if thermal and thermal.kappa.value and traces._is_a_chain and Measure.SPECTRUM in found:
        found[Measure.KAPPA] = found[Measure.SPECTRUM].times(BOLTZMANN * thermal.temperature)
    return found


def _units_of(results: Results) -> tuple[Unit, int, float]:
    """Their kind, their number, and the degrees of freedom that they leave."""
    if isinstance(results, RunResults):
        return Unit.RUN, len(results.runs), results.verdict.samples or 0
    assert isinstance(results, TraceResults)
    filaments, resampling = results.per_filament, results.resampling
    sizes = np.array([each.frames * each.length for each in filaments])
    if len(results.per_cell) > 1:
        cells = np.unique([each.cell or "" for each in filaments], return_inverse=True)[1]
        return Unit.CELL, len(results.per_cell), _worth(add_up(sizes, cells)) - 1
    are_unlinked = resampling.unit is Independent.BLOCKS and results.about is not About.MEAN
    if len(filaments) > 1 and not are_unlinked:
        return Unit.FILAMENT, len(filaments), _worth(sizes) - 1
    if results.kind is not Origin.TRACED:
        return Unit.RUN, 1, resampling.count - 1
    is_by_likelihood = not resampling.unit or (results._is_a_chain and len(filaments) == 1)
    unit = Unit.FILM if results.frames > 1 else Unit.FILAMENT
    return unit, 1, MOST_FREEDOM if is_by_likelihood else resampling.count - 1


def _worth(sizes: Floats) -> float:
    """How many units of one size would give as precise a mean: (Σw)²/Σw²."""
    return float(sizes.sum() ** 2 / (sizes @ sizes))
