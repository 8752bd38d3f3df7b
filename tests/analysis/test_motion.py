"""The dynamics, the arrow of time, the curvature and the thermal floor of runs."""

import numpy as np
import pytest
from scipy.stats import kurtosis, skew

import sffcy
from sffcy._analysis.runs import summary
from sffcy._analysis.runs.motion import MotionSums, measure_motion
from sffcy._analysis.runs.observables import angles_of
from sffcy._cli.main import main
from sffcy._frames.mechanics import schema_of
from support.modes import cosine_modes
from support.synthetic import analysed, settings, store_of, synthetic_run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CONFIG = settings()
RUN = synthetic_run(CONFIG, 3000, tau=60.0)
RING = {"filament.length": 20, "run.frame_interval": 10}


@pytest.fixture(scope="module")
def results():
    return analysed(CONFIG, RUN, burn_in=1000).results()


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    path = tmp_path_factory.mktemp("motion") / "ring.zarr"
    sffcy.run(RING, path, seed=1, time=6e4, progress=False)
    return path


def test_the_change_is_that_of_all_pairs_or_at_long_lags_of_evenly_spread_ones(results):
    found = results.dynamics
    amplitudes = cosine_modes(RUN.frames["theta"][100:], 32.0, 32)[:, found.n - 1]
    assert (found.lag_unit, list(found.lag[:7])) == ("s", [10, 20, 30, 40, 60, 80, 120])
    for lag, apart in [(1, 1), (3, 1), (12, 1), (16, 2), (96, 8), (512, 64)]:
        expected = np.mean((amplitudes[lag:] - amplitudes[:-lag])[::apart] ** 2, axis=0) / 2
        assert found.change[:, list(found.lag).index(10 * lag)] == pytest.approx(expected, 1e-4)


def test_known_relaxation_times_come_back(results):
    found = results.dynamics
    known = np.isfinite(found.tau) & (found.n % 2 == 0)
    assert list(found.n[known][:5]) == [2, 4, 6, 8, 10]
    assert np.all(np.abs(found.tau - 600 * (2 / found.n) ** 2)[known] < 3 * found.tau_error[known])
    assert abs(found.exponent.value + 2) < 3 * found.exponent.error < 0.6
    assert found.unreached[-1] == "faster than the frames"
    assert not found.noise.any()


def test_no_pair_reaches_into_the_burn_in():
    run = synthetic_run(CONFIG, 3000, tau=60.0)
    run.frames["theta"][:20, :5] = 1e4
    sums = MotionSums(angles_of(CONFIG, schema_of(CONFIG)), 1.0)
    sums.add(run.frames["theta"])
    assert max(each.max() for each in sums.table(20).columns.values()) < 1e4
    assert sums.table().columns["changes"][1:].max() > 1e4


def test_replicas_of_unlike_lengths_pool_their_pairs(tmp_path):
    runs = [synthetic_run(CONFIG, frames, seed) for seed, frames in enumerate((40, 300))]
    paths = [store_of(tmp_path / f"{n}.zarr", settings(run__seed=n), runs[n]) for n in (0, 1)]
    found = sffcy.analyze(paths, burn_in=0).dynamics
    steps = [np.diff(cosine_modes(run.frames["theta"], 32.0, 3), axis=0) for run in runs]
    assert found.change[:3, 0] == pytest.approx(np.mean(np.concatenate(steps) ** 2, 0) / 2, 1e-4)
    assert found.lag[-1] == 640


def test_motors_have_an_arrow_of_time_and_its_skewness_is_the_plain_one(driven):
    arrow = sffcy.analyze(driven, burn_in=1e4).irreversibility
    theta = sffcy.open_run(driven).theta.values[1000:]
    bending = np.sum((cosine_modes(theta, 20.0, 8) * np.arange(1, 9)) ** 2, axis=1)
    assert arrow.skewness[0] == pytest.approx(skew(np.diff(bending)), 1e-3)
    assert arrow.skewness[0] < -3 * arrow.skewness_error[0]
    assert arrow.p_value == arrow.bending.p_value < 1e-3


