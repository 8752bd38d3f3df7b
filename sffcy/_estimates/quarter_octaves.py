"""Bins for sizes, four to the octave. The leading bits of a float32 are its bin's number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_DROPPED_BITS = 21  # which leaves the exponent, and the first two bits of the mantissa


class QuarterOctaves:
    """From one power of two to another. The outermost bins also take what lies beyond."""

    def __init__(self, lowest: float, highest: float) -> None:
        self._first, last = _numbers(np.array([lowest, highest])).tolist()
        self.count: int = last - self._first
        self.edges = (np.arange(self._first, last + 1, dtype=np.int32) << _DROPPED_BITS).view("f4")

    def of(self, values: NDArray[Any]) -> NDArray[np.int32]:
        """The bin of each one's size."""
        return np.asarray(np.clip(_numbers(values) - self._first, 0, self.count - 1))


def _numbers(values: NDArray[Any]) -> NDArray[np.int32]:
    return np.asarray(np.abs(values, dtype=np.float32).view(np.int32) >> _DROPPED_BITS)
