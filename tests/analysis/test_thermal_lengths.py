"""Both L_p of a thermal run are 2k/k_BT, however few its sites and however short it is."""

import numpy as np
import pytest

import sffcy
from sffcy._analysis.runs.observables import geometry_with
from sffcy._estimates.lengths import Remark
from sffcy._settings.ends import ENDS
from sffcy._shapes.geometry import OpenSpline, Ring
from support import dense


def thermal(time, **settings):
    given = {"linkers.kind": "thermal", "run.frame_interval": 10}
    given |= {key.replace("__", "."): value for key, value in settings.items()}
    return sffcy.run(given, seed=1, time=time)


@pytest.mark.parametrize("ends", dense.ENDS)
def test_the_separation_is_that_of_the_dense_covariance(ends):
    x, s, lags = np.arange(8) + 0.5, (np.arange(400) + 0.5) / 50, np.array([5, 30, 100, 390])
    slopes = np.array([dense.slopes_with_ends(x, z, ends, s) for z in np.eye(8)])
    covariance = np.linalg.pinv(dense.stiffness(x, None, 0.5, ends), 1e-12, hermitian=True)
    turns = [slopes[:, lag:] - slopes[:, :-lag] for lag in lags]
    exact = [np.mean(np.sum(each * (covariance @ each), axis=0)) for each in turns]
    found = geometry_with(ENDS[ends], 8.0, 8, 1.0).separation(lags / 50)
    assert found == pytest.approx(exact, rel=1e-3)


def test_a_long_spline_goes_on_from_a_short_one():
    distance = np.array([0.25, 1, 10, 40])
    exact = OpenSpline(400.0, 400).separation(distance)
    assert OpenSpline(401.0, 401).separation(distance) == pytest.approx(exact, rel=0.006)
    assert Ring(1e6, 10**6).separation(distance) == pytest.approx(exact, rel=0.006)


@pytest.mark.parametrize(
    ("ends", "length", "spacing"),
    [("ring", 10, 1), ("ring", 4.4, 1), ("free", 11, 1), ("pinned", 12, 2), ("clamped", 6, 1)],
)
def test_every_length_that_is_shown_is_the_exact_one(ends, length, spacing):
    mesh = {"mesh__spacing": spacing, "linkers__step_size": 0.004}
    results = thermal(6e4, filament__ends=ends, filament__length=length, **mesh)
    exact, fits = results.thermal_persistence_length, results.persistence_length
    for fit in (fits.spectrum, fits.correlation):
        assert abs(fit.value - exact) < 3.5 * fit.error < 0.06 * exact
    curve, history = results.correlation, results.history
    assert np.all(np.abs(curve.persistence_length - exact) < 3.5 * curve.persistence_length_error)
    assert np.nanmax(np.abs(results.fitted_correlation - curve.value) / curve.error) < 1
    assert history.correlation[-1] == pytest.approx(fits.correlation.value)


def test_waves_that_have_not_filled_give_no_length():
    results = thermal(2000, linkers__moves="local", run__frame_interval=100)
    fits, exact = results.persistence_length, results.thermal_persistence_length
    assert abs(fits.spectrum.value - exact) < 3 * fits.spectrum.error and fits.spectrum.modes[0] > 8
    assert fits.correlation.note is Remark.TOO_FEW and results.verdict.time_needed
    assert np.nanmax(results.correlation.persistence_length) < 1.6 * exact
