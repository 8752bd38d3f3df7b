"""Simulated filaments, traced as the real ones were: at their lengths, places and times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers, slices_of
from sffcy._settings.config import Config
from sffcy._shapes.camera import Camera, SmoothShapes
from sffcy._shapes.polygons import planar_turns
from sffcy._studies.fit.survey import Survey

_BATCHES = 8  # stretches of a run, whose scatter gives the error of its mean
_MOST_PIECES = 4  # of one frame, on average
_POINTS_AT_ONCE = 1 << 17
_OVERLAP = 1.5  # stretches that start anywhere are worth this many times those that do not overlap


class SimulatedData:
    """Data sets like the user's, drawn from the frames of one point's replicas after burn-in."""

    def __init__(self, config: Config, replicas: Sequence[NDArray[Any]]) -> None:
        self._shapes = SmoothShapes(config, np.concatenate(replicas))
        self._parts = slices_of(map(len, replicas))

    def batch_means(self, survey: Survey, camera: Camera, rng: np.random.Generator) -> Floats:
        """The summaries in each of some stretches of time, over which all frames are used."""
        spans, means = _spans_of_draws(survey), []
        pieces = np.clip(self._shapes.length // np.median(survey.lengths), 1, _MOST_PIECES)
        for part in self._parts:
            count = min(_BATCHES, (part.stop - part.start) // spans.max())
            edges = np.linspace(part.start, part.stop, count + 1).astype(np.int64)
            copies = max(round(pieces * (edges[1] - edges[0]) / len(survey.frame)), 1)
            starts = []
            for first, frames in zip(edges, np.diff(edges), strict=False):
                evenly = (rng.permutation(len(spans) * copies) + 0.5) / (len(spans) * copies)
                room = (frames - spans + 1)[:, None]
                starts.append(first + (evenly.reshape(-1, copies) * room).astype(np.int64))
            values = survey.means(self._sums(survey, np.hstack(starts), camera, rng))
            means.append(values.reshape(count, copies, -1).mean(axis=1))
        return np.concatenate(means)

    def data_sets(
        self, survey: Survey, camera: Camera, count: int, rng: np.random.Generator
    ) -> Floats:
        """The sums of so many sets like the user's, whose filaments are drawn independently."""
        spans = _spans_of_draws(survey)
        bounds = np.array([(each.start, each.stop) for each in self._parts])
        first, stop = bounds[rng.integers(len(bounds), size=(len(spans), count))].transpose(2, 0, 1)
        return self._sums(survey, rng.integers(first, stop - spans[:, None] + 1), camera, rng)

    def independent_films(self, survey: Survey) -> float:
        return float(_OVERLAP * len(self._shapes) / survey.spans.max())

    def _sums(
        self, survey: Survey, starts: Integers, camera: Camera, rng: np.random.Generator
    ) -> Floats:
        """`starts` has the first frame of each draw, for each copy."""
        frames = starts[survey.filament] + survey.frame[:, None] if survey.is_timed else starts
        step = max(_POINTS_AT_ONCE // survey.arcs.size, 1)
        copies = np.split(frames, range(step, frames.shape[1], step), axis=1)
        return np.concatenate([survey.sums(self._turns(survey, f, camera, rng)) for f in copies])

    def _turns(
        self, survey: Survey, frames: Integers, camera: Camera, rng: np.random.Generator
    ) -> NDArray[Any]:
        """By curve, copy and corner."""
        longest = np.zeros(len(survey.views))
        np.maximum.at(longest, survey.filament, survey.lengths)
        length = self._shapes.length
        play = length - longest * (not self._shapes.is_ring)
        offsets = np.maximum(play, 0)[:, None] * rng.random((len(play), frames.shape[1]))
        # A curve that noise has made a little too long is the whole filament.
        shrink = np.minimum(length / longest, 1)[survey.filament, None, None]
        arcs = offsets[survey.filament, :, None] + shrink * survey.arcs[:, None]
        angles = self._shapes.chord_angles(frames, arcs, shrink * survey.chords[:, None])
        return planar_turns(camera.steps(angles, survey.chords[:, None], rng))


def _spans_of_draws(survey: Survey) -> Integers:
    """A film with a clock is drawn whole. Without one, each curve is drawn by itself."""
    return survey.spans if survey.is_timed else np.ones(len(survey.frame), np.int64)
