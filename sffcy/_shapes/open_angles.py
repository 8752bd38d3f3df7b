"""From the tangent angles of a filament with ends to its modes and its tangent correlation.

The cosine modes are its own. The correlation is the mean over all pairs of points at a distance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._shapes.angles import Angles, power, versine
from sffcy._shapes.geometry import Geometry


class OpenAngles(Angles):
    phases = 1
    whole_extent = "the distance between the first and the last angle"

    def __init__(self, geometry: Geometry, points: int, highest_mode: int) -> None:
        super().__init__(geometry, points, highest_mode, points - 1)
        self._shifts = np.exp(-0.5j * np.pi * self.n / points) * np.sqrt(2 * self.length) / points
        self._shifts *= geometry.integral_over_sum(self.n)

    def transform(self, theta: NDArray[Any]) -> dict[str, NDArray[Any]]:
        # Neither the modes nor the correlation see the mean angle, which would cost digits.
        bends, padded = theta - theta.mean(axis=1, keepdims=True), 2 * self.points
        amplitudes = (np.fft.rfft(bends, padded)[:, self.n] * self._shifts).real
        versines = versine(bends)
        tangents = (np.fft.rfft(part, padded) for part in (np.sin(bends), versines))
        return {
            "frames": np.ones((len(theta), 1)),
            "variance": np.square(amplitudes),
            "square_angle": np.square(self.geometry.own_angles(theta)).mean(axis=1, keepdims=True),
            "versines": versines,
            "tangent_power": np.add(*map(power, tangents)),
            "amplitudes": amplitudes,
        }

    def reduce(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        # With v the versine, 1 − cos(a − b) = v(a) + v(b) − sin a sin b − v(a) v(b).
        sums, lags, pairs = dict(sums), self._lags, self.points - self._lags
        running = np.cumsum(sums.pop("versines"), axis=1)
        singles = running[:, pairs - 1] + running[:, -1:] - running[:, lags - 1]
        products = np.fft.irfft(sums.pop("tangent_power"))[:, lags]
        return sums | {"decorrelation": (singles - products) / pairs}
