"""How far each place of a filmed filament moves across it, and where it stands still."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sffcy._base.arrays import Complexes, Flags, Floats
from sffcy._shapes.polygons import running_sum
from sffcy._traces.steps import step_lengths

_MOST_FRAMES, _MOST_POINTS = 1500, 64
_LEAPS = 0.05  # of the moves: the largest of the whole filament, as by a stage, are left out
_STRAYED = 8  # times the usual roughness of a move, where the tracer has left the filament
_WINDOW = 0.12  # of the length
# A window's variance over that of the free end: of its place, of its angle, and of its angle alone.
_STILL = (0.04, 0.25, 0.07)
_STEADY = 0.9  # the length of a place's mean tangent, if it keeps its direction
_PINNED = 0.003  # the same for the place of a pinned point
_SHORTEST_ARM = 0.25  # of the length
_MOVES, _BLOCKS = 16, 10
_CLEAR = 1500  # the variance of the free end, over that of the noise
_CUBES = np.linspace(0.15, 0.6, 16)
HINGE_ERROR = 0.006  # of the free length: a tracer's smoothing rounds the hinge


class SidewaysMotion:
    """How far each place moves across the filament, with arc lengths from the first point."""

    def __init__(self, curves: Sequence[Floats]) -> None:
        curves = curves[:: len(curves) // _MOST_FRAMES + 1]
        arcs = [running_sum(step_lengths(each)) for each in curves]
        length = np.quantile([each[-1] for each in arcs], 0.25)
        self.arcs = np.linspace(0, length, min(int(np.median(list(map(len, arcs)))), _MOST_POINTS))
        z = np.array(
            [np.interp(self.arcs, s, c @ [1, 1j]) for s, c in zip(arcs, curves, strict=True)]
        )
        tangents, self._mean_shape = np.gradient(z, axis=1), z.mean(axis=0)
        self._is_steady = np.abs(tangents.sum(axis=0)) > _STEADY * np.abs(tangents).sum(axis=0)
        # The shortest lag at which the motion outweighs the noise has the most independent moves.
        for lag in np.unique(np.geomspace(1, max(len(z) // _MOVES, 1), 5).astype(int)):
            along = tangents[lag:] + tangents[:-lag]
            along = np.sum(along, axis=0) if self._is_steady.all() else along
            moves = ((z[lag:] - z[:-lag]) * np.exp(-1j * np.angle(along))).imag
            shifts = np.abs(z[lag:] - z[:-lag]).min(axis=1)
            moves = moves[shifts <= np.quantile(shifts, 1 - _LEAPS, method="higher")]
            roughness = np.mean(np.diff(moves, 2) ** 2, axis=1)
            is_stray = (roughness > _STRAYED * np.median(roughness)) & (len(moves) >= _MOVES)
            self.moves = moves[~is_stray]
            self.places = np.mean(self.moves**2, axis=0)
            self.noise = float(np.mean(np.diff(self.moves, 4) ** 2) / 70)
            if self.places.max() > _CLEAR * max(self.noise, self.places.min() / 2):
                break
        self.window = max(round(_WINDOW * len(self.arcs)), 2)
        self._chance = 2 * np.sqrt(2 / len(self.moves)) * self.noise

    @property
    def is_stiller_at_its_last_point(self) -> bool:
        """In its place and in its direction, which a drifting stage leaves alone."""
        first, last = self.moves[:, [self.window, -1]].T - self.moves[:, [0, -1 - self.window]].T
        turning, moving = np.sum(first**2) / (np.sum(last**2) + 1e-300), self.places[[0, -1]]
        return bool(turning * moving[0] > moving[1])

    def still_windows(self) -> Flags:
        """By where each starts. Its direction must stand still, and its place unless all drifts."""
        window, noise, moves = self.window, self.noise, self.moves
        places = sliding_window_view(self.places, window + 1).mean(axis=1) - noise
        angles = np.mean((moves[:, window:] - moves[:, :-window]) ** 2, axis=0) - 2 * noise
        is_still = places + self._chance < _STILL[0] * places[-1]
        is_still &= angles + 2 * self._chance < _STILL[1] * angles[-1]
        is_still |= np.logical_and.accumulate(angles + 2 * self._chance < _STILL[2] * angles[-1])
        has_an_arm = self.arcs[:-window] < (1 - _SHORTEST_ARM) * self.arcs[-1]
        return np.asarray(
            is_still & has_an_arm & self._is_steady[:-window] & (not self._is_aligned())
        )

    def _is_aligned(self) -> bool:
        """Frames that a program has laid on their first points lack even the noise there."""
        for count in range(2, min(2 * self.window + 2, len(self.arcs))):
            moves, line = self.moves[:, :count], np.linspace(-1, 1, count)
            turns = (moves @ line) ** 2 / (line @ line), (moves[:, -1] - moves[:, 0]) ** 2 / 2
            if min(map(np.mean, turns)) < min(self.noise / 30, self.places[count] / 30):
                return True
        return False

    def is_pinned(self) -> bool:
        """Not if the first point lacks even noise: then a program has put it there."""
        base, tip = self.places[[0, -1]]
        limit = min(tip / 20, self.noise - self._chance + _PINNED * tip)
        return bool(self.noise / 5 < base < limit) and not self._is_aligned()

    def hinge(self, still: Flags) -> tuple[float, float]:
        """Where the free part starts, with an error.

        A beam that is clamped at 0 follows its own place d by u²(1 − u/3d). Blur lessens the
        cube, and memory adds to it. The rest of the motion grows as u³, so near places count most.
        """
        first = int(np.argmax(still))
        arcs = self.arcs[first:]
        moves = _as_if_straight(self.moves[:, first:], self._mean_shape[first:])
        moves = moves - moves[:, : self.window // 2].mean(axis=1, keepdims=True)
        places = np.mean(moves**2, axis=0)
        noise = max(self.noise, float(np.median(places[: self.window + 1])), 1e-9 * places.max())
        lead = max(
            int(np.argmax(places - noise > (places.max() - noise) / 8)), min(5, len(arcs) - 1)
        )
        near, hinges = arcs[: lead - lead // 12], np.linspace(arcs[0], arcs[lead - 2], 200)
        hinges, cubes = (each.ravel() for each in np.meshgrid(hinges, _CUBES))
        blocks = np.array_split(moves, min(_BLOCKS, len(moves)))
        sums = np.array([each[:, lead] @ each for each in blocks])
        sums = sums.sum(axis=0) - np.r_[0 * sums[:1], sums]
        profiles = (sums / sums[:, lead, None])[:, : len(near)]
        rest = places[: len(near)] - profiles[0] ** 2 * places[lead]
        u = np.maximum(near - hinges[:, None], 0)
        shapes = np.stack(
            [0 * u + 1, u * u * (1 - u * (cubes / (arcs[lead] - hinges))[:, None])], axis=2
        )
        covariance = np.eye(len(near))
        for _ in range(2):
            whitening = np.linalg.inv(np.linalg.cholesky(covariance))
            bases = np.linalg.qr(whitening @ shapes)[0]
            best = np.square(profiles @ whitening.T @ bases).sum(axis=2).argmax(axis=0)
            wandering = _wandering(
                np.maximum(near - hinges[best[0]], 0), arcs[lead] - hinges[best[0]]
            )
            size = max(np.sum(rest - noise), 0) / (wandering.trace() + 1e-300)
            covariance = np.eye(len(near)) + size / noise * wandering
        found = hinges[best]
        error = np.sqrt((len(blocks) - 1) * found[1:].var())  # by the jackknife
        error = float(np.hypot(error, HINGE_ERROR * (arcs[-1] - found[0])))
        return (
            float(found[0]) if found[0] > np.clip(error, self.arcs[1] / 4, self.arcs[1]) else 0.0
        ), error


def _as_if_straight(moves: Floats, shape: Complexes) -> Floats:
    """The sideways moves n that the same turns would give a straight filament.

    Beyond a bend of curvature c, part of a move lies along the filament: t = ∫ c n ds. The turn
    is n′ + c t. It is taken from n alone, so that points which slide along the shape do not count.
    """
    steps, tangents = (np.exp(1j * np.angle(x)) for x in (np.diff(shape), np.gradient(shape)))
    straight, shift = moves.copy(), 1j * tangents[0] * moves[:, 0]
    for at, (step, tangent) in enumerate(zip(steps, tangents[1:], strict=True), 1):
        across = (moves[:, at] - (shift / tangent).imag) / max((step / tangent).real, 0.5)
        straight[:, at], shift = straight[:, at - 1] + across, shift + 1j * step * across
    return straight


def _wandering(u: Floats, lead: float) -> Floats:
    """The covariance of a clamped chain's displacements, given that at the `lead`."""
    places = np.r_[u, lead]
    lesser, greater = np.minimum.outer(places, places), np.maximum.outer(places, places)
    both = lesser**2 * (3 * greater - lesser)
    return np.asarray((both - np.outer(both[-1], both[-1]) / both[-1, -1])[:-1, :-1])
