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
