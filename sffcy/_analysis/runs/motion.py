"""A run's dynamics, arrow of time, beat and curvature, from sums in bounded memory.

The sums have many columns, so their blocks are fewer and longer than those of `Blocks`. Terms are
added one after another, so that here too no bit depends on how the frames were batched.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.runs.beat import KeptFrames
from sffcy._analysis.runs.blocks import restore_into
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._documents.records import Record
from sffcy._estimates import reversal
from sffcy._estimates.beat import Oscillation, measure_oscillation
from sffcy._estimates.curvature import TURN_BINS, Curvature, measure_curvature
from sffcy._estimates.errors import Sample
from sffcy._estimates.relaxation import (
    LAGS,
    Dynamics,
    Modes,
    followed_modes,
    lags_within,
    measure_dynamics,
)
from sffcy._estimates.reversal import STRIDES, Irreversibility
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Segments

_MOST_BLOCKS, _POOLED_BLOCKS = 64, 256
# A long lag takes only every 8th to 12th of its pairs' starts, so that few frames must be kept.
_STARTS_APART = np.maximum(2 ** np.log2(LAGS).astype(int) // 8, 1)
_KEPT_STARTS = 12
_FRAMES_PER_LIFETIME = 3


@dataclass(frozen=True)
class Motion(Record):
    dynamics: Dynamics
    irreversibility: Irreversibility
    curvature: Curvature
    oscillation: Oscillation


class MotionTable(NamedTuple):
    """One run's blocks after its burn-in."""

    columns: Arrays
    scale: float  # of the curvature, µm
    kept: KeptFrames

    def coarsened(self, replicas: int) -> "MotionTable":
        blocks = len(self.columns["frames"])
        if (step := blocks // max(_POOLED_BLOCKS // replicas, 1)) <= 1:
            return self
        edges = np.arange(0, blocks, step)
        columns = {name: np.add.reduceat(rows, edges) for name, rows in self.columns.items()}
        return self._replace(columns=columns)


def angles_per_stretch(angles: Angles, scale: float) -> int:
    return max(round(scale * angles.points / angles.length), 1)


def check_curvature_scale(angles: Angles, scale: float | None) -> None:
    if scale and 2 * angles_per_stretch(angles, scale) > angles.points:
        raise InputError(
            f"{option('curvature_scale')} is at most half the filament's length, "
            f"{angles.length / 2:g} µm."
        )


class MotionSums:
    """Every sum has the axes (lag or stride, block, term)."""

    def __init__(self, angles: Angles, scale: float) -> None:
        """`scale` is that of the curvature, in µm. It is rounded to whole angles."""
        self.frames, self._length = 0, 2  # frames to a block
        self._stretch = min(angles_per_stretch(angles, scale), angles.points // 2)
        self._scale = self._stretch * angles.length / angles.points
        n = followed_modes(angles.n[-1])
        self._q = n * np.pi / angles.length
        phases = np.outer(n, (np.arange(angles.points) + 0.5) * (np.pi / angles.points))
        self._geometry = geometry = angles.geometry
        sizes = geometry.integral_over_sum(n) * (np.sqrt(2 * angles.length) / angles.points)
        self._waves = (np.cos(phases) * sizes[:, None]).astype("f4")
        self._amplitudes = np.zeros((0, len(n)))  # of the `_needed_frames`
        self._kept = KeptFrames.blank(0, isinstance(geometry, Segments))
        shapes = {
            "changes": (len(LAGS), len(n)),
            "pairs": (len(LAGS), 1),
            "powers": (1, len(n)),
            "steps": (len(STRIDES), reversal.TERMS),
            "turns": (1, 3),
            "turn_bins": (1, TURN_BINS.count),
        } | ({"means": (1, len(n))} if geometry.keeps_a_bend else {})
        self._sums = {name: np.zeros((a, _MOST_BLOCKS, b)) for name, (a, b) in shapes.items()}

    def add(self, theta: NDArray[Any]) -> None:
        if len(theta):
            self._kept = self._kept.followed_by(theta)
            theta = self._geometry.own_angles(theta)
        while len(theta):
            if self.frames == _MOST_BLOCKS * self._length:
                self._double()
            room = _MOST_BLOCKS * self._length - self.frames
            piece, theta = theta[:room], theta[room:]
            numbers = self.frames + np.arange(len(piece))
            self.frames += len(piece)
            self._add_pairs(numbers, np.einsum("fs,ns->fn", piece, self._waves))
            self._add_turns(numbers, piece)

    def table(self, skipped: int = 0) -> MotionTable:
        """Without any pair that reaches into so many frames at the start."""
        blocks = slice(-(-skipped // self._length), -(-self.frames // self._length))
        starts = self._length * np.arange(blocks.start, blocks.stop)
        lags = LAGS[: lags_within(self.frames - 1 - skipped)]

        def after_burn_in(name: str, lags: Integers) -> Floats:
            is_clear = (starts[:, None] - lags >= skipped) | (not skipped)
            return np.asarray(
                self._sums[name][: len(lags), blocks].swapaxes(0, 1) * is_clear[..., None]
            )

        columns = {name: self._sums[name][0, blocks].copy() for name in ("turns", "turn_bins")}
        frames, pairs = (
            np.minimum(self.frames - starts, self._length)[:, None],
            after_burn_in("pairs", lags),
        )
        columns |= {"frames": frames, "pairs": pairs, "lags": pairs * lags[:, None]}
        columns |= {
            "changes": after_burn_in("changes", lags),
            "steps": after_burn_in("steps", STRIDES),
        }
        powers = self._sums["powers"][0, blocks] / frames
        if "means" in self._sums and len(frames):  # a mode relaxes towards its mean
            means = self._sums["means"][0, blocks]
            mean = means.sum(axis=0) / frames.sum()
            powers = powers - mean * (2 * means / frames - mean)
        columns["powers"] = pairs * powers[:, None]
        return MotionTable(columns, self._scale, self._kept.since(skipped))

    def state(self) -> Arrays:
        kept = self._saved() | {"frames": np.array(self.frames)}
        return {f"motion_{name}": values.copy() for name, values in kept.items()}

    def restore(self, state: Arrays) -> None:
        self.frames = int(state["motion_frames"])
        self._length = 2 << (max(self.frames - 1, 0) // (2 * _MOST_BLOCKS)).bit_length()
        self._amplitudes = np.zeros((len(_needed_frames(self.frames)), len(self._waves)))
        self._kept = KeptFrames.blank(self.frames, isinstance(self._geometry, Segments))
        for name, values in self._saved().items():
            restore_into(values, state[f"motion_{name}"])

    def _saved(self) -> Arrays:
        kept = {"angles": self._kept.angles, "reach": self._kept.reach}
        return self._used() | {"amplitudes": self._amplitudes} | kept

    def _used(self) -> Arrays:
        lags, blocks = np.searchsorted(LAGS, self.frames), -(-self.frames // self._length)
        return {name: sums[: lags + 1, :blocks] for name, sums in self._sums.items()}

    def _add_pairs(self, numbers: Integers, amplitudes: NDArray[Any]) -> None:
        known, old = np.r_[_needed_frames(int(numbers[0])), numbers], len(self._amplitudes)
        series = np.concatenate([self._amplitudes, amplitudes])

        def pairs(lags: Integers, apart: Integers) -> tuple[Integers, Integers, Floats, Floats]:
            rows, which = np.nonzero((numbers[:, None] % apart == 0) & (numbers[:, None] >= lags))
            before = series.take(np.searchsorted(known, numbers[rows] - lags[which]), axis=0)
            return which, numbers[rows], before, series.take(old + rows, axis=0)

        reach = np.searchsorted(LAGS, self.frames)
        which, frames, before, after = pairs(LAGS[:reach], _STARTS_APART[:reach])
        self._add("changes", which, frames, np.square(after - before) / 2)
        self._add("pairs", which, frames, np.ones((len(which), 1)))
        self._add("powers", 0, numbers, np.square(series[old:]))
        if "means" in self._sums:
            self._add("means", 0, numbers, series[old:])
        which, frames, before, after = pairs(STRIDES, STRIDES)
        steps = reversal.step_terms(before * self._q, after * self._q, STRIDES[which])
        self._add("steps", which, frames, steps)
        self._amplitudes = series[np.searchsorted(known, _needed_frames(self.frames))]

    def _add_turns(self, numbers: Integers, theta: NDArray[Any]) -> None:
        """Stretches start every half of their length, if that is a whole number of angles."""
        parts = 2 - self._stretch % 2
        width = self._stretch // parts
        cells = theta[:, : theta.shape[1] // width * width].reshape(len(theta), -1, width)
        # NumPy sums slowly along a short last axis.
        means = reduce(np.add, cells.transpose(2, 0, 1)) / np.float32(self._stretch)
        means = means[:, 1:] + means[:, :-1] if parts == 2 else means
        turns = means[:, parts:] - means[:, :-parts]
        squares = np.square(turns).astype(float)
        moments = squares.sum(axis=1), np.einsum("ft,ft->f", squares, squares)
        self._add("turns", 0, numbers, np.column_stack([0 * numbers + turns.shape[1], *moments]))
        counts = self._sums["turn_bins"].reshape(-1)
        bins = TURN_BINS.of(turns) + (numbers // self._length * TURN_BINS.count)[:, None]
        counts += np.bincount(bins.ravel(), minlength=len(counts))

    def _add(self, name: str, which: Integers | int, frames: Integers, terms: Floats) -> None:
        rows, width = which * _MOST_BLOCKS + frames // self._length, terms.shape[1]
        places = rows[:, None] * width + np.arange(width)
        np.add.at(self._sums[name].reshape(-1), places.ravel(), terms.ravel())

    def _double(self) -> None:
        half = _MOST_BLOCKS // 2
        for sums in self._used().values():
            sums[:, :half], sums[:, half:] = sums[:, ::2] + sums[:, 1::2], 0
        self._length *= 2


def _needed_frames(frames: int) -> Integers:
    """Those of so many that pairs to come will start at."""
    apart = 2 ** np.arange(frames.bit_length())[:, None]
    numbers = ((frames - 1) // apart - np.arange(_KEPT_STARTS)) * apart
    return np.unique(numbers[numbers >= 0])


def measure_motion(
    tables: Sequence[MotionTable],
    angles: Angles,
    interval: float | None,
    lifetime: float | None = None,
    is_held: bool = False,
    resolved: float = 0.0,
) -> Motion:
    """Of replicas. `lifetime` is how long a linker stays bound, if it ever lets go.

    `is_held` tells whether the base is pinned or clamped. No time below `resolved` is right.
    """
    lags = max(each.columns["pairs"].shape[1] for each in tables)
    sample = Sample([_with_lags(each.columns, lags) for each in tables])
    n = followed_modes(angles.n[-1])
    modes = Modes(n, n * np.pi / angles.length, angles.geometry.is_pure(n))
    arrow = reversal.measure_irreversibility(sample, interval or 1.0, int(n[-1]))
    is_unclear = (arrow.p_value or 0) >= reversal.SIGNIFICANT
    if is_unclear and lifetime and interval and _FRAMES_PER_LIFETIME * interval > lifetime:
        note = (
            f"The frames are too far apart to tell: {brief(interval, 3)} s, while a linker holds "
            f"on for {brief(lifetime, 2)} s. Set run.frame_interval to {brief(lifetime / 5, 1)} s "
            "or less."
        )
        arrow = replace(arrow, notes=(note,))
    tracks = (
        (str(number), list(each.kept.tracks(angles.length, is_held)))
        for number, each in enumerate(tables, 1)
    )
    return Motion(
        measure_dynamics(sample, modes, interval, resolved=resolved),
        arrow,
        _curvature(sample, tables[0].scale),
        measure_oscillation(tracks, interval, "replicas"),
    )


def _curvature(sample: Sample, scale: float) -> Curvature:
    moments = sample.mean(sample["turns"][:, 1:], sample["turns"][:, :1]).rows
    frequency = sample["turn_bins"].sum(axis=0)
    return measure_curvature(moments, sample.scatter, frequency, scale)


def _with_lags(columns: Arrays, lags: int) -> Arrays:
    if (missing := lags - columns["pairs"].shape[1]) == 0:
        return columns
    names = ("pairs", "changes", "powers", "lags")
    return columns | {name: np.pad(columns[name], ((0, 0), (0, missing), (0, 0))) for name in names}
