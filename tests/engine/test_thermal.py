"""Both move sets against the exact results of the Boltzmann distribution."""

import itertools

import numpy as np
import pytest
from scipy.fft import dct

import sffcy
from sffcy._engine.engine import Engine
from support import dense
from support.trajectories import mean_and_error, record, settings


def block_means(series, blocks=40):
    return [block.mean(axis=0) for block in np.array_split(series, blocks)]


@pytest.mark.parametrize("rigidity", [0.1, 1, 5])
@pytest.mark.parametrize(
    ("moves", "sites", "interval"), [("collective", 64, 10), ("local", 8, 400)]
)
def test_exact_spectrum_and_energy(moves, sites, interval, rigidity):
    config = settings(
        kind="thermal", moves=moves, length=sites, rigidity=rigidity, frame_interval=interval
    )
    frames, _ = record(Engine(config), 2500 * interval)
    theta, energy = frames["theta"][100:].astype(float), frames["energy"][100:]

    n = np.arange(1, 3 * sites // 4 + 1)
    q = n * np.pi / sites
    lattice = 3 * np.sinc(q / (2 * np.pi)) ** 4 / (2 + np.cos(q))
    closure = np.where(n % 2, 1 - 8 / (np.pi * n) ** 2, 1)
    exact = lattice * closure / (2 * rigidity / config.thermal_energy * q**2)
    ratios = (dct(theta)[:, n] * np.sqrt(sites / 2) / config.points) ** 2 / exact

    # The formula holds for small slopes, and its odd modes for long rings.
    slack = np.where(n % 2, 0.3 / sites, 0.005) + 3 * np.mean(theta**2)
    value, error = mean_and_error(block_means(ratios))
    assert np.all(np.abs(value - 1) < 4.5 * error + slack)
    value, error = mean_and_error(block_means(ratios[:, 1::2].mean(axis=1)))
    assert abs(value - 1) < 4 * error + slack[1]
    value, error = mean_and_error(block_means(energy))
    assert abs(value - (sites - 1) * config.thermal_energy / 2) < 4 * error


@pytest.mark.parametrize("moves", ["collective", "local"])
@pytest.mark.parametrize(("sites", "rigidity"), [(4, 0.7), (5, 8)])
def test_a_tiny_ring_has_the_enumerated_weights(moves, sites, rigidity):
    config = settings(
        kind="thermal", moves=moves, length=sites, rigidity=rigidity, frame_interval=10
    )
    step = config.linkers.step_size
    states = np.array([(0, *rest) for rest in itertools.product(range(-9, 10), repeat=sites - 1)])
    matrix = dense.stiffness(np.arange(sites), sites, rigidity)
    energies = np.einsum("si,ij,sj->s", states, matrix, states) * step**2 / 2
    weights = np.exp(-energies / config.thermal_energy)
    weights /= weights.sum()

    frames, _ = record(Engine(config), 300_000)
    steps = np.rint(frames["height"][:, :sites] / frames["scale"][:, None] / step)
    steps -= steps[:, :1]
    for state in np.argsort(-weights)[:30]:
        value, error = mean_and_error(block_means((steps == states[state]).all(axis=1)))
        least_error = np.sqrt(weights[state] / len(steps))
        assert abs(value - weights[state]) < 4.5 * max(error, least_error)


def test_linkers_sit_on_the_lattice_and_bear_the_exact_loads():
    simulation = sffcy.Simulation(settings(kind="thermal", length=30, rigidity=0.5))
    simulation.advance(300)
    state = simulation.state
    np.testing.assert_allclose(state.heights / 0.01, np.rint(state.heights / 0.01), atol=1e-9)
    assert np.ptp(state.heights) > 0
    matrix = dense.stiffness(state.x, 30, 0.5)
    np.testing.assert_allclose(state.loads, -matrix @ state.heights, atol=1e-9)


def test_a_local_move_is_one_step_of_one_linker_at_the_stepping_rate():
    config = settings(
        kind="thermal", moves="local", length=8, stepping_rate=2, frame_interval=1 / 16
    )
    frames, _ = record(Engine(config), 100)
    steps = np.rint(frames["height"][:, :8] / frames["scale"][:, None] / 0.01)
    moved = np.abs(np.diff(steps, axis=0)).sum(axis=1)
    assert moved.tolist() == np.diff(frames["counts"][:, 0]).tolist()
    assert 0 < moved.sum() < frames["counts"][-1, 5] == 8 * 2 * 100
