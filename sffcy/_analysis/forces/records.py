"""The parts of the results of `forces`. Field names are the keys of the JSON."""

from dataclasses import dataclass
from typing import Annotated

from sffcy._base.arrays import Floats
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown


@dataclass(frozen=True)
class Event(Record):
    """One push. Times are in s from the film's first frame."""

    filament: str
    start: float
    end: float
    start_error: float
    end_error: float
    position: Estimate  # µm along the filament, from its first point
    force: Estimate  # pN, the mean over the event; positive to the left, as one follows the points
    score: float  # how many standard deviations it stands above heat and noise


@dataclass(frozen=True)
class LeastForce(Record):
    """The force that is found half of the time, by `duration` and `position`."""

    duration: Floats
    position: Floats
    force: Floats


@dataclass(frozen=True)
class ForceMap(Record):
    """The force per length, by `time` and `position`. It is NaN where frames were left out."""

    time: Floats
    position: Floats
    force: Floats


@dataclass(frozen=True)
class Gauged(Record):
    """One filament. If it has a `reason`, it was not searched."""

    name: str
    frames: int
    reason: str | None = None
    bent_frames: int = 0  # left out, since their slopes are not small
    stray_frames: int = 0  # left out, since each alone looked like a push
    length: float | None = None  # µm, of the part that is free
    searched_time: float = 0.0  # s
    drag: Estimate = UNKNOWN  # pN s/µm²
    noise: float | None = None  # µm, in each coordinate
    exposure: float | None = None  # s
    threshold: float | None = None  # of the score
    resolution: float | None = None  # µm, within which pushes merge
    least_force: LeastForce | None = None
    _map: ForceMap | None = None


@dataclass(frozen=True)
class Distribution(Record):
    """Of the events that were found. It does not allow for those that were too weak."""

    median: float | None
    edges: Floats
    count: Floats


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    """The part of `ForceResults` that its topics show."""

    label: Annotated[str, Shown()]
    kappa: Annotated[Estimate, Shown("pN µm²")]
    false_rate: Annotated[float, Shown()]
    reason: str | None
    events: tuple[Event, ...]
    rate: Annotated[Estimate, Shown("/s")]
    force_distribution: Distribution
    duration_distribution: Distribution
    per_filament: tuple[Gauged, ...]
    unseen: tuple[str, ...]

    @property
    def _searched(self) -> list[Gauged]:
        return [each for each in self.per_filament if not each.reason]
