"""What every command needs of its process: threads, streams, signals and the exit status."""

import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from sffcy._base.errors import InputError, SffcyError, explain
from sffcy._base.system import (
    BROKEN_PIPE,
    CLOSED_PIPE,
    STOP_SIGNALS,
    THREAD_LIMITS,
    output_encoding,
)
from sffcy._base.wording import speaking_as_a_command

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

FAILED = 1
BAD_INPUT = 2


def run_command(command: Callable[[], int]) -> int:
    """Run `command`, and turn whatever ends it into a short message and an exit status."""
    use_one_thread()
    with speaking_as_a_command(), _guarded_stream("stderr"), _guarded_stream("stdout") as output:
        status = _status_of(command)
        sys.stdout.flush()
        failure = output.failure if output else None
        if status or failure is None:
            return status
        if failure.errno in CLOSED_PIPE:
            return 128 + BROKEN_PIPE
        return _fail(f"Cannot write the output: {failure.strerror}.", FAILED)


def use_one_thread() -> None:
    """Call before importing NumPy. Its matrices here are small, and runs share a machine."""
    if not any(name in os.environ for name in THREAD_LIMITS):
        os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))


@contextmanager
def starting_up() -> Iterator[None]:
    """Around slow imports, before anything is written: a signal ends the process at once.

    An exception raised inside an import may be swallowed, or come out as an ImportError.
    """
    previous = {
        number: signal.signal(number, _leave_at_once)
        for number in STOP_SIGNALS
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _leave_at_once(number: int, _: object) -> None:
    with suppress(OSError):
        os.write(2, f"Stopped by {signal.Signals(number).name} while starting.\n".encode())
    os._exit(128 + number)


def _status_of(command: Callable[[], int]) -> int:
    try:
        return command()
    except SystemExit as leaving:  # from argparse
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 128 + signal.SIGINT
    except (SffcyError, OSError, MemoryError) as error:
        return _fail(explain(error), BAD_INPUT if isinstance(error, InputError) else FAILED)


def _fail(message: str, status: int) -> int:
    print("error:", message.replace("\n", "\n       "), file=sys.stderr)
    return status


class _GuardedFile(io.RawIOBase):
    """Drops what it cannot write: a closed pipe or a lost terminal must not end a run."""

    failure: OSError | None = None

    def __init__(self, place: int | str) -> None:
        # Not io.FileIO, whose UTF-8 a Windows console would show in its own code page.
        self._file = open(place, "wb", buffering=0, closefd=isinstance(place, str))  # noqa: SIM115

    def close(self) -> None:
        super().close()
        self._file.close()

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()

    def writable(self) -> bool:
        return True

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return self._file.write(data) or 0
        except OSError as error:
            self.failure = error
            return memoryview(data).nbytes


@contextmanager
def _guarded_stream(name: str) -> Iterator[_GuardedFile | None]:
    original: TextIO | None = getattr(sys, name)
    if original is not getattr(sys, f"__{name}__"):  # a caller has redirected it
        yield None
        return
    if original is None:  # the process was started with it closed
        file, encoding = _GuardedFile(os.devnull), "utf-8"
    else:
        with suppress(OSError):
            original.flush()
        file, encoding = _GuardedFile(original.fileno()), output_encoding(original)
    # A file's name may hold bytes that are not text, and a terminal may have no µ.
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    stream = io.TextIOWrapper(io.BufferedWriter(file), encoding, errors, line_buffering=True)
    setattr(sys, name, stream)
    try:
        yield file
    finally:
        stream.flush()
        setattr(sys, name, original)
