"""Which runs a fit makes: where in the ranges, for how long, and with frames how far apart."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from sffcy._base.arrays import Floats
from sffcy._settings.config import Config, pace
from sffcy._settings.species import active_species, free_unbinding_rate
from sffcy._studies.fit.request import Request
from sffcy._studies.sweep.point import Point

_SIZES = {1: 16, 2: 64, 3: 128, 4: 256}  # of the design, by the number of ranges
_STEPS_IN_A_LIFE = (30, 1000)  # the limits of what counts as one, which bound a run's cost
_LIVES, _FEWEST_LIVES = 5000, 100  # in a run
_FRAMES, _MOST_FRAMES = 10_000, 100_000  # in a run that follows a film's clock
_FRAMES_PER_LIFE = 20  # closer frames of a film are skipped
_FILMS_IN_A_RUN, _FILMS_IN_A_REFERENCE = 10, 160
_REFERENCE_REPLICAS = 4
_SHARES = 8  # the lengths divide a run's time in so many parts, and each gets one or more
_WIDENING, _CANDIDATES = 1.5, 512


def lifetime(config: Config) -> float:
    """Roughly the time in which a short filament forgets its shape, in s."""
    species = [each for each in active_species(config).values() if each.binding_rate]
    slowest = min(map(free_unbinding_rate, species), default=0.0)
    steps = pace(config) / slowest if slowest else math.inf
    return float(np.clip(steps, *_STEPS_IN_A_LIFE)) / pace(config)


def frame_interval_for(request: Request, film_interval: float) -> float:
    """That of the runs for a film: its own, or a multiple if nothing would happen in between."""
    if "run.frame_interval" in request.fixed:
        return request.middle.run.frame_interval
    shortest = min(map(lifetime, request.corners())) / _FRAMES_PER_LIFE
    return rounded(film_interval * max(math.floor(shortest / film_interval), 1))


class Needs(NamedTuple):
    """What the data ask of the runs."""

    lengths: dict[float, float]  # in µm, each with the part of the curves that it stands for
    interval: float | None = None  # of the runs' frames, if a film's clock sets it
    frames_per_life: int = 1  # if it does not
    span: int = 1  # the longest take, in frames
    exposure: float = 0.0  # s over which frames are averaged


Trial = tuple[Point, ...]  # one choice of the settings, at each of the lengths


@dataclass(frozen=True)
class Design:
    request: Request
    seed: int
    needs: Needs

    def first_trials(self) -> list[Trial]:
        count = len(self.request.ranges)
        size = self.request.design_size or _SIZES[count]
        return [self.trial(place) for place in sobol_places(count, size, self.seed)]

    def trials_among(self, samples: Floats, effort: int) -> list[Trial]:
        """Spread over the posterior and a little beyond it, and `effort` times as long."""
        middle, spread = samples.mean(axis=0), samples.std(axis=0) + 1e-9
        candidates = samples[:: -(-len(samples) // _CANDIDATES)]
        candidates = np.clip(middle + _WIDENING * (candidates - middle), 0, 1)
        distance, places = np.full(len(candidates), np.inf), []
        for _ in range(max(8, _SIZES[samples.shape[1]] // 4)):
            places.append(candidates[distance.argmax()])
            distance = np.minimum(
                distance, np.linalg.norm((candidates - places[-1]) / spread, axis=1)
            )
        return [self.trial(place, effort) for place in places]

    def reference(self, place: Floats, effort: int = 1) -> Trial:
        """Long enough to show how data sets like the user's scatter."""
        replicas = math.ceil(_REFERENCE_REPLICAS / len(self.needs.lengths))
        films = _FILMS_IN_A_REFERENCE // replicas
        return self.trial(place, effort * _REFERENCE_REPLICAS / replicas, replicas, films)

    def trial(
        self, place: Floats, effort: float = 1, replicas: int = 1, films: int = _FILMS_IN_A_RUN
    ) -> Trial:
        span, points = self.needs.span, []
        for_films = min(films * span, max(_MOST_FRAMES, _FILMS_IN_A_RUN * span))
        for length, share in self.needs.lengths.items():
            config = self.request.config_at(place.tolist(), length)
            interval, frames = self._frames(config, max(round(share * _SHARES), 1) / _SHARES)
            time = interval * math.ceil(max(effort * frames, for_films) - 1e-6)
            config = Config.load(config, {"run.frame_interval": interval, "run.time": time})
            points.append(Point(config, replicas, time, None))
        return tuple(points)

    def _frames(self, config: Config, share: float) -> tuple[float, float]:
        """How far apart they are, and how many a run with this share of the time has."""
        life, given = lifetime(config), self.request.fixed
        interval = rounded(life / self.needs.frames_per_life)
        interval = config.run.frame_interval if "run.frame_interval" in given else interval
        interval = self.needs.interval or interval
        if "run.time" in given:
            return interval, config.run.time / interval
        fewest = min(_FEWEST_LIVES * life / interval, _MOST_FRAMES)
        return interval, max(share * min(_LIVES * life / interval, _FRAMES), fewest)


def sobol_places(ranges: int, count: int, seed: int) -> Floats:
    """They fill the ranges evenly, and do not depend on the data."""
    sequence = qmc.Sobol(ranges, rng=np.random.default_rng(seed))
    places = sequence.random_base2(math.ceil(math.log2(count)))[:count]
    # Stretched to reach the ends of each range, where the emulator would else have to guess.
    return np.asarray((places - places.min(axis=0)) / np.ptp(places, axis=0))


def rounded(time: float) -> float:
    return float(f"{time:.4g}")
