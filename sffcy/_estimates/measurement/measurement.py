"""The numbers that the fitted model gives, with their errors, or why it gives none."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import jackknife
from sffcy._estimates.lengths import Remark
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.diagnosis import Diagnosis
from sffcy._estimates.measurement.forms import EVIDENCE, KERNEL_ERROR, Given
from sffcy._estimates.measurement.goodness import Misfit
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import Model, Parameter, Waves
from sffcy._estimates.measurement.profile import TENFOLD, Profile
from sffcy._shapes.beam import Base

_SOFT_IF_CLAMPED = 0.25  # L/L_p
_SOFT_MISFIT, _MOST_TOLERATED = 0.02, 0.1  # of a band: at a `softness` of 1, and at any
_VAGUEST = 0.5  # a larger relative error gives no number
_DOUBT = 8.0  # in deviance, what an effect costs a rival form when it is weighed
_RIVAL = 3.0  # a form that is further behind the best does not count
_NOT_RULED_OUT = 6.0  # a loss in deviance
_HEAVY_BLUR, _ITS_SHARE = 3.0, 0.46  # T/τ of the longest wave, and the variance that this leaves
_POWER_OF_THE_LENGTH = {Parameter.LEVEL: 1.5, Parameter.DRAG: 4}
_MOST_UNITS = 200
_BLOCKS = 12  # of a film that is not thermal, whose scatter the model does not know


class Measurement(Diagnosis):
    """`units` label each view of a film, or each group of stills, by what may be independent.

    They may be its filament and its cell.
    """

    def __init__(self, bends: Bends, given: Given, units: Sequence[Integers] = ()) -> None:
        super().__init__(bends, given)
        views, self._units = len(bends.specimens.of_view), list(units)
        if bends.is_film and not self.holds:
            self._units.append(np.arange(views) * _BLOCKS // views)
        self._level = Profile(self.chain, Parameter.LEVEL, self.dispersion)

    @property
    def p_value(self) -> float | None:
        """Of the thermal form, in the bands that show bending."""
        return self.of_heat.p_value(min(_SOFT_MISFIT * self.softness, _MOST_TOLERATED))

    @property
    def softness(self) -> float:
        """L/L_p of a film, over the value at which the drag comes out 5% too low.

        A beam's modes hold for small slopes. A soft filament is shorter than its contour, and moves
        partly along itself, so it relaxes faster. `tools.calibration.soft_filaments` measures that.
        """
        specimens = self.bends.specimens
        limits = np.where([each is Base.CLAMPED for each in specimens.base], _SOFT_IF_CLAMPED, 1)
        length = np.mean((specimens.length / limits)[specimens.of_view]) * self.bends.is_film
        return float(length * math.exp(self.chain.values[Parameter.LEVEL]))

    def p_value_at(self, level: float) -> float | None:
        """The same if 1/L_p is known: its distance from the fitted one counts as a test more."""
        rise = self._level.rise(math.log(level) - self.chain.values[Parameter.LEVEL])
        rise *= min((self.chain.error(Parameter.LEVEL) / self.least_error) ** 2, 1)
        both = [chdtrc(1, max(rise, 0)), *[each for each in (self.p_value,) if each is not None]]
        return float(chdtrc(2 * len(both), -2 * np.log(np.maximum(both, 1e-300)).sum()))  # Fisher

    @cached_property
    def lack(self) -> Remark | None:
        """Why the thermal form gives no L_p, if it gives none."""
        fit = self.chain
        if self.fault:
            return self.fault
        if self.holds and self._could_be_blurred():
            return Remark.MAY_BE_BLURRED
        if self._level_error and self._error(Parameter.LEVEL, self._level_error, 0) < _VAGUEST:
            return None
        model = fit.likelihood.model(fit.values)
        longest = fit.likelihood.bends.rows.q.argmin()
        if not (self.choice.misfit.shows_bending.any() and self._level.rules_out(-2 * TENFOLD)):
            return Remark.HIDDEN
        if self.choice.form.is_blurred and (model.rate * model.exposure)[0, longest] > 1:
            return Remark.BLURRED
        is_slow = self.bends.is_film and model.rate[0, longest] < 1
        if self.choice.misfit.share.max() < 0.5:
            return Remark.HIDDEN
        return Remark.SLOW if is_slow else Remark.TOO_FEW

    @property
    def refusal(self) -> Remark | None:
        """Why no method can give L_p, if none can."""
        return self.lack if self.holds else self.fault

    @cached_property
    def least_error(self) -> float:
        """The relative error of the level, which no estimate of L_p can be below."""
        if not self.holds:
            return max(self.chain.error(Parameter.LEVEL), self._between(Parameter.LEVEL))
        between = self._between(Parameter.LEVEL)
        return self._error(Parameter.LEVEL, self._level_error or _VAGUEST, between)

    @property
    def length(self) -> Estimate:
        """L_p in the thermal form. If that does not hold, the error spans what the modes give."""
        if self.lack:
            return Estimate()
        value = math.exp(-self.chain.values[Parameter.LEVEL])
        spread = 0 if self.holds else Misfit(self.chain).disagreement
        return Estimate(value, value * math.hypot(self.least_error, spread))

    def own_lengths(self) -> list[Estimate]:
        """The same of each filmed filament. The error of the camera, which they share, is added."""
        assert self.own
        values = np.exp(-self.usual_level - self.own.values[0])
        errors = np.hypot(self.own.level_errors, self.chain.error(Parameter.LEVEL))
        return [
            Estimate(value, value * error) if error < _VAGUEST else Estimate()
            for value, error in zip(values, errors, strict=True)
        ]

    def drag(self, level: float | None = None) -> Estimate:
        """ζ/k_BT. A known `level` is used if the data do not give the drag without it."""
        fit = self.chain
        if Parameter.DRAG not in fit.free:
            return Estimate()
        if (error := Profile(fit, Parameter.DRAG, self.dispersion).error()) is not None:
            error = self._error(Parameter.DRAG, error, self._between(Parameter.DRAG))
        elif level:
            fit = fit.with_fixed(Parameter.LEVEL, math.log(level))
            error = Profile(fit, Parameter.DRAG, self.dispersion).error()
        value = math.exp(fit.values[Parameter.DRAG])
        return Estimate(value, value * error) if error and error < _VAGUEST else Estimate()

    @property
    def exposure(self) -> Estimate:
        """Frames that are too slow to show the relaxation give only its ratio to that."""
        fit, which = self.fit, Parameter.EXPOSURE
        profile, is_whole_frame = Profile(fit, which, self.dispersion), not fit.error(which)
        is_known = which in fit.free and (
            profile.rules_out(-1) if is_whole_frame else profile.error()
        )
        return self.window(which) if is_known else Estimate()

    def shifts(self, labels: Integers, count: int, fit: Fit | None = None) -> Floats:
        """Of the free parameters, in their units, without each label of a view or a group."""
        fit = fit or self.fit
        bends = fit.likelihood.bends
        return fit.shifts(labels[bends.rows.owner if bends.places is None else bends.places], count)

    def shortening(self, normals: int) -> float:
        """The share of the contour that smoothing took: half of the angles' lost variance."""
        if not (self.holds and self.choice.form.tracer.smooths) or self.lack:
            return 0.0
        spacing, length = self.bends.specimens.usual_spacing, self.bends.specimens.usual_length
        q = (np.arange(512) + 0.5) * np.pi / spacing / 256
        model = Model(self.chain.values, Waves(q, 0 * q, np.full(len(q), length)))
        lost = np.sinc(q * spacing / (2 * np.pi)) ** 2 * (1 - model.unsmoothed()[0]) / q**2
        return float(normals * model.level.item() * lost.mean() / spacing)

    @cached_property
    def _level_error(self) -> float | None:
        return self._level.error()

    def _error(self, parameter: Parameter, by_model: float, between: float) -> float:
        """With the scatter `between` units if that is more, and what rival forms would give."""
        choice, variance = self.choice, 0.0
        if self.holds:
            fits = [(form, fit) for form, fit in choice.fits.items() if parameter in fit.free]
            costs = np.array([choice.costs[k] - (EVIDENCE - _DOUBT) * k.effects for k, _ in fits])
            squares = [
                (fit.values - choice.fit.values)[parameter] ** 2
                + self.dispersion * min(fit.error(parameter), 1) ** 2
                for _, fit in fits
            ]
            behind = costs - costs.min()
            variance = np.average(squares, weights=np.exp(-behind / 2) * (behind < _RIVAL))
            variance -= self.dispersion * choice.fit.error(parameter) ** 2
        variance = float(f"{variance:.3g}")  # or a rival's last digits would follow the rounding
        of_length = _POWER_OF_THE_LENGTH[parameter] * self.bends.specimens.length_error
        by_model = math.hypot(by_model, of_length, KERNEL_ERROR * choice.form.tracer.smooths)
        return math.sqrt(max(by_model, between) ** 2 + max(variance, 0))

    def between_units(self, fit: Fit, weights: Floats) -> Floats:
        """The error of weighted sums of a fit's free parameters, from how the units scatter."""
        errors = [np.zeros(weights.shape[:-1])]
        for labels in self._units:
            labels = np.unique(labels, return_inverse=True)[1]
            if (count := min(labels.max() + 1, _MOST_UNITS)) > 1:
                shifts = self.shifts(labels * count // (labels.max() + 1), count, fit)
                errors.append(jackknife(np.pad(shifts, ((1, 0), (0, 0))) @ weights.T))
        return np.asarray(np.max(errors, axis=0))

    @property
    def scatter_of_the_level(self) -> float:
        """What the differences between units add to its error."""
        by_model = self.dispersion * self.chain.error(Parameter.LEVEL) ** 2
        return math.sqrt(max(self._between(Parameter.LEVEL) ** 2 - by_model, 0))

    def _between(self, parameter: Parameter) -> float:
        return float(self.between_units(self.chain, 1.0 * np.equal(self.chain.free, parameter)))

    def _could_be_blurred(self) -> bool:
        """If only the longest wave stands out from the noise, nothing shows what it has lost."""
        choice = self.choice
        rival = choice.fits.get(choice.form._replace(is_blurred=True))
        if choice.form.is_blurred or not rival or not 0 < choice.misfit.shows_bending.sum() < 5:
            return False
        values, longest = rival.values.copy(), rival.likelihood.bends.rows.q.min()
        values[Parameter.LEVEL] = choice.fit.values[Parameter.LEVEL] - math.log(_ITS_SHARE)
        time = values[Parameter.LEVEL] + values[Parameter.DRAG] - 4 * math.log(longest)
        free = Parameter.EXPOSURE if Parameter.EXPOSURE in rival.free else Parameter.DRAG
        change = time + math.log(_HEAVY_BLUR) - values[Parameter.EXPOSURE]
        values[free] += change if free is Parameter.EXPOSURE else -change
        heavy = rival.likelihood.maximum(values, [x for x in rival.free if x != Parameter.LEVEL])
        is_seen = self._level.rules_out(-2 * TENFOLD)
        return is_seen and heavy.deviance - choice.fit.deviance < _NOT_RULED_OUT * self.dispersion
