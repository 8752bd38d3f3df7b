"""Which place in one frame of a filament is which in another."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sffcy._base.arrays import Floats
from sffcy._shapes.polygons import Polygon, running_sum

_MOST_LEFT_OUT = 0.125  # of the views, at each end: fewer views could be picked for their likeness
_SWINGING = 0.1  # of the length: by so much a view's points may disagree on where it starts
_FEWEST_TUMBLES = 8
FINE = 8  # points of a grid to a chord


def traced_backwards(views: list[Floats]) -> list[bool]:
    """Which frames were traced from the other end than the first one was."""
    marks = np.array([each[np.linspace(0, len(each) - 1, 9).round().astype(int)] for each in views])
    ends, shapes = marks[:, [0, -1]], marks - marks.mean(axis=1, keepdims=True)
    spans = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    swapped = np.linalg.norm(ends[1:, ::-1] - ends[:-1], axis=2).max(axis=1) < spans[:-1] / 4
    forward, backward, size = (
        np.square(each - shapes[:-1]).sum(axis=(1, 2))
        for each in (shapes[1:], shapes[1:, ::-1], 0.0)
    )
    # Its outline tells too, however far it moves, unless the filament tumbles.
    if len(size) and np.mean(np.minimum(forward, backward) < 0.4 * size) > 0.8:
        swapped |= 3 * backward < forward
    elif len(size) >= _FEWEST_TUMBLES:
        # Then a lasting bend tells, if it is far stronger than the fluctuation.
        forward, backward = (_misfit(each, shapes[:-1]) for each in (shapes[1:], shapes[1:, ::-1]))
        is_clear = np.mean(3 * np.minimum(forward, backward) < np.maximum(forward, backward)) > 0.8
        swapped = np.full(len(size), is_clear)
    return list(map(bool, np.r_[0, np.cumsum(swapped & (backward < forward))] % 2))


def _misfit(shapes: Floats, others: Floats) -> Floats:
    """The squared distance between each pair, after the rotation that makes it least."""
    products = shapes.swapaxes(1, 2) @ others
    overlaps = np.linalg.svd(products, compute_uv=False)
    overlaps[:, -1] *= np.sign(np.linalg.det(products))
    return np.asarray((shapes**2 + others**2).sum(axis=(1, 2)) - 2 * overlaps.sum(axis=1))


def starts_by_place(curves: list[Floats], views: list[Polygon]) -> Floats | None:
    """Where each view starts along the longest one. None if they do not lie on it."""
    longest = max(range(len(views)), key=lambda place: views[place].length)
    corners = views[longest].corners
    grid = np.linspace(0, corners[-1], FINE * len(corners))
    tree = KDTree(np.column_stack([np.interp(grid, corners, each) for each in curves[longest].T]))
    low, starts, high = np.transpose(
        [
            np.quantile(grid[tree.query(points)[1]] - view.corners, [0.25, 0.5, 0.75])
            for points, view in zip(curves, views, strict=True)
        ]
    )
    return None if np.median(high - low) > _SWINGING * corners[-1] else np.asarray(starts)


def starts_by_bends(views: list[Polygon], step: float) -> Floats:
    """Where each view starts, along the filament, for its bends to match those of the others."""
    from scipy.signal import fftconvolve  # only now, since it takes half a second to load

    lengths = np.array([view.length for view in views])
    cell = max(step / FINE, float(np.median(lengths)) / 2000)
    width = round(max(1.5 * step, np.median(lengths) / 16) / cell)
    grid = cell * np.arange(int(lengths.max() / cell) + 1)
    sums = np.array(
        [np.interp(grid, view.corners, angle_integral(view.angles, view.corners)) for view in views]
    )
    seen = 1.0 * (grid[2 * width :] <= lengths[:, None])
    bends = (sums[:, 2 * width :] - 2 * sums[:, width:-width] + sums[:, : -2 * width]) * seen
    size = bends.shape[1]
    reach, model = size // 2, int(np.argsort(lengths)[len(views) // 2])
    if reach < 2:
        return np.zeros(len(views))
    usual = np.pad(bends[model], reach)
    for _ in range(3):
        # How much of each view the usual bends explain, at every shift.
        gain = 2 * fftconvolve(usual[None], bends[:, ::-1].conj(), "valid", axes=1).real
        gain -= fftconvolve(np.abs(usual[None]) ** 2, seen[:, ::-1], "valid", axes=1)
        best = gain[:, 1:-1].argmax(axis=1) + 1
        total, cover = np.zeros_like(usual), np.zeros(len(usual))
        np.add.at(total, best[:, None] + np.arange(size), bends)
        np.add.at(cover, best[:, None] + np.arange(size), seen)
        usual = total / np.maximum(cover, 1)
    before, top, after = (gain[np.arange(len(views)), best + side] for side in (-1, 0, 1))
    between = (after - before) / (2 * np.maximum(2 * top - before - after, 1e-300))
    return np.asarray(cell * (best + np.clip(between, -0.5, 0.5)))


def on_common_stretch(views: dict[int, Polygon], starts: Floats) -> dict[int, Floats]:
    """Of the stretches that most views cover, the one that keeps the most of them."""
    ends = starts + [view.length for view in views.values()]
    shares = np.linspace(0, _MOST_LEFT_OUT, 6)
    low, high = max(
        product(np.quantile(starts, 1 - shares), np.quantile(ends, shares)),
        key=lambda pair: (pair[1] - pair[0]) * np.sum((starts <= pair[0]) & (ends >= pair[1])),
    )
    return {
        key: (view.corners + start - low) / (high - low)
        for (key, view), start, end in zip(views.items(), starts, ends, strict=True)
        if start <= low < high <= end
    }


def angle_integral(angles: NDArray[Any], at: Floats) -> NDArray[Any]:
    return running_sum(angles * (at[..., 1:] - at[..., :-1]))
