"""`sffcy.run` and `sffcy.resume`, as guests in a notebook or a script."""

import _thread
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import sffcy
from sffcy._cli.main import main
from sffcy._engine.engine import Engine
from sffcy._run import memory
from sffcy._run.buffered_analysis import BufferedAnalysis
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter
from sffcy._terminal import progress as progress_module
from support.stores import assert_identical, contents, files, small_config, truth

pytestmark = [
    pytest.mark.usefixtures("in_a_scratch_folder"),
    pytest.mark.filterwarnings("ignore:The filament is almost flat"),
]
SHORT = {"filament": {"length": 16}}


def measured(results):
    """All but what names the store."""
    document = results.to_dict() | {"label": None, "answer": None, "provenance": None}
    document["runs"][0]["path"] = None
    return document


@pytest.mark.parametrize("kind", ["active", "thermal"])
def test_a_run_is_the_commands_with_or_without_a_store(kind, tmp_path):
    settings = {"filament.length": 16, "filament.rigidity": 10, "linkers.kind": kind}
    in_memory = sffcy.run(settings, seed=1, time="3 h")
    assert list(tmp_path.iterdir()) == []
    stored = sffcy.run(settings, "python.zarr", seed=1, time=10800)
    words = [f"--set={key}={value}" for key, value in settings.items()]
    assert main(["run", "-o", "command.zarr", "--seed=1", "--time=10800", *words]) == 0
    assert_identical(contents("python.zarr"), contents("command.zarr"))
    assert measured(in_memory) == measured(stored) == measured(sffcy.analyze("command.zarr"))


def test_resuming_gives_the_unbroken_run_and_a_finished_one_is_left_alone():
    sffcy.run(small_config(time=150), "run.zarr")
    assert sffcy.resume("run.zarr", time=400).frames == 41
    assert_identical(contents("run.zarr"), truth(small_config()))
    before = files(Path("run.zarr"))
    assert sffcy.resume("run.zarr").time == 400
    assert files(Path("run.zarr")) == before


@pytest.mark.parametrize(("given", "precision"), [(True, 0.05), ("4%", 0.04), (0.03, 0.03)])
def test_a_precision_ends_the_run_where_the_command_ends_it(given, precision):
    thermal = {"filament.length": 16, "linkers.kind": "thermal"}
    results = sffcy.run(thermal, seed=2, until_converged=given)
    words = [f"--set={key}={value}" for key, value in thermal.items()]
    assert main(["run", "-o", "a.zarr", "--seed=2", f"--until-converged={precision}", *words]) == 0
    assert results.converged and results.verdict.relative_error == precision
    assert results.time == StoreReader("a.zarr").time


def test_goals_that_were_not_reached_are_warned_of():
    with pytest.warns(UserWarning, match="time before the precision") as caught:
        sffcy.run(SHORT, seed=1, time=2000, until_converged=0.001)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"walltime ended.*sffcy\.resume\('run\.zarr'\)"):
        results = sffcy.run(SHORT, "run.zarr", seed=1, time=1e9, walltime="0.2s")
    assert 0 < results.time == StoreReader("run.zarr").time < 1e9
    with pytest.warns(UserWarning, match="stays flat") as caught:
        sffcy.run({"linkers.binding_rate": 0}, time=1000)
    assert len(caught) == 1


@pytest.mark.parametrize("where", ["engine", "writer", "analysis"])
def test_an_interrupt_amid_a_step_leaves_a_checkpoint(monkeypatch, where):
    owner, name = {
        "engine": (Engine, "run"),
        "writer": (StoreWriter, "append"),
        "analysis": (BufferedAnalysis, "add"),
    }[where]
    original, calls = getattr(owner, name), []

    def interrupting(*arguments):
        calls.append(name)
        if len(calls) == 3:
            _thread.interrupt_main()
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupting)
    config = small_config(time=1e8, run__checkpoint_interval=1e6)
    with pytest.raises(KeyboardInterrupt, match=r"sffcy\.resume"):
        sffcy.run(config, "run.zarr")
    reached = StoreReader("run.zarr").time
    assert reached > 0 and not has_writer(Path("run.zarr"))
    sffcy.resume("run.zarr", time=reached + 100)
    assert_identical(contents("run.zarr"), truth(config, reached + 100))


def test_the_host_is_left_as_it_was():
    code = """
import os, signal, sys, threading
import matplotlib, numcodecs.blosc
matplotlib.use("svg")
signal.signal(signal.SIGINT, print)

def host():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    threads = sys.getswitchinterval(), numcodecs.blosc.use_threads, threading.active_count()
    return handlers, threads, dict(os.environ), dict(matplotlib.rcParams), sys.stdout, sys.stderr

before = host()
import sffcy
sffcy.run({"filament.length": 16}, "run.zarr", time=2000)
sffcy.resume("run.zarr", time=4000).plot.spectrum()
assert host() == before
"""
    environment = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True)


def test_runs_work_side_by_side_in_threads():
    handler = signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(sffcy.run, small_config(), name) for name in ("a.zarr", "b.zarr", None)]
    assert [each.result().frames for each in runs] == [41] * 3
    assert_identical(contents("a.zarr"), contents("b.zarr"))
    assert signal.getsignal(signal.SIGINT) is handler
    assert not [each for each in threading.enumerate() if each.name.startswith("sffcy")]


@pytest.mark.parametrize("shown", [True, False])
def test_a_notebook_gets_one_line_of_progress(monkeypatch, capsys, shown):
    monkeypatch.setattr(progress_module.stderr, "is_jupyter", True)
    monkeypatch.setattr(progress_module, "_REDRAW_SECONDS", 0)
    sffcy.run(SHORT, seed=1, time=2e4, progress=shown)
    text = capsys.readouterr().err
    assert text.count("\n") == shown and (text.count("\r") > 1) == shown
    assert ("100%  20,000 s simulated" in text.rpartition("\r")[2]) == shown


def test_a_run_without_a_store_keeps_few_frames_and_they_are_the_right_ones(monkeypatch):
    monkeypatch.setattr(memory, "_MOST_FRAMES", 10)
    monkeypatch.setattr("sffcy._run.run.WORK_PER_CALL", 3000)
    results = sffcy.run(small_config())
    assert results.mode_amplitudes().mode_amplitude.one_frame_in == 8
    (image,) = results.plot.kymograph(Figure().subplots(), quantity="angle").images
    np.testing.assert_array_equal(image.get_array().T, truth(small_config())["theta"][::8])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": -1}, "`time`"),
        ({"time": "3 nm"}, "`time`"),
        ({"seed": 1.5}, "`seed`"),
        ({"until_converged": 5}, "`until_converged`"),
        ({"walltime": "soon"}, "`walltime`"),
        ({"output": 3}, "not the path"),
    ],
)
def test_errors_name_the_keyword(options, words, tmp_path):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.run(SHORT, **{"output": "run.zarr"} | options)
    assert list(tmp_path.iterdir()) == []


def test_a_store_is_replaced_or_shortened_only_when_asked():
    with pytest.warns(UserWarning, match="walltime"):
        sffcy.run(SHORT, "run.zarr", time=1e9, walltime=0.1)
    with pytest.raises(sffcy.InputError, match=r"sffcy\.resume\('run\.zarr'\).*overwrite=True"):
        sffcy.run(SHORT, "run.zarr")
    with pytest.raises(sffcy.InputError, match="`time` counts from"):
        sffcy.resume("run.zarr", time=1e-3)
    assert sffcy.run(SHORT, "run.zarr", time=200, overwrite=True).frames == 3
