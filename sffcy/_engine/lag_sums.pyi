import numpy as np
from numpy.typing import NDArray

def sum_over_lags(
    series: NDArray[np.float64], ends: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
