"""Pushes are taken out of a film one by one, strongest first, each fitted with those beside it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sffcy._base.arrays import Floats
from sffcy._estimates.forces.gauge import Covariance, Push
from sffcy._estimates.forces.scan import Scan

_ROUNDS = 6  # and so the most pushes at one time
_MARGIN = 10  # pairs on each side of a fit
_TOGETHER = 2  # neighbours that are fitted again with a new push
_ECHO = 0.15  # of a push's score: what is weaker beside it may be an error of the model
_CONFIRMED = 3.0  # the score that must be left without any one frame
_SLACK = 0.5  # in the score, which a fit may lose by seeing only the frames nearby
_LOOSELY = 3.0  # frames, within which a time is held if the film does not show it
_OFFSETS = 0.08 * np.sinh(0.5 * np.arange(-9, 10))  # frames, by which a start or an end is moved


class Fitted(NamedTuple):
    push: Push
    variances: Floats  # of its start, end, place and force
    score: float


class Pursuit:
    """It leaves the pushes that were `found`, and the frames that alone looked like one."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._gauge = scan, scan.gauge
        self._rest = scan.gauge.changes.copy()
        self._near: defaultdict[int, set[int]] = defaultdict(set)  # the pushes, by pair
        self._all: list[Fitted] = []
        self.strays: set[int] = set()
        for _ in range(_ROUNDS):
            before, is_tried = len(self._all), np.zeros(len(scan.used), bool)
            for push in scan.candidates(self._rest):
                if not is_tried[pairs := self._gauge.pairs(push.start, push.end)].any():
                    is_tried[pairs] = True
                    self._try(push)
            if len(self._all) == before:
                break
        self.found = [each for each in self._all if each.score > scan.threshold - _SLACK]

    def _try(self, push: Push) -> None:
        pairs = self._gauge.pairs(push.start, push.end, 2)
        near = {number for pair in range(pairs.start, pairs.stop) for number in self._near[pair]}
        (alone,) = self._fit([push], [])
        echo = _ECHO * max((self._all[number].score for number in near), default=0)
        if alone.score < max(self._scan.threshold - _SLACK, echo):
            return
        if (frame := self._lone_frame(alone.push)) is not None:
            self.strays.add(frame)
            return
        numbers = sorted(near, key=lambda each: abs(self._all[each].push.place - push.place))
        numbers = numbers[:_TOGETHER]
        earlier = [self._all[number].push for number in numbers]
        fits = self._fit([*earlier, alone.push], earlier) if earlier else [alone]
        for each in earlier:
            self._take_out(each._replace(force=-each.force))
        self._all.append(alone)
        for number, fit in zip([*numbers, len(self._all) - 1], fits, strict=True):
            self._all[number], pairs = fit, self._take_out(fit.push)
            for pair in range(pairs.start, pairs.stop):
                self._near[pair].add(number)

    def _take_out(self, push: Push) -> slice:
        pairs = self._gauge.pairs(push.start, push.end)
        self._rest[:, pairs] -= self._gauge.response(push, pairs)
        return pairs

    def _fit(self, pushes: list[Push], taken_out: list[Push]) -> list[Fitted]:
        """By generalised least squares. Times need not be those of frames."""
        gauge, step, times = self._gauge, self._gauge.modes.step, self._gauge.modes.times
        pairs = gauge.pairs(min(x.start for x in pushes), max(x.end for x in pushes), _MARGIN)
        covariance = self._scan.covariance.of(pairs)
        data = self._rest[:, pairs] + sum(gauge.response(each, pairs) for each in taken_out)
        if not taken_out:
            pushes = [self._edges(pushes[0], covariance.whitened(data), covariance, pairs)[0]]
        low = np.tile([times[0], step / 2, 0, -np.inf], len(pushes))
        high = np.tile([times[-1], times[-1] - times[0], 1, np.inf], len(pushes))
        first = np.clip(np.ravel(pushes), low, high)
        leeway = np.ravel([(*[_LOOSELY * step] * 2, 1, 10 * abs(x.force)) for x in pushes])

        def pushes_at(shift: Floats) -> list[Push]:
            return [Push(*each) for each in (first + (shift - 1) * leeway).reshape(-1, 4).tolist()]

        def misfit(shift: Floats) -> Floats:
            made = sum(gauge.response(each, pairs) for each in pushes_at(shift))
            return np.append(covariance.whitened(data - made), shift - 1)

        bounds = 1 + (low - first) / leeway, 1 + (high - first) / leeway
        best = least_squares(
            misfit, np.ones(len(first)), bounds=bounds, diff_step=1e-4, ftol=1e-5, max_nfev=25
        )
        variances = np.linalg.inv(best.jac.T @ best.jac).diagonal() * leeway**2
        left, fits = best.fun[: data.size].reshape(data.shape), []
        for push, own in zip(pushes_at(best.x), variances.reshape(-1, 4), strict=True):
            made = covariance.whitened(gauge.response(push, pairs))
            own[:2] = self._edges(push, left + made, covariance, pairs)[1]
            fits.append(Fitted(push, own, float(np.linalg.norm(made))))
        return fits

    def _edges(
        self, push: Push, seen: Floats, covariance: Covariance, pairs: slice
    ) -> tuple[Push, Floats]:
        """It with the likeliest start and end; and the mean square of how far its own are off.

        Fast modes give the likelihood of a time a kink at each exposure, so it is no parabola.
        `seen` are the whitened changes.
        """
        best, variances, step = push, np.zeros(2), self._gauge.modes.step
        for edge, offsets in enumerate((-_OFFSETS * step, _OFFSETS * step)):
            tried = [
                push._replace(start=push.start + x * (not edge), duration=duration)
                for x in offsets
                if (duration := push.duration + (x if edge else -x)) > 0.49 * step
            ]
            made = np.array([covariance.whitened(self._gauge.response(x, pairs)) for x in tried])
            gains = (made * seen).sum(axis=(1, 2)) ** 2 / (np.square(made).sum(axis=(1, 2)) + 1e-30)
            weights = np.exp((gains - gains.max()) / 2) * np.gradient(_OFFSETS)[-len(tried) :]
            variances[edge] = np.average(offsets[-len(tried) :] ** 2, weights=weights)
            variances[edge] += (_OFFSETS[_OFFSETS > 0][0] * step) ** 2 / 12
            chosen = tried[gains.argmax()]
            best = best._replace(duration=chosen.end - best.start) if edge else chosen
        return best, variances

    def _lone_frame(self, push: Push) -> int | None:
        """The frame without which little of this push is left, if there is one."""
        gauge, pairs = self._gauge, self._gauge.pairs(push.start, push.end, _MARGIN)
        covariance, kept = self._scan.covariance.of(pairs), gauge.kept[:, pairs]
        made, rest = gauge.response(push, pairs), self._rest[:, pairs]
        weights, (diagonal, factor) = covariance.solved(made), covariance.inverse()

        def by_frame(ending: Floats, starting: Floats) -> Floats:
            return np.pad(ending, ((0, 0), (1, 0))) + np.pad(starting, ((0, 0), (0, 1)))

        # An error in a frame enters the pair that it ends, and by −kept the one that it starts.
        of_push, of_rest = (by_frame(x, -kept * x) for x in (weights, covariance.solved(rest)))
        shared = factor * np.roll(kept * diagonal, -1, axis=1)
        of_itself = by_frame(diagonal - 2 * shared, kept**2 * diagonal) + 1e-300
        pulls = np.vdot(weights, rest) - (of_push * of_rest / of_itself).sum(axis=0)
        left = np.vdot(weights, made) - (of_push**2 / of_itself).sum(axis=0)
        scores = pulls / np.sqrt(np.maximum(left, 1e-6))
        return pairs.start + int(scores.argmin()) if scores.min() < _CONFIRMED else None
