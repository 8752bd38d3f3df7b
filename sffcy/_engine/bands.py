"""Upper bounds on a species' rates for thinning, derived from its laws.

A taut chain's *pull* |F| is cut into *bands*, once for a load that hinders its head and once for
one that assists it. Each band has a *rank* for stepping and one for unbinding, and each rank a
*level*: a rate that is not exceeded while the pull stays between the band's floor and ceiling.
Those lie a little beyond the band, or a pull near its edge would be looked at after every event.

Bands end where a law crosses a level. So a peak of any width has bands of its own, and a linker
beside it is bounded by little more than its own rate.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._engine.laws import ForceLaws
from sffcy._settings.config import Config, pace
from sffcy._settings.declarations import Species
from sffcy._settings.species import active_species

_Floats = NDArray[np.float64]
_Law = Callable[[_Floats], _Floats]

_LARGEST_EXPONENT = 600  # as in laws.pxd
_ROUNDING = 1e-12
_HALVINGS = 64
# Bounds below these parts of p0 would save too few candidates to be worth a rank.
_RARE_STEPS, _RARE_UNBINDING = 1 / 8, 1 / 32


class _Ranked(NamedTuple):
    """The bands of one law in one direction. Each holds the pulls up to and at its `upper`."""

    upper: _Floats
    floor: _Floats
    ceiling: _Floats
    rank: NDArray[Any]


class Bounds(NamedTuple):
    species: Species
    # Rows of upper, floor, ceiling, and the ranks for unbinding and stepping.
    hindered: _Floats
    assisted: _Floats
    unbinding_levels: list[float]  # by rank; an empty site has rank 0
    stepping_levels: list[float]  # rank 0 is the rate at no load
    slack_rank: int
    overloaded_rank: int  # a linker beyond its rupture force has this or more


def rates_at(species: Species, loads: _Floats) -> tuple[_Floats, _Floats]:
    """Of stepping, negative if backward, and of unbinding, at these hindering loads."""
    laws = ForceLaws(species)
    return laws.stepping(loads), laws.unbinding(loads)


def bounds_of(config: Config) -> list[Bounds]:
    return [_bounds(each, pace(config)) for each in active_species(config).values()]


@lru_cache(64)
def _bounds(species: Species, fastest: float) -> Bounds:
    laws = ForceLaws(species)

    def speed(loads: _Floats) -> _Floats:
        return np.abs(laws.stepping(loads))

    turns = _stepping_turns(species)
    free, highest = speed(np.zeros(1))[0], speed(np.array(turns)).max()
    stepping_levels = [free, *_series(max(2 * free, _RARE_STEPS * fastest), highest, 2, free)]
    stepping = [_by_level(speed, sign, turns, stepping_levels) for sign in (1, -1)]

    limit, free = species.rupture_force, laws.unbinding([0])[0]
    if species.unbinding_table or species.catch_fraction or species.detachment_force == math.inf:
        turns = np.clip(_unbinding_turns(species), -limit, limit).tolist()
        highest = laws.unbinding(turns).max()
        levels = sorted({free, *_series(_RARE_UNBINDING * fastest, highest, math.e, 0)})
        unbinding = [_by_level(laws.unbinding, sign, turns, levels) for sign in (1, -1)]
        # Those that must rupture get a rank of their own, so that they are found at once.
        slack, overloaded = levels.index(free) + 1, len(levels) + 1
        unbinding = [
            _up_to(each._replace(rank=each.rank + 1), limit, overloaded) for each in unbinding
        ]
        levels = [0, *levels, levels[-1]]
    else:
        bell = _bell_bands(species.detachment_force)
        unbinding, slack, overloaded = (
            [bell, bell],
            1,
            bell.rank[np.searchsorted(bell.upper, limit)],
        )
        levels = [0, free, *laws.unbinding(bell.rank * species.detachment_force)]
    hindered, assisted = map(_joined, unbinding, stepping, (limit, limit))
    return Bounds(species, hindered, assisted, levels, stepping_levels, slack, int(overloaded))


def _stepping_turns(species: Species) -> list[float]:
    """Hindering loads between which the law is monotonic, and beyond which it does not rise."""
    if not (table := species.velocity_table):
        return [
            0,
            *(sign * species.stall_force for sign in (1, -1) if species.stall_force < math.inf),
        ]
    points = list(zip(table.load, table.velocity, strict=True))
    stalls = [f - v * (g - f) / (w - v) for (f, v), (g, w) in pairwise(points) if v * w < 0]
    return [0, *table.load, *stalls]


def _unbinding_turns(species: Species) -> list[float]:
    """Likewise."""
    if species.unbinding_table:
        return [0, *species.unbinding_table.load]
    share, slip, catch = species.catch_fraction, species.detachment_force, species.catch_force or 1
    pulls = [_LARGEST_EXPONENT * force for force in (slip, catch) if force < math.inf]
    if 0 < share < 1 and slip < math.inf:  # where it holds best
        pulls.append(abs(math.log(share * slip / ((1 - share) * catch))) / (1 / slip + 1 / catch))
    return [0, *pulls, *(-pull for pull in pulls)]


def _series(first: float, last: float, ratio: float, above: float) -> list[float]:
    """A geometric series that is cut off at `last`; empty unless that is `above` this."""
    levels = []
    while first < last * (1 - _ROUNDING):
        levels.append(first)
        first *= ratio
    return [*levels, last] if last > above else []


def _bell_bands(force: float) -> _Ranked:
    """exp(|F|/F_d) only rises, by a factor e in each F_d."""
    rank = np.arange(2, _LARGEST_EXPONENT + 1)
    upper, ceiling = (np.r_[edges[:-1] * force, np.inf] for edges in (rank - 0.5, rank))
    return _Ranked(upper, np.zeros(len(rank)), ceiling, rank)


def _by_level(law: _Law, sign: int, turns: Sequence[float], levels: Sequence[float]) -> _Ranked:
    """The bands for hindering loads of this sign."""

    def rate(pulls: _Floats) -> _Floats:
        return law(sign * pulls)

    # Halfway marks too: the stretch from one to a level is the room beyond a band's edge.
    marks = np.sort(np.r_[levels, np.convolve(levels, [0.5, 0.5])[1:-1]])
    cuts = np.unique(np.maximum(sign * np.array(turns, float), 0))
    cuts = np.union1d(cuts, _crossings(rate, cuts, marks))
    at_cuts = rate(cuts)
    peaks = np.maximum(at_cuts, np.r_[at_cuts[1:], 0]) * (1 - _ROUNDING)  # from each cut on
    passed = np.searchsorted(marks, peaks)
    starts = np.flatnonzero(np.diff(passed, prepend=-1))
    edges, needed = np.r_[cuts[starts], np.inf], (passed[starts] + 1) // 2
    rank = np.max([needed, np.r_[needed[1:], 0], np.r_[0, needed[:-1]]], axis=0)
    first = np.flatnonzero(np.diff(rank, prepend=-1))
    stop = np.r_[first[1:], len(rank)]
    floor, ceiling = edges[np.maximum(first - 1, 0)], edges[np.minimum(stop + 1, len(rank))]
    return _Ranked(edges[stop], floor, ceiling, rank[first])


def _crossings(rate: _Law, cuts: _Floats, marks: _Floats) -> _Floats:
    """Where a rate that is monotonic between the cuts passes each mark, on the side below it."""
    values = rate(cuts)
    ends = np.sort([values[:-1], values[1:]], axis=0)
    stretch, mark = np.nonzero((ends[0, :, None] <= marks) & (marks < ends[1, :, None]))
    falls = values[stretch] > values[stretch + 1]
    below, above = cuts[stretch + falls], cuts[stretch + ~falls]
    for _ in range(_HALVINGS if len(mark) else 0):
        middle = (below + above) / 2
        is_above = rate(middle) > marks[mark]
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return below


def _up_to(bands: _Ranked, limit: float, rank_beyond: int) -> _Ranked:
    if limit == math.inf:
        return bands
    kept = slice(np.searchsorted(bands.upper, limit) + 1)
    columns = (np.minimum(bands.upper, limit), *bands[1:])
    last = (np.inf, limit, np.inf, rank_beyond)
    return _Ranked(*(np.r_[each[kept], more] for each, more in zip(columns, last, strict=True)))


def _joined(unbinding: _Ranked, stepping: _Ranked, limit: float) -> _Floats:
    upper = np.union1d(unbinding.upper, stepping.upper)
    first, second = (
        _Ranked(*(column[np.searchsorted(law.upper, upper)] for column in law))
        for law in (unbinding, stepping)
    )
    floor = np.maximum(first.floor, second.floor)
    ceiling = np.minimum(np.minimum(first.ceiling, second.ceiling), limit)
    return np.column_stack([upper, floor, ceiling, first.rank, second.rank])
