"""Whether a filament beats or turns, and how fast."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from sffcy._documents.records import Estimate, Record, Shown

BEATS = 0.002  # the p-value below which an oscillation is reported


@dataclass(frozen=True)
class Beat(Record):
    frequency: Annotated[Estimate, Shown("Hz")]
    radius: Annotated[Estimate, Shown("µm")]  # the mean distance of the outer half from the base
    tip_speed: Annotated[Estimate, Shown("µm/s")]


class Oscillation(NamedTuple):
    p_value: float | None = None  # of no oscillation; None if that cannot be tested
    beat: Beat | None = None
