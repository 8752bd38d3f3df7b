"""A passing message."""

import math
import time

from rich.text import Text

from sffcy_tui._widgets.readout import Readout


class MessageLine(Readout):
    """Takes its rows from the plots, so that it covers nothing. A toast would."""

    DEFAULT_CSS = "MessageLine { display: none; padding: 0 1; text-style: reverse; }"

    _text, _until = "", math.inf

    def tell(self, text: str, seconds: float) -> None:
        self._text, self._until = text, time.monotonic() + seconds
        self.display = True
        self.show(Text(text))

    def withdraw(self, text: str) -> None:
        if text == self._text:
            self.display = False

    def expire(self) -> None:
        if time.monotonic() >= self._until:
            self._until, self.display = math.inf, False
