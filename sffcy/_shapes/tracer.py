"""Tracing noise: its size, and a spacing of the points at which its effect is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from sffcy._base.arrays import Floats
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon, polygon, thinned

STEPS_PER_NOISE = 10  # the usual step is to be this many times the noise, or more
_FEWEST_CHORDS = 8  # but thinning leaves so many on a typical curve
_PILOT_CURVES = 200
_ROUNDS = 6


class Noise(NamedTuple):
    """A fit to the whole spectrum of a worm-like chain, seen through points that have noise."""

    variance: float = 0.0  # of each coordinate of a point, µm²
    smoothing: float = 1.0  # 1: the points lie on a continuous curve; 0: they are a chain's hinges
    level: float = 0.0  # 1/L_p, roughly

    def shape(self, modes: Floats) -> Floats:
        """What is expected of the power at L_p = 1, without noise."""
        rods, curve = modes[..., Mode.RODS, :], modes[..., Mode.CURVE, :]
        return rods + self.smoothing * (curve - rods)

    def floor(self, modes: Floats) -> Floats:
        return self.variance * modes[..., Mode.NOISE, :]

    def along_the_curve(self, traced: Polygon, dimensions: int) -> Polygon:
        """With arcs for chords: noise makes a chord longer, and bending makes it shorter."""
        chords = traced.chords
        excess = self.variance / chords**2 - self.smoothing * self.level * chords / 12
        factor = np.clip(1 - (dimensions - 1) * excess, 0.9, 1.1)  # it is a first order only
        return traced._replace(chords=chords * factor)


def fit_noise(modes: Floats, start: Noise | None = None) -> Noise:
    """Maximum likelihood, by least squares with weights from the fit before.

    The power of each bin is χ² about level · shape + σ² · floor, with the sums of `Mode`. See
    docs/methods.md, "The two lengths".
    """
    modes = modes[:, modes[Mode.COUNT] > 0]
    power = modes[Mode.POWER]
    if len(power) < 3 or not power.any():
        return Noise()
    basis = modes[[Mode.RODS, Mode.CURVE, Mode.NOISE]].T
    if start and not (start.level or start.variance):
        start = None
    noise = start or Noise(level=power.sum() / modes[Mode.CURVE].sum())
    for _ in range(1 if start else _ROUNDS):
        weights = np.sqrt(modes[Mode.COUNT]) / (
            noise.level * noise.shape(modes) + noise.floor(modes)
        )
        weighted = basis * weights[:, None]
        sizes = np.linalg.norm(weighted, axis=0)
        rods, curve, variance = nnls(weighted / sizes, power * weights)[0] / sizes
        noise = Noise(variance, curve / (rods + curve) if rods else 1.0, rods + curve)
    return noise


def choose_spacing(curves: Sequence[Floats], least: float) -> tuple[float, Noise]:
    """How near two points may be, and the noise found at that spacing.

    Noise that rivals the steps turns chords right round, and then no formula for it holds.
    """
    sample = [curve for curve in curves if len(curve) >= FEWEST_POINTS]
    sample = sample[:: len(sample) // _PILOT_CURVES + 1]
    spacing, found = least, (least, Noise())
    while polygons := _at_spacing(sample, spacing):
        bins = Bins(polygons)
        wanted, noise = np.inf, Noise()
        chords = np.median([len(each.chords) for each in polygons])
        if chords < 2 * _FEWEST_CHORDS or not _zigzag(polygons, sample, bins.spacing):
            noise = fit_noise(bins.modes(polygons).sum(axis=0))
            wanted = STEPS_PER_NOISE * np.sqrt(noise.variance)
        found = max(spacing, min(wanted, bins.spacing) / 2), noise
        if bins.spacing >= wanted or chords < 2 * _FEWEST_CHORDS:
            break
        spacing = max(min(1.5 * bins.spacing, wanted), 1.2 * spacing)
    return found


def _at_spacing(curves: Sequence[Floats], spacing: float) -> list[Polygon]:
    kept = (thinned(curve, spacing) for curve in curves)
    return [polygon(points) for points in kept if len(points) >= FEWEST_POINTS]


def _zigzag(polygons: list[Polygon], curves: Sequence[Floats], spacing: float) -> bool:
    """Whether the turns are large and yet do not grow with the steps, as real bends would.

    Such noise escapes the fit: a staircase of pixels is not random, and loops pass for bends.
    """

    def turning(some: list[Polygon]) -> float:
        changes = np.concatenate([np.diff(each.tangents, axis=0) for each in some])
        return float(np.square(changes).sum(axis=1).mean() / 2)

    fine = turning(polygons)
    if fine < 3 / STEPS_PER_NOISE**2:  # 1 − cos of a turn is 3σ²/h²
        return False
    coarser = _at_spacing(curves, 1.5 * spacing)
    return bool(coarser) and turning(coarser) < 1.1 * fine
