"""The errors that sffcy raises on purpose. Each message names the cause and the remedy."""


class SffcyError(Exception):
    """Base of the errors that sffcy raises on purpose. Commands print one, and exit with status 1.

    Examples
    --------
    >>> import sffcy
    >>> try:
    ...     sffcy.open_run("absent.zarr")
    ... except sffcy.SffcyError as error:
    ...     print(error)
    absent.zarr does not exist.
    """


class InputError(SffcyError, ValueError):
    """A setting, argument or file that cannot be used. Commands exit with status 2.

    Examples
    --------
    >>> import sffcy
    >>> try:
    ...     sffcy.Config.load({"filament.lenght": 32})
    ... except sffcy.InputError as error:
    ...     print(error)
    filament.lenght: no such setting. Did you mean filament.length?
    """


class StoreError(SffcyError):
    """A store cannot be read or written.

    Examples
    --------
    >>> import sffcy
    >>> try:
    ...     sffcy.resume("absent.zarr")
    ... except sffcy.StoreError as error:
    ...     print(error)
    absent.zarr does not exist.
    """


class StoreBusyError(StoreError):
    """Another process or thread is writing the store. It can be read and analysed meanwhile.

    Examples
    --------
    >>> import sffcy
    >>> _ = sffcy.run({"filament": {"length": 16}}, "shared.zarr", time=1000)
    >>> try:
    ...     results = sffcy.resume("shared.zarr")
    ... except sffcy.StoreBusyError:
    ...     results = sffcy.analyze("shared.zarr")
    >>> results.frames
    11
    """


class StoreDamagedError(StoreError):
    """A file of the store is missing or fails its checks. `sffcy repair` makes it again.

    Examples
    --------
    >>> import os, sffcy
    >>> _ = sffcy.run({"filament": {"length": 16}}, "copy.zarr", time=1000)
    >>> os.remove("copy.zarr/theta/c.0.0")
    >>> try:
    ...     sffcy.analyze("copy.zarr")
    ... except sffcy.StoreDamagedError as error:
    ...     print(str(error).partition(". ")[0])
    copy.zarr is damaged: theta/c.0.0 is missing
    """


class SimulationError(SffcyError):
    """A run has left what its mechanics can follow. What it had reached is kept.

    Examples
    --------
    >>> import sffcy
    >>> rod = {"mechanics": "rod", "ends": "clamped", "length": 2, "tip_force": [0, 5000]}
    >>> try:
    ...     sffcy.Simulation({"filament": rod, "linkers": {"kind": "none"}}, seed=1).advance(1.0)
    ... except sffcy.SimulationError as error:
    ...     print(str(error).split(". ")[1])
    The rod bent too sharply for its segments
    """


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
