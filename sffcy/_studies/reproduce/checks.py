"""How a measured number becomes a verdict, and the numbers that statements are tested by.

Different points have different seeds, so their errors are independent.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import auto

import numpy as np

from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import Word
from sffcy._documents.records import Estimate, Record

SIGMAS = 2


class Finding(Word):
    AGREES = auto()
    DIFFERS = auto()
    UNDECIDED = auto()


@dataclass(frozen=True)
class Check(Record):
    """A quantity, and the range in which it lies if the paper is right."""

    quantity: str
    estimate: Estimate
    low: float
    high: float
    unit: str
    verdict: Finding


def check(
    quantity: str,
    estimate: Estimate,
    low: float = -math.inf,
    high: float = math.inf,
    unit: str = "",
) -> Check:
    """It agrees or differs only if that holds two standard errors to either side."""
    verdict = Finding.UNDECIDED
    if estimate.value is not None and estimate.error is not None:
        least, most = (estimate.value + sign * SIGMAS * estimate.error for sign in (-1, 1))
        if low < least and most < high:
            verdict = Finding.AGREES
        elif most < low or high < least:
            verdict = Finding.DIFFERS
    return Check(quantity, estimate, low, high, unit, verdict)


def overall(checks: Iterable[Check]) -> Finding:
    verdicts = {each.verdict for each in checks}
    if Finding.DIFFERS in verdicts:
        return Finding.DIFFERS
    return Finding.AGREES if verdicts == {Finding.AGREES} else Finding.UNDECIDED


def ratio(top: Estimate, bottom: Estimate) -> Estimate:
    if not top.value or not bottom.value:
        return Estimate()
    value = top.value / bottom.value
    errors = (top.relative_error, bottom.relative_error)
    return Estimate(value, abs(value) * math.hypot(*map(_or_nan, errors)))


def slope_ratio(x: tuple[float, float, float], y: list[Estimate]) -> Estimate:
    """The slope between the first two points over that between the last two: 1 on a line."""
    value, error = np.array([(each.value, each.error) for each in y], float).T
    left, right = np.diff(x)
    with np.errstate(all="ignore"):
        before, after = np.diff(value) / (left, right)
        result = before / after
        gradient = np.array([-1 / left, 1 / left + result / right, -result / right]) / after
    return Estimate(result, float(np.linalg.norm(gradient * error)))


def level(run: RunResults, mode: int) -> Estimate:
    """q² Var a_n, which is 1/L_p for a worm-like chain with free ends."""
    spectrum = run.spectrum
    row = np.abs(spectrum.n - mode).argmin()
    return Estimate(spectrum.variance[row], spectrum.error[row]).times(spectrum.q[row] ** 2)


def level_over_fit(run: RunResults, mode: int) -> Estimate:
    """A mode's variance over that of the fitted q⁻² law."""
    return ratio(level(run, mode), ratio(Estimate(1, 0), run.persistence_length.spectrum))


def reach(run: RunResults) -> Estimate:
    """The q at which the spectrum first falls to half of the fitted q⁻² law.

    It stands for the end of the q⁻² range, which has no error, and grows with the noise.
    """
    fit, spectrum = run.persistence_length.spectrum, run.spectrum
    if fit.value is None or fit.modes is None:
        return Estimate()
    used = (spectrum.n % 2 == 0) & (spectrum.n >= fit.modes[0])  # odd modes only mix these
    q, variance = spectrum.q[used], spectrum.variance[used]
    with np.errstate(all="ignore"):
        height = np.log(2 * fit.value * q**2 * variance)
        noise = np.hypot(spectrum.error[used] / variance, _or_nan(fit.relative_error))

    def crossing(curve: np.ndarray) -> float:
        after = int(np.argmax(curve < 0))
        pair = [after, after - 1]
        return float(np.interp(0, curve[pair], q[pair])) if after else math.nan

    return Estimate(crossing(height), (crossing(height + noise) - crossing(height - noise)) / 2)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
