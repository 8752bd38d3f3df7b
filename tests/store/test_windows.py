"""The Windows side of `sffcy._base.system`, with stand-ins for Windows."""

import ctypes
import errno
import fcntl
import importlib.util
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from sffcy import StoreBusyError, StoreError
from sffcy._base import system as _system
from sffcy._base.wording import shell_word
from sffcy._cli.main import main
from sffcy._run.progress import Speedometer
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._store.lock import has_writer
from sffcy._store.opening import local_path
from sffcy._terminal import process
from support.stores import assert_identical, contents, flip_bit, resume, simulate, small_config

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It looks for open files in /proc.")


def lock_file(handle, flags, *_):
    try:
        fcntl.flock(handle.value, (fcntl.LOCK_EX if flags & 2 else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def as_on_windows(call):
    """It takes no folder's descriptor, and refuses what is open or holds something that is."""

    def refusing(*paths, **descriptors):
        assert set(descriptors.values()) <= {None}
        places = [Path(path).resolve() for path in paths]
        for descriptor in Path("/proc/self/fd").iterdir():
            with suppress(FileNotFoundError):  # another thread has closed it meanwhile
                if any(map(descriptor.readlink().is_relative_to, places)):
                    raise PermissionError(errno.EACCES, "Access is denied")
        return call(*paths)

    return refusing


@pytest.fixture
def windows(monkeypatch):
    spec = importlib.util.spec_from_file_location("windows", _system.__file__)
    system = importlib.util.module_from_spec(spec)
    kernel = SimpleNamespace(LockFileEx=lock_file, UnlockFileEx=lambda *_: True)
    monkeypatch.setattr(ctypes, "get_last_error", lambda: 33, raising=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "WinDLL", lambda *_, **__: kernel, raising=False)
        patch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
        for name in ("fcntl", "termios"):
            patch.setitem(sys.modules, name, None)
        for name in ("SIGHUP", "SIGPIPE", "SIGUSR1", "SIGUSR2", "SIGXCPU"):
            patch.delattr(signal, name)
        spec.loader.exec_module(system)
    importlib.import_module("sffcy._cli.analyze")
    users = [each for name, each in sys.modules.items() if name.startswith("sffcy.")]
    for module in (each for each in users if each is not _system):
        for name in vars(module).keys() & vars(system).keys():
            if not name.startswith("_") and getattr(module, name) is vars(_system).get(name):
                monkeypatch.setattr(module, name, getattr(system, name))
    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, as_on_windows(getattr(os, name)))
    return system


def test_a_store_is_replaced_locked_resumed_and_repaired(windows, tmp_path, expected):
    path = tmp_path / "run.zarr"
    path.mkdir()
    (path / "Thumbs.db").touch()
    simulate(path, small_config(time=10, run__seed=8))
    with Run.create(path, small_config(time=200), overwrite=True) as run:
        assert has_writer(path)
        with pytest.raises(StoreBusyError):
            Run.resume(path)
        list(run.steps())
    assert not has_writer(path)
    resume(path, time=400)
    (path / "theta/c.0.0").unlink()
    flip_bit(path / "checkpoints/slot-0.npz")
    assert len(repair(path).files) == 2
    assert_identical(contents(path), expected)


def test_a_commit_waits_for_a_reader_but_not_for_ever(windows, tmp_path, expected):
    path = tmp_path / "run.zarr"
    simulate(path, small_config(time=100))
    threading.Timer(0.3, (path / "zarr.json").open("rb").close).start()
    resume(path, time=200)
    windows._PATIENCE = 0.05
    with (path / "zarr.json").open("rb"), pytest.raises(StoreError, match="holds open"):
        resume(path, time=400)
    resume(path, time=400)
    assert_identical(contents(path), expected)


def test_a_reader_is_not_taken_for_a_writer(windows, tmp_path):
    simulate(tmp_path / "run.zarr", small_config(time=10))
    with (tmp_path / "run.zarr/checkpoints/alive.lock").open("ab") as sign:
        assert windows.try_lock(sign.fileno())  # which the stand-in does not unlock
        assert not has_writer(tmp_path / "run.zarr")


def test_only_its_own_signals_are_named(windows):
    assert {*windows.STOP_SIGNALS, windows.HANGUP} == {signal.SIGINT, signal.SIGTERM}


def test_paths_can_be_pasted_into_its_shells(windows):
    paths = ["run.zarr", r"C:\my runs\a.zarr", "it's", "a&b", "my runs\\"]
    words = ["run.zarr", r'"C:\my runs\a.zarr"', '"it\'s"', '"a&b"', r'"my runs\\"']
    assert list(map(shell_word, paths)) == words


def test_only_a_bare_tilde_is_a_home(windows):
    assert local_path("~/a") == Path.home() / "a"
    assert local_path("~root") == Path("~root")


def test_analyze_expands_wildcards(windows, tmp_path, capsys):
    for seed in (1, 2):
        simulate(tmp_path / f"[a]{seed}.zarr", small_config(run__seed=seed))
    assert main(["analyze", str(tmp_path / "[a]*.zarr"), "--json"]) == 0
    assert "[a]2.zarr" in capsys.readouterr().out
    assert main(["analyze", str(tmp_path / "b*.zarr")]) == 2


def test_redirected_output_is_utf_8_and_a_closed_pipe_is_no_error(windows, tmp_path, monkeypatch):
    class ClosedPipe(io.BytesIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with (tmp_path / "out").open("w", encoding="cp1252") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        patch.setattr(sys, "__stdout__", file)
        assert process.run_command(lambda: print("⟨θ⟩") or 0) == 0
        patch.setattr(process, "open", lambda *_, **__: ClosedPipe(), raising=False)
        assert process.run_command(lambda: print("lost") or 0) == 141
    assert (tmp_path / "out").read_text(encoding="utf-8") == "⟨θ⟩\n"


def test_a_step_within_one_tick_of_the_clock_has_no_speed():
    speedometer = Speedometer()
    speedometer.add(100.0, 0.0)
    assert speedometer.speed is None
