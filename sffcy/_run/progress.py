"""How far a run has come, and how fast it goes."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sffcy._analysis.runs.results import RunResults
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal, has_converged

_WINDOW = 10.0  # wall-clock seconds over which the speed is averaged


@dataclass(frozen=True)
class Outlook:
    """What is known of the way to the goal."""

    fraction: float | None = None
    time_left: float | None = None  # wall-clock seconds
    is_forecast: bool = False  # from the analysis, and so only rough
    is_least: bool = False  # a forecast from a run so young that it may take far longer


@dataclass(frozen=True)
class Progress:
    time: float  # simulated seconds
    goal: Goal
    frames: int
    speed: float | None  # simulated seconds per second; None until it is measured
    elapsed: float  # wall-clock seconds of running, over all resumes and without pauses
    checkpoint_time: float  # simulated seconds that are safe on the disk
    checkpoint_age: float  # wall-clock seconds
    rebuilding: float | None  # while the live analysis rereads the store: the fraction done
    finished: bool
    converged: bool
    replicas: int = 1  # times and the speed are then those of each
    replica_times: tuple[float, ...] = ()

    @property
    def least_time(self) -> float:
        """Of the replica that is furthest behind. Any later time is a goal to go on to."""
        return min(self.replica_times, default=self.time)

    def is_beyond(self, earlier: "Progress") -> bool:
        """A resumed engine first retraces its last events, which gains nothing."""
        return self.time > earlier.time or self.rebuilding != earlier.rebuilding

    def outlook(self, results: RunResults | None = None) -> Outlook:
        """To the goal's time, or to where the latest `results` expect its precision, if sooner."""
        if self.rebuilding is not None:
            return Outlook(self.rebuilding)
        if self.finished:
            return Outlook(1.0, 0.0)
        end, is_forecast, is_least = self.goal.time, False, False
        if self.goal.precision and results and results.verdict.time_needed is not None:
            expected = (results.time + results.verdict.time_needed) / self.replicas
            if self.time < expected < (end or math.inf):
                end, is_forecast, is_least = expected, True, results.verdict.is_young
        if not end:
            return Outlook()
        # A replica that was run beyond the end does not shorten the others' way.
        done = statistics.fmean(min(each, end) for each in self.replica_times or [self.time])
        time_left = (end - done) / self.speed if self.speed else None
        return Outlook(done / end, time_left, is_forecast, is_least)


def joint_progress(
    replicas: Sequence[Progress], config: Config, goal: Goal, finished: bool
) -> Progress:
    """Their mean time, all their frames, and the checkpoint that all of them have reached."""
    rebuilt = [1.0 if each.rebuilding is None else each.rebuilding for each in replicas]
    is_rebuilding = any(each.rebuilding is not None for each in replicas)
    unsaved = [each for each in replicas if each.time > each.checkpoint_time]
    total = sum(each.time for each in replicas)
    return Progress(
        time=statistics.mean(each.time for each in replicas),  # exact where they are equal
        goal=goal,
        frames=sum(each.frames for each in replicas),
        speed=None,
        elapsed=max(each.elapsed for each in replicas),
        checkpoint_time=min(each.checkpoint_time for each in replicas),
        checkpoint_age=max(each.checkpoint_age for each in unsaved or replicas),
        rebuilding=statistics.fmean(rebuilt) if is_rebuilding else None,
        finished=finished,
        converged=has_converged(config, finished and replicas[0].converged, total),
        replicas=len(replicas),
        replica_times=tuple(each.time for each in replicas),
    )


class Speedometer:
    """The recent speed. It knows only this process's work, so a resume does not distort it."""

    def __init__(self) -> None:
        self._laps: deque[tuple[float, float]] = deque()

    def add(self, simulated: float, wall: float) -> None:
        self._laps.append((simulated, wall))
        total = sum(wall for _, wall in self._laps)
        while total - self._laps[0][1] > _WINDOW:
            total -= self._laps.popleft()[1]

    @property
    def speed(self) -> float | None:
        simulated = sum(simulated for simulated, _ in self._laps)
        wall = sum(wall for _, wall in self._laps)  # may be 0: Windows' clock ticks every 16 ms
        return simulated / wall if simulated and wall else None
