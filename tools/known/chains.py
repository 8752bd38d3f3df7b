"""Worm-like chains with a known persistence length, for the sample, the calibration and tests."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FINE = 8  # rods between two traced points, which makes the chain a continuous curve


def chain(
    rng: np.random.Generator,
    length: float,
    persistence: float,
    steps: int,
    *,
    dimensions: int = 2,
    uneven: bool = False,
    fine: int = _FINE,
) -> Floats:
    """`steps` + 1 points on a chain that starts at the origin in a random direction."""
    rods = steps * fine
    kicks = rng.standard_normal((rods, dimensions - 1)) * np.sqrt(length / rods / persistence)
    if dimensions == 2:
        points = planar(rng.uniform(0, 2 * np.pi) + np.cumsum(kicks), length)
    else:
        points = np.vstack([np.zeros(3), np.cumsum(_tangents(rng, kicks), axis=0) * length / rods])
    chosen = np.arange(steps + 1) * fine
    if uneven:
        chosen[1:-1] += rng.integers(-(3 * fine // 8), 3 * fine // 8 + 1, steps - 1)
    return points[chosen]


def planar(theta: Floats, length: float) -> Floats:
    steps = np.column_stack([np.cos(theta), np.sin(theta)]) * length / len(theta)
    return np.vstack([np.zeros(2), np.cumsum(steps, axis=0)])


def loop(rng: np.random.Generator, length: float, persistence: float, steps: int) -> Floats:
    """`steps` points round a closed chain. Closure fixes its longest wave; the rest are free."""
    rods = steps * _FINE
    phase, kicks = 2 * np.pi * np.arange(rods) / rods, rng.standard_normal(rods)
    theta = phase + np.cumsum(kicks - kicks.mean()) * np.sqrt(length / rods / persistence)
    longest = np.array([np.cos(phase), np.sin(phase)])
    theta -= 2 * (longest @ (theta - phase)) @ longest / rods
    for _ in range(20):
        along = np.array([np.cos(theta), np.sin(theta)])
        change = np.array([-along[1], along[0]]) @ longest.T
        theta -= np.linalg.solve(change, along.sum(axis=1)) @ longest
    return planar(theta + rng.uniform(0, 2 * np.pi), length)[:-1:_FINE]


def film(
    rng: np.random.Generator,
    length: float,
    persistence: float,
    steps: int,
    frames: int,
    memory: float,
    bend: float = 0.0,
) -> list[Floats]:
    """One filament with a lasting bend. Mode n relaxes in `memory`/n⁴ frames, as in water."""
    n = np.arange(1, steps * _FINE)
    s = (np.arange(steps * _FINE) + 0.5) / (steps * _FINE)
    waves = (
        np.cos(np.pi * n[:, None] * s) * np.sqrt(2 * length / persistence) / (np.pi * n[:, None])
    )
    kept = np.exp(-(n.astype(float) ** 4) / memory)
    amplitudes = rng.standard_normal((frames, len(n)))
    for frame in range(1, frames):
        amplitudes[frame] = kept * amplitudes[frame - 1] + np.sqrt(1 - kept**2) * amplitudes[frame]
    lasting = bend * np.sin(3 * np.pi * s)
    return [planar(theta + lasting, length)[::_FINE] for theta in amplitudes @ waves]


def _tangents(rng: np.random.Generator, kicks: Floats) -> Floats:
    """Each rod turns away from the one before by its two kicks."""
    size = np.linalg.norm(kicks, axis=1)[:, None, None]
    turn = np.zeros((len(kicks), 3, 3))
    turn[:, 1:, 0], turn[:, 0, 1:] = kicks, -kicks
    frames = np.eye(3) + np.sin(size) / size * turn + (1 - np.cos(size)) / size**2 * turn @ turn
    frames[0] = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    reach = 1
    while reach < len(frames):  # the running product, by doubling
        frames[reach:] = frames[:-reach] @ frames[reach:]
        reach *= 2
    return np.asarray(frames[:, :, 0])
