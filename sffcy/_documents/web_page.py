"""A whole report as one HTML page, which needs no other file and no network."""

import base64
import hashlib
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path

from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, printable
from sffcy._documents.blocks import Grid, Paragraph, Section, Tone, faint
from sffcy._documents.document import Document
from sffcy._documents.html import as_html

_MOST_FIGURES = 24
_SEAL = "<!-- Written by sffcy. SHA-256 of all above: {} -->\n"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: auto; padding: 1rem;
  color: #1a1a1a; background: #fff; overflow-wrap: break-word }
h1 { font-size: 1.5rem } h2 { font-size: 1.2rem; margin-top: 2rem } h3 { font-size: 1rem }
#answer { background: #eef4fa; border-left: 4px solid #0072b2; padding: .1rem 1rem }
figure { margin: 1.5rem 0 } figcaption, small { color: #555 } img { max-width: 100% }
.wide { overflow-x: auto } img { height: auto }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: .5rem 0 }
td, th { padding: .1rem 1rem .1rem 0; vertical-align: top; white-space: pre-wrap }
caption { text-align: left } code { overflow-wrap: anywhere }
@media (max-width: 40rem) { .wide img { max-width: none; height: 15rem; width: auto } }
"""


def web_page(document: Document, provenance: Provenance, movie: bytes = b"") -> str:
    """In ASCII, so that it can be saved in any encoding. A `movie` is a GIF."""
    answer, title = document.answer(), escape(printable(document.title))
    warnings = [Paragraph(text) for text in document.warnings]
    decided = [Paragraph(text) for text in document.decisions.values()]
    methods = " ".join(dict.fromkeys(x for topic in document.topics for x in topic.methods()))
    program = f"The analysis was made with sffcy {provenance.version}."
    gif = f"data:image/gif;base64,{base64.b64encode(movie).decode()}"
    parts = {
        "Warnings": as_html(*warnings) * bool(warnings),
        "Inferred from the data": as_html(*decided) * bool(decided),
        "Figures": "\n".join(_figures(document)),
        "Movie": f'<img alt="movie" src="{gif}">' * bool(movie),
        "Methods": as_html(Paragraph(f"{program} {methods}")),
        "All numbers": as_html(*document.sections()),
        "Inputs": as_html(_inputs(provenance)),
    }
    body = "\n".join(f"<h2>{head}</h2>\n{part}" for head, part in parts.items() if part)
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title><style>{_STYLE}</style></head>
<body><h1>{title}</h1>
<div id="answer">{as_html(*answer.blocks())}</div>
{body}
</body></html>
""".encode("ascii", "xmlcharrefreplace")
    return page.decode() + _SEAL.format(hashlib.sha256(page).hexdigest())


def is_as_written(content: bytes) -> bool:
    """Whether this is such a page, which nobody has edited."""
    page = content[: -len(_SEAL.format("0" * 64))]
    return content == page + _SEAL.format(hashlib.sha256(page).hexdigest()).encode()


def _figures(document: Document) -> Iterator[str]:
    from sffcy._documents.figures import SCREEN_DPI, as_png  # only now: Matplotlib is slow to load

    pages = list(document.figure_files().items())
    for name, page in pages[:_MOST_FIGURES]:
        if picture := as_png(page):
            label = escape(printable(name.removeprefix(document.prefix).replace("_", " ")))
            width = int.from_bytes(picture[16:20]) * 120 // SCREEN_DPI
            source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
            yield (
                f'<figure><figcaption>{label}</figcaption><div class="wide">'
                f'<img alt="{label}" width="{width}" src="{source}"></div></figure>'
            )
    if (more := len(pages) - _MOST_FIGURES) > 0:
        yield as_html(faint(f"--plots writes up to {counted(more, 'more figure')}."))


def _inputs(provenance: Provenance) -> Section:
    """Without the folders above them, which may name the user."""
    above = os.path.commonpath([each.parent for each in provenance.paths] or [Path()])
    rows = [
        (str(Path(each.path).relative_to(above)) if each.path else "in memory", each.sha256 or "")
        for each in provenance.inputs
    ]
    note = faint("The SHA-256 of each file, or of a store's zarr.json.")
    return Section(f"sffcy {provenance.version}", note, Grid(rows, (Tone.PLAIN, Tone.KEY)))
