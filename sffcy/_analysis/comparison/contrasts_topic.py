"""The contrasts of a comparison, in its report and its tables."""

from collections.abc import Iterator, Sequence

from sffcy._analysis.comparison.contrast_words import (
    NO_CELLS,
    p_cell,
    p_words,
    ratio_texts,
    sentence,
    units_text,
    with_labels,
)
from sffcy._analysis.comparison.contrasts import Caution, Contrast
from sffcy._analysis.comparison.groups import Measure
from sffcy._documents.blocks import Block, Paragraph, Row, Section, Table, Tone, faint
from sffcy._documents.columns import Columns, as_columns
from sffcy._documents.document import Topic

_MOST_PAIRS, _MOST_HEADLINES = 6, 3
_WIDTH = 80
_COLUMNS = (
    *("first", "second", "measure", "ratio", "ratio_error", "low_95", "high_95"),
    *("p_value", "adjusted_p_value", "degrees_of_freedom"),
    *("first_over", "second_over", "first_count", "second_count", "notes"),
)


def clearest(contrasts: Sequence[Contrast], most: int) -> list[Contrast]:
    """Those with the smallest p-values of any measure, in their own order."""
    least = [min((x.p_value or 0 for x in each.tests().values()), default=2) for each in contrasts]
    places = sorted(range(len(least)), key=least.__getitem__)[:most]
    return [contrasts[at] for at in sorted(places)]


class ContrastsTopic(Topic):
    contrasts: Sequence[Contrast]

    def sections(self) -> Iterator[Block]:
        if not (shown := clearest(self.contrasts, _MOST_PAIRS)):
            return
        tests = sum(len(each.tests()) for each in self.contrasts)
        heads = ("", "ratio", "95% interval", "p", "adjusted p")[: 4 + (tests > 1)]
        blocks: list[Block] = []
        for each in shown:
            blocks += [Paragraph()] * bool(blocks)
            blocks.append(
                Paragraph((sentence(each), Tone.STRONG if each.is_significant else Tone.PLAIN))
            )
            if rows := [row[: len(heads)] for row in _rows(each)]:
                blocks.append(Table(heads, rows))
        if tests > 1:
            blocks.append(
                faint(f"The adjusted p allows for all {tests:,} tests, by Holm's method.")
            )
        if len(shown) < (pairs := len(self.contrasts)):
            blocks.append(
                faint(f"These are the clearest. --csv and --json list all {pairs:,} pairs.")
            )
        notes = dict.fromkeys(note for each in shown for note in each.notes)
        yield Section("Did it change?", *blocks, *map(Paragraph, notes))

    def headlines(self) -> Iterator[Row | Paragraph]:
        """The clearest tests, a line each."""
        tests = [(each, *test) for each in self.contrasts for test in each.tests().items()]
        if not tests:
            yield from [Paragraph(Caution.NO_LENGTH)] * bool(self.contrasts)
            return
        key = _key(self.contrasts, len(tests))
        most = _MOST_HEADLINES - (len(self.contrasts) > _MOST_HEADLINES and len(key) > _WIDTH)
        ranked = sorted(range(len(tests)), key=lambda at: tests[at][2].p_value or 0)
        for contrast, measure, ratio in (tests[at] for at in sorted(ranked[:most])):
            value, low, high = ratio_texts(ratio)
            name = _name(contrast, measure).partition(",")[0]
            p_value = p_words(ratio).removeprefix("adjusted ")
            form = f"{{1}} over {{0}}: {name} × {value} ({low} to {high}), {p_value}"
            tone = Tone.STRONG if ratio.is_significant else Tone.PLAIN
            yield Paragraph((with_labels(form, contrast, _WIDTH), tone))
        yield faint(key)

    def tables(self) -> dict[str, Columns]:
        """A row for each pair and measure."""
        rows = [
            (
                *(each.first, each.second, str(measure), x.ratio.value, x.ratio.error),
                *(*(x.interval_95 or ()), x.p_value, x.adjusted_p_value, x.degrees_of_freedom),
                *(*map(str, each.over), *each.counts, " ".join(each.notes)),
            )
            for each in self.contrasts
            for measure, x in each.ratios().items()
        ]
        return {"contrasts": as_columns(_COLUMNS, rows)} if rows else {}


def _rows(contrast: Contrast) -> Iterator[Row]:
    for measure, ratio in contrast.ratios().items():
        value, low, high = ratio_texts(ratio)
        p_values = p_cell(ratio.p_value), p_cell(ratio.adjusted_p_value)
        yield _name(contrast, measure), value, f"{low} to {high}", *p_values


def _name(contrast: Contrast, measure: Measure) -> str:
    if measure is Measure.KAPPA:
        return "apparent " * (Caution.APPARENT in contrast.notes) + "κ"
    return "excess" if measure is Measure.EXCESS else f"L_p, {measure}"


def _key(contrasts: Sequence[Contrast], tests: int) -> str:
    """What the headlines have in common."""
    units = " or ".join(f"{x}s" for x in dict.fromkeys(x for each in contrasts for x in each.over))
    parts = [f"95%, over {units_text(contrasts[0]) if len(contrasts) == 1 else units}"]
    parts += [NO_CELLS] * any(Caution.NO_CELLS in each.notes for each in contrasts)
    if methods := dict.fromkeys(each.method for each in contrasts if each.method):
        parts.append(f"L_p by {' or '.join(methods)}")
    if tests > 1:
        parts.append(f"the clearest of {tests:,}, " * (tests > _MOST_HEADLINES) + "p adjusted")
    return f"{'; '.join(parts)}."
