"""The tangent correlation of open filaments, and L_p from it with a free offset for the noise."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._documents.records import Estimate
from sffcy._estimates.correlation import FEWEST_DISTANCES, Decay, default_stop
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import OwnLevels
from sffcy._estimates.lengths import CorrelationLength, Remark, TracedCorrelation
from sffcy._shapes.geometry import fit_weights
from sffcy._shapes.polygon_sums import Pair
from sffcy._shapes.tracer import Noise

_ROUNDING = 1e-20  # a decay that a straight line may show
_FEWEST_STRETCHES = 20  # as long as the fit's range, over all curves


class CorrelationFit(NamedTuple):
    correlation: TracedCorrelation
    length: CorrelationLength
    weights: Floats  # of the bins, in the fit
    unexplained: bool = False  # the offset is well above what noise at single points would give


def fit_pairs(
    samples: Floats,
    noises: Sequence[Noise],
    lengths: Floats,
    dimensions: int,
    fit_range: tuple[float, float] | None,
) -> CorrelationFit:
    """`samples` are the total of the pairs and its resamplings; `lengths` are the curves'.

    −ln⟨cos⟩ = (d − 1)Δ/2L_p + offset, in d dimensions. Noise σ on chords h gives an offset of 2(d −
    1)σ²/h². See docs/methods.md, "The tangent correlation of traces".
    """
    seen = (samples[:, Pair.COUNT] > 0).all(axis=0)
    weights, samples = np.zeros(samples.shape[2]), samples[:, :, seen]
    means = samples / samples[:, Pair.COUNT, None]
    distance, decorrelation = means[0, Pair.DISTANCE], means[:, Pair.DECORRELATION]
    x, y = np.stack([_line(*each) for each in zip(samples, noises, strict=True)], axis=1)
    decay = Decay(distance, x, y, jackknife, dimensions, has_offset=True)
    curve = TracedCorrelation(
        distance,
        1 - decorrelation[0],
        jackknife(decorrelation),
        *np.full((2, len(distance)), np.nan),
    )

    def no_fit(note: Remark) -> CorrelationFit:
        return CorrelationFit(
            curve, CorrelationLength(convention=f"{dimensions}D", note=note), 0 * weights
        )

    if len(distance) < FEWEST_DISTANCES:
        return no_fit(Remark.TOO_FEW)
    floor = noises[0].variance * means[0, Pair.NOISE].mean()
    start, stop = fit_range or (0.0, _stop(distance, y[0], floor, lengths))
    curve.persistence_length[:], curve.persistence_length_error[:] = decay.lengths_by_stop(start)
    weights[seen] = used = fit_weights(distance, start, stop)
    start, stop = max(start, distance[0]), min(stop, distance[-1])
    if np.count_nonzero(used) < FEWEST_DISTANCES:
        return no_fit(Remark.FEW_DISTANCES)
    if fit_range is None and lengths.sum() < _FEWEST_STRETCHES * stop:
        return no_fit(Remark.TOO_FEW)
    if not np.isfinite(y[:, used > 0]).all():
        return no_fit(Remark.GONE)
    rates = decay.rates(used)
    if not rates[0] > np.fmax(2 * jackknife(rates), _ROUNDING / stop):
        return no_fit(Remark.NO_DECAY)
    fitted, separation = used > 0, means[:, Pair.DISTANCE] - means[:, Pair.FIXED]
    measured = -np.log1p(-decorrelation[:, fitted]) - rates[:, None] * separation[:, fitted]
    offsets = np.average(measured, axis=1, weights=used[fitted])
    length = decay.length(rates, (float(start), float(stop)))
    rest = np.average((y - rates[:, None] * x)[:, fitted], axis=1, weights=used[fitted])
    unexplained = rest[0] > max(3 * jackknife(rest), 0.05 * (rates[0] * stop + floor))
    curve = replace(curve, offset=Estimate(offsets[0], float(jackknife(offsets))))
    return CorrelationFit(curve, length, weights, bool(unexplained))


def own_levels(pairs: Floats, noise: Noise, weights: Floats, dimensions: int) -> OwnLevels:
    x, y = _line(pairs, noise)
    rates = Decay(x[0], x, y, has_offset=True).rates(weights)
    total = pairs.sum(axis=0) @ weights
    floor = noise.variance * total[Pair.NOISE] / (total[Pair.DISTANCE] or 1)
    per_rate = 2 / (dimensions - 1)
    return OwnLevels(rates * per_rate, pairs[:, Pair.COUNT] @ weights, floor * per_rate)


def _line(pairs: Floats, noise: Noise) -> Floats:
    """Distance and −ln⟨cos⟩, less what the chords' own lengths are known to do to each."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.moveaxis(pairs / pairs[..., Pair.COUNT, None, :], -2, 0)
        x = mean[Pair.DISTANCE] - mean[Pair.FIXED] - noise.smoothing * mean[Pair.SMOOTHING]
        return np.array(
            [x, -np.log1p(-mean[Pair.DECORRELATION]) - noise.variance * mean[Pair.NOISE]]
        )


def _stop(distance: Floats, decay: Floats, floor: float, lengths: Floats) -> float:
    """A run's rule, but far enough for three distances, and for the decay to match the noise."""
    typical = float(lengths @ lengths / lengths.sum())
    decay = np.nan_to_num(decay, nan=np.inf)
    stop = default_stop(distance, -np.expm1(-decay), typical)
    clear = np.flatnonzero(decay >= floor)
    above_noise = min(distance[clear[0]] if len(clear) else np.inf, typical / 2)
    return float(max(stop, above_noise, distance[FEWEST_DISTANCES - 1]))
