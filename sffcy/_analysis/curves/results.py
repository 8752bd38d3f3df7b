"""The results of open filaments. Field names are the keys of the JSON; lengths are in µm."""

from dataclasses import dataclass
from enum import auto
from typing import Annotated

from sffcy._analysis.core.geometry import Geometry
from sffcy._analysis.core.polygons import FEWEST_POINTS
from sffcy._analysis.core.results import (
    UNKNOWN,
    Correlation,
    Estimate,
    Floats,
    PersistenceLength,
    Record,
    Results,
    Shown,
    Spectrum,
)
from sffcy._wording import Word


class Origin(Word):
    TRACED = auto()
    PIECES = auto()  # cut from a run
    RING = auto()  # a run that was exported


class Independent(Word):
    """What the errors take to be independent."""

    FILAMENTS = auto()
    BLOCKS = auto()  # of frames
    FRAMES = auto()  # of an exported ring, as far as their correlation allows


@dataclass(frozen=True)
class TracedSpectrum(Spectrum):
    """`variance` is as measured, and `samples` are the modes that are pooled in each bin of q."""

    tau: Annotated[Floats, Shown("frames")]
    noise: Annotated[Floats, Shown("µm")]  # the floor that tracing noise adds


@dataclass(frozen=True)
class TracedCorrelation(Correlation):
    """`value` is as measured, and the fit to it is exp(−offset) times the decay."""

    # Of −ln⟨cos⟩: noise raises it, and smoothing lowers it.
    offset: Annotated[Estimate, Shown()] = UNKNOWN


@dataclass(frozen=True)
class FilamentLengths(Record):
    name: str
    frames: int
    length: float  # the mean over its frames
    spectrum: Estimate  # L_p, over the ranges of the pooled fits
    correlation: Estimate


@dataclass(frozen=True)
class Counts(Record):
    """What was read, and all that was left out or mended."""

    points: Annotated[int, Shown()] = 0
    text_lines: Annotated[int, Shown("", "lines of title or comment")] = 0
    missing_points: Annotated[int, Shown("", "rows without a coordinate")] = 0
    repeated_points: Annotated[int, Shown("", "repeated points")] = 0
    thinned_points: Annotated[int, Shown("", "points too near the last, for noise or spacing")] = 0
    gaps: Annotated[int, Shown("", "gaps, at which a curve was parted")] = 0
    too_short: Annotated[int, Shown("", f"curves too short, with under {FEWEST_POINTS} points")] = 0
    no_mean_shape: Annotated[int, Shown("", "curves too few or too unlike for a mean shape")] = 0
    reversed: Annotated[int, Shown("", "frames traced from the other end, and turned round")] = 0


@dataclass(frozen=True)
class Resampling(Record):
    unit: str | None  # an Independent; None if there are too few of any
    count: int


@dataclass(frozen=True, kw_only=True)
class TraceResults(Results):
    kind: str = Origin.TRACED  # an Origin
    label: Annotated[str, Shown()]
    format: Annotated[str, Shown()]
    columns: dict[str, str]  # of a table: what was taken for x, y, the filament and so on
    scale: float | None  # µm per unit of the file
    filaments: Annotated[int, Shown()]  # read, whether or not they could be used
    frames: Annotated[int, Shown()]
    curves: Annotated[int, Shown()] = 0  # used: one for each filament in each frame
    counts: Counts
    dimensions: Annotated[int, Shown()]
    about: Annotated[str, Shown()]  # an About
    length: Annotated[float | None, Shown("µm")] = None  # the median, without what noise adds to it
    spacing: Annotated[float | None, Shown("µm")] = None  # the mean step between the points used
    noise: Annotated[Estimate, Shown("µm")] = UNKNOWN  # the standard deviation of each coordinate
    resampling: Resampling = Resampling(None, 0)
    warnings: tuple[str, ...] = ()
    persistence_length: PersistenceLength
    spectrum: TracedSpectrum
    correlation: TracedCorrelation
    per_filament: tuple[FilamentLengths, ...] = ()
    _geometry: Geometry
