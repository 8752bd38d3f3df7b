"""One filament read as a gauge: its drag from the quiet stretches, and its pushes from the rest."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.forces.gauge import Gauge, QuietLikelihood
from sffcy._estimates.forces.modes import Modes
from sffcy._estimates.forces.pursuit import Fitted, Pursuit
from sffcy._estimates.forces.scan import Scan
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.forms import EVIDENCE, Given, Search
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.limits import limits_for
from sffcy._estimates.measurement.model import Parameter

FEWEST_PAIRS = 20
_TRIMS, _CALM, _CALM_OVER = 3, 0.6, 5  # how often, to which share, and over how many pairs
_TURNS = 4
_SHARP = 0.05  # of a frame: a shorter exposure changes nothing, so a fit would not leave it
_CLEAR = 2  # pairs on each side of a push that do not count as quiet
_LEAST_QUIET = 0.1  # of the pairs
_TOUCHING = 2  # frames


class Found(NamedTuple):
    """Start and end in frames, the place from 0 to 1, and the force in pN."""

    values: Floats
    errors: Floats
    score: float


class GaugeReading:
    """The fit and the search take turns, since each needs the other.

    The first fit is of the calmest pairs. It is enough to tell whether a search is of any use.
    """

    is_never_quiet = False

    def __init__(self, modes: Modes, given: Given, kappa: float, heat: float) -> None:
        self.modes, self.used = modes, modes.usable.copy()
        limits, level = limits_for(modes.bending, given.drag), math.log(heat / kappa)
        if not given.drag:  # so that the times stay as they were guessed
            limits.middle[Parameter.DRAG] += limits.middle[Parameter.LEVEL] - level
        for each in (limits.low, limits.high, limits.middle):
            each[Parameter.LEVEL] = level
        limits.low[Parameter.EXPOSURE] = math.log(_SHARP * modes.step)
        bends = Bends(modes.rows, modes.bending.specimens, modes.values.ravel())
        likelihood = QuietLikelihood(bends, limits, modes=modes, quiet=self.used.copy(), heat=heat)
        self._search = Search(bends, given)
        # Blur that is too faint to be shown still belongs in the drag's error.
        self._forms = [x for x in self._search.forms if x.is_blurred or given.exposure == 0]
        self.fit = self._search.fitted(likelihood, self._forms[0], limits.middle)
        for _ in range(_TRIMS):
            gauge = _gauge(self.fit)
            sizes = np.square(gauge.covariance(self.used).whitened(gauge.changes)).sum(axis=0)
            sizes = uniform_filter1d(sizes, _CALM_OVER)
            calm = self.used & (sizes <= np.quantile(sizes[self.used], _CALM))
            self.fit = self.fit.on(quiet=calm)

    @property
    def slowest_time(self) -> float:
        """In which the longest bending wave relaxes, in frames."""
        return float(1 / _gauge(self.fit).rate[self.modes.rigid, 0])

    def search(self, false_rate: float, kappa_error: float) -> list[Found]:
        """`kappa_error` is relative. This leaves the last `scan`, and the `strays`."""
        self.strays: set[int] = set()
        for turn in range(_TURNS):
            self.scan = Scan(gauge := _gauge(self.fit), self.used.copy(), false_rate)
            pursuit = Pursuit(self.scan)
            self.strays |= pursuit.strays
            for frame in pursuit.strays:
                self.used[max(frame - 1, 0) : frame + 1] = False
            quiet = self.used.copy()
            for push, _, _ in pursuit.found:
                quiet[gauge.pairs(push.start, push.end, _CLEAR)] = False
            self.is_never_quiet = quiet.sum() < max(
                FEWEST_PAIRS / 2, _LEAST_QUIET * self.used.sum()
            )
            is_settled = turn and not pursuit.strays and np.mean(quiet != gauge.quiet) < 0.02
            if is_settled or self.is_never_quiet or turn == _TURNS - 1:
                break
            self.fit = self.fit.on(quiet=quiet) if turn else self._best_form(quiet)
        pushes = sorted(pursuit.found, key=lambda each: each.push.start)
        shifts = np.array([self._shifts(pushes, each) for each in self._rivals(kappa_error)]).T
        return [self._joined([pushes[at] for at in x], shifts[x]) for x in self._groups(pushes)]

    def _best_form(self, quiet: Flags) -> Fit:
        """With smoothing or shared noise, if the quiet pairs show them."""
        search, plain = self._search, self.fit.on(quiet=quiet)
        fits = {self._forms[0]: plain} | {
            form: search.fitted(plain.likelihood, form, plain.values, plain.deviance - EVIDENCE)
            for form in self._forms[1:]
        }
        return fits[min(fits, key=lambda form: fits[form].deviance + EVIDENCE * form.effects)]

    def _rivals(self, kappa_error: float) -> list[Gauge]:
        """With the drag one error higher; and with κ so, and the drag that then fits."""
        fit, values = self.fit, self.fit.values.copy()
        if error := fit.error(Parameter.DRAG):
            along = fit.covariance[fit.free.index(Parameter.DRAG)] / error
            values[fit.free] += along * np.isin(fit.free, [Parameter.DRAG, Parameter.EXPOSURE])
        rivals = [replace(fit, values=values)]
        if kappa_error:
            level = fit.values[Parameter.LEVEL] - math.log1p(kappa_error)
            rivals.append(fit.with_fixed(Parameter.LEVEL, level))
        return list(map(_gauge, rivals))

    def _shifts(self, fits: list[Fitted], rival: Gauge) -> list[float]:
        """By how many pN each force would differ."""
        gauge, pushes, shifts = self.scan.gauge, [each.push for each in fits], []
        change = rival.without(pushes) - gauge.without(pushes)
        for push in pushes:
            made = gauge.response(push, pairs := gauge.pairs(push.start, push.end, _CLEAR))
            weights = self.scan.covariance.of(pairs).solved(made)
            shifts.append(push.force * np.vdot(weights, change[:, pairs]) / np.vdot(weights, made))
        return shifts

    def _groups(self, fits: list[Fitted]) -> list[list[int]]:
        """A force that changes is found in pieces, and two near ones cannot be told from that."""
        groups: list[list[int]] = []
        lasting: list[tuple[int, list[int]]] = []
        reach, resolution = _TOUCHING * self.modes.step, self.scan.resolution
        for at, (push, _, _) in enumerate(fits):
            lasting = [each for each in lasting if fits[each[0]].push.end + reach > push.start]
            for number, group in lasting:  # noqa: B007
                other = fits[number].push
                shared = min(other.end, push.end) - push.start
                is_part = 2 * shared > min(other.duration, push.duration)
                is_near = abs(other.place - push.place) < resolution
                if is_near and (is_part or other.force * push.force > 0):
                    break
            else:
                groups.append(group := [])
            group.append(at)
            lasting.append((at, group))
        return groups

    def _joined(self, fits: list[Fitted], shifts: Floats) -> Found:
        """Its force is the mean over its duration."""
        starts, durations, places, forces = np.transpose([each.push for each in fits])
        spreads = np.array([each.variances for each in fits])
        powers = np.square([each.score for each in fits])
        ends, last = starts + durations, np.argmax(starts + durations)
        shares, weights = durations / (ends[last] - starts[0]), powers / powers.sum()
        # What counts as no force is itself measured, in the quiet pairs.
        of_zero = 1 + durations / self.modes.step / self.scan.gauge.quiet.sum()
        variances = (
            max(spreads[0, 0], self._unseen_around(starts[0])),
            max(spreads[last, 1], self._unseen_around(ends[last])),
            weights**2 @ (spreads[:, 2] * of_zero) + np.cov(places, aweights=weights, ddof=0),
            shares**2 @ (spreads[:, 3] * of_zero) + np.square(shares @ shifts).sum(),
        )
        values = starts[0], ends[last], weights @ places, shares @ forces
        return Found(np.array(values), np.sqrt(variances), float(np.sqrt(powers.sum())))

    def _unseen_around(self, time: float) -> float:
        """Its mean square distance from the frames that are left out there, if any are."""
        times, step = self.modes.times, self.modes.step
        edges = times[np.flatnonzero(np.diff(~self.scan.used, prepend=False, append=False))]
        first, last = edges.reshape(-1, 2).T - time
        is_near = (first < step) & (last > -step) & (last - first > _TOUCHING * step)
        return float(np.max((first**2 + first * last + last**2)[is_near] / 3, initial=0))


def _gauge(fit: Fit) -> Gauge:
    assert isinstance(fit.likelihood, QuietLikelihood)
    return Gauge(fit.likelihood, fit.values)
