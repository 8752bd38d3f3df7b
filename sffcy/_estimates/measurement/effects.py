"""What the fitted camera and tracer do to the cosine spectrum and to the tangent correlation.

The model speaks of the beam's modes, and each cosine mode and each distance is a mixture of those.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats, add_up
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import ABSENT, Model, Own, Parameter, shape_of
from sffcy._shapes.beam import TABULATED, Base, angle_changes, overlaps, roots
from sffcy._shapes.polygon_sums import Mode, Pair

_LAGS_PER_OCTAVE = 3


class Wave(IntEnum):
    """Sums over the cosine modes in a bin of q."""

    COUNT = 0
    Q = 1
    POWER = 2  # q² a_n²
    SHAPE = 3  # expected of that at L_p = 1
    FLOOR = 4  # and from noise


class Lag(IntEnum):
    """Sums over the pairs of chords in a bin of distance."""

    COUNT = 0
    DISTANCE = 1
    DECORRELATION = 2  # 1 − cos
    FIXED = 3  # as in `Pair`
    SEPARATION = 4  # what −ln⟨cos⟩ is proportional to
    NOISE = 5  # what noise adds to it
    HIDDEN = 6  # what the shutter and the mean shape took from it


class _Factors(NamedTuple):
    """By set of parameters, specimen and bin. The last two are for each pair."""

    shown: Floats
    noise: Floats
    slip: Floats
    noise_in_angles: Floats
    hidden: Floats


class Effects:
    """`modes` and `pairs` are the sums of each view, of which the fit's specimens tell."""

    def __init__(self, fit: Fit, modes: Floats, pairs: Floats, normals: int) -> None:
        self._fit, self._bends, self._normals = fit, fit.likelihood.bends, normals
        self._specimens = specimens = self._bends.specimens
        self._modes, self._pairs = (add_up(each, specimens.of_view) for each in (modes, pairs))
        self._views = modes, pairs
        self._lengths = lengths = specimens.length[:, None]
        self._bases = np.array(specimens.base)
        q = np.array([roots(base, TABULATED) for base in specimens.base]) / lengths
        self._waves = self._bends.waves_at(q, lengths)
        self._q = _means(self._modes, Mode.Q, 1.0)
        self._own_n = np.clip(np.rint(self._q * lengths / np.pi), 1, len(TABULATED)).astype(int) - 1
        self._sets, self._nudges = fit.nudged()
        self._factors = self._factors_at(self._sets)

    def of_views(self) -> tuple[Floats, Floats]:
        """The sums of `Wave` and of `Lag`."""
        factors = _Factors(*(each[0, self._specimens.of_view] for each in self._factors))
        return _filled(*self._views, factors, self._fit.values[Parameter.CONTINUITY])

    def of_filaments(self, own: Floats) -> tuple[Floats, Floats]:
        """The same for each of a film's filaments, with the three of `Own` for each."""
        factors = self._factors_at(self._fit.values, Own(*own[..., None]))
        continuity = self._fit.values[Parameter.CONTINUITY]
        return _filled(self._modes, self._pairs, _Factors(*(x[0] for x in factors)), continuity)

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """Of the totals of both, by each free parameter in its unit."""
        totals = [
            [each.sum(axis=0) for each in _filled(self._modes, self._pairs, _Factors(*own), share)]
            for share, *own in zip(self._sets[:, Parameter.CONTINUITY], *self._factors, strict=True)
        ]
        waves, lags = (np.array(each) for each in zip(*totals, strict=True))
        nudges = self._nudges[:, None, None]
        return (waves[1:] - waves[0]) / nudges, (lags[1:] - lags[0]) / nudges

    def noise_variances(self, shifts: Floats) -> Floats:
        """Of each coordinate of a point: as fitted, and then with each of these shifts."""
        spacing = np.array([[self._specimens.usual_spacing]])
        found = self._shared_noise(self._sets, spacing, spacing * 1e9)[0].ravel()
        return np.asarray(found[0] + np.r_[0, shifts @ ((found[1:] - found[0]) / self._nudges)])

    def left_in_means(self) -> Floats:
        """The fluctuation that each mean shape still holds, in the modes of a free filament."""
        model = Model(self._fit.values, self._waves)
        frames = np.array([len(each) for each in self._specimens.times])[:, None]
        share = (model.unblurred() + (frames - 1) * self._remembered(model)) / frames
        left = model.level * model.unsmoothed() * share
        left += model[Parameter.SLIP] * self._specimens.slip / frames
        return np.asarray(self._mixed(left, lambda x: x if x is Base.NONE else Base.FREE)[0])

    def spectrum_errors(self) -> Floats:
        """Of each bin's mean power, as the model's own films would scatter."""
        own = self._cosines(np.sqrt(self._power_variances)[None])[0] * self._modes[:, Mode.COUNT]
        return np.asarray(np.linalg.norm(own, axis=0) / np.maximum(self._counts(Mode.COUNT), 1))

    def rate_errors(self, rates_of: Callable[[Floats], Floats]) -> Floats:
        """The same for fits to the correlation. `rates_of` fits each row of some −ln⟨cos⟩.

        The measured part and the restored part come from the same frames. An efficient fit makes
        their covariance that which the parameters' own gives (Hausman's lemma).
        """
        counts = np.maximum(self._pairs[:, Pair.COUNT].sum(axis=0), 1)
        changes = self._changes * (self._pairs[:, Pair.COUNT] / counts)[..., None]
        weights = rates_of(changes.swapaxes(1, 2).reshape(-1, len(counts)))
        restored = rates_of(self.derivatives[1][:, Lag.HIDDEN] / counts)
        model = Model(self._sets, self._waves)
        levels = np.broadcast_to(model.level, model.rate.shape).reshape(len(self._sets), -1)
        measured = (levels[1:] - levels[0]) / self._nudges[:, None] @ weights - restored
        covariance = self._fit.covariance
        explained = (measured * (covariance @ measured)).sum(axis=0)
        variance = np.maximum(self._power_variances.ravel() @ weights**2, explained)
        variance += ((2 * measured + restored) * (covariance @ restored)).sum(axis=0)
        return np.asarray(np.sqrt(variance))

    def _counts(self, which: int) -> Floats:
        return np.asarray(self._modes[:, which].sum(axis=0))

    def _factors_at(self, sets: Floats, own: Own | None = None) -> _Factors:
        sets, specimens = np.atleast_2d(sets), self._specimens
        at_bins = Model(sets, self._bends.waves_at(self._q, self._lengths), own)
        at_points, in_angles = self._shared_noise(sets, specimens.spacing[:, None], self._lengths)
        # Of a cosine mode's noise, this share comes from the two end points.
        of_ends = 4 / (4 + specimens.spacing[:, None] * self._lengths * self._q**2)
        own_noise = np.exp(own.noise) if own else 1
        noise = (1 - of_ends) * at_bins.noise * at_bins.unshared() + of_ends * at_points * own_noise
        shown, slip = np.broadcast_to(at_bins.unsmoothed(), noise.shape), 0 * noise
        hidden = np.zeros((*noise.shape[:2], self._pairs.shape[2]))
        if specimens.times or specimens.slip.any() or sets[0, Parameter.EXPOSURE] > ABSENT:
            model = Model(sets, self._waves, own)
            level = np.broadcast_to(model.level, model.rate.shape)
            seen = level * (model.unblurred() - self._remembered(model))
            slips = model[Parameter.SLIP] * specimens.slip
            shown, slip = shown * self._cosines(seen) / self._cosines(level), self._cosines(slips)
            lost = (level - seen) * model.unsmoothed() - slips
            hidden = np.einsum("sfk,flk->sfl", lost, self._changes)
        return _Factors(shown, noise, slip, in_angles * own_noise, hidden)

    def _shared_noise(self, sets: Floats, spacing: Floats, lengths: Floats) -> Floats:
        """The variance of a point; and that of white noise which turns the chords as much."""
        phase = np.pi * (np.arange(64) + 0.5) / 64
        model = Model(sets, self._bends.waves_at(phase / spacing, lengths))
        passed = model.noise * model.unshared() * np.ones((len(spacing), len(phase)))
        return np.asarray(np.mean([passed, passed * (1 - np.cos(phase))], axis=-1, keepdims=True))

    def _remembered(self, model: Model, power: int = 1) -> Floats:
        """The covariance of two frames as a share of the level, on average over all pairs."""
        mean = np.zeros(model.rate.shape)
        for lags, shares in zip(*self._lags, strict=True) if self._specimens.times else ():
            exponent = power * model.rate * np.maximum(lags[:, None] - model.exposure, 0)
            mean += shares[:, None] * np.exp(-np.minimum(exponent, 50))
        return np.asarray(mean * model.carried() ** power)

    @cached_property
    def _lags(self) -> Floats:
        """The mean lag and the share of a film's pairs of frames, by bin of lags and film."""
        all_times = self._specimens.times
        octaves = np.log2(max(max(map(np.ptp, all_times)), 1) + 1)
        edges = np.r_[0, 0.9 * 2 ** np.arange(0, octaves + 1, 1 / _LAGS_PER_OCTAVE)]
        found = []
        for times in all_times:
            later = np.searchsorted(times, times + edges[:, None], "right")
            counts = np.diff(later, axis=0)
            sums = (np.diff(np.r_[0, np.cumsum(times)][later], axis=0) - counts * times).sum(axis=1)
            pairs = counts.sum(axis=1)
            found.append([sums / np.maximum(pairs, 1), pairs / max(pairs.sum(), 1)])
        lags = np.transpose(found, (1, 2, 0))
        return lags[:, lags[1].any(axis=1)]

    @cached_property
    def _changes(self) -> Floats:
        """−ln⟨cos⟩ from a variance of 1, by specimen, bin of distance and mode."""
        distances = _means(self._pairs, Pair.DISTANCE, 0.0) / self._lengths
        changes = np.zeros((*distances.shape, len(TABULATED)))
        for base in set(self._specimens.base):
            changes[self._bases == base] = angle_changes(base, distances[self._bases == base])
        return changes * self._lengths[..., None] * self._normals

    @cached_property
    def _power_variances(self) -> Floats:
        """Of each film's mean square of each mode, about its mean."""
        model, specimens = Model(self._fit.values, self._waves), self._specimens
        frames = np.array([len(each) for each in specimens.times])[:, None]
        spacing, q = specimens.spacing[:, None], self._waves.q
        bending = model.level * model.unsmoothed() * np.sinc(q * spacing / (2 * np.pi)) ** 4
        noise = (
            model.noise * model.unshared() * spacing * (2 * np.sin(q * spacing / 2) / spacing) ** 4
        )
        total = bending * model.unblurred() + noise + model[Parameter.SLIP] * specimens.slip
        mean, square = (
            (total**power + (frames - 1) * bending**power * self._remembered(model, power)) / frames
            for power in (1, 2)
        )
        variances = 2 * np.maximum(square - mean**2, 0) * (frames / np.maximum(frames - 1, 1)) ** 2
        return np.asarray(variances[0] * (q * spacing < np.pi) / self._normals)

    def _cosines(self, variances: Floats) -> Floats:
        """From those of the beam's modes, those of each specimen's cosine mode in each bin."""
        mixed = self._mixed(variances, lambda _: Base.NONE)
        return np.take_along_axis(mixed, self._own_n[None], axis=2)

    def _mixed(self, variances: Floats, onto: Callable[[Base], Base]) -> Floats:
        mixed = np.zeros(variances.shape)
        for base in set(self._specimens.base):
            chosen = self._bases == base
            mixed[:, chosen] = variances[:, chosen] @ overlaps(base, onto(base))
        return mixed


def _means(sums: Floats, which: int, if_none: float) -> Floats:
    counts = sums[:, 0]
    return np.where(counts > 0, sums[:, which] / np.maximum(counts, 1), if_none)


def _filled(
    modes: Floats, pairs: Floats, factors: _Factors, continuity: float
) -> tuple[Floats, Floats]:
    mode, pair = modes.swapaxes(0, 1), pairs.swapaxes(0, 1)
    shape = shape_of(mode[Mode.RODS], mode[Mode.CURVE], continuity)
    floor = factors.noise * mode[Mode.NOISE] + factors.slip * mode[Mode.CURVE]
    waves = (*mode[[Mode.COUNT, Mode.Q, Mode.POWER]], shape * factors.shown, floor)
    lags = (
        *pair[[Pair.COUNT, Pair.DISTANCE, Pair.DECORRELATION, Pair.FIXED]],
        pair[Pair.DISTANCE] - pair[Pair.FIXED] - continuity * pair[Pair.SMOOTHING],
        factors.noise_in_angles * pair[Pair.NOISE],
        factors.hidden * pair[Pair.COUNT],
    )
    return np.stack(waves, axis=1), np.stack(lags, axis=1)
