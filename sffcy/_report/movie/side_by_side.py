"""A film beside a simulated one."""

import numpy as np

from sffcy._base.arrays import Complexes, Floats
from sffcy._report.movie.scenes import Scene, Scenes

_GAP = 1.15  # times the wider one's width, from middle to middle


class SideBySide(Scenes):
    name, unit, caption = "", "s", "; the film is on the left, and its twin on the right"

    def __init__(self, times: Floats, points: Complexes) -> None:
        """`points` are by film, frame and point."""
        x = points.real.reshape(2, -1)
        middles = (x.min(axis=1) + x.max(axis=1)) / 2
        shifts = _GAP * np.ptp(x, axis=1).max() * np.arange(2) - middles
        self._points = np.stack([points.real + shifts[:, None, None], points.imag], axis=-1)
        self._times, self.count = times, len(times)

    def time(self, number: int) -> float:
        return float(self._times[number])

    def scene(self, number: int) -> Scene:
        return Scene(list(self._points[:, number]), [0, 1])
