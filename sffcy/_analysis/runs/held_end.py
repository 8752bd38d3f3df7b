"""What is measured from a held end: how far the tip swings, and how the angle spreads along s.

Both are taken from the tangent at that end. A clamp fixes it. At a pin it turns without bound,
and the line through the last site, from which the stored angles count, would leave the tip still.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.runs.results import HeldEnd
from sffcy._base.arrays import Arrays, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import Sample
from sffcy._settings.ends import Ends

_MOST_PLACES = 64


def held_end_columns(theta: NDArray[Any], length: float, ends: Ends) -> Arrays:
    """For each frame. A pin bears no torque, so the first angle is as good as that at s = 0."""
    turned = theta - theta[:, :1] if ends.can_tilt else theta
    tip = length * np.sin(turned).mean(axis=1, keepdims=True, dtype=np.float64)
    return {
        "tip": tip,
        "square_tip": np.square(tip),
        "square_angles": np.square(turned[:, _places(theta.shape[1])]),
    }


def tip_tau(sample: Sample) -> float:
    """In frames. A clamped filament's swing is in none of the modes, and can be far slower."""
    if "tip" not in sample or not (variance := sample.mean(sample["square_tip"]).value[0]) > 0:
        return 0.0
    return float(sample.amplitude_power(sample["tip"])[0] / variance)


def held_end(sample: Sample, length: float, points: int, interval: float) -> HeldEnd | None:
    if "tip" not in sample:
        return None
    value, residuals = sample.mean(sample["square_angles"])
    return HeldEnd(
        tip_displacement=root_of(sample.estimate(sample["square_tip"])),
        tau=tip_tau(sample) * interval or None,
        s=(_places(points) + 0.5) * (length / points),
        angle_variance=value,
        error=sample.error(residuals),
    )


def root_of(square: Estimate) -> Estimate:
    root = square.times(square.value**-0.5) if square.value else square
    return Estimate(root.value, root.times(0.5).error)


def _places(points: int) -> Integers:
    return np.linspace(0, points - 1, min(points, _MOST_PLACES)).round().astype(np.int64)
