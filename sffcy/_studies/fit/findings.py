"""The parts of a fit's results. Field names are the keys of the JSON; units are µm, pN and s."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.records import Record, Shown

REJECTED = 0.05  # the p-value below which the model does not explain the data
DECISIVE = 20  # the odds from which a model is chosen: "strong" for Kass and Raftery (JASA 1995)


@dataclass(frozen=True)
class Credible(Record):
    """The posterior's median, and the central intervals that hold 68% and 95% of it."""

    median: float
    interval_68: tuple[float, float]
    interval_95: tuple[float, float]


@dataclass(frozen=True)
class Parameter(Credible):
    best: float  # the value that was simulated afresh
    range: tuple[float, float]
    unit: str
    constrained: bool  # whether `interval_95` is under two thirds of the range, in the logarithm
    edge: str | None  # "lower" or "upper", if the posterior presses on that end of the range


@dataclass(frozen=True)
class Combination(Credible):
    """A product of powers of settings, which the data fix better than any of its parts."""

    powers: dict[str, float]
    curved: bool  # whether the settings trade off along a curve, which the product only follows


@dataclass(frozen=True)
class Goodness(Record):
    p_value: float | None  # None if there are no more summaries than settings
    rejected: bool
    misfit: float  # χ² of the data about a fresh run at the best settings
    usual_misfit: float  # that of the model's own data sets, on average
    summaries: int


@dataclass(frozen=True)
class Prediction(Record):
    """A row for each summary, in µm: Var a_n where the lag is 0, and else ½⟨(change of a_n)²⟩."""

    n: Annotated[Integers, Shown()]
    q: Annotated[Floats, Shown("/µm")]
    lag: Annotated[Floats, Shown("s")]
    data: Annotated[Floats, Shown("µm")]
    error: Annotated[Floats, Shown("µm")]
    noise: Annotated[Floats, Shown("µm")]  # the part of the data that is tracing noise
    best: Annotated[Floats, Shown("µm")]  # of the fresh run
    low: Annotated[Floats, Shown("µm")]  # 95% of the predicted data sets lie between these
    high: Annotated[Floats, Shown("µm")]


@dataclass(frozen=True)
class TwinPrediction(Record):
    """A row for each summary of a fit by twins, in its own unit."""

    name: Annotated[NDArray[np.str_], Shown()]
    unit: Annotated[NDArray[np.str_], Shown()]
    data: Annotated[Floats, Shown()]
    best: Annotated[Floats, Shown()]  # the median of fresh twins at the best settings
    low: Annotated[Floats, Shown()]  # 95% of those lie between these
    high: Annotated[Floats, Shown()]
    deviation: Annotated[Floats, Shown()]  # of the data: 0 at `best`, and ±2 at `high` and `low`


@dataclass(frozen=True)
class Model(Record):
    """One of several that are compared."""

    probability: float  # if all were equally likely before, and one of them is true
    log_evidence: float  # ln of the likelihood's mean over its ranges
    goodness: Goodness
    parameters: dict[str, Parameter]


def rivals(models: dict[str, Model]) -> list[str]:
    """The others that the first is not decisively likelier than."""
    (_, first), *others = models.items()
    least = first.log_evidence - np.log(DECISIVE)
    return [name for name, each in others if each.log_evidence > least]


@dataclass(frozen=True)
class Method(Record):
    curves: int
    filaments: int
    noise: float  # of each coordinate, µm
    thermal: bool  # whether thermal bending was added
    seed: int
    runs: int
    rounds: int
    # The variance that the runs' noise and the emulator add, over that of the data.
    simulation_error: float
    emulator_p_value: float | None  # that the fresh run is what the emulator had expected
    r_hat: float  # 1 if the sampler's walkers agree; over 1.1 they have not converged
