"""Which reader a text goes to."""

from sffcy._traces.files.other_kinds import refuse_text
from sffcy._traces.files.own_tables import refuse_own_table
from sffcy._traces.files.programs import PAIRS, recognise
from sffcy._traces.files.remarks import take_unit_from_remarks
from sffcy._traces.files.swc import is_swc, read_swc
from sffcy._traces.rows import Rows
from sffcy._traces.tables.headerless import settle_third
from sffcy._traces.tables.table import read_table

_HEAD_CHARACTERS, _HEAD_LINES, _FEWEST_LINES = 200_000, 400, 12


def read_text(text: str, suffix: str, chosen: dict[str, str]) -> Rows:
    refuse_text(text[:_HEAD_CHARACTERS])
    head = _head(text)
    refuse_own_table(next(filter(str.strip, head), ""))
    rows = _rows(text, head, suffix, chosen)
    if rows.unit is None:
        take_unit_from_remarks(rows, head)
    return rows


def _rows(text: str, head: list[str], suffix: str, chosen: dict[str, str]) -> Rows:
    if not chosen.get("x") and (suffix == ".swc" or is_swc(head)):
        return read_swc(text)
    if reader := recognise(text[:_HEAD_CHARACTERS]):
        rows = reader(text)
        if rows.format == PAIRS and "z" not in chosen:
            settle_third(rows)
        return rows
    return read_table(text, head, chosen)


def _head(text: str) -> list[str]:
    """The first lines: fewer if they are very long, as with many filaments side by side."""
    lines: list[str] = []
    at = 0
    while at < len(text) and len(lines) < (_HEAD_LINES if at < _HEAD_CHARACTERS else _FEWEST_LINES):
        end = text.find("\n", at) % (len(text) + 1)
        lines.append(text[at:end])
        at = end + 1
    return lines
