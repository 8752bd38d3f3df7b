import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._engine.loop import Loop
from sffcy._settings.config import Config

class ThermalLoop(Loop):
    def __init__(self, config: Config, state: Arrays) -> None: ...
    def state(self) -> Arrays: ...
    def take_avalanches(self) -> NDArray[np.float64]: ...
