"""How a result is declared, and those that simulated and traced filaments share.

Field names are the keys of the JSON, and a field's `Shown` gives its row or column in tables. A
number that the data cannot give is None, or NaN in an array, and null in JSON.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import Enum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.core.geometry import Geometry, fit_weights
from sffcy._analysis.core.presentation import PlotMethods, Presented
from sffcy._base.arrays import Floats, Integers
from sffcy._base.provenance import Provenance
from sffcy._base.wording import Word

if TYPE_CHECKING:
    from sffcy._analysis.core.curvature import Curvature
    from sffcy._analysis.core.relaxation import Dynamics
    from sffcy._analysis.core.reversal import Irreversibility
    from sffcy._report.plots import ComparisonPlots  # noqa: F401

_Part = TypeVar("_Part")
Range = tuple[float, float]


class Shown(NamedTuple):
    """Marks a field that reports, tables and datasets show."""

    unit: str = ""
    label: str = ""  # in a report or a table's heading, where the field's name will not do
    is_range: bool = False  # a first and a last value


def shown_fields(record: Any) -> dict[str, Shown]:
    """Of a record, or of its class."""
    return {
        each.name: mark
        for each in fields(record)
        for mark in getattr(each.type, "__metadata__", ())
    }


class Record:
    """Base of the result dataclasses."""

    _DEFERRED: ClassVar[tuple[str, ...]] = ()  # properties that count as fields

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for strict JSON: what the command prints with `--json`."""
        return {name: plain(value) for name, value in parts_of(self).items()}


def parts_of(record: Record) -> dict[str, Any]:
    names = (*(name for name in vars(record) if name[0] != "_"), *record._DEFERRED)
    return {name: getattr(record, name) for name in names}


class Deferred(Generic[_Part]):
    """A part of the results that is worked out when it is first read, and then kept."""

    def __init__(self, part: "_Part | Callable[[], _Part]") -> None:
        self._part = part

    def get(self) -> _Part:
        part = self._part
        self._part = known = part() if callable(part) else part
        return known


