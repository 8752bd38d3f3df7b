"""Pushes are taken out of a film one by one, strongest first, each fitted with those beside it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sffcy._base.arrays import Floats
from sffcy._estimates.forces.gauge import Push
from sffcy._estimates.forces.scan import Scan

_ROUNDS = 6  # and so the most pushes at one time
_MARGIN = 10  # pairs on each side of a fit
_TOGETHER = 2  # neighbours that are fitted again with a new push
_ECHO = 0.15  # of a push's score: what is weaker beside it may be an error of the model
_CONFIRMED = 3.0  # the score that must be left without any one frame
_SLACK = 0.5  # in the score, which a fit may lose by seeing only the frames nearby
_LOOSELY = 3.0  # frames, within which a time is held if the film does not show it


class Fitted(NamedTuple):
    push: Push
    covariance: Floats  # of its four numbers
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
        spread = np.linalg.inv(best.jac.T @ best.jac) * np.outer(leeway, leeway)
        return [
            Fitted(
                push,
                spread[4 * at : 4 * at + 4, 4 * at : 4 * at + 4],
                float(np.linalg.norm(covariance.whitened(gauge.response(push, pairs)))),
            )
            for at, push in enumerate(pushes_at(best.x))
        ]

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
