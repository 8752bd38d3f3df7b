"""Points that a program filled in between those that were measured. They make L_p too large."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._shapes.polygons import FEWEST_POINTS, unit_vectors
from sffcy._traces.curves import Traces
from sffcy._traces.steps import step_lengths

_QUIET = 0.1  # of a curve's r.m.s. turn: a worm-like chain has 8% of its turns below that
_FILLED_IN = 0.35  # the share of such turns from which the points lie on straight lines
_MOST_CURVES = 200


def without_filled_lines(traces: Traces) -> Traces:
    """Clicks that were joined by straight lines are the corners, and only those are kept."""
    sample = [each for each in traces.curves if len(each) > 2 * FEWEST_POINTS]
    turns = [_turns(each) for each in sample[:: len(sample) // _MOST_CURVES + 1]]
    shares = [np.mean(each < _QUIET * _size(each)) for each in turns if _size(each) > 1e-9]
    if not shares or np.median(shares) < _FILLED_IN or pixel_size(traces.curves):
        return traces
    curves = [_corners(each) if len(each) > 2 else each for each in traces.curves]
    dropped = sum(map(len, traces.curves)) - sum(map(len, curves))
    text = (
        f"The points are interpolated: {dropped:,} lie on straight lines between others, and were "
        "left out. Only the corners were measured."
    )
    counts = traces.counts + Counter(interpolated_points=dropped)
    return replace(traces, curves=curves, counts=counts).noting("spacing", text, in_doubt=True)


def pixel_size(curves: Sequence[Floats]) -> float | None:
    """That of the grid on which the points lie, if their steps are only a few cells long."""
    steps = np.abs(np.concatenate([np.diff(each[:, :2], axis=0) for each in curves[:_MOST_CURVES]]))
    usual = np.median(steps.max(axis=1)) if len(steps) else 0
    if not usual:
        return None
    cell = float(steps[steps > usual / 8].min())
    on_grid = np.abs(steps / cell - np.rint(steps / cell)) < 0.05
    return cell if on_grid.mean() > 0.95 else None


def _turns(points: Floats) -> Floats:
    return step_lengths(unit_vectors(np.diff(points, axis=0)))


def _size(turns: Floats) -> float:
    """Their r.m.s., without a few kinks, beside which any other turn would seem quiet."""
    return float(np.sqrt(np.mean(np.square(np.minimum(turns, np.quantile(turns, 0.97))))))


def _corners(points: Floats) -> Floats:
    turns, tangents = _turns(points), unit_vectors(np.diff(points, axis=0))
    quiet = turns[turns <= _QUIET * np.sqrt(np.mean(turns**2))]
    if len(quiet) < _FILLED_IN / 2 * len(turns):
        return points
    # What rounding the coordinates does to a straight line is no corner.
    corners = np.flatnonzero(turns > min(6 * np.median(quiet) + 1e-9, quiet.max())) + 1
    kept = [points[0]]
    for run in np.split(corners, np.flatnonzero(np.diff(corners) > 1) + 1):
        changes = np.diff(tangents[run[0] - 1 : run[-1] + 1], axis=0) if len(run) else np.zeros(0)
        if len(run) == 2 and changes[0] @ changes[1] > 0:  # even steps have cut the corner off
            first, second = 2 * np.arcsin(turns[run - 1] / 2)
            cut = (
                math.dist(*points[run])
                * math.sin(second)
                / max(math.sin(first + second), second / 10)
            )
            kept.append(points[run[0]] + cut * tangents[run[0] - 1])
        else:
            kept.extend(points[run])
    return np.array([*kept, points[-1]])
