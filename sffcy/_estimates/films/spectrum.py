"""The spectrum of open filaments, and L_p from it with the noise floor taken off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import OwnLevels, at_least
from sffcy._estimates.lengths import Remark, SpectrumLength, TracedSpectrum
from sffcy._estimates.measurement.effects import Wave
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._estimates.spectrum import SLOPE_TOLERANCE, SPAN, fit_spectrum, given_range
from sffcy._shapes.geometry import Geometry
from sffcy._shapes.polygon_sums import Bins, band_edges

_MODES_PER_BAND = 16  # the rule for a q⁻² range cannot judge fewer
_CHANCE = 0.01  # levels that scatter as worm-like chains' do less often than this are not flat
_HIDDEN = 0.8  # a mode with this much noise in its variance says little
_LOUDEST_FLOOR = 4  # times the signal, in the bins that the narrowest range needs; then 1


class SpectrumFit(NamedTuple):
    spectrum: TracedSpectrum
    length: SpectrumLength
    fitted: Integers  # the bins
    in_range: Estimate = UNKNOWN  # L_p from the mean over those alone


def fit_modes(
    bins: Bins,
    samples: Floats,
    apart: Floats,
    measurement: Measurement,
    least_errors: Floats,
    tau: Floats,
    modes: tuple[int, int] | None,
) -> SpectrumFit:
    """`samples` are the total of the `Wave` sums and its resamplings; `apart`, those by few cells.

    Var a_n = shape/(L_p q²) + noise, after Gittes et al. (J. Cell Biol. 1993). If the model of the
    measurement holds, L_p is its own. Otherwise, and for given `modes`, it is the mean over a range
    of these. See docs/methods.md, "The two lengths".
    """
    seen = np.flatnonzero((samples[:, Wave.COUNT] > 0).all(axis=0))
    samples, n = samples[:, :, seen], bins.n[seen]
    total, count = samples[0], samples[0, Wave.COUNT]
    q, powers = total[Wave.Q] / count, samples[:, Wave.POWER] / samples[:, Wave.COUNT]
    spectrum = TracedSpectrum(
        n,
        q,
        powers[0] / q**2,
        np.maximum(jackknife(powers), least_errors[seen]) / q**2,
        tau[seen],
        samples=np.rint(count).astype(np.int64),
        shape=np.where(q <= measurement.highest_known_q, total[Wave.SHAPE] / count, np.nan),
        noise=total[Wave.FLOOR] / count / q**2,
    )
    if len(n) < SPAN:
        return SpectrumFit(spectrum, SpectrumLength(note=Remark.TOO_FEW), seen[:0])
    usable = _usable(spectrum, _level(total), bins.spacing, measurement.choice.top)
    if measurement.refusal:
        return SpectrumFit(spectrum, SpectrumLength(note=measurement.refusal), seen[:0])
    if measurement.holds and not modes:
        ends = int(n[0]), int(n[max(usable - 1, 0)])
        in_range = _in_a_range(spectrum, samples, bins, ends, usable)
        exponent = in_range.exponent if _needed(n).sum() <= usable else UNKNOWN
        found = measurement.length
        length = SpectrumLength(found.value, found.error, ends, exponent, follows_law=True)
    else:
        length = in_range = _in_a_range(spectrum, samples, bins, modes, usable)
        length = at_least(length, measurement.least_error)
    fitted = seen[given_range(n, length.modes)] if length.modes else seen[:0]
    if length.value and (between := jackknife(own_levels(apart[:, :, fitted]).level)) > 0:
        length = at_least(length, float(between) * length.value)
    return SpectrumFit(spectrum, length, fitted, in_range)


def own_levels(waves: Floats) -> OwnLevels:
    """From each filament's sums in the fitted bins."""
    total = waves.sum(axis=2, keepdims=True)
    with np.errstate(invalid="ignore"):
        floor = total[:, Wave.FLOOR].sum() / total[:, Wave.SHAPE].sum()
        return OwnLevels(_level(total)[:, 0], total[:, Wave.COUNT, 0], floor)


def _in_a_range(
    spectrum: TracedSpectrum,
    samples: Floats,
    bins: Bins,
    modes: tuple[int, int] | None,
    usable: int,
) -> SpectrumLength:
    n, geometry = spectrum.n, Geometry(bins.length)
    if modes:
        edges, given = np.arange(len(n) + 1), given_range(n, modes)
        if (spectrum.noise[given] > _HIDDEN * spectrum.variance[given]).mean() > 0.5:
            return SpectrumLength(note=Remark.HIDDEN)
    elif usable < _needed(n).sum():
        return SpectrumLength(note=Remark.HIDDEN)
    elif len(edges := band_edges(spectrum.samples[:usable], _MODES_PER_BAND)) <= SPAN:
        return SpectrumLength(note=Remark.TOO_FEW)

    bands = np.add.reduceat(samples[:, :, : edges[-1]], edges[:-1], axis=2)
    first, last, count = n[edges[:-1]], n[edges[1:] - 1], bands[0, Wave.COUNT]
    levels = _level(bands)
    # The resampled error of a single band is itself noisy, but it cannot be below this.
    least = np.sqrt(2 / count) * bands[0, Wave.POWER] / bands[0, Wave.SHAPE]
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


def _level(waves: Floats) -> Floats:
    """1/L_p in each bin, if the filaments are worm-like chains."""
    return (waves[..., Wave.POWER, :] - waves[..., Wave.FLOOR, :]) / waves[..., Wave.SHAPE, :]


def _needed(n: Integers) -> Flags:
    """The bins of the narrowest range. A loop's start above the first mode, so it needs more."""
    return np.asarray(n <= SPAN * n[0])


def _usable(spectrum: TracedSpectrum, level: Floats, spacing: float, top: float) -> int:
    """How many bins have four points to a wave, and a noise floor below the signal."""
    needed = _needed(spectrum.n)
    signal = np.cumsum(level) / np.arange(1, len(level) + 1)
    signal[needed] = _LOUDEST_FLOOR * signal[needed][-1]
    clear = spectrum.noise * spectrum.q**2 / spectrum.shape < signal
    resolved = needed | (spectrum.q <= min(np.pi / 2 / spacing, top))
    return int(np.logical_and.accumulate(clear & resolved).sum())
