"""`sffcy run` as a real process: signals, pipes and terminals."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._store.reader import StoreReader

SMALL = ["--set", "filament.length=16", "--seed", "5"]
ENDLESS = [*SMALL, "--time", "1e9"]
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1]


@pytest.fixture
def store(tmp_path):
    return str(tmp_path / "mes données [1].zarr")


@pytest.fixture
def start():
    processes = []

    def start(*words, before="", **streams):
        # The suite may itself run in the background or under nohup, where signals are ignored.
        code = (
            "import os, signal, sys\n"
            "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
            f"{before}\nfrom sffcy._cli.main import main\nsys.exit(main())"
        )
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, "-P", "-c", code, "run", *words]
        processes.append(subprocess.Popen(command, encoding="utf-8", **streams))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def wait_until_simulated(process, store):
    assert "Starting" in process.stderr.readline()
    while StoreReader(store).time == 0:
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.02)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_checkpoints_and_loses_nothing(number, start, store, tmp_path, capsys):
    process = start("-o", store, *ENDLESS, "--set", "run.checkpoint_interval=0.2", "--json")
    wait_until_simulated(process, store)
    process.send_signal(number)
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 128 + number
    assert "Traceback" not in errors
    assert f"--resume '{store}'" in errors
    result = json.loads(output)
    assert (result["stopped_by"], result["time"]) == (number.name, StoreReader(store).time)

    assert main(["info", store, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "stopped"
    end = ["--time", str(result["time"] + 1000)]
    assert main(["run", "--resume", store, *end]) == 0
    assert main(["run", "-o", str(tmp_path / "whole"), *SMALL, *end]) == 0
    assert sffcy.open_run(store).equals(sffcy.open_run(tmp_path / "whole"))


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_during_the_imports_leaves_cleanly(number, start, store, tmp_path):
    hook = (
        "sys.addaudithook(lambda event, details: event == 'import' and details[0] == 'numpy' "
        f"and os.kill(os.getpid(), {number.value}))"
    )
    process = start("-o", store, *ENDLESS, before=hook)
    assert process.communicate(timeout=120) == ("", f"Stopped by {number.name} while starting.\n")
    assert process.returncode == 128 + number
    assert list(tmp_path.iterdir()) == []


def test_a_live_run_is_seen_and_keeps_a_second_writer_out(start, store, capsys):
    assert "Starting" in start("-o", store, *ENDLESS).stderr.readline()
    assert main(["info", store, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "running"
    for words in (["--resume", store], ["-o", store, "--overwrite"]):
        assert main(["run", *words]) == 1
        assert "another process" in capsys.readouterr().err


def test_walltime_counts_the_start_up_too(start, store):
    # The clock of the process jumps by an hour while it imports.
    slow_start = (
        "import time; real = time.monotonic\n"
        "time.monotonic = lambda: real() + 3600 * ('numpy' in sys.modules)"
    )
    process = start("-o", store, *ENDLESS, "--walltime", "01:00:00", before=slow_start)
    assert "Stopped by --walltime" in process.communicate(timeout=120)[1]
    assert process.returncode == 75
    assert StoreReader(store).time > 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells when a process began")
def test_the_age_of_a_process_includes_its_waiting():
    code = "import time; time.sleep(0.5); import sffcy._base.system as p; print(p.process_age())"
    assert float(subprocess.check_output([sys.executable, "-c", code])) >= 0.5


def test_a_closed_pipe_does_not_end_the_run(start, store):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("-o", store, *SMALL, "--time", "5000", stdout=writing, stderr=writing)
    os.close(writing)
    assert process.wait(120) == 128 + signal.SIGPIPE
    assert StoreReader(store).commit.finished


@pytest.mark.parametrize("hang_up", [False, True])
def test_on_a_terminal(hang_up, start, store, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    controller, terminal = pty.openpty()
    process = start("-o", store, *ENDLESS, stdout=terminal, stderr=terminal)
    os.close(terminal)
    with os.fdopen(controller, "rb", buffering=0) as screen:
        shown = b""
        while b" left" not in shown:
            shown += screen.read(4096)
        if not hang_up:
            process.send_signal(signal.SIGINT)
            with suppress(OSError):  # how Linux says that the other end has closed
                while more := screen.read(4096):
                    shown += more
            assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l") > 0  # the cursor is back
    if hang_up:
        process.send_signal(signal.SIGHUP)
    assert process.wait(120) == (129 if hang_up else 130)
    assert StoreReader(store).time > 0
