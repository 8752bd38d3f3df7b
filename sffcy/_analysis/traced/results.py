"""The results of open filaments. Field names are the keys of the JSON; lengths are in µm."""

from dataclasses import dataclass

import numpy as np

from sffcy._analysis.correlation import on_a_ring
from sffcy._analysis.estimates import (
    Correlation,
    Estimate,
    Floats,
    Integers,
    PersistenceLength,
    Record,
    Spectrum,
)


@dataclass(frozen=True)
class TracedSpectrum(Spectrum):
    """`variance` is as measured, and its fit is shape/(L_p q²) + noise. `tau` is in frames."""

    samples: Integers  # modes pooled in each bin of q
    shape: Floats  # the part of a worm-like chain's variance that the points can show
    noise: Floats  # the floor that tracing noise adds

    def length_by_mode(self) -> tuple[Floats, Floats]:
        """L_p from each bin alone, with its error. NaN where the noise is all there is."""
        bending = np.where(self.variance > self.noise, self.variance - self.noise, np.nan)
        length = self.shape / (self.q**2 * bending)
        return length, length * self.error / bending


@dataclass(frozen=True)
class TracedCorrelation(Correlation):
    """`value` is as measured, and the fit to it is exp(−offset) times the decay."""

    offset: Estimate  # of −ln⟨cos⟩: noise raises it, and smoothing lowers it


@dataclass(frozen=True)
class Filament(Record):
    name: str
    frames: int
    length: float  # the mean over its frames
    spectrum: Estimate  # L_p, over the ranges of the pooled fits
    correlation: Estimate


@dataclass(frozen=True)
class Counts(Record):
    """What was read, and all that was left out or mended."""

    points: int = 0
    text_lines: int = 0  # titles and comments in a table
    missing_points: int = 0  # rows without a coordinate
    repeated_points: int = 0
    thinned_points: int = 0  # too near the one before
    gaps: int = 0  # jumps at which a curve was parted
    too_short: int = 0  # curves with too few points
    no_mean_shape: int = 0  # curves of a filament seen too seldom, or far from its usual length
    reversed: int = 0  # frames that were traced from the other end


@dataclass(frozen=True)
class Resampling(Record):
    unit: str | None  # "filaments", "blocks" of frames, a ring's "frames"; None if too few
    count: int


@dataclass(frozen=True)
class TraceResults(Record):
    kind: str  # "traced"; "pieces" cut from a run; or "ring", a run that was exported
    label: str
    format: str
    columns: dict[str, str]  # of a table: what was taken for x, y, the filament and so on
    scale: float | None  # µm per unit of the file
    filaments: int  # read, whether or not they could be used
    frames: int
    curves: int  # used: one for each filament in each frame
    counts: Counts
    dimensions: int
    about: str  # variances are taken about a "straight" line, or each filament's "mean" shape
    length: float | None  # the median contour length, without what noise adds to it
    spacing: float | None  # the mean step between the points that were used
    noise: Estimate  # the standard deviation of each coordinate of a point
    resampling: Resampling
    warnings: tuple[str, ...]
    persistence_length: PersistenceLength
    spectrum: TracedSpectrum
    correlation: TracedCorrelation
    per_filament: tuple[Filament, ...]

    @property
    def fitted_spectrum(self) -> Floats:
        """The fit at each mode, noise included, and NaN outside its range."""
        spectrum, fit = self.spectrum, self.persistence_length.spectrum
        first, last = fit.modes or (0, 0)
        law = spectrum.shape / ((fit.value or np.nan) * spectrum.q**2) + spectrum.noise
        return np.where((first <= spectrum.n) & (spectrum.n <= last), law, np.nan)

    @property
    def fitted_correlation(self) -> Floats:
        """The fit at each distance, offset included, and NaN outside its range."""
        distance, fit = self.correlation.distance, self.persistence_length.correlation
        start, stop = fit.range or (0, 0)
        along = on_a_ring(distance, self.length or 0) if self.kind == "ring" else distance
        decay = along / (self.persistence_length.correlation_3d.value or np.nan)
        law = np.exp(-decay - (self.correlation.offset.value or 0))
        return np.where((start <= distance) & (distance <= stop), law, np.nan)
