"""The course of a fit: simulate, emulate, sample, and simulate again where the posterior lies.

Every random number follows from the seed. So a fit that is started again asks for the same runs,
and finds those that are finished.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Floats
from sffcy._settings.config import Config
from sffcy._settings.replicas import derived_seed
from sffcy._shapes.camera import Camera
from sffcy._studies.fit.data import Data
from sffcy._studies.fit.design import Design, Trial
from sffcy._studies.fit.emulator import Emulator
from sffcy._studies.fit.observation import Simulated, SimulatedData
from sffcy._studies.fit.posterior import Posterior
from sffcy._studies.fit.scatter import Scatter, goodness, log_ratios, scatter_of
from sffcy._studies.sweep.plan import merged
from sffcy._studies.sweep.point import Point

NEGLIGIBLE = 0.1  # of the data's variance, which widens an interval by 5%
MISSED = 1e-3  # the p-value at which a fresh run is not what the emulator expected
_HOPELESS = 1e-4
_DATA_SETS, _SAMPLES = 500, 4096
_NEAR_THE_BEST = 1.0  # in χ²
_HOPELESS_ROUNDS = 4  # if the best settings still move


class Simulator(Protocol):
    def run(self, points: Sequence[Point], purpose: str) -> None: ...

    def simulated(self, point: Point) -> Simulated:
        """Of a point that has been run."""

    def working(self, what: str) -> Callable[[], None]:
        """Gives a function to call often meanwhile."""


class _Traced(NamedTuple):
    place: Floats
    batches: Floats  # the summaries in stretches of the run, less what the noise adds


@dataclass(frozen=True)
class Finding:
    """The state after a round."""

    fresh: Config  # the best settings, at which a long run was made
    fresh_warnings: tuple[str, ...]
    is_settled: bool  # whether that run's burn-in was short
    place: Floats  # of that run, in the ranges
    fresh_deviation: Floats
    noise: float  # the variance of each coordinate
    scatter: Scatter
    emulator: Emulator
    posterior: Posterior
    misfit: float
    usual_misfit: float
    p_value: float
    error_share: float  # the emulator's variance over the data's, in the worst direction
    emulator_p: float | None  # that the fresh run is what the round before expected
    is_at_best: bool
    rounds: int
    points: tuple[Point, ...]

    @property
    def own_misfit(self) -> float:
        """−2 ln of the fresh run's likelihood, by which rounds with unlike scatter compare."""
        volume = np.linalg.slogdet(self.scatter.whitening)[1]
        return float(np.square(self.fresh_deviation).sum() - 2 * volume)

    @property
    def is_precise(self) -> bool:
        return self.error_share <= NEGLIGIBLE and (self.emulator_p or 1) >= MISSED


