"""The example settings that every install has."""

from importlib.resources import files
from pathlib import Path


def examples() -> dict[str, Path]:
    """The example files of settings, by name. `run`, `Simulation` and `Config.load` take a path.

    Their bare numbers are in µm, pN and s. "sweep" and "cascades" are files for `run_sweep`, and
    "fit" and "fit-beat" for `fit`.

    Returns
    -------
    dict
        The path of each file. Copy one before you edit it.

    Examples
    --------
    >>> import sffcy
    >>> config = sffcy.Config.load(sffcy.examples()["kinesin-dynein"])
    >>> list(config.species), config.run.frame_interval
    (['dynein', 'kinesin'], 1.0)
    """
    paths = Path(str(files("sffcy_examples"))).glob("*.toml")
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}
