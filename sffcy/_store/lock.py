"""One writer to a run, and a way for readers to see it. A killed writer's locks end with it."""

import os
from contextlib import suppress
from pathlib import Path

from sffcy._base.system import try_lock
from sffcy._store.layout import CHECKPOINTS, REPLICAS_LOCKS
from sffcy._store.opening import is_replica_folder, replica_stores
from sffcy._store.problems import busy

_WRITER = "writer.lock"
WRITER_LOCK = f"{CHECKPOINTS}/{_WRITER}"
# To test a lock is to hold it for a moment. So readers test this second one, which decides nothing.
_SIGN_OF_LIFE = "alive.lock"
_TIME_TO_SIGN = 0.1  # seconds, for a copy that was started at the same moment


class WriterLock:
    """Held from construction until `release`, which any thread may call."""

    def __init__(self, path: Path, name: Path | None = None) -> None:
        from filelock import Timeout  # only now: readers need not wait for it

        (folder := _lock_folder(path)).mkdir(exist_ok=True)
        self._sign = None
        try:
            self._lock = FolderLock(folder / _WRITER)
        except Timeout:
            raise busy(name or path) from None
        try:
            with suppress(Timeout):
                self._sign = FolderLock(folder / _SIGN_OF_LIFE, patience=1)
        except BaseException:
            self._lock.release()
            raise

    def release(self) -> None:
        if self._sign:
            self._sign.release()
        self._lock.release()


class FolderLock:
    """The lock of one folder alone. Raises Timeout if it is not free within `patience` seconds.

    A lock belongs to the inode, which copies made with `cp -al` share. So its holder keeps the
    folder's number in it, and another folder that finds that number makes a file of its own.
    """

    def __init__(self, file: Path, patience: float = 0) -> None:
        from filelock import FileLock, Timeout

        self._file, self._descriptor = file, -1
        self._lock = FileLock(
            file, thread_local=False, fallback_to_soft=False, on_acquired=self._sign
        )
        try:
            self._lock.acquire(timeout=_TIME_TO_SIGN if _is_shared(file) else patience)
        except Timeout:
            if not _is_held_elsewhere(file):
                raise
            guard = file.with_name(f".{_folder_number(file).decode()}.lock")
            with FileLock(guard, fallback_to_soft=False):
                if _is_held_elsewhere(file):  # unless another process has just made the new file
                    file.unlink()
            self._lock.acquire(timeout=patience)

    def release(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        self._lock.release()

    def _sign(self, descriptor: int) -> None:
        self._descriptor = descriptor
        with suppress(OSError):  # a full disk must not keep a store from being opened
            os.write(descriptor, _folder_number(self._file))


def has_writer(path: Path) -> bool:
    """Whether a writer is alive. This writes nothing, and needs only the right to read.

    If none is, a commit read afterwards says whether it has finished or is gone.
    """
    with suppress(OSError), (file := _lock_folder(path) / _SIGN_OF_LIFE).open("rb") as sign:
        if not try_lock(sign.fileno()) and not _is_held_elsewhere(file):
            return True
    return is_replica_folder(path) and any(map(has_writer, replica_stores(path).values()))


def _is_shared(file: Path) -> bool:
    return file.exists() and file.stat().st_nlink > 1


def _is_held_elsewhere(file: Path) -> bool:
    """Of a lock that is held: whether that is for a copy of this folder."""
    with suppress(OSError):
        return _is_shared(file) and file.read_bytes() not in (b"", _folder_number(file))
    return False


def _folder_number(file: Path) -> bytes:
    return b"%032x" % file.parent.stat().st_ino


def _lock_folder(path: Path) -> Path:
    return path / (REPLICAS_LOCKS if is_replica_folder(path) else CHECKPOINTS)
