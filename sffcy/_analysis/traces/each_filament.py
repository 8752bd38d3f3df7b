"""Each filament's and each cell's own persistence lengths."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sffcy._analysis.length_topic import length_columns
from sffcy._base.wording import brief, naming, printable
from sffcy._documents.blocks import Block, Section, Table, faint
from sffcy._documents.charts import Axis, Chart, Level, Mark, Page, Points
from sffcy._documents.colors import BLUE, RED
from sffcy._documents.columns import Columns, Indexed, Series
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate, Record
from sffcy._estimates.lengths import LENGTH_LABEL, PersistenceLength
from sffcy._settings.values import Choice

_LISTED = 10
_METHODS = ("spectrum", "correlation")


@dataclass(frozen=True)
class FilamentLengths(Record):
    name: str
    cell: str | None
    frames: int
    length: float  # the mean over its frames
    spectrum: Estimate  # L_p, over the ranges of the pooled fits
    correlation: Estimate


@dataclass(frozen=True)
class CellLengths(Record):
    name: str
    filaments: int
    spectrum: Estimate  # L_p, with an error from how its filaments scatter
    correlation: Estimate
    _least_error: float  # relative, of any mean over the cells, which share one fitted camera


class FilamentsTopic(Topic):
    listed: Sequence[FilamentLengths]
    cells: Sequence[CellLengths]
    pooled: PersistenceLength
    are_several: bool  # whether more than one was read

    def sections(self) -> Iterator[Block]:
        if len(self.cells) > 1:
            yield from _listing("cell", self.cells, {"filaments": lambda x: f"{x.filaments:,}"})
        if self.are_several:
            facts: dict[str, Callable[[Any], str]] = {
                "frames": lambda x: f"{x.frames:,}",
                "length (µm)": lambda x: brief(x.length, 3),
            }
            yield from _listing("filament", self.listed, facts)

    def tables(self) -> dict[str, Columns]:
        listed, cells, tables = self.listed, self.cells, dict[str, Columns]()
        if listed:
            facts = {
                "filament": Series([each.name for each in listed]),
                "frames": Series([each.frames for each in listed]),
                "length": Series([each.length for each in listed], "µm"),
            }
            tables["filaments"] = Indexed(facts | length_columns(listed))
        if cells:
            tables["filaments"]["cell"] = Series([each.cell for each in listed])
            facts = {
                "cell": Series([each.name for each in cells]),
                "filaments": Series([each.filaments for each in cells]),
            }
            tables["cells"] = Indexed(facts | length_columns(cells))
        return tables

    def pages(self) -> dict[str, Page]:
        page = Page([self.filaments(method=each) for each in _METHODS])
        return {"filaments": page} if len(self.listed) > 1 else {}

    @plotted
    def filaments(self, *, method: str = "correlation") -> Chart:
        """Each filament's own L_p against its length, in µm, by "correlation" or by "spectrum"."""
        with naming("method"):
            method = Choice(_METHODS).read(method)
        own = [
            (each.length, value) for each in self.listed if (value := getattr(each, method).value)
        ]
        title = f"{method}: {len(own):,} of {len(self.listed):,} filaments"
        if not (own and (pooled := getattr(self.pooled, method)).value):
            return Chart(title=title, lack="no fit")
        lengths, values = np.transpose(own)
        marks: list[Mark] = [
            Points(lengths, values, BLUE),
            Level(pooled.value, RED, f"pooled, {rounded(pooled, 'µm')}", "-"),
        ]
        return Chart(Axis("contour length (µm)"), Axis(LENGTH_LABEL, log=True), marks, title)


def _listing(
    noun: str,
    listed: Sequence[FilamentLengths | CellLengths],
    facts: Mapping[str, Callable[[Any], str]],
) -> Iterator[Block]:
    if not any(each.spectrum.value or each.correlation.value for each in listed):
        return
    rows = [
        (
            printable(each.name),
            *(text_of(each) for text_of in facts.values()),
            rounded(each.spectrum),
            rounded(each.correlation),
        )
        for each in listed[:_LISTED]
    ]
    heads = ("", *facts, "L_p, spectrum (µm)", "L_p, correlation (µm)")
    more = [faint(f"--csv and --json list all {len(listed):,}.")] * (len(listed) > len(rows))
    yield Section(f"Each {noun}", Table(heads, rows), *more)
