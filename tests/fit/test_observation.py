"""Simulated curves give what real ones of the same shapes would, by the usual analysis."""

import numpy as np
import pytest

import sffcy
from sffcy._analysis.traces.sets import read_one_set
from sffcy._shapes.camera import Camera
from sffcy._studies.fit.data import prepared
from sffcy._studies.fit.lengths import simulated_lengths
from sffcy._studies.fit.observation import Simulated, SimulatedData
from sffcy._studies.fit.optics import Optics
from sffcy._studies.fit.request import read_request
from sffcy._traces.arrays import Held
from sffcy._traces.options import TraceOptions
from support.traces import apart, chains, table, tool

MOTORS = tool("known.motors")
FILAMENT = {"filament.ends": "free", "filament.length": 12}
RANGES = {"fit.ranges": {"linkers.detachment_force": [1, 10]}}
PIECES = FILAMENT | {"fit.curves": "pieces"}
RNG = np.random.default_rng


def data_of(traces, modes=None, settings=FILAMENT, **options):
    request = read_request(settings | RANGES)
    options = TraceOptions(**options)
    label, read = read_one_set([Held("curves", traces)], options)
    return prepared(read, label, options, request, modes)


def simulated(theta, settings=FILAMENT, exposure=0.0):
    return SimulatedData([run_of(theta, settings)], exposure)


def run_of(theta, settings):
    return Simulated(sffcy.Config.load(settings), [theta.astype(np.float32)])


def stills(curves, settings=FILAMENT, modes=None, **options):
    return data_of(apart(curves), modes, settings, unit="um", film=False, **options)


def of_lengths(*lengths, each=10):
    return [curve for x in lengths for curve in chains(each, 300, round(4 * x), length=x)]


@pytest.fixture(autouse=True)
def without_the_analysis(monkeypatch):
    """It takes longer than all else."""
    monkeypatch.setattr("sffcy._studies.fit.data.analysed", lambda *_: None)


@pytest.fixture
def measured(monkeypatch):
    """Sets what the camera and the tracer are known to have done."""

    def patch(**optics):
        monkeypatch.setattr("sffcy._studies.fit.data.optics_of", lambda *_: Optics(**optics))

    return patch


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
    assert {each.lag for _, each in changes} == {1, 4, 16} and data.needs.interval == 20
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


@pytest.mark.parametrize("window", [0, 1.5])
def test_noise_and_thermal_bending_alone_give_their_exact_spectra(window, measured):
    lengths = RNG(0).uniform(6, 12, 60)
    curves = [
        chains(1, 30, round(4 * x), seed=n, length=x, uneven=not window)[0]
        for n, x in enumerate(lengths)
    ]
    measured(noise_window=window)
    survey = stills(curves, PIECES, (2, 6)).survey
    flat, within = simulated(np.zeros((8000, 64))), 4 * np.sqrt(2 / 4000)
    noisy, warm = (
        flat.batch_means(survey, camera, RNG(1)).mean(axis=0)
        for camera in (Camera(0, 1e-8, noise_window=window), Camera(0.01, 0))
    )
    assert noisy == pytest.approx(1e-8 * survey.floor, rel=within)  # noise so small is linear
    assert warm[:-1] == pytest.approx(0.01, rel=within)


def test_pieces_of_a_ring_go_round_its_seam():
    ring, s = {"filament.length": 24}, (np.arange(96) + 0.5) / 96
    data = data_of(apart(chains(20, 30, 48, length=12)), (1, 4), ring, unit="um", film=False)
    assert "pieces of the simulated ring" in data.decisions["curves"]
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


def test_a_film_without_memory_is_fitted_as_shapes():
    film = MOTORS.films(FILAMENT, 1, RNG(0), 0.01, 60, 3000.0)
    for data in (data_of(film), data_of(film.drop(columns="time_s"))):
        assert data.needs.span == 1 and "independent" in data.decisions["time"]
        assert not (data.needs.interval or data.pace)


