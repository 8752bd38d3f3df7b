"""What the results of runs and of traced filaments have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sffcy._analysis.amplitudes import USUAL_MODES, FramesTopic
from sffcy._base.arrays import Floats
from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, shortened
from sffcy._documents.document import Document, Plots, Topic
from sffcy._documents.html import as_html
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Range, Record
from sffcy._documents.screen import Answer
from sffcy._estimates.beat import Oscillation
from sffcy._estimates.beat_topic import BeatTopic
from sffcy._estimates.curvature import Curvature
from sffcy._estimates.driven import Driven
from sffcy._estimates.excess import Excess
from sffcy._estimates.lengths import (
    Correlation,
    PersistenceLength,
    Spectrum,
    hidden_of,
    noise_floor,
    offset_of,
)
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.relaxation_topic import RelaxationTopic
from sffcy._estimates.reversal import Irreversibility
from sffcy._estimates.reversal_topic import ReversalTopic
from sffcy._shapes.geometry import Geometry, fit_weights

if TYPE_CHECKING:
    import xarray


class Presented(Record):
    """Results that show themselves, in every form from one document."""

    warnings: tuple[str, ...]

    if TYPE_CHECKING:  # some have this as a field

        @property
        def provenance(self) -> Provenance: ...

    @property
    def answer(self) -> Answer:
        """What was `read`, any `caution`, the `number` to quote, `driven` and `doubt`.

        Each is a sentence or two. Printed, it is the lines that open the report.
        """
        return self._document().answer()

    @property
    def plot(self) -> Plots:
        """A method for each figure. It draws on the Axes `ax`, or on a new one, and returns it."""
        return Plots(self._document().topics)

    def to_xarray(self) -> "xarray.Dataset":
        """Every curve and estimate as a variable, with its unit in the attribute `units`.

        Names are the places in the JSON, joined by "_": `spectrum_variance` along the modes `n`,
        or `means_bound` with `means_bound_error`. A missing number is NaN. A comparison has the
        further dimension `result`. The dataset can be saved with `to_netcdf`.

        Examples
        --------
        >>> import sffcy
        >>> data = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4).to_xarray()
        >>> data.spectrum_variance.dims, data.means_energy.units
        (('n',), 'pN um')
        """
        return self._dataset()

    def to_html(self) -> str:
        """The page that `--report` writes: the answer, figures, decisions, methods and inputs.

        Examples
        --------
        >>> from pathlib import Path
        >>> import sffcy
        >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=300)
        >>> _ = Path("report.html").write_text(results.to_html())
        """
        from sffcy._documents.web_page import web_page

        return web_page(self._document(), self.provenance)

    def __repr__(self) -> str:
        warnings = len(self._all_warnings())
        parts = [*self._in_brief(), *[counted(warnings, "warning")] * bool(warnings)]
        return f"<{type(self).__name__}: {'; '.join(parts)}>"

    def _repr_html_(self) -> str:
        return as_html(*self._document().summary())

    def _all_warnings(self) -> Sequence[str]:
        return self.warnings

    def _document(self) -> Document:
        raise NotImplementedError

    def _dataset(self) -> "xarray.Dataset":
        raise NotImplementedError

    def _in_brief(self) -> list[str]:
        raise NotImplementedError


def document_of(results: Presented) -> Document:
    return results._document()


class Results(Presented):
    label: str
    persistence_length: PersistenceLength
    spectrum: Spectrum
    correlation: Correlation
    excess: Excess | None
    _geometry: Geometry
    if TYPE_CHECKING:  # a run works these out only when they are read

        @property
        def dynamics(self) -> Dynamics | None: ...
        @property
        def irreversibility(self) -> Irreversibility | None: ...
        @property
        def curvature(self) -> Curvature: ...
        @property
        def driven(self) -> Driven: ...
        @property
        def _oscillation(self) -> Oscillation: ...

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
        law = np.exp(hidden_of(self.correlation) - decay - (offset_of(self.correlation).value or 0))
        return np.where(fit_weights(distance, *fits.correlation.range) > 0, law, np.nan)

    def mode_amplitudes(
        self,
        n: int | Iterable[int] = USUAL_MODES,
        *,
        every: int = 1,
        filament: str | int | None = None,
    ) -> "xarray.Dataset":
        """Each frame's a_n = √(2/L) ∫ θ(s) cos(nπs/L) ds in √µm, with any mean shape or burn-in.

        Parameters
        ----------
        n
            The modes, such as `3` or `range(1, 41)`.
        every
            Take one frame in so many.
        filament
            Take only the filament of this name, or the replica of this number, from 1.

        Returns
        -------
        xarray.Dataset
            `mode_amplitude` by `filament`, `time` and `n`, and each frame's `length` in µm. In
            space, `mode_amplitude_b` is that along the second normal. A frame that is missing, or
            a mode that a curve has too few points for, is NaN. The attribute `one_frame_in` says
            how far the frames were thinned, as they are in a long run without a store.

        Examples
        --------
        >>> import sffcy
        >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4)
        >>> dict(results.mode_amplitudes(range(1, 5)).mode_amplitude.sizes)
        {'filament': 1, 'time': 101, 'n': 4}
        """
        from sffcy._analysis.dataset import amplitude_dataset  # only now: xarray is slow to load

        return amplitude_dataset(self._frames_topic().amplitudes(n, every, filament))

    def _frames_topic(self) -> FramesTopic:
        raise NotImplementedError

    def _state(self) -> str:
        """What there is to know of the data, in a few words."""
        raise NotImplementedError

    def _in_brief(self) -> list[str]:
        fits = self.persistence_length
        by_modes, by_decay = rounded(fits.spectrum, "µm"), rounded(fits.correlation, "µm")
        both = f"L_p = {by_modes} (spectrum), {by_decay} (correlation)"
        return [shortened(self.label), both, self._state()]

    def _dataset(self) -> "xarray.Dataset":
        from sffcy._analysis.dataset import as_dataset  # only now, since xarray is slow to load

        attributes = {"label": self.label, "warnings": "\n".join(self.warnings)}
        return as_dataset(
            self, self._document().tables(), attributes | self.provenance.to_attributes()
        )

    def _motion_topics(self) -> list[Topic]:
        return [
            RelaxationTopic(self.dynamics, self._geometry, self.label),
            ReversalTopic(self.irreversibility, self.dynamics.lag_unit if self.dynamics else ""),
            BeatTopic(self._oscillation),
        ]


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


# For each of the `Ranges`: the columns of its two ends, and their unit.
RANGE_COLUMNS = {
    "fit_range": ("fit_start", "fit_range", "µm"),
    "spectrum_q": ("first_q", "last_q", "/µm"),
    "relaxation_q": ("relaxation_first_q", "relaxation_last_q", "/µm"),
    "displacement_lags": ("displacement_first_lag", "displacement_last_lag", "s"),
}
