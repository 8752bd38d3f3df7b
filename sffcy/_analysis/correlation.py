"""The tangent correlation and its fit. Arrays in, arrays out.

Everything is in terms of the `loss`, 1 − ⟨cos⟩, which keeps its digits when a filament is stiff.
"""

import math
from typing import NamedTuple

import numpy as np

from sffcy._analysis.estimates import Floats

LOWEST_CORRELATION = 0.6  # the default fit ends here, or at
LENGTH_FRACTION = 0.1  # this part of the filament's length


class Decay(NamedTuple):
    """A fit of −ln⟨cos⟩ = rate · Δ. L_p is 1/(2 rate) in a plane, and 1/rate in space."""

    rate: float
    range: tuple[float, float]
    gradient: Floats  # of the rate, by the loss at each distance


def on_a_ring(distance: Floats, length: float) -> Floats:
    """What takes the place of Δ where the angle must come back to its start."""
    return distance * (1 - distance / length)


def default_stop(distance: Floats, loss: Floats, length: float) -> float:
    """L/10, or where the correlation first falls below 0.6 if that is sooner."""
    limit = 1 - LOWEST_CORRELATION
    stop = min(length * LENGTH_FRACTION, distance[-1])
    below = np.flatnonzero(loss > limit)
    if len(below):
        pair = slice(max(below[0] - 1, 0), below[0] + 1)
        stop = min(stop, np.interp(limit, loss[pair], distance[pair]))
    return float(max(stop, distance[0]))


def fit_weights(distance: Floats, start: float, stop: float | Floats) -> Floats:
    """How much of the range each distance stands for, so that no fit depends on the grid."""
    cells = np.diff(distance, prepend=0)
    edges = np.r_[distance - cells / 2, distance[-1] + cells[-1] / 2]
    return np.asarray(np.diff(np.clip(edges, start, np.asarray(stop)[..., None])))


def fit_decay(
    distance: Floats,
    loss: Floats,
    length: float,
    *,
    ring: bool,
    fit_range: tuple[float, float] | None = None,
) -> Decay | None:
    """Least squares through the origin. None if the correlation does not fall, or reaches zero."""
    start, stop = fit_range or (0.0, default_stop(distance, loss, length))
    weights = fit_weights(distance, start, stop)
    used = weights > 0
    if not used.any() or not (loss[used] < 1).all():
        return None
    x = on_a_ring(distance, length) if ring else distance
    kept = np.where(used, loss, 0)
    y = -np.log1p(-kept)
    norm = weights @ x**2
    rate = float(weights @ (x * y) / norm)
    if not rate > 0:
        return None
    gradient = weights * x / norm / (1 - kept)

    after = int(np.searchsorted(distance, stop))
    if fit_range is None and after and loss[after] > 1 - LOWEST_CORRELATION:
        # Where the data set the end of the range, their noise moves that too.
        pair = slice(after - 1, after + 1)
        step, rise = np.diff(distance[pair])[0], np.diff(loss[pair])[0]
        if math.isclose(np.interp(stop, distance, loss), 1 - LOWEST_CORRELATION):
            end = np.interp(stop, distance, x)
            by_stop = end * (-math.log(LOWEST_CORRELATION) - rate * end) / norm
            share = (stop - distance[after - 1]) / step
            gradient[pair] -= by_stop * step / rise * np.array([1 - share, share])
    return Decay(rate, (start, stop), gradient)
