"""Write docs/api.md from the docstrings of the public names. With --check, only compare."""

import argparse
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from typing import Any

import griffe

import sffcy
from tools.manual.pages import ROOT

PAGE = ROOT / "docs/api.md"
OPENING = """\
# Python API

<!-- Made from the docstrings by tools/manual/api_page.py. Edit those, and not this file. -->

These are the public names of `sffcy`, which later releases keep working. Plain numbers are in µm,
pN and s. For an introduction, read [Python](python.md) first."""


def signature(name: str, function: Any) -> str:
    """Without the annotations, which name private types."""
    given = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in given.parameters.values() if p.name != "self"]
    text = f"{name}{inspect.Signature(bare)}"
    return "```text\n" + textwrap.fill(text, 96, subsequent_indent="    ") + "\n```"


def one_line(text: str) -> str:
    return " ".join(text.split())


def paragraphs(thing: object) -> Iterator[str]:
    docstring = griffe.Docstring(inspect.getdoc(thing) or "")
    for section in griffe.parse_numpy(docstring, warnings=False):
        kind = section.kind.value
        if kind == "text":
            yield section.value
        elif kind == "examples":
            # A test of the docstrings runs these.
            for _, text in section.value:
                yield f"```pycon\n{text}\n```" if text.startswith(">>>") else text
        elif kind in ("parameters", "attributes"):
            names: dict[str, list[str]] = {}  # those that are described together share a row
            for item in section.value:
                names.setdefault(one_line(item.description), []).extend(item.name.split(", "))
            rows = [
                f"| `{'`, `'.join(each)}` | " + text.replace("|", r"\|") + " |"
                for text, each in names.items()
            ]
            yield "\n".join([f"| {kind[:-1]} | meaning |", "| --- | --- |", *rows])
        elif kind in ("returns", "raises"):
            for item in section.value:
                what = f"`{item.annotation or item.name}`"
                yield f"**{kind.title()}** {what}. {item.description}".strip()
        else:
            raise ValueError(f"{thing} has a section that this page cannot show: {kind}")


def members(name: str, kind: type) -> Iterator[str]:
    for member in dir(kind):
        found = getattr(kind, member, None)
        if member.startswith("_") or issubclass(kind, Exception):
            continue
        if inspect.isroutine(found):
            yield from (f"### {name}.{member}", signature(member, found), *paragraphs(found))
        elif isinstance(found, property):
            yield from (f"### {name}.{member}", *paragraphs(found))


def figures() -> Iterator[str]:
    yield "## Figures"
    yield (
        "Results draw themselves by the methods of their `plot`, as in `results.plot.spectrum()`."
        "\nEach takes a Matplotlib `Axes` as `ax`, or makes one, and returns it."
    )
    owners: dict[tuple[str, str], list[str]] = {}
    for kind in (sffcy.RunResults, sffcy.TraceResults, sffcy.Comparison, sffcy.FitResults):
        for name, method in inspect.getmembers(kind.plot, inspect.isroutine):
            if not name.startswith("_"):
                text = one_line(inspect.getdoc(method) or "").replace("|", r"\|")
                owners.setdefault((name, text), []).append(f"`{kind.__name__}`")
    rows = [f"| `{name}` | {', '.join(of)} | {text} |" for (name, text), of in owners.items()]
    yield "\n".join(["| method | of | draws |", "| --- | --- | --- |", *sorted(rows)])


def page() -> str:
    public = {name: getattr(sffcy, name) for name in sffcy.__all__ if name != "__version__"}
    groups = {
        "Functions": [name for name, each in public.items() if inspect.isfunction(each)],
        "Classes": [name for name in public if re.match(r"(?!.*Error$)[A-Z]", name)],
        "Errors": [name for name in public if name.endswith("Error")],
    }
    parts = [OPENING]
    for title, names in groups.items():
        parts.append(f"**{title}:** " + ", ".join(f"[{name}](#{anchor(name)})" for name in names))
    for name in (name for names in groups.values() for name in names):
        thing = public[name]
        parts.append(f"## {heading(name)}")
        if inspect.isfunction(thing) or thing is sffcy.Simulation:
            parts.append(signature(f"sffcy.{name}", thing))
        parts += paragraphs(thing)
        if inspect.isclass(thing):
            parts += members(name, thing)
    return "\n\n".join([*parts, *figures()]) + "\n"


def heading(name: str) -> str:
    """Anchors ignore case, and `movie` gives a `Movie`."""
    return f"{name}()" if name.islower() else f"class {name}"


def anchor(name: str) -> str:
    return heading(name).removesuffix("()").replace(" ", "-").lower()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    if not parser.parse_args().check:
        PAGE.write_text(page(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/api.md is out of date. Run: python -m tools.manual.api_page")
