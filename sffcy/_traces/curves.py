"""Rows of points, sorted into curves: one for each filament in each frame."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.provenance import Input
from sffcy._base.wording import counted, places_by_text
from sffcy._traces.clock import frame_clock
from sffcy._traces.gaps import find_gaps, without_stairs
from sffcy._traces.rows import Rows
from sffcy._traces.steps import step_lengths

_JUMP = 3  # a step this many times the usual one parts filaments, where an empty row stands too


@dataclass(frozen=True)
class Traces:
    """Curves in µm, in order of filament and then of frame. Gaps part a curve into several."""

    format: str
    curves: list[Floats]  # each (points, 2), or (points, 3) if z varies along any of them
    filament: Integers  # for each curve, an index into `names`
    frame: Floats  # for each curve
    names: list[str]
    counts: Counter[str]  # of points read, and of whatever was left out or mended
    columns: dict[str, str]
    scale: float | None = None  # µm per unit of the file
    marker: str = ""  # of an exported run
    warnings: tuple[str, ...] = ()
    decisions: dict[str, str] = field(default_factory=dict)  # what was inferred, by its topic
    clock: Floats | None = None  # each curve's time in frames, where that is not its `frame`
    interval: float | None = None  # seconds to a frame
    part: Integers | None = None  # for each curve, an index into `parts`
    parts: tuple[str, ...] = ()  # the files or sheets that were pooled
    after_gap: Flags | None = None  # for each curve
    inputs: tuple[Input, ...] = ()
    thermal_mesh: tuple[str, float] | None = None  # the ends and spacing of an exported run
    # For each curve: its part, the part within that, and so on. Empty if nothing was pooled.
    origins: tuple[tuple[str, ...], ...] = ()
    # For each curve, an index into `cells`. Only a column gives it until the filaments are known.
    cell: Integers | None = None
    cells: tuple[str, ...] = ()

    @property
    def times(self) -> Floats:
        return self.frame if self.clock is None else self.clock

    @cached_property
    def copies(self) -> Flags:
        """The curves that repeat the frame before to the last digit, and so tell nothing new."""
        again = np.r_[False, (np.diff(self.filament) == 0) & (np.diff(self.frame) != 0)]
        for place in np.flatnonzero(again):
            again[place] = np.array_equal(self.curves[place], self.curves[place - 1])
        return np.asarray(again)

    @property
    def views(self) -> Integers:
        """In how many frames each filament is seen."""
        seen = np.unique(np.column_stack([self.filament, self.frame])[~self.copies], axis=0)
        return np.bincount(seen[:, 0].astype(int))

    @property
    def is_film(self) -> bool:
        views = self.views
        return bool(2 * views[views > 1].sum() >= views.sum())

    def noting(self, topic: str, decision: str, *, in_doubt: bool = False) -> "Traces":
        """With a decision recorded. One that is in doubt, or changes much, is a warning too."""
        warnings = (*self.warnings, decision) if in_doubt else self.warnings
        return replace(self, decisions=self.decisions | {topic: decision}, warnings=warnings)

    def in_cells(self, names: Sequence[str]) -> "Traces":
        """With the name of each curve's cell."""
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        return replace(self, cell=np.array([codes[name] for name in names]), cells=tuple(codes))

    def cell_of(self, curve: int) -> str | None:
        return None if self.cell is None else self.cells[self.cell[curve]]

    def regrouped(
        self, filament: Integers, names: list[str], frame: Floats, clock: Floats
    ) -> "Traces":
        """The same curves as other filaments and frames, in order again."""
        order = np.lexsort((frame, filament))
        return replace(
            self,
            curves=[self.curves[place] for place in order],
            filament=filament[order],
            names=names,
            frame=frame[order],
            clock=clock[order],
            part=None if self.part is None else self.part[order],
            after_gap=None if self.after_gap is None else self.after_gap[order],
            origins=self.origins and tuple(self.origins[place] for place in order),
            cell=None if self.cell is None else self.cell[order],
        )


