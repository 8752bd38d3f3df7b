"""The table of statements: for a terminal, as Markdown and as CSV."""

import math
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Group, RenderableType

from sffcy._documents.blocks import NAMED_VALUES, Grid, Paragraph, Tone, faint
from sffcy._documents.columns import Columns, as_columns
from sffcy._documents.numbers import rounded
from sffcy._documents.terminal import for_terminal, indented
from sffcy._settings.units import ascii_unit
from sffcy._studies.reproduce.checks import Check, Finding
from sffcy._studies.reproduce.statements import Statement

_TONES = {Finding.AGREES: Tone.GOOD, Finding.DIFFERS: Tone.BAD}
_NO_CHECKS = "a run that it needs has failed"
_OWN_RANGES = "Each ring's L_p is fitted over a range of its own, which table.csv gives."


def verdict_text(statement: Statement) -> str:
    is_provisional = statement.checks and not statement.converged
    return statement.verdict + (" (not converged)" if is_provisional else "")


def statements_report(statements: Sequence[Statement]) -> RenderableType:
    parts: list[RenderableType] = []
    for statement in statements:
        verdict = (verdict_text(statement), _TONES.get(statement.verdict, Tone.DOUBTFUL))
        claim = Paragraph((f"{statement.source}: ", Tone.STRONG), f"{statement.claim}: ", verdict)
        checks = Grid(list(_rows(statement)), (*NAMED_VALUES, Tone.FAINT))
        parts += [for_terminal(claim), indented(checks), ""]
    return Group(*parts, for_terminal(faint(_OWN_RANGES)))


def statements_markdown(statements: Sequence[Statement]) -> str:
    """A row for each statement. A check that does not agree says so."""
    rows = []
    for statement in statements:
        checks = "<br>".join(
            f"{quantity}: {value} ({required})"
            + ("" if verdict is Finding.AGREES else f" **{verdict}**")
            for quantity, value, required, verdict in _rows(statement)
        )
        source = f"{statement.source}<br>`{statement.name}`"
        rows.append((source, statement.claim, checks, f"**{verdict_text(statement)}**"))
    heads = ("", "claim", "measured (and required)", "verdict")
    return f"{markdown_table(heads, rows)}\n{_OWN_RANGES}\n"


def markdown_table(heads: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (heads, ["---"] * len(heads), *rows))


def statements_columns(statements: Sequence[Statement]) -> Columns:
    """A row for each check."""
    names = ("statement", "source", "claim", "verdict", "converged")
    rows = [
        (
            *(each.name, each.source, each.claim, each.verdict, each.converged),
            *(check.quantity, check.estimate.value, check.estimate.error, ascii_unit(check.unit)),
            *(check.low, check.high, check.verdict),
        )
        for each in statements
        for check in each.checks
    ]
    return as_columns((*names, "quantity", "value", "error", "unit", "low", "high", "check"), rows)


def _rows(statement: Statement) -> Iterator[tuple[str, str, str, Finding]]:
    for check in statement.checks:
        yield check.quantity, rounded(check.estimate, check.unit), _required(check), check.verdict
    if not statement.checks:
        yield _NO_CHECKS, "–", "–", statement.verdict


def _required(check: Check) -> str:
    if math.isinf(check.low):
        return f"below {check.high:g}"
    return f"above {check.low:g}" if math.isinf(check.high) else f"{check.low:g} to {check.high:g}"
