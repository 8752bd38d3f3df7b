"""The reduction of a chart to what a grid of characters can show."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sffcy._base.wording import brief
from sffcy._documents.charts import Axis, Chart, Level, Line, Points, Values

_MARGIN = 0.04  # of the range; textual-plot hides what lies on a limit behind the frame
_STRETCH = 1.4
_DOTS_PER_COLUMN = 2


@dataclass(frozen=True)
class Scale:
    """An axis whose limits are places: if it is logarithmic, exponents of ten."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, *values: ArrayLike, log: bool = False) -> Self:
        """An axis that holds these values, also if there are none or all are the same."""
        axis = cls(0.0, 1.0, log)
        places = axis.place(np.concatenate([np.ravel(each) for each in values]))
        places = places[np.isfinite(places)]
        if not len(places):
            return axis
        low, high = float(places.min()), float(places.max())
        margin = _MARGIN * (high - low)
        if margin <= 1e-9 * abs(high):
            margin = 0.5 if log or not high else abs(high) / 10
        return replace(axis, low=low - margin, high=high + margin)

    @property
    def limits(self) -> tuple[float, float]:
        """As values."""
        return (10**self.low, 10**self.high) if self.log else (self.low, self.high)

    def spanning(self, span: float) -> Self:
        """About the same middle."""
        middle = (self.low + self.high) / 2
        return replace(self, low=middle - span / 2, high=middle + span / 2)

    def place(self, values: ArrayLike) -> Values:
        """Not finite where a value has no place."""
        numbers = np.asarray(values, float)
        with np.errstate(all="ignore"):
            return np.log10(numbers) if self.log else numbers

    def cells(self, places: Values, count: int) -> Values:
        return np.floor((places - self.low) / (self.high - self.low) * count).astype(int)

    def holds(self, places: Values) -> Values:
        return (self.low <= places) & (places <= self.high)

    def ticks(self, most: int) -> dict[float, str]:
        """Up to `most` round values: their places and their labels."""
        if not self.log:
            return _labelled(_round_values(self.low, self.high, most))
        decades = range(math.floor(self.low), math.ceil(self.high) + 1)
        choices = [[m * 10.0**e for e in decades for m in (1, 2, 5)]]
        choices += [[10.0**e for e in decades if e % n == 0] for n in range(1, len(decades) + 1)]
        inside = ([v for v in choice if self.low < math.log10(v) < self.high] for choice in choices)
        values = next((choice for choice in inside if len(choice) <= most), [])
        if len(values) < 2 and self.high - self.low < 2:
            values = [v for v in _round_values(*self.limits, most) if v > 0]
        return {math.log10(value): _labelled([value])[value] for value in values}

    def aligned(self, rows: int, most: int) -> tuple[Self, dict[float, str]]:
        """With its ticks; a little wider, if that puts them evenly, each in a row's middle."""
        span = self.high - self.low
        for step in filter(None, (_even_step(self.ticks(n)) for n in range(most, 1, -1))):
            row = step / max(1, math.floor(step * (rows - 1) / span))
            if span <= row * (rows - 1) and row * rows <= _STRETCH * span:
                low = (round((self.low + self.high) / row / 2 - rows / 2 - 0.5) + 0.5) * row
                wider = replace(self, low=low, high=low + row * rows)
                for ticks in map(wider.ticks, range(2, 2 * most)):
                    if math.isclose(_even_step(ticks), step, rel_tol=1e-6):
                        return wider, ticks
        return self, self.ticks(most)


class Scales(NamedTuple):
    x: Scale
    y: Scale


@dataclass(eq=False)
class SpacedPoints(Points):
    """Of which one is shown in so many columns, the last always."""

    every: int = 8
    shift: int = 0  # columns by which to stagger those, to keep clear of another series


