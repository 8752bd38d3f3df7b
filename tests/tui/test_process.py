"""The command as a process, in a real pseudo-terminal."""

import os
import select
import shlex
import signal
import subprocess
import sys
import termios
import time

import pytest

from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from sffcy_tui._main import main
from support.stores import assert_identical, contents, simulate, small_config, truth

MAIN = "import sys; from sffcy_tui._main import main; sys.exit(main())"
TAKE_TERMINAL = "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
SETTINGS = ["filament.length=8", "run.frame_interval=1e4", "run.checkpoint_interval=1e6"]


class Terminal:
    def __init__(self, path, controls):
        self.master, self.slave = os.openpty()
        termios.tcsetwinsize(self.slave, (24, 80))
        self.modes, self.output = termios.tcgetattr(self.slave), b""
        words = ["-o", path, "--time", "1e11", *(f"--set={each}" for each in SETTINGS)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", TAKE_TERMINAL * controls + MAIN, *words],
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            start_new_session=True,
            env=os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"},
        )

    def read_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, self.output[-2000:]
            self._read(0.1)
        while self._read(0):
            pass

    def hang_up(self):
        os.close(self.master)
        self.master = None

    def close(self):
        self.process.kill()
        self.process.wait()
        for end in filter(None, (self.master, self.slave)):
            os.close(end)

    def _read(self, seconds):
        if is_ready := select.select([self.master], [], [], seconds)[0]:
            self.output += os.read(self.master, 1 << 16)
        return is_ready


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my run.zarr"


@pytest.fixture
def terminal(path, request):
    terminal = Terminal(path, controls=getattr(request, "param", True))
    try:
        terminal.read_until(lambda: b"s/s" in terminal.output and b"Quit" in terminal.output)
        yield terminal
    finally:
        terminal.close()


def assert_checkpointed(path):
    store = StoreReader(path)
    assert store.time > 0
    assert not has_writer(path)
    return store


@pytest.mark.parametrize(("way", "status"), [(b"q", 0), (b"\x03", 130), (signal.SIGTERM, 143)])
def test_leaving_checkpoints_and_restores_the_terminal(terminal, path, way, status):
    if isinstance(way, bytes):
        os.write(terminal.master, way)
    else:
        terminal.process.send_signal(way)
    terminal.read_until(lambda: terminal.process.poll() is not None)
    assert terminal.process.returncode == status
    assert termios.tcgetattr(terminal.slave) == terminal.modes
    last_words = terminal.output.decode().rpartition("\x1b[?1049l")[2]
    assert "\x1b[?25h" in last_words  # the cursor is back
    store = assert_checkpointed(path)
    assert f"checkpoint is at {store.time:,.0f} s" in last_words
    assert last_words.rstrip().endswith(f"sffcy-tui --resume {shlex.quote(str(path))}")
    if way == b"q":
        assert_identical(contents(path), truth(store.config, store.time))


@pytest.mark.parametrize("terminal", [True, False], ids=["SIGHUP", "no signal"], indirect=True)
def test_a_dropped_connection_checkpoints(terminal, path):
    terminal.hang_up()
    assert terminal.process.wait(120) == 129
    assert_checkpointed(path)


def test_a_stalled_terminal_does_not_keep_the_process(terminal, path):
    termios.tcflow(terminal.slave, termios.TCOOFF)
    terminal.process.terminate()
    assert terminal.process.wait(120) == 143
    assert termios.tcgetattr(terminal.slave) == terminal.modes
    assert_checkpointed(path)


def test_without_a_terminal_it_says_so_before_any_heavy_import(path):
    command = [sys.executable, "-P", "-X", "importtime", "-c", MAIN, "-o", path]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 2
    assert "needs a terminal" in done.stderr
    assert not any(name in done.stderr for name in ("numpy", "textual", "Traceback"))
    assert not path.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--watch a --resume a", "takes no other argument"),
        ("--resume a --set filament.length=3", "cannot be combined with --set"),
        ("--set filament.lenght=3", "Did you mean filament.length"),
    ],
)
def test_bad_arguments_are_named(capsys, words, message):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_a_path_of_the_wrong_kind_is_named_with_its_use(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    store = str(simulate("sweep/runs/a/replica-1.zarr", small_config(time=10)).path)
    for name in "traces.csv", "cell.png", "a.toml", "sweep/sweep.json":
        (tmp_path / name).write_text("" if name == "a.toml" else "1,2")
    hints = {
        ("traces.csv",): "`sffcy analyze traces.csv`",
        ("--resume", "traces.csv"): "`sffcy analyze traces.csv`",
        ("--watch", "cell.png"): "Trace its filaments first",
        ("--resume", "a.toml"): "`sffcy run a.toml",
        (store,): "put --resume before it",
        ("--watch", f"{store}/zarr.json"): "a part of the store",
        ("sweep",): "such as sweep/runs/a/replica-1.zarr",
        ("--resume", "sweep"): "runs of a sweep",
    }
    for words, hint in hints.items():
        assert main(words) == 2
        assert hint in " ".join(capsys.readouterr().err.split())
