"""A ring's spectrum and tangent correlation, and the persistence length from each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.blocks import Blocks
from sffcy._analysis.choices import Choices
from sffcy._analysis.correlation import fit_decay, fit_weights, on_a_ring
from sffcy._analysis.estimates import (
    Correlation,
    CorrelationLength,
    Floats,
    PersistenceLength,
    SpectrumLength,
)
from sffcy._analysis.results import History, RingSpectrum
from sffcy._analysis.ring import LOWEST_MODE, Ring, closure, lattice_factor
from sffcy._analysis.sample import Mean, Sample
from sffcy._analysis.spectrum import find_range, fit_spectrum, given_range
from sffcy._engine.records import Arrays
from sffcy._errors import InputError

ENOUGH_SAMPLES = 25  # of 2τ each, so a run of 50 τ
FLAT = "the filament is flat"
NO_FRAMES = "there are no frames after the burn-in"
_EXACT_MODES = 0.75  # of the number of sites: as far as w_n G(φ) holds
_REDRAWS = 48
_GROUPS = 24
_HISTORY_POINTS = 200


@dataclass(frozen=True)
class Lengths:
    persistence_length: PersistenceLength
    spectrum: RingSpectrum
    correlation: Correlation


def check_ranges(ring: Ring, choices: Choices) -> None:
    if choices.modes:
        given_range(ring.n, choices.modes)
    if choices.fit_range and not ring.distance[0] <= choices.fit_range[1] <= ring.length / 2:
        raise InputError(
            f"The fit range must end between {ring.distance[0]:g} µm, the spacing of the angles, "
            f"and {ring.length / 2:g} µm, half the ring; not at {choices.fit_range[1]:g} µm."
        )


def measure_lengths(
    sample: Sample, ring: Ring, interval: float, choices: Choices, lattice: int | None = None
) -> Lengths:
    """`lattice` is the number of thermal linkers, if those are what holds the ring."""
    variance, loss = sample.mean(sample["variance"]), sample.mean(sample["loss"])
    spectrum = _spectrum(sample, ring, interval, variance, lattice)
    if variance.value.max() > 0:
        highest = _EXACT_MODES * lattice if lattice and not choices.modes else np.inf
        by_modes = _from_spectrum(sample, spectrum, variance, choices.modes, highest)
        by_decay = _from_correlation(sample, ring, loss, choices.fit_range)
    else:
        note = FLAT if sample.frames else NO_FRAMES
        by_modes, by_decay = SpectrumLength(note=note), CorrelationLength(note=note)
    start = choices.fit_range[0] if choices.fit_range else 0
    return Lengths(
        PersistenceLength(by_modes, by_decay, by_decay.times(2)),
        spectrum,
        _correlation(sample, ring, loss, start),
    )


def analyze_ring_angles(
    theta: NDArray[Any], length: float, interval: float, choices: Choices | None = None
) -> Lengths:
    """The same for bare angles of shape (frames, points), with no burn-in left out."""
    ring, choices = Ring(length, theta.shape[1], max(theta.shape[1] // 4, 2)), choices or Choices()
    check_ranges(ring, choices)
    blocks = Blocks(ring.transform(theta[:1]), {}, 0, ring.reduce)
    for piece in np.array_split(theta, min(theta.size // 2**16 + 1, len(theta))):
        blocks.add(ring.transform(piece), {})
    return measure_lengths(Sample([blocks.table()]), ring, interval, choices)


def history(
    table: Arrays, skipped: int, ring: Ring, interval: float, lengths: Lengths, frames: float
) -> History:
    """Each point leaves out the burn-in, or the first half of the run so far if that is less.

    Errors are the final ones, which came from `frames` frames, scaled to each point's frames.
    """
    blocks = len(table["frames"])
    ends = np.unique(np.linspace(1, blocks, min(blocks, _HISTORY_POINTS)).round().astype(int))
    starts = np.where((ends > skipped) & (skipped > blocks // 2), skipped, ends // 2)
    starts = np.minimum(starts, skipped)

    def between(name: str) -> Floats:
        running = np.cumsum(np.r_[np.zeros((1, table[name].shape[1])), table[name]], axis=0)
        return np.asarray(running[ends] - running[starts])

    count = between("frames")
    spectrum, fits = lengths.spectrum, lengths.persistence_length
    by_modes = by_decay = np.full(len(ends), np.nan)
    with np.errstate(all="ignore"):
        if fits.spectrum.modes:
            chosen = given_range(spectrum.n, fits.spectrum.modes)
            level = between("variance") / count * spectrum.q**2 / spectrum.shape
            by_modes = _inverse(level[:, chosen].mean(axis=1))
        if fits.correlation.range:
            weights = _line_weights(ring, *fits.correlation.range)
            used = weights > 0
            by_decay = _inverse(-2 * np.log1p(-between("loss")[:, used] / count) @ weights[used])
    growth = np.sqrt(frames / count[:, 0])
    return History(
        (np.cumsum(table["frames"])[ends - 1] - 1) * interval,
        by_modes,
        by_modes * growth * (fits.spectrum.relative_error or np.nan),
        by_decay,
        by_decay * growth * (fits.correlation.relative_error or np.nan),
    )


def _spectrum(
    sample: Sample, ring: Ring, interval: float, variance: Mean, lattice: int | None
) -> RingSpectrum:
    with np.errstate(all="ignore"):
        frames = ring.mixed(sample.amplitude_power()) / ring.mixed(variance.value[ring.even])
    frames = np.maximum(frames, 0.5)  # frames cannot show a mode that is faster than they are
    samples = sample.frames / (2 * frames)
    shape = closure(ring.n) * (lattice_factor(np.pi * ring.n / lattice) if lattice else 1)
    error = sample.error(variance.residuals)
    enough = samples >= ENOUGH_SAMPLES
    return RingSpectrum(
        ring.n, ring.q, variance.value, error, frames * interval, samples, enough, shape
    )


def _from_spectrum(
    sample: Sample,
    spectrum: RingSpectrum,
    variance: Mean,
    modes: tuple[int, int] | None,
    highest: float,
) -> SpectrumLength:
    usable = spectrum.n <= highest
    n, factor = spectrum.n[usable], spectrum.q[usable] ** 2 / spectrum.shape[usable]
    level, error = variance.value[usable] * factor, spectrum.error[usable] * factor
    fit, chosen = fit_spectrum(n, level, error, modes, LOWEST_MODE)
    if chosen is None or fit.value is None:
        return fit
    residuals = variance.residuals[:, usable] * factor
    relative = sample.error(residuals[:, chosen].mean(axis=1, keepdims=True))[0] * fit.value
    if modes is None:
        relative *= _cost_of_choosing(n, level, error, residuals, chosen)
    return replace(fit, error=relative * fit.value)


def _cost_of_choosing(
    n: NDArray[Any], level: Floats, error: Floats, residuals: Floats, chosen: slice
) -> float:
    """How much more L_p scatters because the same noisy data also choose its modes.

    Spectra are redrawn with the measured errors and correlations, and fitted in both ways.
    """
    groups = np.array([part.sum(axis=0) for part in np.array_split(residuals, _GROUPS)])
    draws = np.random.default_rng(0).standard_normal((_REDRAWS // 2, _GROUPS)) @ groups
    with np.errstate(all="ignore"):
        noise = np.nan_to_num(draws / np.linalg.norm(groups, axis=0) * error / level)
    means = [
        (level[found] @ change[found] / len(n[found]), (level * change)[chosen].mean())
        for change in np.exp(np.r_[noise, -noise])
        if (found := find_range(n, level * change, error * change, LOWEST_MODE))
    ]
    if len(means) < _REDRAWS // 8:
        return 1.0
    free, fixed = np.log(means).std(axis=0)
    return float(max(free / fixed, 1)) if fixed > 0 else 1.0


def _from_correlation(
    sample: Sample, ring: Ring, loss: Mean, fit_range: tuple[float, float] | None
) -> CorrelationLength:
    decay = fit_decay(ring.distance, loss.value, ring.length, ring=True, fit_range=fit_range)
    if decay is None:
        return CorrelationLength(note="the correlation reaches zero within the fit range")
    error = sample.error(loss.residuals @ decay.gradient[:, None])[0]
    return CorrelationLength(1 / (2 * decay.rate), error / (2 * decay.rate**2), decay.range)


def _correlation(sample: Sample, ring: Ring, loss: Mean, start: float) -> Correlation:
    positive = np.logical_and.accumulate(loss.value < 1)
    kept = np.where(positive, loss.value, 0)
    weights = _line_weights(ring, start, ring.distance)
    length = _inverse(np.where(positive, -2 * weights @ np.log1p(-kept), np.nan))
    error = 2 * length**2 * sample.error(loss.residuals / (1 - kept) @ weights.T)
    return Correlation(ring.distance, 1 - loss.value, sample.error(loss.residuals), length, error)


def _line_weights(ring: Ring, start: float, stop: float | Floats) -> Floats:
    """What turns −ln⟨cos⟩ into the fitted rate, for a fit that ends at each `stop`."""
    x = on_a_ring(ring.distance, ring.length)
    weights = fit_weights(ring.distance, start, np.maximum(stop, start)) * x
    return weights * np.nan_to_num(_inverse(weights @ x))[..., None]


def _inverse(values: Floats) -> Floats:
    return 1 / np.where(values > 0, values, np.nan)
