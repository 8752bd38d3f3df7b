"""Open filaments against exact formulas, and against chains whose L_p is known."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sffcy._analysis.choices import Choices
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import polygon
from support.modes import cosine_modes
from support.traces import analysed, assert_recovered, chains, tool

planar, film = tool("known.chains").planar, tool("known.chains").film
calibration = tool("calibration.traces")


def test_modes_are_the_integrals_of_an_uneven_polygon_that_winds_past_pi():
    rng = np.random.default_rng(0)
    steps, angles = rng.integers(50, 200, 30), np.cumsum(rng.normal(0.4, 0.2, 30))
    theta = np.repeat(angles, steps)
    traced = polygon(planar(theta, 7.0)[np.r_[0, np.cumsum(steps)]])
    found = Bins([traced]).modes([traced])[0][Mode.AMPLITUDE]
    np.testing.assert_allclose(found, cosine_modes(theta, 7.0, 29), atol=2e-5)


def test_expectations_are_those_of_dense_covariance_matrices():
    s = np.r_[0, np.cumsum(np.random.default_rng(0).integers(40, 120, 12))]
    traced, h = polygon(np.c_[s, 0 * s].astype(float)), np.diff(s)
    q = np.arange(1, 12)[:, None] * np.pi / s[-1]
    of_angles = np.sqrt(2 / s[-1]) * np.diff(np.sin(q * s))  # q a_n, from the chords' angles
    of_heights = of_angles / h @ np.diff(np.eye(13), axis=0)
    middles = np.arange(s[-1]) + 0.5
    fine = np.repeat(of_angles / h, h, axis=1)  # a chord's angle is the mean over its arc
    found = Bins([traced]).modes([traced])[0]
    np.testing.assert_allclose(found[Mode.NOISE], np.square(of_heights).sum(axis=1))
    curve = np.diag(fine @ np.minimum.outer(middles, middles) @ fine.T)
    np.testing.assert_allclose(found[Mode.CURVE], curve, rtol=1e-3)


def test_a_helix_turns_about_its_axis_at_the_rate_of_its_torsion():
    t = np.linspace(0, 12, 400)
    turns = np.diff(polygon(np.c_[np.cos(t), np.sin(t), t / 2]).angles)
    step = t[1] * np.sqrt(1.25)
    np.testing.assert_allclose(np.abs(turns), step / 1.25, rtol=1e-3)
    np.testing.assert_allclose(np.angle(turns[1:] / turns[:-1]), step * 0.5 / 1.25, rtol=1e-3)


@pytest.mark.parametrize("stiffness", [0.3, 100])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_chains_are_recovered(stiffness, noise):
    results = analysed(chains(300, 10 * stiffness, noise=noise, uneven=True))
    assert_recovered(results, 10 * stiffness, 0.12 if noise else 0.04)
    assert results.noise.value == pytest.approx(noise, abs=0.004)
    assert results.length == pytest.approx(10, rel=0.004)
    assert not results.warnings


@pytest.mark.parametrize("fine", [1, 8], ids=["rods", "curve"])
def test_few_points_do_not_bias(fine):
    assert_recovered(analysed(chains(1500, 10, steps=12, fine=fine)), 10, 0.04)


def test_unequal_lengths_are_pooled_by_q():
    curves = [curve for n in (3, 8, 20) for curve in chains(60, 20, 5 * n, 0.01, n, length=n)]
    results = analysed(curves)
    assert_recovered(results, 20, 0.06)
    assert np.all(np.diff(results.spectrum.q) > 0)


def test_the_floor_and_the_offset_are_those_of_the_noise():
    results = analysed(chains(200, 1e9, noise=0.01))
    n = results.spectrum.n
    floor = 4 * 0.01**2 / 10 * (1 + 49 * np.sin(n * np.pi / 100) ** 2)  # Gittes et al. 1993
    np.testing.assert_allclose(results.spectrum.noise[:10], floor[:10], rtol=0.08)
    assert results.persistence_length.spectrum.note == "tracing noise hides the bending"
    assert results.persistence_length.correlation.value is None
    offset = analysed(chains(200, 100, noise=0.01)).correlation.offset
    assert offset.value == pytest.approx(2 * (0.01 / 0.2) ** 2 - 0.2 / 600, abs=3 * offset.error)


def test_the_few_modes_that_noise_leaves_are_still_fitted():
    case = calibration.Case(10, 0.1)
    fits = [case.analyze(seed).persistence_length.spectrum for seed in range(12)]
    assert sum(fit.value is not None for fit in fits) >= 9


def test_noise_larger_than_the_steps_does_not_pass_for_bending():
    results = analysed(chains(60, 30, steps=400, noise=0.05, fine=1))
    assert_recovered(results, 30, 0.25)
    assert results.length == pytest.approx(10, rel=0.02)
    assert results.counts.thinned_points > 20_000


def test_a_staircase_of_pixels_does_not_lengthen_a_filament():
    curves = [np.round(curve / 0.065) * 0.065 for curve in chains(60, 3, steps=300, fine=1)]
    results = analysed(curves)
    assert_recovered(results, 3, 0.12)
    assert results.length == pytest.approx(10, rel=0.02)


def test_3d_uses_its_own_convention_whichever_way_it_is_turned():
    curves = chains(150, 5, noise=0.01, dimensions=3)
    results = analysed(curves)
    assert_recovered(results, 5, 0.04)
    fits = results.persistence_length
    assert (fits.correlation.convention, fits.correlation_3d.value) == (
        "3D",
        fits.correlation.value,
    )
    turned = analysed([Rotation.from_rotvec([1, 2, 3]).apply(curve) for curve in curves])
    np.testing.assert_allclose(turned.spectrum.variance, results.spectrum.variance, rtol=1e-6)


def test_one_filament_over_time_is_taken_about_its_mean_shape():
    curves = film(np.random.default_rng(0), 10, 100, 40, 400, memory=4, bend=1)
    series = {"filament": [0] * 400, "frame": range(400)}
    results = analysed(curves, **series)
    assert (results.about, results.resampling.unit) == ("mean", "blocks")
    assert_recovered(results, 100, 0.06)
    assert 2 < results.spectrum.tau[0] < 8
    assert analysed(curves, **series, about="straight").persistence_length.correlation.value < 10

    flipped = analysed([c[::-1] if n % 2 else c for n, c in enumerate(curves)], **series)
    assert flipped.counts.reversed == 200
    np.testing.assert_allclose(flipped.spectrum.variance, results.spectrum.variance)


def test_a_film_in_3d_is_taken_about_its_mean_shape():
    rng, s = np.random.default_rng(0), np.arange(320) / 320
    sideways = np.cumsum(rng.normal(0, np.sqrt(10 / 320 / 500), (200, 320, 2)), axis=1)
    sideways += 0.3 * np.c_[np.sin(7 * s), np.cos(4 * s)]
    tangents = np.concatenate([np.ones((200, 320, 1)), sideways], axis=2)
    steps = tangents / np.linalg.norm(tangents, axis=2, keepdims=True) / 32
    results = analysed(np.cumsum(steps, axis=1)[:, ::8], [0] * 200, range(200))
    assert (results.about, results.dimensions) == ("mean", 3)
    # Slopes are not quite angles: these turn about a tenth less.
    for fit in (results.persistence_length.spectrum, results.persistence_length.correlation):
        assert 500 - 3 * fit.error < fit.value < 600 + 3 * fit.error


def test_a_film_shorter_than_its_slowest_modes_is_measured_by_the_others():
    curves = film(np.random.default_rng(0), 10, 100, 40, 60, memory=1e4)
    assert_recovered(analysed(curves, [0] * 60, range(60)), 100, 0.25)


def test_seeing_filaments_again_does_not_shrink_the_errors():
    curves = chains(20, 10)
    once = analysed(curves).persistence_length.correlation
    each, again = np.arange(200), [curve for curve in curves for _ in range(10)]
    tracked = analysed(again, each // 10, each % 10)
    assert tracked.persistence_length.correlation.error == pytest.approx(once.error, rel=0.02)
    assert tracked.counts.repeated_curves == 180
    drifting = [curve + 0.01 * number for number, curve in enumerate(again)]
    straight = analysed(drifting, each // 10, each % 10, about="straight")
    assert straight.persistence_length.correlation.error == pytest.approx(once.error, rel=0.02)
    unlinked = analysed(drifting, each, each, about="straight")
    assert unlinked.persistence_length.correlation.error > 0.5 * once.error


def test_each_filament_has_its_own_length():
    results = analysed(chains(15, 5, steps=200) + chains(15, 50, steps=200, seed=1))
    for method in ("spectrum", "correlation"):
        values = [getattr(each, method).value or np.nan for each in results.per_filament]
        assert np.nanmedian(np.reshape(values, (2, 15)), axis=1) == pytest.approx([5, 50], rel=0.3)


def test_ranges_can_be_given():
    choices = Choices(modes=(2, 9), fit_range=(1, 3))
    results = analysed(chains(100, 10), choices=choices)
    fits = results.persistence_length
    assert (fits.spectrum.modes, fits.correlation.range) == ((2, 9), (1, 3))
    assert_recovered(results, 10, 0.15)


@pytest.mark.parametrize(
    ("curves", "note"),
    [
        (chains(1, 10, steps=20), "too few"),
        (chains(3, 10, steps=6), "too few"),
        (chains(20, 10, steps=3), "too few"),
        ([np.zeros((1, 2))], "too few"),
        ([np.outer(np.arange(30), [0.3, 0.7])] * 10, "do not bend"),
    ],
)
def test_what_cannot_be_fitted_gets_no_number(curves, note):
    results = analysed(curves)
    fits = results.persistence_length
    assert (fits.spectrum.value, fits.correlation.value) == (None, None)
    assert note in fits.spectrum.note
    assert fits.correlation.note
    assert results.counts.too_short == sum(len(curve) < 5 for curve in curves)
    json.dumps(results.to_dict(), allow_nan=False)


def test_a_spectrum_that_is_not_q_to_the_minus_two_gets_no_number():
    rng, n = np.random.default_rng(0), np.arange(1, 40)
    waves = np.cos(np.pi * n[:, None] * (np.arange(50) + 0.5) / 50) / n[:, None] ** 2
    results = analysed([planar(0.3 * rng.standard_normal(39) @ waves, 10) for _ in range(200)])
    assert "no modes follow" in results.persistence_length.spectrum.note


def test_one_short_trace_gets_the_error_of_its_modes():
    fits = analysed(chains(1, 10, steps=80)).persistence_length
    assert np.sqrt(2 / 79) < fits.spectrum.relative_error < 0.3
    assert abs(fits.spectrum.value - 10) < 3 * fits.spectrum.error
    assert fits.correlation.value is None


def test_a_trace_of_very_many_points_is_recovered():
    assert_recovered(analysed(chains(1, 10, steps=20_000, length=2000, fine=1)), 10, 0.1)


def test_points_too_far_apart_are_warned_of():
    assert "Trace finer" in analysed(chains(30, 0.2)).warnings[0]


@pytest.mark.parametrize(
    "case",
    [calibration.Case(1, 0.02, "uneven", 20), calibration.Case(30, 0.01, "even", 20)],
    ids=str,
)
@pytest.mark.long
def test_errors_match_the_scatter(case):
    # Over 60 draws a scatter is known to 9%, so the factor 1.4 is 3.6 standard errors.
    for outcome in calibration.calibrate(case, 60)[0].values():
        assert outcome.passed, outcome
