"""Measured force laws: an unbinding rate or a velocity at each of some hindering loads."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from sffcy._base.wording import brief

LARGEST_LOAD = 1e9  # pN
_LARGEST_LOG_RATE = 600.0  # as in the engine's formula: exp(600) still fits a double


@dataclass(frozen=True)
class ForceTable:
    load: tuple[float, ...]  # pN, rising; positive where the filament holds the linker back

    def __str__(self) -> str:
        """As it is typed."""
        lists = (
            f"{name} = [{', '.join(brief(value, 10) for value in values)}]"
            for name, values in vars(self).items()
        )
        return f"{{{', '.join(lists)}}}"


@dataclass(frozen=True)
class UnbindingTable(ForceTable):
    rate: tuple[float, ...]  # 1/s

    def log_rates(self) -> tuple[list[float], list[float]]:
        """Loads, and ln(rate) at each: it is linear between them, and constant beyond them.

        Where the rate rises towards an end of the table, a far point carries that slope on, as an
        exponential law would. A rate that falls there stays at its last value.
        """
        points = [(load, math.log(rate)) for load, rate in zip(self.load, self.rate, strict=True)]
        for _ in range(2 if len(points) > 1 else 0):
            (inner_load, inner), (load, last) = points[-2:]
            if last > inner:
                gap, rise = load - inner_load, last - inner
                gaps = min((_LARGEST_LOG_RATE - last) / rise, 2 * LARGEST_LOAD / abs(gap))
                points.append((load + gaps * gap, last + gaps * rise))
            points.reverse()
        return [load for load, _ in points], [log_rate for _, log_rate in points]

    def least_load_at(self, rate: float) -> float:
        """The least |load| at which the law reaches this rate. Infinite if it never does."""
        (loads, logs), level = self.log_rates(), math.log(rate)
        if at_zero_load(loads, logs) >= level:
            return 0.0
        crossings = (
            abs(left + (right - left) * (level - first) / (second - first))
            for (left, first), (right, second) in pairwise(zip(loads, logs, strict=True))
            if (first < level) != (second < level)
        )
        return min((load for load in crossings if load <= LARGEST_LOAD), default=math.inf)


@dataclass(frozen=True)
class VelocityTable(ForceTable):
    velocity: tuple[float, ...]  # µm/s


def as_lists(table: ForceTable) -> dict[str, list[float]]:
    return {name: list(values) for name, values in vars(table).items()}


def at_zero_load(load: Sequence[float], values: Sequence[float]) -> float:
    """Linear between the points, and constant beyond them."""
    after = bisect_right(load, 0)
    first, second = max(after - 1, 0), min(after, len(load) - 1)
    way = -load[first] / (load[second] - load[first]) if second > first else 0
    return values[first] + way * (values[second] - values[first])
