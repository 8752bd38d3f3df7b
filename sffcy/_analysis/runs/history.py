"""Each replica of a run, and how its persistence lengths settled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from sffcy._analysis.length_topic import exact_level
from sffcy._base.arrays import Floats
from sffcy._base.provenance import Input
from sffcy._base.wording import seconds
from sffcy._documents.blocks import Block, Row, Section, Table
from sffcy._documents.charts import Axis, Chart, Mark, Page, Shade, Ticks, with_band
from sffcy._documents.colors import COLORS
from sffcy._documents.columns import Columns, Series, curves_of, stacked
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate, Record, Shown
from sffcy._estimates.lengths import PersistenceLength
from sffcy._frames.recording import Recording
from sffcy._store.reader import store_input
from sffcy._store.recordings import open_recording

TIME_AXIS = Axis("simulated time (s)", ticks=Ticks.TIMES)


@dataclass(frozen=True)
class Avalanche(Record):
    time: float
    size: int
    trigger: str
    position: float
    span: float
    energy: float


@dataclass(frozen=True)
class History(Record):
    """Both L_p from the frames up to each time, over the final fit ranges."""

    time: Annotated[Floats, Shown("s")]
    spectrum: Annotated[Floats, Shown("µm")]
    spectrum_error: Annotated[Floats, Shown("µm")]
    correlation: Annotated[Floats, Shown("µm")]
    correlation_error: Annotated[Floats, Shown("µm")]


@dataclass(frozen=True)
class Replica(Record):
    """One trajectory among the pooled ones."""

    path: str | None
    seed: int | None
    time: float
    frames: int
    burn_in: float
    history: History = field(repr=False)
    # Of two or more ruptures, the newest first.
    latest_avalanches: tuple[Avalanche, ...] = field(repr=False)
    _recording: Recording | None = field(default=None, repr=False, compare=False)


def frames_of(replica: Replica) -> Recording | None:
    return replica._recording or (open_recording(replica.path) if replica.path else None)


def source_of(replica: Replica) -> Input:
    if replica._recording:
        return replica._recording.input
    return store_input(Path(replica.path)) if replica.path else Input(None, None)


class HistoryTopic(Topic):
    runs: Sequence[Replica]
    fits: PersistenceLength
    exact: float | None  # the L_p that theory gives, µm

    def sections(self) -> Iterator[Block]:
        if len(self.runs) > 1:
            heads = ("", "seed", "time", "burn-in", "spectrum (µm)", "correlation (µm)")
            yield Section("Replicas", Table(heads, list(map(_row, self.runs))))

    def tables(self) -> dict[str, Columns]:
        seeds = {"seed": Series([run.seed for run in self.runs for _ in run.history.time])}
        return {"history": seeds | stacked([curves_of(run.history) for run in self.runs])}

    def pages(self) -> dict[str, Page]:
        return {"persistence_length": Page([self.persistence_length()], (4.6, 2.8))}

    @plotted
    def persistence_length(self) -> Chart:
        """Both L_p in µm from the run so far, against simulated time in s."""
        fits = {"spectrum": self.fits.spectrum, "correlation": self.fits.correlation}
        if not (shown := [fit.value for fit in fits.values() if fit.value]):
            return Chart(lack="no persistence length")
        marks: list[Mark] = []
        for index, run in enumerate(self.runs):
            for color, (name, fit) in zip(COLORS, fits.items(), strict=False):
                value, error = getattr(run.history, name), getattr(run.history, f"{name}_error")
                if np.isfinite(value).any():
                    label = "" if index else f"{name}: {rounded(fit, 'µm')}"
                    # The scatter of replicas shows their error, and bands would hide it.
                    band = error * (len(self.runs) == 1)
                    marks += with_band(run.history.time, value, band, color, label)
        marks += exact_level(self.exact)
        marks.append(Shade(0, max(run.burn_in for run in self.runs), "burn-in"))
        # Early points scatter widely. Ten final errors leave most of them in view.
        doubt = max(fit.relative_error or 0.1 for fit in fits.values() if fit.value)
        margin = 1 + min(10 * doubt, 1)
        shown += [self.exact] if self.exact else []
        y = Axis(
            "$L_p$ from the run so far (µm)", low=min(shown) / margin, high=max(shown) * margin**1.5
        )
        return Chart(replace(TIME_AXIS, low=0), y, marks, legend="upper right")


def _row(run: Replica) -> Row:
    past = run.history
    both = (past.spectrum, past.spectrum_error), (past.correlation, past.correlation_error)
    fits = (rounded(Estimate(*value[-1:], *error[-1:])) for value, error in both)
    return str(run.path), str(run.seed), seconds(run.time), seconds(run.burn_in), *fits
