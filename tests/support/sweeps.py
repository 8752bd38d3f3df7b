"""A real Dask cluster on loopback, and sweeps that are small enough for tests."""

import sys
import time
from contextlib import contextmanager

import pytest

from sffcy._store.reader import StoreReader
from sffcy._studies.sweep.cluster import connected
from support.stores import assert_identical, contents, truth


@pytest.fixture(scope="module")
def client(forked_workers):
    """Two worker processes."""
    with connected(2, None, 2) as client:
        yield client


def small_sweep(**entries):
    """Two points of twelve sites. Keywords are keys with `__` for the dot; None removes one."""
    sweep = {
        "sweep.seed": 3,
        "filament.length": 12,
        "filament.rigidity": [10, 100],
        "run.time": 2000,
        "run.frame_interval": 20,
    } | {key.replace("__", "."): value for key, value in entries.items()}
    return {key: value for key, value in sweep.items() if value is not None}


def sweep_file(path, **entries):
    lines = (f"{key} = {value!r}\n" for key, value in small_sweep(**entries).items())
    path.write_text("".join(lines), encoding="utf-8")
    return str(path)


def stores(folder):
    return sorted(folder.glob("runs/*/replica-*.zarr"))


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture(autouse=True)
def no_figure(monkeypatch):
    monkeypatch.setattr("sffcy._studies.sweep.figure.sweep_figure", lambda *_: None)


def assert_unbroken(folder, time):
    assert stores(folder)
    for store in stores(folder):
        assert_identical(contents(store), truth(StoreReader(store).config, time))


@contextmanager
def spoilt(client, fault, count=1):
    """`fault` patches so many of the workers, whose addresses this gives."""

    def apply():
        sys.sffcy_patch = pytest.MonkeyPatch()
        fault(sys.sffcy_patch)

    addresses = sorted(client.nthreads())[:count]
    client.run(apply, workers=addresses)
    try:
        yield addresses
    finally:
        client.run(lambda: hasattr(sys, "sffcy_patch") and sys.sffcy_patch.undo())
