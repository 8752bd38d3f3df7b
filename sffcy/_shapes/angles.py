"""From tangent angles at even steps along a filament to its modes and its tangent correlation."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._shapes.geometry import Geometry


class Angles:
    """The modes and distances that are followed on a filament of `points` angles."""

    phases: ClassVar[int]  # amplitudes for each of the modes that are `followed` in time
    whole_extent: ClassVar[str]  # the largest distance, in words

    def __init__(
        self, geometry: Geometry, points: int, highest_mode: int, longest_lag: int
    ) -> None:
        length = geometry.length
        self.geometry, self.length, self.points = geometry, length, points
        self.n = np.unique(
            np.r_[1 : min(highest_mode, 256), 2 * _sparse_numbers(128, highest_mode // 2)]
        )
        self.n = np.union1d(self.n[self.n <= highest_mode], [highest_mode])
        self.q = self.n * np.pi / length
        self.followed = self.n % self.phases == 0
        self._lags = np.union1d(np.r_[1:48], _sparse_numbers(48, longest_lag))
        self._lags = self._lags[self._lags <= longest_lag]
        self.distance: Floats = self._lags.astype(float) * (length / points)

    def transform(self, theta: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """For each frame, what is summed over frames."""
        raise NotImplementedError

    def reduce(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        """From sums of `transform`, those of the variance, decorrelation and square_angle."""
        raise NotImplementedError

    def mixed(self, of_followed_modes: Floats) -> Floats:
        """Extend to all modes something that adds up like a variance."""
        return of_followed_modes


def versine(theta: NDArray[Any]) -> NDArray[Any]:
    """1 − cos θ, written so that single precision is enough when θ is tiny."""
    return np.asarray(2 * np.square(np.sin(theta / 2)))


def power(waves: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.square(waves.real) + np.square(waves.imag))


def _sparse_numbers(first: int, last: int) -> Integers:
    """Whole numbers, 16 to the octave."""
    octaves = [np.arange(16, 32) * (first << octave) // 16 for octave in range(last.bit_length())]
    numbers = np.concatenate([*octaves, [last]])
    return numbers[numbers <= last]
