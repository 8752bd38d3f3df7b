"""The distribution of curvature at one scale, against a Gaussian.

A *turn* is the change of the mean tangent angle from one stretch of that length to the next. The
curvature is the turn over the length. Its sign depends on the end that a trace starts from, so
moments are taken about zero.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.errors import Scatter
from sffcy._estimates.quarter_octaves import QuarterOctaves

TURN_BINS = QuarterOctaves(2**-30, 8)  # rad

_FEWEST_TURNS = 50
_LOUDEST_NOISE = 0.5  # of the variance
_SURE = 2.5  # standard errors


class Tails(Word):
    """What the excess kurtosis shows."""

    UNKNOWN = "the data are too few or too scattered to tell"
    NOISY = "tracing noise hides the curvature at this scale"
    APART = "the data do not support the scale of the comparison"
    STRAIGHT = "there is no curvature"
    GAUSSIAN = "consistent with a Gaussian"
    LIGHT = "lighter tails than a Gaussian"
    HEAVY = "heavier tails than a Gaussian"
    WITHIN = "heavy tails within single filaments"
    MIXTURE = "heavy tails because the filaments differ in how much they bend"
    BOTH = "heavy tails within single filaments, which also differ in how much they bend"
    EITHER = "heavy tails; the data cannot tell whether filaments differ, or each has them"


@dataclass(frozen=True)
class Curvature(Record):
    """`density` is that of its size in each bin, as measured. The estimates are without noise."""

    scale: Annotated[float | None, Shown("µm")]
    count: int  # of the turns measured, which overlap
    rms: Annotated[Estimate, Shown("/µm")]
    excess_kurtosis: Annotated[Estimate, Shown()]  # 0 for a Gaussian
    # What single filaments have, and what their differences alone would give.
    within_filaments: Annotated[Estimate, Shown()]
    between_filaments: Annotated[Estimate, Shown()]
    noise_share: Annotated[float | None, Shown()]  # of the measured variance
    tails: str  # a Tails
    edge: Annotated[Floats, Shown("/µm", "from")]
    upper_edge: Annotated[Floats, Shown("/µm", "below")]
    frequency: Annotated[Integers, Shown()]
    density: Annotated[Floats, Shown("µm")]
    gaussian: Annotated[Floats, Shown("µm")]  # the density of one with the same variance


def no_curvature(scale: float | None = None, tails: Tails = Tails.UNKNOWN) -> Curvature:
    nothing: Any = np.zeros(0)
    return Curvature(scale, 0, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, None, tails, *[nothing] * 5)


def measure_curvature(
    moments: Floats, scatter: Scatter, frequency: Integers, scale: float, noise: Floats | float = 0
) -> Curvature:
    """Each row of `moments` has the means of turn² and turn⁴, and `noise` its part in the first.

    A third column, of several filaments, has the mean square of each one's own variance.

    The excess kurtosis is (⟨turn⁴⟩ − 3⟨turn²⟩²)/(⟨turn²⟩ − noise)². Filaments that are each
    Gaussian, with variances v, give 3 Var v/⟨v⟩² of it. See docs/methods.md, "The kurtosis".
    """
    if frequency.sum() < _FEWEST_TURNS:
        return no_curvature(scale)
    square, fourth, *own = moments.T
    if not square[0] > TURN_BINS.edges[1] ** 2:
        return no_curvature(scale, Tails.STRAIGHT)
    with np.errstate(all="ignore"):
        # Gaussian noise adds to the variance, and leaves the fourth cumulant as it is.
        bending, own_square = square - noise, own[0] if own else np.nan * square
        between = 3 * (own_square - square**2) / bending**2
        whole = (fourth - 3 * square**2) / bending**2
        within = (whole - between) / np.maximum(1 + between / 3, 1)
        values = np.column_stack([np.sqrt(bending) / scale, whole, within, between])
        rms, *kurtoses = map(Estimate, values[0], scatter(values))
    share, tails = float(1 - bending[0] / square[0]), _tails(*kurtoses)
    if share > _LOUDEST_NOISE:
        rms, kurtoses, tails = UNKNOWN, [UNKNOWN] * 3, Tails.NOISY
    histogram = _histogram(frequency, math.sqrt(square[0]), scale)
    whole_, within_, between_ = kurtoses
    count = int(frequency.sum())
    return Curvature(scale, count, rms, whole_, within_, between_, share, tails, *histogram)


def _tails(whole: Estimate, within: Estimate, between: Estimate) -> Tails:
    def is_positive(each: Estimate) -> bool:
        return bool(each.value and each.error and each.value > _SURE * each.error)

    if whole.value is None or whole.error is None or whole.error < 1e-9:  # all frames are alike
        return Tails.UNKNOWN
    if abs(whole.value) <= _SURE * whole.error:
        # A few far turns make the error as large as the kurtosis.
        return Tails.GAUSSIAN if whole.error < 0.5 else Tails.UNKNOWN
    if whole.value < 0:
        return Tails.LIGHT
    if between.value is None:
        return Tails.HEAVY
    if is_positive(within):
        return Tails.BOTH if is_positive(between) else Tails.WITHIN
    return Tails.MIXTURE if is_positive(between) else Tails.EITHER


def _histogram(
    frequency: Integers, deviation: float, scale: float
) -> tuple[Floats, Floats, Integers, Floats, Floats]:
    """The finest bins, near zero, are joined."""
    last = int(np.flatnonzero(frequency)[-1])
    first = min(max(int(np.searchsorted(TURN_BINS.edges, deviation / 3)), 1), last + 1)
    counts = np.r_[frequency[:first].sum(), frequency[first : last + 1]].astype(np.int64)
    edges = np.r_[0.0, TURN_BINS.edges[first : last + 2]]
    beyond = [math.erfc(each / deviation / math.sqrt(2)) for each in edges.tolist()]
    edges /= scale
    widths = np.diff(edges)
    return edges[:-1], edges[1:], counts, counts / counts.sum() / widths, -np.diff(beyond) / widths
