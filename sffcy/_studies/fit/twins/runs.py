"""Short runs, each of which gives a few films. They are kept as plain angles, and not as stores.

A store takes 2 MB and a third of a second, which is more than such a run does.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self
from zipfile import BadZipFile

import numpy as np

from sffcy._base.errors import SimulationError
from sffcy._base.whole_files import written_whole
from sffcy._engine.engine import Engine
from sffcy._engine.mechanics import dynamics_of
from sffcy._settings.config import Config
from sffcy._settings.replicas import digest
from sffcy._settings.rod_theory import RESOLVED_STEPS
from sffcy._settings.slow_times import implied_times
from sffcy._settings.species import active_species
from sffcy._studies.fit.design import lifetime

_SPREAD = 1.5  # memories, over which a run's films start. That is about one period of a beat.
_APART = 2  # memories between two stills
_STEPS_TO_A_FRAME, _MOMENTS = 4, 8  # at least; and at most in an exposure
_PASSIVE_STEP = 0.01  # s
_TRIAL_WORK, _ALL_WORK = 50_000, 2**62

Angles = np.ndarray[tuple[int, ...], np.dtype[np.float32]]  # by film, frame and segment


class Clock(NamedTuple):
    frames: int
    interval: float | None  # s; None for stills
    exposure: float = 0.0  # s


class Run(NamedTuple):
    config: Config  # with its seed
    clock: Clock
    starts: tuple[float, ...]  # of its films, s

    @classmethod
    def of(cls, config: Config, clock: Clock, seed: int, films: int, patience: float = 1) -> Self:
        """The films start once the straight start is forgotten, or `patience` times as late."""
        slow = [each for each in implied_times(config) if each.time < math.inf]
        memory = max((each.time for each in slow), default=0) or lifetime(config)
        settling = max([memory, *(each.time * each.settling / 2 for each in slow)])
        settling = config.run.time if "run.time" in config.given else settling
        phases = (np.arange(films) + np.random.default_rng(seed).random()) / films
        starts = patience * settling + _SPREAD * memory * phases
        clock = clock._replace(interval=clock.interval or _APART * memory)
        changes = {"run.seed": seed, "run.time": starts[-1], "run.frame_interval": 1e9}
        config = Config.load(config, changes | _step_for(config, clock))
        return cls(config, clock, tuple(starts.tolist()))

    @property
    def duration(self) -> float:
        return self.starts[-1] + self.clock.frames * (self.clock.interval or 0)

    @property
    def bytes(self) -> int:
        return 4 * len(self.starts) * self.clock.frames * self.config.points

    def angles(self) -> Angles | str:
        """Each is the direction of the mean tangent over the exposure.

        If the rod cannot go on, it gives the reason.
        """
        frames, interval, exposure = self.clock
        step = self.config.run.time_step or exposure / _MOMENTS
        count = min(max(round(exposure / step), 1), _MOMENTS) if exposure else 1
        shutters = np.add.outer(self.starts, np.arange(frames) * (interval or 0))
        times = np.add.outer(shutters, exposure * (np.arange(count) + 0.5) / count)
        engine, theta = Engine(self.config), np.empty((times.size, self.config.points), np.float32)
        for at in np.argsort(times, axis=None):
            try:
                while engine.time < times.flat[at]:
                    engine.skip(times.flat[at], _ALL_WORK)
            except SimulationError:
                return engine.fault
            theta[at] = engine.snapshot()["theta"][0]
        moments = theta.reshape(*times.shape, -1)
        first = moments[:, :, :1]
        return np.asarray(first[:, :, 0] + np.angle(np.exp(1j * (moments - first)).sum(axis=2)))

    def seconds(self) -> float:
        """Of a processor, from a brief trial."""
        engine, began = Engine(self.config), time.perf_counter()
        try:
            engine.skip(self.duration, _TRIAL_WORK)
        except SimulationError:
            return 0.0
        return (time.perf_counter() - began) * self.duration / max(engine.time, 1e-9)


@dataclass(frozen=True, eq=False)
class Batch:
    """Runs that one worker makes in one go, and that share a file."""

    runs: tuple[Run, ...]

    def file_in(self, folder: Path) -> Path:
        return folder / "twins" / f"{self._name}.npz"

    @cached_property
    def _name(self) -> str:
        """From all that fixes its content, so that other fits can use it."""
        identity = [
            (each.config.to_dict(), dynamics_of(each.config).algorithm, each.clock, each.starts)
            for each in self.runs
        ]
        return digest(identity)[:8].hex()

    def simulate(self) -> list[Angles | str]:
        return [run.angles() for run in self.runs]


def save(path: Path, made: Sequence[Angles | str]) -> None:
    path.parent.mkdir(exist_ok=True)
    with written_whole(path) as draft, draft.open("wb") as file:
        np.savez(file, *made)


def load(path: Path) -> list[Angles | str]:
    """Nothing if the file is missing or damaged, so that it is made again."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return [each if each.ndim else str(each) for each in arrays.values()]
    except (FileNotFoundError, BadZipFile, EOFError, ValueError):
        return []


def _step_for(config: Config, clock: Clock) -> dict[str, float]:
    """One that divides the film's interval. In heat alone a long one leaves variances exact."""
    step, interval = config.run.time_step, clock.interval or 0
    if not step or "run.time_step" in config.given:
        return {}
    if not (active_species(config) or config.filament.tip_force):
        step = max(step, min((clock.exposure or interval) / RESOLVED_STEPS, _PASSIVE_STEP))
    return {"run.time_step": interval / max(math.ceil(interval / step - 1e-9), _STEPS_TO_A_FRAME)}
