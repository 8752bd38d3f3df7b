"""A run frame by frame: its kymographs, and each frame's mode amplitudes."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.amplitudes import Amplitudes, FramesTopic
from sffcy._analysis.kymograph import (
    MOST_FRAMES,
    PANEL,
    PLACES,
    curvature_picture,
    in_time,
    thinning_text,
)
from sffcy._analysis.runs.history import TIME_AXIS, Replica, frames_of
from sffcy._analysis.runs.observables import angles_of
from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError, SffcyError
from sffcy._base.wording import naming
from sffcy._documents.charts import Axis, Chart, Mark, Page, Rule
from sffcy._documents.colors import BLACK
from sffcy._documents.columns import Columns
from sffcy._documents.document import plotted
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config, ends_of
from sffcy._settings.values import Choice
from sffcy._shapes.geometry import Geometry

_QUANTITIES = ("curvature", "angle")
_TABLE_FRAMES, _TABLE_ANGLES = 1 << 15, 1 << 25  # the most that are read for a table
_AT_ONCE = 1 << 20  # numbers


class RunFilmTopic(FramesTopic):
    runs: Sequence[Replica]
    config: Config
    scale: float | None  # of the curvature in the results, µm

    def tables(self) -> dict[str, Columns]:
        try:
            readers = [self._reader(place) for place in range(len(self.runs))]
            room = min(_TABLE_FRAMES, _TABLE_ANGLES // _points(readers[0])) // len(readers)
            every = max(-(-each.frames // max(room, 1)) * self._stride(each) for each in readers)
            return self._table(every)
        except SffcyError as error:  # results outlive their store
            warnings.warn(f"The mode amplitudes are left out. {error}", stacklevel=2)
            return {}

    def pages(self) -> dict[str, Page]:
        charts = [self.kymograph(quantity=each) for each in _QUANTITIES]
        return {"kymograph": Page(charts, PANEL, rows=len(charts), shares_x=True)}

    @plotted
    def kymograph(
        self,
        *,
        quantity: str = "curvature",
        filament: str | int = 1,
        scale: float | str | None = None,
    ) -> Chart:
        """The "curvature" in 1/µm or the tangent "angle" in rad, by time in s and arc length in µm.

        `filament` is the number of a replica, from 1. The curvature is taken over `scale` in µm,
        by default `curvature.scale`. The angles of a rod that can turn count from their mean.
        """
        with naming("quantity"):
            quantity = Choice(_QUANTITIES).read(quantity)
        replica = self.runs[place := self._place_of(filament)]
        if not (reader := frames_of(replica)) or reader.frames < 2:
            return Chart(lack="fewer than two frames")
        every = -(-reader.frames // MOST_FRAMES)
        rows, points = np.arange(0, reader.frames, every), _points(reader)
        times, length = _times(reader, rows), self.config.filament.length
        if quantity == "angle":
            theta = reader.read_rows("frames", "theta", rows, (np.s_[:: -(-points // PLACES)],))
            theta = _geometry(reader).own_angles(theta)
            edges = np.linspace(0, length, theta.shape[1] + 1)
            picture = in_time(times, edges, theta, "tangent angle θ (rad)")
        else:
            chords = np.full(points, length / points)
            shapes = ((chords, theta) for batch in _angles(reader, rows) for theta in batch)
            picture = curvature_picture(times, shapes, length, self.scale, scale)
        if not np.isfinite(picture.values).any():
            return Chart(lack="the filament is shorter than twice the scale")
        marks: list[Mark] = [picture, Rule(replica.burn_in, BLACK, dash="--")]
        anchor = ends_of(self.config).anchor
        y = Axis(f"arc length $s${f' from the {anchor}' * bool(anchor)} (µm)")
        which = f"replica {place + 1} of {len(self.runs):,}; " * (len(self.runs) > 1)
        title = f"{which}dashed: end of the burn-in"
        return Chart(TIME_AXIS, y, marks, title, thinning_text(every * self._stride(reader)))

    def _names(self) -> list[str]:
        return [str(number) for number in range(1, len(self.runs) + 1)]

    def _amplitudes(self, n: Integers, every: int, chosen: Sequence[int]) -> Amplitudes:
        length, times, sparsest = self.config.filament.length, [], 1
        parts: list[NDArray[Any]] = []
        for reader in map(self._reader, chosen):
            step = -(-every // self._stride(reader))
            rows = np.arange(0, reader.frames, step)
            sparsest = max(sparsest, step * self._stride(reader))
            times.append(_times(reader, rows))
            parts += _cosine_modes(reader, rows, n, length)
        filament = np.repeat(np.arange(len(times)), [len(each) for each in times])
        return Amplitudes(
            [str(place + 1) for place in chosen],
            filament,
            np.concatenate(times),
            np.full(len(filament), length),
            n,
            np.concatenate(parts),
            every=sparsest,
        )

    def _reader(self, place: int) -> Recording:
        if not (reader := frames_of(self.runs[place])):
            raise InputError("These results have no frames.")
        return reader

    def _stride(self, reader: Recording) -> int:
        """Above 1 if the run left no store, and so kept only some frames."""
        return round(reader.config.run.frame_interval / self.config.run.frame_interval)


def _cosine_modes(
    reader: Recording, rows: Integers, n: Integers, length: float
) -> Iterator[NDArray[Any]]:
    """a_n = (√(2L)/N) Σ θ_j cos(nπ(j + ½)/N) of N angles, for a batch of frames at a time.

    Straight segments have the exact integral.
    """
    points = _points(reader)
    size = np.where(n < points, np.sqrt(2 * length) / points, np.nan)
    size = (size * _geometry(reader).integral_over_sum(n)).astype(np.float32)
    are_few = len(n) * points <= _AT_ONCE  # a product then beats a transform
    if are_few:
        waves = np.cos(np.outer(n, (np.arange(points) + 0.5) * (np.pi / points))).astype("f4")
    for theta in _angles(reader, rows):
        bends = theta - theta.mean(axis=1, keepdims=True)  # the mean angle would cost digits
        if are_few:
            yield np.einsum("fs,ns->fn", bends, waves) * size
        else:
            sums = np.fft.rfft(bends, 2 * points)[:, np.minimum(n, points)]
            yield (sums * np.exp(-0.5j * np.pi * n / points)).real.astype("f4") * size


def _angles(reader: Recording, rows: Integers) -> Iterator[NDArray[Any]]:
    step = _AT_ONCE // _points(reader) + 1
    for start in range(0, len(rows), step):
        yield reader.read_rows("frames", "theta", rows[start : start + step])


def _geometry(reader: Recording) -> Geometry:
    return angles_of(reader.config, reader.schema).geometry


def _points(reader: Recording) -> int:
    return len(reader.schema.axes["s"])


def _times(reader: Recording, rows: Integers) -> Floats:
    return np.asarray(reader.start + rows * reader.config.run.frame_interval, float)
