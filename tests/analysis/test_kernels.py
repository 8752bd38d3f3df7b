"""Modes, correlations and fits against direct sums and exact formulas."""

import numpy as np
import pytest

from sffcy._base.errors import InputError
from sffcy._estimates.correlation import Decay, default_stop, rate_by_moving_stop
from sffcy._estimates.errors import jackknife
from sffcy._estimates.lengths import Remark
from sffcy._estimates.spectrum import fit_spectrum, with_moving_end
from sffcy._shapes.geometry import Geometry, Ring, fit_weights
from sffcy._shapes.ring_angles import RingAngles
from support.modes import cosine_modes

N = np.arange(1, 61)


def ring_angles(length, points, highest_mode):
    return RingAngles(Ring(length), points, highest_mode)


def fitted(distance, decorrelation, geometry, stop=None):
    """The rate of a fit through the origin, its end, and the data."""
    stop = stop or default_stop(distance, decorrelation, geometry.length)
    with np.errstate(all="ignore"):
        decay = Decay(distance, geometry.separation(distance), -np.log1p(-decorrelation)[None])
    return decay.rates(fit_weights(distance, 0, stop))[0], stop, decay


def fit_levels(n, level, error, modes=None, geometry=Geometry):
    return fit_spectrum(n, level[None], error, jackknife, geometry(1.0), modes)


def reduced(ring, theta):
    return ring.reduce({name: rows.astype(float) for name, rows in ring.transform(theta).items()})


def test_cosine_modes_are_the_integral():
    s = (np.arange(50) + 0.5) / 50 * 7
    theta = 0.3 + 2 * np.cos(3 * np.pi * s / 7)
    assert cosine_modes(theta, 7.0, 5) == pytest.approx([0, 0, 2 * np.sqrt(7 / 2), 0, 0], abs=1e-12)


def test_ring_variance_is_the_mean_over_every_cut():
    theta = np.random.default_rng(1).normal(0.2, 1, (1, 90))
    cuts = np.concatenate([np.roll(theta, cut, axis=1) for cut in range(90)])
    expected = np.mean(cosine_modes(cuts, 10.0, 23) ** 2, axis=0)
    assert reduced(ring_angles(10.0, 90, 23), theta)["variance"][0] == pytest.approx(
        expected, rel=1e-10
    )


@pytest.mark.parametrize("size", [1.0, 1e-3, 1e-7])
def test_correlation_keeps_its_digits_in_single_precision(size):
    theta = (size * np.random.default_rng(2).normal(size=(1, 400))).astype(np.float32)
    ring = ring_angles(400.0, 400, 100)
    turns = [np.roll(theta, int(lag), axis=1).astype(float) - theta for lag in ring.distance]
    expected = [np.mean(2 * np.sin(turn / 2) ** 2) for turn in turns]
    assert reduced(ring, theta)["decorrelation"][0] == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_closed_worm_like_chain_has_the_odd_modes_of_the_formula():
    ring = ring_angles(1.0, 1024, 256)
    variance = ring.mixed(1 / ring.q[ring.followed] ** 2)
    assert (variance * ring.q**2)[:12] == pytest.approx(Ring(1.0).shape(ring.n[:12]), rel=1e-3)
    assert Geometry(1.0, knots=8).shape(np.array([0, 8])) == pytest.approx([1, 48 / np.pi**4])


def test_a_long_ring_follows_few_modes_but_reaches_the_last():
    ring = ring_angles(2e5, 800_000, 200_000)
    assert list(ring.n[:256]) == list(range(1, 257))
    assert ring.n[-1] == 200_000 and len(ring.n) < 450 and len(ring.distance) < 300


@pytest.mark.parametrize("geometry", [Geometry(100), Ring(100)])
@pytest.mark.parametrize(("length", "stop"), [(500.0, 10.0), (2.0, None)])
def test_decay_is_recovered_and_ends_by_the_rule(geometry, length, stop):
    distance = np.arange(1, 201) / 4
    along = distance * (1 - distance / 100) if isinstance(geometry, Ring) else distance
    decorrelation = -np.expm1(-along / (2 * length))
    rate, end, _ = fitted(distance, decorrelation, geometry)
    assert 1 / (2 * rate) == pytest.approx(length)
    if stop:
        assert end == stop
    else:
        assert np.interp(end, distance, 1 - decorrelation) == pytest.approx(0.6)


