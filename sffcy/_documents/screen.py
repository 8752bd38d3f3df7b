"""The answer that opens a report, and what else goes on its one screen."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sffcy._base.wording import Grave, counted, printable
from sffcy._documents.blocks import NAMED_VALUES, Block, Grid, Paragraph, Row, Tone, faint
from sffcy._documents.numbers import MISSING
from sffcy._documents.records import Record

WIDTH, ANSWER_LINES, SCREEN_LINES = 80, 8, 23  # one line of a terminal's 24 is the prompt's
_WITH_A_REMARK = 3  # cells of a row that has one number
_MOST_LINES = 2  # of one part of an answer
_FOOTER = "--full has the whole report, and --report FILE.html a page with the figures."


@dataclass(frozen=True)
class Answer(Record):
    """In plain words, and in at most eight lines."""

    read: str
    caution: str | None  # what makes the number meaningless
    number: str
    driven: str
    doubt: str

    def __str__(self) -> str:
        return "\n".join(line for part in vars(self).values() for line in _lines(part or ""))

    def blocks(self) -> list[Block]:
        tones = (Tone.PLAIN, Tone.DOUBTFUL, Tone.STRONG, Tone.PLAIN, Tone.PLAIN)
        return [
            Paragraph((part, tone))
            for part, tone in zip(vars(self).values(), tones, strict=True)
            if part
        ]


def answer_of(
    read: str, number: str, driven: str, warnings: Sequence[str], otherwise: str
) -> Answer:
    """Of a warning it has the first sentence. `otherwise` stands in for them if there is none."""
    grave = next((each for each in warnings if isinstance(each, Grave)), None)
    others = [each for each in warnings if each is not grave]
    read, number, driven = _cut(read, 1), _cut(number), _cut(driven)
    caution = grave and _cut(f"Caution: {_first_sentence(grave)}")
    room = ANSWER_LINES - sum(len(_lines(each or "")) for each in (read, caution, number, driven))
    more = f" ({counted(len(others) - 1, 'more warning')})" * (len(others) > 1)
    doubt = f"Doubt: {_first_sentence(others[0])}" if others else otherwise
    return Answer(read, caution, number, driven, _cut(doubt, min(room, _MOST_LINES), more))


def one_screen(
    answer: Answer, headlines: Iterable[Row | Paragraph], decisions: Mapping[str, str]
) -> list[Block]:
    """What was inferred comes before further numbers, if there is no room for both."""
    room = SCREEN_LINES - len(str(answer).splitlines()) - 2
    inferred = [line for text in decisions.values() for line in _lines(text, "- ")]
    if len(inferred) + 2 > room:
        named = (f"{key} {' '.join(_options_in(text))}".strip() for key, text in decisions.items())
        inferred = _lines(_cut(f"{'; '.join(named)}.", room - 2))
    ending = [Paragraph(), faint("Inferred from the data:"), *map(Paragraph, inferred)]
    ending *= bool(inferred)
    rows: list[Row] = []
    notes: list[Block] = []
    room -= len(ending) + 1
    for each in headlines:
        if isinstance(each, Paragraph):
            if 0 < (lines := len(_lines("".join(text for text, _ in each.spans)))) <= room:
                notes, room = [*notes, each], room - lines
        elif room > 0 and (each[1] != MISSING or len(each) > _WITH_A_REMARK):
            rows, room = [*rows, each], room - 1
    numbers = [Grid(_on_a_line_each(rows), NAMED_VALUES)] * bool(rows) + notes
    gap = [Paragraph()] * bool(numbers)
    return [*answer.blocks(), *gap, *numbers, *ending, Paragraph(), faint(_FOOTER)]


def _on_a_line_each(rows: Sequence[Row]) -> list[Row]:
    """Cells that are too long are cut, and a last one is left out."""
    columns, room = [], WIDTH
    for place, cells in enumerate(zip(*rows, strict=False)):
        if 1 < place == len(rows[0]) - 1:
            columns.append([each * (len(each) <= room) for each in cells])
        else:
            widest = room // 2 if place < len(rows[0]) - 2 else room - 2
            columns.append([_ended(printable(each), widest) for each in cells])
        room -= max(map(len, columns[-1])) + 2
    return list(zip(*columns, strict=True))


def _ended(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def _lines(text: str, bullet: str = "") -> list[str]:
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    return textwrap.wrap(printable(text), WIDTH, break_on_hyphens=False, **indents)  # type: ignore[arg-type]


def _cut(text: str, lines: int = _MOST_LINES, ending: str = "") -> str:
    text = " ".join(printable(text).split())[: lines * WIDTH + 1]
    while len(_lines(text + ending)) > lines:
        text = f"{text.removesuffix('…')[:-1].rstrip()}…"
    return text + ending


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.)(?<!r\.m\.s\.)\s", text, maxsplit=1)[0]


def _options_in(text: str) -> Iterable[str]:
    return (f"({each})" for each in re.findall(r"--[a-z][a-z-]+", text)[-1:])
