"""The modes in which a stiff filament relaxes. Each is given by its curvature, from 0 to 1.

They are Euler and Bernoulli's, of a beam whose tip at 1 is free. Heat gives each the same variance,
they relax independently, and white noise in the points is nearly independent between them.
"""

from enum import auto
from functools import cache

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import Word

TABULATED = np.arange(1, 65)  # the modes of `overlaps` and `angle_changes`
_CELLS = 1024
_FAINT = 30  # an exponent beyond which nothing is left


class Base(Word):
    """How the end at 0 is held."""

    FREE = auto()
    PINNED = auto()
    CLAMPED = auto()
    NONE = auto()  # a loop has no ends. Its modes are the sines, as those of the spectrum are.


# By how much α_n/π exceeds n, and the first α_n, which are not yet so regular.
_ROOTS = {
    Base.FREE: (0.5, (4.730041, 7.853205, 10.995608)),
    Base.PINNED: (0.25, (3.926602, 7.068583, 10.210176)),
    Base.CLAMPED: (-0.5, (1.875104, 4.694091, 7.854757)),
    Base.NONE: (0.0, (np.pi, 2 * np.pi, 3 * np.pi)),
}


def roots(base: Base, n: Integers) -> Floats:
    """α_n: a mode has q = α_n/L, and relaxes in ζ/κq⁴."""
    excess, first = _ROOTS[base]
    return np.where(n <= len(first), np.take(first, n - 1, mode="clip"), (n + excess) * np.pi)


def mode_numbers(base: Base, alphas: Floats) -> Integers:
    """The n whose `roots` these are."""
    return np.rint(alphas / np.pi - _ROOTS[base][0]).astype(np.int64)


def curvatures(base: Base, n: Integers, places: Floats) -> Floats:
    """By place and mode, with a mean square of 1 between 0 and 1."""
    alpha = roots(base, n)
    phase = (1 - places[..., None]) * alpha
    if base is Base.NONE:
        return np.asarray(np.sqrt(2) * np.sin(phase))
    # cosh − cos − σ (sinh − sin) from the tip, in terms that do not cancel.
    sign, faint = (1 if base is Base.CLAMPED else -1), np.exp(-alpha)
    rising = sign * (np.sin(alpha) - np.cos(alpha)) - faint
    rising /= 1 - faint**2 + 2 * sign * np.sin(alpha) * faint
    sigma = 1 - 2 * rising * faint
    at_tip = (1 + sigma) / 2 * np.exp(np.maximum(-phase, -_FAINT))
    at_base = rising * np.exp(np.maximum(phase - alpha, -_FAINT))
    return np.asarray(at_tip + at_base - np.cos(phase) + sigma * np.sin(phase))


@cache
def overlaps(base: Base, other: Base) -> Floats:
    """The share that each mode of `base`, by row, has in the variance of each of `other`."""
    shares = np.square(_on_a_grid(base).T @ _on_a_grid(other) / _CELLS)
    shares[-1] += 1 - shares.sum(axis=0)  # the last stands for all beyond it
    return np.asarray(shares)


def angle_changes(base: Base, distances: Floats) -> Floats:
    """½⟨(θ(s + Δ) − θ(s))²⟩ in each mode, on a last axis. Δ and the result are in units of L."""
    cells = np.clip(np.rint(np.nan_to_num(distances) * _CELLS), 0, _CELLS - 1)
    return np.asarray(_angle_changes(base)[cells.astype(np.int64)])


@cache
def _on_a_grid(base: Base) -> Floats:
    return curvatures(base, TABULATED, (np.arange(_CELLS) + 0.5) / _CELLS)


@cache
def _angle_changes(base: Base) -> Floats:
    angles = np.cumsum(_on_a_grid(base), axis=0) / _CELLS
    products = np.fft.irfft(np.abs(np.fft.rfft(angles, 2 * _CELLS, axis=0)) ** 2, axis=0)[:_CELLS]
    squares = sum(np.cumsum(each**2, axis=0)[::-1] for each in (angles, angles[::-1]))
    return np.asarray((squares / 2 - products) / np.arange(_CELLS, 0, -1)[:, None])
