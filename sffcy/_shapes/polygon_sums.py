"""What each curve adds to the spectrum and to the correlation. All else is done on these sums."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.polygons import Polygon, response_to_noise

_LONG = 90  # the percentile of the lengths whose modes the spectrum is binned on
_EVERY_MODE, _EVERY_LAG = 96, 24  # beyond these, only some are followed
_LEAST_KEPT = 0.25  # of a mode's variance, after patterns were taken out of the turns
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
        self.n = _followed(1, _EVERY_MODE, chords - 1, per_octave=16)
        self.lags = _followed(2, _EVERY_LAG, min(max(chords // 2, 4), chords - 1), per_octave=8)
        self._lag_edges = (
            self.spacing * np.r_[1.5, (self.lags[1:] + self.lags[:-1]) / 2, self.lags[-1] + 0.5]
        )

    def modes(self, polygon: Polygon) -> Floats:
        """Of shape (Mode, bins). In space a mode counts twice, once for each normal."""
        chords, length = polygon.chords, polygon.length
        n = np.arange(ClosedCurve.lowest_mode if polygon.is_loop else 1, len(chords))
        nearest = np.maximum(np.rint(n * self.length / length), 1)
        bins = np.minimum(np.searchsorted(self.n, nearest), len(self.n) - 1)
        followed = self.n[bins] == nearest
        n, bins = n[followed], bins[followed]
        sums = np.zeros((len(self.n), len(Mode)))
        step = max(_BLOCK // len(chords), 1)
        for start in range(0, len(n), step):
            part = slice(start, start + step)
            np.add.at(sums, bins[part], mode_terms(polygon, n[part]))
        return sums.T

    def pairs(self, polygon: Polygon) -> Floats:
        """Of shape (Pair, bins). Neighbouring chords share a point's noise, and are left out."""
        chords, tangents = polygon.chords, polygon.tangents
        lags = _followed(2, _EVERY_LAG, len(chords) - 1, per_octave=8)
        stride = len(chords) * len(lags) // _BLOCK + 1  # above 1 only for over 10,000 points
        counts = -((lags - len(chords)) // stride)
        first = stride * (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
        second = first + np.repeat(lags, counts)
        middles = np.cumsum(chords) - chords / 2
        distance = middles[second] - middles[first]
        noise, fixed = chords[first] ** -2 + chords[second] ** -2, np.zeros(len(first))
        if polygon.fixed is not None:
            tilts = np.diff(polygon.noise_in_patterns, axis=0) / chords[:, None]
            sizes, shared = (each[second] - each[first] for each in (polygon.fixed_angles, tilts))
            noise += polygon.spread_noise(sizes, shared) / 2
            fixed = np.square(sizes).sum(axis=1)
        terms = (
            None,
            distance,
            np.square(tangents[second] - tangents[first]).sum(axis=1) / 2,
            (chords[first] + chords[second]) / 6,
            _normals(polygon) * noise,
            fixed,
        )
        bins, size = np.searchsorted(self._lag_edges, distance), len(self.lags) + 2
        return np.array([np.bincount(bins, term, size)[1:-1] for term in terms])


def band_edges(counts: NDArray[Any], least: int, growth: float = 1.0) -> Integers:
    """Of runs of bins with at least so many modes. Each ends `growth` times as far, or further."""
    edges = [0]
    for stop in range(1, len(counts) + 1):
        if counts[edges[-1] : stop].sum() >= least and stop >= growth * edges[-1]:
            edges.append(stop)
    return np.array(edges)


def bend_weights(corners: Floats, length: float, n: Integers) -> Floats:
    """Times the turns at these corners, which lie from 0 to 1, each row gives q a_n.

    By parts, q a_n = −√(2/L) Σ turn · sin(qs), which is exact for a polygon.
    """
    return np.asarray(-np.sqrt(2 / length) * np.sin(np.outer(np.pi * n, corners[1:-1])))


def mode_terms(polygon: Polygon, n: Integers) -> Floats:
    """Of shape (modes, Mode)."""
    chords, q = polygon.chords, n * np.pi / polygon.length
    weights = bend_weights(polygon.corners / polygon.length, polygon.length, n)
    bends = weights @ np.diff(polygon.angles)
    rods = np.square(weights) @ (chords[1:] + chords[:-1]) / 2
    curve = rods - np.square(np.diff(weights, axis=1, prepend=0, append=0)) @ chords / 6
    response = response_to_noise(weights.T, chords).T
    noise, kept = np.square(response).sum(axis=1), np.ones(len(n))
    if polygon.fixed is not None:
        sizes = weights @ polygon.fixed
        kept -= np.square(sizes).sum(axis=1) / rods
        noise += polygon.spread_noise(sizes, response @ polygon.noise_in_patterns)
    normals = _normals(polygon)
    terms = np.column_stack(
        [
            np.full(len(n), normals),
            normals * q,
            np.abs(bends) ** 2,
            *(normals * term for term in (kept * rods, kept * curve, noise)),
            bends.real / q,
        ]
    )
    return np.asarray(terms * (kept > _LEAST_KEPT)[:, None])


def nearest_own_modes(n: Integers, relative_length: Floats | float) -> Integers:
    """The modes of a shorter or longer filament that are nearest in q to `n`; 0 if none is near."""
    own = np.rint(n * relative_length)
    return np.asarray(own * (np.rint(own / relative_length) == n), np.int64)


def _normals(polygon: Polygon) -> int:
    return 2 if np.iscomplexobj(polygon.angles) else 1


def _followed(first: int, dense: int, last: int, per_octave: int) -> Integers:
    """Every whole number up to `dense`, then so many to the octave."""
    if last <= dense:
        return np.arange(first, last + 1)
    steps = np.arange(int(np.log2(last / dense) * per_octave) + 1)
    return np.array(np.r_[first:dense, np.rint(dense * 2 ** (steps / per_octave))], np.int64)
