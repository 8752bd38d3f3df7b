"""Which runs a fit makes: where in the ranges, for how long, and with frames how far apart."""

import math
from dataclasses import dataclass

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
    return _rounded(film_interval * max(math.floor(shortest / film_interval), 1))


@dataclass(frozen=True)
class Design:
    request: Request
    seed: int
    interval: float | None = None  # of the runs' frames, if a film sets it
    span: int = 1  # the longest film, in such frames

    def first_points(self) -> list[Point]:
        """They fill the ranges evenly, and do not depend on the shapes that are fitted."""
        count = len(self.request.ranges)
        size = self.request.design_size or _SIZES[count]
        sequence = qmc.Sobol(count, rng=np.random.default_rng(self.seed))
        places = sequence.random_base2(math.ceil(math.log2(size)))[:size]
        # Stretched to reach the ends of each range, where the emulator would else have to guess.
        return [self.point(place) for place in (places - places.min(0)) / np.ptp(places, axis=0)]

    def points_among(self, samples: Floats, effort: int) -> list[Point]:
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
        return [self.point(place, effort) for place in places]

    def reference(self, place: Floats, effort: int = 1) -> Point:
        """Long enough to show how data sets like the user's scatter."""
        films = _FILMS_IN_A_REFERENCE // _REFERENCE_REPLICAS
        return self.point(place, effort, _REFERENCE_REPLICAS, films)

    def point(
        self, place: Floats, effort: int = 1, replicas: int = 1, films: int = _FILMS_IN_A_RUN
    ) -> Point:
        config = self.request.config_at(place.tolist())
        life, given = lifetime(config), self.request.fixed
        interval = config.run.frame_interval if "run.frame_interval" in given else _rounded(life)
        interval = self.interval or interval
        frames = _LIVES * life / interval
        frames = min(frames, max(_FRAMES, min(_FEWEST_LIVES * life / interval, _MOST_FRAMES)))
        if "run.time" in given:
            frames = config.run.time / interval
        for_films = min(films * self.span, max(_MOST_FRAMES, _FILMS_IN_A_RUN * self.span))
        time = interval * math.ceil(max(effort * frames, for_films) - 1e-6)
        config = Config.load(config, {"run.frame_interval": interval, "run.time": time})
        return Point(config, replicas, time, None)


def _rounded(time: float) -> float:
    return float(f"{time:.4g}")
