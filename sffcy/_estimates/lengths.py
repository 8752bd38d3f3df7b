"""The spectrum, the tangent correlation, and the persistence length from each."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import Word
from sffcy._documents.charts import Axis
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown

Q_AXIS = Axis("wave number $q$ (µm⁻¹)", log=True)
VARIANCE_AXIS = Axis("Var $a_n$ (µm)", log=True)
LENGTH_LABEL = "$L_p$ (µm)"


class Remark(Word):
    """Why a fit has no value, or what is wrong with it."""

    NO_FRAMES = "there are no frames after the burn-in"
    NO_CURVES = "too few data to fit: no curve can be used"
    TOO_FEW = "too few data to fit"
    FLAT = "the filament is flat"
    STRAIGHT = "the filaments do not bend"
    HIDDEN = "tracing noise hides the bending"
    NO_LASTING = "no lasting bend stands out from noise and fluctuation"
    BLURRED = "the shutter has blurred every mode, by an unknown amount"
    MAY_BE_BLURRED = "too few modes stand out from the noise to tell whether the shutter blurs them"
    SLOW = "the film ends before any mode that it shows has relaxed"
    SLOW_BENDS = "the longest bends change too slowly for the film to show how large they get"
    LAGGING = "the noise lasts from frame to frame, as when a tracer lags behind the filament"
    SMOOTHED = "the tracer's smoothing reaches over most of a filament"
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
        """L_p in µm from each mode alone, and its error. NaN where noise outweighs the bending."""
        bending = self.variance - noise_floor(self)
        bending[~(3 * bending > noise_floor(self))] = np.nan
        length = self.shape / (self.q**2 * bending)
        return length, length * self.error / bending


@dataclass(frozen=True)
class TracedSpectrum(Spectrum):
    """`variance` is as measured, and `samples` are the modes that are pooled in each bin of q."""

    tau: Annotated[Floats, Shown("frames")]
    noise: Annotated[Floats, Shown("µm")]  # the floor that tracing noise adds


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


@dataclass(frozen=True)
class TracedCorrelation(Correlation):
    """`value` is as measured, and the fit to it is exp(hidden − offset) times the decay."""

    # What the shutter and the mean shapes took from −ln⟨cos⟩.
    hidden: Annotated[Floats, Shown()]
    # Of −ln⟨cos⟩: noise raises it, and smoothing lowers it.
    offset: Annotated[Estimate, Shown()] = UNKNOWN


def hidden_of(correlation: Correlation) -> Floats:
    return np.asarray(getattr(correlation, "hidden", np.zeros(len(correlation.distance))))


def offset_of(correlation: Correlation) -> Estimate:
    return getattr(correlation, "offset", UNKNOWN)
