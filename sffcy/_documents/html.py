"""Blocks as HTML. Users' text stays text."""

from collections.abc import Iterator, Sequence
from html import escape

from sffcy._base.wording import printable
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section, SideBySide, Table, Tone

_TAGS = {Tone.FAINT: "small", Tone.KEY: "code"}


def as_html(*blocks: Block) -> str:
    # The classes keep MathJax from typesetting what lies between two dollar signs in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_rendered, blocks))}</div>'


def _rendered(block: Block) -> str:
    match block:
        case Paragraph():
            return f"<p>{''.join(_span(*each) for each in block.spans)}</p>"
        case Grid():
            return f"<table>{_rows('td', block.rows, block.tones)}</table>"
        case Table():
            head, body = _rows("th", [block.heads]), _rows("td", block.rows)
            caption = f"<caption>{_span(block.caption, Tone.FAINT)}</caption>" * bool(block.caption)
            return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"
        case SideBySide():
            return "".join(map(_rendered, block.grids))
        case Section():
            return f"<h3>{_span(block.title)}</h3>{''.join(map(_rendered, block.blocks))}"


def _rows(tag: str, rows: Sequence[Row], tones: Sequence[Tone] = ()) -> str:
    def cells(row: Row) -> Iterator[str]:
        for text, tone in zip(row, [*tones, *[Tone.PLAIN] * len(row)], strict=False):
            yield f'<{tag} style="text-align: left">{_span(text, tone)}</{tag}>'

    return "".join(f"<tr>{''.join(cells(row))}</tr>" for row in rows)


def _span(text: str, tone: Tone = Tone.PLAIN) -> str:
    tag, text = _TAGS.get(tone, "strong"), escape(printable(text))
    return text if tone is Tone.PLAIN else f"<{tag}>{text}</{tag}>"
