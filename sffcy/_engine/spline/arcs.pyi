import numpy as np
from numpy.typing import NDArray

def measure(
    heights: NDArray[np.float64], spacing: float, rigidity: float, points: int
) -> tuple[float, float, float, NDArray[np.float64], NDArray[np.float32]]: ...
