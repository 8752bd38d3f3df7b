"""The results of a fit. Field names are the keys of the JSON; units are µm, pN and s."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from sffcy._base.arrays import Floats
from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, printable
from sffcy._documents.columns import curves_of
from sffcy._documents.document import Plots, Topic
from sffcy._documents.records import Record
from sffcy._settings.config import Config
from sffcy._studies.fit.findings import (
    Combination,
    Goodness,
    Method,
    Model,
    Parameter,
    Prediction,
    TwinPrediction,
)

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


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
        The tracing `noise` (µm), the `runs` and `rounds`, the `simulation_error` that is left, and
        the sampler's `r_hat`.
    models, chosen
        If several were compared: each one's `probability`, `goodness` and `parameters`; and the
        name of the one that the data choose, or None. All else is of the first of the `models`.
    provenance
        The `version` of sffcy, and the `path` and `sha256` of each of the `inputs`.
    samples
        The posterior's samples of each setting. They are not in the JSON.
    folder
        Where the report, the tables, the figures and `best.toml` are.
    plot
        `plot.spectrum()`, `plot.change()` and `plot.corner()` draw the figures. With the rod or
        several models, `plot.summaries()`, `plot.shapes()` and `plot.kymograph()` replace the first
        two.

    Examples
    --------
    With the `results` of the example of `fit`:

    >>> results.goodness.rejected, results.best.filament.length
    (False, 8.0)
    >>> results.samples["linkers.detachment_force"].shape
    (4096,)
    """

    label: str
    goodness: Goodness
    parameters: dict[str, Parameter]
    combinations: tuple[Combination, ...]
    warnings: tuple[str, ...]
    decisions: dict[str, str]
    best: Config
    prediction: Prediction | TwinPrediction
    method: Method
    models: dict[str, Model]
    chosen: str | None
    provenance: Provenance
    _samples: dict[str, Floats] = field(compare=False)
    _folder: Path
    _topic: Topic = field(compare=False)

    @property
    def plot(self) -> Plots:
        """Each draws on an Axes `ax`, but for `corner`, which draws on a new figure."""
        return Plots([self._topic], corner=self._corner)

    def _corner(self) -> "Figure":
        """The posterior of each setting and each pair of them, on a new figure."""
        from sffcy._studies.fit.corner_plot import CornerPlot  # it loads Matplotlib

        return CornerPlot(self.parameters, self._samples, self.goodness.rejected).new_figure()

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

        from sffcy._analysis.dataset import variable

        variables = {
            key.replace(".", "_"): variable("sample", values, self.parameters[key].unit)
            for key, values in self._samples.items()
        }
        for name, series in curves_of(self.prediction).items():
            variables[name] = variable("summary", *series)
        attributes = {"label": self.label} | self.provenance.to_attributes()
        return xarray.Dataset(variables, attrs=attributes)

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
