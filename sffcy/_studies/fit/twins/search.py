"""The course of one model's fit: simulate, film, learn the likelihood, sample, and test.

Every random number follows from the seed. So a fit that is started again finds its finished runs.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import stats

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._settings.replicas import derived_seed
from sffcy._studies.fit.design import sobol_places
from sffcy._studies.fit.posterior import Posterior
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.scatter import chance_of_more
from sffcy._studies.fit.twins.data import Data
from sffcy._studies.fit.twins.mixture import Mixtures
from sffcy._studies.fit.twins.runs import Angles, Batch, Run
from sffcy._studies.fit.twins.takes import Take, with_lengths

ENOUGH_RUNS = 16  # among the posterior, for each setting
_SIZES = {1: 256, 2: 512, 3: 1024, 4: 2048}  # of the design, by the number of ranges
_FILMS, _IN_A_BATCH = 4, 8  # to a run of the design; and runs
_FRESH_RUNS, _FRESH_FILMS, _PATIENCE = 16, 8, 4
_NEIGHBOURS = 128  # the runs whose films show how far one may be off by chance
_HOPELESS = 1e-4
_WIDENING = 2.0
_SAMPLES = 4096


class Simulator(Protocol):
    def films(self, batches: Sequence[Batch], purpose: str) -> Iterator[list[Angles | str]]:
        """Each batch's runs, in their order."""

    def working(self, what: str) -> Callable[[], None]:
        """Gives a function to call often meanwhile."""


class Twins(NamedTuple):
    """Of the runs that did not fail."""

    places: Floats
    summaries: Floats  # by run, film and summary
    shown: Floats  # the angles of one run's films of the longest take


class Test(NamedTuple):
    """A misfit is −2 ln of the likelihood at the best settings, less the least that any twin has."""

    misfit: float
    usual_misfit: float
    p_value: float


@dataclass(frozen=True)
class Finding:
    search: "Search"
    posterior: Posterior
    place: Floats  # of the best settings
    test: Test
    fresh: Twins  # there, and after a longer wait
    emulator_p: float  # that those are what the mixtures expected
    settling: float  # s, that a run of the design has there
    nearby: int  # the runs among the posterior
    runs: int
    rounds: int


