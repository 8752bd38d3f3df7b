"""What can go wrong with a store, and how the user is told."""

import errno
from pathlib import Path

from sffcy._errors import InputError, StoreDamagedError, StoreError
from sffcy._wording import shell_word


class StorePathError(StoreError, InputError):
    """The path holds no store, or cannot take a new one."""


class DamagedFileError(Exception):
    """One file cannot be used. The message completes a sentence that starts with its name."""


def command(words: str, path: Path | str) -> str:
    """A command on the store that can be pasted into a shell."""
    return f"`sffcy {words} {shell_word(path)}`"


def damaged(path: Path, fault: str, intact: str) -> StoreDamagedError:
    return StoreDamagedError(
        f"{path} is damaged: {fault}. {intact} {command('repair', path)} regenerates what is lost "
        "from the seed and the earlier checkpoints."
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
        remedy = " A run needs a folder that you may write in."
    elif error.errno in (errno.EBUSY, errno.EXDEV):
        remedy = " If it is a mount point, name a new folder inside it."
    elif error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
        remedy = " A run needs a file system with file locks (on Lustre, the flock mount option)."
    return StoreError(f"Cannot write {path}: {error.strerror}.{remedy}")
