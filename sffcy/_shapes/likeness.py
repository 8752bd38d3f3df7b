"""Whether two curves lie in one place, and whether they have one shape."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from sffcy._base.arrays import Floats, Integers
from sffcy._shapes.polygons import unit_vectors
from sffcy._traces.steps import step_lengths

_CHORDS, _MODES = 16, 6
SAME_PLACE = 0.3  # the r.m.s. distance between matching points, over the curves' length
_MEMORY = 10  # frames for which a filament that is not seen is still looked for
_NEAREST = 4


class Outlines:
    """Every curve at a few fractions of its length. A pair is a row with two curves' numbers."""

    def __init__(self, curves: Sequence[Floats]) -> None:
        self.points = np.zeros((len(curves), _CHORDS + 1, 3))
        for number, points in enumerate(curves):
            arc = np.r_[0, np.cumsum(step_lengths(points))]
            at = np.linspace(0, arc[-1], _CHORDS + 1)
            for axis, values in enumerate(points.T):
                self.points[number, :, axis] = np.interp(at, arc, values)
        steps = np.diff(self.points, axis=1)
        self.lengths = np.linalg.norm(steps, axis=2).sum(axis=1) + 1e-300
        tangents = unit_vectors(steps)
        turns = np.cross(tangents[:, :-1], tangents[:, 1:])
        # All loops share their full turn, which makes no two of them alike.
        closed = np.linalg.norm(steps.sum(axis=1), axis=1) < 0.15 * self.lengths
        turns[closed] -= turns[closed].mean(axis=1, keepdims=True)
        waves = np.sin(np.pi * np.outer(np.arange(1, _MODES + 1), np.arange(1, _CHORDS)) / _CHORDS)
        shapes = waves @ turns  # a worm-like chain has equal parts in each
        size = np.linalg.norm(shapes, axis=(1, 2), keepdims=True)
        self._shapes = shapes / np.where(size > 1e-9, size, np.inf)

    def distances(self, pairs: Integers) -> Floats:
        return np.asarray(self._both_ways(pairs).min(axis=0))

    def likeness(self, pairs: Integers) -> Floats:
        """The cosine between their shapes: about 0 for independent filaments, 1 for the same."""
        first, second = self._shapes[pairs.T]
        forward, backward = self._both_ways(pairs)
        flips = np.where(backward < np.minimum(forward, SAME_PLACE), -1.0, 1.0)
        signs = flips[:, None] ** np.arange(1, _MODES + 1)
        return np.asarray(((first * second).sum(axis=2) * signs).sum(axis=1))

    def are_alike(self, pairs: Integers, least: float = 0.15) -> bool:
        """Whether their likeness is beyond what chance gives, once in thousands of sets."""
        if not len(pairs):
            return False
        shares = np.square(self._shapes[np.unique(pairs)]).mean(axis=0)
        scatter = np.sqrt(np.square(shares).sum() / len(pairs))
        return bool(self.likeness(pairs).mean() > max(min(3.5 * scatter, 0.95), least))

    def lie_together(self, pairs: Integers) -> bool:
        return bool(len(pairs)) and bool(np.median(self.distances(pairs)) < SAME_PLACE)

    def differ_in_length(self, pairs: Integers) -> bool:
        return bool(np.median(np.abs(np.diff(np.log(self.lengths[pairs])))) > 0.05)

    def links(self, frame: Floats) -> Integers:
        """Each curve with the nearest one of the frames before it, where one lies in its place."""
        middles, pairs = self.points.mean(axis=1), [np.zeros((0, 2), np.int64)]
        index, order = np.unique(frame, return_inverse=True)[1], np.argsort(frame, kind="stable")
        waiting = np.zeros(0, np.int64)
        for now in np.split(order, np.flatnonzero(np.diff(frame[order])) + 1):
            waiting = waiting[index[waiting] >= index[now[0]] - _MEMORY]
            taken: set[int] = set()
            if len(waiting):
                nearest = range(1, min(_NEAREST, len(waiting)) + 1)
                near = waiting[KDTree(middles[waiting]).query(middles[now], list(nearest))[1]]
                offers = np.column_stack([near.ravel(), np.repeat(now, len(nearest))])
                apart = self.distances(offers)
                for pair in offers[np.argsort(apart)[: np.sum(apart < SAME_PLACE)]]:
                    if taken.isdisjoint(pair.tolist()):
                        taken.update(pair.tolist())
                        pairs.append(pair[None])
            waiting = np.r_[waiting[~np.isin(waiting, list(taken))], now]
        return np.concatenate(pairs)

    def twins(self) -> int:
        """How many curves lie on another, wherever that is in the list, and have its shape."""
        middles, each = self.points.mean(axis=1), np.arange(len(self.points))
        near = KDTree(middles).query(middles, [1, 2])[1]
        pairs = np.column_stack([each, np.where(near[:, 0] == each, near[:, 1], near[:, 0])])
        return int(np.sum((self.distances(pairs) < 0.05) & (self.likeness(pairs) > 0.95)))

    def _both_ways(self, pairs: Integers) -> Floats:
        first, second = self.points[pairs.T]
        apart = [
            np.square(first - each).sum(axis=2).mean(axis=1) for each in (second, second[:, ::-1])
        ]
        return np.asarray(np.sqrt(apart) / self.lengths[pairs].mean(axis=1))
