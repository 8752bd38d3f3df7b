"""The engine's list of mechanics, and whose checkpoints each can repeat."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine.checkpoints import Dynamics
from sffcy._engine.rod import dynamics as rod
from sffcy._engine.spline import dynamics as spline
from sffcy._settings.config import Config
from sffcy._settings.mechanics import mechanics_of

_MECHANICS = {"spline": spline.of_linkers, "rod": rod.of_linkers}


def dynamics_of(config: Config) -> Dynamics:
    return _MECHANICS[mechanics_of(config)](config)


def is_of_this_engine(config: Config, checkpoint: Arrays) -> bool:
    """Whether the run goes on from this checkpoint as it would under the engine that wrote it."""
    own, found = dynamics_of(config), checkpoint.get("algorithm", 0)
    versions = range(own.unchanged_since, own.algorithm + 1)
    return any(np.array_equal(found, each) for each in versions)


def inherited_time(config: Config, checkpoint: Arrays) -> float:
    """The simulated seconds at the run's start that another engine made."""
    name = "inherited" if is_of_this_engine(config, checkpoint) else "time"
    return float(np.max(checkpoint.get(name, 0.0), initial=0))
