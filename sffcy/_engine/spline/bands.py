"""Upper bounds on a linker's total rate, of stepping and unbinding, derived from its laws.

A taut chain's *pull* |F| is cut into *bands*, once for a load that hinders its head and once for
one that assists it. Each band has a *rank*, and each rank a *level*: a rate that is not exceeded
while the pull stays between the band's floor and ceiling. Those lie beyond the band where a lower
rank adjoins it, or a pull near its edge would change its rank at every event.

Bands end where the rate crosses a level. So a peak of any width has bands of its own, and a linker
beside it is bounded by little more than its own rate. A hindering load slows the steps by more
than it speeds up unbinding, so most linkers never leave the lowest level.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._engine import laws
from sffcy._settings.config import Config, pace
from sffcy._settings.declarations import Species
from sffcy._settings.species import active_species

_Law = Callable[[Floats], Floats]

_LARGEST_EXPONENT = 600  # as in laws.pxd
_ROUNDING = 1e-12
_HALVINGS = 64
# The lowest level exceeds the rate at no load by this part of p0, so that a slow rise fits in it.
_HEADROOM = 1 / 32


class Bounds(NamedTuple):
    species: Species
    # Rows of upper, floor, ceiling and rank. A band holds the pulls up to and at its upper.
    hindered: Floats
    assisted: Floats
    # By rank. An empty site has rank 0, a slack chain 1, and one that must rupture the last.
    levels: list[float]


def bounds_of(config: Config) -> list[Bounds]:
    return [_bounds(each, pace(config)) for each in active_species(config).values()]


@lru_cache(64)
def _bounds(species: Species, fastest: float) -> Bounds:
    rate, limit = laws.ForceLaws(species).total, species.rupture_force
    turns = np.clip([0, *_stepping_turns(species), *_unbinding_turns(species)], -limit, limit)
    levels, highest = [0, rate([0])[0] + _HEADROOM * fastest], rate(turns).max()
    while levels[-1] < highest:
        levels.append(min(2 * levels[-1], highest))
    hindered = _bands(rate, turns, np.array(levels), limit)
    assisted = _bands(lambda pulls: rate(-pulls), -turns, np.array(levels), limit)
    return Bounds(species, hindered, assisted, [*levels, levels[-1]])


def _stepping_turns(species: Species) -> list[float]:
    """Hindering loads between which the speed is convex, and beyond which it does not rise."""
    if not (table := species.velocity_table):
        return [sign * species.stall_force for sign in (1, -1) if species.stall_force < math.inf]
    points = list(zip(table.load, table.velocity, strict=True))
    stalls = [f - v * (g - f) / (w - v) for (f, v), (g, w) in pairwise(points) if v * w < 0]
    return [*table.load, *stalls]


def _unbinding_turns(species: Species) -> list[float]:
    """Likewise."""
    if species.unbinding_table:
        return species.unbinding_table.log_rates()[0]
    share, slip, catch = species.catch_fraction, species.detachment_force, species.catch_force or 1
    pulls = [_LARGEST_EXPONENT * force for force in (slip, catch) if force < math.inf]
    if 0 < share < 1 and slip < math.inf:  # where it holds best
        pulls.append(abs(math.log(share * slip / ((1 - share) * catch))) / (1 / slip + 1 / catch))
    return [*pulls, *(-pull for pull in pulls)]


def _bands(rate: _Law, turns: Floats, levels: Floats, limit: float) -> Floats:
    cuts = np.unique(np.maximum(turns, 0))
    cuts = np.union1d(cuts, _crossings(rate, cuts, levels))
    at_cuts = rate(cuts)
    # A convex rate is highest at one end of a stretch. The first is the pull 0 alone.
    peaks = np.maximum(np.r_[0, at_cuts], np.r_[at_cuts, 0]) * (1 - _ROUNDING)
    rank, upper = np.maximum(np.searchsorted(levels, peaks), 1), np.r_[cuts, limit]
    is_last = np.diff(rank, append=0) != 0
    rank, edges = rank[is_last], np.r_[0, upper[is_last]]
    band = np.arange(len(rank))
    floor = edges[band - (np.diff(rank, prepend=rank[0]) > 0)]
    ceiling = edges[band + 1 + (np.diff(rank, append=rank[-1]) < 0)]
    overloaded = np.inf, limit, np.inf, len(levels)
    return np.vstack([np.column_stack([edges[1:], floor, ceiling, rank]), overloaded])


def _crossings(rate: _Law, cuts: Floats, levels: Floats) -> Floats:
    """Where a rate that is convex between the cuts passes each level, on the side below it."""
    values = rate(cuts)
    ends = np.sort([values[:-1], values[1:]], axis=0)
    stretch, level = np.nonzero((ends[0, :, None] <= levels) & (levels < ends[1, :, None]))
    falls = values[stretch] > values[stretch + 1]
    below, above = cuts[stretch + falls], cuts[stretch + ~falls]
    for _ in range(_HALVINGS if len(level) else 0):
        middle = (below + above) / 2
        is_above = rate(middle) > levels[level]
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return below
