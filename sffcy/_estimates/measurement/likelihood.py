"""The likelihood of the bends, its maximum, and the errors that go with that.

It is exact for Gaussian modes at any times of the frames. A film's lasting bend is a constant in
each mode, which is integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from sffcy._base.arrays import Floats, Integers
from sffcy._engine import kalman
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.model import (
    FREE_BANDS,
    FREE_TIMES,
    FREE_VARIANCES,
    PARAMETERS,
    Model,
    Own,
    Parameter,
)

_NUDGE = 1e-4  # for a derivative
_LONGEST_STEP = 1.5  # of a logarithm
_MOST_STEPS, _SETTLED = 60, 0.02  # the second is a gain in the deviance
_VARIANCES = [Parameter.NOISE, Parameter.SLIP]  # they enter linearly, and may be 0


class Limits(NamedTuple):
    """For each parameter. A weak prior keeps one that the data do not see from wandering."""

    low: Floats
    high: Floats
    middle: Floats
    width: Floats
    unit: Floats  # a change that matters


class Residuals(NamedTuple):
    """By set of parameters and value."""

    scaled: Floats  # if the model holds, they are independent and have a variance of 1
    log_variances: Floats


@dataclass(frozen=True)
class Likelihood:
    bends: Bends
    limits: Limits
    own: Floats | None = None  # the three of `Own`, for each filament

    def model(self, sets: Floats) -> Model:
        own = None if self.own is None else Own(*self.own[:, self.bends.rows.owner])
        return Model(sets, self.bends.waves, own)

    def variances(self, model: Model) -> tuple[Floats, Floats]:
        """Of each row: its bending before the shutter, and what is new in each frame."""
        rows = self.bends.rows
        bending = model.level * model.shape(rows.rods, rows.curve) * model.unsmoothed()
        fresh = model.noise * rows.noise * model.unshared() + model[Parameter.SLIP] * rows.slip
        return bending, fresh

    def residuals(self, sets: Floats) -> Residuals:
        bends, model = self.bends, self.model(sets)
        bending, fresh = self.variances(model)
        total = bending * model.unblurred() + fresh
        if bends.values is None or bends.gaps is None:
            return Residuals(np.sqrt(bends.rows.power / total), np.log(total))
        ends = np.cumsum(bends.rows.count + 1).astype(np.intp)
        carried, exposure = bending * model.carried(), model.exposure.ravel()
        total, carried, rate, exposure = map(
            np.ascontiguousarray, (total, carried, model.rate, exposure)
        )
        scaled, variances = kalman.innovations(
            bends.values, bends.gaps, ends, total, carried, rate, exposure
        )
        return Residuals(scaled, np.log(variances, out=variances))

    def maximum(self, start: Floats, free: Sequence[int], goal: float = np.inf) -> "Fit":
        """By Fisher's scoring, within the limits. The other parameters stay as they start.

        It is given up once its steps are too small ever to reach the deviance `goal`.
        """
        low, high, _, _, unit = self.limits
        free, values = list(free), start.copy()
        values[free] = np.clip(start, low, high)[free]
        fit = Fit(self, values, free, self._deviance(values, free))
        longest = np.where(np.isin(free, _VARIANCES), np.inf, _LONGEST_STEP)
        for _ in range(_MOST_STEPS if free else 0):
            room = np.array([low - fit.values, high - fit.values])[:, free] / unit[free]
            step = _best_step(*fit.slope_and_information, np.clip(room, -longest, longest))
            fit.forget_derivatives()
            for share in (1, 0.4, 0.1, 0.01):
                values = fit.values.copy()
                values[free] += share * step * unit[free]
                values[free] = np.clip(values, low, high)[free]
                if (gain := fit.deviance - self._deviance(values, free)) > 0:
                    fit = Fit(self, values, free, fit.deviance - gain)
                    break
            if not gain > max(_SETTLED, (fit.deviance - goal) / _MOST_STEPS):
                break
        return fit

    def _deviance(self, values: Floats, free: list[int]) -> float:
        """−2 ln of the likelihood, but for a constant."""
        scaled, log_variances = self.residuals(values)
        prior = np.square((values - self.limits.middle) / self.limits.width)[free].sum()
        return float(self.bends.weights @ (scaled[0] ** 2 + log_variances[0]) + prior)


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    values: Floats
    free: list[int]
    deviance: float

    def nudged(self) -> tuple[Floats, Floats]:
        """The values, and then a row with each free one a little changed; and by how many units."""
        unit = self.likelihood.limits.unit[self.free]
        sizes = _NUDGE * np.maximum(
            np.isin(self.free, _VARIANCES) * self.values[self.free] / unit, 1
        )
        # The likelihood has a kink where the exposure fills the frame, which is its upper limit.
        sizes[np.equal(self.free, Parameter.EXPOSURE)] *= -1
        sets = np.tile(self.values, (len(self.free) + 1, 1))
        sets[np.arange(len(self.free)) + 1, self.free] += sizes * unit
        return sets, sizes

    def nudged_residuals(self) -> Residuals:
        """Of those rows. A band's own parameters touch no other band, so all are nudged at once."""
        sets, shared = self.nudged()[0], np.sum(np.array(self.free) < len(Parameter)) + 1
        if shared == len(sets):
            return self.likelihood.residuals(sets)
        kind, band = np.divmod(np.array(self.free[shared - 1 :]) - len(Parameter), FREE_BANDS)
        at_once = sets[0] + _NUDGE * np.isin(np.arange(PARAMETERS), FREE_VARIANCES) * [[1], [0]]
        at_once[1, FREE_TIMES] += _NUDGE
        bends, found = (
            self.likelihood.bends,
            self.likelihood.residuals(np.r_[sets[:shared], at_once]),
        )
        is_own = bends.waves.band[bends.row_of] == band[:, None]
        return Residuals(
            *(
                np.r_[each[:shared], np.where(is_own, each[shared + kind], each[0])]
                for each in found
            )
        )

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The scaled residuals, their derivatives, and half those of the log variances."""
        scaled, logs = self.nudged_residuals()
        sizes = self.nudged()[1]
        root = np.sqrt(self.likelihood.bends.weights)
        for each, factor in ((scaled, 1), (logs, 0.5)):
            each[1:] -= each[0]
            each[1:] *= (factor / sizes)[:, None]
            each *= root
        return scaled[0], scaled[1:], logs[1:]

    def forget_derivatives(self) -> None:
        """They are as large as the data, several times over."""
        vars(self).pop("_derivatives", None)

    def _sums(self, chosen: Integers | slice) -> tuple[Floats, Floats]:
        scaled, slopes, halves = (each[..., chosen] for each in self._derivatives)
        root = np.sqrt(self.likelihood.bends.weights[chosen])
        return slopes @ scaled + halves @ root, slopes @ slopes.T + halves @ halves.T

    @cached_property
    def slope_and_information(self) -> tuple[Floats, Floats]:
        """Of half the deviance, in the parameters' units."""
        _, _, middle, width, unit = (each[self.free] for each in self.likelihood.limits)
        slope, information = self._sums(slice(None))
        slope = slope + (self.values[self.free] - middle) * unit / width**2
        least = 1e-11 * information.diagonal() + np.where(
            np.isin(self.free, _VARIANCES), 1e-30, 1e-3
        )
        return slope, information + np.diag((unit / width) ** 2 + least)

    @cached_property
    def _inside(self) -> Integers:
        """Which of the free parameters do not press on a limit."""
        low, high, _, _, unit = self.likelihood.limits
        room = np.minimum(self.values - low, high - self.values) / unit
        return np.flatnonzero(room[self.free] > 1e-9)

    @cached_property
    def covariance(self) -> Floats:
        """Of the free parameters, in their units."""
        found, inside = np.zeros((len(self.free),) * 2), np.ix_(self._inside, self._inside)
        found[inside] = np.linalg.inv(self.slope_and_information[1][inside])
        return found

    def error(self, parameter: Parameter) -> float:
        """If the model holds. It is 0 for one that is not free."""
        if parameter not in self.free:
            return 0.0
        at = self.free.index(parameter)
        return float(np.sqrt(self.covariance[at, at]) * self.likelihood.limits.unit[parameter])

    def shifts(self, labels: Integers, count: int) -> Floats:
        """How far the free parameters move, in their units, if each label's values are left out."""
        order, inside = np.argsort(labels, kind="stable"), np.ix_(self._inside, self._inside)
        parts = np.split(order, np.searchsorted(labels[order], np.arange(1, count)))
        slopes, informations = map(np.array, zip(*map(self._sums, parts), strict=True))
        slopes -= slopes.sum(axis=0) * np.array([len(each) / len(order) for each in parts])[:, None]
        rest = (self.slope_and_information[1] - informations)[:, *inside]
        shifts = np.zeros(slopes.shape)
        shifts[:, self._inside] = np.linalg.solve(rest, slopes[:, self._inside, None])[..., 0]
        return shifts

    def with_fixed(self, parameter: Parameter, value: float) -> "Fit":
        """The best fit in which that parameter has this value."""
        values, free = self.values.copy(), [each for each in self.free if each != parameter]
        if (error := self.error(parameter)) > 0:  # the others start where they are likely to end
            along = self.covariance[self.free.index(parameter)] / error**2
            moved = np.clip(along * (value - values[parameter]), -3, 3)
            values[self.free] += np.where(np.isin(self.free, _VARIANCES), 0, moved)
        values[parameter] = value
        return self.likelihood.maximum(values, free)

    def on(self, **changed: object) -> "Fit":
        """The best fit of the same form, to a likelihood with other fields."""
        return replace(self.likelihood, **changed).maximum(self.values, self.free)  # type: ignore[arg-type]


def _best_step(slope: Floats, information: Floats, room: Floats) -> Floats:
    """To the lowest point of that parabola, within a lower and an upper row of limits."""
    scale = np.sqrt(information.diagonal())
    root = np.linalg.cholesky(information / np.outer(scale, scale))
    target = np.linalg.solve(root, -slope / scale)
    step = np.linalg.solve(root.T, target)
    low, high = room * scale
    if (step < low).any() or (step > high).any():
        step = lsq_linear(root.T, target, (low, np.maximum(high, low + 1e-12)), "bvls").x
    return np.asarray(step / scale)
