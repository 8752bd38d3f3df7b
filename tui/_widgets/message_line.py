"""A passing message."""

import math
import time

from rich.text import Text

from sffcy_tui._widgets.readout import Readout


class MessageLine(Readout):
    """Lies over the rows above the footer, so nothing moves. A toast would hide half a plot."""

    DEFAULT_CSS = """
    MessageLine { display: none; layer: message; dock: bottom; offset: 0 -1; text-style: reverse; }
    """

    _until = math.inf

    def tell(self, text: str, seconds: float) -> None:
        self._until = time.monotonic() + seconds
        self.display = True
        self.show(Text(f" {text}"))

    def expire(self) -> None:
        if time.monotonic() >= self._until:
            self._until, self.display = math.inf, False
