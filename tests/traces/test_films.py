"""Frames are told from filaments, and a lasting bend never passes for floppiness."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sffcy
from support.traces import apart, assert_recovered, chains, drawn, table, tool, warned

film, planar = tool("known.chains").film, tool("known.chains").planar


def frames(count, seed=0, memory=1, bend=0.5):
    return film(np.random.default_rng(seed), 10, 100, 50, count, memory, bend)


def analyze(*curves, **options):
    return sffcy.analyze(*curves, unit="um", **options)


def turned(curves):
    angles = np.random.default_rng(5).uniform(0, 7, len(curves))
    turns = (Rotation.from_euler("z", angle).as_matrix()[:2, :2] for angle in angles)
    return [(each - each.mean(axis=0)) @ turn for each, turn in zip(curves, turns, strict=True)]


FILM = frames(90)
THREE = [np.array(frames(30, seed)) + np.array([0, 20 * seed]) for seed in range(3)]
IN_TURN, TURN = [each[frame] for frame in range(30) for each in THREE], np.arange(90)


@pytest.mark.parametrize("count", [1, 4, 5, 12])
def test_the_method_is_the_same_for_any_number_of_films(count):
    curves = [each + [30 * n, 0] for n in range(count) for each in frames(60, n)]  # noqa: RUF005
    each = np.arange(len(curves))
    results = analyze(table(curves, each // 60, each % 60))
    assert (results.about, results.filaments) == ("mean", count)
    assert_recovered(results, 100, 0.1)


@pytest.mark.parametrize("stuck", ["clamped", None])
def test_the_mean_shapes_have_a_length_of_their_own(stuck):
    rng, curves = np.random.default_rng(0), []
    for number in range(40):
        lasting = rng.normal(0, np.sqrt(0.2 / 5), 50).cumsum()
        bending = np.r_[0.1, np.full(49, 0.2)]  # the first chord lies half a step from the clamp
        moving = rng.normal(0, np.sqrt(bending / 200), (10, 50)).cumsum(axis=1)
        curves += [planar(lasting + each, 10) + 30 * number for each in moving]
    results = analyze(table(curves, np.arange(400) // 10, np.arange(400) % 10), stuck=stuck)
    assert_recovered(results, 200, 0.1)
    of_means = results.to_dict()["mean_shape_persistence_length"]["correlation"]
    assert abs(of_means["value"] - 5) < 3 * of_means["error"] < 2


@pytest.mark.parametrize(
    ("curves", "filaments"),
    [
        (FILM, 1),
        ([FILM[place] for place in np.random.default_rng(0).permutation(90)], 1),
        ([each + 0.3 * place for place, each in enumerate(FILM)], 1),
        (turned(FILM), 1),
        ([each[:15] if place == 40 else each for place, each in enumerate(FILM)], 1),
        (IN_TURN, 3),
        (np.concatenate(THREE), 3),
        (table(IN_TURN, frame=TURN // 3), 3),
        (table(IN_TURN, TURN, TURN // 3), 3),
        (table(IN_TURN, (TURN + TURN // 3) % 3, TURN // 3), 3),
    ],
    ids=[
        "list",
        "shuffled",
        "drifting",
        "tumbling",
        "truncated",
        "in-turn",
        "joined",
        "unnamed",
        "unlinked",
        "swapped",
    ],
)
def test_frames_are_noticed_whatever_their_labels(curves, filaments):
    results = analyze(curves)
    assert (results.filaments, results.about) == (filaments, "mean")
    assert warned(results, "--no-film")
    assert_recovered(results, 100, 0.15)
    assert analyze(curves, film=False).filaments == 90


@pytest.mark.parametrize("seed", range(5))
def test_independent_chains_from_one_place_are_no_film(seed):
    aligned = np.random.default_rng(seed).normal(0, 0.045, (40, 50)).cumsum(axis=1)
    for curves in (chains(40, 10, seed=seed), [planar(each, 10) for each in aligned]):
        results = analyze(curves)
        assert (results.filaments, results.about, results.warnings) == (40, "straight", ())


def test_labels_that_start_again_in_each_image_are_no_film():
    curves, _, _ = tool("known.trace_kinds").uneven(np.random.default_rng(0), 10, 60)
    results = analyze(table(apart(curves), np.arange(60) % 20, np.arange(60) // 20))
    assert (results.filaments, results.about) == (60, "straight") and warned(results, "--film")


def test_a_bend_that_filaments_share_is_warned_of():
    assert warned(analyze(apart(FILM[:40])), "A bend that they share")


def test_a_file_for_each_frame(tmp_path):
    paths = [tmp_path / f"frame{2 * number}.csv" for number in range(40)]
    for path, curve in zip(paths, FILM, strict=False):
        table([curve]).to_csv(path, index=False)
    paths.sort()  # as a shell lists them
    expected = sffcy.analyze(table(FILM[:40], frame=2 * np.arange(40)))
    for option in ("film", "pool"):
        results = sffcy.analyze(paths, **{option: True})
        assert warned(results, "--film") == (option == "pool")
        assert results.spectrum.tau == pytest.approx(expected.spectrum.tau)
        assert results.persistence_length.spectrum.value == pytest.approx(
            expected.persistence_length.spectrum.value
        )
    assert warned(sffcy.analyze(paths[:6]), "give --film")


def test_missing_frames_do_not_shorten_the_memory():
    curves, kept = (
        frames(3000, memory=6),
        np.sort(np.random.default_rng(0).permutation(3000)[:1500]),
    )
    by_number = table([curves[place][::2] for place in kept], frame=kept)
    by_time = by_number.assign(frame=by_number.frame * 0.05).rename(columns={"frame": "time_s"})
    # τ = ½ + Σρ for an amplitude that keeps exp(−1/6) of itself, to about 15% in such a record.
    exact = 0.5 + 1 / np.expm1(1 / 6)
    tau = sffcy.analyze(by_number).spectrum.tau[0]
    assert tau == pytest.approx(exact, rel=0.3)
    assert sffcy.analyze(by_time).spectrum.tau[0] == pytest.approx(tau)
    assert sffcy.analyze(by_number, frame_interval="50 ms").frame_interval == pytest.approx(0.05)


@pytest.mark.parametrize("kind", ["growing", "ragged", "short films"])
def test_moving_ends_and_short_records_do_not_bias(kind):
    assert_recovered(sffcy.analyze(drawn(kind, 100, 300)), 100, 0.1)


def test_frames_traced_from_either_end_are_turned_round():
    flips = np.random.default_rng(0).choice([-1, 1], 90)
    curves = [each[::flip] for each, flip in zip(FILM, flips, strict=True)]
    results = analyze(table(curves, frame=TURN))
    assert results.counts.reversed == np.sum(flips != flips[0])
    assert_recovered(results, 100, 0.1)


def test_stuck_filaments_point_to_their_mean_shapes():
    results = sffcy.analyze(drawn("stuck", 10, 100, noise=0.01))
    assert warned(results, "hardly change")
    fit = results.mean_shape_persistence_length.correlation
    assert abs(fit.value - 10) < 3 * fit.error < 5


def test_two_frames_of_each_filament_show_how_far_its_shape_has_changed():
    curves = [each + 30 * n for n in range(20) for each in frames(2, n, memory=100)]
    assert_recovered(analyze(table(curves, TURN[:40] // 2, TURN[:40] % 2)), 100, 0.15)


def test_a_curled_filament_whose_ends_meet_in_some_frames():
    flicker = np.random.default_rng(0).normal(0, np.sqrt(0.2 / 100), (90, 50)).cumsum(axis=1)
    curves = [planar(np.linspace(0, 5.2, 50) + each, 10) for each in flicker]
    results = analyze(table(curves, frame=TURN))
    assert results.counts.loops in (0, 90) and results.counts.reversed == 0
    assert_recovered(results, 100, 0.1)


def test_a_filmed_loop_and_one_whose_trace_starts_anywhere():
    rng = np.random.default_rng(0)
    curves = [tool("known.chains").loop(rng, 10, 30, 50) for _ in TURN]
    curves = [each - each.mean(axis=0) for each in curves]
    results = analyze(table(curves, frame=TURN), film=True)
    assert results.counts.loops == 90 and warned(results, "one landmark")
    assert_recovered(results, 30, 0.1)


def test_times_that_cannot_be_read_are_not_passed_over_in_silence():
    timed = table(FILM, frame=TURN).assign(time_s=lambda each: each.frame / 2)
    assert sffcy.analyze(timed).frame_interval == pytest.approx(0.5)
    timed.loc[1, "time_s"] = np.nan
    results = sffcy.analyze(timed)
    assert results.frame_interval is None and warned(results, "--frame-interval")


def test_a_filmed_loop_whose_frames_differ_in_their_number_of_points():
    rng = np.random.default_rng(0)
    curves = [tool("known.chains").loop(rng, 10, 30, 45 + frame % 11) for frame in range(220)]
    assert_recovered(analyze(table(curves, frame=range(220)), film=True), 30, 0.1)


def test_a_tumbling_filament_that_is_traced_from_either_end():
    flips = np.random.default_rng(1).choice([1, -1], len(FILM))
    curves = [each[::flip] for each, flip in zip(turned(FILM), flips, strict=True)]
    assert_recovered(analyze(table(curves, 0 * TURN, TURN)), 100, 0.1)


def test_tumbling_without_a_lasting_bend_turns_no_frame_round():
    results = analyze(table(turned(chains(90, 100)), 0 * TURN, TURN))
    assert results.counts.reversed == 0
    assert_recovered(results, 100, 0.1)


def test_films_in_one_table_keep_their_own_clocks():
    each = np.arange(400)
    curves = [c + np.array([30 * n, 0]) for n in range(2) for c in frames(200, n, memory=4)]
    points = table(curves, each // 200, each % 200)
    same = analyze(points.assign(time_s=0.5 * points.frame))
    slower = analyze(points.assign(time_s=0.5 * points.frame * (1 + 2 * points.filament)))
    assert same.frame_interval == slower.frame_interval == 0.5
    assert slower.spectrum.tau[0] == pytest.approx(2 * same.spectrum.tau[0], rel=0.3)


def test_a_clock_that_starts_again_is_warned_of():
    points = table(FILM, 0 * TURN, TURN)
    results = analyze(points.assign(time_s=points.frame % 45))
    assert results.frame_interval is None and warned(results, "--frame-interval")


def test_a_filmed_loop_ends_where_its_next_frame_begins():
    loops = tool("known.trace_kinds").loops(np.random.default_rng(0), 30, 20).curves
    points = table([each - each[0] for each in loops], None, np.arange(20))
    assert not warned(analyze(points), "run on")


@pytest.mark.parametrize("kind", ["growing", "ragged"])
def test_noise_that_matching_spreads_along_a_stiff_filament_is_no_bending(kind):
    results = sffcy.analyze(drawn(kind, 100, 300, noise=0.01, seed=5))
    assert_recovered(results, 100, 0.1)
    assert not results.warnings
