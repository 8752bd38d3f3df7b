"""Cascades against chance: whether one detachment sets off others, or protects them."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.numbers import chance_text, rounded
from sffcy._documents.records import Estimate, Record, Shown
from sffcy._estimates.errors import Sample

_LEVEL = 0.01
_FEWEST_BLOCKS = 20  # for an error that a normal tail can rest on


@dataclass(frozen=True)
class CascadeExcess(Record):
    """The detachments that follow a neighbour's, over those that would have come anyway."""

    ratio: Annotated[Estimate, Shown()]
    p_value: Annotated[float | None, Shown()]  # of a ratio of 1, on both sides
    mean_size: Annotated[float | None, Shown()]  # of cascades by chance

    def by_chance(self, sizes: Integers, widths: Integers) -> Floats:
        """The share of cascades that chance would give these sizes, or bins of them.

        Each member leaves two neighbours that may follow, so the sizes are geometric.
        """
        goes_on = 1 - 1 / (self.mean_size or np.nan)
        return np.asarray(goes_on ** (sizes - 1.0) * (1 - goes_on**widths))

    def sentence(self) -> str:
        if self.ratio.value is None or self.p_value is None:
            return "These data cannot tell whether cascades are more than chance."
        finding = "No more and no fewer detachments follow a neighbour's than chance may give"
        if self.p_value < _LEVEL:
            does = "sets off" if self.ratio.value > 1 else "protects"
            finding = f"On balance, a detachment {does} its neighbours"
        return f"{finding}: {rounded(self.ratio)} times chance, {chance_text(self.p_value)}."


def cascade_excess(sample: Sample, mean_size: float | None) -> CascadeExcess:
    """F/(F − Δ), of F followers. See docs/methods.md, "Cascades, power and motion".

    Δ sums what each detachment adds at once to its neighbours' chances 1 − exp(−ω·window) of
    letting go. What steps add meanwhile stays in both terms. A cascade ends with the chance
    1/mean_size = exp(−rate·window), so dividing that rate by the ratio gives the size by chance.
    """
    if "followers" not in sample or not sample["followers"].any():
        return CascadeExcess(Estimate(), None, None)
    seen, before, after = sample["followers"].T[..., None]
    added = after - before
    ratio, effect = sample.estimates([(seen, seen - added), (added, sample["duration"])])
    p_value = None if added.any() else 1.0
    if effect.value and effect.error and len(seen) >= _FEWEST_BLOCKS:
        p_value = math.erfc(abs(effect.value) / effect.error / math.sqrt(2))
    by_chance = mean_size ** (1 / ratio.value) if mean_size and ratio.value else None
    return CascadeExcess(ratio, p_value, by_chance)
