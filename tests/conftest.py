import os

# Before NumPy loads: tests run side by side, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import gc
import json
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def drawn(monkeypatch):
    """The figures by path, neither laid out nor rendered, which takes most of the time."""
    from sffcy._documents import style

    figures = {}

    def keep(page, folder, name):
        lasting = (part for part in folder.parts if not part.endswith(".partial"))
        figures[Path(*lasting, f"{name}.png")] = page

    monkeypatch.setattr(style.TightLayoutEngine, "execute", lambda *_: None)
    monkeypatch.setattr(style, "_save", keep)
    return figures


@pytest.fixture
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Runs `sffcy` in this process. Gives its strict JSON, or else all that it has printed."""
    from sffcy._cli.main import main

    def call(*words, status=0):
        capsys.readouterr()
        assert main([*map(str, words)]) == status
        output = capsys.readouterr()
        if "--json" in words:
            return json.loads(output.out, parse_constant=pytest.fail)
        return output.out + output.err

    return call


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and the tests that send one would wait for ever.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and "SFFCY_LONG" not in os.environ:
        pytest.skip("a slow statistical check; set SFFCY_LONG=1")


def pytest_collection_finish():
    # Or every full garbage collection would walk through all modules and tests again.
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)  # as the command does
