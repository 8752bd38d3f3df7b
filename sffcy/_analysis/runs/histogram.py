"""Counts in uneven bins."""

from dataclasses import dataclass

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.columns import Columns, Series
from sffcy._documents.records import Record


@dataclass(frozen=True)
class Histogram(Record):
    """A bin reaches from its edge up to, but not including, the next."""

    edge: Floats
    upper_edge: Floats  # infinite for a bin with no end
    frequency: Integers


def histogram(edges: Floats, counts: Integers) -> Histogram:
    """From the first bin that holds anything to the last."""
    filled = np.flatnonzero(counts)
    kept = slice(filled[0], filled[-1] + 1) if len(filled) else slice(0)
    return Histogram(edges[kept], np.append(edges[1:], np.inf)[kept], counts[kept])


def histogram_columns(counted: Histogram, unit: str) -> Columns:
    ends = {"from": Series(counted.edge, unit), "below": Series(counted.upper_edge, unit)}
    return ends | {"frequency": Series(counted.frequency)}