def test_films_without_a_time_scatter_as_real_ones_do():
    fine, film = FILAMENT | {"run.frame_interval": 25}, 80
    real = MOTORS.angles(FILAMENT, 100 * film, 40.0, 2).reshape(100, film, -1)
    waves = np.cos(np.pi * np.outer(np.arange(64) + 0.5, [1, 2]) / 64)
    logs = np.log((real @ waves).var(axis=1, ddof=1) * 24 * (np.pi * np.array([1, 2]) / 768) ** 2)
    traces = MOTORS.films(FILAMENT, 1, RNG(0), 0.003, film, 40.0).drop(columns="time_s")
    data, runs = data_of(traces, (1, 2)), simulated(MOTORS.angles(fine, 10_000, 25.0, 3), fine)
    runs.pace_like(data.pace, Camera(), RNG(1))
    sets = np.log(data.survey.means(runs.data_sets(data.survey, Camera(), 100, RNG(2))))[:, :2]
    assert logs.std(axis=0)[0] > 1.5 * np.sqrt(2 / film)  # what independent frames would give
    # The pace is found from one film, whose memory is unsure by a third, and so the scatter by 15%.
    assert sets.std(axis=0) == pytest.approx(logs.std(axis=0), rel=0.25)
    assert sets.mean(axis=0) == pytest.approx(logs.mean(axis=0), abs=0.2)
    assert "frame_interval" in data.warnings[0]
    assert data_of(traces, frame_interval=40).needs.interval == 40


def test_whole_filaments_are_compared_with_runs_of_their_own_lengths():
    settings = [FILAMENT | {"filament.length": each} for each in (6, 10)]
    runs = [run_of(MOTORS.angles(each, 400, 200.0, 1), each) for each in settings]
    curves = [
        curve
        for (config, (theta,), *_), steps in zip(runs, (24, 40), strict=True)
        for curve in MOTORS.traced(theta, config, RNG(0), 0, steps, thermal=False)
    ]
    data = stills(curves, modes=(1, 5))
    assert data.needs.lengths == {6: 0.5, 10: 0.5} and "whole" in data.decisions["curves"]
    found = SimulatedData(runs).batch_means(data.survey, Camera(), RNG(1)).mean(axis=0)
    assert found[:-1] == pytest.approx(data.values[:-1], rel=0.1)


def test_any_lengths_get_a_few_runs_that_are_near_them():
    lengths = np.linspace(5.2, 12, 60)
    data = stills(of_lengths(*lengths, each=1))
    values = np.array(list(data.needs.lengths))
    assert 4 < len(values) <= 8 and np.abs(values[data.survey.simulated] / lengths - 1).max() < 0.13
    assert list(stills(of_lengths(11.9, 12.1)).needs.lengths) == [12]


def test_very_unlike_lengths_are_warned_of_until_they_are_fitted_apart():
    request, lengths = read_request({"filament.ends": "free"} | RANGES), np.geomspace(8, 60, 2000)
    traces = read_one_set([Held("curves", of_lengths(8))], TraceOptions(unit="um"))[1]
    for own, is_warned in ((lengths, True), (lengths[:1000], False), (lengths[1000:], False)):
        said = simulated_lengths(traces, own, np.arange(len(own)), request)[0].warnings
        assert any("apart" in each for each in said) == is_warned


@pytest.mark.parametrize(
    ("settings", "words", "advice"),
    [
        ({"filament.length": 30}, 'set fit.curves = "whole"', {"fit.curves": "whole"}),
        ({"filament.ends": "ring"}, 'set filament.ends = "free"', {"filament.ends": "free"}),
    ],
)
def test_pieces_are_named_and_can_be_taken_whole(settings, words, advice):
    pieces, whole = (stills(of_lengths(8), FILAMENT | settings | each) for each in ({}, advice))
    assert words in pieces.decisions["curves"] and not pieces.survey.how.are_whole
    assert list(whole.needs.lengths) == [8] and whole.survey.how.are_whole


def test_the_warnings_of_the_analysis_are_passed_on(monkeypatch):
    monkeypatch.undo()
    curves = apart([*chains(20, 10), *chains(20, 300, seed=1)])
    expected = sffcy.analyze(curves, unit="um", film=False).warnings
    found = data_of(curves, unit="um", film=False).warnings
    assert expected and found == tuple(f"`sffcy analyze` warns: {each}" for each in expected)


