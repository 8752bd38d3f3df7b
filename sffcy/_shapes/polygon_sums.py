"""What each curve adds to the spectrum and to the correlation. All else is done on these sums."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.polygons import Polygon, response_to_noise, stacks

_LONG = 90  # the percentile of the lengths whose modes the spectrum is binned on
_EVERY_MODE, _EVERY_LAG = 96, 24  # beyond these, only some are followed
_LEAST_KEPT = 0.25  # of a mode's variance, after patterns were taken out of the turns
_EVEN = 0.2  # the scatter of chords over their mean
_BLOCK = 1 << 20  # numbers worked on at once


class Mode(IntEnum):
    """Sums over the modes in a bin of q. Each expectation is that of POWER on the same polygon."""

    COUNT = 0
    Q = 1
    POWER = 2  # q² a_n²
    RODS = 3  # expected at L_p = 1 of straight rods, with hinges at the points
    CURVE = 4  # expected at L_p = 1 of chords between points on a continuous curve
    NOISE = 5  # expected of a straight line, with noise of variance 1 in each coordinate
    AMPLITUDE = 6  # a_n


class Pair(IntEnum):
    """Sums over the pairs of chords in a bin of distance."""

    COUNT = 0
    DISTANCE = 1  # between their middles
    DECORRELATION = 2  # 1 − cos
    SMOOTHING = 3  # by how much less than that distance a continuous curve's chords differ
    NOISE = 4  # −ln⟨cos⟩ of a straight line, with noise of variance 1 in each coordinate
    FIXED = 5  # by how much less than the distance they differ, for what was taken out of the turns


def binning_length(lengths: Sequence[float] | Floats) -> float:
    """Of the filament whose mode numbers name the bins of q."""
    return float(np.percentile(lengths, _LONG, method="higher"))


class Bins:
    """Filaments of unequal length have different q, so modes are pooled by q and not by number."""

    def __init__(self, polygons: Sequence[Polygon]) -> None:
        lengths = np.array([polygon.length for polygon in polygons])
        self.spacing = float(lengths.sum() / sum(len(polygon.chords) for polygon in polygons))
        self.length = binning_length(lengths)
        chords = max(round(self.length / self.spacing), 4)
        self.n = followed(1, _EVERY_MODE, chords - 1, per_octave=16)
        self.lags = followed(2, _EVERY_LAG, min(max(chords // 2, 4), chords - 1), per_octave=8)
        self._lag_edges = (
            self.spacing * np.r_[1.5, (self.lags[1:] + self.lags[:-1]) / 2, self.lags[-1] + 0.5]
        )

    def modes(self, polygons: Sequence[Polygon]) -> Floats:
        """Of shape (polygons, Mode, bins). In space a mode counts twice, once for each normal."""
        sums = np.zeros((len(polygons) * len(self.n), len(Mode)))
        for chosen, stack in stacks(polygons, len(self.n)):
            n = np.arange(ClosedCurve.lowest_mode if stack.is_loop else 1, stack.chords.shape[1])
            nearest = np.maximum(np.rint(n * self.length / stack.chords.sum(1, keepdims=True)), 1)
            bins = np.minimum(np.searchsorted(self.n, nearest), len(self.n) - 1)
            is_followed = self.n[bins] == nearest
            used, step = np.flatnonzero(is_followed.any(axis=0)), _BLOCK // stack.chords.size + 1
            for part in np.split(used, range(step, len(used), step)):
                terms = mode_terms(stack, n[part]) * is_followed[:, part, None]
                np.add.at(sums, chosen[:, None] * len(self.n) + bins[:, part], terms)
        return sums.reshape(len(polygons), len(self.n), -1).swapaxes(1, 2)

    def pairs(self, polygons: Sequence[Polygon]) -> Floats:
        """Of shape (polygons, Pair, bins). Neighbouring chords share noise, and are left out."""
        sums = np.zeros((len(polygons), len(Pair), len(self.lags)))
        for chosen, stack in stacks(polygons, 2 * len(self.lags)):
            distance, terms = _pair_terms(stack)
            size = len(self.lags) + 2
            bins = (
                np.searchsorted(self._lag_edges, distance) + size * np.arange(len(chosen))[:, None]
            )
            for which, term in zip(Pair, terms, strict=True):
                added = np.bincount(bins.ravel(), term.ravel(), size * len(chosen))
                sums[chosen, which] = added.reshape(-1, size)[:, 1:-1]
        return sums


def _pair_terms(stack: Polygon) -> tuple[Floats, tuple[Any, ...]]:
    """The distance that chooses the bin, and each of `Pair`, by polygon and pair."""
    chords, tangents, count = stack.chords, stack.tangents, stack.chords.shape[1]
    lags = followed(2, _EVERY_LAG, count - 1, per_octave=8)
    stride = count * len(lags) // _BLOCK + 1  # above 1 only for over 10,000 points
    counts = -((lags - count) // stride)
    first = stride * (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
    second = first + np.repeat(lags, counts)

    def across(values: Floats, sign: int = -1) -> Floats:
        return np.asarray(values.take(second, axis=1) + sign * values.take(first, axis=1))

    distance = across(np.cumsum(chords, axis=1) - chords / 2)
    noise, fixed = across(chords**-2, 1), 0 * distance
    if stack.fixed is not None:
        tilts = np.diff(stack.noise_in_patterns, axis=1) / chords[..., None]
        sizes = across(stack.fixed_angles)
        noise += stack.spread_noise(sizes, across(tilts)) / 2
        fixed = np.square(sizes).sum(axis=2)
    versine = sum(across(each) ** 2 for each in np.moveaxis(tangents, 2, 0)) / 2
    terms = (np.ones(distance.shape), distance, versine, across(chords / 6, 1))
    # Smoothing shortens chords where they bend, so their own distances would sort pairs by that.
    step = chords.mean(axis=1, keepdims=True)
    is_even = chords.std(axis=1, keepdims=True) < _EVEN * step
    return np.where(is_even, step * (second - first), distance), (
        *terms,
        _normals(stack) * noise,
        fixed,
    )


def band_edges(counts: NDArray[Any], least: int, growth: float = 1.0) -> Integers:
    """Of runs of bins with at least so many modes. Each ends `growth` times as far, or further."""
    edges = [0]
    for stop in range(1, len(counts) + 1):
        if counts[edges[-1] : stop].sum() >= least and stop >= growth * edges[-1]:
            edges.append(stop)
    return np.array(edges)


def bend_weights(corners: Floats, length: Floats | float, n: Integers) -> Floats:
    """Times the turns at these corners, which lie from 0 to 1, each row gives q a_n.

    By parts, q a_n = −√(2/L) Σ turn · sin(qs), which is exact for a polygon.
    """
    phases = np.pi * n[:, None] * corners[..., None, 1:-1]
    return np.asarray(-np.sqrt(2 / np.asarray(length))[..., None, None] * np.sin(phases))


def mode_terms(stack: Polygon, n: Integers) -> Floats:
    """Of shape (polygons, modes, Mode)."""
    chords, lengths = stack.chords[..., None], stack.chords.sum(axis=1)
    q = n * np.pi / lengths[:, None]
    weights = bend_weights(stack.corners / lengths[:, None], lengths, n)
    bends = (weights @ np.diff(stack.angles)[..., None])[..., 0]
    rods = (np.square(weights) @ (chords[:, 1:] + chords[:, :-1]))[..., 0] / 2
    curve = rods - (np.square(np.diff(weights, prepend=0, append=0)) @ chords)[..., 0] / 6
    response = response_to_noise(weights.swapaxes(1, 2), stack.chords).swapaxes(1, 2)
    noise, kept = np.square(response).sum(axis=2), np.ones(q.shape)
    if stack.fixed is not None:
        sizes = weights @ stack.fixed
        kept -= np.square(sizes).sum(axis=2) / rods
        noise += stack.spread_noise(sizes, response @ stack.noise_in_patterns)
    normals = _normals(stack)
    expected = (normals * term for term in (kept * rods, kept * curve, noise))
    terms = [np.full(q.shape, normals), normals * q, np.abs(bends) ** 2, *expected, bends.real / q]
    return np.asarray(np.stack(terms, axis=2) * (kept > _LEAST_KEPT)[..., None])


def terms_of_each(polygons: Sequence[Polygon], n: Integers) -> Floats:
    """The same of polygons of any sizes."""
    terms = np.zeros((len(polygons), len(n), len(Mode)))
    for chosen, stack in stacks(polygons, len(n)):
        terms[chosen] = mode_terms(stack, n)
    return terms


def nearest_own_modes(n: Integers, relative_length: Floats | float) -> Integers:
    """The modes of a shorter or longer filament that are nearest in q to `n`; 0 if none is near."""
    own = np.rint(n * relative_length)
    return np.asarray(own * (np.rint(own / relative_length) == n), np.int64)


def _normals(polygon: Polygon) -> int:
    return 2 if np.iscomplexobj(polygon.angles) else 1


def followed(first: int, dense: int, last: int, per_octave: int) -> Integers:
    """Every whole number up to `dense`, then so many to the octave."""
    if last <= dense:
        return np.arange(first, last + 1)
    steps = np.arange(int(np.log2(last / dense) * per_octave) + 1)
    return np.array(np.r_[first:dense, np.rint(dense * 2 ** (steps / per_octave))], np.int64)
