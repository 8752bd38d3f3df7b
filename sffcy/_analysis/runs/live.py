"""The one pass over a run's frames, as they are made or as they are read back."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.blocks import Blocks, restore_into
from sffcy._analysis.runs.burn_in import detect_burn_in
from sffcy._analysis.runs.displacement import displacement_columns
from sffcy._analysis.runs.history import Avalanche
from sffcy._analysis.runs.motion import MotionSums
from sffcy._analysis.runs.observables import Observer
from sffcy._analysis.runs.response import Course
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.summary import summarize
from sffcy._analysis.runs.trajectory import Trajectory
from sffcy._analysis.runs.turnover import slow_times
from sffcy._base.arrays import Arrays, Integers, joined
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import Recording
from sffcy._frames.records import AVALANCHE, TRIGGERS
from sffcy._frames.schema import Batch, Schema
from sffcy._settings.config import Config, first_frame

_STATE_VERSION = 6
_ANGLES_AT_ONCE = 2**16  # what stays in the processor's cache
_LATEST = 12
_LARGE = 2


class LiveAnalysis:
    """Takes a run's batches in order. Its results do not depend on how they were cut."""

    def __init__(
        self,
        config: Config,
        schema: Schema | None = None,
        burn_in: float | None = None,
        start: float = 0.0,
        curvature_scale: float | None = None,
    ) -> None:
        """`schema` is that of the rows, if not today's. `burn_in` replaces the one detected.

        `start` is the time of the first frame.
        """
        self.config = config  # may be replaced by one with another run.time
        self._burn_in, self._first_kept = burn_in, first_frame(config, (burn_in or start) - start)
        self._start = start
        schema = schema or schema_of(config)
        self._observer = observer = Observer(config, schema)
        blank = {name: np.zeros_like(row) for name, row in schema.empty_frames(1).items()}
        blank = observer.placed(blank)
        self._last = observer.marked(blank)
        self._before, self._after = (
            Blocks(partial(observer.example, blank), observer.avalanche_bins, observer.reduce)
            for _ in range(2)
        )
        self._motion = MotionSums(observer.angles, curvature_scale or config.mesh.spacing)
        self._course = Course(config, observer) if config.starts and not start else None
        self.avalanches = 0
        # These wait for the next frame, so that counts and rates cover the same time.
        self._since_last_frame = np.zeros(observer.avalanche_bins, np.int64)
        self._latest = np.zeros((_LATEST, len(AVALANCHE)))

    @classmethod
    def restored(
        cls, config: Config, schema: Schema, state: Arrays, curvature_scale: float | None = None
    ) -> Self:
        """From `state()`. It is empty if that is absent, of another run or of another version."""
        live = cls(config, schema, curvature_scale=curvature_scale)
        if not state:
            return live
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if np.array_equal(state["identity"], live._identity()):
                for name, values in live._small_arrays().items():
                    restore_into(values, state[name])
                live._after.restore(state)
                live._motion.restore(state)
                if live._course:
                    live._course.restore(state)
                live.avalanches = int(state["avalanches"])
                return live
        return cls(config, schema, curvature_scale=curvature_scale)

    @property
    def frames(self) -> int:
        return self._before.frames + self._after.frames

    @property
    def needed(self) -> list[str]:
        """The variables of a frame that it reads."""
        return list(self._observer.needed)

    def add(self, batch: Batch) -> None:
        self._add_frames(batch.frames)
        self._add_avalanches(batch.avalanches)

    def catch_up(self, recording: Recording) -> Iterator[float]:
        """Read the rows not yet seen, and yield the fraction done after each piece."""
        total = recording.frames + recording.avalanches
        for frames in recording.iter_rows("frames", self.needed, self.frames):
            self._add_frames(frames)
            yield (self.frames + self.avalanches) / total
        for avalanches in recording.iter_rows("avalanches", None, self.avalanches):
            self._add_avalanches(avalanches)
            yield (self.frames + self.avalanches) / total

    def results(
        self,
        relative_error: float | None = None,
        *,
        path: str | None = None,
        time: float | None = None,
    ) -> RunResults:
        """`path` and `time` are the store's, where known; else the time is the last frame's."""
        return summarize([self.trajectory(path, time)], Choices(relative_error=relative_error))

    def converged(self, relative_error: float | None = None) -> bool:
        return self.results(relative_error).converged

    def trajectory(self, path: str | None = None, time: float | None = None) -> Trajectory:
        """All that the results need, and no longer tied to this object."""
        observer, interval = self._observer, self.config.run.frame_interval
        parts = [self._before.table()] if self._before.frames else []
        table = joined([*parts, self._after.table()])
        tallies = table.pop("tallies")
        tallies[-1:] -= self._since_last_frame
        starts = np.r_[0, np.cumsum(table["frames"])]
        times = self._start + interval * np.r_[starts[:-1], max(starts[-1] - 1, 0)]
        table["duration"] = np.diff(times)[:, None]
        changes = {}
        for name, values in self._last.items():
            marks = np.concatenate([table[name], values])
            changes[name] = np.diff(marks.reshape(len(times), -1), axis=0)
        slow = slow_times(self.config, table | changes, observer.axes)
        burn_in = detect_burn_in(observer.angles, table, interval, slow)
        if self._burn_in is not None:
            burn_in = replace(burn_in, time=self._burn_in, blocks=self._before.used)

        table |= displacement_columns(table, burn_in.blocks) | changes
        table |= observer.avalanche_columns(tallies)
        rows = [dict(zip(AVALANCHE, row, strict=True)) for row in self._latest.tolist()]
        latest = tuple(_avalanche(row) for row in reversed(rows) if row["size"])
        time = float(times[-1]) if time is None else time
        source = (self.config, observer.angles, observer.axes, observer.lacking, path)
        motion = self._motion.table(int(starts[burn_in.blocks]) - self._before.frames)
        course = self._course.table() if self._course else {}
        return Trajectory(*source, self._start, time, table, burn_in, latest, motion, course)

    def state(self) -> Arrays:
        """Of an analysis that detects its burn-in."""
        state = {name: values.copy() for name, values in self._small_arrays().items()}
        state |= {"identity": self._identity(), "avalanches": np.array(self.avalanches)}
        state |= self._course.state() if self._course else {}
        return state | self._after.state() | self._motion.state()

    def _add_frames(self, frames: Arrays) -> None:
        rows, done = len(frames["theta"]), 0
        if self._course:
            self._course.add(frames, self.frames)
        while done < rows:
            first = self.frames
            count = min(rows - done, _ANGLES_AT_ONCE // frames["theta"].shape[1] or 1)
            early = self._first_kept - first
            count = min(count, early) if early > 0 else count
            piece = self._observer.placed(
                {name: each[done : done + count] for name, each in frames.items()}
            )
            blocks = self._before if early > 0 else self._after
            marked = self._observer.marked(piece)
            blocks.add(self._observer.summed(piece, first), marked)
            done += count
        self._motion.add(frames["theta"][rows - (self._after.frames - self._motion.frames) :])
        if rows:
            self._last = {name: values[-1:].copy() for name, values in marked.items()}
            self._since_last_frame[:] = 0

    def _add_avalanches(self, avalanches: Arrays) -> None:
        if "avalanches" in self._observer.lacking or not len(avalanches.get("time", ())):
            return
        frame_before = (
            np.ceil((avalanches["time"] - self._start) / self.config.run.frame_interval) - 1
        )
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
            "earlier_places": self._observer.earlier_places,
            "earlier_axis": self._observer.earlier_axis,
            "since_last_frame": self._since_last_frame,
            "latest": self._latest,
        }

    def _identity(self) -> Integers:
        settings = self.config.to_dict()
        del settings["run"]["time"], settings["run"]["checkpoint_interval"]
        return np.array([_STATE_VERSION, self._first_kept, zlib.crc32(repr(settings).encode())])


def _avalanche(row: dict[str, float]) -> Avalanche:
    size, trigger = int(row["size"]), TRIGGERS[int(row["trigger"])]
    return Avalanche(row["time"], size, trigger, row["position"], row["span"], row["energy"])
