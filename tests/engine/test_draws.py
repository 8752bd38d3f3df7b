"""The engine's own step of the generator, and the waits and chances that it makes of it."""

import numpy as np
import pytest
from scipy import stats

from sffcy._engine.spline.active import first_draws


@pytest.fixture(scope="module")
def draws():
    return first_draws(1, 0, 60_000)


@pytest.mark.parametrize(("seed", "skipped"), [(0, 0), (7, 10**15), (2**63 - 1, 3)])
def test_the_chances_are_numpys_draws_in_their_order(seed, skipped):
    chances = first_draws(seed, skipped, 100)[1]
    theirs = np.random.PCG64DXSM(seed).advance(skipped).random_raw(2 * len(chances))
    theirs = ((theirs >> 12) + 0.5) / 2**52
    assert chances[0] == theirs[0]
    np.testing.assert_array_equal(theirs[np.isin(theirs, chances)], chances)


def test_waits_are_exponential_in_the_bulk_and_in_the_tail(draws):
    edges = np.r_[np.arange(0, 1, 0.01), np.arange(1, 12, 0.25), np.inf]
    expected = -np.diff(np.exp(-edges)) * draws.shape[1]
    assert stats.chisquare(np.histogram(draws[0], edges)[0], expected).pvalue > 1e-4
    assert abs(draws[0].mean() - 1) < 4 / np.sqrt(draws.shape[1])


@pytest.mark.parametrize("columns", [1, 60, 200_000])
def test_a_wait_says_nothing_of_the_height_in_a_column(draws, columns):
    waits, chances = draws
    table = np.histogram2d(np.exp(-waits), chances * columns % 1, 30, [[0, 1], [0, 1]])[0]
    assert stats.chi2_contingency(table).pvalue > 1e-4
