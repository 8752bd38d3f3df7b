"""How far a run has come, and how fast it goes."""

from collections import deque
from dataclasses import dataclass

from sffcy._store.commit import Goal

_WINDOW = 10.0  # wall-clock seconds over which the speed is averaged


@dataclass(frozen=True)
class Progress:
    time: float  # simulated seconds
    goal: Goal
    frames: int
    speed: float | None  # simulated seconds per second; None until it is measured
    time_left: float | None  # wall-clock seconds to the goal's time; None if it has none
    elapsed: float  # wall-clock seconds of running, over all resumes and without pauses
    checkpoint_time: float  # simulated seconds that are safe on the disk
    checkpoint_age: float  # wall-clock seconds
    bound: int
    taut: int
    rebuilding: float | None  # while the live analysis rereads the store: the fraction done
    finished: bool
    converged: bool

    @property
    def fraction(self) -> float | None:
        """Of the goal's time, from 0 to 1."""
        if self.finished:
            return 1.0
        return min(1.0, self.time / self.goal.time) if self.goal.time else None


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
        return simulated / sum(wall for _, wall in self._laps) if simulated else None
