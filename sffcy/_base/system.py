"""The calls that differ between Linux, macOS and Windows. No other module makes one."""

import errno
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO, TypeVar

_Value = TypeVar("_Value")

# 524 is the Linux kernel's own ENOTSUPP, which some cluster file systems let out.
UNSUPPORTED = (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524)
BROKEN_PIPE = 13  # SIGPIPE's number, which Windows lacks
HANGUP: signal.Signals = getattr(signal, "SIGHUP", signal.SIGTERM)
# Batch queues send USR1, USR2 or XCPU as a warning. BREAK is Windows' Ctrl-Break.
STOP_SIGNALS = [
    signal.Signals[name]
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
    if hasattr(signal, name)
]

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "BLOSC_NTHREADS",
)

_KEPT_BYTES = 1 << 24
_SLOWEST_START = 60.0  # seconds; an older process ran something else first, or has another clock


def keep_freed_memory() -> None:
    """Or glibc gives each batch's few MB back to the system, which must clear them for the next.

    It keeps blocks up to the size of the largest that was freed (mallopt(3), M_MMAP_THRESHOLD).
    """
    bytes(_KEPT_BYTES)


def process_age() -> float:
    """Seconds since this process began. Off Linux, only those that it has spent computing."""
    if sys.platform == "linux":
        with suppress(OSError, ValueError, IndexError):
            ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
            age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
            if 0 <= age < _SLOWEST_START:
                return age
    return time.process_time()


def usable_cores() -> int:
    """On Linux, only those that a batch queue or `taskset` has left to this process."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


if sys.platform != "win32":
    import fcntl
    import shlex
    import termios

    CLOSED_PIPE = (errno.EPIPE, errno.ESHUTDOWN)
    IF_REFUSED = "A run needs a folder that you may write in."

    def shell_quote(text: str) -> str:
        return shlex.quote(text)

    def paths_meant(word: str) -> list[str]:
        """By an argument that may have wildcards, where the shell does not expand those."""
        return [word]

    def expand_home(path: str) -> str:
        return os.path.expanduser(path)  # noqa: PTH111 (pathlib refuses a name such as "~old")

    def output_encoding(stream: TextIO) -> str:
        return stream.encoding

    def open_folder(path: str | Path, parent: int | None = None) -> int | None:
        """A descriptor that follows the folder if it is moved, where the system has such."""
        return os.open(path, os.O_RDONLY | os.O_DIRECTORY, dir_fd=parent)

    def place_of(descriptor: int) -> Path:
        """Where an open folder is said to be now. Check it: it may be gone, or unknown."""
        if command := getattr(fcntl, "F_GETPATH", None):  # macOS
            return Path(os.fsdecode(fcntl.fcntl(descriptor, command, bytes(1024)).split(b"\0")[0]))
        return Path(f"/proc/self/fd/{descriptor}").resolve()

    def sync_file(descriptor: int) -> None:
        """Return once the file is on the disk. On macOS, `fsync` leaves it in the drive's cache."""
        if command := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, command)
                return
            except OSError as error:
                if error.errno not in (*UNSUPPORTED, errno.EINVAL, errno.ENOTTY):  # as on SMB
                    raise
        os.fsync(descriptor)

    def try_lock(descriptor: int) -> bool:
        """Whether nobody else holds the file's lock. Closing the file gives it up."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def despite_readers(action: Callable[[], _Value]) -> _Value:
        """Open, replace or remove a file that another process may have open."""
        return action()

    @contextmanager
    def stop_signals_blocked() -> Iterator[None]:
        """Threads and processes that start inside inherit the block, and so do theirs."""
        from multiprocessing import resource_tracker

        former = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            resource_tracker.ensure_running()  # its first start lifts part of the block
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, former)

    def start_deaf_process(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
        """One that Ctrl-C, and a signal to the whole job, do not reach."""
        former = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            return subprocess.Popen(command, **options)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, former)

    def terminal_restorer() -> Callable[[], None]:
        """A function that gives the terminal the modes that it has now."""
        modes = termios.tcgetattr(0)

        def restore() -> None:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, modes)

        return restore

else:
    import ctypes
    import glob
    import msvcrt
    import re

    CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)
    IF_REFUSED = "A run needs a folder that you may write in, and that no other program holds open."

    _PATIENCE = 5.0  # seconds
    _KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
    _SHARED_AT_ONCE, _LOCK_VIOLATION, _OVERLAPPED_BYTES = 1, 33, 32

    def shell_quote(text: str) -> str:
        # Only double quotes mean the same to cmd, PowerShell and Git's bash.
        if re.fullmatch(r"[\w/.:=+-]+", text):
            return text
        return '"' + re.sub(r"(\\+)$", r"\1\1", text) + '"'

    def paths_meant(word: str) -> list[str]:
        return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207 (any root)

    def expand_home(path: str) -> str:
        # Python would take "~old" for the home of a user "old", even if there is none.
        return str(Path(path).expanduser()) if Path(path).parts[:1] == ("~",) else path

    def output_encoding(stream: TextIO) -> str:
        # A file or a pipe would get the local code page, which has no θ and no minus sign.
        return stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"

    def open_folder(path: str | Path, parent: int | None = None) -> int | None:
        return None  # a folder cannot be moved while a file in it is open

    def place_of(descriptor: int) -> Path:
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def sync_file(descriptor: int) -> None:
        os.fsync(descriptor)

    def try_lock(descriptor: int) -> bool:
        # msvcrt has no shared locks, so two readers would take each other for a writer.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        start = ctypes.create_string_buffer(_OVERLAPPED_BYTES)
        if not _KERNEL.LockFileEx(handle, _SHARED_AT_ONCE, 0, 1, 0, start):
            return ctypes.get_last_error() != _LOCK_VIOLATION
        _KERNEL.UnlockFileEx(handle, 0, 1, 0, start)
        return True

    def despite_readers(action: Callable[[], _Value]) -> _Value:
        # Windows refuses while a watcher, a backup or a virus scanner has the file open.
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return action()
            time.sleep(0.005)
        return action()

    @contextmanager
    def stop_signals_blocked() -> Iterator[None]:
        yield

    def start_deaf_process(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
        # With a hidden console of its own, it gets no key from the user's.
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **options)

    def terminal_restorer() -> Callable[[], None]:
        return lambda: None


def sync_folder(path: str | Path, parent: int | None = None) -> None:
    """Return once the folder's names are on the disk, where the file system can tell."""
    if (descriptor := open_folder(path, parent)) is None:
        return
    try:
        sync_file(descriptor)
    except OSError as error:
        if error.errno not in (*UNSUPPORTED, errno.EINVAL):
            raise
    finally:
        os.close(descriptor)
