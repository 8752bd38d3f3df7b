import numpy as np
from numpy.typing import ArrayLike, NDArray

def solve(diagonal: ArrayLike, coupling: ArrayLike, values: ArrayLike) -> NDArray[np.float64]: ...
