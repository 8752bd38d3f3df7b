"""The beat of a run, from the frames that it keeps."""

import numpy as np
import pandas as pd
import pytest

import sffcy
from sffcy._analysis.runs.beat import KeptFrames
from sffcy._cli.main import main
from sffcy._estimates.beat import BEATS
from support.synthetic import analysed, settings, store_of, synthetic_run
from support.traces import tool

calibration, Beater = tool("calibration.beats"), tool("known.beats").Beater
WITHOUT_A_BEAT, of_run = calibration.WITHOUT_A_BEAT, calibration.of_run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("kind", "frames_per_period"), [("turning", 5), ("standing", 5), ("travelling", 1500)]
)
def test_a_long_run_gives_its_frequency_to_one_percent(kind, frames_per_period):
    beater = Beater(kind, 12000 / frames_per_period, frames_per_period, harmonic=0.2, wander=0.05)
    theta = beater.angles(np.random.default_rng(1))
    beat = of_run(theta, beater.length, beater.interval, True).beat
    assert abs(beat.frequency.value / beater.frequency - 1) < 0.01 > 2 * beat.frequency.error
    assert beat.radius.value == pytest.approx(beater.radius_and_tip_speed()[0], 0.01)


def test_few_frames_are_kept_and_the_same_however_they_come():
    theta = np.random.default_rng(1).random((70000, 4), np.float32)
    whole, kept = KeptFrames.blank(0).followed_by(theta), KeptFrames.blank(0)
    for batch in np.split(theta, [1, 1024, 1025, 4097, 50000]):
        kept = kept.followed_by(batch)
    assert np.array_equal(kept.angles, whole.angles) and len(kept.angles) < 4000
    assert np.array_equal(kept.numbers, KeptFrames.blank(70000).numbers)


@pytest.mark.parametrize("kind", ["slow_pushes", "random_walk"])
def test_the_worst_cases_give_no_more_false_alarms_than_chance(kind):
    p_values = [WITHOUT_A_BEAT[kind](np.random.default_rng(seed)).p_value for seed in range(150)]
    assert np.sum(np.less(p_values, 0.05)) < 7.5 + 3 * 2.7
    assert np.sum(np.less(p_values, BEATS)) <= 2


def test_a_store_and_its_export_with_holes_show_the_beat(tmp_path):
    config = settings()
    run = synthetic_run(config, 300)
    assert analysed(config, run, burn_in=0).results().beat is None
    theta = run.frames["theta"]
    along = np.sin(2 * np.pi * np.arange(theta.shape[1]) / theta.shape[1])
    theta += np.outer(np.sin(2 * np.pi * np.arange(len(theta)) / 15), 0.5 * along)
    frequency = 1 / (15 * config.run.frame_interval)
    store = store_of(tmp_path / "run.zarr", config, run)
    assert sffcy.analyze(store, burn_in=0).beat.frequency.value == pytest.approx(frequency, 0.01)

    main(["export", str(store), "-o", str(path := tmp_path / "run.csv")])
    points = pd.read_csv(path)
    points[points.frame % 10 != 5].to_csv(path, index=False)
    assert sffcy.analyze(path).beat.frequency.value == pytest.approx(frequency, 0.01)
