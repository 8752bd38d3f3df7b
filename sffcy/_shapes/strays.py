"""Single frames in which the tracer strayed from the filament. One can outweigh all the others."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sffcy._shapes.mean_shape import MeanShape
from sffcy._shapes.polygon_sums import bend_weights
from sffcy._shapes.polygons import stacks

_FEWEST_FRAMES, _MODES = 12, np.arange(1, 17)
_FAR = 8  # times the usual power, on average over the modes. Motors give 5 now and then.
_ALONE = 5  # times the median of the two frames before and the two after, since a real push lasts
_MOST = 0.05  # of the frames; more are a property of the filament
_MEDIAN = 0.455  # of a squared Gaussian


def stray_frames(mean: MeanShape) -> list[int]:
    """The places of those among a filament's views."""
    views, places = list(mean.deviations.values()), np.array(list(mean.deviations))
    if len(views) < _FEWEST_FRAMES:
        return []
    n = _MODES[: len(mean.shape.chords) - 1]
    powers = np.zeros((len(views), len(n)))
    for chosen, stack in stacks(views, len(n)):
        weights = bend_weights(stack.corners / stack.corners[:, -1:], 1.0, n)
        powers[chosen] = np.abs(weights @ np.diff(stack.angles)[..., None])[..., 0] ** 2
    sizes = np.mean(powers / (np.median(powers, axis=0) / _MEDIAN + 1e-300), axis=1)
    around = np.median(sliding_window_view(np.pad(sizes, 2, "reflect"), 5)[:, [0, 1, 3, 4]], axis=1)
    far = _FAR * (1 + _FEWEST_FRAMES / len(views))  # the median of few frames may be low by chance
    found = places[sizes > np.maximum(far, _ALONE * around)].tolist()
    return found if len(found) <= max(_MOST * len(views), 1) else []
