"""From the tangent angles of a closed filament to its modes and its tangent correlation.

Both are averaged over every place at which the ring can be cut. That makes them linear in the
power spectra of θ and of exp(iθ), so a frame costs three transforms, and the rest is done on sums.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._shapes.angles import Angles, power, versine
from sffcy._shapes.geometry import Ring


class RingAngles(Angles):
    phases = 2  # the cosine and the sine part of each even mode
    whole_extent = "half the ring"

    def __init__(self, geometry: Ring, points: int, highest_mode: int) -> None:
        super().__init__(geometry, points, highest_mode, points // 2)

    def transform(self, theta: NDArray[Any]) -> dict[str, NDArray[Any]]:
        waves = np.fft.rfft(theta)
        amplitudes = np.ascontiguousarray(waves[:, self.n[self.followed] // 2])
        return {
            "frames": np.ones((len(theta), 1)),
            "angle_power": power(waves),
            "tangent_power": power(np.fft.rfft(np.sin(theta))) + power(np.fft.rfft(versine(theta))),
            "amplitudes": amplitudes.view(theta.dtype) * (np.sqrt(2 * self.length) / self.points),
        }

    def reduce(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        sums = dict(sums)
        angle, tangent = sums.pop("angle_power"), sums.pop("tangent_power")
        # Parseval's sum, in which every wave but the constant and the shortest stands for two.
        doubled = angle[:, 1 : (self.points + 1) // 2].sum(axis=1, keepdims=True)
        square = (angle.sum(axis=1, keepdims=True) + doubled) / self.points**2
        return sums | {
            "variance": self.variance(angle),
            "decorrelation": self.decorrelation(tangent),
            "square_angle": square,
        }

    def variance(self, angle_power: Floats) -> Floats:
        """a_n², from the power of θ."""
        points, odd = self.points, self.n[~self.followed]
        variance = np.empty((len(angle_power), len(self.n)))
        variance[:, self.followed] = (
            angle_power[:, self.n[self.followed] // 2] * self.length / points**2
        )
        # Σ_jk R(j − k) cos(qs_j) cos(qs_k), with the sum along each diagonal in closed form.
        correlation = np.fft.irfft(_without_mean(angle_power), points) / points
        # R is symmetric, so the sine transform of R times the ramp is half that of R.
        both = np.fft.rfft(correlation * (np.arange(points, 0, -1) / points), 2 * points)[:, odd]
        total = points * (both.real - correlation[:, :1] / 2)
        total += (2 * both.imag) / np.sin(np.pi * odd / points)
        variance[:, ~self.followed] = np.maximum(total, 0) * 2 * self.length / points**2
        return variance

    def decorrelation(self, tangent_power: Floats) -> Floats:
        """1 − cos(θ(s + Δ) − θ(s)), from the power of exp(iθ)."""
        correlation = np.fft.irfft(_without_mean(tangent_power), self.points) / self.points
        return correlation[:, :1] - correlation[:, self._lags]

    def mixed(self, of_followed_modes: Floats) -> Floats:
        """Odd modes are mixtures of the even ones."""
        even, odd = self.n[self.followed].astype(float), self.n[~self.followed, None].astype(float)
        values = np.empty(len(self.n))
        values[self.followed] = of_followed_modes
        values[~self.followed] = (4 * even / (np.pi * (even**2 - odd**2))) ** 2 @ of_followed_modes
        return values


def _without_mean(powers: Floats) -> Floats:
    return powers * (np.arange(powers.shape[1]) > 0)
