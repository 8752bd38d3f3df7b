"""A run's spectrum and tangent correlation, and the persistence length from each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.blocks import Blocks
from sffcy._analysis.runs.observables import angles_on
from sffcy._base.errors import InputError
from sffcy._base.wording import option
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
from sffcy._estimates.spectrum import cost_of_choosing, fit_spectrum, given_range
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Geometry, fit_weights

ENOUGH_SAMPLES = 25  # of 2τ each, so a run of 50 τ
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


def check_ranges(angles: Angles, choices: Choices) -> None:
    if choices.modes:
        given_range(angles.n, choices.modes)
    shortest, longest = angles.distance[[0, -1]]
    if choices.fit_range and not shortest <= choices.fit_range[1] <= longest * (1 + 1e-12):
        raise InputError(
            f"{option('fit_range')} must end between {shortest:g} µm, the spacing of the "
            f"angles, and {longest:g} µm, {angles.whole_extent}."
        )


def measure_lengths(sample: Sample, angles: Angles, interval: float, choices: Choices) -> Lengths:
    variance = sample.mean(sample["variance"])
    spectrum = _spectrum(sample, angles, interval, variance)
    correlation, by_decay = _correlation(sample, angles, choices.fit_range)
    if variance.value.max() > 0:
        by_modes = _from_spectrum(sample, angles.geometry, spectrum, variance, choices.modes)
    else:
        note = Remark.FLAT if sample.frames else Remark.NO_FRAMES
        by_modes, by_decay = SpectrumLength(note=note), CorrelationLength(note=note)
    return Lengths(both_lengths(by_modes, by_decay), spectrum, correlation)


def angles_for(theta: NDArray[Any], geometry: Geometry) -> Angles:
    return angles_on(geometry, theta.shape[1], max(theta.shape[1] // 4, 2))


def analyze_angles(theta: NDArray[Any], angles: Angles, choices: Choices) -> Lengths:
    """The same for bare angles of shape (frames, points), with times in frames and no burn-in."""
    check_ranges(angles, choices)
    blocks = Blocks(lambda: (angles.transform(theta[:1]), {}), 0, angles.reduce)
    for piece in np.array_split(theta, min(theta.size // 2**16 + 1, len(theta))):
        blocks.add(angles.transform(piece), {})
    return measure_lengths(Sample([blocks.table()]), angles, 1.0, choices)


def _spectrum(sample: Sample, angles: Angles, interval: float, variance: Mean) -> RunSpectrum:
    power = sample.amplitude_power(sample["amplitudes"], angles.phases)
    with np.errstate(all="ignore"):
        frames = angles.mixed(power) / angles.mixed(variance.value[angles.followed])
    frames = np.maximum(frames, 0.5)  # frames cannot show a mode that is faster than they are
    samples, error = sample.frames / (2 * frames), sample.error(variance.residuals)
    measured = (angles.n, angles.q, variance.value, error, frames * interval, samples)
    return RunSpectrum(*measured, angles.geometry.shape(angles.n), samples >= ENOUGH_SAMPLES)


def _from_spectrum(
    sample: Sample,
    geometry: Geometry,
    spectrum: Spectrum,
    variance: Mean,
    modes: tuple[int, int] | None,
) -> SpectrumLength:
    highest = _EXACT_MODES * geometry.knots if geometry.knots and not modes else np.inf
    usable = spectrum.n <= highest
    n, factor = spectrum.n[usable], (spectrum.q**2 / spectrum.shape)[usable]
    levels = variance.rows[:, usable] * factor
    error = spectrum.error[usable] * factor
    fit, chosen = fit_spectrum(n, levels, error, sample.scatter, geometry, modes)
    if modes or chosen is None or fit.error is None:
        return fit
    return replace(fit, error=fit.error * cost_of_choosing(n, levels, error, geometry, chosen))


def _correlation(
    sample: Sample, angles: Angles, fit_range: tuple[float, float] | None
) -> tuple[Correlation, CorrelationLength]:
    distance, (value, residuals) = angles.distance, sample.mean(sample["decorrelation"])
    kept = np.where(np.logical_and.accumulate(value < 1), value, np.nan)
    y = -np.log1p(-kept) + np.vstack([0 * kept, residuals / (1 - kept)])
    decay = Decay(distance, angles.geometry.separation(distance), y, sample.scatter)
    start, stop = fit_range or (0.0, default_stop(distance, value, angles.length))
    curve = Correlation(distance, 1 - value, sample.error(residuals), *decay.lengths_by_stop(start))
    rates = decay.rates(fit_weights(distance, start, stop))
    if not rates[0] > 0:
        return curve, CorrelationLength(note=Remark.REACHES_ZERO)
    if fit_range is None:
        rates[1:] += residuals @ rate_by_moving_stop(decay, value, stop, rates[0])
    return curve, decay.length(rates, (start, stop))
