"""Distributions and rates of avalanches and cascades. No law is fitted to them."""

import numpy as np

from sffcy._analysis.runs.results import Bursts, Histogram, Triggered
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import Sample
from sffcy._frames.records import TRIGGERS, size_bin_widths


def bursts(sample: Sample, axes: Arrays, kind: str) -> Bursts:
    """`kind` is "avalanche" or "cascade". Linkers that never detach have no bins for either."""
    blocks, sizes = len(sample["frames"]), axes.get("size_bin", np.zeros(0, np.int64))
    is_known = f"{kind}_sizes" in sample or not len(sizes)
    sizes, duration = sizes[: len(sizes) * is_known], sample["duration"] * is_known

    def counts(name: str) -> Integers:
        recorded = f"{kind}_{name}" in sample
        return sample[f"{kind}_{name}"] if recorded else np.zeros((blocks, 0), np.int64)

    def distribution(name: str, axis: str) -> Histogram:
        return histogram(axes.get(axis, np.zeros(0)), counts(name).sum(axis=0))

    by_trigger = counts("sizes").reshape(blocks, len(TRIGGERS), len(sizes))
    by_size = by_trigger.sum(axis=1)
    seen = by_size.any(axis=0)
    middles = sizes + (size_bin_widths(sizes) - 1) / 2

    def rate_and_size(part: Integers) -> list[Estimate]:
        number = part.sum(axis=1)
        return sample.estimates([(number, duration), (part @ middles, number)])

    parts = dict(zip(TRIGGERS, by_trigger.transpose(1, 0, 2), strict=True))
    rate, mean_size = rate_and_size(by_size - parts["site_move"])
    triggers = {}
    for name, part in parts.items():
        its_rate, its_size = rate_and_size(part)
        count = int(part.sum()) if is_known else None
        triggers[name] = Triggered(count, its_rate, its_size, part.sum(axis=0)[seen])
    return Bursts(
        count=int(by_size.sum()) if is_known else None,
        rate=rate,
        mean_size=mean_size,
        size=sizes[seen],
        frequency=by_size.sum(axis=0)[seen],
        triggers=triggers,
        duration=distribution("durations", "duration_bin") if kind == "cascade" else None,
        span=distribution("spans", "span_bin"),
        energy=distribution("energies", "energy_bin"),
    )


def histogram(edges: Floats, counts: Integers) -> Histogram:
    """From the first bin that holds anything to the last."""
    filled = np.flatnonzero(counts)
    kept = slice(filled[0], filled[-1] + 1) if len(filled) else slice(0)
    return Histogram(edges[kept], np.append(edges[1:], np.inf)[kept], counts[kept])
