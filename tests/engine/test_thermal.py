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


@pytest.mark.parametrize("ends", dense.ENDS)
@pytest.mark.parametrize(
    ("moves", "sites", "interval"),
    [("collective", 90, 6), ("collective", 12, 10), ("local", 6, 500)],
)
def test_ends_have_the_dense_covariance(ends, moves, sites, interval):
    config = settings(
        kind="thermal", ends=ends, moves=moves, length=sites, rigidity=3, frame_interval=interval
    )
    frames = {name: rows[100:] for name, rows in record(Engine(config), 4000 * interval)[0].items()}
    x = np.arange(sites) + 0.5 - sites / 2 * (ends == "free")
    matrix = dense.stiffness(x, None, 3, ends)
    covariance = config.thermal_energy * np.linalg.pinv(matrix, 1e-12, hermitian=True)

    # The angles and the loads are linear in the heights.
    s = x[0] - 0.5 + (np.arange(config.points) + 0.5) * sites / config.points
    angles = np.array(
        [dense.slopes_with_ends(x, z, ends, s) - dense.tilt(x, z, ends) for z in np.eye(sites)]
    )
    for linear, measured in [
        (dct(angles)[:, 1:sites], dct(frames["theta"])[:, 1:sites]),
        (angles[:, 2::7], frames["theta"][:, 2::7]),
        (matrix, frames["load"][:, :sites]),
    ]:
        exact = np.einsum("in,ij,jn->n", linear, covariance, linear)
        value, error = mean_and_error(block_means(measured.astype(float) ** 2 / exact))
        assert np.all(np.abs(value - 1) < 4.5 * error + 3 * np.mean(frames["theta"] ** 2))
    value, error = mean_and_error(block_means(frames["energy"]))
    freedoms = sites - 2 + dense.ENDS.index(ends)
    assert abs(value - freedoms * config.thermal_energy / 2) < 4 * error


@pytest.mark.parametrize("ends", dense.ENDS)
@pytest.mark.parametrize("moves", ["collective", "local"])
def test_a_tiny_filament_has_the_enumerated_energies(ends, moves):
    config = settings(
        kind="thermal", ends=ends, moves=moves, length=4, rigidity=4, frame_interval=20
    )
    fixed = 2 - dense.ENDS.index(ends)  # the level and the tilt change no energy
    matrix = dense.stiffness(np.arange(4) + 0.5, None, 4, ends) * 0.01**2 / 2
    # In bends, since the heights at a free end range widely.
    bends = np.array(list(itertools.product(range(-8, 9), repeat=4 - fixed)))
    states = np.pad(bends, ((0, 0), (fixed, 0))).cumsum(axis=1).cumsum(axis=1)
    energies = np.einsum("si,ij,sj->s", states, matrix, states)
    weights = np.exp(-energies / config.thermal_energy)
    measured = record(Engine(config), 400_000)[0]["energy"]
    for limit in np.unique(energies.round(9))[:8] + 1e-8:
        value, error = mean_and_error(block_means(measured < limit))
        assert abs(value - weights[energies < limit].sum() / weights.sum()) < 4.5 * error
