"""Numbers in words, with no more digits than their errors allow."""

import math

from sffcy._analysis.estimates import Estimate
from sffcy._settings.kinds import brief

MISSING = "–"


def rounded(estimate: Estimate, unit: str = "") -> str:
    """Such as "28.4 ± 0.5 µm". An error keeps two digits if it starts with 1 or 2, else one."""
    value, error = estimate.value, estimate.error
    if value is None:
        return MISSING
    if error is None:
        text = f"{brief(value, 3)} ± ?"
    elif error <= 1e-12 * abs(value):
        text = brief(value)
    else:
        text = _with_error(value, error)
    return f"{text} {unit}".strip()


def roughly(value: float, unit: str = "") -> str:
    """Two digits, for a number that has no error of its own: "36,000 s"."""
    value = float(f"{value:.2g}")
    return f"{f'{value:,.0f}' if 100 <= value < 1e10 else brief(value)} {unit}".strip()


def seconds(simulated: float) -> str:
    return f"{simulated:,.0f} s" if 1000 <= simulated < 1e10 else f"{brief(float(simulated), 4)} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _with_error(value: float, error: float) -> str:
    leading = math.floor(math.log10(error))
    last = leading - (error / 10.0**leading < 2.95)
    size = math.floor(math.log10(max(abs(value), error)))
    if -4 <= size < 6:
        digits = max(-last, 0)
        return f"{round(value, -last) + 0.0:.{digits}f} ± {round(error, -last):.{digits}f}"
    digits, scale = size - last, 10.0**size
    return f"({value / scale:.{digits}f} ± {error / scale:.{digits}f})e{size}"
