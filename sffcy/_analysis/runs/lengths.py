"""A run's spectrum and tangent correlation, and the persistence length from each."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.blocks import Blocks
from sffcy._analysis.runs.lasting_bends import fluctuation
from sffcy._analysis.runs.mode_noise import ModeNoise, mode_noise
from sffcy._analysis.runs.observables import angles_on
from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._documents.records import Estimate
from sffcy._estimates.correlation import Decay, default_stop, rate_by_moving_stop
from sffcy._estimates.errors import Mean, Sample
from sffcy._estimates.lengths import (
    Correlation,
    CorrelationLength,
    PersistenceLength,
    Remark,
    Spectrum,
    SpectrumLength,
    both_lengths,
)
from sffcy._estimates.spectrum import SLOPE_TOLERANCE, fit_spectrum, given_range, with_moving_end
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Geometry, fit_weights

ENOUGH_SAMPLES = 25  # of 2τ each, so a run of 50 τ
FEW_SAMPLES = 5  # with fewer, a mode may not have filled, and its τ is a lower limit
_SURE_SPAN = 5  # last over first q; the ranges that chance makes are narrower
_TOO_STIFF = 2  # standard errors
_TYPED = 1 + 1e-5  # a limit is shown, and typed again, with six digits
_EXACT_MODES = 0.75  # of the number of knots: as far as w_n G(φ) holds


@dataclass(frozen=True)
class RunSpectrum(Spectrum):
    """`samples` are the independent ones after the burn-in: its time over 2τ."""

    converged: NDArray[np.bool_]  # whether those are enough


@dataclass(frozen=True)
class Lengths:
    persistence_length: PersistenceLength
    spectrum: RunSpectrum
    correlation: Correlation
    softness: Estimate  # the 1/L_p of a chain with the same variance of the angle


def check_ranges(angles: Angles, choices: Choices) -> None:
    if choices.modes:
        given_range(angles.n, choices.modes)
    shortest, longest = angles.distance[[0, -1]]
    if choices.fit_range and not shortest / _TYPED <= choices.fit_range[1] <= longest * _TYPED:
        raise InputError(
            f"{option('fit_range')} must end between {shortest:g} µm, the spacing of the "
            f"angles, and {longest:g} µm, {angles.whole_extent}."
        )


def measure_lengths(sample: Sample, angles: Angles, interval: float, choices: Choices) -> Lengths:
    variance = sample.mean(sample["variance"])
    spectrum, noise = _spectrum(sample, angles, interval, variance)
    correlation, by_decay = _correlation(sample, angles, noise, choices.fit_range)
    if variance.value.max() > 0:
        by_modes = _from_spectrum(sample, angles, spectrum, variance, noise, choices.modes)
        if angles.geometry.knots and by_modes.value and _unfilled(sample, spectrum).any():
            correlation, by_decay = _where_filled(correlation, by_decay, by_modes.value)
    else:
        note = Remark.FLAT if sample.frames else Remark.NO_FRAMES
        by_modes, by_decay = SpectrumLength(note=note), CorrelationLength(note=note)
    softness = _softness(sample, spectrum, variance, noise)
    return Lengths(both_lengths(by_modes, by_decay), spectrum, correlation, softness)


def _softness(sample: Sample, spectrum: Spectrum, variance: Mean, noise: ModeNoise) -> Estimate:
    total = variance.rows.sum(axis=1, keepdims=True) / np.sum(spectrum.shape / spectrum.q**2)
    error = noise.steadied(total[0, 0], sample.scatter(total)[0], noise.mixture.sum(axis=0))
    return Estimate(total[0, 0] or None, float(error))


def angles_for(theta: NDArray[Any], geometry: Geometry) -> Angles:
    return angles_on(geometry, theta.shape[1], max(theta.shape[1] // 4, 2))


def analyze_angles(theta: NDArray[Any], angles: Angles, choices: Choices) -> Lengths:
    """The same for bare angles of shape (frames, points), with times in frames and no burn-in."""
    check_ranges(angles, choices)
    blocks = Blocks(lambda: (angles.transform(theta[:1]), {}), 0, angles.reduce)
    for piece in np.array_split(theta, min(theta.size // 2**16 + 1, len(theta))):
        blocks.add(angles.transform(piece), {})
    return measure_lengths(Sample([blocks.table()]), angles, 1.0, choices)


def _spectrum(
    sample: Sample, angles: Angles, interval: float, variance: Mean
) -> tuple[RunSpectrum, ModeNoise]:
    power = sample.amplitude_power(sample["amplitudes"], angles.phases)
    with np.errstate(all="ignore"):
        frames = angles.mixed(power) / angles.mixed(
            fluctuation(sample, "variance")[angles.followed]
        )
        frames = np.maximum(frames, 0.5)  # frames cannot show a mode that is faster than they are
        noise = mode_noise(angles, variance.value, frames, sample.frames)
        error = sample.error(variance.residuals)
    error = noise.steadied(variance.value, error, noise.mixture)
    samples = sample.frames / (2 * frames)
    measured = (angles.n, angles.q, variance.value, error, frames * interval, samples)
    return RunSpectrum(*measured, angles.geometry.shape(angles.n), samples >= ENOUGH_SAMPLES), noise


def _from_spectrum(
    sample: Sample,
    angles: Angles,
    spectrum: Spectrum,
    variance: Mean,
    noise: ModeNoise,
    modes: tuple[int, int] | None,
) -> SpectrumLength:
    geometry = angles.geometry
    highest = _EXACT_MODES * geometry.knots if geometry.knots and not modes else np.inf
    usable = spectrum.n <= highest
    n, factor = spectrum.n[usable], (spectrum.q**2 / spectrum.shape)[usable]
    levels = variance.rows[:, usable] * factor
    error = spectrum.error[usable] * factor
    fitted = partial(fit_spectrum, n, levels, error, sample.scatter, geometry)
    thermal = None
    if geometry.knots and not modes:  # heat gives the law to all modes that have had time to fill
        slow = np.flatnonzero(_unfilled(sample, spectrum)[: len(n) // 2])
        thermal = int(n[slow.max(initial=-1) + 1]), int(n[-1])
    fit, chosen = fitted(modes or thermal)
    if thermal and fit.value and _falls_as_the_law(fit.exponent):
        fit, modes = replace(fit, follows_law=True, note=None), thermal
    elif thermal:  # its lattice of heights is frozen
        fit, chosen = fitted(None)
    if not modes and np.any(spectrum.samples < FEW_SAMPLES) and _may_be_chance(fit, geometry):
        return SpectrumLength(note=Remark.TOO_NOISY)
    if chosen is None or fit.value is None:
        return fit
    means = levels[:, chosen].mean(axis=1) if modes else with_moving_end(n, levels, error, chosen)
    weights = factor[chosen] @ noise.mixture[chosen]
    error = noise.steadied(means[0], sample.scatter(means[:, None])[0], weights)
    return replace(fit, error=float(error / means[0] ** 2))


def _unfilled(sample: Sample, spectrum: Spectrum) -> NDArray[np.bool_]:
    """Which modes may still be near the flat start. Even those have a sample in each replica."""
    return np.asarray(spectrum.samples < max(FEW_SAMPLES, 2 * sample.replicas))


def _where_filled(
    curve: Correlation, fit: CorrelationLength, length: float
) -> tuple[Correlation, CorrelationLength]:
    """Without the fits that miss a thermal filament's long waves, and so exceed its `length`."""
    values, errors = curve.persistence_length, curve.persistence_length_error
    kept = np.where(values > length * (1 + _TOO_STIFF * errors / values), np.nan, 1)
    curve = replace(curve, persistence_length=kept * values, persistence_length_error=kept * errors)
    if (fit.value or 0) > length * (1 + _TOO_STIFF * (fit.relative_error or np.inf)):
        return curve, CorrelationLength(note=Remark.TOO_FEW)
    return curve, fit


