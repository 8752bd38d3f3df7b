"""Files of a store that are whole or absent, after a kill or a power cut too."""

import errno
import json
import os
import secrets
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sffcy._errors import StoreError
from sffcy._store.layout import CHECKPOINTS, Document
from sffcy._store.problems import DamagedFileError, unreadable

PARTIAL = ".partial"
_THREADS = 2
_MOST_WAITING = 12  # bounds the memory, and the time that a commit waits for earlier writes


def read_file(path: Path, key: str, tries: int = 5) -> bytes:
    try:
        return (path / key).read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise DamagedFileError("is missing") from None
    except OSError as error:
        if error.errno == errno.ESTALE and tries > 1:  # on NFS, the writer has just replaced it
            return read_file(path, key, tries - 1)
        if error.errno == errno.EIO:
            raise DamagedFileError("cannot be read from the disk") from None
        raise unreadable(path, error) from None


def read_document(path: Path, key: str) -> Document:
    try:
        return dict(json.loads(read_file(path, key)))
    except (TypeError, ValueError, RecursionError):
        raise DamagedFileError("is not valid") from None


def sync_folder(name: str | Path, parent: int | None = None) -> None:
    descriptor = os.open(name, os.O_RDONLY | os.O_DIRECTORY, dir_fd=parent)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems cannot
            raise
    finally:
        os.close(descriptor)


class Folder:
    """A store's folder, held open: writes follow it if it is moved, and never reach a successor.

    Files are made and synced in the background, so that the engine does not wait for the disk.
    A write that fails raises its OSError from a later `write` or from `sync`.
    """

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        self._threads = ThreadPoolExecutor(_THREADS, "sffcy-store")
        self._waiting: deque[Future[None]] = deque()
        self._changed: set[str] = set()

    def write(self, key: str, make: Callable[[], bytes]) -> None:
        """Replace a file by what `make` returns. Write each file only once between syncs."""
        self._submit(lambda: self._replace(key, make()))
        self._changed.add(str(PurePosixPath(key).parent))

    def write_bytes(self, key: str, data: bytes) -> None:
        self.write(key, lambda: data)

    def make(self, name: str) -> None:
        """Make a subfolder, unless it is there."""
        with suppress(FileExistsError):
            os.mkdir(name, dir_fd=self._descriptor)
            self._changed.add(str(PurePosixPath(name).parent))

    def rename(self, key: str, new_key: str) -> None:
        os.replace(key, new_key, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)
        self._changed.add(str(PurePosixPath(new_key).parent))

    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(key, dir_fd=self._descriptor)
            self._changed.add(str(PurePosixPath(key).parent))

    def sync(self) -> None:
        """Return once everything done so far is on the disk."""
        self._wait(0)
        while self._changed:
            self._submit(sync_folder, self._changed.pop(), self._descriptor)
        self._wait(0)

    def status(self, key: str) -> os.stat_result | None:
        try:
            return os.stat(key, dir_fd=self._descriptor)
        except OSError:
            return None

    def locate(self, path: Path) -> Path:
        """Where the folder is now, if it has left `path` and the system can tell; else `path`."""
        for place in (path, Path(f"/proc/self/fd/{self._descriptor}").resolve()):
            with suppress(OSError):
                if os.path.samestat(place.stat(), os.fstat(self._descriptor)):
                    return place
        return path

    def stop(self) -> None:
        """Drop the writes that have not begun, and wait for the others."""
        self._threads.shutdown(cancel_futures=True)

    def close(self) -> None:
        self.stop()
        os.close(self._descriptor)

    def _submit(self, job: Callable[..., None], *arguments: object) -> None:
        self._wait(_MOST_WAITING)
        try:
            self._waiting.append(self._threads.submit(job, *arguments))
        except RuntimeError as error:  # no thread can be started, or Python is shutting down
            raise StoreError(f"Cannot write the store: {error}.") from None

    def _wait(self, most: int) -> None:
        while self._waiting and (len(self._waiting) > most or self._waiting[0].done()):
            self._waiting.popleft().result()

    def _replace(self, key: str, data: bytes) -> None:
        # All partial files lie in one place, where Zarr does not look and a resume finds them.
        partial = f"{CHECKPOINTS}/{secrets.token_hex(8)}{PARTIAL}"
        try:
            with open(partial, "xb", opener=self._open) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, key, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)
        except OSError:
            with suppress(OSError):
                os.unlink(partial, dir_fd=self._descriptor)
            raise

    def _open(self, key: str, flags: int) -> int:
        return os.open(key, flags, 0o666, dir_fd=self._descriptor)
