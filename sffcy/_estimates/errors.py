"""Standard errors, from blocks of correlated frames or from independent groups of curves.

Both give an estimate as an array whose first row is the value. Each later row is the value again,
with one block's or one group's part in it changed. A fit is applied to all rows alike, and a
`Scatter` then turns the rows of its outcome into an error.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Floats, joined, slices_of
from sffcy._documents.records import Estimate
from sffcy._estimates.series import covariance_sum, error_of_sum

Scatter = Callable[[Floats], Floats]


def jackknife(values: Floats) -> Floats:
    """The standard error of `values[0]`, from the rest, which each leave one group out.

    Of g groups it is √((g − 1) Var), with the variance of those rows: Quenouille's and Tukey's
    jackknife.
    """
    if len(values) == 1:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(np.sqrt((len(values) - 2) * np.var(values[1:], axis=0)))


class Mean(NamedTuple):
    value: Floats
    # What each block adds to the value's deviation from the truth. Any smooth function of means
    # has the same combination of these, which is how correlations between them enter its error.
    residuals: Floats

    @property
    def rows(self) -> Floats:
        """As `Sample.scatter` takes them."""
        return np.concatenate([self.value[None], self.value + self.residuals])


class Sample:
    """Tables with a row for each block, one after another, that know where each run ends.

    If the `runs_differ` for good, no error is below that which the scatter between them gives.
    """

    def __init__(self, tables: Sequence[Arrays], runs_differ: bool = False) -> None:
        self._columns, self._runs_differ = joined(tables), runs_differ
        self._runs = slices_of(len(table["frames"]) for table in tables)
        self.frames, self.replicas = float(self["frames"].sum()), len(tables)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def get(self, name: str) -> NDArray[Any]:
        """NaN for what the run did not record, so that all that follows from it is absent."""
        return self[name] if name in self else np.full((len(self["frames"]), 1), np.nan)

    def mean(self, sums: NDArray[Any], per: NDArray[Any] | None = None) -> Mean:
        """Each column's total over that of `per`, which by default is the number of frames."""
        per = self["frames"] if per is None else per
        total = per.sum(axis=0)
        total = np.where(total > 0, total, np.nan)
        value = sums.sum(axis=0) / total
        residuals = (sums - per * value) / total
        # What rounding leaves of a constant series is no fluctuation.
        residuals[np.abs(residuals) <= 1e-13 * np.abs(sums / total)] = 0
        return Mean(value, residuals)

    def error(self, residuals: Floats) -> Floats:
        parts = [residuals[run] for run in self._runs]
        if not (self._runs_differ and len(parts) > 1):
            return error_of_sum(parts)
        between = np.sqrt(len(parts)) * np.std([each.sum(axis=0) for each in parts], axis=0, ddof=1)
        return np.asarray(np.maximum(error_of_sum(parts), between))

    def scatter(self, rows: Floats) -> Floats:
        """For a value, followed by that value plus each of its residuals."""
        return self.error(rows[1:] - rows[0])

    def estimate(self, sums: NDArray[Any], per: NDArray[Any] | None = None) -> Estimate:
        return self.estimates([(sums, self["frames"] if per is None else per)])[0]

    def estimates(self, ratios: Iterable[tuple[NDArray[Any], NDArray[Any]]]) -> list[Estimate]:
        """Of the total of each first column over that of the second. Many cost as much as one."""
        value, residuals = self.mean(*map(np.column_stack, zip(*ratios, strict=True)))
        return list(map(Estimate, value, self.error(residuals)))

    def amplitude_power(self, amplitudes: Floats, phases: int = 1) -> Floats:
        """For each mode, its variance times its autocorrelation time in frames.

        Each mode has `phases` columns of block sums. An amplitude's mean is zero by symmetry.
        Using that spares τ the bias of a short series, and gives a mode that has not moved at all
        half the run's length.
        """
        if not self.frames:
            return np.zeros(amplitudes.shape[1] // phases)
        columns = (amplitudes[:, phase::phases] for phase in range(phases))
        parts = [each[run] for each in columns for run in self._runs]
        return covariance_sum(parts)[0] / (2 * phases * self.frames)
