"""Carrying a state over to time 0 of a run with other settings."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._base.errors import SettingsError
from sffcy._engine.mechanics import dynamics_of
from sffcy._settings.config import Config, Start
from sffcy._settings.describe import value_text
from sffcy._settings.starts import source_of, state_of


def carried_over(config: Config, state: Arrays) -> dict[str, object]:
    """The arrays that carry over, as lists.

    So does the count of draws: a run that is given its source's seed then uses no number twice.
    """
    names = ("draws", *dynamics_of(config).carried)
    return {name: state[name].tolist() for name in names if name in state}


def check_settings(source: Config, config: Config) -> None:
    """Refuse those that no state of the source could survive."""
    problems = {
        key: (
            f"the state to start from has {value_text(key, source.value(key))}, and cannot survive "
            f"a change to {value_text(key, config.value(key))}. Keep it, or start a run from flat."
        )
        for key in dynamics_of(source).fixed
        if config.value(key) != source.value(key)
    }
    if problems:
        raise SettingsError(problems)


def check_starts(config: Config) -> None:
    for start in config.starts:
        started(config, start, dynamics_of(config).start(config))


def started(config: Config, start: Start, flat: Arrays) -> Arrays:
    """The state at time 0: the arrays that carry over, and all others as they are in `flat`."""
    source, dynamics = source_of(start), dynamics_of(config)
    check_settings(source, config)
    carried = {name: np.array(values) for name, values in state_of(start).items()}
    carried = dynamics.adapt(source, config, carried)
    state = {name: carried.get(name, array).astype(array.dtype) for name, array in flat.items()}
    # An array with a row for each site is as long as those that carry over.
    if guide := next((name for name in dynamics.ragged if name in carried), None):
        for name in dynamics.ragged:
            if name in flat and name not in carried and len(flat[name]) == len(flat[guide]):
                state[name] = np.resize(flat[name], (len(state[guide]), *flat[name].shape[1:]))
    return state
