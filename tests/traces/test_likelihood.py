"""The parts of the model of the measurement, against dense matrices and exact integrals."""

import numpy as np
import pytest
from scipy.linalg import helmert
from scipy.stats import multivariate_normal

from sffcy._engine import kalman
from sffcy._estimates.measurement.model import ABSENT, PARAMETERS, Model, Parameter, Waves
from sffcy._shapes.beam import TABULATED, Base, angle_changes, curvatures, overlaps, roots
from support.traces import tool

N = np.arange(1, 7)


def model_with(**values):
    given = np.zeros(PARAMETERS)
    given[[Parameter.EXPOSURE, Parameter.SMOOTHING, Parameter.NOISE_WINDOW]] = ABSENT
    given[Parameter.FRICTION] = ABSENT
    given[[Parameter[name.upper()] for name in values]] = list(values.values())
    return Model(given, Waves(np.ones(1), np.zeros(1), np.full(1, 1e9)))


@pytest.mark.parametrize("base", ["free", "pinned", "clamped"])
def test_the_beams_modes_are_those_of_a_chain_of_springs(base):
    stiffnesses, shapes = tool("known.microscope")._modes(base)
    joints = len(shapes) - 1
    assert roots(Base(base), N) == pytest.approx(joints * stiffnesses[:6] ** 0.25, rel=1e-3)
    turns = np.diff(shapes[:, :6], 2, axis=0) / np.sqrt(stiffnesses[:6] / joints)
    found = curvatures(Base(base), N, np.arange(1, joints) / joints)
    assert found * np.sign((found * turns).sum(axis=0)) == pytest.approx(turns, abs=0.01)


@pytest.mark.parametrize("base", Base)
def test_equal_variances_of_all_modes_make_a_worm_like_chain(base):
    assert overlaps(base, base) == pytest.approx(np.eye(len(TABULATED)), abs=0.01)
    distances = np.array([0.125, 0.25, 0.5])
    beyond_the_table = 1 / (np.pi**2 * len(TABULATED))
    found = angle_changes(base, distances).sum(axis=1) + beyond_the_table
    assert found == pytest.approx(distances / 2, rel=0.01)


@pytest.mark.parametrize(("tau", "exposure"), [(300, 0.5), (2, 0.9), (0.01, 0.9), (1, 1e-9)])
def test_the_filter_gives_the_likelihood_of_exposures_at_uneven_times(tau, exposure):
    rng = np.random.default_rng(0)
    times, values, noise = np.cumsum(rng.choice([1, 1, 2.5, 7], 12)), rng.normal(5, 1, 12), 0.1
    instants = (times[:, None] + exposure * (np.arange(150) + 0.5) / 150).ravel()
    between_instants = np.exp(-np.abs(instants[:, None] - instants) / tau)
    covariance = between_instants.reshape(12, 150, 12, 150).mean(axis=(1, 3))
    model = model_with(drag=np.log(tau), exposure=np.log(exposure))
    assert model.unblurred().item() == pytest.approx(covariance[0, 0], rel=0.04)  # as the sum is
    np.fill_diagonal(covariance, total := model.unblurred().item() + noise)

    series = values, np.diff(times, prepend=0), np.array([12], np.intp)
    mode = np.array([[total]]), model.carried(), model.rate, model.exposure[0]
    scaled, variances = kalman.innovations(*series, *mode)
    contrasts = helmert(12)  # all that does not depend on the mean
    exact = multivariate_normal(cov=contrasts @ covariance @ contrasts.T).logpdf(contrasts @ values)
    found = np.sum(scaled**2 + np.log(variances)) + 11 * np.log(2 * np.pi) - np.log(12)
    assert found == pytest.approx(-2 * exact, rel=1e-3)


def test_the_filter_refuses_series_that_do_not_fit_their_models():
    with pytest.raises(ValueError, match="do not match"):
        kalman.innovations(
            *np.ones((2, 5)), np.array([9], np.intp), *np.ones((3, 1, 1)), np.ones(1)
        )


@pytest.mark.parametrize("window", [1, 2, 2.8, 3.5])
def test_a_window_is_that_of_a_rolling_mean(window):
    passed = model_with(smoothing=np.log(window), steepness=0.3).unsmoothed().item()
    assert passed == pytest.approx(np.sinc(window / 2 / np.pi) ** 2, rel=0.03)
