"""Driving the engine without a store."""

from typing import NamedTuple

import numpy as np

from sffcy import Config
from sffcy._base.arrays import joined
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import schema_of
from sffcy._settings.declarations import SETTINGS


def settings(seed=1, **values):
    """A Config from keys without their sections."""
    keys = {key.split(".")[1]: key for key in SETTINGS} | {"species": "species"}
    return Config.load({keys[name]: value for name, value in (values | {"seed": seed}).items()})


def record(engine, until, work=10**7):
    """All frames and avalanches up to a time."""
    batches = [engine.run(until, work)]
    while engine.time < until:
        batches.append(engine.run(until, work))
    return joined([b.frames for b in batches]), joined([b.avalanches for b in batches])


def assert_same_bits(table, other):
    assert table.keys() == other.keys()
    for name in table:
        assert table[name].tobytes() == other[name].tobytes(), name


def mean_and_error(values):
    """Of independent values, along the first axis."""
    return np.mean(values, axis=0), np.std(values, axis=0, ddof=1) / np.sqrt(len(values))


class Moment(NamedTuple):
    """All sites just after something happened. `head` is NaN where a site is empty."""

    time: float
    happened: dict
    avalanches: dict
    period: float
    x: np.ndarray
    head: np.ndarray
    direction: np.ndarray
    height: np.ndarray
    load: np.ndarray
    frame: dict


def moments(config, count):
    """The start, and so many moments after it, found by giving the engine the least work."""
    engine, names = Engine(config), schema_of(config).axes["event"]
    counts, found = None, []
    while len(found) <= count:
        avalanches = engine.run(config.run.time, int(bool(found))).avalanches
        frame = {name: rows[0] for name, rows in engine.snapshot().items()}
        if counts is None or (frame["counts"] != counts).any():
            new = frame["counts"] - (0 if counts is None else counts)
            happened = {name: n for name, n in zip(names, new, strict=True) if n}
            rows, period = engine.linkers()
            found.append(Moment(engine.time, happened, avalanches, period, *rows, frame))
        counts = frame["counts"]
    return found
