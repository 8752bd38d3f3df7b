"""Which curves are the same filament at another time, and which filaments share a cell.

A lasting bend that is counted once for every frame passes for floppiness, and makes L_p far too
small. So neither labels nor their absence are trusted: the curves' places and shapes decide.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import counted
from sffcy._shapes.likeness import SAME_PLACE, Outlines
from sffcy._traces.clock import numbers_in
from sffcy._traces.curves import Traces

_LONGEST_CYCLE = 12  # filaments that take turns in a list of curves
_TWINS = 0.2  # the share of the curves that may lie on others by chance
_TRACKING = ("Cytosim", "JFilament")  # whose labels are sure to follow the filaments
_NO_FILM = "--no-film takes each curve as a filament of its own."


def with_identities(traces: Traces, film: bool | None) -> Traces:
    """`film` is the user's word on whether the curves are frames, if any was given."""
    return _with_cells(_with_filaments(traces, film))


def _with_filaments(traces: Traces, film: bool | None) -> Traces:
    if film is False:
        return _separate(traces).noting("film", "Each curve is a filament, as --no-film asks.")
    if len(traces.curves) < 2:
        return traces
    if np.ptp(traces.frame) > 0:
        # Files that each hold a film are fields of view too.
        fields = (traces.cell, None if film else traces.part)
        return _checked(traces, _apart(traces.curves, *fields), bool(film))
    outlines = _apart(traces.curves, traces.cell)
    for frame, clock, pairs, source in _readings(traces, outlines, bool(film)):
        if film or (outlines.lie_together(pairs) and outlines.are_alike(pairs)):
            linked = _linked(traces, pairs, frame, clock)
            if source == "curves":  # what was read as the filament counts the frames
                roles = {
                    "frame" if role == "filament" else role: column
                    for role, column in traces.columns.items()
                }
                linked = replace(linked, columns=roles)
            what = counted(len(np.unique(frame)), "frame")
            what += f" of {counted(len(linked.names), 'filament')}"
            if film:
                return linked.noting("film", f"The {source} are {what}, as --film asks.")
            text = f"The {source} lie in one place and are alike, so they were taken as {what}."
            return linked.noting("film", f"{text} --film confirms that; {_NO_FILM}", in_doubt=True)
    return _as_stills(traces, outlines)


def looks_like_a_film(traces: Traces) -> bool:
    return np.ptp(traces.frame) == 0 and bool(np.ptp(with_identities(traces, None).frame) > 0)


def _apart(curves: list[Floats], *fields: Integers | None) -> Outlines:
    """With the fields of view side by side, so that no curve lies in the place of another's."""
    outlines = Outlines(curves)
    width = 3 * np.abs(outlines.points).max() + outlines.lengths.max()
    for axis, field in enumerate(fields):
        if field is not None:
            outlines.points[..., axis] += width * field[:, None]
    return outlines


def _with_cells(traces: Traces) -> Traces:
    """Pooled files are cells, unless each holds one filament or they are the frames of a film."""
    if "cells" in traces.decisions or not traces.origins:
        return traces
    for depth in (None, 1):  # the innermost files or sheets, or else what holds them
        pooled = traces.in_cells([": ".join(origin[:depth]) for origin in traces.origins])
        count = len(pooled.cells)
        if count < len(np.unique(traces.filament)) == _combinations(traces.filament, pooled.cell):
            break
    else:
        return traces
    if traces.cell is None:
        text = (
            f"Each of the {count:,} pooled files or sheets was taken as a cell. If their filaments "
            "share nothing, give --columns cell= with nothing after it."
        )
        return pooled.noting("cells", text)
    if _combinations(traces.cell, pooled.cell) == len(traces.cells):
        return traces
    names = [f"{pooled.cell_of(at)}: {traces.cell_of(at)}" for at in range(len(traces.curves))]
    text = (
        "Cells of one name in different files or sheets were taken as different cells. If they "
        "are the same, save them as one table."
    )
    return traces.in_cells(names).noting("cells", text)


def _combinations(*labels: Integers | None) -> int:
    return len(np.unique(np.column_stack([each for each in labels if each is not None]), axis=0))


