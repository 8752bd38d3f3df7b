"""Simulated curves give what real ones of the same shapes would, by the usual analysis."""

import numpy as np
import pytest

import sffcy
from sffcy._analysis.traces.sets import read_one_set
from sffcy._shapes.camera import Camera
from sffcy._studies.fit.data import prepared
from sffcy._studies.fit.observation import SimulatedData
from sffcy._studies.fit.request import read_request
from sffcy._traces.arrays import Held
from sffcy._traces.options import TraceOptions
from support.traces import apart, chains, table, tool

MOTORS = tool("known.motors")
FILAMENT = {"filament.ends": "free", "filament.length": 12}
RNG = np.random.default_rng


def data_of(traces, modes=None, settings=FILAMENT, **options):
    request = read_request(settings | {"fit.ranges": {"linkers.detachment_force": [1, 10]}})
    options = TraceOptions(**options)
    label, read = read_one_set([Held("curves", traces)], options)
    return prepared(read, label, options, request, modes)


def simulated(theta, settings=FILAMENT):
    return SimulatedData(sffcy.Config.load(settings), [theta.astype(np.float32)])


@pytest.fixture(scope="module")
def theta():
    return MOTORS.angles(FILAMENT, 1600, 100.0, 1)


def test_the_summaries_of_shapes_are_the_analysis_spectrum():
    curves = table(apart(chains(40, 30, noise=0.005)), np.arange(40))
    data, spectrum = data_of(curves), sffcy.analyze(curves).spectrum
    count = len(data.survey.summaries)
    assert data.values[:-1] == pytest.approx((spectrum.q**2 * spectrum.variance)[:count], rel=0.01)
    assert [each.q for each in data.survey.summaries] == pytest.approx(spectrum.q[:count])


def test_the_summaries_of_a_film_have_the_analysis_changes_and_noise():
    film = MOTORS.films(FILAMENT, 2, RNG(0), 0.01, frames=150)
    film = film[film.frame % 7 != 3]
    data, results = data_of(film), sffcy.analyze(film)
    changes = [(at, each) for at, each in enumerate(data.survey.summaries) if each.lag]
    assert {each.lag for _, each in changes} == {1, 4, 16} and data.interval == 20
    for at, (n, q, lag) in changes:
        column = list(results.dynamics.lag).index(20 * lag)
        assert data.values[at] / q**2 == pytest.approx(results.dynamics.change[n - 1, column], 2e-3)
        floor = results.noise.value**2 * data.survey.floor[at] / q**2
        assert floor == pytest.approx(results.dynamics.noise[n - 1], rel=0.02)


@pytest.mark.parametrize(("noise", "thermal"), [(0, False), (0.02, True)])
def test_simulated_curves_are_like_the_same_shapes_traced_by_other_code(theta, noise, thermal):
    soft = FILAMENT | {"filament.rigidity": 0.5}  # so that the thermal bending shows
    points = MOTORS.traced(theta, soft, RNG(0), noise, thermal=thermal)
    data = data_of(points, (1, 8), unit="um", film=False)
    camera = Camera(thermal / sffcy.Config.load(soft).thermal_persistence_length, noise**2)
    found = simulated(theta).batch_means(data.survey, camera, RNG(1)).mean(axis=0)
    within = 4 * np.sqrt(4 / len(theta)) if thermal else 0.03
    assert found[:-1] == pytest.approx(data.values[:-1], rel=within)
    assert found[-1] == pytest.approx(data.values[-1], rel=0.05, abs=1e-4)


def test_noise_and_thermal_bending_alone_give_their_exact_spectra():
    lengths = RNG(0).uniform(6, 12, 60)
    curves = [
        chains(1, 30, round(4 * x), seed=n, length=x, uneven=True)[0] for n, x in enumerate(lengths)
    ]
    survey = data_of(apart(curves), (2, 6), unit="um", film=False).survey
    flat, within = simulated(np.zeros((8000, 64))), 4 * np.sqrt(2 / 4000)
    noisy, warm = (
        flat.batch_means(survey, camera, RNG(1)).mean(axis=0)
        for camera in (Camera(0, 1e-8), Camera(0.01, 0))
    )
    assert noisy == pytest.approx(1e-8 * survey.floor, rel=within)  # noise so small is linear
    assert warm[:-1] == pytest.approx(0.01, rel=within)


def test_pieces_of_a_ring_go_round_its_seam():
    ring, s = {"filament.length": 24}, (np.arange(96) + 0.5) / 96
    data = data_of(apart(chains(20, 30, 48, length=12)), (1, 4), ring, unit="um", film=False)
    assert "pieces of it" in data.decisions["pieces"]
    waves = simulated(np.tile(0.1 * np.sin(4 * np.pi * s) + 0.3, (4000, 1)), ring)
    found = waves.batch_means(data.survey, Camera(0, 0), RNG(0)).mean(axis=0)
    # A piece holds one wave at any phase: its cosine is mode 2, and its sine is odd modes.
    assert found[1] == pytest.approx((np.pi / 6) ** 2 * 0.1**2 * 12 / 4, rel=0.04)
    assert found[3] < 1e-4 * found[1]


def test_a_simulated_film_keeps_its_frames_in_step(theta):
    survey = data_of(MOTORS.films(FILAMENT, 1, RNG(0), 0.01, 160, 100.0)).survey
    values = survey.means(simulated(theta).data_sets(survey, Camera(0, 0), 200, RNG(1))).mean(
        axis=0
    )
    first = theta @ np.cos(np.pi * (np.arange(64) + 0.5) / 64) * np.sqrt(24) / 64 * np.pi / 12
    at = survey.summaries.index(next(each for each in survey.summaries if each.lag == 1))
    assert values[at] == pytest.approx(np.mean(np.diff(first) ** 2) / 2, rel=0.1)


def test_a_film_without_a_time_and_one_without_memory_are_fitted_as_shapes():
    film = MOTORS.films(FILAMENT, 1, RNG(0), 0.01, 60, 3000.0)
    for data, words in (
        (data_of(film), "independent"),
        (data_of(film.drop(columns="time_s")), "no time"),
    ):
        assert (
            data.interval is None and not data.survey.is_timed and words in data.decisions["time"]
        )


@pytest.mark.parametrize(
    ("curves", "options", "words"),
    [
        (chains(5, 30), {}, "5 curves"),
        (chains(20, 30, length=20), {}, "Raise filament.length"),
        (chains(20, 10, dimensions=3), {}, "dimensions=2"),
        (chains(20, 1e9, noise=0.02), {}, "noise hides"),
        (chains(20, 30), {"modes": (1, 90)}, "have the modes 1, 2"),
        ([tool("known.chains").loop(RNG(n), 10, 30, 50) for n in range(20)], {}, "closed=False"),
    ],
)
def test_curves_that_cannot_be_fitted_are_refused(curves, options, words):
    with pytest.raises(sffcy.InputError, match=words):
        data_of(apart(curves), unit="um", film=False, **options)
