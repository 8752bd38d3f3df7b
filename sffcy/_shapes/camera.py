"""A simulated filament as a microscope and a tracer would give it.

Pieces that are compared with traces, and the data sets of a fit, both come through here.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._settings.config import Config, ends_of


class SmoothShapes:
    """Frames of tangent angles, made continuous, so that points can be put anywhere on them."""

    def __init__(self, config: Config, theta: NDArray[Any]) -> None:
        self.length, self.is_ring = config.filament.length, ends_of(config).is_ring
        self._step = self.length / theta.shape[1]
        beyond = np.pad(theta, ((0, 0), (1, 1)), "wrap" if self.is_ring else "edge")
        heights = np.cumsum(theta, axis=1) - theta
        # ∫θ ds is a parabola on each stored step. These are its terms, in units of the step.
        halves = (beyond[:, 2:] - beyond[:, :-2]) / 4
        self._parabolas = np.stack([heights, theta - halves, halves], axis=-1)
        self._laps = theta.sum(axis=1)

    def __len__(self) -> int:
        return len(self._laps)

    def chord_angles(self, frames: Integers, arcs: Floats, chords: Floats) -> NDArray[Any]:
        """The mean angle between successive `arcs`, which lie `chords` apart along their last axis.

        On a ring they may reach into a second lap.
        """
        points, along = self._parabolas.shape[1], arcs / self._step
        cells = along.astype(np.int64)
        cells = cells if self.is_ring else np.minimum(cells, points - 1)
        part, laps = (along - cells).astype(self._laps.dtype), cells >= points
        rows = frames[..., None] * points + (cells - points * laps)
        terms = self._parabolas.reshape(-1, 3).take(rows, axis=0)
        heights = terms[..., 0] + part * (terms[..., 1] + part * terms[..., 2])
        if self.is_ring:
            heights += laps * self._laps[frames, None]
        return np.asarray(np.diff(heights) * (self._step / chords).astype(part.dtype))


class Camera(NamedTuple):
    """What a measurement adds to the simulated shapes."""

    thermal: float = 0.0  # 1/L_p of the thermal bending that the model leaves out, 1/µm
    noise: float = 0.0  # the variance of each coordinate of a point, µm²

    def steps(self, angles: NDArray[Any], chords: Floats, rng: np.random.Generator) -> NDArray[Any]:
        """From one traced point to the next, as complex numbers in µm."""
        chords, kind = chords.astype(angles.dtype), angles.dtype
        if self.thermal:
            # A chord's angle is the mean of a random walk over it.
            kicks, bridges = rng.standard_normal((2, *angles.shape), kind)
            kicks *= np.sqrt(self.thermal * chords)
            angles = angles + (np.cumsum(kicks, axis=-1) - kicks / 2)
            angles += bridges * np.sqrt(self.thermal / 12 * chords)
        steps = (chords * np.cos(angles)) + 1j * (chords * np.sin(angles))
        if self.noise:
            shape = (*angles.shape[:-1], angles.shape[-1] + 1, 2)
            shifts = rng.standard_normal(shape, kind).view(steps.dtype)[..., 0]
            steps += math.sqrt(self.noise) * np.diff(shifts)
        return np.asarray(steps)
