"""Which of blur, smoothing and shared noise the data show, and how far in q the model reaches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.goodness import Misfit
from sffcy._estimates.measurement.likelihood import Fit, Likelihood
from sffcy._estimates.measurement.limits import limits_for
from sffcy._estimates.measurement.model import (
    ABSENT,
    FREE_BANDS,
    FREE_TIMES,
    FREE_VARIANCES,
    HALF_POWER,
    Parameter,
)

EVIDENCE = 10.0  # the gain in deviance that shows an effect; chance gives it once in 1,300
TOLERANCE = 0.04  # by so much the model may miss a band's variance, and still serve
_LEAST_PASSED = 0.1  # of a variance: a kernel's far tail is not known
KERNEL_ERROR = 0.03  # nor is its form, to so much, which a further effect must not pass for
_WIDE = 1 / 8  # of a filament: few tracers smooth over more
_STEEPEST_NOISE = 0.25  # rad. Smooth waves that are steeper are the filament's own.
_NARROWER = 1.35
_FEWEST_BANDS = 6
_FREE_BANDS_OF_STILLS = 5
_PILOT_VIEWS = 250  # of a long film, which show where to look
_MISFIT = 0.005
_RISE, _FALL = 3, 1.5  # of the variance, before and after a peak


class Filament(Enum):
    """Each includes the one before."""

    THERMAL = auto()
    RUBS = auto()  # no mode relaxes faster than some time
    FREE = auto()  # the longest waves have variances and times of their own


class Tracer(Enum):
    SHARP = auto()
    SMOOTHS = auto()  # the curve, and noise is added after that
    SHARES = auto()  # the noise alone is smooth
    SMOOTHS_ALL = auto()  # curve and noise alike
    BOTH = auto()  # each with a window of its own

    @property
    def smooths(self) -> bool:
        return self not in (Tracer.SHARP, Tracer.SHARES)

    @property
    def shares(self) -> bool:
        return self not in (Tracer.SHARP, Tracer.SMOOTHS)


class Form(NamedTuple):
    is_blurred: bool = False
    tracer: Tracer = Tracer.SHARP

    @property
    def effects(self) -> int:
        return self.is_blurred + (self.tracer is not Tracer.SHARP) + (self.tracer is Tracer.BOTH)


class Given(NamedTuple):
    """What the user knows, in the model's units. 0 says that there is none."""

    exposure: float | None = None
    drag: float | None = None
    smoothing: float | None = None
    noise_window: float | None = None


@dataclass(frozen=True)
class Choice:
    form: Form
    fits: dict[Form, Fit]  # all that were tried on these modes
    costs: dict[Form, float]
    misfit: Misfit
    top: float  # the highest q that is used; infinite if all are
    was_traced: bool = False  # whether the modes beyond that plainly showed a tracer

    @property
    def fit(self) -> Fit:
        return self.fits[self.form]


