"""The tangent correlation of open filaments, and L_p from it with a free offset for the noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sffcy._analysis.correlation import default_stop, fit_weights
from sffcy._analysis.estimates import CorrelationLength, Estimate, Floats
from sffcy._analysis.traced.noise import Noise
from sffcy._analysis.traced.resampling import OwnLevels, jackknife
from sffcy._analysis.traced.results import TracedCorrelation
from sffcy._analysis.traced.spectrum import TOO_FEW
from sffcy._analysis.traced.sums import Pair

_FEWEST_DISTANCES = 3
_ROUNDING = 1e-20  # a decay that a straight line may show
_FEWEST_STRETCHES = 20  # as long as the fit's range, over all curves


class CorrelationFit(NamedTuple):
    correlation: TracedCorrelation
    length: CorrelationLength
    weights: Floats  # of the bins, in the fit
    unexplained: bool  # the offset is well above what noise at single points would give


def fit_pairs(
    samples: Floats,
    noises: Sequence[Noise],
    lengths: Floats,
    dimensions: int,
    fit_range: tuple[float, float] | None,
) -> CorrelationFit:
    """`samples` are the total of the pairs and its resamplings; `lengths` are the curves'."""
    seen = (samples[:, Pair.COUNT] > 0).all(axis=0)
    weights, samples = np.zeros(samples.shape[2]), samples[:, :, seen]
    means = samples / samples[:, Pair.COUNT, None]
    distance, loss = means[0, Pair.DISTANCE], means[:, Pair.LOSS]
    x, y = np.stack([_line(*each) for each in zip(samples, noises, strict=True)], axis=1)
    per_rate = (dimensions - 1) / 2  # L_p times the rate of decay
    by_stop = np.full((2, len(distance)), np.nan)

    def result(
        length: CorrelationLength, offset: Estimate, unexplained: bool = False
    ) -> CorrelationFit:
        curve = TracedCorrelation(
            distance, 1 - loss[0], jackknife(loss), by_stop[0], by_stop[1], offset
        )
        return CorrelationFit(curve, length, weights, unexplained)

    def no_fit(note: str) -> CorrelationFit:
        weights[:] = 0
        return result(CorrelationLength(convention=f"{dimensions}D", note=note), Estimate())

    if len(distance) < _FEWEST_DISTANCES:
        return no_fit(TOO_FEW)
    floor = noises[0].variance * means[0, Pair.NOISE].mean()
    start, stop = fit_range or (0.0, _stop(distance, y[0], floor, lengths))
    for last in range(_FEWEST_DISTANCES - 1, len(distance)):
        rates = _slopes(x, y, _weights(distance, start, distance[last]))
        if rates[0] > 0:
            by_stop[:, last] = per_rate / rates[0] * np.array([1, jackknife(rates) / rates[0]])

    weights[seen] = used = _weights(distance, start, stop)
    start, stop = max(start, distance[0]), min(stop, distance[-1])
    if np.count_nonzero(used) < _FEWEST_DISTANCES:
        return no_fit(f"the fit range holds fewer than {_FEWEST_DISTANCES} distances")
    if fit_range is None and lengths.sum() < _FEWEST_STRETCHES * stop:
        return no_fit(TOO_FEW)
    if not np.isfinite(y[:, used > 0]).all():
        return no_fit("the correlation is gone within the fit range")
    rates = _slopes(x, y, used)
    rate, error = rates[0], float(jackknife(rates))
    if not rate > np.fmax(2 * error, _ROUNDING / stop):
        return no_fit("the correlation does not fall by more than its error")
    fitted = used > 0
    measured = -np.log1p(-loss[:, fitted]) - rates[:, None] * means[:, Pair.DISTANCE, fitted]
    offsets = np.average(measured, axis=1, weights=used[fitted])
    length = CorrelationLength(
        per_rate / rate, per_rate * error / rate**2, (float(start), float(stop)), f"{dimensions}D"
    )
    rest = np.average((y - rates[:, None] * x)[:, fitted], axis=1, weights=used[fitted])
    unexplained = rest[0] > max(3 * jackknife(rest), 0.05 * (rate * stop + floor))
    return result(length, Estimate(offsets[0], float(jackknife(offsets))), bool(unexplained))


def own_levels(pairs: Floats, noise: Noise, weights: Floats, dimensions: int) -> OwnLevels:
    x, y = _line(pairs, noise)
    rates = _slopes(x, y, weights * (pairs[:, Pair.COUNT] > 0))
    total = pairs.sum(axis=0) @ weights
    floor = noise.variance * total[Pair.NOISE] / (total[Pair.DISTANCE] or 1)
    per_rate = 2 / (dimensions - 1)
    return OwnLevels(rates * per_rate, pairs[:, Pair.COUNT] @ weights, floor * per_rate)


def _line(pairs: Floats, noise: Noise) -> Floats:
    """Distance and −ln⟨cos⟩, less what the chords' own lengths are known to do to each."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.moveaxis(pairs / pairs[..., Pair.COUNT, None, :], -2, 0)
        x = mean[Pair.DISTANCE] - noise.smoothing * mean[Pair.SMOOTHING]
        return np.array([x, -np.log1p(-mean[Pair.LOSS]) - noise.variance * mean[Pair.NOISE]])


def _weights(distance: Floats, start: float, stop: float) -> Floats:
    # Counted from one step before the first distance, which then stands for a step like the rest.
    origin = 2 * distance[0] - distance[1]
    return fit_weights(distance - origin, start - origin, stop - origin)


def _slopes(x: Floats, y: Floats, weights: Floats) -> Floats:
    """Least squares with a free intercept, along the last axis."""
    used = np.broadcast_to(weights > 0, x.shape)
    x, y = np.where(used, x, 0), np.where(used, y, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        x = x - (weights * x).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
        slopes = (weights * x * y).sum(-1) / (weights * x * x).sum(-1)
    return np.where((used.sum(-1) >= _FEWEST_DISTANCES) & np.isfinite(slopes), slopes, np.nan)


def _stop(distance: Floats, decay: Floats, floor: float, lengths: Floats) -> float:
    """A run's rule, but far enough for three distances, and for the decay to match the noise."""
    typical = float(lengths @ lengths / lengths.sum())
    decay = np.nan_to_num(decay, nan=np.inf)
    stop = default_stop(distance, -np.expm1(-decay), typical)
    clear = np.flatnonzero(decay >= floor)
    above_noise = min(distance[clear[0]] if len(clear) else np.inf, typical / 2)
    return float(max(stop, above_noise, distance[_FEWEST_DISTANCES - 1]))
