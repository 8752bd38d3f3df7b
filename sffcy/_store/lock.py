"""One writer to a run, and a way for readers to see it. A killed writer's locks end with it."""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sffcy._store.layout import CHECKPOINTS, POOL_LOCKS
from sffcy._store.opening import is_pool, replica_stores
from sffcy._store.problems import busy
from sffcy._system import try_lock

_WRITER = "writer.lock"
WRITER_LOCK = f"{CHECKPOINTS}/{_WRITER}"
# To test a lock is to hold it for a moment. So readers test this second one, which decides nothing.
_SIGN_OF_LIFE = "alive.lock"


class WriterLock:
    """Held from construction until `release`, which any thread may call."""

    def __init__(self, path: Path, name: Path | None = None) -> None:
        (folder := _lock_folder(path)).mkdir(exist_ok=True)
        self._lock, self._sign = (
            FileLock(folder / key, thread_local=False, fallback_to_soft=False)
            for key in (_WRITER, _SIGN_OF_LIFE)
        )
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise busy(name or path) from None
        try:
            with suppress(Timeout):
                self._sign.acquire(timeout=1, poll_interval=0.002)
        except BaseException:
            self._lock.release()
            raise

    def release(self) -> None:
        self._sign.release()
        self._lock.release()


def has_writer(path: Path) -> bool:
    """Whether a writer is alive. This writes nothing, and needs only the right to read.

    If none is, a commit read afterwards says whether it has finished or is gone.
    """
    with suppress(OSError), (_lock_folder(path) / _SIGN_OF_LIFE).open("rb") as sign:
        if not try_lock(sign.fileno()):
            return True
    return is_pool(path) and any(map(has_writer, replica_stores(path).values()))


def _lock_folder(path: Path) -> Path:
    return path / (POOL_LOCKS if is_pool(path) else CHECKPOINTS)
