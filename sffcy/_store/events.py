"""A store's log of bindings and detachments, as a table."""

import math
import numbers

import numpy as np
import pandas as pd

from sffcy._base.arrays import Integers
from sffcy._base.errors import InputError
from sffcy._frames.records import CAUSES, TRIGGERS
from sffcy._settings.config import named_species
from sffcy._settings.species import UNNAMED
from sffcy._store.dataset import open_run
from sffcy._store.opening import PathLike
from sffcy._store.stored_settings import stored_config


def open_events(path: PathLike, *, cascade_window: float | None = None) -> pd.DataFrame:
    """Every binding and detachment of a run that had `run.events = true`, in their order.

    All rows are read into memory. `open_run(path, "events")` reads only those that are used.

    Parameters
    ----------
    path
        The store. Of a run with replicas, name one, such as "many/replica-1.zarr".
    cascade_window
        In s. Adds the column `cascade`, which numbers the cascades that this window gives. It is
        −1 in a row that belongs to none.

    Returns
    -------
    pandas.DataFrame
        `time` (s); the linker's `id`, `species`, `direction` and `position` (µm); the `cause`,
        and a rupture's `trigger`; the `load` (pN) just before, and the `energy` released (pN µm);
        whether it was `taut`, and the ids of its nearest taut neighbours, `left` and `right`.

    Examples
    --------
    >>> import sffcy
    >>> settings = {"filament": {"length": 16}, "run": {"events": True}}
    >>> _ = sffcy.run(settings, "logged.zarr", seed=1, time=1000)
    >>> events = sffcy.open_events("logged.zarr")
    >>> list(events[events.id == 0].cause)
    ['binding', 'unbinding']
    """
    if cascade_window is not None and not (
        isinstance(cascade_window, numbers.Real) and 0 <= cascade_window < math.inf
    ):
        raise InputError(
            f"`cascade_window` is a finite number of seconds ≥ 0, not {cascade_window!r}."
        )
    log = open_run(path, "events")
    species = [*named_species(stored_config(log.attrs["settings"], path))] or [UNNAMED]
    table = pd.DataFrame({name: column.values for name, column in log.items()}, copy=False)
    for name, words in {"cause": CAUSES, "trigger": TRIGGERS, "species": species}.items():
        table[name] = pd.Categorical.from_codes(table[name], pd.Index(words))
    table["taut"] = table["taut"].astype(bool)
    if cascade_window is not None:
        table["cascade"] = _cascades(table, cascade_window)
    table.attrs["units"] = {name: column.attrs["units"] for name, column in log.items()}
    return table


def _cascades(log: pd.DataFrame, window: float) -> Integers:
    """By the engine's rule: a linker joins the latest of its neighbours to have let go."""
    members = np.flatnonzero(log["taut"] & (log["cause"] != "sliding_off"))
    rows = zip(*(log[name].iloc[members] for name in ("time", "id", "left", "right")), strict=True)
    marks: dict[int, tuple[float, int]] = {}
    cascades, count = np.full(len(log), -1), 0
    for row, (time, linker, left, right) in zip(members, rows, strict=True):
        since, cascade = marks.pop(linker, (-math.inf, -1))
        if time - since > window:
            cascade, count = count, count + 1
        cascades[row] = cascade
        marks[left] = marks[right] = time, cascade
    return cascades
