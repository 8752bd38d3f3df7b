"""Tracing noise: its size, and a spacing of the points at which its effect is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from sffcy._analysis.estimates import Floats
from sffcy._analysis.traced.polygons import FEWEST_POINTS, Polygon, polygon, thinned
from sffcy._analysis.traced.sums import Bins, Mode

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
    """Maximum likelihood, by least squares with weights from the fit before."""
    modes = modes[:, modes[Mode.COUNT] > 0]
    power = modes[Mode.POWER]
    if len(power) < 3 or not power.any():
        return Noise()
    basis = modes[[Mode.RODS, Mode.CURVE, Mode.NOISE]].T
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
    while True:
        kept = (thinned(curve, spacing) for curve in sample)
        polygons = [polygon(points) for points in kept if len(points) >= FEWEST_POINTS]
        if not polygons:
            return found
        bins = Bins(polygons)
        noise = fit_noise(np.sum([bins.modes(each) for each in polygons], axis=0))
        wanted = STEPS_PER_NOISE * np.sqrt(noise.variance)
        found = max(spacing, min(wanted, bins.spacing) / 2), noise
        chords = np.median([len(each.chords) for each in polygons])
        if bins.spacing >= wanted or chords < 2 * _FEWEST_CHORDS:
            return found
        spacing = max(min(1.5 * bins.spacing, wanted), 1.2 * spacing)
