import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def equilibrate(
    x: _Floats,
    heads: _Floats,
    sides: NDArray[np.int8],
    period: float,
    rigidity: float,
    length: float,
    flip_first: bool = True,
    ends: str = "ring",
) -> tuple[_Floats, _Floats, _Floats, _Floats, float, tuple[float, float, float] | None]: ...
