"""The tangent correlation of open filaments, and L_p from it with a free offset for the noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.correlation import FEWEST_DISTANCES, Decay, default_stop
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import OwnLevels
from sffcy._estimates.lengths import CorrelationLength, Remark, TracedCorrelation
from sffcy._estimates.measurement.effects import Effects, Lag
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._shapes.geometry import fit_weights

_ROUNDING = 1e-20  # a decay that a straight line may show
_CLEAR = 2.5  # errors, by which the correlation must fall
_FURTHEST = 0.7  # of a filament's length
_FEWEST_STRETCHES = 20  # as long as the fit's range, over all curves


class CorrelationFit(NamedTuple):
    correlation: TracedCorrelation
    length: CorrelationLength
    weights: Floats  # of the bins, in the fit
    if_alike: Estimate = UNKNOWN  # L_p with the error that it would have if no filaments differed


def fit_pairs(
    samples: Floats,
    apart: Floats,
    measurement: Measurement,
    of_the_model: Effects | None,
    lengths: Floats,
    dimensions: int,
    fit_range: tuple[float, float] | None,
) -> CorrelationFit:
    """`samples` are the total of the `Lag` sums and its resamplings; `lengths` are the curves'.

    −ln⟨cos⟩ = (d − 1)Δ/2L_p + offset, in d dimensions. Noise σ on chords h gives an offset of 2(d −
    1)σ²/h². See docs/methods.md, "The two lengths". Blocks of a film may be too
    few or too short for an error, so it is at least that `of_the_model`, and that of `apart`,
    which are the same resamplings of too few cells.
    """
    seen = (samples[:, Lag.COUNT] > 0).all(axis=0)
    weights, samples = np.zeros(samples.shape[2]), samples[:, :, seen]
    means = samples / samples[:, Lag.COUNT, None]
    distance, decorrelation = means[0, Lag.DISTANCE], means[:, Lag.DECORRELATION]
    (x, y), (x_apart, y_apart) = _line(samples), _line(apart[:, :, seen])
    decay = Decay(distance, x, y, jackknife, dimensions, has_offset=True)
    curve = TracedCorrelation(
        distance,
        1 - decorrelation[0],
        jackknife(decorrelation),
        np.full(len(distance), np.nan),
        np.full(len(distance), np.nan),
        hidden=means[0, Lag.HIDDEN],
    )

    def no_fit(note: Remark) -> CorrelationFit:
        return CorrelationFit(
            curve, CorrelationLength(convention=f"{dimensions}D", note=note), 0 * weights
        )

    def rates_with_errors(used: Floats) -> tuple[Floats, Floats, Floats]:
        """The last are those within the filaments."""
        rates = decay.rates(used)
        within = jackknife(rates)
        if of_the_model:
            by_model = of_the_model.rate_errors(
                lambda rows: replace(decay, x=x[0], y=rows[:, seen]).rates(used)
            )
            within = np.fmax(within, by_model)
        between = jackknife(replace(decay, x=x_apart, y=y_apart).rates(used))
        least = np.fmax(between, measurement.least_error * np.abs(rates[0]))
        return rates[0], np.maximum(within, least), within

    if len(distance) < FEWEST_DISTANCES:
        return no_fit(Remark.TOO_FEW)
    if measurement.refusal:
        return no_fit(measurement.refusal)
    # Noise is fitted to the long waves alone where the tracer has smoothed, and may be far off.
    reach, floor = measurement.reach, min(means[0, Lag.NOISE].mean(), 2 * decorrelation[0, 0])
    start, stop = fit_range or (reach, _stop(distance, y[0], floor, lengths, reach))
    rates, errors, _ = rates_with_errors(fit_weights(distance, start, distance))
    curve.persistence_length[:] = decay.lengths(rates)
    curve.persistence_length_error[:] = curve.persistence_length * errors / rates
    weights[seen] = used = fit_weights(distance, start, stop)
    start, stop = max(start, distance[0]), min(stop, distance[-1])
    if np.count_nonzero(used) < FEWEST_DISTANCES:
        return no_fit(Remark.FEW_DISTANCES if fit_range else Remark.SMOOTHED)
    (rate,), (error,), (within,) = rates_with_errors(used[None])
    if not np.isfinite(y[:, used > 0]).all():
        return no_fit(Remark.GONE)
    if fit_range is None and (lengths.sum() < _FEWEST_STRETCHES * stop or np.isnan(error)):
        return no_fit(Remark.TOO_FEW)
    if not rate > np.fmax(_CLEAR * within, _ROUNDING / stop):
        is_restored = 4 * np.ptp(curve.hidden[used > 0]) > np.ptp(y[0, used > 0]) > 0
        is_slow = is_restored and measurement.is_far_from_heat
        return no_fit(Remark.SLOW_BENDS if is_slow else Remark.NO_DECAY)
    fitted, separation = used > 0, means[:, Lag.DISTANCE] - means[:, Lag.FIXED]
    measured = (y + means[:, Lag.NOISE] - decay.rates(used)[:, None] * separation)[:, fitted]
    offsets = np.average(measured, axis=1, weights=used[fitted])
    value = float(decay.lengths(rate))
    ends = float(start), float(stop)
    length = CorrelationLength(value, value * error / rate, ends, f"{dimensions}D")
    curve = replace(curve, offset=Estimate(offsets[0], float(jackknife(offsets))))
    return CorrelationFit(curve, length, weights, Estimate(value, value * within / rate))


def own_levels(lags: Floats, weights: Floats, dimensions: int) -> OwnLevels:
    x, y = _line(lags)
    rates = Decay(x[0], x, y, has_offset=True).rates(weights)
    total = lags.sum(axis=0) @ weights
    floor = total[Lag.NOISE] / (total[Lag.DISTANCE] or 1)
    per_rate = 2 / (dimensions - 1)
    return OwnLevels(rates * per_rate, lags[:, Lag.COUNT] @ weights, floor * per_rate)


def _line(lags: Floats) -> Floats:
    """Distance and −ln⟨cos⟩, less what the measurement is known to do to each."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.moveaxis(lags / lags[..., Lag.COUNT, None, :], -2, 0)
        y = -np.log1p(-mean[Lag.DECORRELATION]) - mean[Lag.NOISE] + mean[Lag.HIDDEN]
        return np.array([mean[Lag.SEPARATION], y])


def _stop(distance: Floats, decay: Floats, floor: float, lengths: Floats, start: float) -> float:
    """A run's rule, but far enough for three distances, and for the decay to match the noise."""
    typical = float(lengths @ lengths / lengths.sum())
    decay = np.nan_to_num(decay, nan=np.inf)
    stop = default_stop(distance, -np.expm1(-decay), typical)
    clear = np.flatnonzero(decay >= floor)
    above_noise = min(distance[clear[0]] if len(clear) else np.inf, typical / 2)
    enough = distance[np.searchsorted(distance, start) :][:FEWEST_DISTANCES].max(initial=0)
    return float(max(stop, above_noise, enough, min(2 * start, _FURTHEST * typical)))
