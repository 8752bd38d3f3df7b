from dataclasses import replace
from types import SimpleNamespace

import pytest

from sffcy._base.wording import wall_time
from sffcy._run.progress import Progress
from sffcy._run.run import Run
from sffcy._settings.goal import Goal
from sffcy._terminal.progress import Description, showing, showing_progress, status_line
from support.stores import small_config

HALFWAY = Progress(
    time=1e6,
    goal=Goal(2e6),
    frames=10_001,
    speed=1e4,
    elapsed=7200,
    checkpoint_time=9e5,
    checkpoint_age=3,
    rebuilding=None,
    finished=False,
    converged=False,
)


@pytest.mark.parametrize(
    ("changes", "forecast", "text"),
    [
        ({}, None, " 50%  1,000,000 s simulated  1 min 40 s left"),
        ({"time": 1_999_999, "speed": None}, None, " 99%  1,999,999 s simulated"),
        ({"goal": Goal(None, 0.05), "speed": None}, None, "1,000,000 s simulated"),
        ({"goal": Goal(None, 0.05), "speed": None}, 9e5, "1,000,000 s simulated"),
        ({"goal": Goal(None, 0.05)}, 4e6, " 25%  1,000,000 s simulated  about 5 min 00 s left"),
        ({"goal": Goal(2e6, 0.05)}, 4e6, " 50%  1,000,000 s simulated  at most 1 min 40 s left"),
        ({"rebuilding": 0.25}, None, " 25% of the stored frames analysed"),
    ],
)
def test_status_line(changes, forecast, text):
    progress = replace(HALFWAY, **changes)
    verdict = SimpleNamespace(
        time_needed=forecast and max(forecast - progress.time, 0), is_young=False
    )
    results = SimpleNamespace(time=progress.time, verdict=verdict)
    assert status_line(progress, progress.outlook(results)) == text


def test_a_young_run_gives_only_a_lower_limit():
    progress = replace(HALFWAY, goal=Goal(None, 0.05))
    results = SimpleNamespace(time=1e6, verdict=SimpleNamespace(time_needed=3e6, is_young=True))
    assert status_line(progress, progress.outlook(results)).endswith("at least 5 min 00 s left")


def test_a_log_gets_lines_soon_and_then_seldom(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr("time.monotonic", lambda: now)
    with showing(lambda: Description(None, "at", str(now))) as show:
        while (now := now + 1) < 2000:
            show()
    shown = [int(line.split()[-1]) for line in capsys.readouterr().err.splitlines()]
    assert shown == [5, 10, 20, 40, 80, 160, 320, 640, 1240, 1840]


def test_wall_time():
    texts = [wall_time(seconds) for seconds in (0.2, 59.6, 3725, 200_000)]
    assert texts == ["0 s", "1 min 00 s", "1 h 02 min", "2 d 7 h"]


def test_linkers_are_counted_between_rare_frames(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sffcy._terminal.progress._FIRST_LINE_SECONDS", 0)
    with Run.create(tmp_path / "a", small_config(run__frame_interval=1000)) as run:
        list(run.steps())
        with showing_progress(run) as show:
            show()
    bound = run.snapshot()["bound"][0]
    assert bound > 0 and f"{bound} bound, " in capsys.readouterr().err
