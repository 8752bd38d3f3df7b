"""The ranges that several results all support, and each result fitted over those.

L_p, the kurtosis and the exponents depend on their ranges by far more than their errors, and
alone each result chooses its own. Runs and traces are treated alike here.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges, Results, geometry_of
from sffcy._analysis.runs.results import RunResults
from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import option
from sffcy._documents.numbers import range_text
from sffcy._documents.records import UNKNOWN, Deferred, Range
from sffcy._estimates.correlation import FEWEST_DISTANCES
from sffcy._estimates.curvature import Tails, no_curvature
from sffcy._estimates.lengths import (
    CorrelationLength,
    Remark,
    SpectrumLength,
    both_lengths,
    offset_of,
)
from sffcy._estimates.relaxation import fitted_between
from sffcy._shapes.geometry import fit_weights

SAME_SCALE = 0.2  # a scale is rounded to whole steps, and may miss by this much
_SAME_END = 1.02  # as ends are shown, and typed again, with three digits
_NARROWEST_Q, _NARROWEST_LAGS, _WIDEST_LAGS = 2, 4, 16  # the last over the first

_Fitted = TypeVar("_Fitted", bound=Results)


def ranges_of(results: Results) -> Ranges:
    """Those that it was fitted over."""
    fits, dynamics, curvature = results.persistence_length, results.dynamics, results.curvature
    return Ranges(
        fits.correlation.range,
        _in_q(results.spectrum.n, results.spectrum.q, fits.spectrum.modes),
        curvature.scale if curvature.count else None,
        _in_q(dynamics.n, dynamics.q, dynamics.modes) if dynamics else None,
        results.displacement.range if isinstance(results, RunResults) else None,
    )


def common_ranges(
    results: Sequence[Results], measured: Sequence[Results] = (), fixed: Sequence[Ranges] = ()
) -> Ranges:
    """All but the scale of the curvature, which is needed before a run is read.

    Where not all share a range, it is that of the most, and first of the `measured` among them.
    `fixed` are the ranges of further numbers, which cannot be fitted again.
    """
    supported = [*map(_supported, results), *fixed]
    weights = [len(supported) if any(a is b for b in measured) else 1 for a in results]
    weights += [1] * len(fixed)
    lags = _shared([each.displacement_lags for each in supported], weights, _NARROWEST_LAGS)
    return Ranges(
        fit_range=_common_distances(results, [each.fit_range for each in supported]),
        spectrum_q=_shared([each.spectrum_q for each in supported], weights, _NARROWEST_Q),
        relaxation_q=_shared([each.relaxation_q for each in supported], weights, _NARROWEST_Q),
        displacement_lags=lags and (max(lags[0], lags[1] / _WIDEST_LAGS), lags[1]),
    )


def fitted_over(
    ranges: Ranges,
    own: _Fitted,
    choices: Choices,
    fit: Callable[[Choices], _Fitted],
    new_scale: float | None = None,
) -> _Fitted:
    """`fit` gave `own` for these `choices`, which stand. What misses a range is left out.

    `new_scale` is for the curvature, if `fit` can measure that again.
    """
    supported, spectrum = _supported(own), own.spectrum
    chosen = replace(choices, curvature_scale=choices.curvature_scale or new_scale)
    if ranges.fit_range and supported.fit_range and _reaches(own, ranges.fit_range[1]):
        chosen = replace(chosen, fit_range=choices.fit_range or ranges.fit_range)
    if ranges.spectrum_q and _covers(supported.spectrum_q, ranges.spectrum_q):
        first, last = spectrum.n[nearest(spectrum.q, ranges.spectrum_q)].tolist()
        chosen = replace(chosen, modes=choices.modes or (first, last))
    found = own if chosen == choices else fit(chosen)

    fits, gaps = found.persistence_length, []
    by_modes, by_decay = fits.spectrum, fits.correlation
    if chosen.modes != choices.modes and by_modes.value:  # they lie within those that passed
        by_modes = replace(by_modes, follows_law=True, note=None)
    if ranges.fit_range and by_decay.range and not chosen.fit_range:
        by_decay = CorrelationLength(convention=by_decay.convention, note=Remark.APART)
        gaps.append(_gap("L_p from the correlation", ranges.fit_range, "µm"))
    if ranges.spectrum_q and by_modes.modes and not chosen.modes:
        by_modes = SpectrumLength(note=Remark.APART)
        gaps.append(_gap("L_p from the spectrum", ranges.spectrum_q, "/µm"))
    parts: dict[str, Any] = {"persistence_length": both_lengths(by_modes, by_decay)}
    scale, used = ranges.curvature_scale, ranges_of(found).curvature_scale
    if scale and used and not choices.curvature_scale and abs(used / scale - 1) > SAME_SCALE:
        parts["curvature"] = no_curvature(scale, Tails.APART)
        gaps.append(_gap("The curvature", (scale,), "µm"))
    if (dynamics := found.dynamics) and ranges.relaxation_q and supported.relaxation_q:
        if _covers(supported.relaxation_q, ranges.relaxation_q):
            is_pure = geometry_of(found).is_pure(dynamics.n)
            modes = dynamics.n[is_pure][nearest(dynamics.q[is_pure], ranges.relaxation_q)]
            parts["dynamics"] = fitted_between(dynamics, is_pure, *modes)
        else:
            parts["dynamics"] = replace(dynamics, exponent=UNKNOWN, modes=None)
        if not parts["dynamics"].modes:
            gaps.append(_gap("The exponent of τ", ranges.relaxation_q, "/µm"))
    if isinstance(found, RunResults):
        lags = ranges.displacement_lags
        if lags and supported.displacement_lags and not _covers(supported.displacement_lags, lags):
            unfitted: dict[str, Any] = {"exponent": UNKNOWN, "range": None, "persistent": None}
            parts["displacement"] = replace(found.displacement, **unfitted)
            gaps.append(_gap("The exponent of the displacement", lags, "s"))
        moving = {name: parts.pop(name) for name in ("dynamics", "curvature") if name in parts}
        if moving:
            parts["_motion"] = Deferred(replace(found._motion.get(), **moving))
    return replace(found, **parts, warnings=(*found.warnings, *gaps))  # type: ignore[type-var]


def unequal_choices(results: Sequence[Results], choices: Choices) -> Iterator[str]:
    """What a user chose stands, even if it means another range for each."""
    used = list(map(ranges_of, results))
    if choices.modes and _differ(each.spectrum_q for each in used):
        yield (
            f"{option('modes')}: these are other wave numbers on each length of filament, so the "
            "L_p of the spectra do not compare. Leave it out to fit one range of q."
        )
    if choices.fit_range and _differ(each.fit_range for each in used):
        yield (
            f"{option('fit_range')}: not all reach so far, so the L_p of the correlations do not "
            "compare. Leave it out to fit one range."
        )


def nearest(grid: Floats, ends: Range) -> Integers:
    """The places of the two ends."""
    return np.asarray(np.abs(np.log(grid / np.array(ends)[:, None])).argmin(axis=1))


def _gap(what: str, ends: Iterable[float], unit: str) -> str:
    return (
        f"{what} is left out, since these data do not support the common {range_text(ends, unit)}. "
        "Analyse them alone for a value over a range of their own."
    )


def _in_q(n: Integers, q: Floats, modes: tuple[int, int] | None) -> Range | None:
    if not modes:
        return None
    first, last = np.interp(modes, n, q).tolist()
    return first, last


def _supported(results: Results) -> Ranges:
    """A displacement is fitted over its longest lags, and could be over any."""
    used = ranges_of(results)
    if isinstance(results, RunResults) and (lags := used.displacement_lags):
        return replace(used, displacement_lags=(float(results.displacement.lag[0]), lags[1]))
    return used


def _covers(own: Range | None, common: Range) -> bool:
    return bool(own and own[0] <= common[0] * _SAME_END and own[1] * _SAME_END >= common[1])


def _differ(ranges: Iterable[Range | None]) -> bool:
    ends = [each[1] for each in ranges if each]
    return bool(ends) and max(ends) > (1 + SAME_SCALE) * min(ends)


def _shared(ranges: Sequence[Range | None], weights: Sequence[int], factor: float) -> Range | None:
    """The overlap of the most, if it spans that factor. With no such overlap, the widest alone."""
    known = np.array(
        [(*each, weight) for each, weight in zip(ranges, weights, strict=True) if each]
    )
    if len(known) < 2:
        return None
    first, last, weight = known.T

    def overlap(start: float) -> tuple[float, float, float, float]:
        end = min(start * factor / _SAME_END, last[first == start].max())
        inside = (first <= start) & (last >= end)
        if end < start * factor / _SAME_END:  # it is too narrow for any other
            inside &= (first == start) & (last == end)
        return weight[inside].sum(), last[inside].min() / start, start, last[inside].min()

    *_, start, stop = max(map(overlap, np.unique(first)))
    return float(start), float(stop)


def _common_distances(results: Sequence[Results], ranges: Sequence[Range | None]) -> Range | None:
    """The shortest of the fits, but far enough for coarse or noisy traces."""
    if len(known := [each for each in ranges if each]) < 2:
        return None
    start = _typed(max(first for first, _ in known), math.ceil)
    fitted = (each for each in results if each.persistence_length.correlation.range)
    least = max((_least_stop(each, start) for each in fitted), default=0)
    return start, max(_typed(min(last for _, last in known), round), _typed(least, math.ceil))


def _least_stop(results: Results, start: float) -> float:
    curve, (_, own_stop) = results.correlation, ranges_of(results).fit_range or (0, 0)
    distance, offset = curve.distance, offset_of(curve).value
    ahead = distance[fit_weights(distance, start, np.inf) > 0]
    if offset is None:
        return float(ahead[:1].max(initial=0))
    clear = distance[curve.value <= np.exp(-2 * offset)]  # the decay matches the noise
    beyond_a_tracer = min(2 * start, own_stop)
    enough = ahead[:FEWEST_DISTANCES].max(initial=beyond_a_tracer)
    return float(max(enough, clear.min(initial=own_stop)))


def _reaches(results: Results, stop: float) -> bool:
    """Beyond half a filament there are too few pairs of points."""
    _, own_stop = ranges_of(results).fit_range or (0, 0)
    half = min(results.correlation.distance[-1], geometry_of(results).length / 2)
    return bool(stop <= max(half, own_stop * _SAME_END))


def _typed(length: float, rounding: Callable[[float], int]) -> float:
    """With three digits, so that the range as it is shown gives the same numbers again."""
    if not length:
        return 0.0
    digits = 2 - math.floor(math.log10(length))
    return float(f"{rounding(round(length * 10.0**digits, 3))}e{-digits}")
