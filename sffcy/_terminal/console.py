"""Results go to standard output; progress and warnings go to standard error."""

import json
from collections.abc import Mapping

from rich.console import Console
from rich.text import Text

from sffcy._documents.records import plain

# Without markup, so that a path such as "[/runs/a]" stays text. Style with rich.text.Text.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


def note(message: str) -> None:
    """A line on standard error. It is not wrapped, so a command in it can be copied."""
    stderr.print(message, soft_wrap=True)


def warn(message: str) -> None:
    stderr.print(Text.assemble(("warning: ", "yellow"), message), soft_wrap=True)


def print_json(document: Mapping[str, object]) -> None:
    """One strict JSON object: a number that is not finite becomes null."""
    print(json.dumps(plain(document), indent=2, allow_nan=False))
