"""The course of one model's fit: simulate, film, learn the likelihood, sample, and test.

Every random number follows from the seed. So a fit that is started again finds its finished runs.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import printable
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
_FILMS, _IN_A_BATCH = 4, 8  # to a run; and runs
_FRESH_RUNS, _PATIENCE = 64, 2
_LEAST_SHORTFALL = 0.5  # in the logarithm: that of one setting, with a Gaussian posterior
_WIDENING = 2.0
_SAMPLES, _SHOWN = 4096, 4


class Simulator(Protocol):
    def films(self, batches: Sequence[Batch], purpose: str) -> Iterator[list[Angles | str]]:
        """Each batch's runs, in their order."""

    def working(self, what: str) -> Callable[[], None]:
        """Gives a function to call often meanwhile."""


class Twins(NamedTuple):
    """Of the runs that did not fail."""

    places: Floats
    summaries: Floats  # by run, film and summary
    shown: Floats  # the angles of the first few films of the longest take


class Test(NamedTuple):
    """A misfit is −2 ln of the likelihood at the best settings, less the least of any twin."""

    misfit: float
    usual_misfit: float
    p_value: float
    overconfidence: float  # by how much the mixtures' logarithm is too steep; 1 if they are right


@dataclass(frozen=True)
class Finding:
    search: "Search"
    posterior: Posterior
    log_evidence: float
    place: Floats  # of the best settings
    test: Test
    fresh: Twins  # there, and after a longer wait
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
        self.observed = data.pooled(self.takes, own)[0]
        self.failures: Counter[str] = Counter()
        size = request.design_size or _SIZES[len(request.ranges)]
        self._places = sobol_places(len(request.ranges), size, seed)
        self.design = self._batches(self._places, "design")

    def run(self, simulator: Simulator) -> Finding:
        name, ranges = (
            f"{printable(self.request.name)}, " * bool(self.request.name),
            self._places.shape[1],
        )
        twins, rounds = self._film(simulator, self._places, self.design, f"{name}the design"), 1
        while True:
            rng, tick = self._rng(rounds), simulator.working(f"{name}learning the likelihood")
            mixtures = Mixtures(twins.places, twins.summaries, rng, tick)
            likelihood = partial(mixtures.log_likelihood, self.observed)
            peaks = mixtures.peaks(self.observed)
            posterior = Posterior(likelihood, ranges, rng, tick, peaks)
            least = np.quantile(likelihood(posterior.samples), 0.01)
            nearby = int(np.sum(likelihood(twins.places) > least))
            if nearby >= ENOUGH_RUNS * ranges or rounds == self.request.rounds:
                break
            rounds, places = rounds + 1, self._around(posterior.samples, rng)
            batches = self._batches(places, rounds)
            more = self._film(simulator, places, batches, f"{name}round {rounds}")
            twins = Twins(*map(np.concatenate, zip(twins, more, strict=True)))

        places = np.tile(best := posterior.best(), (min(_FRESH_RUNS, len(self._places)), 1))
        batches = self._batches(places, "fresh", _PATIENCE)
        fresh = self._film(simulator, places, batches, f"{name}the best settings")
        tick, evidence = simulator.working(f"{name}testing the fit"), posterior.log_evidence
        test = _test(mixtures, self.observed, fresh, posterior.samples)
        if test.overconfidence > 1:
            posterior = Posterior(
                lambda x: likelihood(x) / test.overconfidence, ranges, rng, tick, peaks
            )
        posterior.converge(_SAMPLES)
        runs = (len(twins.places) + len(fresh.places)) * len(self.takes)
        wait = batches[0].runs[0].starts[0] / _PATIENCE
        return Finding(self, posterior, evidence, best, test, fresh, wait, nearby, runs, rounds)

    def _batches(self, places: Floats, purpose: object, patience: float = 1) -> list[Batch]:
        """Take by take. Each run has its own seed, and so its own patch of motors."""
        batches = []
        for number, (take, length) in enumerate(zip(self.takes, self.lengths, strict=True)):
            clock = take.clock(self.data.optics.exposure)
            runs = [
                Run.of(
                    self.request.config_at(place, length),
                    clock,
                    derived_seed([self.seed, "twin", purpose, number, at]),
                    _FILMS if take.interval else 1,
                    patience,
                )
                for at, place in enumerate(places.tolist())
            ]
            batches += [
                Batch(tuple(runs[at : at + _IN_A_BATCH])) for at in range(0, len(runs), _IN_A_BATCH)
            ]
        return batches

    def _film(
        self, simulator: Simulator, places: Floats, batches: Sequence[Batch], purpose: str
    ) -> Twins:
        summaries, shown, per_take = [], list[Floats](), len(batches) // len(self.takes)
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
                if len(shown) < _SHOWN and take is self.takes[self.longest]:
                    shown.append(twins[-1])
            found = self.data.summaries.of(take, np.concatenate(twins))
            summaries.append(found.reshape(len(twins), -1, found.shape[1]))
        by_take = np.split(np.concatenate(summaries), len(self.takes))
        pooled = self.data.pooled(self.takes, by_take)
        is_sound = np.isfinite(pooled).all(axis=(1, 2))
        if 2 * is_sound.sum() < len(places):
            raise InputError(f"Most runs of {purpose} failed. {self.failures.most_common()[0][0]}")
        return Twins(places[is_sound], pooled[is_sound], np.concatenate(shown))

    def _around(self, samples: Floats, rng: np.random.Generator) -> Floats:
        """A quarter as many places as the design has, over the posterior and well beyond it."""
        middle = samples.mean(axis=0)
        places = middle + _WIDENING * (rng.choice(samples, max(len(self._places) // 4, 8)) - middle)
        return np.asarray(1 - np.abs(1 - np.abs(places)))  # mirrored at the ends of the ranges

    def _rng(self, purpose: object) -> np.random.Generator:
        return np.random.default_rng(derived_seed([self.seed, "fit", purpose]))


def _test(mixtures: Mixtures, observed: Floats, fresh: Twins, samples: Floats) -> Test:
    """Each fresh twin gets its own best settings, as the data do. The mixtures have seen neither.

    Its true settings should be as much less likely than those as the posterior's samples are.
    """
    twins = np.concatenate(list(fresh.summaries))
    own, *others = (mixtures.best_log_likelihood(each) for each in (observed, *twins))
    true = np.concatenate([mixtures.log_likelihood(each, fresh.places[:1]) for each in twins])
    expected = float(np.maximum(own - mixtures.log_likelihood(observed, samples), 0).mean())
    overconfidence = np.mean(np.maximum(others - true, 0)) / max(expected, _LEAST_SHORTFALL)
    usual, misfit = 2 * (max(others) - np.array(others)), max(2 * (max(others) - own), 0)
    return Test(misfit, float(usual.mean()), chance_of_more(usual, misfit), float(overconfidence))
