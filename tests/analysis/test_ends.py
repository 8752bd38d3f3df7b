"""The analysis of filaments with ends, from their stores to every output."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.fft import dct

import sffcy
from sffcy._cli.main import main
from sffcy._settings.ends import ENDS
from sffcy._shapes.geometry import Geometry, OpenSpline
from sffcy._shapes.open_angles import OpenAngles
from support import dense
from support.stores import small_config
from support.traces import chains, write_curves


@pytest.fixture(scope="module", params=dense.ENDS)
def store(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("ends") / "run.zarr"
    sffcy.run({"filament": {"ends": request.param, "length": 12}}, path, seed=1, time=6e4)
    return path


@pytest.mark.parametrize("size", [1, 1e-4])
def test_modes_and_correlation_are_the_plain_sums(size):
    theta = np.random.default_rng(0).normal(0, 0.1, (5, 96)).cumsum(axis=1) + 3
    theta, angles = (size * theta).astype(np.float32), OpenAngles(Geometry(96.0), 96, 24)
    found = angles.reduce(
        {name: rows.astype(float) for name, rows in angles.transform(theta).items()}
    )
    theta = theta.astype(float)
    modes = dct(theta)[:, angles.n] / np.sqrt(2 * 96)
    np.testing.assert_allclose(found["amplitudes"], modes, atol=1e-5 * size)
    turns = [theta[:, lag:] - theta[:, :-lag] for lag in angles.distance.astype(int)]
    expected = np.transpose([np.mean(2 * np.sin(each / 2) ** 2, axis=1) for each in turns])
    np.testing.assert_allclose(found["decorrelation"], expected, rtol=1e-4, atol=1e-5 * size**2)


@pytest.mark.parametrize("ends", dense.ENDS)
def test_the_thermal_shape_is_that_of_the_dense_covariance(ends):
    x, s, n = np.arange(8) + 0.5, (np.arange(4000) + 0.5) / 500, np.arange(1, 9)
    slopes = np.array([dense.slopes_with_ends(x, z, ends, s) for z in np.eye(8)])
    modes = dct(slopes)[:, n] / 2000  # √(2/L) ds/2
    covariance = np.linalg.pinv(dense.stiffness(x, None, 0.5, ends), 1e-12, hermitian=True)
    exact = np.einsum("in,ij,jn->n", modes, covariance, modes) * (n * np.pi / 8) ** 2
    assert OpenSpline(8.0, 8, ENDS[ends].first_bent).shape(n) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("ends", dense.ENDS)
def test_a_thermal_filament_gives_its_length_and_the_textbook_swing(ends):
    filament = {"ends": ends, "length": 40, "rigidity": 40}
    linkers = {"kind": "thermal", "step_size": "2 nm"}
    results = sffcy.run(
        {"filament": filament, "linkers": linkers, "run.frame_interval": 10}, seed=1, time=3e4
    )
    exact, fit = results.thermal_persistence_length, results.persistence_length.spectrum
    assert abs(fit.value - exact) < 4 * fit.error < 0.04 * exact
    assert (results.held_end is None) == (ends == "free")
    if held := results.held_end:
        # The spline is stiffer than a worm-like chain over about half a spacing.
        tip = held.tip_displacement
        assert abs(tip.value - np.sqrt(40**3 / 3 / exact)) < 4 * tip.error + 0.015 * tip.value
        assert np.all(np.abs(held.angle_variance - held.s / exact) < 4 * held.error + 0.6 / exact)


def test_results_are_those_of_the_stored_frames(store):
    results, run = (
        sffcy.analyze(store, burn_in=1e4),
        sffcy.open_run(store).sel(time=slice(1e4, None)),
    )
    theta = run.theta.values.astype(float)
    modes = dct(theta)[:, results.spectrum.n] * np.sqrt(12 / 2) / theta.shape[1]
    assert results.spectrum.variance == pytest.approx(np.mean(modes**2, axis=0), rel=1e-4)
    assert np.all(results.spectrum.shape == 1)
    slid = run.counts.sel(event="end_detachments").values
    assert 0 < results.rates.end_detachments.value == pytest.approx(np.ptp(slid) / 5e4)
    if results.held_end:
        theta -= theta[:, :1] * (results.settings.filament.ends == "pinned")
        tips = 12 * np.sin(theta).mean(axis=1)
        assert results.held_end.tip_displacement.value == pytest.approx(np.sqrt(np.mean(tips**2)))
        assert results.held_end.angle_variance == pytest.approx(np.mean(theta**2, axis=0), rel=1e-5)
        assert results.verdict.slowest_tau >= results.held_end.tau > 0


def test_the_export_reads_back_to_the_same_spectrum(store, tmp_path):
    assert main(["export", str(store), "-o", str(tmp_path / "points.csv")]) == 0
    run, back = sffcy.analyze(store), sffcy.analyze(tmp_path / "points.csv")
    assert back.kind == "open_run"
    assert back.spectrum.variance == pytest.approx(run.spectrum.variance, rel=1e-4)
    found, expected = (each.persistence_length.correlation for each in (back, run))
    assert found.value == pytest.approx(expected.value, rel=1e-4)


@pytest.mark.parametrize(
    ("traced", "compared", "label"),
    [(5, 5, "in pieces"), (18, 12, "as if traced")],
)
def test_beside_traces_it_is_whole_or_cut_to_their_length(store, tmp_path, traced, compared, label):
    path = write_curves(tmp_path / "a.csv", chains(20, 300, steps=20, length=traced))
    run, _, pieces = sffcy.analyze(path, store).results
    assert pieces.label == f"run.zarr {label}"
    assert pieces.length == pytest.approx(compared, rel=0.02)
    assert pieces.persistence_length.correlation.value
    if compared == 12:
        assert pieces.spectrum.variance[0] == pytest.approx(run.spectrum.variance[0], rel=0.1)


def test_a_run_too_short_for_the_steps_of_traces_gets_no_number_beside_them(store, tmp_path):
    path = write_curves(tmp_path / "a.csv", chains(20, 300, steps=20, length=150))
    run, traces = sffcy.analyze(path, store).results
    assert any("too short to be traced" in each for each in traces.warnings)
    assert traces.persistence_length.correlation.value
    assert run.persistence_length.correlation.value is None


def test_reports_tables_and_figures_show_the_held_end(store, tmp_path, capsys):
    results = sffcy.analyze(store)
    anchor = ENDS[results.settings.filament.ends].anchor
    assert main(["analyze", str(store), "--csv", str(tmp_path)]) == 0
    assert ("tip displacement" in capsys.readouterr().out) == bool(anchor)
    assert (tmp_path / "held_end.csv").exists() == bool(anchor)
    assert bool(json.loads(json.dumps(results.to_dict(), allow_nan=False))["held_end"]) == bool(
        anchor
    )
    assert ("held_end_angle_variance" in results.to_xarray()) == bool(anchor)

    curve, *marks = results.plot.shapes(Figure().subplots()).lines
    assert (anchor in [each.get_label() for each in marks]) == bool(anchor)
    frame = sffcy.open_run(store).isel(time=-1).dropna("site", subset=["x"])
    inside = slice(1, -1)  # an outermost site may be beyond the reach until the next check
    drawn = np.interp(frame.x[inside], *curve.get_data())
    assert drawn == pytest.approx(frame.height[inside].values, abs=0.01)
    lines = results.plot.held_end(Figure().subplots()).lines
    assert (
        lines[0].get_ydata() == pytest.approx(results.held_end.angle_variance)
        if anchor
        else not lines
    )


@pytest.mark.parametrize("ends", dense.ENDS)
@pytest.mark.parametrize(
    "changes", [{"time": 1}, {"time": 300, "linkers__binding_rate": 0}, {"filament__length": 1}]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_flat_short_and_tiny_runs_are_reported(ends, changes, tmp_path):
    sffcy.run(small_config(filament__ends=ends, **changes), tmp_path / "a.zarr")
    assert main(["analyze", str(tmp_path / "a.zarr"), "--csv", str(tmp_path)]) == 0
    results = sffcy.analyze(tmp_path / "a.zarr")
    assert results.warnings and results.plot.held_end(Figure().subplots())
