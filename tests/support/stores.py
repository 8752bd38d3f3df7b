"""Small real runs, and ways to compare and to spoil their stores."""

import hashlib
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from sffcy._engine.engine import Engine
from sffcy._run.run import Run
from sffcy._settings.config import Config
from sffcy._store import layout
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader

KINDS = ("active", "thermal")


def small_config(kind="active", time=400.0, **overrides):
    """Twelve sites, that rupture easily. Keywords are keys with `__` for the dot."""
    settings = {
        "filament.length": 12,
        "filament.rigidity": 100 if kind == "active" else 2,
        "linkers.rupture_force": 5,
        "linkers.kind": kind,
        "run.seed": 7,
        "run.frame_interval": 10,
    }
    if time is not None:
        settings["run.time"] = time
    return Config.load(settings, {key.replace("__", "."): v for key, v in overrides.items()})


@contextmanager
def short_chunks(rows=16, shard_chunks=2):
    """New stores get files of few rows. With no shards, those are the files of format 1."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "MOST_CHUNK_ROWS", rows // (shard_chunks or 1))
        patch.setattr(layout, "SHARD_CHUNKS", shard_chunks)
        yield


def simulate(path, config, **options):
    with Run.create(path, config, **options) as run:
        list(run.steps())
    return run


def resume(path, **goal):
    with Run.resume(path, **goal) as run:
        list(run.steps())
    return run


def writer_state(path):
    if has_writer(path):
        return "alive"
    return "finished" if StoreReader(path).commit.finished else "gone"


def contents(path):
    """Every committed array of a store, read with all checks."""
    reader = StoreReader(path)
    rows = reader.commit.rows
    return {
        each.folder: reader.read_rows(each.table, each.name, np.arange(rows[each.table]))
        for each in reader.layout.columns
    }


def truth(config, time=None):
    """What `contents` must give, straight from the engine."""
    engine, batches, time = Engine(config), [], config.run.time if time is None else time
    while not batches or engine.time < time:
        batches.append(engine.run(time, 10**9))
    parts = [_flat(batch) for batch in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def assert_identical(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert (found[name].dtype, found[name].shape) == (values.dtype, values.shape), name
        assert found[name].tobytes() == values.tobytes(), name


def assert_extended(store, fixture):
    """It has all the fixture's rows, and goes on to 400 s."""
    old, new = contents(fixture), contents(store)
    assert_identical({key: new[key][: len(old[key])] for key in old}, old)
    assert new["time"].tolist() == list(range(0, 401, 20))
    moving = new["counts"][:, 0] if new["bound"].any() else new["energy"]
    assert np.isfinite(new["theta"]).all() and np.diff(moving).all()


def files(path):
    """The bytes of every file in a folder, by relative name."""
    return {
        file.relative_to(path).as_posix(): file.read_bytes()
        for file in sorted(path.rglob("*"))
        if file.is_file()
    }


def fingerprints(dataset):
    return {
        name: f"{v.dtype} {v.shape} {hashlib.sha256(v.values.tobytes()).hexdigest()[:16]}"
        for name, v in dataset.variables.items()
        if v.dtype.kind in "if"
    }


def copy(path, target):
    return shutil.copytree(path, target)


def flip_bit(file, position=None):
    data = bytearray(file.read_bytes())
    position = 4 * len(data) if position is None else position
    data[position // 8] ^= 1 << position % 8
    file.write_bytes(data)


def _flat(batch):
    groups = {"avalanches": batch.avalanches, "events": batch.events}
    return batch.frames | {
        f"{group}/{name}": values for group in groups for name, values in groups[group].items()
    }
