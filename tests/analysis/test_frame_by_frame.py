"""Kymographs and each frame's mode amplitudes, against shapes whose bends are known."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.fft import dct

import sffcy
from sffcy._analysis.runs import film_topic
from sffcy._estimates.relaxation import fitted_between
from support.stores import simulate, small_config
from support.traces import table

LENGTH, STEPS, MISSING = 10.0, 100, 7
FRAMES = np.delete(np.arange(24), MISSING)
SECOND_MODE = 0.5 * np.sin(FRAMES / 3)  # √µm


def bent(amplitude):
    s = (np.arange(STEPS) + 0.5) * LENGTH / STEPS
    theta = 1 + np.sqrt(2 / LENGTH) * amplitude * np.cos(2 * np.pi * s / LENGTH)
    steps = np.c_[np.cos(theta), np.sin(theta)] * LENGTH / STEPS
    return np.r_[[[0, 0]], steps.cumsum(axis=0)]


@pytest.fixture(scope="module")
def film():
    rng = np.random.default_rng(0)
    curves = [bent(each) + rng.normal(0, 1e-5, (STEPS + 1, 2)) for each in SECOND_MODE]
    return sffcy.analyze(table(curves, ["=a"] * len(FRAMES), FRAMES), frame_interval=2)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("frames") / "a.zarr", small_config(time=2000)).path


@pytest.fixture(scope="module")
def run(store):
    return sffcy.analyze(store)


def picture(results, **options):
    return results.plot.kymograph(Figure().subplots(), **options).images[0].get_array()


def test_a_film_gives_back_the_amplitudes_that_it_was_made_of(film):
    found = film.mode_amplitudes([1, 2, 3, 500]).sel(filament="=a")
    np.testing.assert_array_equal(found.time, 2 * FRAMES)
    expected = np.outer(SECOND_MODE, [0, 1, 0, np.nan])
    np.testing.assert_allclose(found.mode_amplitude, expected, atol=1e-3)
    np.testing.assert_allclose(found.length, LENGTH, rtol=1e-4)
    among_results = film.to_xarray().mode_amplitude.sel(filament="=a", mode=2)
    np.testing.assert_allclose(among_results, SECOND_MODE, atol=1e-3)


def test_a_films_kymograph_is_its_curvature_with_a_hole_for_a_missing_frame(film):
    found = picture(film, scale="300 nm")
    s, q = (np.arange(len(found)) + 0.5) * LENGTH / len(found), 2 * np.pi / LENGTH
    exact = np.outer(-np.sqrt(2 / LENGTH) * q * np.sin(q * s), SECOND_MODE)
    assert found.mask[:, MISSING].all()
    inside = np.abs(s - LENGTH / 2) < LENGTH / 2 - 0.3
    assert found.mask[~inside].all()
    found = np.delete(found.filled(np.nan), MISSING, axis=1)
    np.testing.assert_allclose(found[inside], exact[inside], atol=2e-3)


@pytest.mark.parametrize("at_once", [1 << 20, 100], ids=["product", "transform"])
def test_a_runs_amplitudes_are_the_cosine_transform_of_its_angles(run, store, monkeypatch, at_once):
    monkeypatch.setattr(film_topic, "_AT_ONCE", at_once)
    theta = sffcy.open_run(store).theta[::20]
    exact = dct(theta.values.astype(float), norm="ortho") * np.sqrt(12 / theta.shape[1])
    found = run.mode_amplitudes(range(1, 21), every=20).sel(filament="1")
    np.testing.assert_array_equal(found.time, theta.time)
    np.testing.assert_allclose(found.mode_amplitude, exact[:, 1:21], atol=1e-6)


def test_a_runs_kymograph_is_the_change_of_its_mean_angle(run, store):
    theta = sffcy.open_run(store).theta.values
    middle, quarter = theta.shape[1] // 2, theta.shape[1] // 4
    after, before = theta[:, middle:][:, :quarter], theta[:, :middle][:, -quarter:]
    exact = (after.mean(axis=1) - before.mean(axis=1)) / 3
    found = picture(run, scale=3)
    at_the_middle = found[len(found) // 2 - 1 :][:2].mean(axis=0)
    np.testing.assert_allclose(at_the_middle, exact, atol=0.01 * exact.std())


def test_a_long_runs_table_is_thinned_and_says_so(run, store, monkeypatch, command, tmp_path):
    monkeypatch.setattr(film_topic, "_TABLE_FRAMES", 50)
    command("analyze", store, "--csv", tmp_path)
    found = pd.read_csv(tmp_path / "mode_amplitudes.csv")
    (every,) = set(found.one_frame_in)
    assert 25 < len(found) <= 50
    whole = run.mode_amplitudes(3).mode_amplitude.squeeze()
    np.testing.assert_array_equal(found.time_s, whole.time[::every])
    np.testing.assert_allclose(found.a_3_sqrt_um, whole[::every], atol=1e-6)


def test_results_outlive_their_store(store, tmp_path):
    results = sffcy.analyze(copy := shutil.copytree(store, tmp_path / "b.zarr"))
    shutil.rmtree(copy)
    with pytest.warns(UserWarning, match="amplitudes are left out"):
        assert "spectrum_variance" in results.to_xarray()


@pytest.mark.parametrize(
    "options", [{"n": 0}, {"n": []}, {"n": 1.5}, {"every": 0}, {"filament": "b"}], ids=str
)
def test_a_bad_choice_is_named(film, options):
    with pytest.raises(sffcy.InputError, match=f"`{next(iter(options))}`"):
        film.mode_amplitudes(**options)


def test_two_modes_give_no_exponent(store):
    two, three = (sffcy.analyze(store, modes=(2, last)) for last in (3, 4))
    assert two.persistence_length.spectrum.value
    assert two.persistence_length.spectrum.exponent.value is None
    assert three.persistence_length.spectrum.exponent.value < 0


def test_two_relaxation_times_give_no_exponent(run):
    n, is_pure = np.arange(1, 5), np.ones(4, bool)
    tau = 1000.0 / n**4
    law = {"exponent": sffcy.Estimate(-4, 0.1), "modes": (1, 4)}
    dynamics = replace(run.dynamics, n=n, q=0.3 * n, tau=tau, tau_error=tau / 10, **law)
    assert fitted_between(dynamics, is_pure, 1, 3).exponent.value == pytest.approx(-4)
    assert fitted_between(dynamics, is_pure, 1, 2).exponent.value is None


def test_a_bend_out_of_the_plane_is_as_large_as_one_in_it():
    tilt = np.array([[1, 0, 0], [0, 0.6, 0.8]])
    curves = [bent(each) @ tilt for each in SECOND_MODE]
    found = sffcy.analyze(table(curves, [1] * len(FRAMES), FRAMES), dimensions=3).mode_amplitudes(2)
    size = np.hypot(found.mode_amplitude, found.mode_amplitude_b).squeeze()
    np.testing.assert_allclose(size, np.abs(SECOND_MODE), atol=1e-3)
