"""Files of a store that are whole or absent, after a kill or a power cut too."""

import errno
import json
import os
import secrets
import stat
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import BinaryIO, TypeVar, cast

from sffcy._base.errors import StoreError
from sffcy._base.system import despite_readers, open_folder, place_of, sync_file, sync_folder
from sffcy._store.layout import CHECKPOINTS, Document
from sffcy._store.problems import DamagedFileError, unreadable

_Value = TypeVar("_Value")

PARTIAL = ".partial"
_THREADS = 2
_MOST_WAITING = 12  # bounds the memory, and the time that a commit waits for earlier writes


def read_file(path: Path, key: str) -> bytes:
    return read_with(path, key, lambda file: file.read())


def read_with(path: Path, key: str, read: Callable[[BinaryIO], _Value], tries: int = 5) -> _Value:
    try:
        with despite_readers(lambda: (path / key).open("rb")) as file:
            return read(file)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise DamagedFileError("is missing") from None
    except OSError as error:
        if error.errno == errno.ESTALE and tries > 1:  # on NFS, the writer has just replaced it
            return read_with(path, key, read, tries - 1)
        if error.errno == errno.EIO:
            raise DamagedFileError("cannot be read from the disk") from None
        raise unreadable(path, error) from None


def read_document(path: Path, key: str) -> Document:
    return parse_document(read_file(path, key))


def parse_document(content: bytes) -> Document:
    try:
        return dict(json.loads(content))
    except (TypeError, ValueError, RecursionError):
        raise DamagedFileError("is not valid") from None


class Folder:
    """A store's folder, held open: writes follow it if it is moved, and never reach a successor.

    Files are made and synced in the background, so that the engine does not wait for the disk.
    A write that fails raises its OSError from a later one, or from `sync`.
    """

    def __init__(self, path: Path) -> None:
        self._descriptor = open_folder(path)
        self._base = path.absolute() if self._descriptor is None else Path()
        self._threads = ThreadPoolExecutor(_THREADS, "sffcy-store")
        self._waiting: deque[Future[None]] = deque()
        self._last_in_line: dict[str, Future[None]] = {}
        self._changed: set[str] = set()

    def in_turn(self, line: str, job: Callable[[], None]) -> None:
        """Do this in the background, once the earlier jobs of the same line have succeeded."""
        earlier = self._last_in_line.get(line)

        def when_due() -> None:
            if earlier:
                earlier.result()
            job()

        self._wait(_MOST_WAITING)
        try:
            self._last_in_line[line] = self._threads.submit(when_due)
        except RuntimeError as error:  # no thread can be started, or Python is shutting down
            raise StoreError(f"Cannot write the store: {error}.") from None
        self._waiting.append(self._last_in_line[line])

    def write(self, key: str, make: Callable[[], bytes]) -> None:
        """Replace a file by what `make` returns, in the background."""
        self.in_turn(key, lambda: self._replace(key, make()))

    def write_bytes(self, key: str, data: bytes) -> None:
        self.write(key, lambda: data)

    def amend(self, key: str, data: bytes) -> None:
        """As `write_bytes`, but a file of the same size is changed in place, and is not synced."""

        def job() -> None:
            if (
                (status := self.status(key))
                and status.st_size == len(data)
                and self.may_change(key)
            ):
                with self.open(key, "r+b") as file:
                    file.write(data)
            else:
                self._replace(key, data)

        self.in_turn(key, job)

    def sync(self) -> None:
        """Return once everything done so far is on the disk."""
        self._wait(0)
        while self._changed:
            name = self._changed.pop()
            self.in_turn(name, partial(sync_folder, self._base / name, self._descriptor))
        self._wait(0)
        self._last_in_line.clear()

    def open(self, key: str, mode: str) -> BinaryIO:
        def opener(name: str, flags: int) -> int:
            return despite_readers(lambda: os.open(name, flags, 0o666, dir_fd=self._descriptor))

        return cast(BinaryIO, open(self._base / key, mode, opener=opener))

    def create(self, key: str) -> BinaryIO:
        """An empty file in place of any other. Until it is synced, nothing may depend on it."""
        self.remove(key)
        self._note_change(key)
        return self.open(key, "xb")

    @contextmanager
    def replacing(self, key: str) -> Iterator[BinaryIO]:
        """A file to fill, which then takes this name."""
        # All partial files lie in one place, where Zarr does not look and a resume finds them.
        draft = f"{CHECKPOINTS}/{secrets.token_hex(8)}{PARTIAL}"
        try:
            with self.open(draft, "xb") as file:
                yield file
                file.flush()
                sync_file(file.fileno())
            rename = partial(os.replace, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)
            despite_readers(lambda: rename(self._base / draft, self._base / key))
        except OSError:
            with suppress(OSError):
                self.remove(draft)
            raise
        self._note_change(key)

    def may_change(self, key: str) -> bool:
        """In place. A link shares its bytes with a backup, and a file may be another user's."""
        with suppress(OSError):
            status = os.stat(self._base / key, dir_fd=self._descriptor, follow_symlinks=False)
            if stat.S_ISREG(status.st_mode) and status.st_nlink <= 1:
                return os.access(self._base / key, os.W_OK, dir_fd=self._descriptor)
        return False

    def make(self, name: str) -> None:
        """Make a subfolder, unless it is there."""
        with suppress(FileExistsError):
            os.mkdir(self._base / name, dir_fd=self._descriptor)
            self._note_change(name)

    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            despite_readers(lambda: os.unlink(self._base / key, dir_fd=self._descriptor))
            self._note_change(key)

    def names(self, subfolder: str) -> list[str]:
        if (descriptor := open_folder(subfolder, self._descriptor)) is None:
            return [entry.name for entry in (self._base / subfolder).iterdir()]
        try:
            return os.listdir(descriptor)  # noqa: PTH208 (a Path takes no descriptor)
        finally:
            os.close(descriptor)

    def status(self, key: str) -> os.stat_result | None:
        try:
            return os.stat(self._base / key, dir_fd=self._descriptor)
        except OSError:
            return None

    def locate(self, path: Path) -> Path:
        """Where the folder is now, if it has left `path` and the system can tell; else `path`."""
        if self._descriptor is None:
            return path
        for has_moved in (False, True):
            with suppress(OSError):
                place = place_of(self._descriptor) if has_moved else path
                if os.path.samestat(place.stat(), os.fstat(self._descriptor)):
                    return place
        return path

    def close(self) -> None:
        """Drop the writes that have not begun, and wait for the others."""
        self._threads.shutdown(cancel_futures=True)
        if self._descriptor is not None:
            os.close(self._descriptor)

    def _wait(self, most: int) -> None:
        while self._waiting and (len(self._waiting) > most or self._waiting[0].done()):
            self._waiting.popleft().result()

    def _replace(self, key: str, data: bytes) -> None:
        with self.replacing(key) as file:
            file.write(data)

    def _note_change(self, key: str) -> None:
        self._changed.add(str(PurePosixPath(key).parent))
