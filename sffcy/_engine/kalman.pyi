import numpy as np
from numpy.typing import NDArray

def innovations(
    values: NDArray[np.float64],
    gaps: NDArray[np.float64],
    ends: NDArray[np.intp],
    total: NDArray[np.float64],
    carried: NDArray[np.float64],
    rate: NDArray[np.float64],
    exposure: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
