"""A stored run as a film: with an exposure, a lasting bend, a tracer's points and its noise."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._frames.recording import Recording
from sffcy._frames.shapes import shapes
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.rod_theory import drag, time_step
from sffcy._shapes.camera import exposure_weights

_FEWEST_FRAMES = 8  # in an exposure
_FEW_STEPS = 4  # the step slows a mode that is faster
_ROUNDING = 1e-6
_UNSEEN = 0.3  # of the noise's variance in a mode


class Filming(NamedTuple):
    config: Config
    every: int  # stored frames to one of the film
    weights: Floats  # of the stored frames in an exposure
    noise: float  # µm
    points: int
    lasting_bend: float | None  # its persistence length, µm
    seed: int

    @classmethod
    def of(
        cls,
        config: Config,
        every: int,
        interval: float | None,
        exposure: float,
        noise: float,
        points: int | None,
        spacing: float | None,
        lasting_bend: float | None,
        seed: int,
    ) -> Self:
        """Refuses what the stored frames cannot give."""
        every = _every(config, every, interval)
        weights, points = _weights(config, exposure, every), _points(config, points, spacing)
        return cls(config, every, weights, noise, points, lasting_bend, seed)

    @property
    def is_sharp(self) -> bool:
        """Whether the shapes are the stored ones."""
        is_changed = len(self.weights) > 1 or self.noise or self.lasting_bend
        return not is_changed and self.points == self.config.points + 1

    def shapes(self, reader: Recording, burn_in: float) -> Iterator[tuple[int, float, Floats]]:
        """The number and the time of the stored frame at which each exposure starts; its points."""
        rng, corners = np.random.default_rng(self.seed), np.arange(self.config.points + 1)
        turns = self._lasting_turns(rng)
        places = np.linspace(0, corners[-1], self.points)
        for number, time, seen in self._exposures(reader, burn_in):
            seen = seen if turns is None else self._bent(seen, turns)
            points = np.column_stack([np.interp(places, corners, each) for each in seen.T])
            yield number, time, points + self.noise * rng.standard_normal(points.shape)

    def doubts(self) -> Iterator[str]:
        """Of n stored frames, a mode that is faster than they are keeps 1/n of its variance.

        A real shutter leaves it less. That does no harm where the noise hides it.
        """
        config, theory = self.config, theory_of(self.config)
        if len(self.weights) == 1 or not (theory.is_in_a_fluid and config.thermal_energy):
            return
        fastest = max(config.run.frame_interval / 2, _FEW_STEPS * time_step(config))
        q = (drag(config) / (config.kappa * fastest)) ** 0.25
        spacing = config.filament.length / (self.points - 1)
        left = self.weights @ self.weights / (config.thermal_persistence_length * q**4)
        if q * spacing < math.pi and left > _UNSEEN * self.noise**2 * spacing:
            yield (
                f"Waves shorter than {brief(2 * math.pi / q, 2)} µm are faster than the run's "
                "frames or steps, so they are blurred too little, and the noise does not hide it. "
                "κ from this film may be some per cent too low. Run with a shorter "
                f"run.frame_interval and run.time_step, or give more {option('noise')}."
            )

    def _exposures(self, reader: Recording, burn_in: float) -> Iterator[tuple[int, float, Floats]]:
        if len(self.weights) == 1:
            yield from shapes(reader, burn_in, self.every)
            return
        stored = zip(cycle(range(self.every)), shapes(reader, burn_in, 1), strict=False)
        for phase, (number, time, points) in stored:
            if phase == 0:
                start, total = (number, time), np.zeros_like(points)
            if phase < len(self.weights):
                total += self.weights[phase] * points
            if phase == len(self.weights) - 1:
                yield *start, total

    def _lasting_turns(self, rng: np.random.Generator) -> Floats | None:
        """Of each segment: the angles of a worm-like chain."""
        if not self.lasting_bend:
            return None
        variance = self.config.filament.length / self.config.points / self.lasting_bend
        angles = np.cumsum(rng.normal(0, math.sqrt(variance), self.config.points))
        return np.asarray(angles - (angles[0] if ends_of(self.config).is_held else angles.mean()))

    def _bent(self, points: Floats, turns: Floats) -> Floats:
        """A held base stays in its place, and else the centre does."""
        steps = np.diff(points @ [1, 1j], prepend=0) * np.r_[1, np.exp(1j * turns)]
        bent = np.cumsum(steps).view(float).reshape(-1, 2)
        return bent if ends_of(self.config).is_held else bent + (points - bent).mean(axis=0)


def _every(config: Config, every: int, interval: float | None) -> int:
    if interval is None:
        return every
    if every > 1:
        raise InputError(f"Give {option('every')} or {option('frame_interval')}, not both.")
    frames = interval / (stored := config.run.frame_interval)
    if abs(frames - round(frames)) > _ROUNDING * frames:
        raise InputError(
            f"{option('frame_interval')} must be a multiple of the run's {brief(stored)} s, such "
            f"as {brief(math.ceil(frames) * stored)} s."
        )
    return round(frames)


def _weights(config: Config, exposure: float, every: int) -> Floats:
    if not exposure:
        return np.ones(1)
    frames = exposure / (stored := config.run.frame_interval)
    if frames < _FEWEST_FRAMES * (1 - _ROUNDING):
        raise InputError(
            f"An {option('exposure')} must span {_FEWEST_FRAMES} stored frames, and those are "
            f"{brief(stored)} s apart. Run with a run.frame_interval of "
            f"{brief(exposure / _FEWEST_FRAMES, 2)} s or less."
        )
    if exposure < (resolved := theory_of(config).resolved_time(config)) * (1 - _ROUNDING):
        raise InputError(
            f"The run's time step gets only motion over {brief(resolved)} s or more right, so it "
            f"cannot give an {option('exposure')} of {brief(exposure)} s. Run with a run.time_step "
            f"of {brief(time_step(config) * exposure / resolved, 2)} s or less."
        )
    if frames > every * (1 + _ROUNDING):
        raise InputError(
            f"An {option('exposure')} of {brief(exposure)} s is longer than the "
            f"{brief(every * stored)} s between the film's frames. Give a longer "
            f"{option('frame_interval')}."
        )
    weights = exposure_weights(frames)[:every]  # exposures that touch do not share a frame
    return np.asarray(weights / weights.sum())


def _points(config: Config, points: int | None, spacing: float | None) -> int:
    if points and spacing:
        raise InputError(f"Give {option('points')} or {option('spacing')}, not both.")
    if spacing:
        points = max(round(config.filament.length / spacing), 1) + 1
    if points and points > config.points + 1:
        raise InputError(
            f"The stored shapes have only {config.points + 1:,} points, "
            f"{brief(config.filament.length / config.points, 3)} µm apart. Ask for no more."
        )
    return points or config.points + 1
