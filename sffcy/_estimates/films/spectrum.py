"""The spectrum of open filaments, and L_p from it with the noise floor taken off."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import OwnLevels
from sffcy._estimates.lengths import Remark, SpectrumLength, TracedSpectrum
from sffcy._estimates.spectrum import SLOPE_TOLERANCE, SPAN, fit_spectrum, given_range
from sffcy._shapes.geometry import Geometry
from sffcy._shapes.polygon_sums import Bins, Mode, band_edges
from sffcy._shapes.tracer import Noise

_FEWEST_MODES = 30  # in a fit, over all curves
_MODES_PER_BAND = 16  # the rule for a q⁻² range cannot judge fewer
_CHANCE = 0.01  # levels that scatter as worm-like chains' do less often than this are not flat
_LOUDEST_FLOOR = 4  # times the signal, in the bins that the narrowest range needs; then 1


class SpectrumFit(NamedTuple):
    spectrum: TracedSpectrum
    length: SpectrumLength
    fitted: Integers  # the bins


def fit_modes(
    bins: Bins, samples: Floats, noises: Sequence[Noise], tau: Floats, modes: tuple[int, int] | None
) -> SpectrumFit:
    """`samples` are the total of the modes and its resamplings, each with the noise found in it.

    Var a_n = shape/(L_p q²) + noise, after Gittes et al. (J. Cell Biol. 1993). Here both terms are
    worked out for the polygons as they were traced: see docs/methods.md, "The spectrum of traces".
    """
    seen = np.flatnonzero((samples[:, Mode.COUNT] > 0).all(axis=0))
    samples, n = samples[:, :, seen], bins.n[seen]
    total, count = samples[0], samples[0, Mode.COUNT]
    q = total[Mode.Q] / count
    variances = samples[:, Mode.POWER] / samples[:, Mode.COUNT] / q**2
    spectrum = TracedSpectrum(
        n,
        q,
        variances[0],
        jackknife(variances),
        tau[seen],
        samples=np.rint(count).astype(np.int64),
        shape=noises[0].shape(total) / count,
        noise=noises[0].floor(total) / count / q**2,
    )
    length = _length(spectrum, samples, noises, bins, modes)
    fitted = seen[given_range(n, length.modes)] if length.modes else seen[:0]
    return SpectrumFit(spectrum, length, fitted)


def own_levels(modes: Floats, noise: Noise) -> OwnLevels:
    """From each filament's sums in the fitted bins."""
    with np.errstate(invalid="ignore"):
        level = _level(modes.sum(axis=2, keepdims=True), noise)[:, 0]
        floor = noise.floor(modes).sum() / noise.shape(modes).sum()
    return OwnLevels(level, modes[:, Mode.COUNT].sum(axis=1), floor)


def _length(
    spectrum: TracedSpectrum,
    samples: Floats,
    noises: Sequence[Noise],
    bins: Bins,
    modes: tuple[int, int] | None,
) -> SpectrumLength:
    n, noise, spacing, geometry = spectrum.n, noises[0], bins.spacing, Geometry(bins.length)
    if spectrum.samples.sum() < _FEWEST_MODES or len(n) < SPAN:
        return SpectrumLength(note=Remark.TOO_FEW)
    if spectrum.variance.max() < 1e-24 * spacing:  # rounding
        return SpectrumLength(note=Remark.STRAIGHT)
    if modes:
        edges = np.arange(len(n) + 1)
    elif (usable := _usable(spectrum, _level(samples[0], noise), spacing)) < _needed(n).sum():
        return SpectrumLength(note=Remark.HIDDEN)
    elif len(edges := band_edges(spectrum.samples[:usable], _MODES_PER_BAND)) <= SPAN:
        return SpectrumLength(note=Remark.TOO_FEW)

    bands = np.add.reduceat(samples[:, :, : edges[-1]], edges[:-1], axis=2)
    first, last, count = n[edges[:-1]], n[edges[1:] - 1], bands[0, Mode.COUNT]
    levels = np.array([_level(band, each) for band, each in zip(bands, noises, strict=True)])
    # The resampled error of a single band is itself noisy, but it cannot be below this.
    least = np.sqrt(2 / count) * bands[0, Mode.POWER] / noise.shape(bands[0])
    error = np.fmax(jackknife(levels), least)
    middle = (first + last) // 2
    length, chosen = fit_spectrum(middle, levels, error, jackknife, geometry, modes)
    if chosen is None and not modes and (whole := _all_flat(middle, levels, error, geometry)):
        length, chosen = whole, slice(None)
    if chosen is None:
        return length
    return replace(length, modes=(int(first[chosen][0]), int(last[chosen][-1])))


def _all_flat(
    n: Integers, levels: Floats, error: Floats, geometry: Geometry
) -> SpectrumLength | None:
    """The fit to all usable modes, if they follow q⁻² within their errors.

    The rule for a range wants a last mode close to the law, lest the data choose an end in the
    fall-off. Here noise set the end, and may have left too few modes for one to be close.
    """
    fit, _ = fit_spectrum(n, levels, error, jackknife, geometry, (n[0], n[-1]))
    exponent, doubt = fit.exponent.value, fit.exponent.error
    if not (fit.value and exponent and doubt) or n[-1] < SPAN * n[0]:
        return None
    flat = chdtrc(len(n) - 1, np.sum(np.square((levels[0] - 1 / fit.value) / error))) > _CHANCE
    if flat and doubt <= 0.5 and abs(exponent + 2) <= SLOPE_TOLERANCE + 2 * doubt:
        return replace(fit, follows_law=True, note=None)
    return None


def _level(modes: Floats, noise: Noise) -> Floats:
    """1/L_p in each bin, if the filaments are worm-like chains."""
    return (modes[..., Mode.POWER, :] - noise.floor(modes)) / noise.shape(modes)


def _needed(n: Integers) -> Flags:
    """The bins of the narrowest range. A loop's start above the first mode, so it needs more."""
    return np.asarray(n <= SPAN * n[0])


def _usable(spectrum: TracedSpectrum, level: Floats, spacing: float) -> int:
    """How many bins have four points to a wave, and a noise floor below the signal."""
    needed = _needed(spectrum.n)
    signal = np.cumsum(level) / np.arange(1, len(level) + 1)
    signal[needed] = _LOUDEST_FLOOR * signal[needed][-1]
    clear = spectrum.noise * spectrum.q**2 / spectrum.shape < signal
    resolved = needed | (spectrum.q * spacing <= np.pi / 2)
    return int(np.logical_and.accumulate(clear & resolved).sum())
