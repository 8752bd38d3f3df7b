"""Numbers as text."""

import math
from collections.abc import Iterable

from sffcy._base.wording import brief
from sffcy._documents.records import Estimate, Range

MISSING = "–"
_SMALLEST_P = 1e-6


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


def _with_error(value: float, error: float) -> str:
    leading = math.floor(math.log10(error))
    last = leading - (error / 10.0**leading < 2.95)
    size = math.floor(math.log10(max(abs(value), error)))
    if -4 <= size < 6:
        digits = max(-last, 0)
        return f"{round(value, -last) + 0.0:.{digits}f} ± {round(error, -last):.{digits}f}"
    digits, scale = size - last, 10.0**size
    return f"({value / scale:.{digits}f} ± {error / scale:.{digits}f})e{size}"


def p_text(p_value: float | None) -> str:
    return MISSING if p_value is None else brief(p_value, 2)


def chance_text(p_value: float | None) -> str:
    """For a verdict: "p = 0.03". Far out, no test's tail is known."""
    is_tiny = p_value is not None and p_value < _SMALLEST_P
    return f"p < {brief(_SMALLEST_P)}" if is_tiny else f"p = {p_text(p_value)}"


def range_text(ends: Iterable[float], unit: str) -> str:
    return f"{' to '.join(brief(float(end), 3) for end in ends)} {unit}"


def span(ends: Range | None) -> str:
    return "–".join(brief(float(end), 3) for end in ends or ())
