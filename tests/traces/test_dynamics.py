"""Films with known answers: relaxation times, the arrow of time, and curvature."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import sffcy
from sffcy._cli.main import main
from support.traces import analysed, apart, chains, table, tool
from support.traces import drawn as traced_kind

Recipe, planar = tool("known.films").Recipe, tool("known.chains").planar
calibration = tool("calibration.dynamics")
USUAL = Recipe(600, 30, exponent=-2, noise=0.005, bend=0.4)
S = (np.arange(30) + 0.5) / 30


def filmed(recipe, seed=0, **options):
    return sffcy.analyze(recipe.draw(np.random.default_rng(seed)), film=True, **options)


def of_modes(amplitudes, **options):
    """A film whose first modes have these amplitudes in rad, by frame."""
    theta = amplitudes @ np.cos(np.pi * np.outer(1 + np.arange(amplitudes.shape[1]), S))
    return sffcy.analyze([planar(each, 10) for each in theta], unit="um", film=True, **options)


def with_turns(turns):
    return analysed(apart([planar(np.r_[0, np.cumsum(each)], 10) for each in turns]), film=False)


@pytest.mark.parametrize(
    "trouble",
    [{}, {"missing": 0.3, "jitter": 0.3}, {"noise": 0.02}, {"frames": 100, "filaments": 8}],
    ids=str,
)
def test_known_rates_come_back_within_their_errors(trouble):
    recipe = replace(USUAL, **trouble)
    found = filmed(recipe).dynamics
    known = np.isfinite(found.tau)
    assert found.lag_unit == "s" and known[1:4].all()
    assert np.all(np.abs(found.tau - recipe.tau(found.n))[known] < 3.5 * found.tau_error[known])
    assert abs(found.exponent.value + 2) < 3 * found.exponent.error < 1
    bending = found.change - found.noise[:, None]
    assert np.all(
        np.abs(bending - recipe.change(found.n, found.lag))[:3, :4] < 4 * found.error[:3, :4]
    )


def test_the_change_is_the_plain_one_whatever_the_variances_are_taken_about():
    amplitudes = np.random.default_rng(0).normal([1, 0, 0], 0.03, (60, 3))
    # The chords' angles are those in their middles, so a polygon's modes are a little smaller.
    scale = np.sqrt(10 / 2) * np.sinc(np.arange(1, 4) / 60)
    expected = np.mean(((amplitudes[2:] - amplitudes[:-2]) * scale) ** 2, axis=0) / 2
    for about in ("mean", "straight"):
        found = of_modes(amplitudes, about=about).dynamics
        assert (found.lag_unit, found.lag[1]) == ("frames", 2)
        assert found.change[:3, 1] == pytest.approx(expected, 1e-3)


def test_noise_that_neighbouring_points_share_is_found_from_time():
    recipe = Recipe(2000, 300, smooth_noise=0.04, bend=0.3)
    found = filmed(recipe).dynamics
    assert "mode" in found.notes[0] and found.noise[1] > 0.05 * recipe.change(found.n, 1e9)[1, 0]
    assert abs(found.tau[1] - recipe.tau(found.n)[1]) < 3 * found.tau_error[1]


def test_modes_beyond_the_film_get_a_reason_and_no_time():
    found = filmed(Recipe(200, 3000, noise=0.01)).dynamics
    assert found.unreached[0] == "too slow for this record" and np.isnan(found.tau[0])
    assert set(found.unreached[10:]) <= {"faster than the frames", "hidden by noise"}


def test_still_images_have_a_curvature_and_no_dynamics():
    document = analysed(apart(chains(20, 30))).to_dict()
    assert document["dynamics"] is None and document["irreversibility"] is None
    assert document["curvature"]["scale"] == pytest.approx(0.2, 0.01)


@pytest.mark.parametrize("frames", [2, 3, 9])
def test_a_very_short_film_has_a_change_and_no_p(frames):
    results = filmed(replace(USUAL, frames=frames))
    assert results.dynamics.change[0, 0] > 0 and results.irreversibility.p_value is None


@pytest.mark.long
def test_films_in_equilibrium_raise_no_more_alarms_than_chance():
    values = [
        calibration.equilibrium_p(name, calibration.generator(0, name, draw), most_frames=100)
        for name in calibration.TROUBLES
        for draw in range(10)
    ]
    assert binom.sf(sum(each < 0.05 for each in values) - 1, len(values), 0.05) > 0.01
    assert sum(each < 0.5 for each in values) > 8  # and yet p is not always large


def test_two_modes_that_circulate_are_found_and_named():
    rng, turning = np.random.default_rng(0), [0j]
    for kick in rng.standard_normal((400, 2)) @ [1, 1j]:
        turning.append(0.9 * np.exp(0.15j) * turning[-1] + kick)
    amplitudes = rng.normal(0, 0.01, (401, 4))
    amplitudes[:, [0, 2]] = 0.02 * np.column_stack([np.real(turning), np.imag(turning)])
    arrow = of_modes(amplitudes + 0.3).irreversibility
    found = arrow.circulation
    assert arrow.p_value == found.p_value < 0.01 and found.modes == (1, 3)
    expected = 0.9**found.lag * np.sin(0.15 * found.lag)
    assert abs(found.value.value - expected) < 3 * found.value.error


def test_a_mode_that_loads_slowly_and_lets_go_is_found():
    rng = np.random.default_rng(0)
    amplitudes = rng.normal(0, 0.005, (300, 4))
    amplitudes[:, 1] += 0.2 * (np.cumsum(rng.uniform(0.02, 0.2, 300)) % 1)
    arrow = of_modes(amplitudes).irreversibility
    assert arrow.p_value < 0.01 and arrow.amplitudes.modes == (2, 2)
    backwards = of_modes(amplitudes[::-1]).irreversibility
    assert arrow.amplitudes.value.value < 0 < backwards.amplitudes.value.value


@pytest.mark.parametrize(
    ("trouble", "words"),
    [({"growth": 0.3}, "length changes"), ({"bleaching": 4}, "bleaching"), ({"drift": 2}, None)],
)
def test_dull_changes_are_taken_out_and_named(trouble, words):
    arrow = filmed(replace(USUAL, frames=300, slowest=300, **trouble)).irreversibility
    assert arrow.p_value > 0.01
    dull = [each for each in arrow.notes if "during the film" in each]
    assert [words in each for each in dull] == [True] * bool(words)


def test_a_film_in_space_has_the_change_of_one_normal():
    recipe = replace(USUAL, noise=0, bend=0)
    film, other = (recipe.draw(np.random.default_rng(seed)) for seed in (1, 2))
    film[["y_um", "z_um"]] = np.column_stack([film.y_um, other.y_um]) / 5  # so slopes are small
    film["x_um"] = film.groupby("frame").cumcount() / 3
    results = sffcy.analyze(film, film=True, dimensions=3)
    found = results.dynamics
    off = found.change - recipe.change(found.n, found.lag) / 25
    assert results.dimensions == 3 and np.all(np.abs(off[1:3, :3]) < 4 * found.error[1:3, :3])


@pytest.mark.parametrize(
    "shape", [{}, {"noise": 0.02}, {"uneven": True}, {"dimensions": 3}], ids=str
)
def test_worm_like_chains_are_gaussian(shape):
    found = analysed(apart(chains(150, 20, **shape))).curvature
    assert abs(found.excess_kurtosis.value) < 3 * found.excess_kurtosis.error < 0.6
    assert found.tails == "consistent with a Gaussian"
    # Two neighbouring stretches of a worm-like chain differ in mean angle by 2ℓ/3L_p in variance.
    assert found.rms.value == pytest.approx(np.sqrt(2 / 3 / 20 / found.scale), rel=0.08)


def test_heavy_tails_are_told_from_a_mixture():
    rng = np.random.default_rng(0)
    heavy = with_turns(rng.laplace(0, 0.03, (300, 50))).curvature
    mixed = with_turns(rng.normal(0, 0.02, (300, 50)) * np.tile([[1], [3]], (150, 1))).curvature
    for found, whole, within in ((heavy, 3, 3), (mixed, 3 * (41 / 25 - 1), 0)):
        assert abs(found.excess_kurtosis.value - whole) < 3 * found.excess_kurtosis.error < 1.5
        assert abs(found.within_filaments.value - within) < 3 * found.within_filaments.error
    assert heavy.tails == "heavy tails within single filaments"
    assert "because the filaments differ" in mixed.tails


def test_the_scale_of_the_curvature_can_be_chosen_or_is_refused():
    points = table(apart(chains(20, 30)), np.arange(20))
    assert sffcy.analyze(points, curvature_scale="1 um").curvature.scale == 1
    with pytest.raises(sffcy.InputError, match=r"Leave it out for 0\.2 µm"):
        sffcy.analyze(points, curvature_scale=0.05)


def test_a_film_beside_a_run_in_the_report_tables_and_figures(tmp_path, drawn, capsys):
    film, out = tmp_path / "film.csv", tmp_path / "out"
    replace(USUAL, frames=200, slowest=20).draw(np.random.default_rng(0)).to_csv(film, index=False)
    assert (
        main(
            [
                "run",
                "-o",
                str(tmp_path / "r.zarr"),
                "--set=filament.length=16",
                "--time=4e4",
                "--seed=1",
            ]
        )
        == 0
    )
    assert (
        main(
            [
                "analyze",
                str(film),
                str(tmp_path / "r.zarr"),
                "--full",
                f"--csv={out}",
                f"--plots={out}",
            ]
        )
        == 0
    )
    report = capsys.readouterr().out
    for heading in ("Relaxation of the modes", "Arrow of time", "Curvature"):
        assert report.count(f"\n{heading}") >= 2
    assert "Do not compare with a real filament" in report and "Dynamics and curvature" in report

    found = sffcy.analyze(film)
    changes = pd.read_csv(out / "traces-1-film_csv_dynamics.csv")
    np.testing.assert_allclose(changes.change_um, found.dynamics.change.ravel())
    np.testing.assert_allclose(changes.lag_s[: len(found.dynamics.lag)], found.dynamics.lag, 1e-13)
    compared = pd.read_csv(out / "comparison.csv")
    assert compared.irreversibility_p[1] == pytest.approx(found.irreversibility.p_value)
    assert compared.curvature_scale_um[2] == compared.curvature_scale_um[1]  # the run's pieces
    assert len(drawn[out / "comparison_dynamics.png"].axes[0].containers) == 2
    assert len(drawn[out / "comparison_curvature.png"].axes[0].get_legend().get_texts()) == 3


def test_a_filament_that_beats_is_not_cut_to_where_its_frames_cross():
    rng, frames = np.random.default_rng(0), np.arange(80)[:, None]
    theta = 3 * S * np.sin(2 * np.pi * (frames / 16 - S)) + rng.normal(0, 0.02, (80, 30))
    curves = [planar(each, rng.normal(10, 0.2)) for each in theta]
    results = sffcy.analyze(curves, unit="um", film=True)
    assert results.length > 9 and "places" not in results.decisions.get("alignment", "")
    assert results.irreversibility.circulation.p_value < 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["loop", "kinked"])
def test_noise_on_a_stuck_filament_is_no_curvature(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "loop":
        shape = tool("known.chains").loop(rng, 10, 30, 50)
    else:
        shape = planar(np.cumsum(rng.normal(0, 0.35, 25)), 30)
    found = sffcy.analyze(shape + rng.normal(0, 0.002, (90, *shape.shape)), unit="um", film=True)
    assert found.noise.value == pytest.approx(0.002, rel=0.1) or kind == "kinked"
    assert "noise hides" in found.curvature.tails
    assert found.curvature.excess_kurtosis.value is None


def test_the_noise_in_the_change_is_that_of_frames_as_they_are():
    results = sffcy.analyze(traced_kind("growing", 100, 300, noise=0.01))
    assert "matched" in results.decisions["alignment"]
    # By parts, a_n has the heights of both ends, and the heights between them times q sin(qs).
    step, length = results.spacing, np.pi / results.dynamics.q[0]
    expected = 0.01**2 * (4 / length + step * results.dynamics.q[0] ** 2)
    assert results.dynamics.noise[0] == pytest.approx(expected, rel=0.25)
