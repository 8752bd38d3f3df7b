"""A Python process that calls functions for this one, and cannot outlive it.

Threads would queue for the GIL on a machine with many cores. `multiprocessing` would import the
user's script again, and its processes survive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar

from sffcy._base.errors import SffcyError, explain
from sffcy._base.system import THREAD_LIMITS, start_deaf_process
from sffcy._base.version import __version__
from sffcy._base.wording import is_in_a_command, speaking_as_a_command

_Value = TypeVar("_Value")

# All is imported before a thread reads the pipe, which on Windows would block the loading of DLLs.
# Imports leave no garbage, so the collector need not walk them.
_PROGRAM = (
    "import gc, sys; sys.path[:] = sys.argv[1:]; gc.disable(); import sffcy._run.replica; "
    "gc.freeze(); gc.enable(); from sffcy._run.worker import serve; serve()"
)
_GREETING = b"sffcy worker "


class WorkerLostError(SffcyError):
    pass


class Worker:
    """It makes the calls in their order. Signals to stop are left to the parent."""

    def __init__(self) -> None:
        try:
            self._process = start_deaf_process(
                [sys.executable or "", "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | dict.fromkeys(THREAD_LIMITS, "1"),
            )
        except OSError as error:
            raise SffcyError(
                f"Cannot start a process for the replicas: {explain(error)} Try fewer."
            ) from None
        assert self._process.stdin and self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        self._waiting: deque[Future[Any]] = deque()
        self._guard, self._loss = threading.Lock(), ""
        self._listener = threading.Thread(target=self._listen, name="sffcy-worker", daemon=True)
        self._listener.start()

    def submit(self, function: Callable[..., _Value], *arguments: object) -> Future[_Value]:
        call, future = pickle.dumps((is_in_a_command(), function, arguments)), Future[_Value]()
        with self._guard:
            if self._loss:
                future.set_exception(WorkerLostError(self._loss))
                return future
            self._waiting.append(future)
        with suppress(OSError):  # the listener says why
            self._calls.write(call)
            self._calls.flush()
        return future

    def end(self) -> None:
        """At once, and whatever it is doing."""
        with suppress(OSError):
            self._calls.close()
        self._process.kill()
        self._listener.join()
        self._answers.close()

    def _listen(self) -> None:
        loss = ""
        try:
            if not (loss := _failure_to_start(self._answers)):
                with suppress(EOFError, OSError, pickle.UnpicklingError):
                    while True:
                        self._settle(*pickle.load(self._answers))
        finally:
            self._process.kill()
            status = self._process.wait()
            with self._guard:
                self._loss = loss or (
                    f"Its process ended with status {status}, as when it is killed or memory runs "
                    "out."
                )
            while self._waiting:
                self._settle(None, WorkerLostError(self._loss))

    def _settle(self, value: object, error: BaseException | None) -> None:
        if error:
            self._waiting.popleft().set_exception(error)
        else:
            self._waiting.popleft().set_result(value)


def _failure_to_start(output: IO[bytes]) -> str:
    last = b""
    for line in output:  # Python's start may print anything
        _, greeted, version = line.partition(_GREETING)
        if greeted and version.decode().strip() == __version__:
            return ""
        if greeted:
            return "Another version of sffcy was installed meanwhile. Start Python again."
        last = line.strip() or last
    return f"Its process did not start ({last.decode(errors='replace') or 'it was killed'})."


def serve() -> None:
    """The worker's side."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nowhere, stream)
    received: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                received.put(pickle.load(calls))
        finally:
            os._exit(1)  # the parent is gone. A store survives this, and is free for a resume

    threading.Thread(target=listen, daemon=True).start()
    answers.write(_GREETING + f"{__version__}\n".encode())
    while True:
        answers.flush()
        answers.write(_answer(*received.get()))


def _answer(in_a_command: bool, function: Callable[..., object], arguments: Any) -> bytes:
    try:
        with speaking_as_a_command() if in_a_command else nullcontext():
            return pickle.dumps((function(*arguments), None), pickle.HIGHEST_PROTOCOL)
    except SffcyError as error:
        return pickle.dumps((None, error))
    except (OSError, MemoryError) as error:
        return pickle.dumps((None, SffcyError(explain(error))))
    except Exception:
        return pickle.dumps((None, RuntimeError(f"In a worker:\n{traceback.format_exc()}")))
