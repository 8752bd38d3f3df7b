"""What the steps between points tell of a layout: those of a trace are even, and turn little."""

import numpy as np

from sffcy._base.arrays import Flags, Floats

_JUMP = 2.5  # times the usual step


def step_lengths(points: Floats) -> Floats:
    """Of points along the last axis but one."""
    return np.asarray(np.linalg.norm(np.diff(points, axis=-2), axis=-1))


def usual_step(points: Floats) -> float:
    steps = step_lengths(points)
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0.0


def jumps(points: Floats) -> Flags:
    """For each step, whether it is too long to lie within a filament."""
    return step_lengths(points) > _JUMP * usual_step(points)


def unevenness(points: Floats) -> float:
    """The spread of the steps' lengths over their median. A few jumps do not count."""
    steps = step_lengths(points)
    if not np.any(steps > 0):
        return np.inf
    low, middle, high = np.percentile(steps[steps > 0], [20, 50, 80])
    return float((high - low) / middle) + 1e-9  # so that rounding errors decide nothing


def unlike_steps(curves: list[Floats]) -> list[int]:
    """The curves whose steps are of another size than the others': another unit, or no trace."""
    steps = {at: usual_step(c) for at, c in enumerate(curves) if np.isfinite(c[:, 0]).sum() > 4}
    usual = sorted(steps.values())[len(steps) // 2] if steps else 0.0
    return [at for at, step in steps.items() if not usual / 5 <= step <= usual * 5]


def straightness(points: Floats) -> float:
    """The mean cosine of the turns: near 1 along a filament, and below 0 among unrelated points."""
    with np.errstate(all="ignore"):
        tangents = np.diff(points, axis=-2) / step_lengths(points)[..., None]
    cosines = np.sum(tangents[..., 1:, :] * tangents[..., :-1, :], axis=-1)
    return float(np.nanmean(cosines)) if np.isfinite(cosines).any() else 0.0


def is_scatter(points: Floats) -> bool:
    """Whether they zigzag and get nowhere. Those of a noisy trace zigzag too, but get far."""
    whole = points[np.isfinite(points).all(axis=1)]
    if straightness(whole) >= 0:
        return False
    return float(np.linalg.norm(np.ptp(whole, axis=0))) < 6 * usual_step(whole)


def run_across(curves: Floats) -> bool:
    """Whether in what seems (curve, point, coordinate) the first axis runs along the filaments."""
    crossed = curves.swapaxes(0, 1)
    if min(curves.shape[:2]) < 4:
        return bool(len(curves) > curves.shape[1] + 1)
    along, across = straightness(curves), straightness(crossed)
    nearer = 10 * usual_step(crossed) < usual_step(curves)
    return across > 0.5 and (along < 0.3 or (nearer and across > along - 0.1))


def third_is_z(points: Floats) -> bool | None:
    """Whether the third column completes the steps, as a brightness does not. None if in doubt."""
    flat, deep = unevenness(points[:, :2]), unevenness(points)
    # A column that rises steadily would even out any steps, so the others must even out its own.
    rivals = (flat, unevenness(points[:, 1:]), unevenness(points[:, 2:]))
    if deep < min(0.25, min(rivals) / 2):
        return True
    # What hardly adds to the steps can be left out, be it z or not.
    slight = usual_step(points[:, 2:]) < usual_step(points[:, :2]) / 20
    return False if slight or flat < min(0.25, deep / 2) else None


def unpadded(curve: Floats) -> Floats:
    """Without the rows of NaN or of zeros that fill it up to the length of others."""
    empty = np.isnan(curve).all(axis=1)
    held = np.flatnonzero(~empty)
    curve = curve[held[0] : held[-1] + 1] if len(held) else curve[:0]
    end = np.flatnonzero(np.r_[True, (curve != 0).any(axis=1)])[-1]
    zeros = len(curve) - end
    return curve[:end] if zeros > 1 or (zeros and end > 1 and jumps(curve)[-1]) else curve
