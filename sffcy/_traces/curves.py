"""Rows of points, sorted into curves: one for each filament in each frame."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sffcy._errors import InputError
from sffcy._traces.rows import Flags, Floats, Integers, Rows
from sffcy._wording import option

GAP = 10  # a step this many times the usual one is a gap in the trace
_JUMP = 3  # and one this many times is enough, where an empty row stands too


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
    ring: bool = False
    warnings: tuple[str, ...] = ()


def assemble(rows: Rows, scale: float) -> Traces:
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

    steps = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1)]
    moved = starts | (steps > 0)
    counts["repeated_points"] = int(np.sum(~moved))
    order, points, starts, steps = order[moved], points[moved], starts[moved], steps[moved]
    gaps = _gaps(steps, starts)
    counts["gaps"] = int(gaps.sum())

    first = np.flatnonzero(starts | gaps)
    filament, frame = filament[order[first]], frame[order[first]]
    if rows.filament is None and np.ptp(frame) == 0:  # nothing else tells filaments apart
        filament, names = np.arange(len(first)), [str(n + 1) for n in range(len(first))]
    curves = [points[start:stop] for start, stop in pairwise([*first, len(points)])]
    return Traces(
        rows.format,
        curves,
        filament,
        frame,
        names,
        counts,
        rows.columns,
        scale,
        rows.ring,
        tuple(rows.warnings),
    )


def pool(sets: Sequence[Traces], labels: Sequence[str]) -> Traces:
    """The filaments of several files as one set. Each file's frames follow those before it."""
    if len({traces.curves[0].shape[1] for traces in sets}) > 1:
        raise InputError(
            f"Traces in a plane and in 3D cannot be pooled. Leave out {option('pool')}."
        )
    names: list[str] = []
    filaments, frames, last = [], [], 0
    for traces, label in zip(sets, labels, strict=True):
        filaments.append(traces.filament + len(names))
        frames.append(np.unique(traces.frame, return_inverse=True)[1] + last)
        last = frames[-1].max() + 1
        names += [f"{label}: {name}" for name in traces.names]
    movies = any(np.ptp(traces.frame) > 0 for traces in sets)
    return Traces(
        ", ".join(dict.fromkeys(traces.format for traces in sets)),
        [curve for traces in sets for curve in traces.curves],
        np.concatenate(filaments),
        np.concatenate(frames).astype(float) * movies,
        names,
        sum((traces.counts for traces in sets), Counter()),
        {},
        warnings=tuple(text for traces in sets for text in traces.warnings),
    )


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


def _gaps(steps: Floats, starts: Flags) -> Flags:
    """Where a step is far longer than is usual both on its curve and in the file."""
    gaps = np.zeros(len(steps), bool)
    if starts.all():
        return gaps
    bounds = np.r_[np.flatnonzero(starts), len(steps)]
    long = ~starts & (steps > GAP * np.median(steps[~starts]))
    for curve in np.unique(np.searchsorted(bounds, np.flatnonzero(long), "right") - 1):
        own = slice(bounds[curve] + 1, bounds[curve + 1])
        gaps[own] = long[own] & (steps[own] > GAP * np.median(steps[own]))
    return gaps


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key by which "f2" comes before "f10"."""
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", name)]
