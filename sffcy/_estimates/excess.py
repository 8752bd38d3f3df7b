"""The bending over what heat gives."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown


class Reference(Word):
    """Where the rigidity comes from at which heat is taken."""

    GIVEN = "given"  # by the user, or by a run's settings
    FAST_MODES = "fast modes"  # motors may bend those too, so the ratio is a lower limit


@dataclass(frozen=True)
class ByMode(Record):
    """For traces, a row may be a band of several modes, of which `n` is the first."""

    n: Annotated[Integers, Shown()] = field(default_factory=lambda: np.zeros(0, np.int64))
    q: Annotated[Floats, Shown("/µm")] = field(default_factory=lambda: np.zeros(0))
    ratio: Annotated[Floats, Shown()] = field(default_factory=lambda: np.zeros(0))
    error: Annotated[Floats, Shown()] = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Excess(Record):
    """The `ratio` is that of the angle's variance, summed over the modes, to what heat gives."""

    reference: Reference
    ratio: Annotated[Estimate, Shown()] = UNKNOWN
    p_value: Annotated[float | None, Shown()] = None  # of no excess
    kappa: Annotated[Estimate, Shown("pN µm²")] = UNKNOWN
    modes: ByMode = field(default_factory=ByMode)
    note: str | None = None  # why a number is missing, and what would give it


def chance_beyond(errors: float) -> float:
    """That a Gaussian lies so many errors above its mean, or more."""
    return max(math.erfc(errors / math.sqrt(2)) / 2, 1e-300)
