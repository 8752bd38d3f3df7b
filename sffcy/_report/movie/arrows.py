"""A traced film with an arrow for each force that was found."""

import tempfile
from pathlib import Path

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import brief
from sffcy._report.movie.drawing import Painter
from sffcy._report.movie.files import writer_for
from sffcy._report.movie.options import MovieOptions
from sffcy._report.movie.scenes import Scene, TracedScenes
from sffcy._report.movie.staging import PICTURES_PER_SECOND, round_below, timing_of, window_of
from sffcy._traces.curves import Traces

_WIDTH = 640  # pixels, so that it can go into a page
_MOST_PICTURES = 1200
_LONGEST = 0.4  # of a filament's span
_OUTLINE = np.array([0, 1, 0.8 + 0.1j, 1, 0.8 - 0.1j])


class _ArrowScenes(TracedScenes):
    def __init__(self, traces: Traces, arrows: Floats) -> None:
        super().__init__(traces, "")
        arrows = arrows[np.argsort(arrows[:, 0], kind="stable")]
        times = np.append(np.unique(traces.times), np.inf)
        self._shown: Integers = np.searchsorted(arrows[:, 0], times)
        feet, forces = (arrows[:, 1::2] + 1j * arrows[:, 2::2]).T
        if len(forces):
            span = np.median([np.ptp(each, axis=0).max() for each in traces.curves])
            length = round_below(_LONGEST * span / np.abs(forces).max())
            self.caption, forces = f"; an arrow of {brief(length)} µm is 1 pN", length * forces
        outlines = feet[:, None] + forces[:, None] * _OUTLINE
        self._arrows = np.stack([outlines.real, outlines.imag], axis=-1)

    def scene(self, number: int) -> Scene:
        curves = super().scene(number).curves
        arrows = self._arrows[self._shown[number] : self._shown[number + 1]]
        return Scene([*curves, *arrows], [0] * len(curves) + [1] * len(arrows))


def with_arrows(traces: Traces, arrows: Floats) -> bytes:
    """A GIF. Each row of `arrows` is a frame's time, a place, and the force there."""
    scenes = _ArrowScenes(traces, arrows)
    span = scenes.time(scenes.count - 1) - scenes.time(0)
    options = MovieOptions(speed=span / min(scenes.count - 1, _MOST_PICTURES) * PICTURES_PER_SECOND)
    timing = timing_of(scenes, options)
    painter = Painter(timing, window_of(timing, options), False, _WIDTH)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forces.gif")
        writer_for(path)(path, painter.pictures(), painter.size, painter.colors)
        return path.read_bytes()
