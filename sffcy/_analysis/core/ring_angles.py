"""From the tangent angles of a closed filament to its modes and its tangent correlation.

Both are averaged over every place at which the ring can be cut. That makes them linear in the
power spectra of θ and of exp(iθ), so a frame costs three transforms, and the rest is done on sums.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.core.geometry import Ring
from sffcy._analysis.core.results import Floats, Integers


class RingAngles:
    """The modes and distances that are followed on a ring of `points` equally spaced angles."""

    def __init__(self, geometry: Ring, points: int, highest_mode: int) -> None:
        length = geometry.length
        self.geometry, self.length, self.points = geometry, length, points
        self.n = np.unique(np.r_[1 : min(highest_mode, 256), 2 * _thinned(128, highest_mode // 2)])
        self.n = np.union1d(self.n[self.n <= highest_mode], [highest_mode])
        self.q = self.n * np.pi / length
        self.even = self.n % 2 == 0
        self._lags = np.union1d(np.r_[1:48], _thinned(48, points // 2))
        self._lags = self._lags[self._lags <= points // 2]
        self.distance: Floats = self._lags.astype(float) * (length / points)

    def transform(self, theta: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """For each frame, what is summed over frames."""
        waves = np.fft.rfft(theta)
        # 1 − cos θ, written so that single precision is enough when θ is tiny.
        versine = 2 * np.square(np.sin(theta / 2))
        amplitudes = np.ascontiguousarray(waves[:, self.n[self.even] // 2])
        return {
            "frames": np.ones((len(theta), 1)),
            "angle_power": _power(waves),
            "tangent_power": _power(np.fft.rfft(np.sin(theta))) + _power(np.fft.rfft(versine)),
            # The cosine and the sine part of each even mode in turn.
            "amplitudes": amplitudes.view(theta.dtype) * (np.sqrt(2 * self.length) / self.points),
        }

    def reduce(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        """Sums of `transform`, with the two power spectra turned into what is followed."""
        sums = dict(sums)
        angle, tangent = sums.pop("angle_power"), sums.pop("tangent_power")
        square = np.fft.irfft(angle, self.points)[:, :1] / self.points
        return sums | {
            "variance": self.variance(angle),
            "decorrelation": self.decorrelation(tangent),
            "square_angle": square,
        }

    def variance(self, angle_power: Floats) -> Floats:
        """a_n², from the power of θ."""
        points, odd = self.points, self.n[~self.even]
        variance = np.empty((len(angle_power), len(self.n)))
        variance[:, self.even] = angle_power[:, self.n[self.even] // 2] * self.length / points**2
        # Σ_jk R(j − k) cos(qs_j) cos(qs_k), with the sum along each diagonal in closed form.
        correlation = np.fft.irfft(_without_mean(angle_power), points) / points
        ramp = np.fft.rfft(correlation * np.arange(points, 0, -1), 2 * points)[:, odd].real
        sines = np.fft.rfft(correlation, 2 * points)[:, odd].imag / np.sin(np.pi * odd / points)
        total = ramp + sines - points * correlation[:, :1] / 2
        variance[:, ~self.even] = np.maximum(total, 0) * 2 * self.length / points**2
        return variance

    def decorrelation(self, tangent_power: Floats) -> Floats:
        """1 − cos(θ(s + Δ) − θ(s)), from the power of exp(iθ)."""
        correlation = np.fft.irfft(_without_mean(tangent_power), self.points) / self.points
        return correlation[:, :1] - correlation[:, self._lags]

    def mixed(self, of_even_modes: Floats) -> Floats:
        """Extend to all modes something that adds up like a variance. Odd modes are mixtures."""
        even, odd = self.n[self.even].astype(float), self.n[~self.even, None].astype(float)
        values = np.empty(len(self.n))
        values[self.even] = of_even_modes
        values[~self.even] = (4 * even / (np.pi * (even**2 - odd**2))) ** 2 @ of_even_modes
        return values


def outline(theta: Floats, length: float) -> tuple[Floats, Floats]:
    """The curve that these tangent angles describe, from the first site on."""
    step = length / len(theta)
    return np.r_[0, np.cumsum(np.cos(theta)) * step], np.r_[0, np.cumsum(np.sin(theta)) * step]


def _thinned(first: int, last: int) -> Integers:
    """Whole numbers, 16 to the octave."""
    octaves = [np.arange(16, 32) * (first << octave) // 16 for octave in range(last.bit_length())]
    numbers = np.concatenate([*octaves, [last]])
    return numbers[numbers <= last]


def _power(waves: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.square(waves.real) + np.square(waves.imag))


def _without_mean(power: Floats) -> Floats:
    return power * (np.arange(power.shape[1]) > 0)