def test_an_exposure_blurs_coarse_frames_as_it_does_the_true_motion(measured):
    fine = MOTORS.angles(FILAMENT, 20_000, 1.0, 1)
    blurred = fine.reshape(-1, 20, 64)[:, :15].mean(axis=1)
    points = MOTORS.traced(blurred, FILAMENT, RNG(0), 0, 24, thermal=False)
    measured(exposure=15.0)
    cold = FILAMENT | {"fit.thermal": False}
    data = data_of(points[::2], (1, 6), cold, unit="um", film=True, frame_interval=40)
    assert data.needs.exposure == 15 and data.needs.interval <= 100 / 16
    step = FILAMENT | {"run.frame_interval": data.needs.interval}
    coarse = fine[np.arange(0, len(fine) - 1, data.needs.interval).round().astype(int)]
    survey = data.survey
    exposed, sharp = (
        survey.means(
            simulated(np.tile(coarse, (2, 1)), step, t).data_sets(survey, Camera(), 8, RNG(1))
        )
        for t in (15.0, 0)
    )
    assert exposed.mean(axis=0)[:-1] == pytest.approx(data.values[:-1], rel=0.15)
    lost = np.log(data.values / sharp.mean(axis=0))[:-1].mean()
    assert np.log(exposed / sharp)[:, :-1].mean() == pytest.approx(lost, rel=0.2) and lost < -0.1


def test_a_brief_exposure_needs_no_closer_frames(measured):
    measured(exposure=0.5)
    data = stills(chains(20, 30))
    assert (data.needs.exposure, data.needs.frames_per_life) == (0, 1)


def test_the_camera_is_the_users_and_smoothing_only_if_given(monkeypatch):
    monkeypatch.undo()
    curves = MOTORS.traced(MOTORS.angles(FILAMENT, 30, 1000.0, 1), FILAMENT, RNG(0), 0.005)
    given = {"exposure": 20, "smoothing": 1, "noise_window": 0.8, "drag": 0.002}
    assert stills(curves, **given).optics._asdict().items() >= given.items()
    found = stills(curves)
    assert not found.optics.smoothing and "not applied" in found.decisions["smoothing"]


LOOPS = [tool("known.chains").loop(RNG(n), 10, 30, 50) for n in range(20)]
STIFF, STUCK = (
    chains(20, 3000),
    chains(1, 30)[0] + RNG(0).normal(0, 0.01, (20, *chains(1, 30)[0].shape)),
)
COARSE = {"run.frame_interval": 100}


@pytest.mark.parametrize(
    ("curves", "given", "words", "advice"),
    [
        (chains(5, 30), {}, "5 curves", None),
        (chains(20, 1e9, noise=0.02), {}, r"noise hides the bending of curves\.$", None),
        (chains(20, 30), {"fit.noise": 1}, "Check fit.noise", {"fit.noise": 0}),
        (STUCK, {"film": True}, "about='straight'", {"about": "straight"}),
        (of_lengths(25), {}, "Raise filament.length to 25 ", {"filament.length": 25}),
        (of_lengths(*[8] * 19, 14, each=1), PIECES, "length to 14 ", {"filament.length": 14}),
        (STIFF, {"fit.curves": "whole", "filament.ends": "ring"}, '"free"', FILAMENT),
        (STIFF, {"mesh.spacing": 11}, "less than 2.5 µm", {"mesh.spacing": 2.5}),
        (chains(20, 10, dimensions=3), {}, "dimensions=2", {"dimensions": 2}),
        (chains(20, 30), {"modes": (1, 90)}, "have the modes 1, 2", {"modes": (1, 2)}),
        (LOOPS, {"filament.length": 30}, "closed=False", {"closed": False}),
        (
            chains(20, 30),
            {"film": True, "frame_interval": 0.1},
            "set run.frame_interval to 0.1 s",
            {"run.frame_interval": 0.1},
        ),
        (STIFF, {"exposure": 0.5}, "Give `drag`", {"drag": 0.002}),
        (chains(20, 30), {"exposure": 2e3}, "too long to simulate", {"exposure": 20}),
        (chains(20, 30), {"exposure": 20} | COARSE, "Leave out", dict.fromkeys(COARSE)),
    ],
)
def test_curves_that_cannot_be_fitted_are_refused_with_advice_that_works(
    curves, given, words, advice, measured
):
    def prepare(given):
        settings = {key: each for key, each in given.items() if "." in key and each is not None}
        options = {"film": False} | {key: each for key, each in given.items() if "." not in key}
        measured(exposure=options.pop("exposure", 0), drag=options.pop("drag", 0))
        placed = list(curves) if options["film"] else apart(curves)
        return data_of(placed, settings=FILAMENT | settings, unit="um", **options)

    with pytest.raises(sffcy.InputError, match=words):
        prepare(given)
    assert not advice or prepare(given | advice).survey.summaries
