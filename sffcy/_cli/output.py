"""Results go to standard output; progress and warnings go to standard error."""

import json
import math
from collections.abc import Mapping

from rich.console import Console
from rich.text import Text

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
    print(json.dumps(_strict(document), indent=2, allow_nan=False))


def _strict(value: object) -> object:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
