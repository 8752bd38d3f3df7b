"""Results, errors and verdicts on runs whose truth is known."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.lengths import analyze_angles, angles_for
from sffcy._analysis.runs.summary import summarize
from sffcy._shapes.geometry import Geometry, Ring
from support.synthetic import analysed, ring_angles, settings, synthetic_run

pytestmark = pytest.mark.filterwarnings("error")
CONFIG = settings()


def results_of(frames, change=None, config=CONFIG, precision=0.05, **shape):
    run = synthetic_run(config, frames, **shape)
    if change:
        change(run.frames)
    return analysed(config, run).results(precision)


def near(estimate, truth, sigmas=4):
    return abs(estimate.value - truth) < sigmas * estimate.error


def test_a_worm_like_ring_is_recovered():
    results = results_of(20_000, tau=40.0)
    fits, spectrum = results.persistence_length, results.spectrum
    assert results.converged and results.verdict.time_needed == 0
    assert near(fits.spectrum, 200) and fits.spectrum.modes == (1, 32)
    assert near(fits.spectrum.exponent, -2)
    # The waves that 128 angles cannot hold would add 3% to the decorrelation at these distances.
    assert near(fits.correlation, 206) and fits.correlation.range == (0, 3.2)
    assert fits.correlation_3d.value == 2 * fits.correlation.value
    assert fits.correlation_3d.error == 2 * fits.correlation.error
    assert spectrum.tau[[1, 3, 5]] == pytest.approx([400, 100, 400 / 9], rel=0.35)
    assert spectrum.tau[-1] == pytest.approx(5, rel=0.35)
    pulls = (spectrum.variance * 200 * spectrum.q**2 / spectrum.shape - 1) * spectrum.variance
    assert np.abs(pulls / spectrum.error).max() < 4


def test_errors_match_the_scatter_when_frames_and_modes_are_correlated():
    def shared_by_all_modes(seed):
        rng = np.random.default_rng(seed)
        theta = ring_angles(settings(16), 500, rng, tau=8.0)
        theta *= np.repeat(rng.uniform(0.6, 1.4, 50), 10)[:, None]
        angles = angles_for(theta, Ring(16.0))
        return analyze_angles(theta, angles, Choices(modes=(1, 16))).persistence_length

    fits = [shared_by_all_modes(seed) for seed in range(60)]
    for name in ("spectrum", "correlation"):
        values, errors = np.transpose(
            [(getattr(f, name).value, getattr(f, name).error) for f in fits]
        )
        assert 1 / 1.4 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.4


@pytest.mark.parametrize("kind", ["active", "thermal"])
def test_quick_calibration_on_the_engine(kind):
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools/calibration/errors.py"))
    quick = {"linkers.kind": kind, "filament.length": 10, "run.frame_interval": 50}
    case = script["Case"](quick | {"run.time": 2e4 if kind == "active" else 6e3}, modes=(2, 6))
    for row in script["calibrate"](case, 40).values():
        # The scatter of 40 seeds is itself uncertain by 11%, and this is four times that.
        assert row.seeds == 40 and 1 / 1.6 < row.ratio < 1.6


def test_a_steep_spectrum_gives_no_number_and_still_converges():
    results = results_of(4000, steepness=2)
    fit = results.persistence_length.spectrum
    assert (fit.value, fit.error, fit.modes) == (None, None, None) and "no modes" in fit.note
    assert results.converged


@pytest.mark.parametrize("seed", range(6))
def test_a_run_shorter_than_its_slowest_mode_allows_is_not_converged(seed):
    verdict = results_of(1000, tau=70.0, seed=seed, precision=0.9).verdict
    assert not verdict.converged and any("slowest mode" in reason for reason in verdict.lacking)


def test_the_time_needed_is_about_enough():
    verdict = results_of(1000, precision=0.005).verdict
    assert any("not 0.5%" in reason for reason in verdict.lacking)
    total = 1000 + verdict.time_needed / 10
    assert results_of(round(2 * total), precision=0.005).converged
    assert not results_of(round(total / 2), precision=0.005).converged


def test_burn_in_covers_the_filling_of_the_slowest_mode():
    assert 1.5 * 1000 < results_of(10_000, tau=100.0, from_zero=True).burn_in < 6 * 1000


def test_burn_in_follows_a_transient_and_ignores_an_outlier():
    def transient(frames):
        frames["energy"][:600] = 0
        frames["energy"][3500] = 1e9

    assert 6000 <= results_of(4000, transient).burn_in < 7000


def test_a_drifting_run_is_not_converged():
    def drift(frames):
        frames["energy"] += 0.01 * np.arange(4000)

    assert results_of(4000).converged
    assert results_of(4000, drift).verdict.lacking == ("the burn-in is not over",)


def test_a_late_drift_is_noticed():
    def drift(frames):
        frames["energy"][300:] += 0.01 * (np.arange(3700) - 2700)

    assert results_of(4000, drift).verdict.lacking == ("the energy still drifts",)


def test_a_frozen_shape_is_not_converged():
    def freeze(frames):
        frames["theta"][:] = frames["theta"][0]

    results = results_of(1000, freeze)
    assert not results.converged and results.verdict.samples < 2


def test_a_flat_filament_and_constant_series():
    results = results_of(500, lambda frames: frames["theta"].fill(0))
    assert results.persistence_length.correlation.value is None
    assert "flat" in results.verdict.lacking[0] and results.verdict.time_needed is None
    assert (results.means.sites.value, results.means.sites.error) == (32, 0)


def test_diffusion_and_persistent_motion_are_told_apart():
    motion = results_of(20_000).displacement
    assert np.abs((motion.value - motion.lag / 10) / motion.error).max() < 4
    assert near(motion.exponent, 1) and motion.persistent is False

    def drift(frames):
        frames["mean_height"] += 0.1 * frames["time"]

    motion = results_of(20_000, drift).displacement
    assert motion.persistent and motion.exponent.value == pytest.approx(2, abs=0.05)
    assert near(motion.velocity, 0.1)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("steep", {"persistence": 2.0}),
        ("almost flat", {"persistence": 1e5}),
        ("no site to remove", {"change": lambda f: np.copyto(f["counts"][:, 5], np.arange(300))}),
        ("freezes", {"config": settings(linkers__kind="thermal", filament__rigidity=100)}),
        ("small slopes", {"config": settings(linkers__kind="thermal"), "persistence": 30.0}),
    ],
)
def test_leaving_the_range_of_validity_is_said(words, options):
    assert not results_of(300).warnings
    assert any(words in warning for warning in results_of(300, **options).warnings)


def test_too_short_a_burn_in_is_said():
    run = synthetic_run(CONFIG, 3000, tau=30.0)
    assert "burn-in given is short" in analysed(CONFIG, run, burn_in=0).results().warnings[0]


@pytest.mark.parametrize("room_for", [16, 200])
def test_pooling_weights_replicas_by_their_frames(room_for):
    runs = [
        synthetic_run(CONFIG, frames, seed) for seed, frames in enumerate((300, 700, 1100, 400) * 4)
    ]
    lives = [analysed(CONFIG, run, burn_in=1000) for run in runs]
    pooled = summarize([live.trajectory().coarsened(room_for) for live in lives], Choices())
    energies = np.concatenate([run.frames["energy"][100:] for run in runs])
    assert pooled.means.energy.value == pytest.approx(energies.mean())
    exact = np.sqrt(1 / np.tanh(1 / 4) / len(energies))  # of AR(1) with a time of two frames
    assert pooled.means.energy.error == pytest.approx(exact, rel=0.3)
    assert (pooled.frames, pooled.burn_in, len(pooled.runs)) == (10_000, 16_000, 16)
    assert near(pooled.rates.steps, 7) and near(pooled.persistence_length.spectrum, 200)


def test_replicas_that_disagree_widen_the_error():
    runs = [synthetic_run(CONFIG, 600, seed) for seed in range(4)]
    for offset, run in enumerate(runs):
        run.frames["energy"] += 3 * offset
    pooled = summarize([analysed(CONFIG, run).trajectory() for run in runs], Choices())
    assert pooled.means.energy.error > 1 and not pooled.converged


def test_a_run_of_two_correlation_times_has_no_errors_that_are_far_too_small():
    config, rng = settings(8), np.random.default_rng(0)
    angles = angles_for(ring_angles(config, 1, rng), Ring(8.0))
    runs = (ring_angles(config, 20, rng, tau=10.0) for _ in range(200))
    fits = [analyze_angles(each, angles, Choices(modes=(2, 6))).persistence_length for each in runs]
    values, errors = np.transpose([(f.spectrum.value, f.spectrum.relative_error) for f in fits])
    pulls = np.log(values * np.mean(1 / values)) / errors
    assert 0.8 < np.sqrt(np.mean(pulls**2)) < 1.45  # the scatter of blocks alone gives 1.6


@pytest.mark.parametrize(("points", "modes"), [(64, None), (128, (4, 32))])
def test_beyond_long_waves_that_have_not_moved_only_a_wide_range_counts(points, modes):
    theta = np.cumsum(np.random.default_rng(0).normal(0, 0.01, (400, points)), axis=1)
    theta += np.cos(np.outer([1, 2, 3], np.arange(points) + 0.5) * np.pi / points).sum(axis=0)
    fit = analyze_angles(theta, angles_for(theta, Geometry(16.0)), Choices()).persistence_length
    assert fit.spectrum.modes == modes and (modes or "too few data" in fit.spectrum.note)
