"""Films as a microscope and a tracer give them. Each effect is found, named, and allowed for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import savgol_filter

import sffcy
from support.traces import apart, assert_recovered, chains, table, tool, warned

Shot, planar = tool("known.microscope").Shot, tool("known.chains").planar
EFFECTS = {"blur", "smoothing", "shared_noise", "stuck", "gliding", "strays"}
WATER = Shot(frames=300, points=41, interval=0.05, noise=0.01)
THICK = Shot(frames=250, points=41, length=15, drag=0.1, interval=0.2, noise=0.005)


def analyze(*shots, seed=0, **options):
    rng = np.random.default_rng(seed)
    return sffcy.analyze(pd.concat(x.table(rng, n) for n, x in enumerate(shots)), **options)


def assert_near(estimate, truth, widest=0.3):
    assert abs(np.log(estimate.value / truth)) < 3 * estimate.relative_error < 3 * widest, estimate


def assert_explained(results, shot, *effects):
    assert_recovered(results, shot.persistence, 0.25)
    assert_near(results.thermal.kappa, shot.kappa)
    assert_near(results.thermal.drag, shot.drag)
    assert results.thermal.p_value > 0.003
    assert EFFECTS & set(results.decisions) == set(effects)
    assert not results.warnings


@pytest.mark.parametrize(
    ("shot", "effects"),
    [
        (WATER, ()),
        (replace(WATER, exposure=0.05), ("blur",)),
        (replace(THICK, lasting=30, ends=0.05, missing=0.3, flips=0.5), ()),
        (replace(WATER, length=15, base="clamped"), ("stuck",)),
        (replace(WATER, length=20, base="pinned"), ("stuck",)),
        (replace(THICK, shared=4, noise=0.01), ("shared_noise",)),
        (replace(THICK, strays=0.02), ("strays",)),
    ],
    ids=["sharp", "shutter", "lasting-bend", "clamped", "pinned", "shared-noise", "strays"],
)
def test_a_film_gives_its_rigidity_and_drag(shot, effects):
    assert_explained(analyze(shot), shot, *effects)


def test_several_faults_at_once():
    shot = replace(WATER, length=15, base="clamped", stuck=5, flips=1, exposure=0.05, lasting=100)
    results = analyze(replace(shot, missing=0.2))
    assert_explained(results, shot, "stuck", "blur")
    assert_near(results.camera.stuck, 5, 0.1)
    assert results.length == pytest.approx(15, rel=0.03)


def test_what_was_found_can_be_overridden():
    shot = replace(
        WATER, frames=100, length=15, base="clamped", stuck=5, exposure=0.05, strays=0.02
    )
    assert_explained(analyze(shot, stuck="5 um", exposure="50 ms"), shot, "strays")
    nothing = {"stuck": "none", "exposure": 0, "smoothing": 0, "noise_window": 0}
    denied = analyze(shot, **nothing, keep_strays=True)
    assert not EFFECTS & set(denied.decisions) and denied.length > 19.9
    assert analyze(shot, **nothing).thermal.p_value < 1e-6


@pytest.mark.parametrize("tracer", ["rolling", "polynomial", "snake"])
def test_a_tracers_smoothing_is_no_stiffness(tracer):
    shot = Shot(150, 100, 10, kappa=0.1, points=81, noise=0.01, tracer=tracer, smoothing=7)
    curves = shot.curves(np.random.default_rng(0))
    results = sffcy.analyze(apart(list(curves[..., None].view(float))), unit="um")
    assert_recovered(results, shot.persistence, 0.12)
    assert results.camera.smoothing.value == pytest.approx(7 / 8, rel=0.3)


@pytest.mark.parametrize(
    "smooth",
    [lambda x: savgol_filter(x, 11, 2), lambda x: gaussian_filter1d(x, 2, mode="nearest")],
    ids=["polynomial", "gaussian"],
)
def test_a_filter_that_treats_the_ends_otherwise_does_not_bias(smooth):
    z = replace(WATER, frames=200, length=30, points=51, noise=0.03).curves(
        np.random.default_rng(0)
    )
    curves = np.stack([smooth(z.real), smooth(z.imag)], axis=2)
    results = sffcy.analyze(table(curves, frame=range(200)))
    assert_recovered(results, WATER.persistence, 0.25)
    assert_near(results.thermal.kappa, WATER.kappa)


def test_a_spline_through_noisy_clicks_hides_no_rigidity():
    shot = Shot(150, 0.01, 8, kappa=0.7, drag=0.014, exposure=0.005, points=61, noise=0.01)
    results = analyze(replace(shot, tracer="spline", smoothing=3.8), exposure=0.005)
    assert_recovered(results, shot.persistence, 0.4)
    assert_near(results.thermal.kappa, shot.kappa)
    assert results.thermal.p_value > 0.003


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("faulty", 2021), ("faulty", 2081), ("faulty", 2174), ("passive", 2162)],
    ids=["strays-in-a-row", "notch", "smooth-and-shared", "rejected-by-chance"],
)
def test_films_of_the_calibration_that_once_misled(kind, seed):
    outcome = tool("calibration.films").outcome_of(kind, seed)
    assert abs(outcome.pulls["κ"]) < 3 and outcome.p_value > 1e-5


def test_a_brief_exposure_is_not_called_smoothing():
    shot = Shot(80, 0.235, 9.4, kappa=2.3, drag=0.2, exposure=0.01, points=45, noise=0.005)
    found = [set(analyze(shot, shot, shot, seed=seed).decisions) for seed in range(3)]
    assert not any("smoothing" in each for each in found)
    assert any("blur_or_smoothing" in each for each in found)


def test_a_stuck_part_is_found_while_the_stage_drifts_and_leaps():
    shot = replace(WATER, frames=100, length=15, base="clamped", stuck=5)
    points = shot.table(np.random.default_rng(0))
    points["y_um"] += points.time_s + 5 * (points.time_s > 2)
    assert_explained(sffcy.analyze(points), shot, "stuck")


def test_many_brief_films_show_their_stuck_parts_together():
    shot = replace(WATER, frames=8, length=15, base="clamped", stuck=6, interval=0.5)
    results = analyze(*[shot] * 15)
    assert_recovered(results, shot.persistence, 0.2)
    assert results.camera.stuck.value == pytest.approx(6, abs=1)


@pytest.mark.parametrize("stuck", [0, 2])
def test_few_frames_show_where_a_floppy_filament_is_held(stuck):
    rng, widths = np.random.default_rng(0), np.sqrt(np.r_[0.05, np.full(159, 0.1)] / 10)
    for _ in range(6):
        theta = rng.normal(0, widths, (20, 160)).cumsum(axis=1)
        curves = tool("known.rods").film(theta, 16, rng, 0.03, stuck)
        found = sffcy.analyze(table(curves, frame=range(20)), frame_interval=100).camera.stuck
        assert abs((found.value or 0) - stuck) <= 3 * (found.error or 0) < 1


def test_a_filament_that_lies_on_the_glass_is_left_out_beside_free_ones():
    free = replace(WATER, frames=40)
    results = analyze(free, free, replace(free, drag=1e9, lasting=100))
    assert results.counts.stuck == 40 and len(results.per_filament) == 2
    assert_recovered(results, free.persistence, 0.25)


def test_frames_that_were_laid_on_their_first_points_are_not_held():
    z = replace(WATER, frames=100).curves(np.random.default_rng(0))
    z -= z[:, :5].mean(axis=1, keepdims=True)
    z *= np.exp(-1j * np.angle(z[:, :5] @ np.arange(-2, 3)))[:, None]
    assert "stuck" not in sffcy.analyze(table(z[..., None].view(float), frame=range(100))).decisions


def test_a_rigid_curve_that_turns_gets_no_number():
    (curve,) = chains(1, 10, 30)
    z = (curve @ [1, 1j]) * np.exp(0.01j * np.arange(20))[:, None]
    results = sffcy.analyze(table(z[..., None].view(float), frame=range(20)))
    assert results.persistence_length.correlation.value is results.thermal.drag.value is None


def test_smoothing_shortens_a_soft_chain_and_its_length_is_restored():
    curves = [uniform_filter1d(each, 15, axis=0)[7:-7] for each in chains(300, 1, 150, length=6)]
    results = sffcy.analyze(apart(curves), unit="um", smoothing=0.6)
    assert_recovered(results, 1, 0.07)
    assert "smoothing" not in results.decisions
    assert results.length == pytest.approx(6 * 136 / 150, rel=0.015)  # as traced it is 5% less


def test_whole_pixels_do_not_bias():
    curves = [np.rint(each / 0.1) * 0.1 for each in chains(200, 30, 100)]
    assert_recovered(sffcy.analyze(apart(curves), unit="um"), 30, 0.1)


def test_frames_too_slow_for_any_mode_give_the_drag_only_with_the_exposure():
    shot = replace(WATER, frames=600, length=15, interval=0.5, exposure=0.015, noise=0.004)
    results = analyze(shot)
    assert_recovered(results, shot.persistence, 0.2)
    assert results.thermal.drag.value is None and "`exposure`" in results.thermal.notes[0]
    assert_explained(analyze(shot, exposure=0.015), shot)


def test_a_shutter_that_blurs_every_mode_gives_no_number_until_its_advice_is_followed():
    shot = replace(WATER, frames=150, length=10, exposure=0.05, noise=0.002)
    results = analyze(shot, exposure=0.05)
    fits = results.persistence_length
    assert fits.spectrum.value is fits.correlation.value is results.thermal.kappa.value is None
    assert warned(results, "Give `drag`")
    assert_recovered(analyze(shot, exposure=0.05, drag="0.002 pN s/um^2"), shot.persistence, 0.1)
    assert_near(analyze(shot, exposure=0.05, kappa=20).thermal.drag, 0.002)


def test_one_mode_cannot_show_whether_it_is_blurred():
    curves = apart(chains(100, 300, 20, noise=0.02, length=2.5))
    assert warned(results := sffcy.analyze(curves, unit="um"), "exposure=0")
    assert results.persistence_length.spectrum.value is None
    assert_near(sffcy.analyze(curves, unit="um", exposure=0).persistence_length.spectrum, 300, 0.4)


def test_a_film_without_times_gives_the_same_rigidity_and_asks_for_them():
    timed = replace(THICK, frames=100).table(np.random.default_rng(0))
    counted = timed.assign(time_s=np.rint(timed.time_s / 0.2)).rename(columns={"time_s": "frame"})
    expected, found = sffcy.analyze(timed).thermal, sffcy.analyze(counted).thermal
    assert found.kappa.error == pytest.approx(expected.kappa.error, rel=1e-3)
    assert found.drag.value is None and "`frame_interval`" in found.notes[0]
    assert warned(sffcy.analyze(counted, drag=0.1), "`drag` had no effect")
    again = sffcy.analyze(counted, frame_interval=0.2, temperature="323 K").thermal
    assert again.drag.value == pytest.approx(expected.drag.value * 323 / 298, rel=1e-3)
    assert again.kappa_si.value == pytest.approx(expected.kappa.value * 323e-24 / 298, abs=1e-26)


def test_a_driven_filament_has_only_an_apparent_rigidity_and_no_false_camera():
    results = analyze(replace(THICK, pushes=1))
    assert results.thermal.p_value < 1e-6 and results.answer.number.startswith("Apparent")
    assert not EFFECTS & set(results.decisions)
    assert results.noise.value == pytest.approx(THICK.noise, rel=0.05)
    assert warned(results, "too far from thermal")
    assert not warned(analyze(replace(THICK, pushes=1), exposure=0, smoothing=0), "too far")


def test_a_known_rigidity_is_tested_too():
    right, wrong = (analyze(replace(THICK, frames=100), kappa=x) for x in ("2e-23 N m^2", 10))
    assert right.thermal.p_value > 0.003 > 1e-6 > wrong.thermal.p_value
    assert right.thermal.kappa == wrong.thermal.kappa


def test_filaments_of_unlike_rigidity_are_each_thermal():
    shots = [
        replace(THICK, frames=120, kappa=k, length=x) for k, x in ((8, 18), (20, 15), (50, 12))
    ]
    results = analyze(*shots)
    assert results.thermal.p_value > 0.003 and not EFFECTS & set(results.decisions)
    assert results.thermal.kappa.relative_error > 0.3
    for each, shot in zip(results.per_filament, shots, strict=True):
        assert_near(each.spectrum, shot.persistence)
        assert_near(each.correlation, shot.persistence, 0.6)


def test_a_tracer_that_lags_gets_no_number():
    results = analyze(replace(THICK, frames=100, lag=0.5))
    assert results.persistence_length.spectrum.value is None and warned(results, "afresh")


def test_modes_that_share_one_slow_time_still_give_the_length():
    angles = np.random.default_rng(0).normal(0, np.sqrt(0.25 / 100), (80, 40)).cumsum(axis=1)
    for frame in range(1, 80):
        angles[frame] = 0.8 * angles[frame - 1] + 0.6 * angles[frame]
    results = sffcy.analyze(table([planar(each, 10) for each in angles], frame=range(80)))
    assert_recovered(results, 100, 0.2)
    assert results.thermal.p_value < 1e-6 and warned(results, "Friction within")


def test_a_gliding_filament_gives_the_length_of_its_path():
    paths = chains(25, 100, 160, length=40)
    noise = np.random.default_rng(0).normal(0, 0.005, (25 * 30, 41, 2))
    curves = noise + [path[4 * at : 4 * at + 41] for path in apart(paths) for at in range(30)]
    points = table(curves, np.arange(750) // 30, np.arange(750) % 30)
    results = sffcy.analyze(points)
    assert_recovered(results, 100, 0.1)
    assert EFFECTS & set(results.decisions) == {"gliding"} and results.thermal is None
    assert "gliding" not in sffcy.analyze(points[points.filament < 2], about="mean").decisions


def test_a_bent_filament_that_drifts_along_itself_does_not_glide():
    points = replace(THICK, frames=60, lasting=30).table(np.random.default_rng(0))
    along = points.iloc[40] - points.iloc[0]
    for name in ("x_um", "y_um"):
        points[name] += along[name] * points.time_s / 10
    assert not EFFECTS & set(sffcy.analyze(points).decisions)


def test_a_beat_whose_bends_stay_in_the_room_does_not_glide():
    s = np.linspace(0, 1, 60)
    swings = [np.minimum(8 * s, 1) * 1.2 * np.sin(2 * np.pi * (s - t / 40)) for t in range(80)]
    results = sffcy.analyze(table([planar(each, 15) for each in swings], frame=range(80)))
    assert "gliding" not in results.decisions and results.about == "mean"


def test_the_fluctuation_that_a_mean_shape_holds_is_no_lasting_bend():
    turns = np.random.default_rng(0).normal(0, np.sqrt(0.25 / 300), (60, 7, 40))
    moving, lasting = turns[:, :6].cumsum(axis=2), turns[:, 6:].cumsum(axis=2) / np.sqrt(6)

    def of_the_means(angles):
        curves = [planar(each, 10) + 30 * (at // 6) for at, each in enumerate(np.vstack(angles))]
        points = table(curves, np.arange(360) // 6, np.arange(360) % 6)
        return sffcy.analyze(points).mean_shape_persistence_length

    found, none = of_the_means(moving + lasting), of_the_means(moving)
    assert_near(found.spectrum, 1800, 0.15)
    assert_near(found.correlation, 1800)
    assert none.spectrum.value is none.correlation.value is None


@pytest.mark.parametrize("cells", [3, 6])
def test_errors_are_taken_over_cells(cells):
    levels = np.linspace(0.5, 1.5, cells) / 30
    sets = [table(apart(chains(15, 1 / x, 40, seed=n)), range(15)) for n, x in enumerate(levels)]
    results = sffcy.analyze(pd.concat(each.assign(cell=n) for n, each in enumerate(sets)))
    assert (results.resampling.unit, results.resampling.count) == ("cells", cells)
    between = levels.std(ddof=1) / levels.mean() / np.sqrt(cells)
    for fit in (results.persistence_length.spectrum, results.persistence_length.correlation):
        assert fit.relative_error == pytest.approx(between, rel=0.35)
    assert {3: "±4.3 errors", 6: "±2.6 errors"}[cells] in results.answer.doubt
    assert "this cell or sample alone" in sffcy.analyze(sets[0].assign(cell="A"))._repr_html_()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exposure": 20}, "only 0.2 s apart"),
        ({"stuck": 30}, "nothing is left"),
        ({"stuck": 2, "about": "straight"}, "needs a film"),
        ({"noise_window": 100}, "Write its unit"),
        ({"stuck": "all"}, "is not a number"),
        ({"temperature": 25}, "out of range"),
        ({"kappa": "2e-23 N"}, "wrong kind of unit"),
    ],
)
def test_what_cannot_be_true_of_a_film_is_refused(options, words):
    with pytest.raises(sffcy.InputError, match=words):
        analyze(replace(THICK, frames=20), **options)


@pytest.mark.long
def test_errors_match_the_scatter_and_the_p_value_is_uniform():
    calibration = tool("calibration.films")
    assert calibration.report("passive", [calibration.outcome_of("passive", x) for x in range(100)])


def test_the_correlation_of_smoothed_floppy_chains_has_no_ripples():
    curves = [uniform_filter1d(x, 15, axis=0)[8:-8] for x in chains(150, 1.4, 175, length=10)]
    curve = sffcy.analyze(curves, unit="um").correlation
    near = curve.distance < 2.5
    assert (np.diff(curve.value[near]) < 0).all()


def test_a_window_does_not_grow_as_modes_are_given_up():
    outcome = tool("calibration.films").outcome_of("faulty", 3048)
    assert outcome.p_value > 0.003 and abs(outcome.pulls["κ"]) < 3


@pytest.mark.parametrize("seed", [3154, 3190], ids=["modes-disagree", "short-waves-given-up"])
def test_an_apparent_rigidity_is_no_surer_than_the_modes_allow(seed):
    outcome = tool("calibration.films").outcome_of("faulty", seed)
    assert outcome.p_value < 0.01 and abs(outcome.pulls["κ"]) < 3


@pytest.mark.parametrize("base", ["free", "pinned", "clamped"])
def test_the_excess_counts_the_modes_of_the_beam(base):
    modes = analyze(replace(THICK, frames=100, base=base, drag=0.002)).excess.modes
    assert modes.n[:4].tolist() == [1, 2, 3, 4]


def test_a_slow_mode_that_was_still_by_chance_is_no_sure_lack_of_bending():
    assert abs(tool("calibration.films").outcome_of("faulty", 3113).pulls["excess"]) < 3


def test_a_continuity_that_the_data_leave_open_does_not_inflate_the_error():
    case = tool("calibration.traces").Case(3, 0.02, "loops")
    # Over many draws the scatter is 9%. In this one the continuity is not at a limit.
    assert case.analyze(5).persistence_length.spectrum.relative_error < 0.13


def test_other_relaxation_times_than_a_beams_are_not_taken_for_a_camera():
    calibration, name = tool("calibration.dynamics"), "τ as q⁻²"
    results = calibration.analysed(calibration.RATES[name], calibration.generator(1, name, 16))
    assert not EFFECTS & set(results.decisions)
    assert abs(results.noise.value - 0.005) < 3 * results.noise.error


@pytest.mark.parametrize("pushes", [0, 3])
def test_a_growing_film_has_no_test_but_says_if_its_rigidity_is_apparent(pushes):
    shot = replace(THICK, frames=150, points=61, pushes=pushes, lasting=30)
    curves = shot.curves(np.random.default_rng(0))
    grown = [np.c_[each.real, each.imag][: 40 + at // 7] for at, each in enumerate(curves)]
    thermal = sffcy.analyze(table(grown, frame=range(150))).thermal
    assert thermal.kappa.value and thermal.p_value is None
    assert any("only apparent" in each for each in thermal.notes) == bool(pushes)


def test_shared_noise_is_never_called_absent():
    results = analyze(replace(THICK, shared=4, noise=0.01))
    page = replace(results, noise=sffcy.Estimate(0.01, 0.008))._repr_html_()
    assert "of unknown size" in page and "none found" not in page
