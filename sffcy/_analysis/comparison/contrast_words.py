"""A contrast in words."""

import math
import re
from collections.abc import Sequence
from os.path import commonprefix

from sffcy._analysis.comparison.contrasts import Caution, Contrast, Ratio
from sffcy._base.wording import brief, counted, shortened
from sffcy._documents.numbers import chance_text

NO_CELLS = "these samples only"
_LONGEST_SENTENCE, _SHORTEST_LABEL = 149, 10


def finding(contrasts: Sequence[Contrast]) -> str | None:
    """The answer to "did it change?" in one sentence: that of the clearest pair, if any."""
    if not contrasts:
        return None
    text = sentence(min(contrasts, key=lambda each: 2 if each.p_value is None else each.p_value))
    return f"{text[:-1]}, the clearest of {len(contrasts):,} pairs." if contrasts[1:] else text


def sentence(contrast: Contrast) -> str:
    """Of L_p, in under 150 characters. It goes by the adjusted p-value.

    "B is 2.0 times as stiff as A (L_p; 95%: 1.6 to 2.5; p = 0.0002; 8 and 8 cells)."
    """
    if not contrast.method:
        form = "{1} and {0} cannot be compared: they have no L_p by one method and range."
        return with_labels(form, contrast, _LONGEST_SENTENCE)
    value, low, high = ratio_texts(contrast)
    name = "apparent L_p" if Caution.APPARENT in contrast.notes else "L_p"
    form = f"No clear change: {{1}} may be {low} to {high} times as stiff as {{0}} ({name}; 95%"
    if contrast.is_significant:
        form = f"{{1}} is {value} times as stiff as {{0}} ({name}; 95%: {low} to {high}"
    form += f"; {p_words(contrast)}; {units_text(contrast)}"
    room = _LONGEST_SENTENCE - 2 * _SHORTEST_LABEL
    if Caution.NO_CELLS in contrast.notes and len(form + NO_CELLS) < room:
        form += f"; {NO_CELLS}"
    return with_labels(f"{form}).", contrast, _LONGEST_SENTENCE)


def with_labels(form: str, contrast: Contrast, longest: int) -> str:
    """`form` with the first for {0} and the second for {1}, shortened to fit."""
    labels, room = (contrast.first, contrast.second), longest - len(form.format("", ""))
    return form.format(*short_labels(labels, max(room // 2, room - min(map(len, labels)), 4)))


def short_labels(labels: Sequence[str], longest: int) -> list[str]:
    """What is left out first is the words with which all end."""
    if max(map(len, labels)) > longest:
        end = commonprefix([each[::-1] for each in labels])[::-1]  # noqa: RUF071 (not as paths)
        if end := re.sub(r"^[^\W_]{0,8}", "", end):
            labels = [f"{each.removesuffix(end)}…" for each in labels]
    return [shortened(each, longest) for each in labels]


def ratio_texts(ratio: Ratio) -> list[str]:
    """The value and both ends of its interval, with the digits that tell them apart."""
    if not (ratio.ratio.value and ratio.interval_95):
        return [""] * 3
    value, (low, high) = ratio.ratio.value, ratio.interval_95
    decimals = max(-math.floor(math.log10((value - low) / 2)), 0)
    return [
        f"{each:.{max(decimals, 1 - math.floor(math.log10(each)))}f}"
        if 1e-3 <= each < 1e4
        else brief(each, 1)
        for each in (value, low, high)
    ]


def p_words(ratio: Ratio) -> str:
    is_adjusted = ratio.adjusted_p_value != ratio.p_value
    return "adjusted " * is_adjusted + chance_text(ratio.adjusted_p_value)


def p_cell(p_value: float | None) -> str:
    return chance_text(p_value).removeprefix("p ").removeprefix("= ")


def units_text(contrast: Contrast) -> str:
    """Such as "8 and 8 cells", or "8 cells and 1 film"."""
    (unit, other), (count, others) = contrast.over, contrast.counts
    if unit is not other:
        return f"{counted(count, unit)} and {counted(others, other)}"
    return f"1 {unit} each" if count == others == 1 else f"{count:,} and {others:,} {unit}s"
