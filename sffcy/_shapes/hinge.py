"""Where the stuck part of a filmed filament ends, and its free part starts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Complexes, Floats, Integers
from sffcy._shapes.sideways import SidewaysMotion

HINGE_ERROR = 0.006  # of the free length: a tracer's smoothing rounds the hinge

_BLOCKS, _TRIED = 10, 200
_CUBES = np.linspace(0.15, 0.6, 16)
_WIDE = 0.5  # rad², the variance of the angle up to which it grows as a power of the distance
_ALIKE, _FALLS = 0.5, np.linspace(0, 0.4, 5)  # the correlation of neighbouring turns
_NOISE_SHARES = np.array([0.05, 0.7])  # the least and most, in the variance of a free turn
_CLAMPED = 0.25  # the angle's variance at the base, over that a window further on


def hinge(motion: SidewaysMotion, first: int) -> tuple[float, float]:
    """Its arc length, with an error. The `first` place is one that stands still."""
    has_small_slopes = motion.is_steady[first:].all()
    if has_small_slopes:
        found = _from_moves(motion, first)
    else:
        steps = max(motion.window // 2, 1)  # to an arm, which must be long against the noise
        turns = _turns(motion.points[:, first:], steps)
        if _bends_smoothly(turns[:, steps::steps]):
            found = _from_angles(motion, first)
        else:
            found = _from_turns(motion, first, turns, motion.arcs[steps])
    error = np.sqrt((len(found) - 2) * found[1:].var())  # by the jackknife
    error = float(np.hypot(error, HINGE_ERROR * (motion.arcs[-1] - found[0])))
    step = motion.arcs[1]
    least = np.clip(error, step / 4, step) if has_small_slopes else max(2 * error, step)
    return float(found[0]) if found[0] > least else 0.0, error


def bends_at_its_base(motion: SidewaysMotion) -> bool:
    """As a beat does at a clamp. Beside a pin, the filament turns as a whole."""
    variances = _angle_variances(motion.points)[0]
    return bool(variances[0] < _CLAMPED * variances[motion.window])


def _from_moves(motion: SidewaysMotion, first: int) -> Floats:
    """From all frames, and then without each block of them.

    A beam that is clamped at 0 follows its own place d by u²(1 − u/3d). Blur lessens the cube, and
    memory adds to it. The rest of the motion grows as u³, so near places count most.
    """
    arcs = motion.arcs[first:]
    moves = _as_if_straight(motion.moves[:, first:], motion.points[:, first:].mean(axis=0))
    moves = moves - moves[:, : motion.window // 2].mean(axis=1, keepdims=True)
    places = np.mean(moves**2, axis=0)
    noise = max(motion.noise, float(np.median(places[: motion.window + 1])), 1e-9 * places.max())
    lead = max(int(np.argmax(places - noise > (places.max() - noise) / 8)), min(5, len(arcs) - 1))
    near, hinges = arcs[: lead - lead // 12], np.linspace(arcs[0], arcs[lead - 2], _TRIED)
    hinges, cubes = (each.ravel() for each in np.meshgrid(hinges, _CUBES))
    means = _means_without_each_block(moves[:, lead, None] * moves)
    profiles = (means / means[:, lead, None])[:, : len(near)]
    rest = places[: len(near)] - profiles[0] ** 2 * places[lead]
    u = np.maximum(near - hinges[:, None], 0)
    shapes = u * u * (1 - u * (cubes / (arcs[lead] - hinges))[:, None])
    covariance = np.eye(len(near))
    for _ in range(2):
        found = hinges[_nearest(profiles, shapes, np.linalg.inv(np.linalg.cholesky(covariance)))]
        wandering = _wandering(np.maximum(near - found[0], 0), arcs[lead] - found[0])
        size = max(np.sum(rest - noise), 0) / (wandering.trace() + 1e-300)
        covariance = np.eye(len(near)) + size / noise * wandering
    return np.asarray(found)


def _from_angles(motion: SidewaysMotion, first: int) -> Floats:
    """The same for a beat: a moment makes the angle grow as u, and less as the moment falls."""
    variances = _angle_variances(motion.points[:, first:])
    is_far = variances[0] > min(_WIDE, variances[0].max() / 2)
    chords = min(max(int(np.argmax(is_far)) + 1, 4), len(is_far))
    arcs, variances = motion.arcs[first : first + chords + 1], variances[:, :chords]
    hinges = np.linspace(arcs[0], arcs[-3], _TRIED)
    # The mean of u over each chord.
    u = np.diff(np.maximum(arcs - hinges[:, None], 0) ** 2) / (2 * motion.arcs[1])
    weights = (variances[0] + _WIDE / 100) ** -0.5
    u = np.concatenate([np.square(u - fall * u * u / u[:, -1:]) for fall in _FALLS])
    return np.asarray(hinges[_nearest(variances, u, np.diag(weights)) % _TRIED])


def _from_turns(motion: SidewaysMotion, first: int, turns: Floats, arm: float) -> Floats:
    """The same for a floppy filament, whose free joints all turn as much, and each on its own."""
    arcs = motion.arcs[first : first + turns.shape[1]]
    variances = _means_without_each_block(turns**2)
    # A turn has the noise of three points, and a move that of two frames.
    noise = 3 * min(motion.noise, motion.places[first]) / arm**2
    bending = variances[0, len(arcs) // 2 :].mean()
    noise = np.clip(noise, *bending * _NOISE_SHARES)
    hinges = np.linspace(arcs[0], arcs[-1], 2 * _TRIED)
    x = np.clip((arcs - hinges[:, None]) / arm, -1, 1)
    free_shares = (1 + np.sign(x) * (1 - (1 - np.abs(x)) ** 3)) / 2  # of each turn's two arms
    expected = noise + (bending - noise) * free_shares
    expected[:, 0] -= noise * 2 / 3  # the glass has none
    misfits = np.log(expected).sum(axis=1) + variances @ (1 / expected).T
    return np.asarray(hinges[misfits.argmin(axis=1)])


def _bends_smoothly(turns: Floats) -> bool:
    """As under a moment, which turns neighbouring joints alike."""
    return bool(np.mean(turns[:, 1:] * turns[:, :-1]) > _ALIKE * turns.var())


def _turns(points: Complexes, steps: int) -> Floats:
    """By frame and place, about their means. The first ones are against the glass."""
    chords = np.pad(points[:, steps:] - points[:, :-steps], ((0, 0), (steps, 0)), constant_values=1)
    turns = np.exp(1j * np.angle(chords[:, steps:] * chords[:, :-steps].conj()))
    return np.asarray(np.angle(turns * turns.mean(axis=0).conj()))


def _angle_variances(points: Complexes) -> Floats:
    """Of each chord, as for a wrapped Gaussian: from all frames, and without each block."""
    means = _means_without_each_block(np.exp(1j * np.angle(np.diff(points))))
    return np.asarray(-2 * np.log(np.clip(np.abs(means), 1e-9, 1)))


def _means_without_each_block(rows: NDArray[Any]) -> NDArray[Any]:
    """The mean of all rows, and then that without each block of them."""
    blocks = np.array_split(rows, min(_BLOCKS, len(rows)))
    sums = np.array([0 * rows[0], *(each.sum(axis=0) for each in blocks)])
    counts = len(rows) - np.array([0, *map(len, blocks)])
    return np.asarray((sums.sum(axis=0) - sums) / counts[:, None])


def _nearest(profiles: Floats, shapes: Floats, whitening: Floats) -> Integers:
    """For each profile, which shape fits it best, at any size and with a constant added."""
    bases = np.linalg.qr(whitening @ np.stack([np.ones_like(shapes), shapes], axis=2))[0]
    return np.asarray(np.square(profiles @ whitening.T @ bases).sum(axis=2).argmax(axis=0))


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
