"""Results at a prompt and in a notebook: a line, and a table."""

from collections.abc import Sequence
from html import escape
from typing import Any

from sffcy._analysis.results import Comparison, Results
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.wording import counted, printable, seconds
from sffcy._report.comparison import range_rows
from sffcy._report.length_text import length_rows
from sffcy._report.motion_text import motion_rows
from sffcy._report.output import warnings_of
from sffcy._report.runs import verdict_text
from sffcy._report.tables import quantities
from sffcy._report.text_blocks import MISSING, rounded
from sffcy._report.traced import left_out_rows, method_rows, trace_length_rows

_MOST_NAMED = 3
_MOST_ROWS = 30


def short_text(analysed: Any) -> str:
    if isinstance(analysed, Comparison):
        labels = [_label(each) for each in analysed.results[:_MOST_NAMED]]
        more = len(analysed.results) - len(labels)
        parts = [", ".join(labels) + f" and {more:,} more" * bool(more)]
    else:
        fits = analysed.persistence_length
        both = (
            f"{rounded(getattr(fits, name), 'µm')} ({name})" for name in ("spectrum", "correlation")
        )
        parts = [_label(analysed), f"L_p = {', '.join(both)}", _state(analysed)]
    if warnings := warnings_of(analysed):
        parts.append(counted(len(warnings), "warning"))
    return f"<{type(analysed).__name__}: {'; '.join(parts)}>"


def html_table(analysed: Any) -> str:
    rows: list[Sequence[str]]
    if isinstance(analysed, Comparison):
        heads, notes = ["", "L_p, spectrum", "L_p, correlation", ""], []
        rows = [
            (each.label, *(row[1] for row in length_rows(each.persistence_length)), _state(each))
            for each in analysed.results[:_MOST_ROWS]
        ]
        if common := [f"{name}, {text}" for name, text in range_rows(analysed)]:
            notes.append(f"Common ranges: {'; '.join(common)}.")
        if len(analysed.results) > len(rows):
            notes.append(f"`results` has all {len(analysed.results):,}.")
    else:
        heads, notes = [analysed.label, "", ""], []
        if isinstance(analysed, RunResults):
            rows = list(length_rows(analysed.persistence_length))
            rows.append(
                ("simulated", seconds(analysed.time), f"burn-in {seconds(analysed.burn_in)}")
            )
            rows += [(q.label, rounded(q.estimate, q.unit), "") for q in quantities(analysed.means)]
            notes.append(verdict_text(analysed).plain)
        else:
            rows = [*trace_length_rows(analysed), ("read", _state(analysed), "")]
            notes += [text for text in analysed.decisions.values() if text not in analysed.warnings]
            rows += [(name, text, "") for name, text in method_rows(analysed)]
            rows += [("left out or mended", count, what) for count, what in left_out_rows(analysed)]
        rows += [row for row in motion_rows(analysed) if row[1] != MISSING]
    notes += [f"Warning: {text}" for text in warnings_of(analysed)]
    body = "".join(_row("td", row) for row in rows)
    # The classes keep MathJax from typesetting what lies between two dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead>{_row("th", heads)}</thead>'
        f"<tbody>{body}</tbody></table>{''.join(f'<p>{_text(note)}</p>' for note in notes)}</div>"
    )


def _state(results: Results) -> str:
    if isinstance(results, RunResults):
        return "converged" if results.converged else "not converged"
    assert isinstance(results, TraceResults)
    frames = f" in {counted(results.frames, 'frame')}" * (results.frames > 1)
    return counted(results.filaments, "filament") + frames


def _label(results: Results) -> str:
    label = printable(results.label).replace("\n", " ")
    return label if len(label) <= 40 else f"…{label[-39:]}"


def _row(tag: str, cells: Sequence[str]) -> str:
    inner = "".join(f'<{tag} style="text-align: left">{_text(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"


def _text(text: str) -> str:
    return escape(printable(text))
