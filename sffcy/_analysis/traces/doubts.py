"""What speaks against the L_p of a set of traces, in words for the user."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sffcy._analysis.thermal import remedy
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats
from sffcy._base.wording import Grave, counted, option
from sffcy._estimates.films.resampling import FEWEST_GROUPS
from sffcy._estimates.films.selection import Selection
from sffcy._estimates.films.sums import PolygonSums
from sffcy._estimates.lengths import PersistenceLength, Remark
from sffcy._estimates.measurement.effects import Wave
from sffcy._estimates.measurement.model import Parameter
from sffcy._estimates.series import FEWEST_SAMPLES
from sffcy._shapes.film import FilmSet
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon
from sffcy._shapes.tracer import STEPS_PER_NOISE
from sffcy._traces.options import About, TraceOptions

_LEFT_OUT = 0.2  # of the curves
_KINK, _KINKED = 6, 0.15  # a turn in robust deviations, and the share of all bending in such turns
_STUCK = 200  # L_p of the fluctuation, over that of the mean shapes
_LONG_WAVES = 12
_DISAGREEING = 1.2


def doubts(
    films: FilmSet,
    selection: Selection,
    results: TraceResults,
    sums: PolygonSums,
    options: TraceOptions,
) -> Iterator[str]:
    yield from resampling_doubts(sums)
    measurement = sums.measurement
    if measurement.refusal and (advice := remedy(measurement, options)):
        yield f"There is no L_p: {measurement.lack}. {advice}"
    if measurement.holds and Parameter.FRICTION in measurement.fit.free:
        yield (
            f"No mode relaxes in under {measurement.window(Parameter.FRICTION).value:.2g} frames. "
            "Friction within the filament does that, and leaves L_p right. So does a tracer that "
            "lags behind it, and makes L_p too large: trace each frame afresh to tell."
        )
    unknown = [option(x) for x in ("exposure", "smoothing") if getattr(options, x) is None]
    if measurement.is_far_from_heat and results.thermal and unknown:
        yield (
            "The film is too far from thermal to show its blur or its tracer's smoothing, so none "
            f"is allowed for, and L_p may be too large. Give {' and '.join(unknown)}; 0 says none."
        )
    unused = [option(x) for x in ("kappa", "temperature") if getattr(options, x) is not None]
    if unused and not (results.thermal or results.excess):
        yield (
            f"{' and '.join(unused)} had no effect: the test of heat needs a film of open "
            "filaments, about their mean shapes. If heat alone bent these, κ is k_BT L_p."
        )
    traces, fits, spacing = selection.traces, results.persistence_length, results.spacing or 0.0
    if (lost := len(traces.curves) - results.curves) > _LEFT_OUT * len(traces.curves):
        yield f"{lost:,} of {len(traces.curves):,} curves were left out. --plots shows which."
    frames = results.curves / len(results.per_filament)
    if films.about is About.MEAN and frames < FEWEST_SAMPLES and not measurement.holds:
        yield (
            f"With {frames:.2g} frames of a filament it cannot be told whether its shape had time "
            "to change. If it had not, L_p is too large. --about straight takes no mean shape."
        )
    if _is_stuck(fits, results.mean_shape_persistence_length):
        yield (
            "The shapes hardly change from frame to frame. If the filaments are stuck, their "
            "stiffness shows only in the L_p of the mean shapes, or with --about straight."
        )
    if STEPS_PER_NOISE / 2 * (results.noise.value or 0) > max(spacing, measurement.reach):
        yield Grave(
            "The tracing noise rivals the steps between points, and the filaments are "
            "too short to thin out further. Do not rely on L_p."
        )
    length = fits.spectrum.value or fits.correlation.value
    if spacing > length / 2 if length else _mean_turn(selection.polygons) > 1:
        yield Grave(
            "The points are over half of L_p apart, too far to follow the bends. Trace finer, and "
            "check with --plots that the points are in order."
        )
    causes = [*_interpolated(results, sums), *_kinked(selection.polygons)]
    yield from causes or _unlike_a_chain(fits)
    if not (causes or films.is_filmed) and _are_mixed(sums.waves[:, :, :_LONG_WAVES]):
        yield (
            "The curves differ in stiffness by more than chance. L_p is their harmonic mean, in "
            "which the floppiest weigh most. --plots and --csv give each filament's own."
        )


def resampling_doubts(sums: PolygonSums) -> Iterator[str]:
    measurement = sums.measurement
    if sums.groups.unit is None and not measurement.holds:
        yield f"Errors need at least {FEWEST_GROUPS} filaments, frames or pieces that can be used."
    if sums.groups.too_short and not (measurement.holds and measurement.bends.is_film):
        yield (
            "The longest bends change too slowly for this record, so the errors may be too small. "
            "Use a longer record, or more filaments."
        )


def _is_stuck(moving: PersistenceLength, means: PersistenceLength | None) -> bool:
    lasting = means and (means.spectrum.value or means.correlation.value)
    changing = moving.spectrum.value or moving.correlation.value or math.inf
    return bool(lasting and changing > _STUCK * lasting)


def _are_mixed(waves: Floats) -> bool:
    """The power of a worm-like chain's modes has a known scatter, that of χ²."""
    count, total = waves[:, Wave.COUNT], waves.sum(axis=(0, 2))
    level = max(total[Wave.POWER] - total[Wave.FLOOR], 0) / (total[Wave.SHAPE] + 1e-300)
    expected = level * waves[:, Wave.SHAPE] + waves[:, Wave.FLOOR]
    power = (count * waves[:, Wave.POWER] / (expected + 1e-300)).sum(axis=1)
    usual = count.sum(axis=1) * power.sum() / max(count.sum(), 1) + 1e-300
    scatter = np.mean(count.sum(axis=1) / 2 * (power / usual - 1) ** 2)
    return bool(power.any() and scatter > 3 + 15 / len(waves))


