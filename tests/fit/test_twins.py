"""Fits by twins: of the rod, and of several models."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import multivariate_normal, norm

import sffcy
from sffcy._shapes.camera import Camera, thermal_sharpness
from sffcy._studies.fit.findings import Goodness, Model
from sffcy._studies.fit.posterior import Posterior
from sffcy._studies.fit.request import read_request, with_known
from sffcy._studies.fit.twins.conclusions import chosen_model
from sffcy._studies.fit.twins.mixture import Mixtures
from sffcy._studies.fit.twins.runs import Clock, Run
from sffcy._studies.fit.twins.summaries import Summaries
from sffcy._studies.fit.twins.takes import Take, _curve
from support.sweeps import client  # noqa: F401
from support.traces import tool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

rods, as_table = tool("known.rods"), tool("calibration.twins").as_table
RNG, DENSITY, RATE = np.random.default_rng, "surface.density", "linkers.stepping_rate"
# A short, coarse rod, so that a run takes a fiftieth of a second.
BEAT = rods.ASSAY | {"filament.mechanics": "rod", "filament.ends": "clamped"}
BEAT |= {"filament.length": 8, "filament.segment": 0.4, DENSITY: 50}
FIT = {"seed": 1, "design_size": 64, "rounds": 1, "ranges": {DENSITY: [25, 90], RATE: [8, 20]}}


def film_of(settings, frames=24):
    theta = rods.frames(rods.rod(settings | {"run.frame_interval": 5}, 7), 100)["theta"]
    return as_table(rods.film(theta[-frames:].astype(float), 8, RNG(1), 0.02), 5)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, client):  # noqa: F811
    folder = tmp_path_factory.mktemp("twins")

    def fit(film, settings=BEAT, options=None, **keywords):
        settings = settings | {"fit": FIT | (options or {})}
        return sffcy.fit(film, settings, folder, scheduler=client, progress=False, **keywords)

    return fit


@pytest.fixture(scope="module")
def compared(fitted):
    models = {"[b]pin": {"filament.ends": "pinned"}, "clamp": {}}
    return fitted(film_of(BEAT), options={"models": models})


def test_a_beat_gives_back_its_motors_and_its_end(compared):
    assert compared.chosen == "clamp" and list(compared.models) == ["clamp", "[b]pin"]
    assert compared.models["[b]pin"].goodness.rejected and not compared.goodness.rejected
    for key, found in compared.parameters.items():
        error = np.log(found.interval_68[1] / found.interval_68[0]) / 2
        assert abs(np.log(found.median / BEAT[key])) < 3 * error
        assert error < 0.25 * np.log(found.range[1] / found.range[0])  # it was 0.34 before the data
    assert compared.best.filament.ends == "clamped"

    folder = compared.folder
    assert "The data choose the model clamp." in (folder / "report.txt").read_text("utf-8")
    assert json.loads((folder / "results.json").read_bytes()) == compared.to_dict()
    assert pd.read_csv(folder / "models.csv").chosen.tolist() == [True, False]
    assert "frequency" in pd.read_csv(folder / "prediction.csv").name.tolist()
    assert sffcy.Config.load(folder / "best.toml") == compared.best
    with Image.open(folder / "twin.gif") as movie:
        assert movie.n_frames >= 24 and (folder / "twin.png").exists()
    assert compared.to_xarray().deviation.size == compared.goodness.summaries


def test_a_damaged_run_is_made_again_and_a_rival_changes_nothing(compared, fitted):
    for path in sorted((compared.folder.parent / "twins").iterdir())[::8]:
        path.write_bytes(path.read_bytes()[:1000])
    assert fitted(film_of(BEAT)).parameters == compared.parameters


def test_a_passive_film_is_no_beat(fitted):
    passive = rods.PASSIVE | {"filament.ends": "clamped"}
    results = fitted(film_of(passive | {"filament.length": 8, "run.time_step": 0.01}))
    assert results.goodness.rejected
    assert "It is furthest off in the" in (results.folder / "report.txt").read_text("utf-8")


def test_a_film_needs_its_time(fitted):
    with pytest.raises(sffcy.InputError, match="needs the film's time"):
        fitted(film_of(BEAT).rename(columns={"time_s": "frame"}))


def test_too_many_films_are_refused_at_once(fitted):
    film = film_of(BEAT, 3)
    many = pd.concat(film.assign(filament=n, x_um=film.x_um + 20 * n) for n in range(51))
    with pytest.raises(sffcy.InputError, match="takes 50 at most"):
        fitted(many)


def wave(speed, frames=60, size=0.5):
    """θ = size · cos(q(s − vt)), with two waves on 10 µm."""
    arcs, times = (np.arange(64) + 0.5) * 10 / 64, 2.0 * np.arange(frames)[:, None]
    points = rods.corners(size * np.cos(0.4 * np.pi * (arcs - speed * times)), 10)
    curves = [_curve(each[:, None].view(float), 0) for each in points]
    return Take(curves, np.arange(frames), 2.0, is_held=True)


@pytest.mark.parametrize("speed", [0.1, -0.25])
def test_the_summaries_of_a_travelling_wave_are_its_own(speed):
    take = wave(speed)
    summaries = Summaries.chosen([take], np.arange(1, 13), True)
    values = summaries.of(take, take.angles[None])[0]
    found = {x.name: x.in_its_unit(at) for x, at in zip(summaries.kinds, values, strict=True)}
    assert found["speed of the waves"] == pytest.approx(speed, rel=0.1)
    assert found["frequency"] == pytest.approx(abs(speed) / 5, rel=0.02)
    assert found["wavelength"] == pytest.approx(5, rel=0.05)
    assert found["curvature in the middle"] == pytest.approx(0.5 * 0.4 * np.pi / 2**0.5, rel=0.05)
    assert found["reach of the tip"] == pytest.approx(0.9385, abs=0.003)  # J₀(0.5)
    assert summaries.of(take, 2 - take.angles[None])[0] == pytest.approx(values)


def test_a_length_is_that_of_the_arc_without_the_noise():
    angles = np.arange(21) * 0.5  # steps of 0.5 µm round a circle of 1 µm
    circle, rng = np.column_stack([np.cos(angles), np.sin(angles)]), RNG(0)
    lengths = [_curve(rng.normal(circle, 0.05), 0.05).arcs.sum() for _ in range(400)]
    assert np.mean(lengths) == pytest.approx(10, abs=0.03)


def test_a_twin_is_filmed_at_the_takes_own_points_and_frames():
    whole = wave(0.1, 10)
    take = replace(whole, curves=whole.curves[::3], frames=whole.frames[::3])
    config = rods.rod({"filament.length": 10, "filament.segment": 10 / 32})
    twins = take.twins(config, whole.angles[None].astype(np.float32), Camera(), True, RNG(0))
    assert twins[0] == pytest.approx(take.angles, abs=0.03)


def test_an_exposure_blurs_the_rods_own_heat():
    config = sffcy.Config.load(rods.PASSIVE | {"filament.mechanics": "rod"})
    variances = [
        rods.over_equipartition(
            Run.of(config, Clock(400, 0.01, exposure), 1, 1).angles()[0], config
        )[:, 0].mean()
        for exposure in (0.0, 0.01)
    ]
    drag = 4 * np.pi * config.fluid.viscosity / (np.log(400) + 0.84)
    left = thermal_sharpness(np.array([0.473]), 0.01, config.kappa, drag)[0]
    assert variances == pytest.approx([1, left], rel=4 * (2 / 400) ** 0.5)


def test_the_likelihood_follows_a_threshold_and_two_kinds_of_film():
    """Below 0.4 nothing depends on the setting. Above it a summary lies to either side."""
    rng = RNG(0)
    places = rng.random((512, 1))
    sides = rng.choice([-1, 1], (512, 4))
    means = np.where(places < 0.4, 0, sides * 3 * places)
    mixtures = Mixtures(places, rng.normal(means, 0.1)[..., None], rng, lambda: None)
    grid = np.linspace(0, 1, 1001)[:, None]
    for seen, truth in ((0.0, 1.0 * (grid < 0.4)), (-2.1, norm.pdf(grid, 0.7, 0.1 / 3))):
        found = np.exp(mixtures.log_likelihood(np.array([seen]), grid))
        assert np.minimum(found / found.sum(), truth[:, 0] / truth.sum()).sum() > 0.85
        exact = 0.4 * norm.pdf(0, 0, 0.1) if not seen else 0.5 / 3
        assert found.mean() == pytest.approx(exact, rel=0.25)


def test_the_evidence_is_the_mean_of_the_likelihood():
    def narrow(places):
        return norm.logpdf(places, 0.5, 0.003).sum(axis=1)

    assert Posterior(narrow, 2, RNG(0), lambda: None).log_evidence == pytest.approx(0, abs=0.5)


def test_a_narrow_peak_is_not_lost_to_a_broad_hill():
    def both(places):
        peak = norm.logpdf(places, 0.7, 0.001).sum(axis=1)
        return np.logaddexp(peak, norm.logpdf(places, 0.1, 0.1).sum(axis=1) - 20)

    peaks = [multivariate_normal([0.701, 0.7], 0.002**2)]
    found = Posterior(both, 2, RNG(0), lambda: None, peaks)
    assert found.samples == pytest.approx(0.7, abs=0.005)
    assert found.log_evidence == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("behind", "p_value", "chosen"), [(3.1, 0.5, "a"), (2.9, 0.5, None), (9, 0.01, None)]
)
def test_a_model_is_chosen_at_odds_of_twenty_if_it_explains_the_data(behind, p_value, chosen):
    goodness = Goodness(p_value, p_value < 0.05, 0, 0, 9)
    models = {"a": Model(0, 0, goodness, {}), "b": Model(0, -behind, goodness, {})}
    assert chosen_model(models) == chosen


def test_each_model_has_its_own_settings_and_ranges():
    models = {
        "spline": {"ranges": {"linkers.binding_rate": [0.01, 1]}},
        "rod": {"filament": {"mechanics": "rod"}, "linkers.detachment_force": 2},
    }
    ranges = {"linkers.detachment_force": [1, 9], "linkers.stall_force": [1, 9]}
    request = read_request({"filament.ends": "free", "fit": {"ranges": ranges, "models": models}})
    spline, rod = with_known(request, {"temperature": 310, "kappa": 8, "drag": 0.5}).models
    assert [len(each.ranges) for each in (spline, rod)] == [3, 1]
    assert (spline.middle.kappa, rod.middle.kappa, rod.middle.fluid.drag) == (8, 8, 0.5)
    assert spline.thermal_level(spline.middle) * rod.middle.thermal_persistence_length == (
        pytest.approx(1)
    )


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ({"one": {}}, "2 to 8 models"),
        ({"a": {}, "b": {"filament.endz": "free"}}, "In the model b: filament.endz"),
        ({"a": "pinned", "b": {}}, "write each model like this"),
        (["a", "b"], "write each model like this"),
    ],
)
def test_bad_models_are_named(models, words):
    with pytest.raises(sffcy.InputError, match=words):
        read_request(BEAT | {"fit": FIT | {"models": models}})
