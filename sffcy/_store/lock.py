"""One writer to a store, and a way for readers to see it. A killed writer's locks end with it."""

import fcntl
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sffcy._errors import StoreBusyError
from sffcy._store.layout import CHECKPOINTS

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
            raise StoreBusyError(
                f"{name or path} is being written by another process. Stop that run or wait for "
                "it; the store can be watched and analysed meanwhile."
            ) from None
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
    try:
        with (path / _SIGN_OF_LIFE).open("rb") as sign:
            fcntl.flock(sign, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False
