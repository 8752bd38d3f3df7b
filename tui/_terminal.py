"""Living with a terminal that may vanish or stall, as one over SSH does."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sffcy._base.system import terminal_restorer
from sffcy_tui._session import Session

_PATIENCE_SECONDS = 3.0


@contextmanager
def drawing_on_standard_output() -> Iterator[None]:
    """Textual draws on `sys.__stderr__`, and hangs for good once a write there has failed.

    The command's standard output is the terminal for certain, and drops what it cannot write.
    """
    original, sys.__stderr__ = sys.__stderr__, sys.stdout  # type: ignore[misc,assignment]
    try:
        yield
    finally:
        sys.__stderr__ = original  # type: ignore[misc]


@contextmanager
def leaving_a_stalled_terminal(session: Session) -> Iterator[None]:
    """After a signal and its checkpoint, end the process even if the terminal takes no output."""
    restore_terminal, done = terminal_restorer(), threading.Event()

    def guard() -> None:
        while not (number := session.stop.signal):
            if done.wait(0.5):
                return
        session.close()
        if not done.wait(_PATIENCE_SECONDS):
            restore_terminal()
            os._exit(128 + number)

    threading.Thread(target=guard, name="sffcy-guard", daemon=True).start()
    try:
        yield
    finally:
        done.set()