def test_decay_does_not_depend_on_the_grid():
    def rate(points):
        distance = np.arange(1, points // 2) * 32 / points
        return fitted(distance, -np.expm1(-1e-3 * distance**2), Ring(32))[0]

    assert rate(128) == pytest.approx(rate(4000), rel=0.005)


def test_a_line_with_an_offset_is_that_of_polyfit_without_the_absent_points():
    rng = np.random.default_rng(3)
    distance, weights = np.arange(1.0, 13), rng.uniform(0.5, 2, 12)
    x, y = distance + rng.normal(0, 0.1, (3, 12)), rng.normal(size=(3, 12))
    x[1, 4], y[2, 4] = np.nan, np.inf
    rates = Decay(distance, x, y, has_offset=True).rates(weights)
    for row, kept in enumerate(np.isfinite(x[:2])):
        line = np.polyfit(x[row, kept], y[row, kept], 1, w=np.sqrt(weights[kept]))
        assert rates[row] == pytest.approx(line[0])
    assert np.isnan(rates[2])


def test_gradient_includes_the_moving_end_of_the_range():
    distance, geometry = np.arange(1, 2001) / 200, Geometry(100)
    low, middle, high = (-np.expm1(-scale * distance**2) for scale in (0.099, 0.1, 0.101))
    rate, stop, decay = fitted(distance, middle, geometry)
    assert stop < 3
    predicted = fitted(distance, high, geometry, stop)[0] - fitted(distance, low, geometry, stop)[0]
    predicted += rate_by_moving_stop(decay, middle, stop, rate) @ (high - low)
    change = fitted(distance, high, geometry)[0] - fitted(distance, low, geometry)[0]
    assert predicted == pytest.approx(change, rel=0.02)


@pytest.mark.parametrize("slope", [0, 0.25])
def test_no_decay_where_the_correlation_is_one_or_reaches_zero(slope):
    distance = np.arange(1.0, 9)
    rate, _, decay = fitted(distance, slope * distance, Geometry(80), stop=6)
    assert np.isnan(decay.lengths(rate))


@pytest.mark.parametrize("noise", [1e-6, 1e-3, 0.02])
def test_range_survives_tiny_errors(noise):
    level = (1 + 0.05 * np.sin(N)) / (1 + (N / 16) ** 4) / 25
    fit, _ = fit_levels(N, level, noise * level)
    assert fit.follows_law and fit.modes[0] == 1 and 9 <= fit.modes[1] <= 13
    assert fit.value == pytest.approx(25, rel=0.1)


def test_larger_errors_do_not_stretch_the_range_into_the_fall_off():
    level = 1 / (1 + (N / 16) ** 4)
    assert len({fit_levels(N, level, noise * level)[0].modes for noise in (1e-3, 0.03, 0.1)}) == 1


@pytest.mark.parametrize("steepness", [-1, 0.7, 1, 2, 4])
@pytest.mark.parametrize("noise", [1e-4, 0.05, 0.15])
def test_no_range_is_invented_for_another_power_law(steepness, noise):
    level = N ** -float(steepness)
    fit, chosen = fit_levels(N, level, noise * level, geometry=Ring)
    assert (fit.value, fit.modes, chosen, fit.note) == (None, None, None, Remark.NO_RANGE)


def test_range_may_leave_out_low_modes_that_have_not_filled():
    level = np.minimum(N / 8, 1) ** 4
    assert fit_levels(N, level, 0.01 * level)[0].modes == (8, 60)


@pytest.mark.parametrize("error", [np.nan, 3.0])
def test_noise_is_not_mistaken_for_a_law(error):
    assert fit_levels(N[:12], np.ones(12), np.full(12, error))[0].note == Remark.TOO_NOISY


def test_modes_that_are_given_are_fitted_and_judged():
    level = 1 / N**2
    fit, _ = fit_levels(N, level, 0.01 * level, modes=(2, 8))
    assert fit.value == pytest.approx(1 / level[1:8].mean())
    assert fit.exponent.value == pytest.approx(-4)
    assert not fit.follows_law and "do not follow" in fit.note
    with pytest.raises(InputError, match="ends at 60"):
        fit_levels(N, level, level, modes=(2, 61))


@pytest.mark.parametrize("noise", [0.003, 0.04])
def test_the_error_allows_for_an_end_of_the_range_that_the_noise_moves(noise):
    level, rng = 1 / (1 + (N / 16) ** 4), np.random.default_rng(0)
    values, errors = [], []
    for drawn in level * np.exp(rng.normal(0, noise, (150, len(N)))):
        fit, chosen = fit_levels(N, drawn, noise * drawn)
        rows = drawn + np.vstack([0 * drawn, np.diag(noise * drawn)])
        means = with_moving_end(N, rows, noise * drawn, chosen)
        values.append(1 / fit.value)
        errors.append(np.linalg.norm(means - means[0]))
    assert 0.8 < np.sqrt(np.mean(np.square(errors))) / np.std(values) < 1.25
