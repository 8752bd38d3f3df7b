import signal
import time

import pytest

from sffcy._run.stopping import StopRequests


@pytest.fixture(autouse=True)
def default_hangup():
    former = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, former)


@pytest.mark.parametrize(
    "number",
    [signal.Signals[f"SIG{name}"] for name in ("INT", "TERM", "HUP", "USR1", "USR2", "XCPU")],
)
def test_a_signal_is_noted_and_its_handler_given_back(number):
    former = signal.getsignal(number)
    with StopRequests() as stop:
        assert not stop.requested
        signal.raise_signal(number)
        signal.raise_signal(signal.SIGINT)  # an impatient second one changes nothing
        assert stop.requested
    assert stop.exit_status(finished=False) == 128 + number
    assert signal.getsignal(number) == former


def test_an_ignored_hangup_stays_ignored():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with StopRequests() as stop:
        signal.raise_signal(signal.SIGHUP)
    assert not stop.requested


def test_the_walltime_leaves_room_for_the_last_checkpoint():
    assert not StopRequests(3600, started=time.monotonic() - 3000).requested
    stop = StopRequests(3600, started=time.monotonic() - 3575)
    assert stop.requested
    assert (stop.exit_status(finished=False), stop.exit_status(finished=True)) == (75, 0)


@pytest.mark.parametrize(("step", "last_start"), [(0.1, 94.8), (4, 88), (10, 80)])
def test_slow_steps_bring_the_stop_forward(monkeypatch, step, last_start):
    now = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    stop = StopRequests(100)
    stop.note_step()
    while not stop.requested:
        now += step
        stop.note_step()
    assert now == pytest.approx(last_start, abs=0.11)
    assert now + step < 100  # a last checkpoint as slow as a step still fits
