"""Distributions and rates of avalanches and cascades."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sffcy._analysis.runs.chance import CascadeExcess, cascade_excess
from sffcy._analysis.runs.histogram import Histogram, histogram
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._documents.records import Estimate, Record, Shown
from sffcy._estimates.errors import Sample
from sffcy._frames.records import TRIGGERS, size_bin_widths


@dataclass(frozen=True)
class Triggered(Record):
    """The bursts that one kind of event set off."""

    count: int | None
    rate: Annotated[Estimate, Shown("/s")]
    mean_size: Annotated[Estimate, Shown()]
    frequency: Integers  # at the sizes of the whole distribution


@dataclass(frozen=True)
class Bursts(Record):
    """Avalanches or cascades after the burn-in. The count is None if they were not recorded.

    The estimates leave out those that site moves set off, since a site move is a numerical device.
    The count and the distributions are of all that the run recorded.
    """

    count: int | None
    rate: Annotated[Estimate, Shown("/s")]
    mean_size: Annotated[Estimate, Shown()]
    cutoff: Annotated[Estimate, Shown()]  # of the sizes, in linkers
    excess: CascadeExcess | None  # of cascades only
    # Those that occurred; for large ones, the lower edge of an octave.
    size: Annotated[Integers, Shown()]
    frequency: Annotated[Integers, Shown()]
    triggers: dict[str, Triggered]
    duration: Histogram | None  # avalanches take no time
    span: Histogram
    energy: Histogram

    @property
    def physical(self) -> Integers:
        """The `frequency` of those that no site move set off."""
        return self.frequency - self.triggers["site_move"].frequency

    @property
    def by_chance(self) -> Floats:
        """What chance would give in their place. NaN if that is unknown."""
        if not self.excess:
            return np.full(len(self.size), np.nan)
        shares = self.excess.by_chance(self.size, size_bin_widths(self.size))
        return float(self.physical.sum()) * shares


def bursts(sample: Sample, axes: Arrays, kind: str, sites_move: bool = True) -> Bursts:
    """Their number per simulated second, and their mean size. See docs/methods.md, "Errors".

    `kind` is "avalanche" or "cascade". Linkers that never detach have no bins for either.
    """
    blocks, sizes = len(sample["frames"]), axes.get("size_bin", np.zeros(0, np.int64))
    is_known = f"{kind}_sizes" in sample or (sites_move and not len(sizes))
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
        if name == "site_move" and not sites_move:
            count, its_rate = None, Estimate()
        triggers[name] = Triggered(count, its_rate, its_size, part.sum(axis=0)[seen])
    return Bursts(
        count=int(by_size.sum()) if is_known else None,
        rate=rate,
        mean_size=mean_size,
        cutoff=_cutoff(sample, (by_size - parts["site_move"])[:, 1:], middles[1:]),
        excess=cascade_excess(sample, mean_size.value) if kind == "cascade" else None,
        size=sizes[seen],
        frequency=by_size.sum(axis=0)[seen],
        triggers=triggers,
        duration=distribution("durations", "duration_bin") if kind == "cascade" else None,
        span=distribution("spans", "span_bin"),
        energy=distribution("energies", "energy_bin"),
    )


def _cutoff(sample: Sample, counts: Integers, sizes: Floats) -> Estimate:
    """The most likely n_c of a tail exp(−n/n_c) from n = 2 on: exp(−1/n_c) = Σ(n − 2)/Σ(n − 1)."""
    decay = sample.estimate((counts @ (sizes - 2))[:, None], (counts @ (sizes - 1))[:, None])
    if not decay.value:
        return Estimate()
    cutoff = -1 / math.log(decay.value)
    return Estimate(cutoff, decay.error and cutoff**2 * decay.error / decay.value)
