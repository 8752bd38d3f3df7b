"""Correlation times of a filament whose mean shape is not straight, such as a spiral."""

from sffcy._base.arrays import Arrays, Floats
from sffcy._estimates.errors import Sample

_SQUARES = {"amplitudes": "variance", "tip": "square_tip"}
_KEPT = 1e-9  # of a mean's square, so that rounding is not taken for a fluctuation


def about_its_mean(table: Arrays) -> Arrays:
    """One run's block sums with the means taken out. Their squares stay, and give L_p."""
    table, frames = dict(table), table["frames"]
    for name in _SQUARES.keys() & table.keys():
        mean = table[name].sum(axis=0) / max(frames.sum(), 1)
        table[name] = table[name] - frames * mean
        table[f"lasting_{_SQUARES[name]}"] = (1 - _KEPT) * frames * mean**2
    return table


def fluctuation(sample: Sample, square: str) -> Floats:
    """The mean of that square, less any lasting part."""
    if (lasting := f"lasting_{square}") in sample:
        return sample.mean(sample[square] - sample[lasting]).value
    return sample.mean(sample[square]).value
