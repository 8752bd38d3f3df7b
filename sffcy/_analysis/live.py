"""The one pass over a run's frames, as they are made or as they are read back."""

import zlib
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sffcy._analysis.blocks import Blocks, restore_into
from sffcy._analysis.choices import DEFAULT_RELATIVE_ERROR, Choices
from sffcy._analysis.estimates import Integers
from sffcy._analysis.observables import Observer
from sffcy._analysis.results import Avalanche, RunResults
from sffcy._analysis.summary import summarize
from sffcy._analysis.trajectory import Trajectory, as_trajectory
from sffcy._engine.records import AVALANCHE, TRIGGERS, Arrays, Batch, empty_frames
from sffcy._settings.config import Config, first_frame

if TYPE_CHECKING:
    from sffcy._store.reader import StoreReader

_STATE_VERSION = 1
_ANGLES_AT_ONCE = 2**16  # what stays in the processor's cache
_LATEST = 12
_LARGE = 2


class LiveAnalysis:
    """Takes a run's batches in order. Its results do not depend on how they were cut."""

    def __init__(
        self, config: Config, state: Arrays | None = None, *, burn_in: float | None = None
    ) -> None:
        """Start empty, or from `state()`. A state that cannot be used raises ValueError.

        With `burn_in`, that many simulated seconds are left out, in place of those detected.
        """
        self.config = config  # may be replaced by one with another run.time
        self._burn_in = burn_in
        self._first_kept = first_frame(config, burn_in or 0)
        self._clear()
        if state is not None:
            try:
                self._restore(state)
            except (KeyError, TypeError, OverflowError) as error:
                raise ValueError(f"the saved analysis is incomplete: {error}") from None

    @property
    def frames(self) -> int:
        return self._before.frames + self._after.frames

    def add(self, batch: Batch) -> None:
        self._add_frames(batch.frames)
        self._add_avalanches(batch.avalanches)

    def catch_up(self, reader: "StoreReader", progress: Callable[[], object] | None = None) -> None:
        """Read the rows not yet seen. `progress` is called after each piece, and may raise."""
        if self.frames > reader.frames or self.avalanches > reader.avalanches:
            self._clear()  # the store fell back on an earlier checkpoint
        for frames in reader.iter_frames(self._observer.needed, self.frames):
            self._add_frames(frames)
            if progress:
                progress()
        if self.avalanches < reader.avalanches:
            for avalanches in reader.iter_avalanches(self.avalanches):
                self._add_avalanches(avalanches)
                if progress:
                    progress()

    def results(
        self,
        relative_error: float = DEFAULT_RELATIVE_ERROR,
        *,
        path: str | None = None,
        time: float | None = None,
    ) -> RunResults:
        """`path` and `time` are the store's, where known; else the time is the last frame's."""
        return summarize([self.trajectory(path, time)], Choices(relative_error=relative_error))

    def converged(self, relative_error: float = DEFAULT_RELATIVE_ERROR) -> bool:
        return self.results(relative_error).converged

    def trajectory(self, path: str | None, time: float | None, replicas: int = 1) -> Trajectory:
        """All that the results need, and no longer tied to this object."""
        before, after = self._before.table(), self._after.table()
        table = {name: np.concatenate([before[name], after[name]]) for name in after}
        tallies = table.pop("tallies")
        tallies[-1:] -= self._since_last_frame
        table |= self._observer.avalanche_columns(tallies)
        latest = [dict(zip(AVALANCHE, row, strict=True)) for row in self._latest.tolist()]
        return as_trajectory(
            self.config,
            self._observer.ring,
            table,
            self._last,
            burn_in=None if self._burn_in is None else (self._burn_in, len(before["frames"])),
            path=path,
            time=time,
            replicas=replicas,
            latest=tuple(_avalanche(row) for row in reversed(latest) if row["size"]),
        )

    def state(self) -> Arrays:
        state = {name: values.copy() for name, values in self._small_arrays().items()}
        for side, blocks in (("before", self._before), ("after", self._after)):
            state |= {f"{side}_{name}": values for name, values in blocks.state().items()}
        return state | {"identity": self._identity(), "avalanches": np.array(self.avalanches)}

    def _clear(self) -> None:
        self._observer = observer = Observer(self.config)
        blank = {name: np.zeros_like(row) for name, row in empty_frames(self.config, 1).items()}
        self._last = {name: blank[name] for name in observer.marked}
        summed = observer.summed(blank, 0)
        self._before, self._after = (
            Blocks(summed, self._last, observer.avalanche_bins, observer.reduce) for _ in range(2)
        )
        self.avalanches = 0
        # These wait for the next frame, so that counts and rates cover the same time.
        self._since_last_frame = np.zeros(observer.avalanche_bins, np.int64)
        self._latest = np.zeros((_LATEST, len(AVALANCHE)))

    def _add_frames(self, frames: Arrays) -> None:
        rows, done = len(frames["theta"]), 0
        while done < rows:
            first = self.frames
            count = min(rows - done, _ANGLES_AT_ONCE // frames["theta"].shape[1] or 1)
            early = self._first_kept - first
            count = min(count, early) if early > 0 else count
            piece = {name: frames[name][done : done + count] for name in self._observer.needed}
            blocks = self._before if early > 0 else self._after
            blocks.add(self._observer.summed(piece, first), piece)
            done += count
        if rows:
            self._last = {name: frames[name][-1:].copy() for name in self._observer.marked}
            self._since_last_frame[:] = 0

    def _add_avalanches(self, avalanches: Arrays) -> None:
        if not len(avalanches.get("time", ())):
            return
        frame_before = np.ceil(avalanches["time"] / self.config.run.frame_interval) - 1
        frame = np.clip(frame_before, 0, self.frames - 1).astype(np.int64)
        bins = self._observer.bins_of(avalanches)
        early = frame < self._first_kept
        self._before.tally(frame[early], bins[early])
        self._after.tally(frame[~early] - self._first_kept, bins[~early])
        np.add.at(self._since_last_frame, bins[frame == self.frames - 1], 1)
        large = np.flatnonzero(avalanches["size"] >= _LARGE)[-_LATEST:]
        rows = np.column_stack([avalanches[name][large] for name in AVALANCHE])
        self._latest = np.concatenate([self._latest, rows])[-_LATEST:]
        self.avalanches += len(frame)

    def _small_arrays(self) -> Arrays:
        return {f"last_{name}": values for name, values in self._last.items()} | {
            "earlier_heights": self._observer.earlier_heights,
            "since_last_frame": self._since_last_frame,
            "latest": self._latest,
        }

    def _identity(self) -> Integers:
        settings = self.config.to_dict()
        del settings["run"]["time"], settings["run"]["checkpoint_interval"]
        return np.array([_STATE_VERSION, self._first_kept, zlib.crc32(repr(settings).encode())])

    def _restore(self, state: Arrays) -> None:
        if not np.array_equal(state["identity"], self._identity()):
            raise ValueError("the saved analysis is of another version or another run")
        for name, values in self._small_arrays().items():
            restore_into(values, state[name])
        for side, blocks in (("before_", self._before), ("after_", self._after)):
            blocks.restore(
                {k.removeprefix(side): v for k, v in state.items() if k.startswith(side)}
            )
        self.avalanches = int(state["avalanches"])


def _avalanche(row: dict[str, float]) -> Avalanche:
    size, trigger = int(row["size"]), TRIGGERS[int(row["trigger"])]
    return Avalanche(row["time"], size, trigger, row["position"], row["span"], row["energy"])
