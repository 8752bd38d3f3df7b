"""The results that simulated and traced filaments share.

Field names are the keys of the JSON. A number that the data cannot give is None, or NaN in an
array, and null in JSON.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Record:
    """Base of the result dataclasses."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for strict JSON."""
        assert is_dataclass(self)
        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}


def plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return finite(value) if isinstance(value, float) else value


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Estimate(Record):
    """A value and one standard error."""

    value: float | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", finite(self.value))
        object.__setattr__(self, "error", None if self.value is None else finite(self.error))

    @property
    def relative_error(self) -> float | None:
        if not self.value or self.error is None:
            return None
        return self.error / abs(self.value)

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(None if x is None else x * factor for x in (self.value, self.error)))


@dataclass(frozen=True)
class SpectrumLength(Estimate):
    """L_p in µm from Var a_n = 1/(L_p q²)."""

    modes: tuple[int, int] | None = None  # first and last, both included
    exponent: Estimate = Estimate()  # of a free power law over those modes
    follows_law: bool = False  # whether they pass the rule for a q⁻² range
    note: str | None = None  # why there is no value, or what is wrong with the modes given


@dataclass(frozen=True)
class CorrelationLength(Estimate):
    """L_p in µm from the decay of the tangent correlation."""

    range: tuple[float, float] | None = None  # distances along the filament, µm
    convention: str = "2D"  # "2D": exp(−Δ/2L_p); "3D": exp(−Δ/L_p)
    note: str | None = None  # why there is no value


@dataclass(frozen=True)
class PersistenceLength(Record):
    spectrum: SpectrumLength
    correlation: CorrelationLength
    correlation_3d: Estimate  # the same decay read as exp(−Δ/L_p)


@dataclass(frozen=True)
class Spectrum(Record):
    """Var a_n of the cosine modes, in µm, at q = nπ/L."""

    n: Integers
    q: Floats
    variance: Floats
    error: Floats
    tau: Floats  # integrated autocorrelation time of the amplitude a_n


@dataclass(frozen=True)
class Correlation(Record):
    """⟨cos(θ(s + Δ) − θ(s))⟩, and the L_p of a fit that ends at each distance."""

    distance: Floats
    value: Floats
    error: Floats
    persistence_length: Floats
    persistence_length_error: Floats
