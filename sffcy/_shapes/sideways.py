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
_LEAST_JITTER = 1e-3  # of a step: no tracer is more precise
_SHORTEST_ARM = 0.25  # of the length
_MOVES = 16
_CLEAR = 1500  # the variance of the free end, over that of the noise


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
        self.points: Complexes = z.astype(complex)  # by frame and place
        tangents = np.gradient(z, axis=1)
        self.is_steady = np.abs(tangents.sum(axis=0)) > _STEADY * np.abs(tangents).sum(axis=0)
        # The shortest lag at which the motion outweighs the noise has the most independent moves.
        for lag in np.unique(np.geomspace(1, max(len(z) // _MOVES, 1), 5).astype(int)):
            along = tangents[lag:] + tangents[:-lag]
            along = np.sum(along, axis=0) if self.is_steady.all() else along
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
        # The sharp bends of a wide swing pass for noise. A first point that jitters bounds it.
        jitters = self.places[0] > (_LEAST_JITTER * self.arcs[1]) ** 2
        is_bounded = jitters and not self.is_steady.all()
        self._least_noise = min(self.noise, self.places[0]) if is_bounded else self.noise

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
            is_still & has_an_arm & self.is_steady[:-window] & (not self._is_aligned())
        )

    def _is_aligned(self) -> bool:
        """Frames that a program has laid on their first points lack even the noise there."""
        for count in range(2, min(2 * self.window + 2, len(self.arcs))):
            moves, line = self.moves[:, :count], np.linspace(-1, 1, count)
            turns = (moves @ line) ** 2 / (line @ line), (moves[:, -1] - moves[:, 0]) ** 2 / 2
            if min(map(np.mean, turns)) < min(self._least_noise, self.places[count]) / 30:
                return True
        return False

    def is_pinned(self) -> bool:
        """Not if the first point lacks even noise: then a program has put it there."""
        base, tip = self.places[[0, -1]]
        limit = min(tip / 20, self.noise - self._chance + _PINNED * tip)
        # The tip of a beat goes far, but mostly along itself.
        strays, roams = self.points[:, [0, -1]].var(axis=0)
        stays = base < limit or (not self.is_steady.all() and strays < _PINNED * roams)
        return bool(self._least_noise / 5 < base and stays) and not self._is_aligned()
