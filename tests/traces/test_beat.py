"""Whether a filmed filament beats or turns, and how fast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t as student

import sffcy
from sffcy._cli.main import main
from sffcy._estimates import rhythm
from sffcy._estimates.beat import BEATS
from support.traces import table as table_of
from support.traces import tool

calibration, Beater = tool("calibration.beats"), tool("known.beats").Beater
WITHOUT_A_BEAT, of_film = calibration.WITHOUT_A_BEAT, calibration.of_film

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STEADY = Beater(periods=8, frames_per_period=12, wander=0.05, bending=0.003, waves=0.75)


def table(beater=STEADY, seed=1, number=0):
    return beater.table(np.random.default_rng(seed), number)


def assert_is_that_of(beat, beater):
    radius, speed = beater.radius_and_tip_speed()
    assert abs(beat.frequency.value - beater.frequency) < 3 * beat.frequency.error < 0.02
    assert beat.radius.value == pytest.approx(radius, 0.01)
    assert beat.tip_speed.value == pytest.approx(speed, 0.05)
    for found, truth in ((beat.radius, radius), (beat.tip_speed, speed)):
        assert abs(found.value - truth) < 3 * found.error


@pytest.mark.parametrize("kind", ["travelling", "standing", "turning"])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_known_beat_comes_back(kind, missing):
    beater = replace(STEADY, kind=kind, missing=missing)
    assert_is_that_of(of_film(table(beater), stuck="none").beat, beater)


def test_a_wave_needs_only_one_period_and_a_note_says_so():
    beat = of_film(table(replace(STEADY, periods=1, frames_per_period=40))).beat
    assert beat.frequency.value == pytest.approx(0.5, 0.05)
    assert "Only 1.0 periods" in beat.notes[0]


def test_a_bad_frame_and_tracing_from_the_tip_change_nothing():
    points = table().iloc[::-1].reset_index(drop=True)
    points.loc[41 * 30 : 41 * 31 - 1, ["x_um", "y_um"]] *= 0.5
    assert_is_that_of(of_film(points, stuck="none").beat, STEADY)


def test_filaments_of_unlike_frequencies_get_their_spread():
    slow = replace(STEADY, frequency=0.25, frames_per_period=24)
    still = replace(STEADY, swing=0, bending=0.03)
    beat = of_film(pd.concat(table(x, n, n) for n, x in enumerate((STEADY, slow, still)))).beat
    assert (beat.frequency.value, beat.frequency.error) == pytest.approx((0.375, 0.177), 0.02)
    assert "2 of 3 filaments" in beat.notes[0] and "differ" in beat.notes[1]


@pytest.mark.parametrize("kind", ["lagging", "pushed", "drifting", "gliding"])
def test_other_motion_is_no_beat(kind):
    found = WITHOUT_A_BEAT[kind](np.random.default_rng(1))
    assert found.beat is None and found.p_value > BEATS


def test_too_few_frames_are_not_tested():
    assert of_film(table(replace(STEADY, periods=0.8))).p_value is None


@pytest.mark.parametrize("t", [0.3, 3, 30])
def test_the_tails_are_those_of_student(t):
    assert rhythm._student(t, 1) == pytest.approx(2 * student.sf(t, 7), 1e-3)


def test_without_an_interval_there_is_no_frequency_in_hertz():
    points = table().assign(frame=np.arange(97).repeat(41)).drop(columns="time_s")
    found = of_film(points)
    assert found.beat.frequency.value is None and "frame_interval" in found.beat.notes[0]
    assert found.rate.value == pytest.approx(1 / 12, 0.02)


def test_the_report_the_table_and_the_figure(tmp_path, capsys):
    table().to_csv(path := tmp_path / "film.csv", index=False)
    main(["analyze", str(path), "--full", "--csv", str(tmp_path / "out")])
    assert "Beats: it shows" in capsys.readouterr().out
    (row,) = pd.read_csv(tmp_path / "out" / "traces_beats.csv").to_dict("records")
    results = sffcy.analyze(path)
    assert row["frequency_Hz"] == pytest.approx(results.to_dict()["beat"]["frequency"]["value"])
    assert len(results.plot.beat().lines) == 3 + 5  # three places, and a rule for each period


@pytest.mark.parametrize(
    ("ends", "stuck", "words"),
    [("clamped", 0, "clamped"), ("clamped", 3, "stuck"), ("pinned", 0, "pinned")],
)
def test_the_hold_of_a_rod_that_motors_swing_round_is_found(ends, stuck, words):
    rods = tool("known.rods")
    config = rods.rod(rods.ASSAY | {"filament.ends": ends, "run.frame_interval": 10})
    theta = rods.frames(config, 80)["theta"][-40:].astype(float)
    curves = rods.film(theta, 15, np.random.default_rng(1), 0.03, stuck)
    results = sffcy.analyze(table_of(curves, frame=range(40)), frame_interval=10)
    assert results.decisions["stuck"].startswith(f"The filament is {words}")
    if stuck:
        assert abs(results.camera.stuck.value - stuck) < 3 * results.camera.stuck.error < 2


@pytest.mark.parametrize(
    ("ends", "stuck", "words"),
    [("clamped", 0, "clamped"), ("clamped", 2, "stuck"), ("pinned", 0, "pinned")],
)
def test_sharp_bends_and_a_precise_tracer_do_not_hide_the_hold(ends, stuck, words):
    rods = tool("known.rods")
    fast = {"surface.density": 300, "linkers.stepping_rate": 25, "filament.length": 10}
    config = rods.rod(rods.ASSAY | fast | {"filament.ends": ends, "run.frame_interval": 6})
    theta = rods.frames(config, 60)["theta"][-40:].astype(float)
    curves = rods.film(theta, 10, np.random.default_rng(1), 0.005, stuck)
    results = sffcy.analyze(table_of(curves, frame=range(40)), frame_interval=6)
    assert results.decisions["stuck"].startswith(f"The filament is {words}")
    laid_on_the_origin = table_of([each - each[0] for each in curves], frame=range(40))
    assert "stuck" not in sffcy.analyze(laid_on_the_origin, frame_interval=6).decisions
