"""What can go wrong with a store, and how the user is told."""

import errno
from pathlib import Path

from sffcy._base.errors import InputError, StoreBusyError, StoreDamagedError, StoreError
from sffcy._base.system import IF_REFUSED, UNSUPPORTED
from sffcy._base.wording import shell_word


class StorePathError(StoreError, InputError):
    """The path holds no store, or cannot take a new one."""


class DamagedFileError(Exception):
    """One file cannot be used. The message completes a sentence that starts with its name."""


class ForeignFileError(DamagedFileError):
    """It is intact, but was written for another place."""


def command(words: str, path: Path | str) -> str:
    """A command on the store that can be pasted into a shell."""
    return f"`sffcy {words} {shell_word(path)}`"


def damaged(path: Path, fault: str, intact: str) -> StoreDamagedError:
    return StoreDamagedError(
        f"{path} is damaged: {fault}. {intact} {command('repair', path)} regenerates what is lost "
        "from the seed and the earlier checkpoints."
    )


def busy(path: Path) -> StoreBusyError:
    return StoreBusyError(
        f"{path} is being written by another process. Stop that run or wait for it; the store can "
        "be watched and analysed meanwhile."
    )


def too_new(source: object, what: str) -> StoreError:
    return StoreError(f"{source} has {what}. Install a newer sffcy.")


def unreadable(path: Path, error: OSError) -> StoreError:
    return StoreError(f"Cannot read {error.filename or path}: {error.strerror}.")


def unwritable(path: Path, error: OSError) -> StoreError:
    remedy = ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = " Free some space, or use another disk."
    elif error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
        remedy = f" {IF_REFUSED}"
    elif error.errno in (errno.EBUSY, errno.EXDEV):
        remedy = " If it is a mount point, name a new folder inside it."
    elif error.errno in (*UNSUPPORTED, errno.ENOLCK):
        return StoreError(
            f"Cannot write {path}: its file system has no file locks (error {error.errno}). Use "
            "another one, such as a scratch disk, or have it mounted with locks (on Lustre, the "
            "option flock)."
        )
    return StoreError(f"Cannot write {path}: {error.strerror}.{remedy}")
