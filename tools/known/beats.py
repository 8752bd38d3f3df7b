"""Filaments that beat, turn or glide at a known pace. Units are µm and s."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tools.known.chains import Floats
from tools.known.microscope import Points

_RODS = 120
_ALONG = (np.arange(_RODS) + 0.5) / _RODS


@dataclass(frozen=True)
class Beater:
    """A filament with its base at the origin."""

    kind: str = "travelling"  # or "standing" or "turning"
    periods: float = 10.0
    frames_per_period: float = 20.0
    frequency: float = 0.5  # Hz
    length: float = 15.0
    swing: float = 1.0  # the amplitude of the angle; or a spiral's turn, over 2π
    waves: float = 1.0  # along it
    harmonic: float = 0.0  # the size of the third, which squares the wave
    wander: float = 0.2  # of the phase in a period, rad
    bending: float = 0.03  # the r.m.s. angle of random bends
    points: int = 41
    noise: float = 0.02  # in each coordinate
    missing: float = 0.0  # the part of the frames

    @property
    def interval(self) -> float:
        return 1 / (self.frequency * self.frames_per_period)

    @property
    def frames(self) -> int:
        return round(self.periods * self.frames_per_period) + 1

    def angles(self, rng: np.random.Generator) -> Floats:
        """By frame and rod, unwrapped."""
        step = 1 / self.frames_per_period
        steps = rng.normal(2 * np.pi * step, self.wander * np.sqrt(step), self.frames)
        phases = rng.uniform(0, 2 * np.pi) + np.cumsum(steps)
        kept, n = np.exp(-10 * step), np.arange(1, 6)[:, None]
        kicks = rng.standard_normal((self.frames, len(n))) * np.sqrt(1 - kept**2)
        bends = lfilter([1], [1, -kept], kicks, axis=0) @ (np.sin((n - 0.5) * np.pi * _ALONG) / n)
        return np.asarray(self._cycle(phases) + self.bending * bends + rng.uniform(-np.pi, np.pi))

    def table(self, rng: np.random.Generator, number: int = 0) -> pd.DataFrame:
        curves = joints(self.angles(rng), self.length)[:, :: _RODS // (self.points - 1)]
        table = table_of(curves + 3j * number * self.length, self.interval, self.noise, rng)
        is_seen = np.repeat(rng.random(self.frames) >= self.missing, curves.shape[1])
        return table[is_seen].assign(filament=number)

    def radius_and_tip_speed(self) -> tuple[float, float]:
        """Over one exact cycle."""
        curves = joints(self._cycle(np.linspace(0, 2 * np.pi, 401)), self.length)
        radius = np.abs(curves[1:, _RODS // 2 :]).mean()
        return float(radius), float(np.abs(np.diff(curves[:, -1])).sum() * self.frequency)

    def _cycle(self, phases: Floats) -> Floats:
        phases, along = phases[:, None], 2 * np.pi * _ALONG
        if self.kind == "turning":
            return phases + 2 * np.pi * self.swing * np.sqrt(_ALONG)
        envelope = self.swing * np.tanh(5 * _ALONG)
        if self.kind == "standing":
            envelope = envelope * np.sin(self.waves * along)
        else:
            phases = phases - self.waves * along
        return np.asarray(envelope * (np.sin(phases) + self.harmonic * np.sin(3 * phases)))


def gliding(
    rng: np.random.Generator, frames: int, stride: int, persistence: float, length: float = 10.0
) -> Points:
    """By frame and point. It slides `stride` of its 40 steps a frame along a worm-like path."""
    steps = frames * stride + 40
    angles = np.cumsum(rng.normal(0, np.sqrt(length / 40 / persistence), steps))
    path = joints(angles[None], length * steps / 40)[0]
    return np.asarray(path[stride * np.arange(frames)[:, None] + np.arange(41)])


def joints(angles: Floats, length: float) -> Points:
    steps = np.exp(1j * angles) * length / angles.shape[1]
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def table_of(
    curves: Points, interval: float, noise: float, rng: np.random.Generator
) -> pd.DataFrame:
    x, y = rng.normal([curves.real.ravel(), curves.imag.ravel()], noise)
    times = np.repeat(interval * np.arange(len(curves)), curves.shape[1])
    return pd.DataFrame({"filament": 0, "time_s": times, "x_um": x, "y_um": y})


def pushed_modes(rng: np.random.Generator, frames: int, relaxation: float, memory: float) -> Floats:
    """A clamped filament's angles, by frame and segment, under three forces at fixed places.

    The forces are Gaussian, and last for `memory` frames. The first mode takes `relaxation`.
    """
    along, n = (np.arange(16) + 0.5) / 16, np.arange(5) + 0.5
    settling = round(min(3 * max(relaxation, memory), 20 * frames))
    kicks = rng.standard_normal((3, settling + frames))
    forces = lfilter([1], [1, -np.exp(-1 / memory)], kicks)
    aims = (1 - np.cos(np.pi * np.outer(n, rng.uniform(0.1, 1, 3)))) @ forces / n[:, None] ** 3
    kept = np.exp(-((n / n[0]) ** 4) / relaxation)
    modes = [lfilter([1 - a], [1, -a], aim)[settling:] for a, aim in zip(kept, aims, strict=True)]
    return np.asarray(np.transpose(modes) @ np.sin(np.pi * np.outer(n, along)))
