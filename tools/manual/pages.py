"""The pages of the manual, and the fenced blocks in them."""

import os
import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
# Another tree's manual can be held against this sffcy, as that of an earlier release is.
HOME = Path(os.environ.get("SFFCY_MANUAL", ROOT))
PAGES = [HOME / "README.md", *sorted(HOME.glob("docs/*.md"))]

_BLOCK = re.compile(r"^(?:<!-- run by (\S+) -->\n)?```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    run_by: str  # the check that runs it, if that is not examples.py
    language: str
    text: str


def blocks(page: Path) -> list[Block]:
    return [Block(*found) for found in _BLOCK.findall(page.read_text(encoding="utf-8"))]


def prose(page: Path) -> str:
    """All but the blocks."""
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))