def plain(value: Any) -> Any:
    """A number that is not finite becomes None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return finite(value) if isinstance(value, float) else value


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


class Remark(Word):
    """Why a fit has no value, or what is wrong with it."""

    NO_FRAMES = "there are no frames after the burn-in"
    NO_CURVES = "too few data to fit: no curve can be used"
    TOO_FEW = "too few data to fit"
    FLAT = "the filament is flat"
    STRAIGHT = "the filaments do not bend"
    HIDDEN = "tracing noise hides the bending"
    NO_RANGE = "no modes follow q⁻² over a factor of 3 in q"
    TOO_NOISY = "too few data to tell whether any modes follow q⁻²"
    STILL_MODES = "these modes do not fluctuate"
    NARROW_RANGE = "the modes given are too few to test q⁻²"
    OTHER_LAW = "the modes given do not follow q⁻²"
    FEW_DISTANCES = "the fit range holds fewer than 3 distances"
    REACHES_ZERO = "the correlation reaches zero within the fit range"
    GONE = "the correlation is gone within the fit range"
    NO_DECAY = "the correlation does not fall by more than its error"
    APART = "the data do not support the range of the comparison"


@dataclass(frozen=True)
class Estimate(Record):
    """A measured value with its uncertainty.

    Attributes
    ----------
    value
        In µm, pN and s, as the result that holds it says. None if the data cannot give it.
    error
        One standard error, in the same unit. None if the data cannot give it.

    Examples
    --------
    >>> from sffcy import Estimate
    >>> in_nm = Estimate(0.05, 0.002).times(1000)
    >>> in_nm, in_nm.relative_error
    (Estimate(value=50.0, error=2.0), 0.04)
    """

    value: float | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", finite(self.value))
        object.__setattr__(self, "error", None if self.value is None else finite(self.error))

    @property
    def relative_error(self) -> float | None:
        """The error over the size of the value, or None if that is zero or either is unknown."""
        if not self.value or self.error is None:
            return None
        return self.error / abs(self.value)

    def times(self, factor: float) -> "Estimate":
        """The value and the error, each multiplied by a positive `factor`."""
        return Estimate(*(None if x is None else x * factor for x in (self.value, self.error)))


UNKNOWN = Estimate()


@dataclass(frozen=True)
class SpectrumLength(Estimate):
    """L_p in µm from Var a_n = 1/(L_p q²)."""

    modes: Annotated[tuple[int, int] | None, Shown(is_range=True)] = None  # both included
    exponent: Annotated[Estimate, Shown()] = UNKNOWN  # of a free power law over those modes
    follows_law: bool = False  # whether they pass the rule for a q⁻² range
    note: str | None = None  # a Remark


@dataclass(frozen=True)
class CorrelationLength(Estimate):
    """L_p in µm from the decay of the tangent correlation."""

    range: Annotated[tuple[float, float] | None, Shown("µm", is_range=True)] = None
    convention: str = "2D"  # "2D": exp(−Δ/2L_p); "3D": exp(−Δ/L_p)
    note: str | None = None  # a Remark


@dataclass(frozen=True)
class PersistenceLength(Record):
    spectrum: Annotated[SpectrumLength, Shown("µm")]
    correlation: Annotated[CorrelationLength, Shown("µm")]
    correlation_3d: Annotated[Estimate, Shown("µm")]  # the same decay read as exp(−Δ/L_p)


def both_lengths(by_modes: SpectrumLength, by_decay: CorrelationLength) -> PersistenceLength:
    in_3d = by_decay.times(1 if by_decay.convention == "3D" else 2)
    return PersistenceLength(by_modes, by_decay, in_3d)


@dataclass(frozen=True)
class Spectrum(Record):
    """Var a_n of the cosine modes at q = nπ/L. Its fit is shape/(L_p q²), plus any noise."""

    n: Annotated[Integers, Shown()]
    q: Annotated[Floats, Shown("/µm")]
    variance: Annotated[Floats, Shown("µm")]
    error: Annotated[Floats, Shown("µm")]
    tau: Annotated[Floats, Shown("s")]  # integrated autocorrelation time of the amplitude a_n
    samples: Annotated[NDArray[Any], Shown()]
    # The part of a worm-like chain's variance that a mode can show.
    shape: Annotated[Floats, Shown()]

    def length_by_mode(self) -> tuple[Floats, Floats]:
        """L_p in µm from each mode alone, and its error. NaN where nothing is left of bending."""
        bending = self.variance - noise_floor(self)
        bending[~(bending > 0)] = np.nan
        length = self.shape / (self.q**2 * bending)
        return length, length * self.error / bending


def noise_floor(spectrum: Spectrum) -> Floats:
    return np.asarray(getattr(spectrum, "noise", np.zeros(len(spectrum.n))))


@dataclass(frozen=True)
class Correlation(Record):
    """⟨cos(θ(s + Δ) − θ(s))⟩, and the L_p of a fit that ends at each distance."""

    distance: Annotated[Floats, Shown("µm")]
    value: Annotated[Floats, Shown(label="correlation")]
    error: Annotated[Floats, Shown()]
    persistence_length: Annotated[Floats, Shown("µm")]
    persistence_length_error: Annotated[Floats, Shown("µm")]


def offset_of(correlation: Correlation) -> Estimate:
    return getattr(correlation, "offset", UNKNOWN)


class Results(Presented, Record):
    """What the results of runs and of traced filaments have in common."""

    label: str
    warnings: tuple[str, ...]
    persistence_length: PersistenceLength
    spectrum: Spectrum
    correlation: Correlation
    _geometry: Geometry
    if TYPE_CHECKING:  # their modules import this one

        @property
        def dynamics(self) -> Dynamics | None: ...
        @property
        def irreversibility(self) -> Irreversibility | None: ...
        @property
        def curvature(self) -> Curvature: ...
        @property
        def provenance(self) -> Provenance: ...

    @property
    def fitted_spectrum(self) -> Floats:
        """The fitted Var a_n in µm at each mode, with any noise; NaN outside the fit's range."""
        spectrum, fit = self.spectrum, self.persistence_length.spectrum
        first, last = fit.modes or (0, 0)
        law = spectrum.shape / ((fit.value or np.nan) * spectrum.q**2) + noise_floor(spectrum)
        return np.where((first <= spectrum.n) & (spectrum.n <= last), law, np.nan)

    @property
    def fitted_correlation(self) -> Floats:
        """The fitted ⟨cos⟩ at each distance, with any offset, and NaN outside the fit's range."""
        distance, fits = self.correlation.distance, self.persistence_length
        if not (fits.correlation.range and fits.correlation_3d.value):
            return np.full(len(distance), np.nan)
        decay = self._geometry.separation(distance) / fits.correlation_3d.value
        law = np.exp(-decay - (offset_of(self.correlation).value or 0))
        return np.where(fit_weights(distance, *fits.correlation.range) > 0, law, np.nan)


def geometry_of(results: Results) -> Geometry:
    return results._geometry


@dataclass(frozen=True)
class Ranges(Record):
    """What numbers are fitted over. In a comparison, None is where fewer than two have any."""

    fit_range: Range | None = None  # µm, of the tangent correlation
    spectrum_q: Range | None = None  # 1/µm
    curvature_scale: float | None = None  # µm
    relaxation_q: Range | None = None  # 1/µm
    displacement_lags: Range | None = None  # s


@dataclass(frozen=True, repr=False)
class Comparison(Presented, Record):
    """What `analyze` returns for inputs that cannot be pooled, such as a run and traces.

    Attributes
    ----------
    results
        A `RunResults` for each set of settings, and then a `TraceResults` for each set of traces
        and for each run cut into pieces like them. Units are µm, pN and s.
    differences
        Each setting in which the runs differ, with its value in each.
    warnings
        Those about the comparison. Each of the results has its own as well.
    ranges
        What all results are fitted over: `fit_range` and `curvature_scale` in µm, `spectrum_q`
        and `relaxation_q` in 1/µm, and `displacement_lags` in s.
    plot
        `plot.spectrum()` and `plot.correlation()` draw all results on one Axes.

    Examples
    --------
    >>> import sffcy
    >>> for seed, k in enumerate((10, 20)):
    ...     settings = {"filament": {"length": 16, "rigidity": k}}
    ...     _ = sffcy.run(settings, f"{k}.zarr", seed=seed, time=1e3)
    >>> sffcy.analyze("10.zarr", "20.zarr").differences
    {'filament.rigidity': [10.0, 20.0]}
    """

    results: tuple[Results, ...]
    differences: dict[str, list[object]]
    warnings: tuple[str, ...]
    ranges: Ranges = Ranges()

    plot = PlotMethods["ComparisonPlots"]("ComparisonPlots")
