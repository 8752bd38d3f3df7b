"""One writer to a store, and a way for readers to see it. A killed writer's locks end with it."""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sffcy._store.layout import CHECKPOINTS
from sffcy._store.problems import busy
from sffcy._system import try_lock

WRITER_LOCK = f"{CHECKPOINTS}/writer.lock"
# To test a lock is to hold it for a moment. So readers test this second one, which decides nothing.
_SIGN_OF_LIFE = f"{CHECKPOINTS}/alive.lock"


class WriterLock:
    """Held from construction until `release`, which any thread may call."""

    def __init__(self, path: Path, name: Path | None = None) -> None:
        (path / CHECKPOINTS).mkdir(exist_ok=True)
        self._lock, self._sign = (
            FileLock(path / key, thread_local=False, fallback_to_soft=False)
            for key in (WRITER_LOCK, _SIGN_OF_LIFE)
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
    with suppress(OSError), (path / _SIGN_OF_LIFE).open("rb") as sign:
        return not try_lock(sign.fileno())
    return False
