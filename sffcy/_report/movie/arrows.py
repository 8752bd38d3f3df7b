"""A traced film with an arrow for each force that was found."""

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import brief
from sffcy._report.movie.brief import as_gif
from sffcy._report.movie.scenes import Scene, TracedScenes
from sffcy._report.movie.staging import round_below
from sffcy._traces.curves import Traces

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
    return as_gif(_ArrowScenes(traces, arrows))
