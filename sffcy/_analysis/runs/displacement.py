"""Does the filament as a whole drift, or only diffuse?"""

import numpy as np

from sffcy._analysis.runs.observables import DISPLACEMENT_LAGS, SHORT_LAGS
from sffcy._analysis.runs.results import Displacement
from sffcy._base.arrays import Arrays
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import Sample

_FEWEST_PAIRS = 16  # that do not overlap, at the longest lag
_FITTED_LAGS = 5  # the longest ones, which span a factor of 16
PERSISTENT = 1.5  # midway between diffusion and steady motion


def displacement_columns(table: Arrays, skipped: int) -> Arrays:
    """Squared displacements and their number, by block and lag.

    Lags shorter than a block were summed frame by frame. Longer ones run between blocks' marks.
    """
    squares, pairs = np.zeros((2, len(table["frames"]), len(DISPLACEMENT_LAGS)))
    if "mean_height" not in table:
        return {"displacement_squares": squares, "displacement_pairs": pairs}
    squares[:, : len(SHORT_LAGS)] = table["displacement_squares"]
    pairs[:, : len(SHORT_LAGS)] = table["displacement_pairs"]
    heights = table["mean_height"][skipped:]
    length = int(table["frames"][skipped, 0]) if len(heights) else 1
    squares[:, length <= DISPLACEMENT_LAGS] = pairs[:, length <= DISPLACEMENT_LAGS] = 0
    for level in np.flatnonzero(
        (length <= DISPLACEMENT_LAGS) & (DISPLACEMENT_LAGS // length < len(heights))
    ):
        apart = DISPLACEMENT_LAGS[level] // length
        squares[skipped:-apart, level] = np.square(heights[apart:] - heights[:-apart]) / apart
        pairs[skipped:-apart, level] = 1 / apart
    return {"displacement_squares": squares, "displacement_pairs": pairs}


def displacement(sample: Sample, interval: float) -> Displacement:
    pairs = sample["displacement_pairs"]
    known = np.flatnonzero(pairs.sum(axis=0) >= _FEWEST_PAIRS)
    lag = DISPLACEMENT_LAGS[known].astype(float) * interval
    value, residuals = sample.mean(sample["displacement_squares"][:, known], pairs[:, known])
    velocity = sample.estimate(sample.get("mean_height"), sample["duration"])
    error = sample.error(residuals)
    fitted = slice(-_FITTED_LAGS, None)
    if len(lag) < 3 or not (value[fitted] > 0).all():
        return Displacement(lag, value, error, Estimate(), None, velocity, None)

    x = np.log(lag[fitted]) - np.log(lag[fitted]).mean()
    weights = x / (x @ x)
    slope = float(weights @ np.log(value[fitted]))
    noise = float(sample.error(residuals[:, fitted] @ (weights / value[fitted])[:, None])[0])
    persistent = slope > PERSISTENT if abs(slope - PERSISTENT) > 2 * noise else None
    ends = (float(lag[fitted][0]), float(lag[-1]))
    return Displacement(lag, value, error, Estimate(slope, noise), ends, velocity, persistent)
