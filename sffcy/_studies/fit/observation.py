"""Simulated filaments, traced as the real ones were: at their lengths, places and times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.core.polygons import planar_turns
from sffcy._base.arrays import Floats, Integers, slices_of
from sffcy._settings.config import Config, ends_of
from sffcy._studies.fit.survey import Survey

_BATCHES = 8  # stretches of a run, whose scatter gives the error of its mean
_MOST_PIECES = 4  # of one frame, on average
_POINTS_AT_ONCE = 1 << 17
_OVERLAP = 1.5  # stretches that start anywhere are worth this many times those that do not overlap


class Blur(NamedTuple):
    """What is added to the simulated shapes."""

    thermal: float  # 1/L_p of the thermal bending, 1/µm
    noise: float  # the variance of each coordinate of a point, µm²


class Footage:
    """The frames of one point's replicas, after their burn-in."""

    def __init__(self, config: Config, replicas: Sequence[NDArray[Any]]) -> None:
        self._length, self._is_ring = config.filament.length, ends_of(config).is_ring
        self._parts = slices_of(map(len, replicas))
        theta = np.concatenate(replicas)
        self._step = self._length / theta.shape[1]
        beyond = np.pad(theta, ((0, 0), (1, 1)), "wrap" if self._is_ring else "edge")
        heights = np.cumsum(theta, axis=1) - theta
        # ∫θ ds is a parabola on each stored step. These are its terms, in units of the step.
        halves = (beyond[:, 2:] - beyond[:, :-2]) / 4
        self._parabolas = np.stack([heights, theta - halves, halves], axis=-1)
        self._laps = theta.sum(axis=1)

    def batch_means(self, survey: Survey, blur: Blur, rng: np.random.Generator) -> Floats:
        """The summaries in each of some stretches of time, over which all frames are used."""
        spans, means = _spans_of_draws(survey), []
        pieces = np.clip(self._length // np.median(survey.lengths), 1, _MOST_PIECES)
        for part in self._parts:
            count = min(_BATCHES, (part.stop - part.start) // spans.max())
            edges = np.linspace(part.start, part.stop, count + 1).astype(np.int64)
            copies = max(round(pieces * (edges[1] - edges[0]) / len(survey.frame)), 1)
            starts = []
            for first, frames in zip(edges, np.diff(edges), strict=False):
                evenly = (rng.permutation(len(spans) * copies) + 0.5) / (len(spans) * copies)
                room = (frames - spans + 1)[:, None]
                starts.append(first + (evenly.reshape(-1, copies) * room).astype(np.int64))
            values = survey.means(self._sums(survey, np.hstack(starts), blur, rng))
            means.append(values.reshape(count, copies, -1).mean(axis=1))
        return np.concatenate(means)

    def data_sets(self, survey: Survey, blur: Blur, count: int, rng: np.random.Generator) -> Floats:
        """The sums of so many sets like the user's, whose filaments are drawn independently."""
        spans = _spans_of_draws(survey)
        bounds = np.array([(each.start, each.stop) for each in self._parts])
        first, stop = bounds[rng.integers(len(bounds), size=(len(spans), count))].transpose(2, 0, 1)
        return self._sums(survey, rng.integers(first, stop - spans[:, None] + 1), blur, rng)

    def independent_films(self, survey: Survey) -> float:
        return float(_OVERLAP * len(self._laps) / survey.spans.max())

    def _sums(
        self, survey: Survey, starts: Integers, blur: Blur, rng: np.random.Generator
    ) -> Floats:
        """`starts` has the first frame of each draw, for each copy."""
        frames = starts[survey.filament] + survey.frame[:, None] if survey.is_timed else starts
        step = max(_POINTS_AT_ONCE // survey.arcs.size, 1)
        copies = np.split(frames, range(step, frames.shape[1], step), axis=1)
        return np.concatenate([survey.sums(self._turns(survey, f, blur, rng)) for f in copies])

    def _turns(
        self, survey: Survey, frames: Integers, blur: Blur, rng: np.random.Generator
    ) -> NDArray[Any]:
        """By curve, copy and corner."""
        longest = np.zeros(len(survey.views))
        np.maximum.at(longest, survey.filament, survey.lengths)
        play = self._length - longest * (not self._is_ring)
        offsets = np.maximum(play, 0)[:, None] * rng.random((len(play), frames.shape[1]))
        # A curve that noise has made a little too long is the whole filament.
        shrink = np.minimum(self._length / longest, 1)[survey.filament, None, None]
        along = (offsets[survey.filament, :, None] + shrink * survey.arcs[:, None]) / self._step
        chords = survey.chords[:, None].astype(np.float32)
        angles = np.diff(self._heights(frames, along)) * (self._step / shrink / chords).astype("f4")
        if blur.thermal:
            # A chord's angle is the mean of a random walk over it.
            kicks, bridges = rng.standard_normal((2, *angles.shape), np.float32)
            kicks *= np.sqrt(blur.thermal * chords)
            angles += np.cumsum(kicks, axis=-1) - kicks / 2
            angles += bridges * np.sqrt(blur.thermal / 12 * chords)
        steps = (chords * np.cos(angles)) + 1j * (chords * np.sin(angles))
        if blur.noise:
            shifts = rng.standard_normal((*along.shape, 2), np.float32).view(np.complex64)[..., 0]
            steps += np.float32(np.sqrt(blur.noise)) * np.diff(shifts)
        return planar_turns(steps)

    def _heights(self, frames: Integers, along: Floats) -> NDArray[np.float32]:
        """∫θ ds up to these places, both in units of the stored step."""
        points = self._parabolas.shape[1]
        cells = along.astype(np.int64)
        cells = cells if self._is_ring else np.minimum(cells, points - 1)
        part = (along - cells).astype(np.float32)
        laps = cells >= points
        rows = frames[..., None] * points + (cells - points * laps)
        terms = self._parabolas.reshape(-1, 3).take(rows, axis=0)
        heights = terms[..., 0] + part * (terms[..., 1] + part * terms[..., 2])
        return np.asarray(heights + laps * self._laps[frames, None] if self._is_ring else heights)


def _spans_of_draws(survey: Survey) -> Integers:
    """A film with a clock is drawn whole. Without one, each curve is drawn by itself."""
    return survey.spans if survey.is_timed else np.ones(len(survey.frame), np.int64)