class Search:
    def __init__(self, data: Data, design: Design, simulator: Simulator) -> None:
        self._data, self._design, self._simulator = data, design, simulator
        self._request, self._survey = design.request, data.survey
        given = design.request.noise
        self._noise = data.largest_noise if given is None else given**2
        self._traced: dict[str, _Traced] = {}
        self._points: list[Point] = []

    def run(self) -> Finding:
        self._simulate(self._design.first_trials(), "the design")
        history, effort = [self._round(self._nearest(), [], 1, None)], 1
        while len(history) < self._request.rounds and not _has_ended(history):
            found, added = history[-1], []
            if not found.is_precise:
                added = self._design.trials_among(found.posterior.samples, effort)
            history.append(self._round(_next_place(history), added, effort, found))
            effort *= 2 if added else 1
        found = history[-1]
        if not found.is_at_best:
            found = min(history, key=lambda each: each.own_misfit)
        self._simulator.working("sampling the posterior")
        found.posterior.converge(_SAMPLES)
        return replace(found, rounds=len(history), points=history[-1].points)

    def _round(
        self, best: Floats, added: list[Trial], effort: int, former: Finding | None
    ) -> Finding:
        number, reference = former.rounds + 1 if former else 1, self._design.reference(best, effort)
        simulated = self._simulate([reference, *added], f"round {number}")
        trial, tick = self._traced[reference[0].name], self._simulator.working("emulating the runs")
        emulator_p = None
        if former:
            surprise = former.emulator.surprise(
                trial.place, *self._deviation(trial, former.scatter)
            )
            emulator_p = max(float(chdtrc(len(former.scatter.data), surprise)), 1e-300)
        if self._request.noise is None:
            rest = self._data.values[-1] - trial.batches[:, -1].mean()
            self._noise = max(float(rest / self._survey.floor[-1]), 0.0)
        rng = self._rng(number)
        sets = simulated.data_sets(self._survey, self._camera(reference), _DATA_SETS, rng)
        noise_is_found = self._request.noise is None and self._noise > 0
        independent = simulated.independent_films(self._survey)
        scatter = scatter_of(self._data, sets, independent, noise_is_found)

        trials = list(self._traced.values())
        deviations, variances = zip(*(self._deviation(t, scatter) for t in trials), strict=True)
        places = np.array([each.place for each in trials])
        emulator = Emulator(places, np.array(deviations), np.array(variances), tick)
        tick = self._simulator.working("sampling the posterior")
        posterior = Posterior(emulator.log_likelihood, len(best), rng, tick)
        expected = emulator.deviations(np.r_[trial.place[None], posterior.samples])
        deviation, variance = self._deviation(trial, scatter)
        misfit, usual, p_value = goodness(scatter, deviation, variance, expected - expected[0])
        return Finding(
            fresh=reference[-1].config,
            fresh_warnings=tuple(text for run in simulated.runs for text in run.warnings),
            is_settled=all(run.is_settled for run in simulated.runs),
            place=trial.place,
            fresh_deviation=deviation,
            noise=self._noise,
            scatter=scatter,
            emulator=emulator,
            posterior=posterior,
            misfit=misfit,
            usual_misfit=usual,
            p_value=p_value,
            error_share=float(emulator.variances(posterior.samples).mean(axis=0).max()),
            emulator_p=emulator_p,
            is_at_best=posterior.shortfall(trial.place) < _NEAR_THE_BEST,
            rounds=number,
            points=merged(self._points),
        )

    def _simulate(self, trials: list[Trial], purpose: str) -> SimulatedData:
        """Each is run and traced. Only the first one's frames are kept, and given."""
        points = {each.name: each for each in merged(chain(*trials))}
        self._simulator.run(list(points.values()), purpose)
        self._points += points.values()
        tick = self._simulator.working("tracing the simulated filaments")
        first: list[SimulatedData] = []
        for trial in trials:
            camera, rng = self._camera(trial), self._rng(trial[0].name)
            runs = [self._simulator.simulated(points[each.name]) for each in trial]
            simulated = SimulatedData(runs, self._data.needs.exposure)
            if self._data.pace:
                simulated.pace_like(self._data.pace, camera, rng)
            batches = simulated.batch_means(self._survey, camera, rng)
            place = np.array(self._request.place_of(trial[0].config))
            self._traced[trial[0].name] = _Traced(
                place, batches - camera.noise * self._survey.floor
            )
            first = first or [simulated]
            tick()
        return first[0]

    def _nearest(self) -> Floats:
        """The place of the run that is most like the data, before their scatter is known."""
        data = self._data.values[:-1]

        def distance(trial: _Traced) -> float:
            return float(np.square(log_ratios(self._summaries(trial).mean(axis=0), data)).sum())

        return min(self._traced.values(), key=distance).place

    def _deviation(self, trial: _Traced, scatter: Scatter) -> tuple[Floats, float]:
        """And the variance of its noise, on average over the directions."""
        batches = self._summaries(trial)[:, :-1]
        mean = batches.mean(axis=0)
        relative = (batches - mean) / np.maximum(mean, 1e-6 * scatter.data)
        variance = np.square(relative @ scatter.whitening).mean() / (len(batches) - 1)
        return scatter.deviations(mean), float(variance)

    def _summaries(self, trial: _Traced) -> Floats:
        return np.asarray(trial.batches + self._noise * self._survey.floor)

    def _camera(self, trial: Trial) -> Camera:
        return self._data.optics.camera(self._request, trial[0].config, self._noise)

    def _rng(self, purpose: object) -> np.random.Generator:
        return np.random.default_rng(derived_seed([self._design.seed, "fit", purpose]))


def _has_ended(history: Sequence[Finding]) -> bool:
    """The first round's long run is only that of the nearest point of the design."""
    last = history[-1]
    rounds = 2 if last.is_at_best else _HOPELESS_ROUNDS
    is_hopeless = max(each.p_value for each in history[-rounds:]) < _HOPELESS
    return len(history) >= rounds and (is_hopeless or (last.is_precise and last.is_at_best))


def _next_place(history: Sequence[Finding]) -> Floats:
    """The scatter changes with the settings, and can send the best ones back and forth.

    If they turn back to an earlier round's, the next long run lies halfway.
    """
    best, (*earlier, last) = history[-1].posterior.best(), [each.place for each in history]
    distances = [np.linalg.norm(best - each) for each in (last, *earlier)]
    if history[-1].is_at_best or not (nearest := int(np.argmin(distances))):
        return best
    return np.asarray((last + earlier[nearest - 1]) / 2)