def assemble(
    rows: Rows, scale: float, longest_step: float | None = None, plane: float = 0.0
) -> Traces:
    """`plane` is the distance in µm of the planes, if z was rounded to them."""
    if rows.cell is None:
        return _of_one_view(rows, scale, longest_step, plane)
    # Each cell has its own labels, frames and clock, as if it had a file to itself.
    order = np.argsort(rows.cell, kind="stable")
    places = dict(zip(rows.cells, np.split(order, np.bincount(rows.cell).cumsum()), strict=False))
    cells = sorted(places, key=natural_order)
    sets = [_of_one_view(rows.at(places[cell]), scale, longest_step, plane) for cell in cells]
    joined = pool(sets, cells) if len(sets) > 1 else sets[0]
    names = [name for each in sets for name in each.names]
    return replace(
        joined,
        names=names if len(set(names)) == len(names) else joined.names,
        counts=joined.counts + rows.counts,
        marker=rows.marker,
        warnings=(*rows.warnings, *joined.warnings),
        part=None,
        parts=(),
        origins=(),
        cell=np.repeat(np.arange(len(sets)), [len(each.curves) for each in sets]),
        cells=tuple(cells),
    )


def _of_one_view(rows: Rows, scale: float, longest_step: float | None, plane: float) -> Traces:
    counts = Counter(rows.counts)
    frame = next(
        each for each in (rows.frame, rows.time, np.zeros(len(rows.points))) if each is not None
    )
    finite = np.isfinite(rows.points).all(axis=1) & np.isfinite(frame)
    counts.update(points=int(finite.sum()), missing_points=int(np.sum(~finite)))
    if not finite.any():
        raise InputError("it holds no points.")
    if np.abs(rows.points[finite]).max() * scale > 1e12:
        raise InputError("a coordinate is beyond 1e12 µm. Check the columns and the unit.")

    filament, names = _filaments(rows, frame)
    order = np.flatnonzero(finite)[np.lexsort((frame[finite], filament[finite]))]
    starts = np.r_[True, (np.diff(filament[order]) != 0) | (np.diff(frame[order]) != 0)]
    if rows.order is not None:
        by_number = order[np.lexsort((rows.order[order], np.cumsum(starts)))]
        if np.all(starts[1:] | (np.diff(rows.order[by_number]) > 0)):
            order = by_number
    points = rows.points[order] * scale
    if points.shape[1] == 3 and not np.any(np.diff(points[:, 2])[~starts[1:]]):
        points = np.ascontiguousarray(points[:, :2])

    moved = starts | np.r_[True, np.diff(points, axis=0).any(axis=1)]
    counts["repeated_points"] = int(np.sum(~moved))
    order, points, starts = order[moved], points[moved], starts[moved]
    is_named = rows.filament is not None or len(names) > 1
    if longest_step is None:
        gaps, narrow = find_gaps(without_stairs(points, plane), starts, is_named)
    else:
        gaps, narrow = ~starts & np.r_[False, step_lengths(points) > longest_step], 0
    counts["gaps"] = int(gaps.sum())

    first = np.flatnonzero(starts | gaps)
    filament, frame = filament[order[first]], frame[order[first]]
    # Nothing else tells filaments apart, unless nearly every frame holds just one curve.
    is_parted = not is_named and len(first) > 1.2 * len(np.unique(frame))
    if is_parted:
        filament, names = np.arange(len(first)), [str(n + 1) for n in range(len(first))]
    clock, interval = frame_clock(rows, order[first], filament)
    traces = Traces(
        rows.format,
        [points[start:stop] for start, stop in pairwise([*first, len(points)])],
        *(filament, frame, names, counts, rows.columns, scale, rows.marker, tuple(rows.warnings)),
        decisions=rows.decisions,
        clock=clock,
        interval=interval,
        after_gap=gaps[first],
        thermal_mesh=rows.thermal_mesh,
    )
    if not is_parted:
        return traces if longest_step or not gaps.any() else _noting_cuts(traces, narrow)
    doubt = f" At {narrow:,} of them the jump is only a few steps long." if narrow else ""
    return traces.noting(
        "parting",
        f"No column names the filaments, so they were parted at {counted(counts['gaps'], 'jump')}."
        f"{doubt} Check with --plots. If that is wrong, give --gap, or name them in a column and "
        "give --columns filament=.",
        in_doubt=narrow > 0,
    )