def test_thermal_linkers_have_none_and_are_not_called_thermal_for_it(tmp_path, capsys):
    thermal = RING | {"linkers.kind": "thermal", "linkers.moves": "local"}
    results = sffcy.run(thermal, tmp_path / "run.zarr", seed=1, time=6e4, progress=False)
    assert results.irreversibility.p_value > 0.01 and results.thermal_floor is None
    kurtosis = results.curvature.excess_kurtosis
    assert abs(kurtosis.value) < 3 * kurtosis.error < 0.5
    main(["analyze", str(tmp_path / "run.zarr"), "--full"])
    section = capsys.readouterr().out.partition("Arrow of time")[2].partition("Curvature")[0]
    assert "does not show equilibrium" in " ".join(section.split())
    assert "thermal" not in section.lower()


def test_frames_that_are_too_far_apart_are_named(driven):
    sparse = sffcy.analyze(sffcy.open_run(driven).isel(time=slice(1000, None, 50)))
    assert sparse.irreversibility.p_value > 0.05
    assert "too far apart" in sparse.irreversibility.notes[0]


def test_too_few_frames_give_no_p(driven):
    arrow = sffcy.analyze(sffcy.open_run(driven).isel(time=slice(1000, 1015))).irreversibility
    assert arrow.p_value is None and "needs 20 steps" in arrow.notes[0]


@pytest.mark.parametrize(("scale", "angles", "apart"), [(None, 4, 2), ("750 nm", 3, 3)])
def test_curvature_is_the_turn_between_stretches(driven, scale, angles, apart):
    found = sffcy.analyze(driven, burn_in=1e4, curvature_scale=scale).curvature
    theta = sffcy.open_run(driven).theta.values[1000:].astype(float)
    means = np.lib.stride_tricks.sliding_window_view(theta, angles, axis=1).mean(axis=2)
    turns = (means[:, angles:] - means[:, :-angles])[:, ::apart].ravel() / (angles / 4)
    assert (found.scale, found.count) == (angles / 4, len(turns))
    assert found.rms.value == pytest.approx(np.sqrt(np.mean(turns**2)), 1e-5)
    assert found.excess_kurtosis.value == pytest.approx(kurtosis(np.r_[turns, -turns]), abs=1e-4)
    counts, _ = np.histogram(np.abs(turns), [*found.edge, found.upper_edge[-1]])
    assert np.abs(counts - found.frequency).max() <= 2  # rounding at the edges
    widths = found.upper_edge - found.edge
    assert (found.density @ widths, found.gaussian @ widths) == pytest.approx((1, 1), 1e-3)


def test_a_scale_beyond_the_filament_is_refused(driven):
    with pytest.raises(sffcy.InputError, match="at most half the filament's length, 10 µm"):
        sffcy.analyze(driven, curvature_scale=11)


@pytest.mark.parametrize(("excess", "q"), [(64, 8 * np.pi / 16), (1e4, None), (0.5, 0)])
def test_the_thermal_floor_is_where_the_spectrum_crosses_it(excess, q):
    # The spectrum starts `excess` times above the floor at q = π/16, and gains q⁻² on it.
    shape = {"persistence": CONFIG.thermal_persistence_length / excess, "steepness": 2, "tau": 1}
    floor = analysed(CONFIG, synthetic_run(CONFIG, 2000, **shape)).results().thermal_floor
    # Each variance has an error of 2.5%, and the crossing half of that.
    assert floor.q == pytest.approx(np.pi if q is None else q, rel=0.04)
    assert floor.is_crossing is (q is not None)


def test_an_export_gives_the_dynamics_of_its_store(driven, tmp_path):
    points = tmp_path / "points.csv"
    assert main(["export", str(driven), "-o", str(points), "--burn-in", "5.7e4"]) == 0
    exported, stored = sffcy.analyze(points), sffcy.analyze(driven, burn_in=5.7e4)
    np.testing.assert_allclose(exported.dynamics.lag, stored.dynamics.lag)
    np.testing.assert_allclose(exported.dynamics.change, stored.dynamics.change, rtol=1e-3)
    assert exported.curvature.rms.value == pytest.approx(stored.curvature.rms.value, 1e-4)


def test_the_motion_is_measured_only_when_it_is_read_and_then_once(monkeypatch):
    calls = []
    monkeypatch.setattr(
        summary, "measure_motion", lambda *given: calls.append(1) or measure_motion(*given)
    )
    results = sffcy.run(RING, seed=1, time=1000, progress=False)
    assert "L_p" in repr(results) and not calls
    assert results.to_dict()["curvature"]["scale"] == results.curvature.scale == 1
    assert calls == [1]
