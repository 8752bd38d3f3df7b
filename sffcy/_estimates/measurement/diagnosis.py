"""Which form of the model describes a set of curves, and what it says of the tracer."""

import math
from dataclasses import replace

import numpy as np

from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import Remark
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.forms import (
    EVIDENCE,
    TOLERANCE,
    Choice,
    Filament,
    Form,
    Given,
    Search,
    Tracer,
)
from sffcy._estimates.measurement.goodness import Misfit, OwnFactors, dispersion_of, noise_lasts
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import FREE_BANDS, Parameter

_REJECTED = 1e-3
_ROUGHLY = 0.2  # if bands miss their variance by no more, the camera that was found is believed
_WIDEST = 0.25  # of a filament
_ROUNDING = 1e-20  # rad²
_FEWEST_BENDS = 30
_ALIKE = 6.0  # in deviance
_REACH = (1.3, 1.8)  # in windows, how far smoothing and shared noise bend the correlation


class Diagnosis:
    """The thermal form is tried first, then friction within the filament, then the free form."""

    holds: bool  # whether all modes have the variance that one L_p gives them
    fault: Remark | None = None  # why the data are of no use to any form
    is_far_from_heat = False
    own: OwnFactors | None = None  # if there are several films
    choice: Choice
    fit: Fit  # of the form that was chosen
    chain: Fit  # the same if the model holds, and else that of the thermal form

    def __init__(self, bends: Bends, given: Given) -> None:
        self.bends, self.dispersion = bends, dispersion_of(bends)
        if bends.rows.count.sum() < _FEWEST_BENDS:
            self.fault, given = Remark.TOO_FEW, _sharp(given)._replace(noise_window=0)
        elif np.max(bends.rows.power * bends.rows.lengths) < _ROUNDING:
            self.fault = Remark.HIDDEN
        search, thermal = self._thermal(Search(bends.pooled(), given, self.dispersion))
        self.holds, self.choice, self.of_heat = self._serves(thermal), thermal, thermal.misfit
        smoothing = thermal.fit.values[Parameter.SMOOTHING]
        self.smooth_below = math.exp(smoothing) if thermal.form.tracer.smooths else None
        if not (self.holds or self.fault) and noise_lasts(bends):
            self.fault = Remark.LAGGING
        chain = thermal.fit if self.holds or self.fault else self._beyond_heat(search, thermal)
        self.usual_level = chain.values[Parameter.LEVEL]  # which the `own` factors are of
        # The free form may reach short waves that the thermal one had to give up.
        used = bends.up_to(self.choice.top)
        for_heat = bends.up_to(thermal.top) if chain is thermal.fit else used
        self.chain = chain.on(bends=for_heat, own=None)
        self.fit = self.chain if self.holds else self.choice.fit.on(bends=used, own=None)

    def _thermal(self, search: Search) -> tuple[Search, Choice]:
        """Filaments that differ get their own factors, lest that pass for the camera's doing."""
        choice = search.run()
        if not self.bends.is_film or len(self.bends.specimens.length) == 1:
            return search, choice
        self.own = OwnFactors(choice.fit)
        if not self.own.differ:
            return search, choice
        search = replace(search, own=self.own.values)
        choice = search.run()
        self.own = OwnFactors(choice.fit)
        return search, replace(choice, misfit=Misfit(choice.fit.on(own=self.own.values)))

    def _beyond_heat(self, search: Search, thermal: Choice) -> Fit:
        """It makes another choice, and gives the best fit that has one L_p."""
        rubbing = replace(search, filament=Filament.RUBS)
        if self.bends.is_film:
            tried = rubbing.fitted(thermal.fit.likelihood, thermal.form, thermal.fit.values)
            if thermal.fit.deviance - tried.deviance > EVIDENCE:
                self.choice = rubbing.run()
                self.holds = self._serves(self.choice)
                if self.holds and self.choice.form.effects and self._is_better_sharp(search):
                    self.holds, self.is_far_from_heat = False, True
        if not self.holds:
            # Long waves that are driven look like short ones that are blurred or smoothed.
            self.is_far_from_heat |= not self._serves(thermal, _ROUGHLY)
            if self.bends.is_film and not self.is_far_from_heat:
                found = _as_found(search.given, thermal)
                self.choice = replace(search, given=found, filament=Filament.FREE).run()
                return thermal.fit
            if self.is_far_from_heat:
                search = replace(search, given=_sharp(search.given))
            self.choice = replace(search, filament=Filament.FREE).run()
        fit = self.choice.fit
        start = np.r_[fit.values[: len(Parameter)], np.zeros(2 * FREE_BANDS)]
        heat = search.fitted(fit.likelihood, self.choice.form, start)
        self.of_heat = Misfit(heat)
        if self.holds and self.own:
            self.own = OwnFactors(fit)
        return fit if self.holds else heat

    def _is_better_sharp(self, search: Search) -> bool:
        """Whether the camera that was found only stands in for other times than a beam's."""
        sharp, fit = (
            replace(search, given=_sharp(search.given), filament=Filament.FREE),
            self.choice.fit,
        )
        start = np.r_[fit.values[: len(Parameter)], np.zeros(2 * FREE_BANDS)]
        rival = min(
            (
                sharp.fitted(fit.likelihood, sharp.forms[0], x)
                for x in (start, fit.likelihood.limits.middle)
            ),
            key=lambda each: each.deviance,
        )
        return fit.deviance - rival.deviance > EVIDENCE + 2 * (len(rival.free) - len(fit.free))

    def _serves(self, choice: Choice, tolerance: float = TOLERANCE) -> bool:
        """Smoothing over a good part of a filament would explain any steep spectrum."""
        window, length = choice.fit.values[Parameter.SMOOTHING], self.bends.specimens.usual_length
        if Parameter.SMOOTHING in choice.fit.free and window > math.log(_WIDEST * length):
            return False
        return choice.misfit.chance_within(tolerance, self.dispersion) > _REJECTED

    @property
    def tracer(self) -> Tracer:
        """What it surely does. Smoothing of all may fit no better than that of one part alone."""
        form, fits = self.choice.form, self.choice.fits

        def is_as_good(tracer: Tracer) -> bool:
            rival = fits.get(form._replace(tracer=tracer))
            worse = math.inf if rival is None else rival.deviance - fits[form].deviance
            return worse < EVIDENCE * self.dispersion

        parts = [Tracer.SHARES, Tracer.SMOOTHS] * (form.tracer is Tracer.SMOOTHS_ALL)
        return next(
            filter(is_as_good, [Tracer.SHARP] * (not self.choice.was_traced) + parts), form.tracer
        )

    @property
    def is_blur_or_smoothing(self) -> bool:
        """Whether a film shows one of the two, and the other alone would fit as well."""
        form, fits = self.choice.form, self.choice.fits
        either = [Form(True, Tracer.SHARP), Form(False, Tracer.SMOOTHS)]
        if form.tracer.shares:
            either = [Form(True, Tracer.SHARES), Form(False, Tracer.SMOOTHS_ALL)]
        if not (self.bends.is_film and form in either and set(either) <= fits.keys()):
            return False
        return bool(np.ptp([fits[each].deviance for each in either]) < _ALIKE * self.dispersion)

    def window(self, parameter: Parameter) -> Estimate:
        """An exposure, or one of the tracer's two windows."""
        fit = self.fit
        if parameter is Parameter.NOISE_WINDOW and fit.values[Parameter.TIED]:
            parameter = Parameter.SMOOTHING
        value = math.exp(fit.values[parameter])
        return Estimate(value, value * fit.error(parameter) * self.dispersion**0.5 or None)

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
        unknown = 2 * np.pi / self.choice.top * self.choice.was_traced
        return float(np.max(np.multiply(_REACH, lengths) * is_there, initial=unknown))

    @property
    def has_noise(self) -> bool:
        """Whether it makes a good part of any mode that was fitted."""
        likelihood = self.fit.likelihood
        model = likelihood.model(self.fit.values)
        bending, fresh = likelihood.variances(model)
        return bool((fresh > bending * model.unblurred() / 2).any())


def _as_found(given: Given, choice: Choice) -> Given:
    """With the blur and the smoothing of that choice."""
    drag, exposure, smoothing = np.exp(
        choice.fit.values[[Parameter.DRAG, Parameter.EXPOSURE, Parameter.SMOOTHING]]
    ).tolist()
    is_blurred, smooths = choice.form.is_blurred, choice.form.tracer.smooths
    drag = drag if is_blurred else given.drag
    return Given(exposure * is_blurred, drag, smoothing * smooths, given.noise_window)


def _sharp(given: Given) -> Given:
    """With no blur and no smoothing, unless they were given."""
    return given._replace(exposure=given.exposure or 0, smoothing=given.smoothing or 0)
