"""Lines of text that give the points below them a name, a frame or a time."""

import re
from typing import NamedTuple

from sffcy._traces.tables.columns import SECONDS_PER

_VALUE = r"(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_UNIT = f"({'|'.join(sorted(SECONDS_PER, key=len, reverse=True))})"
_START, _END, _IS = r"(?<![^\W_])", r"(?![^\W_])", r"[\s_:=#,;|.]*?\s*"
_FRAME = re.compile(
    rf"{_START}(?:frame|slice|time ?point|time ?step)\s*(?:no|nr|number)?{_IS}(\d+)"
    r"(?: ?(?:of|/) ?\d+)?",
    re.IGNORECASE,
)
_TIME = re.compile(
    rf"{_START}(?:time|(?-i:t|T(?!\d)))(?:\s*[(\[]{_UNIT}[)\]])?{_IS}{_VALUE}\s*{_UNIT}?{_END}",
    re.IGNORECASE,
)
# "T1" and "sample 2h" are names.
_BARE_TIME = re.compile(
    rf"()(?:^\W*?|{_START}(?=[-\d.,]+ )){_VALUE}\s*{_UNIT}{_END}", re.IGNORECASE
)


class Title(NamedTuple):
    name: str = ""
    frame: float | None = None
    time: float | None = None  # in seconds, if `in_seconds`
    in_seconds: bool = False

    @property
    def dated(self) -> bool:
        return self.frame is not None or self.time is not None

    def is_like(self, other: "Title") -> bool:
        """Whether they differ only in their numbers."""
        return re.sub(r"[\d.]+", "0", self.name) == re.sub(r"[\d.]+", "0", other.name)


def parse_title(line: str) -> Title:
    text, frame, time, unit = line[:200].replace('"', " "), None, None, None
    if found := _FRAME.search(text):
        frame, text = float(found[1]), text.replace(found[0], " ", 1)
    if found := _TIME.search(text) or _BARE_TIME.search(text):
        unit = SECONDS_PER.get((found[1] or found[3] or "").lower())
        time, text = float(found[2].replace(",", ".")) * (unit or 1), text.replace(found[0], " ", 1)
    name = " ".join(re.sub(r"[,;|]|\(\s*\)", " ", text).split()).strip("#%>:=-_* ")
    return Title(name, frame, time, unit is not None)
