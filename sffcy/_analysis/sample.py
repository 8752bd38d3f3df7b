"""Block sums after the burn-in, of one run or of replicas, and the means that they give."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.estimates import Estimate, Floats
from sffcy._analysis.series import autocovariance, error_of_sum, summed_over_lags
from sffcy._engine.records import Arrays


class Mean(NamedTuple):
    value: Floats
    # What each block adds to the value's deviation from the truth. Any smooth function of means
    # has the same combination of these, which is how correlations between them enter its error.
    residuals: Floats


class Sample:
    """Tables with a row for each block, one after another, that know where each run ends."""

    def __init__(self, tables: Sequence[Arrays]) -> None:
        self._columns = {name: np.concatenate([t[name] for t in tables]) for name in tables[0]}
        self._ends = np.cumsum([len(table["frames"]) for table in tables])[:-1]
        self.frames = float(self["frames"].sum())

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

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
        return error_of_sum(np.split(residuals, self._ends))

    def estimate(self, sums: NDArray[Any], per: NDArray[Any] | None = None) -> Estimate:
        value, residuals = self.mean(sums.reshape(len(sums), 1), per)
        return Estimate(value[0], self.error(residuals)[0])

    def amplitude_power(self, modes: slice = slice(None)) -> Floats:
        """For each even mode, its variance times its autocorrelation time in frames.

        An amplitude's mean is zero by symmetry. Using that spares τ the bias of a short series,
        and gives a mode that has not moved at all half the run's length.
        """
        cosines, sines = (self["amplitudes"][:, phase::2][:, modes] for phase in range(2))
        if not self.frames:
            return np.zeros(cosines.shape[1])
        parts = [*np.split(cosines, self._ends), *np.split(sines, self._ends)]
        return summed_over_lags(autocovariance(parts))[0] / (4 * self.frames)
