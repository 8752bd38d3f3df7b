from dataclasses import replace

import pytest

from sffcy._cli.progress import Pace, outlook, status_line
from sffcy._cli.wording import wall_time
from sffcy._run.progress import Progress
from sffcy._store.commit import Goal

HALFWAY = Progress(
    time=1e6,
    goal=Goal(2e6),
    frames=10_001,
    speed=1e4,
    time_left=100,
    elapsed=7200,
    checkpoint_time=9e5,
    checkpoint_age=3,
    bound=70,
    taut=30,
    rebuilding=None,
    finished=False,
    converged=False,
)


@pytest.mark.parametrize(
    ("changes", "forecast", "text"),
    [
        ({}, None, " 50%  1,000,000 s simulated  1 min 40 s left"),
        ({"time": 1_999_999, "time_left": None}, None, " 99%  1,999,999 s simulated"),
        ({"goal": Goal(None, 0.05), "time_left": None}, None, "1,000,000 s simulated"),
        ({"goal": Goal(None, 0.05), "time_left": None}, 9e5, "1,000,000 s simulated"),
        ({"goal": Goal(None, 0.05)}, 4e6, " 25%  1,000,000 s simulated  about 5 min 00 s left"),
        ({"goal": Goal(2e6, 0.05)}, 4e6, " 50%  1,000,000 s simulated  at most 1 min 40 s left"),
        ({"rebuilding": 0.25}, None, " 25% of the stored frames analysed"),
    ],
)
def test_status_line(changes, forecast, text):
    progress = replace(HALFWAY, **changes)
    assert status_line(progress, outlook(progress, forecast)) == text


def test_a_log_gets_lines_soon_and_then_seldom():
    pace = Pace(5, 600, now=0)
    shown = [second for second in range(2000) if pace.is_due(second)]
    assert shown == [5, 15, 35, 75, 155, 315, 635, 1235, 1835]


def test_wall_time():
    texts = [wall_time(seconds) for seconds in (0.2, 59.6, 3725, 200_000)]
    assert texts == ["0 s", "1 min 00 s", "1 h 02 min", "2 d 7 h"]
