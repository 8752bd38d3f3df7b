"""The results of a fit. Field names are the keys of the JSON; units are µm, pN and s."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from sffcy._analysis.presentation import PlotMethods
from sffcy._base.arrays import Floats, Integers
from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, printable
from sffcy._documents.records import Record, Shown
from sffcy._report.tables import curves_of
from sffcy._settings.config import Config
from sffcy._settings.units import ascii_unit

if TYPE_CHECKING:
    import xarray

    from sffcy._studies.fit.figures import FitPlots  # noqa: F401

REJECTED = 0.05  # the p-value below which the model does not explain the data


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


@dataclass(frozen=True, repr=False)
class FitResults(Record):
    """What `fit` finds, in µm, pN and s. The attributes are the keys of `sffcy fit --json`.

    Attributes
    ----------
    goodness
        Its `p_value` says whether the best settings explain the data at all. If it is `rejected`,
        the parameters mean little.
    parameters
        For each fitted key: its `median`, `interval_68` and `interval_95`; whether the data have
        `constrained` it; and the `edge` of its range that it presses on, if any.
    combinations
        Products of settings that the data fix though their parts are free, with their `powers`.
    warnings, decisions
        What may make the numbers misleading, and what was inferred from the data.
    best
        The `Config` that fits best, ready for `sffcy.run`.
    prediction
        The data beside the band that the fit predicts, as arrays.
    method
        The tracing `noise` (µm), the `runs` and `rounds`, and the `simulation_error` that is left.
    provenance
        The `version` of sffcy, and the `path` and `sha256` of each of the `inputs`.
    samples
        The posterior's samples of each setting. They are not in the JSON.
    folder
        Where the report, the tables, the figures and `best.toml` are.
    plot
        `plot.spectrum()`, `plot.change()` and `plot.corner()` draw the figures.

    Examples
    --------
    Worm-like chains with L_p = 30 µm, which no such motors can give:

    >>> import numpy as np
    >>> import sffcy
    >>> angles = np.random.default_rng(1).normal(0, np.sqrt(0.25 / 30), (50, 33)).cumsum(axis=1)
    >>> curves = 0.25 * np.stack([np.cos(angles), np.sin(angles)], axis=-1).cumsum(axis=1)
    >>> settings = {"filament": {"ends": "free", "length": 8}, "run": {"time": 2e4}}
    >>> settings["fit"] = {"seed": 1, "ranges": {"linkers.detachment_force": [1, 10]}}
    >>> settings["fit"] |= {"design_size": 8, "rounds": 2}
    >>> results = sffcy.fit(curves, settings, "chains", unit="um", workers=1, progress=False)
    >>> results.goodness.rejected, results.best.filament.length
    (True, 8.0)
    """

    label: str
    goodness: Goodness
    parameters: dict[str, Parameter]
    combinations: tuple[Combination, ...]
    warnings: tuple[str, ...]
    decisions: dict[str, str]
    best: Config
    prediction: Prediction
    method: Method
    provenance: Provenance
    _samples: dict[str, Floats] = field(compare=False)
    _folder: Path

    plot = PlotMethods["FitPlots"]("FitPlots", "sffcy._studies.fit.figures")

    @property
    def samples(self) -> dict[str, Floats]:
        """For each fitted key, the posterior's samples in its unit. They have equal weight."""
        return dict(self._samples)

    @property
    def folder(self) -> Path:
        """The one that holds these results as files."""
        return self._folder

    def to_xarray(self) -> "xarray.Dataset":
        """The samples along the dimension `sample`, and the prediction along `summary`.

        Each variable has its unit in the attribute `units`, and `_` for the dots of its key.
        """
        import xarray

        variables = {
            key.replace(".", "_"): ("sample", values, {"units": ascii_unit(each.unit) or "1"})
            for (key, values), each in zip(
                self._samples.items(), self.parameters.values(), strict=True
            )
        }
        for name, (values, unit) in curves_of(self.prediction).items():
            variables[name] = ("summary", values, {"units": ascii_unit(unit) or "1"})
        return xarray.Dataset(
            variables, attrs={"label": self.label} | self.provenance.to_attributes()
        )

    def __repr__(self) -> str:
        parts = [printable(self.label)]
        if self.goodness.rejected:
            parts.append("the model does not explain the data")
        else:
            for key, each in self.parameters.items():
                low, high = each.interval_68
                found = f"{low:.3g} to {high:.3g} {each.unit}".strip()
                parts.append(f"{printable(key)} {found if each.constrained else 'not narrowed'}")
        parts += [counted(len(self.warnings), "warning")] * bool(self.warnings)
        return f"<FitResults: {'; '.join(parts)}>"
