"""A simulated filament as a microscope and a tracer would give it.

Pieces that are compared with traces, and the data sets of a fit, both come through here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.optimize import brentq

from sffcy._base.arrays import Floats, Integers
from sffcy._settings.config import Config, ends_of

_WINDOW = 3.36  # of a rolling mean, over the σ of the Gaussian with its half-power point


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
    """What a measurement does to the simulated shapes.

    A window is that of a rolling mean along the curve, in µm.
    """

    thermal: float = 0.0  # 1/L_p of the thermal bending that the model leaves out, 1/µm
    noise: float = 0.0  # the variance of each coordinate of a point, µm²
    smoothing: float = 0.0  # the window over which the tracer smooths the shape
    noise_window: float = 0.0  # that over which points share their noise
    sharpness: Callable[[Floats], Floats] | None = None  # by q: the part of `thermal` that shows

    def steps(
        self,
        angles: NDArray[Any],
        chords: Floats,
        rng: np.random.Generator,
        counts: Integers | None = None,
    ) -> NDArray[Any]:
        """From one traced point to the next, as complex numbers in µm.

        If curves are padded, `counts` has the number of real chords in each row of both arrays.
        """
        chords, kind, sharpness = chords.astype(angles.dtype), angles.dtype, self.sharpness
        if self.thermal:
            # A chord's angle is the mean of a random walk over it.
            kicks, bridges = rng.standard_normal((2, *angles.shape), kind)
            kicks *= np.sqrt(self.thermal * chords)
            bends = np.cumsum(kicks, axis=-1) - kicks / 2
            bends += bridges * np.sqrt(self.thermal / 12 * chords)
            if sharpness:
                bends = _filtered(bends, chords, counts, lambda q: np.sqrt(sharpness(q)))
            angles = angles + bends
        tangents = np.cos(angles) + 1j * np.sin(angles)
        if sigma := self.smoothing / _WINDOW:
            tangents = _filtered(
                tangents, chords, counts, lambda q: np.exp(-((q * sigma) ** 2) / 2)
            )
        steps = chords * tangents
        if self.noise:
            steps += math.sqrt(self.noise) * np.diff(self._shifts(steps, chords, counts, rng))
        return np.asarray(steps)

    def _shifts(
        self, steps: NDArray[Any], chords: Floats, counts: Integers | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        """Of each point, with a variance of 1 in each coordinate."""
        points = steps.shape[-1] + 1
        # Shared noise is cut from a ring of twice the length, so that the ends have as much.
        size = fft.next_fast_len(2 * points) if self.noise_window else points
        shifts = rng.standard_normal((*steps.shape[:-1], size, 2), chords.dtype)
        shifts = shifts.view(steps.dtype)[..., 0]
        if not self.noise_window:
            return shifts
        spacing = _filtered(chords, chords, counts, lambda q: 1.0 * (q == 0))[..., :1]  # the mean
        apart = spacing * np.abs(fft.fftfreq(size, 1 / size))
        power = np.maximum(fft.fft(noise_correlation(apart, self.noise_window)).real, 0)
        return np.asarray(fft.ifft(shifts * np.sqrt(size * power, dtype=chords.dtype)))[
            ..., :points
        ]


def noise_correlation(apart: Floats, window: float) -> Floats:
    """Between points so far apart, of white noise that has been smoothed over this window."""
    return np.asarray(np.exp(-((apart * _WINDOW / window) ** 2) / 4))


def thermal_sharpness(q: Floats, exposure: float, kappa: float, drag: float) -> Floats:
    """The part of a mode's variance that an exposure leaves, with τ = ζ/κq⁴.

    It is 2(x − 1 + e⁻ˣ)/x², where x is the exposure over τ.
    """
    x = np.maximum(exposure * kappa / drag * q.astype(float) ** 4, 1e-6)
    return np.asarray(2 * (x + np.expm1(-x)) / x**2)


def exposure_weights(frames: float) -> Floats:
    """Of successive frames, whose mean stands for an exposure of so many frame intervals.

    Two moments of an exposure T lie T/3 apart on average, and so do two of these frames. That gives
    the right blur to whatever changes like a random walk from one frame to the next.
    """

    def weights(width: float) -> Floats:
        return np.asarray(np.minimum(width - np.arange(math.ceil(width)), 1) / width)

    def excess(width: float) -> float:
        earlier = np.cumsum(weights(width))
        return float(2 * earlier @ (1 - earlier) - frames / 3)

    return weights(brentq(excess, 1, frames + 2))


def _filtered(
    values: NDArray[Any], chords: Floats, counts: Integers | None, gain: Callable[[Floats], Floats]
) -> NDArray[Any]:
    """With each cosine mode of the chords' values multiplied by the gain at its q.

    That mirrors the values at both ends, which therefore stay in place and gain no bend.
    """
    if counts is None:
        q = np.pi * np.arange(values.shape[-1]) / chords.sum(axis=-1, keepdims=True)
        return np.asarray(fft.idct(fft.dct(values) * gain(q).astype(chords.dtype)))
    values = values.copy()
    for count in np.unique(counts):
        own = (counts == count, ..., slice(count))
        values[own] = _filtered(values[own], chords[own], None, gain)
    return values
