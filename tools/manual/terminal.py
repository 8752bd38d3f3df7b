"""Open a full-screen program in a pseudo-terminal, wait until it has drawn itself, and quit it.

python -m tools.manual.terminal sffcy-tui --resume run.zarr
"""

import os
import select
import subprocess
import sys
import termios
import time
from collections.abc import Sequence
from pathlib import Path

PATIENCE = 300  # seconds; it only keeps a broken command from hanging


def open_and_quit(words: Sequence[object], folder: Path, awaited: bytes = b"Quit") -> None:
    """Exits with a message unless the screen shows these words, and the program then ends well."""
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    process = subprocess.Popen(
        [str(word) for word in words],
        cwd=folder,
        env=os.environ | {"TERM": "xterm-256color"},
        stdin=slave,
        stdout=slave,
        stderr=slave,
    )
    shown, has_quit, deadline = bytearray(), False, time.monotonic() + PATIENCE
    try:
        while process.poll() is None and time.monotonic() < deadline:
            if select.select([master], [], [], 0.05)[0]:  # a terminal that nobody reads stalls it
                shown.extend(os.read(master, 1 << 16))
            if not has_quit and awaited in shown and b"Quit" in shown:
                os.write(master, b"q" if b"Help" in shown else b"\x1b")  # the form takes Escape
                has_quit = True
    finally:
        process.kill()
        os.close(master)
        os.close(slave)
    if process.wait() or not has_quit:
        end = shown[-2000:].decode(errors="replace")
        sys.exit(f"{end!r}\nStatus {process.returncode} from: {process.args!r}")


if __name__ == "__main__":
    open_and_quit(sys.argv[1:], Path())
