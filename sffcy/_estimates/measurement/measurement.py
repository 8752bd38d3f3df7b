"""The fitted model of a set of curves, and the numbers that it can and cannot give."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import jackknife
from sffcy._estimates.lengths import Remark
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.forms import (
    EVIDENCE,
    TOLERANCE,
    Choice,
    Filament,
    Given,
    Search,
    Tracer,
)
from sffcy._estimates.measurement.goodness import Misfit, OwnFactors, dispersion_of, noise_lasts
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import FREE_BANDS, Model, Parameter, Waves

_REJECTED = 1e-3
_WIDEST = 0.25  # of a filament
_FEWEST_BENDS = 30
_ROUGHLY = 0.2  # if bands miss their variance by no more, the camera that was found is believed
_PRECISE, _VAGUEST = 0.03, 0.5  # relative errors: one needs no second look, one gives no number
_FAR = math.log(10)
_DOUBT = 6.0  # in deviance, what an effect costs a rival form when it is weighed
_HEAVY_BLUR = 3.0  # T/τ of the longest wave, which leaves it 0.46 of its variance
_REACH = (1.3, 1.8)  # in windows, how far smoothing and shared noise bend the correlation
_BY_LENGTH = {
    Parameter.LEVEL: 1.5,
    Parameter.DRAG: 4,
}  # the power of the length that each goes with
_MOST_UNITS = 200
_BLOCKS = 12  # of a film that is not thermal, whose scatter the model does not know


class Measurement:
    """The thermal form is tried first. If it fails, the free form finds camera and tracer.

    It `holds` if all modes have the variance that one L_p gives them, as a worm-like chain's do.

    `units` label each view of a film, or each group of stills, by what may be independent: its
    filament, say, and its cell.
    """

    def __init__(self, bends: Bends, given: Given, units: Sequence[Integers] = ()) -> None:
        self._has_too_few = bends.rows.count.sum() < _FEWEST_BENDS
        if self._has_too_few:  # then nothing is to be found of camera and tracer
            given = Given(
                given.exposure or 0, given.drag, given.smoothing or 0, given.noise_window or 0
            )
        self.bends, self.given, self._units = bends, given, units
        self._dispersion = dispersion_of(bends)
        search = Search(bends.pooled(), given, self._dispersion)
        choice, self.own = search.run(), None
        if bends.is_film and len(bends.specimens.length) > 1:
            self.own = OwnFactors(choice.fit)
            if self.own.differ:  # or their differences would pass for the camera's doing
                search = replace(search, own=self.own.values)
                choice = search.run()
                self.own = OwnFactors(choice.fit)
                choice = replace(choice, misfit=Misfit(choice.fit.on(own=self.own.values)))
        self.holds, self.choice, self._of_heat = self._serves(choice), choice, choice.misfit
        self.is_far_from_heat, window = False, choice.fit.values[Parameter.SMOOTHING]
        self.smooth_below = math.exp(window) if choice.form.tracer.smooths else None
        self._lags, thermal = not self.holds and noise_lasts(bends), choice.fit
        for filament in [Filament.RUBS] * self._may_rub(search) + [Filament.FREE]:
            if self.holds or self._lags:
                break
            if filament is Filament.FREE and not self._serves(self.choice, _ROUGHLY):
                # Long waves that are driven look like short ones that are blurred or smoothed.
                self.is_far_from_heat = True
                sharp = {"exposure": given.exposure or 0, "smoothing": given.smoothing or 0}
                search = replace(search, given=given._replace(**sharp))
            self.choice = other = replace(search, filament=filament).run()
            self.holds = filament is Filament.RUBS and self._serves(other)
            start = np.r_[other.fit.values[: len(Parameter)], np.zeros(2 * FREE_BANDS)]
            thermal = search.fitted(other.fit.likelihood, other.form, start)
            self._of_heat, thermal = Misfit(thermal), other.fit if self.holds else thermal
        if bends.is_film and not self.holds:
            views = len(bends.specimens.of_view)
            self._units = [*units, np.arange(views) * _BLOCKS // views]
        elif self.own and self.choice is not choice:
            self.own = OwnFactors(thermal)
        used = bends.up_to(self.choice.top)
        self._own_from = thermal.values[Parameter.LEVEL]
        self._chain = thermal.on(bends=used, own=None)
        self.fit = self._chain if self.holds else self.choice.fit.on(bends=used, own=None)

    def _may_rub(self, search: Search) -> bool:
        """Whether friction within the filament would clearly help the thermal form."""
        if self.holds or not self.bends.is_film:
            return False
        form, fit = self.choice.form, self.choice.fit
        rubbing = replace(search, filament=Filament.RUBS).fitted(fit.likelihood, form, fit.values)
        return fit.deviance - rubbing.deviance > EVIDENCE

    def _serves(self, choice: Choice, tolerance: float = TOLERANCE) -> bool:
        """Smoothing over a good part of a filament would explain any steep spectrum."""
        widest = math.log(_WIDEST * self.bends.specimens.usual_length)
        if (
            Parameter.SMOOTHING in choice.fit.free
            and choice.fit.values[Parameter.SMOOTHING] > widest
        ):
            return False
        return (choice.misfit.p_value(None, self._dispersion, tolerance) or 1) > _REJECTED

    @property
    def p_value(self) -> float | None:
        """Of the thermal form, in the bands that show bending."""
        return self._of_heat.p_value(self._of_heat.shows_bending, self._dispersion)

    def p_value_at(self, level: float) -> float | None:
        """The same if 1/L_p is known: its distance from the fitted one counts as a test more."""
        rise = self._rise(self._chain, Parameter.LEVEL, math.log(level))
        rise *= min((self._chain.error(Parameter.LEVEL) / self.least_error) ** 2, 1)
        both = [chdtrc(1, max(rise, 0)), *[each for each in (self.p_value,) if each is not None]]
        return float(chdtrc(2 * len(both), -2 * np.log(np.maximum(both, 1e-300)).sum()))  # Fisher

    @cached_property
    def lack(self) -> Remark | None:
        """Why the thermal form gives no L_p, if it gives none."""
        fit = self._chain
        if self._has_too_few:
            return Remark.TOO_FEW
        if self._lags:
            return Remark.LAGGING
        if self.holds and self._could_be_blurred():
            return Remark.MAY_BE_BLURRED
        if self._level_error and self._error(Parameter.LEVEL, self._level_error, 0) < _VAGUEST:
            return None
        model = fit.likelihood.model(fit.values)
        longest = fit.likelihood.bends.rows.q.argmin()
        if (
            not self.choice.misfit.shows_bending.any()
            or self._rise_at(fit, Parameter.LEVEL, -2 * _FAR) < 0
        ):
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
        return self.lack if self.holds or self._lags or self._has_too_few else None

    @cached_property
    def least_error(self) -> float:
        """The relative error of the level, which no estimate of L_p can be below."""
        if not self.holds:
            return max(self._chain.error(Parameter.LEVEL), self._between(Parameter.LEVEL))
        between = self._between(Parameter.LEVEL)
        return self._error(Parameter.LEVEL, self._level_error or _VAGUEST, between)

    @property
    def length(self) -> Estimate:
        """L_p in the thermal form."""
        value = math.exp(-self._chain.values[Parameter.LEVEL])
        return Estimate() if self.lack else Estimate(value, value * self.least_error)

    def own_lengths(self) -> list[Estimate]:
        """The same of each filmed filament. The error of the camera, which they share, is added."""
        assert self.own
        values = np.exp(-self._own_from - self.own.values[0])
        errors = np.hypot(self.own.level_errors, self._chain.error(Parameter.LEVEL))
        return [
            Estimate(value, value * error) if error < _VAGUEST else Estimate()
            for value, error in zip(values, errors, strict=True)
        ]

    def drag(self, level: float | None = None) -> Estimate:
        """ζ/k_BT. A known `level` is used if the data do not give the drag without it."""
        fit = self._chain
        if Parameter.DRAG not in fit.free:
            return Estimate()
        if (error := self._profiled(fit, Parameter.DRAG)) is not None:
            error = self._error(Parameter.DRAG, error, self._between(Parameter.DRAG))
        elif level:
            fit = fit.with_fixed(Parameter.LEVEL, math.log(level))
            error = self._profiled(fit, Parameter.DRAG)
        value = math.exp(fit.values[Parameter.DRAG])
        return Estimate(value, value * error) if error and error < _VAGUEST else Estimate()

    @property
    def exposure(self) -> Estimate:
        """Frames that are too slow to show the relaxation give only its ratio to that."""
        is_known = self._profiled(self.fit, Parameter.EXPOSURE) or self._is_open_throughout()
        return self.window(Parameter.EXPOSURE) if is_known else Estimate()

    def _is_open_throughout(self) -> bool:
        fit, which = self.fit, Parameter.EXPOSURE
        return which in fit.free and not fit.error(which) and self._rise_at(fit, which, -1) > 0

    @property
    def tracer(self) -> Tracer:
        """What it surely does. Smoothing of all may fit no better than that of one part alone."""
        form, fits = self.choice.form, self.choice.fits

        def is_as_good(tracer: Tracer) -> bool:
            rival = fits.get(form._replace(tracer=tracer))
            worse = math.inf if rival is None else rival.deviance - fits[form].deviance
            return worse < EVIDENCE * self._dispersion

        parts = [Tracer.SHARES, Tracer.SMOOTHS] * (form.tracer is Tracer.SMOOTHS_ALL)
        return next(filter(is_as_good, [Tracer.SHARP, *parts]), form.tracer)

    def window(self, parameter: Parameter) -> Estimate:
        """An exposure, or one of the tracer's two windows."""
        fit = self.fit
        if parameter is Parameter.NOISE_WINDOW and fit.values[Parameter.TIED]:
            parameter = Parameter.SMOOTHING
        value = math.exp(fit.values[parameter])
        return Estimate(value, value * fit.error(parameter) * self._dispersion**0.5 or None)

    def shifts(self, labels: Integers, count: int, fit: Fit | None = None) -> Floats:
        """Of the free parameters, in their units, without each label of a view or a group."""
        fit = fit or self.fit
        bends = fit.likelihood.bends
        return fit.shifts(labels[bends.rows.owner if bends.places is None else bends.places], count)

    @property
    def highest_known_q(self) -> float:
        """Beyond it the tracer has taken an unknown share of the bending."""
        return self.choice.top if self.choice.form.tracer.smooths else math.inf

    @property
    def reach(self) -> float:
        """The distance up to which the tracer bends the tangent correlation."""
        tracer, windows = self.choice.form.tracer, (Parameter.SMOOTHING, Parameter.NOISE_WINDOW)
        lengths = [self.window(each).value or 0 for each in windows]
        is_there = (tracer.smooths, self.tracer.shares and self.has_noise)
        return float(np.max(np.multiply(_REACH, lengths) * is_there))

    @property
    def has_noise(self) -> bool:
        """Whether it makes a good part of any mode that was fitted."""
        likelihood = self.fit.likelihood
        model = likelihood.model(self.fit.values)
        bending, fresh = likelihood.variances(model)
        return bool((fresh > bending * model.unblurred() / 2).any())

    def shortening(self, normals: int) -> float:
        """The share of the contour that smoothing took: half of the angles' lost variance."""
        spacing, length = self.bends.specimens.usual_spacing, self.bends.specimens.usual_length
        q = (np.arange(512) + 0.5) * np.pi / spacing / 256
        model = Model(self._chain.values, Waves(q, 0 * q, np.full(len(q), length)))
        lost = np.sinc(q * spacing / (2 * np.pi)) ** 2 * (1 - model.unsmoothed()[0]) / q**2
        return float(normals * model.level.item() * lost.mean() / spacing) * (
            self.holds and not self.lack
        )

    @cached_property
    def _level_error(self) -> float | None:
        return self._profiled(self._chain, Parameter.LEVEL)

    def _error(self, parameter: Parameter, by_model: float, between: float) -> float:
        """With the scatter `between` units if that is more, and what rival forms would give."""
        choice, variance = self.choice, 0.0
        if self.holds:
            fits = [(form, fit) for form, fit in choice.fits.items() if parameter in fit.free]
            costs = np.array([choice.costs[k] - (EVIDENCE - _DOUBT) * k.effects for k, _ in fits])
            squares = [
                (fit.values - choice.fit.values)[parameter] ** 2
                + self._dispersion * min(fit.error(parameter), 1) ** 2
                for _, fit in fits
            ]
            variance = np.average(squares, weights=np.exp((costs.min() - costs) / 2))
            variance -= self._dispersion * choice.fit.error(parameter) ** 2
        by_model = math.hypot(by_model, _BY_LENGTH[parameter] * self.bends.specimens.length_error)
        return math.sqrt(max(by_model, between) ** 2 + max(variance, 0))

    def _between(self, parameter: Parameter) -> float:
        errors = [np.zeros(())]
        for labels in self._units:
            labels = np.unique(labels, return_inverse=True)[1]
            if (count := min(labels.max() + 1, _MOST_UNITS)) > 1:
                shifts = self.shifts(labels * count // (labels.max() + 1), count, self._chain)
                errors.append(jackknife(np.r_[0, shifts[:, self._chain.free.index(parameter)]]))
        return float(max(errors))

    def _profiled(self, fit: Fit, parameter: Parameter) -> float | None:
        """The error of a logarithm, widened if the likelihood is no parabola; None if open."""
        error = fit.error(parameter)
        if not 0 < error < 2 * _VAGUEST:
            return None
        is_plain = not (self.bends.is_film or self.choice.form.is_blurred)
        if error < _PRECISE * (5 if is_plain else 1):
            return error
        value = fit.values[parameter]
        rise = min(self._rise(fit, parameter, value + side * 3 * error) for side in (-1, 1))
        rise *= self._dispersion
        # Memory that is there by chance gives a time with a small error, and yet no limit.
        sides = (-1, 1) if rise < 2.5**2 or error > 0.2 else (-1,) * (parameter != Parameter.LEVEL)
        if any(self._rise_at(fit, parameter, side * _FAR) < 0 for side in sides):
            return None
        return error * max(2.5 / math.sqrt(max(rise, 0.1)), 1)

    def _rise(self, fit: Fit, parameter: Parameter, value: float) -> float:
        if not self.bends.is_film:
            fit = fit.on(bends=fit.likelihood.bends.pooled())
        return (fit.with_fixed(parameter, value).deviance - fit.deviance) / self._dispersion

    def _rise_at(self, fit: Fit, parameter: Parameter, change: float) -> float:
        """Negative unless the data rule out such a change."""
        return self._rise(fit, parameter, fit.values[parameter] + change) - EVIDENCE

    def _could_be_blurred(self) -> bool:
        """If only the longest wave stands out from the noise, nothing shows what it has lost."""
        choice: Choice = self.choice
        rival = choice.fits.get(choice.form._replace(is_blurred=True))
        if choice.form.is_blurred or not rival or not 0 < choice.misfit.shows_bending.sum() < 5:
            return False
        values, longest = rival.values.copy(), rival.likelihood.bends.rows.q.min()
        values[Parameter.LEVEL] = choice.fit.values[Parameter.LEVEL] - math.log(0.46)
        time = values[Parameter.LEVEL] + values[Parameter.DRAG] - 4 * math.log(longest)
        free = Parameter.EXPOSURE if Parameter.EXPOSURE in rival.free else Parameter.DRAG
        change = time + math.log(_HEAVY_BLUR) - values[Parameter.EXPOSURE]
        values[free] += change if free is Parameter.EXPOSURE else -change
        heavy = rival.likelihood.maximum(values, [x for x in rival.free if x != Parameter.LEVEL])
        is_seen = self._rise_at(self._chain, Parameter.LEVEL, -2 * _FAR) > 0
        return is_seen and heavy.deviance - choice.fit.deviance < _DOUBT * self._dispersion
