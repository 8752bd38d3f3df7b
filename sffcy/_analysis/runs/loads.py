"""The distribution of |F| over the taut linkers."""

import numpy as np

from sffcy._analysis.core.results import Floats, Integers

# Four bins to the octave, from 2⁻¹⁶ to 2¹⁶ pN: the leading bits of a float32 are the bin's number.
_BIN_SHIFT = 21
_FIRST_BIN = (127 - 16) << 2
LOAD_EDGES = (np.arange(_FIRST_BIN, _FIRST_BIN + 128, dtype=np.int32) << _BIN_SHIFT).view("f4")
LOAD_EDGES = np.r_[0, LOAD_EDGES[1:]].astype(float)


def load_histograms(loads: Floats) -> Integers:
    bins = len(LOAD_EDGES)
    size = np.abs(loads, dtype=np.float32)
    index = np.clip((size.view(np.int32) >> _BIN_SHIFT) - _FIRST_BIN, 0, bins - 1)
    # A bin for no load, which is dropped, costs less than picking out the others.
    index = index + (size > 0) + (bins + 1) * np.arange(len(loads))[:, None]
    counts = np.bincount(index.ravel(), minlength=len(loads) * (bins + 1))
    return counts.reshape(-1, bins + 1)[:, 1:]
