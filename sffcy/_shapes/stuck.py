"""A part of a filmed filament that is stuck to the glass, or an end that is pinned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sffcy._base.arrays import Flags, Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._shapes.beam import Base
from sffcy._shapes.polygons import FEWEST_POINTS, running_sum
from sffcy._traces.curves import Traces
from sffcy._traces.steps import step_lengths

_FEWEST_FRAMES, _MOST_FRAMES = 12, 1500
_FEWEST_PLACES, _MOST_POINTS = 12, 64
_WINDOW = 0.12  # of the length
# A window's variance over that of the free end: of its place, of its angle, and of its angle alone.
_STILL = (0.04, 0.25, 0.07)
_STEADY = 0.9  # the length of a place's mean tangent, if it keeps its direction
_DRIFT = 0.1  # of the length: the r.m.s. of what a stage may do
_PINNED = 0.003  # the same for the place of one point
_SHORTEST_ARM = 0.25  # of the length
_MOVES, _BLOCKS = 16, 10
_CLEAR = 1500  # the variance of the free end, over that of the noise
_CUBES = np.linspace(0.15, 0.6, 16)
_SHAPE_ERROR = 0.006  # of the free length: a tracer's smoothing rounds the hinge


class Hold(NamedTuple):
    base: Base
    is_at_last_point: bool  # whether it is the curves' last point that is held
    length: float = 0.0  # of the part that is cut off, µm
    error: float = 0.0


def without_stuck_parts(
    traces: Traces, films: dict[int, dict[int, Floats]], given: str | float | None
) -> tuple[Traces, dict[int, Floats], dict[int, Hold]]:
    """The points of each curve, from where it is held; and how each filament is held, if it is."""
    points: dict[int, Floats] = {}
    holds, too_short = {}, 0
    is_flat = traces.curves[0].shape[1] == 2
    if not is_flat and given not in (None, "none"):
        raise InputError(f"{option('stuck')} needs flat curves. Give {option('dimensions', 2)}.")
    for filament, views in films.items():
        if not is_flat or given == "none" or not (hold := _find_hold(list(views.values()), given)):
            points |= views
            continue
        holds[filament] = hold
        for place, each in views.items():
            free = _beyond(each[:: -1 if hold.is_at_last_point else 1], hold.length)
            too_short += len(free) < FEWEST_POINTS
            points |= {place: free} if len(free) >= FEWEST_POINTS else {}
    if given and too_short and not points:
        raise InputError(
            f"{option('stuck')}: nothing is left of the curves. Give a shorter length."
        )
    traces = replace(traces, counts=traces.counts + Counter(too_short=too_short))
    if holds and given is None:
        traces = traces.noting("stuck", _in_words(list(holds.values()), len(films)))
    return traces, points, holds


def _in_words(holds: Sequence[Hold], filaments: int) -> str:
    lengths = [each.length for each in holds if each.length]
    found = {
        "clamped at one end": sum(each.base is Base.CLAMPED and not each.length for each in holds),
        "pinned at one end": sum(each.base is Base.PINNED for each in holds),
        f"stuck for {brief(np.median(lengths or [0]), 2)} µm from one end": len(lengths),
    }
    parts = [
        f"{count:,} {'is' if count == 1 else 'are'} {how}" for how, count in found.items() if count
    ]
    text = f"Of {filaments:,} filaments, {' and '.join(parts)}."
    if filaments == 1:
        text = f"The filament is {max(found, key=lambda how: found[how])}."
    text += " Only the free part is measured." * bool(lengths)
    return f"{text} {option('stuck', 'none')} overrides that, and so does a length."


def _find_hold(curves: Sequence[Floats], given: str | float | None) -> Hold | None:
    """Of one filament's frames, in order of time. A `given` length is that of the stuck part."""
    if len(curves) < (_FEWEST_FRAMES if given is None else 2):
        return None
    curves = curves[:: len(curves) // _MOST_FRAMES + 1]
    if given is None and np.median(list(map(len, curves))) < _FEWEST_PLACES:
        return None
    motion = _Motion(curves)
    is_last = motion.places[: motion.window].sum() > motion.places[-motion.window :].sum()
    if given is not None:
        base, length = (Base.PINNED, 0.0) if isinstance(given, str) else (Base.CLAMPED, given)
        return Hold(base, bool(is_last), length)
    if is_last:
        motion = _Motion([each[::-1] for each in curves])
    if (still := motion.still_windows()).any():
        return Hold(Base.CLAMPED, bool(is_last), *motion.hinge(still))
    return Hold(Base.PINNED, bool(is_last)) if motion.is_pinned() else None


def _beyond(points: Floats, length: float) -> Floats:
    """The curve from this arc length on. Its first step is at least half a usual one."""
    arcs = running_sum(step_lengths(points))
    first = [np.interp(length, arcs, each) for each in points.T]
    return np.vstack([first, points[arcs > length + arcs[-1] / len(arcs) / 2]])


class _Motion:
    """How far each place moves across the filament, with arc lengths from the first point."""

    def __init__(self, curves: Sequence[Floats]) -> None:
        arcs = [running_sum(step_lengths(each)) for each in curves]
        length = np.quantile([each[-1] for each in arcs], 0.25)
        self.arcs = np.linspace(0, length, min(int(np.median(list(map(len, arcs)))), _MOST_POINTS))
        z = np.array(
            [np.interp(self.arcs, s, c @ [1, 1j]) for s, c in zip(arcs, curves, strict=True)]
        )
        tangents = np.gradient(z, axis=1)
        self._is_steady = np.abs(tangents.sum(axis=0)) > _STEADY * np.abs(tangents).sum(axis=0)
        self._stays = np.std(z, axis=0) < _DRIFT * length
        # The shortest lag at which the motion outweighs the noise has the most independent moves.
        for lag in np.unique(np.geomspace(1, max(len(z) // _MOVES, 1), 5).astype(int)):
            along = tangents[lag:] + tangents[:-lag]
            along = np.sum(along, axis=0) if self._is_steady.all() else along
            self.moves = ((z[lag:] - z[:-lag]) * np.exp(-1j * np.angle(along))).imag
            self.places = np.mean(self.moves**2, axis=0)
            self.noise = float(np.mean(np.diff(self.moves, 4) ** 2) / 70)
            if self.places.max() > _CLEAR * max(self.noise, self.places.min() / 2):
                break
        self.window = max(round(_WINDOW * len(self.arcs)), 2)
        self._chance = 2 * np.sqrt(2 / len(self.moves)) * self.noise

    def still_windows(self) -> Flags:
        """By where each starts. Its direction must stand still, and its place unless all drifts."""
        window, noise, moves = self.window, self.noise, self.moves
        places = sliding_window_view(self.places, window + 1).mean(axis=1) - noise
        angles = np.mean((moves[:, window:] - moves[:, :-window]) ** 2, axis=0) - 2 * noise
        is_still = places + self._chance < _STILL[0] * places[-1]
        is_still &= angles + 2 * self._chance < _STILL[1] * angles[-1]
        is_still |= np.logical_and.accumulate(angles + 2 * self._chance < _STILL[2] * angles[-1])
        # Frames that a program has laid on their first step stand far too still.
        is_aligned = self.places[:2].max() < min(noise / 10, self.places[2] / 100)
        has_an_arm = self.arcs[:-window] < (1 - _SHORTEST_ARM) * self.arcs[-1]
        return np.asarray(
            is_still & has_an_arm & (self._is_steady & self._stays)[:-window] & (not is_aligned)
        )

    def is_pinned(self) -> bool:
        """Not if the first point lacks even noise: then a program has put it there."""
        base, tip = self.places[[0, -1]]
        return bool(
            self.noise / 5 < base < tip / 20 and base < self.noise - self._chance + _PINNED * tip
        )

    def hinge(self, still: Flags) -> tuple[float, float]:
        """Where the free part starts, with an error.

        A beam that is clamped at 0 follows its own place d by u²(1 − u/3d). Blur lessens the
        cube, and memory adds to it. The rest of the motion grows as u³, so near places count most.
        """
        first = int(np.argmax(still))
        arcs, moves = self.arcs[first:], self.moves[:, first:]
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
        error = float(np.hypot(error, _SHAPE_ERROR * (arcs[-1] - found[0])))
        return (float(found[0]) if found[0] > max(error, self.arcs[1] / 4) else 0.0), error


def _wandering(u: Floats, lead: float) -> Floats:
    """The covariance of a clamped chain's displacements, given that at the `lead`."""
    places = np.r_[u, lead]
    lesser, greater = np.minimum.outer(places, places), np.maximum.outer(places, places)
    both = lesser**2 * (3 * greater - lesser)
    return np.asarray((both - np.outer(both[-1], both[-1]) / both[-1, -1])[:-1, :-1])