def _readings(
    traces: Traces, outlines: Outlines, is_film: bool
) -> Iterator[tuple[Floats, Floats, Integers, str]]:
    """Ways in which the curves could be frames: each one's frame and time, and the links."""
    count, part = len(traces.curves), traces.part
    if part is not None and 1 < len(traces.parts) < count:
        pairs = outlines.links(part.astype(float))
        if is_film or (2 * len(pairs) >= np.sum(part > 0) and outlines.are_alike(pairs, 0.3)):
            yield part.astype(float), numbers_in(traces.parts)[part], pairs, "files"
    cycles = [_every(cycle, count) for cycle in range(1, min(_LONGEST_CYCLE, count // 2) + 1)]
    apart = [float(np.median(outlines.distances(pairs))) for pairs in cycles]
    # The shortest cycle that does about as well as any.
    cycle = 1 + next(n for n, each in enumerate(apart) if each <= 2 * min(apart) + 0.01)
    cycle = cycle if min(apart) < SAME_PLACE else 1
    pairs, frame = cycles[cycle - 1], (np.arange(count) // cycle).astype(float)
    names = (
        traces.parts
        if len(traces.parts) == count
        else [traces.names[each] for each in traces.filament]
    )
    clock = numbers_in(names) if cycle == 1 else frame
    if apart[cycle - 1] < SAME_PLACE:  # a leap is then the start of another filament's film
        leap = max(0.1, 5 * apart[cycle - 1])
        # One badly traced frame is none, if the frames on both sides of it lie together.
        bridged, edge = outlines.distances(_every(2 * cycle, count)) < leap, np.zeros(cycle, bool)
        pairs = pairs[
            (outlines.distances(pairs) < leap) | np.r_[bridged, edge] | np.r_[edge, bridged]
        ]
    yield frame, clock, pairs, "files" if len(traces.parts) == count else "curves"


def _checked(traces: Traces, outlines: Outlines, is_film: bool) -> Traces:
    """The frames are known. Do the labels follow the filaments through them?"""
    if traces.format in _TRACKING:
        return traces
    each = _every(1, len(traces.curves))
    labelled = each[(np.diff(traces.filament) == 0) & (np.diff(traces.frame) != 0)]
    if len(traces.names) > 1:
        pairs = outlines.links(traces.frame)
        kept = max(outlines.likeness(labelled).sum(), 0)
        is_better = outlines.are_alike(pairs, 0.3) and (
            outlines.likeness(pairs).sum() > 1.15 * kept
            or (len(pairs) >= len(labelled) and not outlines.lie_together(labelled))
        )
        if 4 * len(pairs) >= len(traces.curves) and (is_better or (is_film and not len(labelled))):
            linked = _linked(traces, pairs, traces.frame, traces.times)
            text = (
                "The labels do not follow the filaments from frame to frame, so the curves were "
                f"linked by their places, into {counted(len(linked.names), 'filament')}. {_NO_FILM}"
            )
            return linked.noting("film", text, in_doubt=not is_film)
    if (
        is_film
        or not len(labelled)
        or outlines.lie_together(labelled)
        or outlines.are_alike(labelled)
    ):
        return traces
    if not outlines.differ_in_length(labelled):
        text = "The labels were kept, though a filament has another place and shape in each frame."
        return traces.noting("film", f"{text} {_NO_FILM}")
    text = (
        "Curves of one label differ in place, length and shape from frame to frame, so each was "
        "taken as a filament of its own. --film keeps the labels."
    )
    return _separate(traces).noting("film", text, in_doubt=True)


def _as_stills(traces: Traces, outlines: Outlines) -> Traces:
    """They are not a film as far as can be told. Say what speaks for one all the same."""
    pairs = _every(1, len(traces.curves))
    if (twins := outlines.twins()) > _TWINS * len(traces.curves):
        text = (
            f"{twins:,} of {len(traces.curves):,} curves lie on another and have its shape. If "
            "they are copies, or frames, the errors are too small and L_p may be. Remove the "
            "copies, or give the frames a column or a file each, with --film."
        )
        return traces.noting("film", text, in_doubt=True)
    if outlines.are_alike(pairs, 0.3):
        text = (
            "Successive curves are alike in shape, and were taken as separate filaments. A bend "
            "that they share lowers L_p. If they are frames of one moving filament, give --film."
        )
        return traces.noting("film", text, in_doubt=True)
    if outlines.lie_together(pairs):
        text = (
            "The curves lie in one place, but their shapes are independent, so they were taken as "
            "separate filaments. If they are frames, give --film."
        )
        return traces.noting("film", text)
    return traces


def _every(cycle: int, count: int) -> Integers:
    return np.column_stack([np.arange(count - cycle), np.arange(cycle, count)])


def _linked(traces: Traces, pairs: Integers, frame: Floats, clock: Floats) -> Traces:
    size = len(traces.curves)
    if traces.cell is not None:
        pairs = pairs[np.equal(*traces.cell[pairs.T])]
    count, filament = connected_components(
        coo_array((np.ones(len(pairs)), pairs.T), (size, size)), False
    )
    names = [str(number + 1) for number in range(count)]
    return traces.regrouped(filament.astype(np.int64), names, frame, clock)


def _separate(traces: Traces) -> Traces:
    if np.ptp(traces.frame) == 0:
        return traces
    names = [
        f"{traces.names[each]} in frame {frame:g}"
        for each, frame in zip(traces.filament, traces.frame, strict=True)
    ]
    return traces.regrouped(np.arange(len(names)), names, traces.frame, traces.times)
