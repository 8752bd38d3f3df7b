"""A film as the series of its lowest modes, with those in which the filament moves as a whole."""

from dataclasses import fields, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.measurement.bends import Rows, bends_of_films
from sffcy._shapes.beam import Base, curvatures, roots
from sffcy._shapes.film import Film
from sffcy._shapes.polygons import running_sum
from sffcy._traces.clock import usual_interval

STEEPEST = 0.4  # rad, r.m.s. about the mean direction, up to which slopes count as small
_MOST_MODES = 16  # a point force bends the nth by 1/n², and noise by n²
_LONGEST_GAP = 4.5  # usual steps in time
_WHOLE_Q = 0.1  # of the lowest q. A motion of the whole is a mode that all but never relaxes.
_STAGE_FRAMES = 31  # over which a held end's place is averaged, if the stage drifts
_DRIFTING = 3  # times the variance that noise leaves in that average
_STRETCHES, _CELLS, _NUDGE = 10, 200, 1e-4
_X = (np.arange(_CELLS) + 0.5) / _CELLS


class Modes:
    """`values` are bends, by mode and frame: q² times the displacement along each mode's shape.

    The first `rigid` modes are the shift and the turn of the whole, as far as its hold allows them.
    """

    def __init__(self, film: Film) -> None:
        self.bending = bending = bends_of_films([film])
        assert film.mean and bending.values is not None and bending.places is not None
        specimens = bending.specimens
        self.base, self.length = specimens.base[0], specimens.usual_length
        self.times = specimens.times[0]
        self.step = usual_interval(self.times)
        self.rigid = {Base.FREE: 2, Base.PINNED: 1}.get(self.base, 0)
        count = min(_MOST_MODES, len(film.mean.shape.chords) // 2, len(bending.rows.q))
        self._n = np.arange(1, count + 1)

        places = np.array(list(film.mean.deviations))[bending.places[: len(self.times)]]
        self.points = [film.points[place] @ np.array([1, 1j]) for place in places]
        moves, self.is_bent = self._in_the_room()
        rows = bending.rows.where(np.arange(len(bending.rows.q)) < count)
        values = bending.values.reshape(-1, len(self.times))[:count]
        q = np.r_[np.full(self.rigid, _WHOLE_Q * rows.q[0]), rows.q]
        white = q**4 * specimens.usual_spacing
        values = np.r_[q[: self.rigid, None] ** 2 * moves[: self.rigid], values]
        if self.base is not Base.FREE:
            # Angles measure from the first point, whose noise all modes would then share.
            values += np.outer(q**2 * self.shapes(_X).mean(axis=0) * self.length, moves[-1])
            rows = replace(rows, noise=white[self.rigid :] * rows.curve)
        own = {"q": q[0], "rods": 1, "curve": 1, "noise": white[0], "slip": 0}
        columns = {each.name: getattr(rows, each.name) for each in fields(Rows)}
        self.rows = Rows(
            **{
                k: np.r_[[own.get(k, x[0])] * self.rigid, x].astype(x.dtype)
                for k, x in columns.items()
            }
        )
        self.values = values
        # Of each pair of successive frames.
        self.usable = ~(self.is_bent[1:] | self.is_bent[:-1])
        self.usable &= np.diff(self.times) < _LONGEST_GAP * self.step

    def shapes(self, x: Floats) -> Floats:
        """φ by place and mode, with ∫φ² ds = 1. The places go from 0 to 1."""
        before, here, after = curvatures(self.base, self._n, x + _NUDGE * np.c_[-1:2])
        bending = (before - 2 * here + after) / (_NUDGE * roots(self.base, self._n)) ** 2
        whole = [x**0, 12**0.5 * (x - 0.5)] if self.base is Base.FREE else [3**0.5 * x]
        return np.asarray(np.column_stack([*whole[: self.rigid], bending]) / self.length**0.5)

    def _in_the_room(self) -> tuple[Floats, Flags]:
        """The whole's amplitudes, then any held end's noise; and the frames that bend too far."""
        is_free, length = self.base is Base.FREE, self.length
        cuts = np.linspace(0, 1, _STRETCHES + 1)
        turns, centres, slopes = [], [], []
        for points in self.points:
            steps = np.diff(points)
            x, angles = running_sum(np.abs(steps)), np.unwrap(np.angle(steps))
            x /= x[-1]
            weights = 3 * x**2 - 2 * x**3 if is_free else (3 * x - x**3) / 2
            turns.append(np.diff(weights) @ angles)
            centres.append(np.trapezoid(points, x))
            heights = np.interp(cuts, x, running_sum(np.diff(x) * angles))
            slopes.append(np.std(np.diff(heights)) * _STRETCHES)
        turn = np.unwrap(turns)
        if is_free:
            across = np.diff(centres) * np.exp(-0.5j * (turn[1:] + turn[:-1]))
            moves = [running_sum(across.imag) * length**0.5, turn * (length**3 / 12) ** 0.5]
        else:
            ends = np.array([each[0] for each in self.points])
            stage = uniform_filter1d(ends, _STAGE_FRAMES)
            drifts = _STAGE_FRAMES * stage.var() > _DRIFTING * np.var(ends - stage)
            ends -= stage if drifts else ends.mean()
            along = np.array([each[len(each) // 4] - each[0] for each in self.points])
            moves = [turn * (length**3 / 3) ** 0.5, (ends * np.abs(along) / along).imag]
        return np.array(moves), np.array(slopes) > STEEPEST
