"""The results of open filaments. Field names are the keys of the JSON; lengths are in µm."""

from dataclasses import dataclass, field
from enum import auto
from typing import TYPE_CHECKING, Annotated, NamedTuple

from sffcy._analysis.presentation import PlotMethods
from sffcy._analysis.results import Results
from sffcy._base.arrays import Integers
from sffcy._base.provenance import Provenance
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.curvature import Curvature, no_curvature
from sffcy._estimates.films.correlation import TracedCorrelation
from sffcy._estimates.films.spectrum import TracedSpectrum
from sffcy._estimates.lengths import PersistenceLength
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import Irreversibility
from sffcy._shapes.geometry import Geometry
from sffcy._shapes.polygons import FEWEST_POINTS

if TYPE_CHECKING:
    from sffcy._report.plots import TracePlots  # noqa: F401
    from sffcy._traces.curves import Traces


class Origin(Word):
    TRACED = auto()
    PIECES = auto()  # cut from a run
    RING = auto()  # a run that was exported
    OPEN_RUN = auto()  # likewise, of a filament with ends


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
    thinned_points: Annotated[int, Shown("", "points too near the one before")] = 0
    interpolated_points: Annotated[int, Shown("", "points on straight lines between others")] = 0
    repeated_curves: Annotated[int, Shown("", "frames that are copies of the one before")] = 0
    gaps: Annotated[int, Shown("", "gaps, at which a curve was parted")] = 0
    too_short: Annotated[int, Shown("", f"curves too short, with under {FEWEST_POINTS} points")] = 0
    no_mean_shape: Annotated[int, Shown("", "curves with no frames like them in length")] = 0
    reversed: Annotated[int, Shown("", "frames traced from the other end, and turned round")] = 0
    loops: Annotated[int, Shown("", "closed loops, with their closure taken out")] = 0


class CurvesAsRead(NamedTuple):
    """For the figure that shows a misreading."""

    traces: "Traces"
    used: Integers  # the places of the curves that were measured


@dataclass(frozen=True)
class Resampling(Record):
    unit: str | None  # an Independent; None if there are too few of any
    count: int


@dataclass(frozen=True, kw_only=True, repr=False)
class TraceResults(Results):
    """What `analyze` measures of traced filaments, with lengths in µm.

    The attributes are the keys of `sffcy analyze --json`.

    Attributes
    ----------
    persistence_length
        L_p from the `spectrum` and from the tangent `correlation`. Each is an `Estimate`, whose
        `note` says why it has no value if it has none.
    mean_shape_persistence_length
        For a film, L_p of the filaments' mean shapes. `persistence_length` is then that of the
        fluctuation about them. It is None for still images.
    decisions
        What was inferred from the data, by topic, with the option that overrides it.
    warnings
        Sentences on what may make the numbers misleading. Read them before you quote one.
    spectrum, correlation
        The measured curves, as arrays. `fitted_spectrum` and `fitted_correlation` are the fits.
    dynamics, irreversibility
        For a film, each mode's `change` (µm) against the `lag` with its relaxation time `tau`, and
        the `p_value` of the test of time reversal. Both are None for still images.
    curvature
        Its distribution at a `scale` (µm), with its `excess_kurtosis` and what that shows, `tails`.
    filaments, frames, curves, counts
        How many filaments and frames were read, how many curves were used, and what was left out.
    frame_interval
        The seconds to a frame, if they are known. `spectrum.tau` is in frames.
    length, spacing, noise
        The median contour length, the mean step between points, and the tracing noise.
    dimensions, about, columns, scale, resampling
        How the data were read, and how they were analysed.
    per_filament
        Each filament's name, length and own L_p.
    provenance
        The `version` of sffcy, and the `path` and `sha256` of each of the `inputs`.
    plot
        A method for each figure, such as `plot.spectrum()`.

    Examples
    --------
    >>> import numpy as np
    >>> import sffcy
    >>> angles = np.random.default_rng(1).normal(0, 0.1, (30, 51)).cumsum(axis=1)
    >>> curves = 200 * np.stack([np.cos(angles), np.sin(angles)], axis=-1).cumsum(axis=1)
    >>> results = sffcy.analyze(curves, unit="nm")
    >>> results.filaments, round(results.length, 1)
    (30, 10.0)
    """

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
    frame_interval: Annotated[float | None, Shown("s")] = None
    decisions: dict[str, str]  # by topic
    warnings: tuple[str, ...] = ()
    persistence_length: PersistenceLength
    mean_shape_persistence_length: PersistenceLength | None = None
    spectrum: TracedSpectrum
    correlation: TracedCorrelation
    per_filament: tuple[FilamentLengths, ...] = ()
    dynamics: Dynamics | None = None
    irreversibility: Irreversibility | None = None
    curvature: Curvature = field(default_factory=no_curvature)
    provenance: Provenance = field(default_factory=Provenance)
    _geometry: Geometry
    _as_read: CurvesAsRead

    plot = PlotMethods["TracePlots"]("TracePlots")


def as_read(results: TraceResults) -> CurvesAsRead:
    return results._as_read
