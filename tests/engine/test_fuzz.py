import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sffcy
from sffcy._engine.engine import Engine
from support.trajectories import settings

TOOL = Path(__file__).parents[2] / "tools/faults/fuzz_engine.py"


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


@pytest.mark.parametrize("ends", ["ring", "free", "pinned"])
def test_one_step_can_load_a_whole_straight_filament_and_one_rupture_unload_it(ends):
    # Every site is bound on a very short chain, so the descent runs out of rounds.
    linkers = {"binding_rate": 100, "chain_length": 1e-5, "step_size": 0.1, "rupture_force": 0.01}
    filament = {"length": 200, "ends": ends, "inextensible": False}
    simulation = sffcy.Simulation({"filament": filament, "linkers": linkers}, seed=1)
    for _ in range(20):
        simulation.advance(0.01)
        state = simulation.state
        fresh = sffcy.equilibrium(state.x, state.heads, state.period, 10, 1e-5, ends=ends)
        np.testing.assert_allclose(state.loads, fresh.loads, atol=1e-5)
        assert np.abs(state.heads - state.heights).max() <= 1.001e-5
