"""The camera, against what its settings mean."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from sffcy._shapes.camera import Camera, exposure_weights, thermal_sharpness

RNG = np.random.default_rng
STEP, WINDOW = 0.25, 2.0
CHORDS, MIDDLES = np.full(48, STEP), STEP * (np.arange(48) + 0.5)


def points_of(steps):
    return np.pad(np.cumsum(steps, axis=-1), [(0, 0)] * (steps.ndim - 1) + [(1, 0)])


def test_smoothing_halves_the_power_where_a_rolling_mean_does():
    window = 2 * 1.3916 / (q := 6 * np.pi / 12)  # (sin x / x)² is a half at this x
    angles = 1e-3 * np.cos(q * MIDDLES)
    found = np.angle(Camera(smoothing=window).steps(angles, CHORDS, RNG(0)))
    assert found == pytest.approx(angles * 0.5**0.5, rel=0.01)


def test_smoothing_is_a_gaussian_that_keeps_the_ends_and_a_line():
    angles = 2 + RNG(0).normal(0, 0.1, 48).cumsum()
    sharp, smooth = (
        points_of(Camera(smoothing=w).steps(angles, CHORDS, RNG(0))) for w in (0, WINDOW)
    )
    expected = gaussian_filter1d(sharp, WINDOW / 3.36 / STEP)
    assert smooth[10:-10] == pytest.approx(expected[10:-10], abs=1e-3)
    assert smooth[-1] == pytest.approx(sharp[-1])
    line = Camera(smoothing=WINDOW).steps(np.full(48, 2.0), CHORDS, RNG(0))
    assert line == pytest.approx(np.full(48, STEP * np.exp(2j)))


def test_padding_does_not_reach_a_shorter_curve():
    angles, chords = RNG(0).normal(0, 0.3, (2, 3, 48)), np.tile(CHORDS, (2, 1, 1))
    chords[1, :, 30:], camera = 1, Camera(smoothing=WINDOW)
    found = camera.steps(angles, chords, RNG(0), np.array([48, 30]))
    assert found[1, :, :30] == pytest.approx(camera.steps(angles[1, :, :30], CHORDS[:30], RNG(0)))


@pytest.mark.parametrize("window", [0.3, WINDOW])
def test_shared_noise_is_smoothed_white_noise_of_the_same_variance_up_to_the_ends(window):
    count, fine = 4000, 10
    white = RNG(0).standard_normal(400_000)
    expected = gaussian_filter1d(white, fine * window / 3.36 / STEP)[::fine]
    expected *= 0.02 / expected.std()
    steps = Camera(noise=0.02**2, noise_window=window).steps(np.zeros((count, 48)), CHORDS, RNG(1))
    shifts = points_of(steps - STEP)
    for lag in (1, 4, 48):
        change = np.mean((expected[lag:] - expected[:-lag]) ** 2)
        for part in (shifts.real, shifts.imag):
            found = np.mean((part[:, lag:] - part[:, :-lag]) ** 2, axis=0)[[0, -1]]
            assert found == pytest.approx(change, rel=4 * np.sqrt(2 / count + 2 / 5000))


def test_thermal_bending_is_reduced_by_the_factor_of_each_wave():
    count, q = 4000, np.pi / 12 * np.arange(1, 9)
    sharpness = partial(thermal_sharpness, exposure=1e-3, kappa=20, drag=0.002)
    steps = Camera(1e-3, sharpness=sharpness).steps(np.zeros((count, 48)), CHORDS, RNG(0))
    amplitudes = np.angle(steps) @ np.cos(np.outer(MIDDLES, q)) * STEP * np.sqrt(2 / 12)
    # The mean of a relaxing mode's correlation, over all pairs of moments in the exposure.
    moments = 1e-3 * (np.arange(1000) + 0.5) / 1000
    apart = np.abs(moments - moments[:, None])
    kept = np.array([np.exp(-apart * 20 * each**4 / 0.002).mean() for each in q])
    assert kept[0] > 0.9 and kept[-1] < 0.02
    assert amplitudes.var(axis=0) == pytest.approx(1e-3 * kept / q**2, rel=4 * np.sqrt(2 / count))


@pytest.mark.parametrize("frames", [0.05, 1, 2.5, 40])
def test_the_frames_of_an_exposure_blur_a_random_walk_as_it_does(frames):
    weights, lag = exposure_weights(frames), 50
    kicks = np.convolve(weights, np.ones(lag))  # how much of each the change over the lag holds
    assert weights.sum() == pytest.approx(1) and kicks @ kicks == pytest.approx(lag - frames / 3)
