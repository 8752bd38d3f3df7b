"""The one face that both compiled event loops show to the rest of sffcy."""

from sffcy._engine.records import Arrays, Batch
from sffcy._settings.config import Config


class Engine:
    """A trajectory, fixed by the settings and their seed.

    How it is cut into calls, looked at, checkpointed or restored does not change one bit of it.
    """

    def __init__(self, config: Config, checkpoint: Arrays | None = None) -> None:
        """Start at time 0, or go on from a checkpoint. One that is not valid raises ValueError."""
        raise NotImplementedError

    @property
    def time(self) -> float:
        """Simulated seconds reached."""
        raise NotImplementedError

    @property
    def frames(self) -> int:
        """How many frames `run` has returned since time 0, before any checkpoint too."""
        raise NotImplementedError

    def run(self, until: float, work: int) -> Batch:
        """Go on towards `until`, without the GIL, and return the frames and avalanches on the way.

        It returns early after about `work` units (each roughly 0.1 µs, whatever the filament's
        size) or a few MB of output. `until` is reached once `time >= until`.
        """
        raise NotImplementedError

    def snapshot(self) -> Arrays:
        """A frame of the present state, as a table of one row."""
        raise NotImplementedError

    def checkpoint(self) -> Arrays:
        """Numeric arrays (some of no dimension, some of no length) from which to go on."""
        raise NotImplementedError
