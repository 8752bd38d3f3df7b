"""Simulated filaments, traced as the real ones were: at their lengths, places and times."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.optimize import brentq

from sffcy._base.arrays import Floats, Integers
from sffcy._settings.config import Config
from sffcy._shapes.camera import Camera, SmoothShapes, exposure_weights
from sffcy._shapes.polygons import planar_turns
from sffcy._studies.fit.survey import Survey

_BATCHES = 8  # stretches of a run, whose scatter gives the error of its mean
_MOST_PIECES = 4  # of one frame, on average
_POINTS_AT_ONCE = 1 << 17
_OVERLAP = 1.5  # stretches that start anywhere are worth this many times those that do not overlap
_CURVES_FOR_A_PACE, _PACE_PRECISION = 4000, 0.05


class Simulated(NamedTuple):
    """The replicas of one length."""

    config: Config
    angles: Sequence[NDArray[Any]]  # of each, the frames after its burn-in
    is_settled: bool = True  # whether each burn-in was short
    warnings: tuple[str, ...] = ()


class SimulatedData:
    """Data sets like the user's, drawn from the runs of one trial."""

    def __init__(self, runs: Sequence[Simulated], exposure: float = 0.0) -> None:
        self.runs = runs
        parts = [[_exposed(theta, run.config, exposure) for theta in run.angles] for run in runs]
        self._shapes = [
            SmoothShapes(run.config, np.concatenate(own))
            for run, own in zip(runs, parts, strict=True)
        ]
        self._frames = np.array([list(map(len, own)) for own in parts])  # by length and replica
        self._firsts = np.cumsum(self._frames, axis=1) - self._frames
        self._stride = 1.0  # frames of the runs to one of the survey

    def pace_like(self, survey: Survey, camera: Camera, rng: np.random.Generator) -> None:
        """For a film without a time: space the frames so that shapes change as much between them.

        `survey` has one mode, and its changes.
        """
        seed, count = rng.integers(2**63), max(_CURVES_FOR_A_PACE // len(survey.frame), 8)

        def change(values: Floats) -> float:
            return float(values[1:-1].sum() / (values[0] + 1e-300))

        def excess(log_stride: float) -> float:
            self._stride = math.exp(log_stride)
            sets = self.data_sets(survey, camera, count, np.random.default_rng(seed))
            return change(survey.means(sets).mean(axis=0)) - wanted

        wanted, span = change(survey.values), survey.spans.max()
        slowest, fastest = np.log([1 / span, max(self._frames.min() / 4, 1) / span])
        # Each call sets the stride, which so stays at a limit if that is the nearest.
        if excess(slowest) < 0 < excess(fastest):
            self._stride = math.exp(brentq(excess, slowest, fastest, xtol=_PACE_PRECISION))

    def batch_means(self, survey: Survey, camera: Camera, rng: np.random.Generator) -> Floats:
        """The summaries in each of some stretches of time, over which all frames are used."""
        spans, own, means = self._spans(survey), survey.simulated[survey.take_starts], []
        pieces = np.clip(self._shapes[0].length // np.median(survey.lengths), 1, _MOST_PIECES)
        pieces = 1 if survey.how.are_whole else pieces
        for firsts, frames in zip(self._firsts.T, self._frames.T, strict=True):
            count = min(_BATCHES, (frames[own] // spans).min())
            edges = firsts[own] + frames[own] * np.arange(count + 1)[:, None] // count
            copies = max(round(pieces * frames.sum() / count / len(survey.frame)), 1)
            starts = []
            for first, stop in pairwise(edges):
                evenly = (rng.permutation(len(spans) * copies) + 0.5) / (len(spans) * copies)
                room = (stop - first - spans + 1)[:, None]
                starts.append(first[:, None] + (evenly.reshape(-1, copies) * room).astype(np.int64))
            values = survey.means(self._sums(survey, np.hstack(starts), camera, rng))
            means.append(values.reshape(count, copies, -1).mean(axis=1))
        return np.concatenate(means)

    def data_sets(
        self, survey: Survey, camera: Camera, count: int, rng: np.random.Generator
    ) -> Floats:
        """The sums of so many sets like the user's, whose takes are drawn independently."""
        spans, own = self._spans(survey)[:, None], survey.simulated[survey.take_starts, None]
        replicas = rng.integers(self._frames.shape[1], size=(len(spans), count))
        room = self._frames[own, replicas] - spans + 1
        starts = self._firsts[own, replicas] + (rng.random(room.shape) * room).astype(np.int64)
        return self._sums(survey, starts, camera, rng)

    def independent_films(self, survey: Survey) -> float:
        return float(_OVERLAP * self._frames.sum() / self._spans(survey).max())

    def _spans(self, survey: Survey) -> Integers:
        return np.asarray(np.rint((survey.spans - 1) * self._stride) + 1, np.int64)

    def _sums(
        self, survey: Survey, starts: Integers, camera: Camera, rng: np.random.Generator
    ) -> Floats:
        """`starts` has the first frame of each take, for each copy."""
        frames = starts[survey.take] + np.rint(survey.frame * self._stride).astype(int)[:, None]
        step = max(_POINTS_AT_ONCE // survey.arcs.size, 1)
        copies = np.split(frames, range(step, frames.shape[1], step), axis=1)
        return np.concatenate([survey.sums(self._turns(survey, f, camera, rng)) for f in copies])

    def _turns(
        self, survey: Survey, frames: Integers, camera: Camera, rng: np.random.Generator
    ) -> NDArray[Any]:
        """By curve, copy and corner."""
        offsets, stretch = self._placed(survey, frames.shape[1], rng)
        angles = np.empty((*frames.shape, survey.chords.shape[1]), np.float32)
        for number, shapes in enumerate(self._shapes):
            own = survey.simulated == number
            scale = stretch[own, None, None]
            arcs = offsets[own, :, None] + scale * survey.arcs[own, None]
            angles[own] = shapes.chord_angles(frames[own], arcs, scale * survey.chords[own, None])
        return planar_turns(camera.steps(angles, survey.chords[:, None], rng, survey.steps))

    def _placed(
        self, survey: Survey, copies: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Where each copy of a curve starts on its filament, and how much of that a µm covers."""
        if survey.how.are_whole:
            lengths = np.array([each.length for each in self._shapes])[survey.simulated]
            return np.zeros((len(lengths), 1)), lengths / survey.lengths
        (shapes,), longest = self._shapes, np.zeros(len(survey.views))
        np.maximum.at(longest, survey.filament, survey.lengths)
        play = np.maximum(shapes.length - longest * (not shapes.is_ring), 0)
        offsets = play[:, None] * rng.random((len(play), copies))
        # A curve that noise has made a little too long is the whole filament.
        return offsets[survey.filament], np.minimum(shapes.length / longest, 1)[survey.filament]


def _exposed(theta: NDArray[Any], config: Config, exposure: float) -> NDArray[Any]:
    if not exposure:
        return theta
    weights = exposure_weights(exposure / config.run.frame_interval).astype(theta.dtype)
    return np.asarray(sliding_window_view(theta, len(weights), axis=0) @ weights)
