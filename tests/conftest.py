import os

# Before NumPy loads: tests run side by side, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import gc
import json
import signal
import sys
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
def drawn(monkeypatch, request):
    """The figures by path, neither laid out nor rendered, which takes most of the time.

    Those that the test's mark `rendered` names are saved as well.
    """
    from sffcy._documents import style

    figures, save, mark = {}, style._save, request.node.get_closest_marker("rendered")

    def keep(page, folder, name):
        lasting = (part for part in folder.parts if not part.endswith(".partial"))
        figures[Path(*lasting, f"{name}.png")] = page
        if mark and name in mark.args:
            save(page, folder, name)

    monkeypatch.setattr(style.TightLayoutEngine, "execute", lambda *_: None)
    monkeypatch.setattr(style, "_save", keep)
    return figures


@pytest.fixture(scope="module")
def forked_workers():
    """Dask's workers are forks of one idle process, so that each need not import it all again.

    A command that a test runs as a process of its own starts them afresh, as it does for users.
    """
    import dask
    from distributed.utils import get_mp_context

    method = "spawn" if sys.platform == "win32" else "forkserver"
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": method}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("PYTHONSAFEPATH", "1")  # or it prefers a source folder here to what is tested
        get_mp_context().set_forkserver_preload(["distributed", "sffcy._studies.sweep.tasks"])
        yield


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
