"""The errors that sffcy raises on purpose. Each message names the cause and the remedy."""


class SffcyError(Exception):
    """Base of them all. Commands print it without a traceback, and exit with status 1."""


class InputError(SffcyError, ValueError):
    """A setting, argument or file that cannot be used. Commands exit with status 2."""


class StoreError(SffcyError):
    """A store cannot be read or written."""


class StoreBusyError(StoreError):
    """Another process is writing the store."""


class StoreDamagedError(StoreError):
    """A file of the store is missing or fails its checks."""


class SettingsError(InputError):
    """Settings that cannot be used. `problems` says what is wrong with each, by its dotted key."""

    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(f"{key}: {problem}" for key, problem in self.problems.items())


def explain(error: BaseException) -> str:
    """An error in the words that the user is shown."""
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}."
    return "Out of memory." if isinstance(error, MemoryError) else str(error)
