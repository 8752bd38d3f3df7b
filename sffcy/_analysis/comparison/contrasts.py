"""Did it change? The ratio between each two results, with its interval and p-value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeVar

import numpy as np

from sffcy._analysis.comparison.groups import Group, Measure, Unit
from sffcy._analysis.runs.common_ranges import SAME_SCALE
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Range, Record
from sffcy._estimates.student import chance_beyond, half_width_95

SIGNIFICANT = 0.05  # the adjusted p-value below which the report speaks of a difference
_WIDEST = 100.0  # an interval's half, in the logarithm
_Ratio = TypeVar("_Ratio", bound="Ratio")


class Caution(Word):
    """What to bear in mind about a contrast."""

    NO_LENGTH = "The two have no L_p by the same method and over the same range."
    NO_CELLS = "Without several cells on each side, a ratio speaks of these samples alone."
    MEAN_SHAPES = "Lasting bends count as floppiness on one side, but not in the other's film."
    APPARENT = "Heat alone does not explain a film, so its κ is only apparent."
    UNCONVERGED = "A run has not converged, so it may be off by more than its error."


@dataclass(frozen=True, kw_only=True)
class Ratio(Record):
    """Of the second's value to the first's."""

    ratio: Estimate = UNKNOWN
    interval_95: Range | None = None
    p_value: float | None = None  # of a ratio of 1
    adjusted_p_value: float | None = None  # for all the tests of the comparison
    degrees_of_freedom: float | None = None

    @property
    def is_significant(self) -> bool:
        return self.adjusted_p_value is not None and self.adjusted_p_value < SIGNIFICANT


@dataclass(frozen=True, kw_only=True)
class Pair(Record):
    first: str  # the labels of the two results
    second: str


@dataclass(frozen=True, kw_only=True)
class Contrast(Ratio, Pair):
    """The second's L_p over the first's; and the same of κ and the excess, if both have them."""

    method: Measure | None  # of L_p
    over: tuple[Unit, Unit]  # what the error of each side is taken over
    counts: tuple[int, int]  # of those
    kappa: Ratio | None
    excess: Ratio | None
    notes: tuple[Caution, ...]

    def ratios(self) -> dict[Measure, Ratio]:
        found = {self.method: self, Measure.KAPPA: self.kappa, Measure.EXCESS: self.excess}
        return {measure: each for measure, each in found.items() if measure and each}

    def tests(self) -> dict[Measure, Ratio]:
        """The same, without a κ that only repeats L_p."""
        repeats = self.kappa and self.kappa.p_value == self.p_value
        return {key: x for key, x in self.ratios().items() if not (repeats and x is self.kappa)}


def contrasts_of(groups: Sequence[Group]) -> tuple[Contrast, ...]:
    """A whole run is not set against traces or pieces: its L_p is that of another length."""
    pairs = combinations(groups, 2)
    return _adjusted([_contrast(a, b) for a, b in pairs if a.is_whole_run == b.is_whole_run])


def ratio_of(first: Estimate, second: Estimate, freedoms: tuple[float, float]) -> Ratio:
    """Welch's test of the logarithm, whose variance is the sum of the squared relative errors v.

    It has (Σv)²/Σ(v²/ν) degrees of freedom. Two cells that agree by chance would get those of a
    larger group, so they are at most what they would be if all units scattered alike.
    """
    assert first.value and second.value and first.relative_error and second.relative_error
    variances = first.relative_error**2, second.relative_error**2
    if_alike = [1 / (each + 1) for each in freedoms]
    freedom = min(
        sum(parts) ** 2 / sum(part**2 / own for part, own in zip(parts, freedoms, strict=True))
        for parts in (variances, if_alike)
    )
    freedom = float(f"{freedom:.3g}")
    value, error = second.value / first.value, math.sqrt(sum(variances))
    return Ratio(
        ratio=(ratio := Estimate(value, value * error)),
        interval_95=interval_95(ratio, freedom),
        p_value=chance_beyond(math.log(value) / error, freedom),
        degrees_of_freedom=freedom,
    )


def interval_95(estimate: Estimate, freedom: float) -> Range:
    """Student's, and symmetric in the logarithm."""
    assert estimate.value and estimate.relative_error
    factor = math.exp(min(half_width_95(freedom) * estimate.relative_error, _WIDEST))
    return estimate.value / factor, estimate.value * factor


def holm(p_values: Sequence[float]) -> dict[float, float]:
    """Each with its adjusted value: the k-th smallest of m is multiplied by m − k + 1.

    None ends below an earlier one. The chance of any false difference is then at most the level.
    """
    plain = np.sort(p_values)
    raised = np.minimum(np.maximum.accumulate(plain * np.arange(len(plain), 0, -1)), 1)
    return dict(zip(plain.tolist(), raised.tolist(), strict=True))


def _adjusted(contrasts: Sequence[Contrast]) -> tuple[Contrast, ...]:
    raised = holm([x.p_value or 0 for each in contrasts for x in each.tests().values()])

    def adjusted(ratio: _Ratio) -> _Ratio:
        return replace(ratio, adjusted_p_value=raised.get(ratio.p_value))  # type: ignore[arg-type]

    return tuple(
        replace(
            adjusted(x), kappa=x.kappa and adjusted(x.kappa), excess=x.excess and adjusted(x.excess)
        )
        for x in contrasts
    )


def _contrast(first: Group, second: Group) -> Contrast:
    def ratio(measure: Measure | None) -> Ratio | None:
        if not (measure and measure in first.estimates and measure in second.estimates):
            return None
        freedoms = first.freedoms[measure], second.freedoms[measure]
        return ratio_of(first.estimates[measure], second.estimates[measure], freedoms)

    method = next(_methods(first, second), None)
    length, kappa = ratio(method) or Ratio(), ratio(Measure.KAPPA)
    if kappa and all(map(math.isclose, kappa.interval_95 or (), length.interval_95 or (0, 0))):
        kappa = length  # κ is k_BT times this L_p, and only rounding parts them
    applies = {
        Caution.NO_LENGTH: not method,
        Caution.NO_CELLS: bool({first.unit, second.unit} - {Unit.CELL, Unit.RUN}),
        Caution.MEAN_SHAPES: first.is_about_means != second.is_about_means,
        Caution.APPARENT: kappa and (first.is_apparent or second.is_apparent),
        Caution.UNCONVERGED: first.is_unconverged or second.is_unconverged,
    }
    return Contrast(
        first=first.label,
        second=second.label,
        **vars(length),
        method=method,
        over=(first.unit, second.unit),
        counts=(first.count, second.count),
        kappa=kappa,
        excess=ratio(Measure.EXCESS),
        notes=tuple(note for note, is_so in applies.items() if is_so),
    )


def _methods(first: Group, second: Group) -> Iterator[Measure]:
    """Those that both have, the best first. Only a worm-like chain has one L_p over any range."""
    methods = [Measure.CORRELATION, Measure.SPECTRUM]
    are_chains = first.is_a_chain and second.is_a_chain
    for method in reversed(methods) if are_chains else methods:
        one, other = first.ranges[method], second.ranges[method]
        is_alike = one and other and max(one[1] / other[1], other[1] / one[1]) <= 1 + SAME_SCALE
        if (are_chains or is_alike) and method in first.estimates and method in second.estimates:
            yield method
