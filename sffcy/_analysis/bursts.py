"""Distributions and rates of avalanches and cascades. No law is fitted to them."""

import numpy as np

from sffcy._analysis.estimates import Floats, Integers
from sffcy._analysis.results import Bursts, Histogram, Triggered
from sffcy._analysis.sample import Sample
from sffcy._engine.records import TRIGGERS, frame_axes
from sffcy._settings.config import Config


def bursts(sample: Sample, config: Config, kind: str) -> Bursts:
    """`kind` is "avalanche" or "cascade". Thermal linkers have none of either."""
    axes, blocks = frame_axes(config), len(sample["frames"])

    def counts(name: str) -> Integers:
        active = config.linkers.kind == "active"
        return sample[f"{kind}_{name}"] if active else np.zeros((blocks, 0), np.int64)

    def distribution(name: str, axis: str) -> Histogram:
        return histogram(axes.get(axis, np.zeros(0)), counts(name).sum(axis=0))

    sizes = axes.get("size_bin", np.zeros(0, np.int64))
    by_trigger = counts("sizes").reshape(blocks, len(TRIGGERS), len(sizes))
    by_size = by_trigger.sum(axis=1)
    seen = by_size.any(axis=0)
    middles = (sizes + np.r_[sizes[1:], 2 * sizes[-1:]] - 1) / 2
    triggers = {
        name: Triggered(
            int(part.sum()),
            sample.estimate(part.sum(axis=1), sample["duration"]),
            part.sum(axis=0)[seen],
        )
        for name, part in zip(TRIGGERS, by_trigger.transpose(1, 0, 2), strict=True)
    }
    return Bursts(
        count=int(by_size.sum()),
        rate=sample.estimate(by_size.sum(axis=1), sample["duration"]),
        mean_size=sample.estimate(by_size @ middles, by_size.sum(axis=1, keepdims=True)),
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
    return Histogram(edges[kept], np.r_[edges[1:], np.inf][kept], counts[kept])
