"""The one face that all compiled loops show to the rest of sffcy."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sffcy._base.arrays import Arrays
from sffcy._base.errors import SimulationError
from sffcy._base.wording import seconds
from sffcy._engine import carrying, checkpoints
from sffcy._engine.mechanics import dynamics_of, inherited_time
from sffcy._frames.mechanics import schema_of
from sffcy._frames.schema import Batch, Variable
from sffcy._settings.config import Config
from sffcy._settings.mechanics import theory_of

WORK_PER_CALL = 1_000_000  # about 0.1 s, on a fast machine
_BATCH_BYTES = 4_000_000


class Engine:
    """A trajectory, fixed by the settings, their seed and any state that they start from.

    How it is cut into calls, looked at, checkpointed or restored does not change one bit of it.
    It is for one thread at a time.
    """

    def __init__(self, config: Config, checkpoint: Arrays | None = None) -> None:
        """Start at time 0, or go on from a checkpoint. One that is not valid raises ValueError."""
        if config.run.seed is None:
            raise ValueError("the engine needs settings with a seed")
        dynamics, self._schema = dynamics_of(config), schema_of(config)
        state = checkpoints.common_start(len(self._schema.axes["event"])) | dynamics.start(config)
        if checkpoint is not None:
            state = checkpoints.validate(config, dynamics, state, checkpoint)
        elif config.starts:
            first = carrying.started(config, config.starts[0], state)
            state = checkpoints.validate(config, dynamics, state, first)
        self._config, self._restored, self._algorithm = config, checkpoint, dynamics.algorithm
        self._loop = dynamics.loop(config, self._schema, state)
        self._most_rows = max(1, _BATCH_BYTES // self._schema.frame_bytes)

    @property
    def time(self) -> float:
        """Simulated seconds reached."""
        return self._loop.time

    @property
    def frames(self) -> int:
        """How many frames `run` has returned since time 0, before any checkpoint too."""
        return self._loop.frames

    @property
    def fault(self) -> str:
        """Why the run cannot go on, with the remedy. It is empty if it can."""
        return theory_of(self._config).FAULTS[self._loop.fault - 1] if self._loop.fault else ""

    def check(self) -> None:
        """Raises if the run cannot go on. All that `run` has returned is sound."""
        if self.fault:
            raise SimulationError(f"The run cannot go on beyond {seconds(self.time)}. {self.fault}")

    def run(self, until: float, work: int) -> Batch:
        """Go on towards `until`, without the GIL, and return the rows that came on the way.

        It returns early after about `work` units (each roughly 0.1 µs, whatever the filament's
        size) or a few MB of output. `until` is reached once `time >= until`.
        """
        interval = self._config.run.frame_interval
        # A frame that only rounding puts after `until` is taken: 3 × 0.1 > 0.3.
        due = math.floor(min(until / interval, 2**62) * (1 + 1e-15)) + 1 - self.frames
        rows = min(max(due, 0), self._most_rows)
        frames = self._schema.empty_frames(rows)
        filled = self._loop.run(until if rows == due else self.time, work, frames)
        frames = {name: array[:filled] for name, array in frames.items()}
        if 2 * filled < rows:  # or a few rows would hold on to much memory
            frames = {name: array.copy() for name, array in frames.items()}
        tables = self._schema.tables
        return Batch(
            frames,
            _columns(self._loop.take_avalanches(), tables["avalanches"]),
            _columns(self._loop.take_events(), tables["events"]) if "events" in tables else {},
        )

    def skip(self, until: float, work: int) -> None:
        """Like `run`, for a trajectory that is not recorded."""
        self._loop.skip(until, work)
        self._loop.take_avalanches()
        self._loop.take_events()
        self.check()

    def snapshot(self) -> Arrays:
        """A frame of the present state, as a table of one row."""
        frame = self._schema.empty_frames(1)
        self._loop.snapshot(frame)
        return frame

    def linkers(self) -> tuple[NDArray[np.float64], float | None]:
        """Rows of x, head, direction, height and load, with a column per site; and any period."""
        return self._loop.linkers()

    def species(self) -> list[int]:
        """For each site, the number of its linker's species."""
        return self._loop.species()

    def ids(self) -> NDArray[np.int64]:
        """For each site, and any spare ones: its linker's identity. Thermal ones never leave."""
        frame = self.snapshot()
        return frame["ids"][0] if "ids" in frame else np.arange(self._config.sites)

    def state(self) -> Arrays:
        """The loop's arrays, once all that is due at the present time has happened."""
        self._loop.skip(self.time, 2**62)
        return self._loop.state()

    def checkpoint(self) -> Arrays:
        """Numeric arrays (some of no dimension, some of no length) from which to go on."""
        progress: Arrays = {"time": np.array(self.time), "frames": np.array(self.frames, np.int64)}
        if self._restored and all(self._restored[name] == progress[name] for name in progress):
            return dict(self._restored)  # the loop may still be on its way from the anchor
        progress["algorithm"] = np.array(self._algorithm, np.int64)
        if self._restored and (inherited := inherited_time(self._config, self._restored)):
            progress["inherited"] = np.array(inherited)
        return progress | self._loop.state()


def _columns(rows: ArrayLike, variables: dict[str, Variable]) -> Arrays:
    columns = zip(variables.items(), np.reshape(rows, (-1, len(variables))).T, strict=True)
    return {name: values.astype(each.dtype) for (name, each), values in columns}
