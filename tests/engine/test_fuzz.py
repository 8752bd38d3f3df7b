import subprocess
import sys
from pathlib import Path

import numpy as np

from sffcy._engine.engine import Engine
from support.trajectories import settings

TOOL = Path(__file__).parents[2] / "tools/fuzz_engine.py"


def test_random_settings_from_the_whole_range():
    done = subprocess.run([sys.executable, TOOL, "--cases=40"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "40 cases" in done.stdout


def test_thermal_tries_are_never_ahead_of_the_reported_time():
    config = settings(kind="thermal", length=7, stepping_rate=0.237)
    engine, other = Engine(config), Engine(config)
    for _ in range(500):
        engine.skip(1e6, 3)
        other.skip(engine.time, 10**6)
        np.testing.assert_array_equal(engine.checkpoint()["counts"], other.checkpoint()["counts"])