def _interpolated(results: TraceResults, sums: PolygonSums) -> Iterator[str]:
    """A spline through a few clicks is no smoothing of a chain: it passes through each of them."""
    window = sums.measurement.smooth_below
    if window and not (sums.measurement.holds or results.thermal):
        spacing = min(window, np.quantile(sums.lengths, 0.25) / (FEWEST_POINTS + 0.5))
        yield (
            f"The curves are smooth below about {window:.2g} µm, and not as a tracer's smoothing "
            "would make them. If their points are interpolated, as by a spline, give the clicked "
            f"ones, or {option('spacing', float(f'{spacing:.2g}'))}. If they are measured, L_p "
            "depends on the scale of the fit."
        )


def _kinked(polygons: Sequence[Polygon]) -> Iterator[str]:
    kinks, share = _kinks(polygons)
    if share > _KINKED:
        yield (
            f"Sharp turns at {counted(kinks, 'point')} make {share:.0%} of all bending, and lower "
            "L_p. Check with --plots whether they are kinks, stray points, or joins."
        )


def _mean_turn(polygons: Sequence[Polygon]) -> float:
    return float(np.concatenate([np.abs(np.diff(each.angles)) for each in polygons]).mean())


def _kinks(polygons: Sequence[Polygon]) -> tuple[int, float]:
    """How many turns lie far beyond the others of their curve, and their share in the bending."""
    count, kinked, total = 0, 0.0, 0.0
    turns = [np.abs(np.diff(each.angles)) for each in polygons]
    usual = np.median(np.concatenate(turns))
    for each in turns:
        sharp = each > max(_KINK * 1.4826 * max(np.median(each), usual), 0.3)
        bending = 1 - np.cos(each)
        count += sharp.sum()
        kinked += bending[sharp].sum()
        total += bending.sum()
    return int(count), kinked / total if total else 0.0


def _unlike_a_chain(fits: PersistenceLength) -> Iterator[str]:
    """A net for whatever has no test of its own: a worm-like chain has one L_p by either method."""
    by_modes, by_decay = fits.spectrum, fits.correlation
    advice = (
        "so these are not worm-like chains, and L_p depends on the range of the fit. Lasting "
        "bends and motors do that. Compare --fit-range, and see --plots."
    )
    if by_modes.note is Remark.NO_RANGE and by_decay.value:
        yield f"No modes follow q⁻², {advice}"
    elif by_modes.value and by_decay.value and by_modes.error and by_decay.error:
        apart = abs(math.log(by_modes.value / by_decay.value))
        error = max(by_modes.error / by_modes.value, by_decay.error / by_decay.value)
        if apart > max(3 * error, math.log(_DISAGREEING)):
            yield f"The two values of L_p disagree beyond their errors, {advice}"
