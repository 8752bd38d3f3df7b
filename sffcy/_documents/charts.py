"""A chart as plain data, which Matplotlib and the terminal both draw.

In its texts, symbols stand between dollar signs. Users' text must go through `literal`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.wording import brief, shortened

PANEL = (3.5, 2.8)  # inches: one column of a journal

_UNHIDING = "\N{ZERO WIDTH SPACE}"

Values = NDArray[Any]


class Ticks(Enum):
    ROUND = auto()
    WHOLE = auto()
    TIMES = auto()  # with their thousands apart


@dataclass(eq=False)
class Axis:
    """A limit that is not given follows from the marks."""

    label: str = ""
    log: bool = False
    low: float | None = None
    high: float | None = None
    headroom: float = 0.0  # the share of its range that is added at the top, for a legend
    ticks: Ticks | Mapping[int, str] = Ticks.ROUND  # or the name at each place


@dataclass(eq=False)
class Points:
    x: Values
    y: Values
    color: str
    label: str = ""
    error: Values | None = None  # of y; or two rows, for below and above
    marker: str = "●"
    size: float = 2.5  # in printer's points
    is_open: bool = False
    is_joined: bool = False


@dataclass(eq=False)
class Line:
    x: Values
    y: Values
    color: str
    label: str = ""
    dash: str = "-"  # or "--", ":" or "-."
    width: float = 1.0
    widens: bool = True  # whether the axes must hold it


@dataclass(eq=False)
class Band:
    x: Values
    low: Values
    high: Values
    color: str
    label: str = ""


@dataclass(eq=False)
class Level:
    """A horizontal line across the chart."""

    y: float
    color: str
    label: str = ""
    dash: str = "--"


@dataclass(eq=False)
class Rule:
    """A vertical line."""

    x: float
    color: str
    label: str = ""
    dash: str = ":"
    tag: str = ""  # is written at its top
    height: float = 1.0  # as a share of the chart's


@dataclass(eq=False)
class Shade:
    """A stretch of x, behind all else."""

    start: float
    stop: float
    label: str = ""


@dataclass(eq=False)
class Stairs:
    edges: Values
    y: Values
    color: str
    label: str = ""
    dash: str = "-"


@dataclass(eq=False)
class Strokes:
    """Many lines of one kind, each of shape (points, 2)."""

    lines: Sequence[Values]
    color: str | Sequence[str]
    label: str = ""
    dash: str = "-"
    width: float = 0.7


@dataclass(eq=False)
class Picture:
    """Coloured cells between these edges. One without a value is grey."""

    x: Values
    y: Values
    values: Values  # by y and x
    label: str = ""
    limits: tuple[float, float] | None = None  # of the colours; else alike on both sides of zero
    log: bool = False


Mark = Points | Line | Band | Level | Rule | Shade | Stairs | Strokes | Picture


@dataclass(eq=False)
class Chart:
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    marks: Sequence[Mark] = ()  # later ones cover earlier ones
    title: str = ""
    remark: str = ""
    legend: str | None = "best"  # a place of Matplotlib's, or "beside" or "above"
    legend_title: str = ""  # what the labels are values of; they then stand in rows
    is_to_scale: bool = False
    states_stretch: bool = False  # of y over x, for a shape that is too flat to draw to scale
    lack: str = ""  # why there is nothing to draw

    @property
    def is_empty(self) -> bool:
        return bool(self.lack) or not any(map(_has_data, self.marks))


@dataclass(eq=False)
class Page:
    """Charts that are saved as one figure, row by row."""

    charts: Sequence[Chart]
    size: tuple[float, float] = PANEL  # of each, in inches
    rows: int = 1
    shares_x: bool = False  # and the first one's legend


def _has_data(mark: Mark) -> bool:
    match mark:
        case Points(y=values) | Line(y=values) | Stairs(y=values) | Band(low=values):
            return bool(np.isfinite(values).any())
        case Picture():
            return bool(np.isfinite(mark.values).any())
    return isinstance(mark, Strokes) and len(mark.lines) > 0


def stretch_text(stretch: float) -> str:
    return f"heights ×{brief(float(f'{stretch:.2g}'))}"


def literal(text: str, longest: int = 40) -> str:
    """Users' text for a label: no mathematics, no leading _ to hide it, and not too long."""
    text = shortened(text, longest)
    return (_UNHIDING if text.startswith("_") else "") + text.replace("$", r"\$")


def as_plain_text(text: str) -> str:
    return re.sub(r"(?<!\\)\$", "", text).replace(r"\$", "$").removeprefix(_UNHIDING)


def with_band(x: Values, y: Values, error: Values, color: str, label: str = "") -> list[Mark]:
    return [Band(x, y - error, y + error, color), Line(x, y, color, label)]


def positive(values: Values) -> Values:
    """NaN for what a logarithmic axis cannot show."""
    return np.where(values > 0, values, np.nan)
