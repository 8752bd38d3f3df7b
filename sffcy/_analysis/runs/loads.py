"""The distribution of |F| over the taut linkers."""

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._estimates.quarter_octaves import QuarterOctaves

_BINS = QuarterOctaves(2**-16, 2**16)  # pN
LOAD_EDGES = np.r_[0, _BINS.edges[1:-1]].astype(float)


def load_histograms(loads: Floats) -> Integers:
    """One for each row."""
    # A bin for no load, which is dropped, costs less than picking out the others.
    width = _BINS.count + 1
    index = _BINS.of(loads) + (loads != 0) + width * np.arange(len(loads))[:, None]
    return np.bincount(index.ravel(), minlength=len(loads) * width).reshape(-1, width)[:, 1:]
