import numpy as np
from numpy.typing import NDArray

from sffcy._engine.loop import Loop

class ActiveLoop(Loop): ...

def first_draws(seed: int, skipped: int, batches: int) -> NDArray[np.float64]: ...
