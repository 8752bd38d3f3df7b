import numpy as np
import pytest

import sffcy
from support.trajectories import settings


@pytest.mark.parametrize(
    ("values", "duration"),
    [
        ({}, 1e5),
        ({"rigidity": 1000}, 1e4),
        ({"rigidity": 1e4, "length": 16}, 1e4),
        ({"rigidity": 0.1}, 1e4),
        ({"length": 4}, 1e4),
        ({"length": 1000}, 300),
        ({"length": 300, "pool": 5}, 1e4),
        ({"length": 20, "chain_length": 0}, 2e3),
        ({"length": 20, "unbinding_rate": 0, "rupture_force": 1e3}, 2e3),
    ],
    ids=str,
)
def test_running_loads_stay_close_to_a_fresh_solve(values, duration):
    config = settings(**values)
    simulation, rigidity = sffcy.Simulation(config), config.filament.rigidity
    loaded = 0
    for _ in range(300):
        simulation.advance(duration / 300)
        state = simulation.state
        fresh = sffcy.equilibrium(
            state.x, state.heads, state.period, rigidity, config.linkers.chain_length
        )
        np.testing.assert_allclose(state.loads, fresh.loads, rtol=0, atol=1e-5)
        assert np.all(np.abs(state.loads) <= config.linkers.rupture_force)
        if fresh.energy > 1e-12:
            loaded += 1
            np.testing.assert_allclose(state.heights, fresh.heights, rtol=0, atol=1e-5)
    assert loaded > 30


def test_starts_flat_and_empty():
    state = sffcy.Simulation({"filament": {"length": 32}}, seed=1).state
    assert (len(state.x), state.period) == (0, 32)


@pytest.mark.parametrize("kind", ["active", "thermal"])
def test_the_seed_alone_fixes_the_state(kind):
    def heads(seed, pieces):
        simulation = sffcy.Simulation({"linkers": {"kind": kind}}, seed=seed)
        for _ in range(pieces):
            simulation.advance(512 / pieces)
            simulation.state.heads[:] = 0
        assert simulation.time == 512
        return simulation.state.heads.tobytes()

    assert heads(1, 1) == heads(1, 256) != heads(2, 1)


def test_a_drawn_seed_is_kept_and_repeats_the_run():
    first = sffcy.Simulation()
    again = sffcy.Simulation(first.config)
    first.advance(50)
    again.advance(50)
    assert first.state.heads.tolist() == again.state.heads.tolist()
    assert first.config.run.seed != sffcy.Simulation().config.run.seed


@pytest.mark.parametrize("duration", [-1, np.nan, np.inf, "5", None, 1e30])
def test_impossible_durations_are_refused(duration):
    with pytest.raises(sffcy.InputError):
        sffcy.Simulation(seed=1).advance(duration)