def axis_around(label: str, *values: ArrayLike, log: bool = False) -> Axis:
    """One that holds these values, and need not hold all marks."""
    numbers = np.concatenate([np.ravel(each) for each in values]).astype(float)
    numbers = numbers[np.isfinite(numbers) & ((numbers > 0) | (not log))]
    return Axis(label, log, *(numbers.min(), numbers.max()) if len(numbers) else ())


def scales_of(chart: Chart) -> Scales:
    held = [each for each in chart.marks if not isinstance(each, Line) or each.widens]
    curves = [each for each in held if isinstance(each, Line | Points)]
    x = [each.x[np.isfinite(each.y)] for each in curves]
    y = [each.y for each in curves] + [
        np.array([each.y]) for each in held if isinstance(each, Level)
    ]
    return Scales(_scale(chart.x, x), _scale(chart.y, y))


def _scale(axis: Axis, values: list[Values]) -> Scale:
    limits = [each for each in (axis.low, axis.high) if each is not None]
    return Scale.around(limits, *values if len(limits) < 2 else (), log=axis.log)


def placed_line(scales: Scales, line: Line, columns: int) -> tuple[Values, Values]:
    """Its places. Of many points, each column of dots keeps its extremes, so no peak is lost."""
    x, y = scales.x.place(line.x), scales.y.place(line.y)
    usable = np.isfinite(x) & np.isfinite(y)
    x, y = x[usable], y[usable]
    dots = _DOTS_PER_COLUMN * columns
    if len(x) <= 2 * dots:
        return x, y
    if np.ptp(np.sign(np.diff(x))) == 2:  # it turns back, so a column holds several stretches
        kept = np.linspace(0, len(x) - 1, min(len(x), 8 * dots)).astype(int)
        return x[kept], y[kept]
    column = np.clip(scales.x.cells(x, dots), -1, dots)
    order = np.lexsort((y, column))
    starts = np.flatnonzero(np.diff(column[order], prepend=-2))
    kept = np.unique(order[np.r_[starts, starts - 1]])
    return x[kept], y[kept]


def placed_points(
    scales: Scales, points: Points, columns: int, rows: int
) -> tuple[Values, Values, Values]:
    """The places and errors of those that are in view, and at most one to a cell."""
    x, y = scales.x.place(points.x), scales.y.place(points.y)
    error = np.zeros(len(x)) if points.error is None else np.nan_to_num(points.error)
    inside = scales.x.holds(x) & scales.y.holds(y)
    x, y, error = x[inside], y[inside], error[inside]
    if scales.y.log:
        error = error / (10**y * math.log(10))
    column = scales.x.cells(x, columns)
    if isinstance(points, SpacedPoints) and len(x):
        back = column[-1] - column
        cell = np.where(back, (back + points.shift) // points.every, 0)
    else:
        cell = column * (rows + 1) + scales.y.cells(y, rows)
    kept = len(x) - 1 - np.unique(cell[::-1], return_index=True)[1]
    return x[kept], y[kept], np.minimum(error[kept], scales.y.high - scales.y.low)


def _even_step(ticks: dict[float, str]) -> float:
    """The distance between ticks at whole multiples of it, or else 0."""
    places = np.array(list(ticks))
    if len(places) < 2:
        return 0.0
    step = float(places[1] - places[0])
    multiples = round(places[0] / step) + np.arange(len(places))
    return step if np.allclose(places / step, multiples, rtol=0, atol=1e-3) else 0.0


def _round_values(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    for step in (factor * power for factor in (1, 2, 5, 10, 20)):
        multiples = range(math.floor(low / step) + 1, math.ceil(high / step))
        if len(multiples) <= most:
            break
    return [multiple * step for multiple in multiples]


def _labelled(values: list[float]) -> dict[float, str]:
    largest = max(map(abs, values), default=0.0)
    if largest == 0 or 1e-3 <= largest < 1e6:
        return {value: brief(value) for value in values}
    exponent = math.floor(math.log10(largest))
    return {v: f"{brief(v / 10**exponent, 4)}e{exponent}" if v else "0" for v in values}