def _may_be_chance(fit: SpectrumLength, geometry: Geometry) -> bool:
    """A young run's long waves stray far. No range is then found, or a narrow one beyond them."""
    if fit.modes is None:
        return fit.note is Remark.NO_RANGE
    first, last = fit.modes
    return first > geometry.lowest_mode and last < _SURE_SPAN * first


def _falls_as_the_law(exponent: Estimate) -> bool:
    return abs((exponent.value or -2) + 2) <= SLOPE_TOLERANCE + 3 * (exponent.error or 0)


def _correlation(
    sample: Sample, angles: Angles, noise: ModeNoise, fit_range: tuple[float, float] | None
) -> tuple[Correlation, CorrelationLength]:
    distance, (value, residuals) = angles.distance, sample.mean(sample["decorrelation"])
    kept = np.where(np.logical_and.accumulate(value < 1), value, np.nan)
    y = -np.log1p(-kept) + np.vstack([0 * kept, residuals / (1 - kept)])
    decay = Decay(distance, angles.geometry.separation(distance), y, sample.scatter)
    start, stop = fit_range or (0.0, default_stop(distance, value, angles.length))
    # A mode adds to the decorrelation in proportion to 1 − cos qΔ, and so to the fitted rate.
    turns = 1 - np.cos(np.outer(distance, angles.q[angles.followed]))

    def in_rate(stops: float | Floats) -> Floats:
        return np.asarray(fit_weights(distance, start, stops) * decay.x @ turns)

    by_stop, error = decay.lengths_by_stop(start)
    curve = Correlation(
        distance,
        1 - value,
        noise.steadied(value, sample.error(residuals), turns),
        by_stop,
        noise.steadied(by_stop, error, in_rate(distance)),
    )
    rates = decay.rates(fit_weights(distance, start, stop))
    if not rates[0] > 0:
        return curve, CorrelationLength(note=Remark.REACHES_ZERO)
    if fit_range is None:
        rates[1:] += residuals @ rate_by_moving_stop(decay, value, stop, rates[0])
    fit = decay.length(rates, (start, stop))
    if fit.value and fit.error:
        fit = replace(fit, error=float(noise.steadied(fit.value, fit.error, in_rate(stop))))
    return curve, fit
