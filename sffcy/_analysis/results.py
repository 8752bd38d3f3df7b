"""How a result is declared, and those that simulated and traced filaments share.

Field names are the keys of the JSON, and a field's `Shown` gives its row or column in tables. A
number that the data cannot give is None, or NaN in an array, and null in JSON.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sffcy._analysis.presentation import PlotMethods, Presented
from sffcy._base.arrays import Floats
from sffcy._base.provenance import Provenance
from sffcy._documents.records import Range, Record
from sffcy._estimates.lengths import (
    Correlation,
    PersistenceLength,
    Spectrum,
    noise_floor,
    offset_of,
)
from sffcy._shapes.geometry import Geometry, fit_weights

if TYPE_CHECKING:
    from sffcy._estimates.curvature import Curvature
    from sffcy._estimates.relaxation import Dynamics
    from sffcy._estimates.reversal import Irreversibility
    from sffcy._report.plots import ComparisonPlots  # noqa: F401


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