class Search:
    def __init__(self, data: Data, request: Request, seed: int) -> None:
        self.data, self.request, self.seed = data, request, seed
        self.traces, takes, self._are_whole = with_lengths(data.traces, data.takes, request)
        self.takes: list[Take] = [take for take, _ in takes]
        self.lengths = [length for _, length in takes]
        self.longest = int(np.argmax([len(each.curves) for each in self.takes]))
        own = [data.summaries.of(each, each.angles[None]) for each in self.takes]
        self.observed = data.pooled(self.takes, own)
        self.failures: Counter[str] = Counter()
        size = request.design_size or _SIZES[len(request.ranges)]
        self._places = sobol_places(len(request.ranges), size, seed)
        self.design = self._batches(self._places, "design")

    def run(self, simulator: Simulator) -> Finding:
        name = f"{self.request.name}, " * bool(self.request.name)
        twins, rounds = self._film(simulator, self._places, self.design, f"{name}the design"), 1
        while True:
            rng = self._rng(rounds)
            tick = simulator.working(f"{name}learning the likelihood")
            mixtures = Mixtures(twins.places, twins.summaries, rng, tick)
            posterior = Posterior(self._likelihood(mixtures), twins.places.shape[1], rng, tick)
            logs = posterior.log_likelihood(twins.places)
            nearby = int(
                np.sum(logs > np.quantile(posterior.log_likelihood(posterior.samples), 0.01))
            )
            neighbours = np.argsort(-logs)[:_NEIGHBOURS]
            test = self._test(mixtures, twins, neighbours, posterior.samples)
            is_enough = nearby >= ENOUGH_RUNS * twins.places.shape[1] or test.p_value < _HOPELESS
            if is_enough or rounds == self.request.rounds:
                break
            rounds, places = rounds + 1, self._around(posterior.samples, rng)
            more = self._film(
                simulator, places, self._batches(places, rounds), f"{name}round {rounds}"
            )
            twins = Twins(*map(np.concatenate, zip(twins[:2], more[:2], strict=True)), twins.shown)
        posterior.converge(_SAMPLES)
        places = np.tile(best := posterior.best(), (_FRESH_RUNS, 1))
        batches = self._batches(places, "fresh", _FRESH_FILMS, _PATIENCE)
        fresh = self._film(simulator, places, batches, f"{name}the best settings")
        emulator_p = _foreseen(mixtures, twins, neighbours, fresh)
        runs = (len(twins.places) + len(fresh.places)) * len(self.takes)
        wait = batches[0].runs[0].starts[0] / _PATIENCE
        return Finding(self, posterior, best, test, fresh, emulator_p, wait, nearby, runs, rounds)

    def _likelihood(self, mixtures: Mixtures) -> Callable[[Floats], Floats]:
        return lambda places: mixtures.log_likelihoods(self.observed, places)[0]

    def _batches(
        self, places: Floats, purpose: object, films: int = _FILMS, patience: float = 1
    ) -> list[Batch]:
        """Take by take. Each run has its own seed, and so its own patch of motors."""
        batches, size = [], _IN_A_BATCH if patience == 1 else _IN_A_BATCH // 2
        for number, (take, length) in enumerate(zip(self.takes, self.lengths, strict=True)):
            clock = take.clock(self.data.optics.exposure)
            runs = [
                Run.of(
                    self.request.config_at(place, length),
                    clock,
                    derived_seed([self.seed, "twin", purpose, number, at]),
                    films if take.interval else 1,
                    patience,
                )
                for at, place in enumerate(places.tolist())
            ]
            batches += [Batch(tuple(runs[at : at + size])) for at in range(0, len(runs), size)]
        return batches

    def _film(
        self, simulator: Simulator, places: Floats, batches: Sequence[Batch], purpose: str
    ) -> Twins:
        summaries, shown, per_take = [], None, len(batches) // len(self.takes)
        made = simulator.films(batches, purpose)
        for number, (batch, results) in enumerate(zip(batches, made, strict=True)):
            take, twins = self.takes[number // per_take], []
            for run, films in zip(batch.runs, results, strict=True):
                if isinstance(films, str):
                    self.failures[films] += 1
                    twins.append(np.full((len(run.starts), *take.angles.shape), np.nan))
                    continue
                rng = self._rng(run.config.run.seed)
                camera = self.data.camera(self.request, run.config, rng)
                twins.append(take.twins(run.config, films, camera, self._are_whole, rng))
                if shown is None and take is self.takes[self.longest]:
                    shown = twins[-1]
            found = self.data.summaries.of(take, np.concatenate(twins))
            summaries.append(found.reshape(len(twins), -1, found.shape[1]))
        by_take = np.split(np.concatenate(summaries), len(self.takes))
        pooled = self.data.pooled(self.takes, by_take)
        is_sound = np.isfinite(pooled).all(axis=(1, 2))
        if shown is None or 2 * is_sound.sum() < len(places):
            raise InputError(f"Most runs of {purpose} failed. {self.failures.most_common()[0][0]}")
        return Twins(places[is_sound], pooled[is_sound], shown)

    def _around(self, samples: Floats, rng: np.random.Generator) -> Floats:
        """A quarter as many places as the design has, over the posterior and well beyond it."""
        middle = samples.mean(axis=0)
        places = middle + _WIDENING * (rng.choice(samples, max(len(self._places) // 4, 8)) - middle)
        return np.asarray(1 - np.abs(1 - np.abs(places)))  # mirrored at the ends of the ranges

    def _test(self, mixtures: Mixtures, twins: Twins, neighbours: Floats, samples: Floats) -> Test:
        """Each twin gets its own best settings, as the data do, from a mixture that is new to it."""
        places, own, usual = np.r_[twins.places, samples[::8]], [], []
        for fold, mixture in enumerate(mixtures.each):
            chosen = neighbours[mixtures.fold[neighbours] == fold]
            films = np.concatenate([self.observed, *twins.summaries[chosen]])
            misfits = -2 * mixture.log_likelihoods(films, places).max(axis=1)
            own.append(np.full(len(films) - 1, misfits[0]))
            usual.append(misfits[1:])
        data, others = np.concatenate(own), np.concatenate(usual)
        least = others.min()
        p_value = chance_of_more(others - least, np.maximum(data - least, 0))
        return Test(float(data.mean() - least), float(others.mean() - least), p_value)

    def _rng(self, purpose: object) -> np.random.Generator:
        return np.random.default_rng(derived_seed([self.seed, "fit", purpose]))


def _foreseen(mixtures: Mixtures, twins: Twins, neighbours: Floats, fresh: Twins) -> float:
    """The p-value that fresh runs are as likely at their own settings as the neighbours are."""

    def scores(some: Twins, runs: Floats, folds: Floats) -> list[float]:
        return [
            mixtures.each[fold].log_likelihoods(some.summaries[at], some.places[at, None]).mean()
            for at, fold in zip(runs, folds, strict=False)
        ]

    nearest = neighbours[: 2 * _FRESH_RUNS]
    new = scores(fresh, np.arange(len(fresh.places)), mixtures.fold)
    old = scores(twins, nearest, mixtures.fold[nearest])
    return float(stats.mannwhitneyu(new, old, alternative="less").pvalue)
