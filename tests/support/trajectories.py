"""Driving the engine without a store."""

from typing import NamedTuple

import numpy as np

from sffcy import Config
from sffcy._base.arrays import joined
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import AVALANCHE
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
    """The start, and so many moments after it, found by giving the engine the least work.

    It goes to the compiled loop, since `Engine` would make two tables of frames for each event.
    """
    loop, schema = Engine(config)._loop, schema_of(config)
    table, names = schema.empty_frames(1), schema.axes["event"].tolist()
    counts, found = [0] * len(names), []
    while len(found) <= count:
        loop.skip(config.run.time, int(bool(found)))
        avalanches = loop.take_avalanches()
        loop.snapshot(table)
        former, counts = counts, table["counts"][0].tolist()
        if counts != former or not found:
            happened = {
                name: n - m for name, n, m in zip(names, counts, former, strict=True) if n != m
            }
            columns = dict(zip(AVALANCHE, avalanches.T, strict=True)) if len(avalanches) else {}
            frame = {name: rows.copy()[0] for name, rows in table.items()}
            rows, period = loop.linkers()
            found.append(Moment(loop.time, happened, columns, period, *rows, frame))
    return found


def changed_sites(before, after):
    """Those whose linker has come, gone or stepped."""
    has_stepped = np.abs(after.head - before.head) > 1e-12
    return np.flatnonzero(has_stepped | (np.isnan(before.head) != np.isnan(after.head)))
