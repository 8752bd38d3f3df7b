"""The frames that a run keeps for its beat, in bounded memory.

They are the latest 1,024, as many again of every fourth, of every 16th, and so on back to the
start. So a beat of any period is resolved over 64 periods or more, or else over the whole run.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._estimates.cycles import SEGMENTS, Track

_KEPT, _THINNING = 1024, 4


class KeptFrames(NamedTuple):
    numbers: Integers
    angles: NDArray[Any]  # in the middle of each segment
    # The tip's x and y, and the radius, over L. A filament that can coil is too bent for the angles
    # to give those. Others have no columns here.
    reach: Floats

    @classmethod
    def blank(cls, frames: int, can_coil: bool = False) -> "KeptFrames":
        """Those that are kept of so many."""
        numbers = _kept_numbers(frames)
        angles = np.zeros((len(numbers), SEGMENTS), "f8" if can_coil else "f4")
        return cls(numbers, angles, np.zeros((len(numbers), 3 * can_coil)))

    def followed_by(self, theta: NDArray[Any]) -> "KeptFrames":
        first = self.numbers[-1] + 1 if len(self.numbers) else 0
        numbers = np.r_[self.numbers, first + np.arange(len(theta))]
        is_kept = _is_kept(numbers, int(numbers[-1]) + 1)
        old, new = np.split(is_kept, [len(self.numbers)])
        places = np.maximum((np.arange(SEGMENTS) + 0.5) * (theta.shape[1] / SEGMENTS) - 0.5, 0)
        below, share = places.astype(int), (places % 1).astype(np.float32)
        above = np.minimum(below + 1, theta.shape[1] - 1)
        first_angles = theta[:, below]
        angles = (first_angles + (theta[:, above] - first_angles) * share)[new]
        reach = _reach(theta[new]) if self.reach.shape[1] else np.zeros((len(angles), 0))
        return KeptFrames(
            numbers[is_kept],
            np.concatenate([self.angles[old], angles], dtype=self.angles.dtype),
            np.concatenate([self.reach[old], reach]),
        )

    def since(self, first: int) -> "KeptFrames":
        start = np.searchsorted(self.numbers, first)
        return KeptFrames(self.numbers[start:], self.angles[start:], self.reach[start:])

    def tracks(self, length: float, is_held: bool) -> Iterator[Track]:
        """With ever longer steps, until one reaches back to the first frame."""
        if not len(self.numbers):
            return
        for stride in _strides(int(self.numbers[-1]) + 1):
            rows = np.flatnonzero(self.numbers % stride == 0)[-_KEPT:]
            times, angles = self.numbers[rows].astype(float), self.angles[rows].astype(float)
            if (reach := length * self.reach[rows]).size:
                yield Track(times, angles, reach[:, :2], reach[:, 2], is_held)
            else:
                yield Track.of(times, angles, _joints(angles, length), is_held)
            if len(rows) < _KEPT:
                return


def _strides(frames: int) -> list[int]:
    strides = [1]
    while _KEPT * strides[-1] < frames:
        strides.append(_THINNING * strides[-1])
    return strides


def _is_kept(numbers: Integers, frames: int) -> NDArray[np.bool_]:
    strides = np.array(_strides(frames))
    needed = strides[np.searchsorted(_KEPT * strides, frames - numbers)]
    return np.asarray(numbers & (needed - 1) == 0)


def _kept_numbers(frames: int) -> Integers:
    strides = np.array(_strides(frames))[:, None]
    numbers = ((frames - 1) // strides - np.arange(_KEPT)) * strides
    return np.unique(numbers[numbers >= 0])


def _reach(theta: Floats) -> Floats:
    bends = (theta - theta[:, :1]).astype(np.float32)  # whose sines are ten times as quick
    steps = np.stack([np.cos(bends), np.sin(bends)], axis=2, dtype=float).view(complex)[..., 0]
    steps *= np.exp(1j * theta[:, :1]) / theta.shape[1]
    joints = np.cumsum(steps, axis=1)
    outer = np.clip(np.arange(1, theta.shape[1] + 1) - theta.shape[1] / 2, 0, 1)
    radius = (np.abs(joints - steps / 2) * outer).sum(axis=1) / outer.sum()
    return np.column_stack([joints[:, -1].real, joints[:, -1].imag, radius])


def _joints(angles: Floats, length: float) -> Floats:
    """Each segment is an arc, whose chord is shorter than it."""
    chords = length / SEGMENTS * np.sinc(np.gradient(angles, axis=1) / (2 * np.pi))
    steps = chords[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    return np.cumsum(steps, axis=1)