def _noting_cuts(traces: Traces, narrow: int) -> Traces:
    text = (
        f"The curves were cut at {counted(traces.counts['gaps'], 'jump')} between their points. "
        "--plots shows where, and --gap sets the longest step that is kept."
    )
    # Leaving out a true bend of every tenth curve begins to show in L_p.
    return traces.noting("parting", text, in_doubt=10 * narrow > len(traces.curves))


def pool(sets: Sequence[Traces], labels: Sequence[str]) -> Traces:
    """The filaments of several files as one set. Each file's frames follow those before it."""
    width = max(traces.curves[0].shape[1] for traces in sets)
    names: list[str] = []
    filaments, frames, last = [], [], 0
    for traces, label in zip(sets, labels, strict=True):
        filaments.append(traces.filament + len(names))
        frames.append(np.unique(traces.frame, return_inverse=True)[1] + last)
        last = frames[-1].max() + 1
        names += [f"{label}: {name}" for name in traces.names]
    movies = any(np.ptp(traces.frame) > 0 for traces in sets)
    intervals = [traces.interval or np.nan for traces in sets if np.ptp(traces.frame) > 0]
    interval = min(intervals) if intervals and np.isfinite(intervals).all() else None
    curves = (curve for traces in sets for curve in traces.curves)
    warned = places_by_text(
        (text.removeprefix(f"{label}: "), label)
        for label, each in zip(labels, sets, strict=True)
        for text in each.warnings
    )
    pooled = Traces(
        ", ".join(dict.fromkeys(traces.format for traces in sets)),
        [np.pad(each, ((0, 0), (0, 1))) if each.shape[1] < width else each for each in curves],
        np.concatenate(filaments),
        np.concatenate(frames).astype(float) * movies,
        names,
        sum((traces.counts for traces in sets), Counter()),
        _shared([traces.columns for traces in sets]) or {},
        _shared([traces.scale for traces in sets]),
        warnings=tuple(
            f"{first}{f' and {len(others):,} more' * bool(others)}: {text}"
            for text, (first, *others) in warned.items()
        ),
        decisions={key: text for traces in sets[::-1] for key, text in traces.decisions.items()},
        clock=np.concatenate(
            [each.times * ((each.interval or 1) / interval if interval else 1) for each in sets]
        ),
        interval=interval,
        part=np.repeat(np.arange(len(sets)), [len(traces.curves) for traces in sets]),
        parts=tuple(labels),
        inputs=tuple(each for traces in sets for each in traces.inputs),
        after_gap=np.concatenate(
            [np.zeros(len(t.curves), bool) if t.after_gap is None else t.after_gap for t in sets]
        ),
        origins=tuple(
            (label, *within)
            for label, each in zip(labels, sets, strict=True)
            for within in each.origins or [()] * len(each.curves)
        ),
    )
    if all(each.cell is None for each in sets):
        return pooled
    return pooled.in_cells(
        [
            each.cell_of(place) or label
            for label, each in zip(labels, sets, strict=True)
            for place in range(len(each.curves))
        ]
    )


def _shared(values: list[Any]) -> Any:
    return values[0] if all(each == values[0] for each in values) else None


def _filaments(rows: Rows, frame: Floats) -> tuple[Integers, list[str]]:
    """Each row's filament, numbered in the order of the names and not of the rows."""
    if rows.filament is not None:
        names = sorted(rows.names, key=natural_order)
        rank = {name: place for place, name in enumerate(names)}
        return np.array([rank[name] for name in rows.names])[rows.filament], names
    starts = np.zeros(len(frame), bool)
    same_frame = np.r_[False, np.diff(frame) == 0]
    steps = np.r_[0, np.linalg.norm(np.diff(rows.points, axis=0), axis=1)]
    numbered_again = None if rows.order is None else np.r_[False, np.diff(rows.order) < 0]
    for marks in (rows.after_break, numbered_again):
        # Such marks part filaments only if the points jump there. Empty rows may be mere layout.
        marked = np.flatnonzero(same_frame & (False if marks is None else marks))
        if len(marked) and np.median(steps[marked]) > _JUMP * np.median(steps):
            starts[marked] = True
    if np.ptp(frame) > 0 and starts.any():
        starts |= ~same_frame
    filament = np.cumsum(starts)
    return filament, [str(number + 1) for number in range(filament[-1] + 1)]


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key by which "f2" comes before "f10"."""
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", name)]