@dataclass(frozen=True)
class Search:
    bends: Bends
    given: Given
    dispersion: float = 1.0
    filament: Filament = Filament.THERMAL
    own: Floats | None = None

    def run(self) -> Choice:
        """Short waves are given up while the tracer has taken most of them, or they do not fit."""
        if self.bends.is_film and self.bends.specimens.of_view.size > 2 * _PILOT_VIEWS:
            found = replace(self, bends=self.bends.first_views(_PILOT_VIEWS))._afresh()
            return self._from(self._best_form(found.top, found))
        return self._afresh()

    def _afresh(self) -> Choice:
        """The many waves beyond a peak of the noise can lead the fit astray from its first step."""
        choice, peak = self._from(self._best_form(math.inf, None)), _peak_of_noise(self.bends)
        if not self._is_credible(choice) and peak < math.inf and self._has_room(self.bends, peak):
            return self._from(replace(self._best_form(peak, None), was_traced=True))
        return choice

    def _from(self, choice: Choice) -> Choice:
        while (top := self._lower_top(choice)) is not None:
            lower = self._best_form(top, choice)
            # Few modes cannot pin a window, which may then grow with each step down.
            if _beyond_wide(lower.fit) and self._is_credible(choice):
                break
            choice = lower
        return choice

    def _is_credible(self, choice: Choice) -> bool:
        fits = choice.misfit.chance_within(TOLERANCE, self.dispersion) >= _MISFIT
        return fits and not _beyond_wide(choice.fit)

    @property
    def forms(self) -> list[Form]:
        """Those that agree with what was given. The simplest is first."""
        exposure, drag, smoothing, window = self.given
        is_sure = exposure and (self.bends.is_film or drag)
        blurs = [True] if is_sure else [False] if exposure == 0 else [False, True]
        tracers = [
            each
            for each in Tracer
            if smoothing is None or each.smooths == bool(smoothing)
            if window is None or each.shares == bool(window)
            if not (window and each is Tracer.SMOOTHS_ALL)
        ]
        return [Form(*each) for each in product(blurs, tracers)]

    def fitted(
        self, likelihood: Likelihood, form: Form, start: Floats, goal: float = math.inf
    ) -> Fit:
        """Effects that are new to `start` begin where they would just matter."""
        values, given, rows = start.copy(), self.given, likelihood.bends.rows
        free = [Parameter.LEVEL, Parameter.CONTINUITY, Parameter.NOISE]
        is_film, tracer = self.bends.is_film, form.tracer
        free += [Parameter.SLIP] * is_film
        free += [Parameter.DRAG] * (not given.drag and (is_film or form.is_blurred))
        model = likelihood.model(start)
        bending, fresh = likelihood.variances(model)
        clear = rows.q[(bending * model.unblurred() > fresh)[0] | (rows.q == rows.q.min())]
        knee = math.sqrt(clear.min() * clear.max())
        if form.is_blurred and start[Parameter.EXPOSURE] <= ABSENT:
            time = start[Parameter.LEVEL] + start[Parameter.DRAG] - 4 * math.log(knee)
            values[Parameter.EXPOSURE] = time if is_film or given.drag else 0
            if Parameter.DRAG in free and not is_film:
                values[Parameter.DRAG] += math.log(given.exposure or 1) - time
        has_window = tracer.shares and tracer is not Tracer.SMOOTHS_ALL
        windows = start[[Parameter.SMOOTHING, Parameter.NOISE_WINDOW]]
        guess = max(windows.max(), math.log(2 * HALF_POWER / rows.q.max()))
        for parameter, is_there, known in (
            (Parameter.EXPOSURE, form.is_blurred, given.exposure),
            (Parameter.SMOOTHING, tracer.smooths, given.smoothing),
            (Parameter.NOISE_WINDOW, has_window, given.noise_window),
        ):
            if not is_there or known:
                values[parameter] = math.log(known) if is_there and known else ABSENT
            elif parameter is not Parameter.EXPOSURE or is_film or given.drag:
                values[parameter] = guess if values[parameter] <= ABSENT else values[parameter]
                free.append(parameter)
        if is_film and self.filament is not Filament.THERMAL:
            values[Parameter.FRICTION] = max(values[Parameter.FRICTION], -1)
            free.append(Parameter.FRICTION)
        else:
            values[Parameter.FRICTION] = ABSENT
        values[Parameter.TIED] = tracer is Tracer.SMOOTHS_ALL
        free += [Parameter.STEEPNESS] * (tracer is not Tracer.SHARP)
        return likelihood.maximum(values, [*free, *self._free_form(likelihood.bends)], goal)

    def _free_form(self, bends: Bends) -> Iterator[int]:
        if self.filament is Filament.FREE:
            bands = np.unique(bends.waves.band[2 * bends.rows.q <= bends.rows.q.max()]).astype(int)
            bands = bands[bands < (FREE_BANDS if bends.is_film else _FREE_BANDS_OF_STILLS)]
            yield from FREE_VARIANCES[bands].tolist()
            yield from FREE_TIMES[bands].tolist() if bends.is_film else ()

    def _best_form(self, top: float, before: Choice | None) -> Choice:
        """From form to form, while a neighbouring one is better by what its effects cost."""
        bends, forms = self.bends.up_to(top), self.forms
        likelihood = Likelihood(bends, limits_for(bends, self.given.drag), self.own)
        best, thorough = before.form if before else forms[0], set[Form]()
        is_piloted = before is not None and before.top == top
        start = before.fit.values if before else likelihood.limits.middle
        fits = {best: self.fitted(likelihood, best, start)}
        costs = {best: self._cost(best, fits[best], top)}
        while True:
            is_cut_off = _kernel_ends(fits[best]) < math.inf and not _beyond_wide(fits[best])
            if is_cut_off and self._has_room(bends, _top_for(fits[best])):
                break  # the others are tried on fewer modes
            # Beside a tracer the likelihood has several peaks, so then all forms get two starts.
            is_rough = best.tracer is not Tracer.SHARP or top < math.inf
            untried = [x for x in forms if x not in thorough] if is_rough else []
            thorough.update(untried)
            starts = [fits[best].values, *[likelihood.limits.middle] * is_rough]
            if not (
                untried := untried or [x for x in forms if x not in fits and _are_near(x, best)]
            ):
                break
            for form in untried:
                goal = fits[best].deviance + 3 * EVIDENCE * self.dispersion
                known = (
                    [before.fits[form].values]
                    if before and is_piloted and form in before.fits
                    else []
                )
                tried = [self.fitted(likelihood, form, each, goal) for each in known or starts]
                fits[form] = min([*tried, fits.get(form, tried[0])], key=lambda fit: fit.deviance)
                costs[form] = self._cost(form, fits[form], top)
            best = min(costs, key=lambda form: costs[form])
        return Choice(
            best,
            fits,
            costs,
            Misfit(fits[best]),
            top,
            bool(top < math.inf and before and _shows_a_tracer(before)),
        )

    def _cost(self, form: Form, fit: Fit, top: float) -> float:
        """The deviance, and what each effect must gain. Modes are given up only for a tracer."""
        bends, is_traced = fit.likelihood.bends, form.tracer is not Tracer.SHARP
        in_a_band = np.median(np.bincount(bends.waves.band.astype(int), bends.rows.count))
        price: float = form.effects - (is_traced and top < math.inf)
        price += max(form.effects - 1, 0) * in_a_band * KERNEL_ERROR**2 / 2
        price += _beyond_wide(fit)
        if form.tracer.shares and _noise_slope(fit) > _STEEPEST_NOISE:
            return math.inf
        return float(fit.deviance / self.dispersion + EVIDENCE * price)

    def _lower_top(self, choice: Choice) -> float | None:
        fit, misfit = choice.fit, choice.misfit
        bends, top = fit.likelihood.bends, _top_for(fit)
        if not self._has_room(bends, top):
            return None
        if _kernel_ends(fit) < math.inf:
            return top
        is_long = np.arange(len(misfit.q)) < _FEWEST_BANDS // 2
        long, others, short = (
            misfit.chance_within(TOLERANCE, self.dispersion, bands) > _MISFIT
            for bands in (is_long, ~is_long, ~is_long & (4 * misfit.q > misfit.q.max()))
        )
        if short and (others or not long):
            return None
        # Waves that the tracer has hardly touched must fit, or else the filament is to blame.
        model = fit.likelihood.model(fit.values)
        bending, fresh = fit.likelihood.variances(model)
        is_touched = (model.unsmoothed() < 0.6) | (fresh > bending * model.unblurred())
        return top if is_touched[0, bends.rows.q <= top].any() else None

    @staticmethod
    def _has_room(bends: Bends, top: float) -> bool:
        return len(np.unique(bends.waves.band[bends.rows.q <= top])) >= _FEWEST_BANDS


