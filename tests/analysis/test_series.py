"""Errors and correlation times against AR(1) series, for which both are known."""

import numpy as np
import pytest

from sffcy._estimates.series import (
    arrival,
    autocorrelation_time,
    autocovariance,
    covariance_sum,
    error_of_sum,
    summed_over_lags,
)
from support.synthetic import ar1


@pytest.mark.parametrize("tau", [0.01, 2, 8])
def test_error_matches_the_scatter(tau):
    series = ar1(np.random.default_rng(1), (400, 1500), tau)
    reported = error_of_sum([series - series.mean(axis=0)])
    assert np.sqrt(np.mean(reported**2)) / series.sum(axis=0).std() == pytest.approx(1, abs=0.1)


def test_autocorrelation_time():
    times = autocorrelation_time(ar1(np.random.default_rng(2), (20_000, 20), 10))
    assert times.mean() == pytest.approx(10, rel=0.07)


def test_constant_drifting_and_short_series_get_a_plain_answer():
    constant, drifting = np.full(100, 0.1), np.arange(100.0)
    times = autocorrelation_time(np.column_stack([constant, drifting]))
    assert times[0] == 0.5 and times[1] > 20
    assert np.isnan(autocorrelation_time(np.arange(3.0)[:, None])).all()


def test_an_outlier_does_not_move_the_arrival():
    series = 1 - np.exp(-np.arange(400) / 10) + np.random.default_rng(3).normal(0, 0.02, 400)
    clean = arrival(series[:, None])
    series[300] = 1e6
    assert 25 < clean < 70
    assert abs(arrival(series[:, None]) - clean) <= 3


@pytest.mark.parametrize("lengths", [(1,), (300,), (7, 0, 40, 101)])
def test_the_direct_sum_over_lags_is_that_of_the_transform(lengths):
    rng = np.random.default_rng(0)
    parts = [rng.standard_normal((each, 3, 7)) for each in lengths]
    for part in parts:
        part[:, 0], part[:, 1, 0], part[:, 1, 1] = part[:, 0].cumsum(axis=0), 0, np.nan
    (total, lags), expected = covariance_sum(parts), summed_over_lags(autocovariance(parts))
    np.testing.assert_allclose(total, expected[0], rtol=1e-10)
    assert np.array_equal(lags[np.isfinite(total)], expected[1][np.isfinite(total)])
