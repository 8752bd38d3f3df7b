"""A stiff filament in a warm fluid, as a camera and a tracer give it. Units are µm, pN and s.

It shares nothing with the analysis: its modes come from a dense matrix, its tracers from SciPy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, ndimage, signal
from scipy.interpolate import CubicSpline

from tools.known.chains import Floats

Points = NDArray[np.complex128]
HEAT = 1.380649e-5 * 298  # k_BT
_JOINTS = 240


def _snake(points: Points, window: float) -> Points:
    bending = np.diff(np.eye(points.shape[-1]), 2, axis=0)
    return np.asarray(
        points @ linalg.inv(np.eye(len(bending.T)) + (window / 3.5) ** 4 * bending.T @ bending)
    )


def _mirrored(smooth: Callable[[Floats, float], Floats]) -> Callable[[Points, float], Points]:
    """Beyond each end the curve is continued straight, as its own image through that end."""

    def tracer(points: Points, window: float) -> Points:
        more = int(2 * window) + 1
        longer = np.pad(points, ((0, 0), (more, more)), "reflect", reflect_type="odd")
        return (smooth(longer.real, window) + 1j * smooth(longer.imag, window))[:, more:-more]

    return tracer


def _spline(points: Points, window: float) -> Points:
    clicks = np.linspace(0, points.shape[1] - 1, round(points.shape[1] / window) + 1).round()
    return np.asarray(CubicSpline(clicks, points[:, clicks.astype(int)], 1)(range(points.shape[1])))


# Each takes curves by frame and point, and a window in points.
TRACERS: dict[str, Callable[[Points, float], Points]] = {
    "gaussian": _mirrored(lambda x, window: ndimage.gaussian_filter1d(x, window / 3.36)),
    "rolling": _mirrored(lambda x, window: ndimage.uniform_filter1d(x, int(window) | 1)),
    "polynomial": _mirrored(lambda x, window: signal.savgol_filter(x, int(2 * window) | 1, 2)),
    "snake": _snake,
    "spline": _spline,
}


@dataclass(frozen=True)
class Shot:
    """One filament's film."""

    frames: int = 500
    interval: float = 0.1
    length: float = 25.0  # of the part that is free
    kappa: float = 20.0
    drag: float = 0.002
    exposure: float = 0.0
    blurs_whole: bool = False  # whether that also blurs its motion as a whole
    base: str = "free"  # or "pinned" or "clamped"
    stuck: float = 0.0  # a length before a clamp
    lasting: float = np.inf  # L_p of a bend that stays
    pushes: float = 0.0  # the r.m.s. size of forces that come and go, each for about ten frames
    # Known pushes: start and end in s from the first frame, arc length from the base, and force.
    events: tuple[tuple[float, float, float, float], ...] = ()
    points: int = 51
    noise: float = 0.02  # in each coordinate
    shared: float = 0.0  # the window in points over which the noise alone is smooth
    tracer: str = "gaussian"
    smoothing: float = 0.0  # its window in points
    noise_after: bool = False  # whether the noise escapes the smoothing
    lag: float = 0.0  # the part of the way from the frame before that the tracer falls short
    ends: float = 0.0  # the deviation of where each is found, along the filament
    missing: float = 0.0  # the part of the frames
    flips: float = 0.0  # the part that is traced from the other end
    strays: float = 0.0  # the part in which the tracer strays from the filament
    pixel: float = 0.0

    @property
    def persistence(self) -> float:
        return self.kappa / HEAT

    def table(self, rng: np.random.Generator, number: int = 0) -> pd.DataFrame:
        curves = self.curves(rng) + 4j * number * (self.length + self.stuck)
        curves = np.where(rng.random((self.frames, 1)) < self.flips, curves[:, ::-1], curves)
        frames = np.flatnonzero(rng.random(self.frames) >= self.missing)
        points, times = curves[frames].ravel(), np.repeat(frames * self.interval, self.points)
        return pd.DataFrame(
            {"filament": number, "time_s": times, "x_um": points.real, "y_um": points.imag}
        )

    def curves(self, rng: np.random.Generator) -> Points:
        """By frame and point."""
        joints = self._joints(rng)
        step, whole = self.length / _JOINTS, joints.shape[1] - 1
        margins = (3 + rng.standard_normal((2, self.frames)).clip(-3, 3)) * self.ends / step
        places = np.linspace(margins[0], whole - margins[1], self.points, axis=1)
        curves = np.array(
            [np.interp(x, range(whole + 1), z) for x, z in zip(places, joints, strict=True)]
        )
        noise: Points = rng.standard_normal((self.frames, self.points + 80, 2)) @ np.array([1, 1j])
        if self.shared:
            noise = TRACERS["gaussian"](noise, self.shared)
            noise /= noise[:, 40:-40].real.std()
        noise = self.noise * noise[:, 40:-40]
        curves += noise * (not self.noise_after)
        if self.smoothing:
            curves = TRACERS[self.tracer](curves, self.smoothing)
        for frame in range(1, self.frames) if self.lag else ():
            curves[frame] += self.lag * (curves[frame - 1] - curves[frame])
        curves += noise * self.noise_after
        for frame in np.flatnonzero(rng.random(self.frames) < self.strays).tolist():
            at, across = rng.integers(self.points - 6), 1j * np.diff(curves[frame]).mean()
            curves[frame, at : at + 6] += across * np.hanning(8)[1:-1]
        return np.round(curves / self.pixel) * self.pixel if self.pixel else curves

    def _joints(self, rng: np.random.Generator) -> Points:
        step = self.length / _JOINTS
        stiffnesses, shapes = _modes(self.base)
        rates = stiffnesses * self.kappa / self.drag / step**4
        heights = self._amplitudes(rng, rates) * np.sqrt(HEAT / (rates * self.drag * step))
        if self.pushes:
            places = rng.integers(_JOINTS + 1, size=self.frames // 10 + 1).repeat(10)
            forces = rng.normal(0, self.pushes, self.frames // 10 + 1).repeat(10)
            aims = shapes[places] * forces[:, None] / (rates * self.drag * step)
            kept, pushed = np.exp(-rates * self.interval), np.zeros(len(rates))
            for frame, aim in enumerate(aims[: self.frames]):
                heights[frame] += (pushed := aim + (pushed - aim) * kept)
        for start, end, place, force in self.events:
            aim = shapes[round(place / step)] * force / (rates * self.drag * step)
            heights += aim * rates * self._impulses(start, end, rates)
        angles = np.pad(np.diff(heights @ shapes.T) / step, ((0, 0), (round(self.stuck / step), 0)))
        bend = np.cumsum(rng.normal(0, np.sqrt(step / self.lasting), angles.shape[1]))
        angles += ndimage.gaussian_filter1d(bend, 0.5 / step) + rng.uniform(0, 2 * np.pi)
        joints = np.pad(np.cumsum(step * np.exp(1j * angles), axis=1), ((0, 0), (1, 0)))
        spread = np.sqrt(2 * HEAT * self.interval / self.drag / self.length)
        walks = np.cumsum(kicks := rng.normal(0, spread, (3, self.frames, 1)), axis=1)
        if self.blurs_whole:
            part = self.exposure / self.interval
            walks -= rng.normal(part / 2 * kicks, spread * np.sqrt(part / 3 - part**2 / 4))
        along, across, turn = walks
        turn *= np.sqrt(12 if self.base == "free" else 3) / self.length
        sideways = np.zeros((self.frames, 1))
        for start, end, place, force in self.events:
            moved = force * self._impulses(start, end, np.array([1e-9])) / (self.drag * self.length)
            lever = 12 * (place - self.length / 2) if self.base == "free" else 3 * place
            sideways, turn = sideways + moved, turn + moved * lever / self.length**2
        turn = np.exp(1j * turn)
        if self.base == "free":
            joints = (joints - joints.mean(axis=1, keepdims=True)) * turn
            normals = 1j * np.exp(1j * np.angle(joints[:, -1:] - joints[:, :1]))
            pushed = np.cumsum(np.diff(sideways, axis=0, prepend=0) * normals, axis=0)
            return np.asarray(joints + along + 1j * across + pushed)
        return np.asarray(joints * turn if self.base == "pinned" else joints)

    def _impulses(self, start: float, end: float, rates: Floats) -> Floats:
        """∫ exp(−rate (t − t′)) dt′ over a push, by frame and rate, as each exposure sees it."""
        times = np.arange(self.frames) * self.interval + np.c_[-2:3] * self.exposure / 5
        on, off = (np.maximum(times - each, 0)[..., None] * rates for each in (start, end))
        lost = np.expm1(-np.minimum(off, 50)) - np.expm1(-np.minimum(on, 50))
        return np.asarray(lost.mean(axis=0) / rates)

    def _amplitudes(self, rng: np.random.Generator, rates: Floats) -> Floats:
        """Of unit variance, averaged exactly over each exposure."""
        times = np.tile([self.interval - self.exposure, self.exposure], self.frames)
        kept = np.exp(-np.minimum(np.outer(times, rates), 50))
        ends = rng.standard_normal(kept.shape)
        ends[1:] *= np.sqrt(1 - kept[1:] ** 2)
        for at in range(1, len(ends)):
            ends[at] += kept[at] * ends[at - 1]
        x = np.maximum(rates * self.exposure, 1e-4)
        share = np.tanh(x / 2) / x  # of each end of the exposure, in its mean
        rest = np.sqrt((2 - 4 * share) / x) * (rates * self.exposure > 1e-4)
        return np.asarray(
            share * (ends[::2] + ends[1::2]) + rest * rng.standard_normal(ends[::2].shape)
        )


# Five minutes of a microtubule in cytoplasm.
CELL = Shot(
    frames=600, interval=0.5, length=15, drag=1, exposure=0.1, blurs_whole=True, lasting=100
)


def with_events(shot: Shot, rng: np.random.Generator) -> Shot:
    """One push of 1 to 2.5 pN in every 40 frames, which lasts for 4 to 8."""
    count = shot.frames // 40
    starts = (40 * np.arange(count) + rng.uniform(10, 25, count)) * shot.interval
    ends = starts + rng.uniform(4, 8, count) * shot.interval
    places = rng.integers(_JOINTS // 8, 7 * _JOINTS // 8, count) * shot.length / _JOINTS
    forces = rng.uniform(1, 2.5, count) * rng.choice([-1, 1], count)
    return replace(shot, events=tuple(zip(starts, ends, places, forces, strict=True)))


@cache
def _modes(base: str) -> tuple[Floats, Floats]:
    """Of a chain of unit steps, drag and rigidity, without the motions of the whole."""
    turns = np.diff(np.eye(_JOINTS + 1), 2, axis=0)
    if base == "clamped":  # the clamp is half a step from the first angle
        turns = np.vstack([np.sqrt(2) * np.eye(_JOINTS + 1)[1], turns])
    moving, drags = slice(base != "free", None), np.r_[0.5, np.ones(_JOINTS - 1), 0.5]
    stiffnesses, shapes = linalg.eigh((turns.T @ turns)[moving, moving], np.diag(drags[moving]))
    rigid = {"free": 2, "pinned": 1, "clamped": 0}[base]
    return stiffnesses[rigid:], np.pad(shapes, ((int(base != "free"), 0), (0, 0)))[:, rigid:]