def _shows_a_tracer(choice: Choice) -> bool:
    sharp = [cost for form, cost in choice.costs.items() if form.tracer is Tracer.SHARP]
    gain = min(sharp, default=math.inf) - choice.costs[choice.form]
    return choice.was_traced or gain > EVIDENCE


def _beyond_wide(fit: Fit) -> float:
    """The logarithm of the factor by which a window is wider than few tracers' are, if it is."""
    widest = fit.values[[Parameter.SMOOTHING, Parameter.NOISE_WINDOW]].max()
    return max(float(widest) - math.log(_WIDE * fit.likelihood.bends.specimens.usual_length), 0)


def _peak_of_noise(bends: Bends) -> float:
    """The q at which the bends, having risen as noise does, fall again. Infinite if they do not."""
    rows, band = bends.rows, np.unique(bends.waves.band, return_inverse=True)[1]
    power = np.bincount(band, rows.count * rows.power) / np.bincount(band, rows.count * rows.curve)
    rise = power / (np.minimum.accumulate(power) + 1e-300)
    fall = power / (np.minimum.accumulate(power[::-1])[::-1] + 1e-300)
    peak = int(np.argmax(rise * (fall > _FALL)))
    is_plain = rise[peak] > _RISE and fall[peak] > _FALL
    return float(rows.q[band == peak].min()) if is_plain else math.inf


def _kernel_ends(fit: Fit, passed: float = _LEAST_PASSED) -> float:
    """The lowest q at which the tracer leaves less than that of something that still matters."""
    model, q = fit.likelihood.model(fit.values), fit.likelihood.bends.rows.q
    bending, fresh = fit.likelihood.variances(model)
    bending = bending * model.unblurred()
    is_lost = (model.unsmoothed() < passed) & (5 * bending > fresh)
    is_lost |= (model.unshared() < passed) & (5 * fresh > bending)
    return float(q[is_lost[0]].min(initial=math.inf))


def _noise_slope(fit: Fit) -> float:
    """The r.m.s. angle of the noise, roughly, in the waves up to those that it peaks at."""
    model, rows = fit.likelihood.model(fit.values), fit.likelihood.bends.rows
    return float(np.sqrt(np.max(model.noise * model.unshared() * rows.noise / rows.q) / np.pi))


def _top_for(fit: Fit) -> float:
    highest = fit.likelihood.bends.rows.q.max()
    return float(np.clip(_kernel_ends(fit, 1.5 * _LEAST_PASSED), highest / 3, highest / _NARROWER))


def _are_near(form: Form, other: Form) -> bool:
    """Whether one step leads from the other to it."""
    is_one_change = form.is_blurred == other.is_blurred or form.tracer is other.tracer
    return is_one_change and form.effects <= other.effects + 1
