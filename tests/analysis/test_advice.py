"""Each piece of advice in a run's analysis is followed, as it is written, and must then be gone."""

import re

import numpy as np
import pytest

import sffcy
from sffcy._analysis.runs.verdict import verdict_text
from sffcy._estimates.lengths import Remark
from support.synthetic import analysed, settings, store_of, synthetic_run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CONFIG = settings(8)


def number_after(words, *texts):
    [found] = re.findall(rf"{words} ([\d.,e+-]*\d)", " ".join(texts))
    return float(found.replace(",", ""))


@pytest.mark.parametrize(("lean", "said"), [(0, ["almost flat"]), (0.5, []), (1, ["steep"])])
def test_a_straight_filament_that_leans_is_not_flat(lean, said):
    run = synthetic_run(CONFIG, 100, persistence=1e5)
    run.frames["theta"] += lean
    warnings = " ".join(analysed(CONFIG, run).results().warnings)
    assert re.findall("almost flat|steep", warnings) == said


def test_the_burn_in_that_is_asked_for_is_enough():
    run = synthetic_run(CONFIG, 2000, tau=30.0, from_zero=True)
    asked = number_after("ask for", *analysed(CONFIG, run, burn_in=0).results().warnings)
    assert not analysed(CONFIG, run, burn_in=asked).results().warnings
    assert not analysed(CONFIG, run).results().warnings


@pytest.mark.parametrize("seed", range(3))
def test_adding_the_time_needed_ends_in_convergence(seed):
    whole, frames = synthetic_run(CONFIG, 4000, seed, tau=10.0), 150
    for _ in range(5):
        first = {name: rows[:frames] for name, rows in whole.frames.items()}
        verdict = analysed(CONFIG, type(whole)(first, whole.avalanches)).results().verdict
        if verdict.converged:
            break
        more = number_after("needs (?:about|at least)", verdict_text(verdict, 1).spans[1][0])
        assert more >= 0.03 * 10 * frames
        frames += int(more // 10)
    assert verdict.converged


def test_a_young_run_does_not_deny_a_range_that_a_longer_one_finds():
    def fit(frames):
        run = synthetic_run(config, frames, tau=60.0)
        run.frames["theta"] += np.sin(2 * np.pi * np.arange(64) / 16) * (frames < 100)
        return analysed(config, run).results().persistence_length.spectrum

    config = settings(10)
    assert fit(60).note is Remark.TOO_NOISY and fit(3000).follows_law


def test_the_limits_that_a_refusal_names_are_taken(tmp_path):
    config = settings(25 / 3)
    store = store_of(tmp_path / "run.zarr", config, synthetic_run(config, 300))
    for option, wrong, before in [
        ("fit_range", 99, "between"),
        ("fit_range", 99, "angles, and"),
        ("curvature_scale", 99, "length,"),
    ]:
        with pytest.raises(sffcy.InputError) as refusal:
            sffcy.analyze(store, **{option: wrong})
        results = sffcy.analyze(store, **{option: number_after(before, str(refusal.value))})
        assert results.persistence_length.correlation.value and results.curvature.count


def test_a_finer_mesh_and_then_the_step_that_is_named_give_the_thermal_length():
    given = {"linkers.kind": "thermal", "filament.length": 2, "run.frame_interval": 10}
    assert "smaller mesh.spacing" in sffcy.run(given, seed=1, time=100).warnings[0]
    given["mesh.spacing"] = 0.5
    step = number_after("step_size to", *sffcy.run(given, seed=1, time=100).warnings)
    results = sffcy.run(given | {"linkers.step_size": f"{step} nm"}, seed=1, time=2e4)
    fit = results.persistence_length.correlation
    assert not results.warnings
    assert abs(fit.value - results.thermal_persistence_length) < 4 * fit.error


def test_the_frame_intervals_that_are_named_suit():
    def results(interval):
        return sffcy.run({"filament.length": 8, "run.frame_interval": interval}, seed=1, time=1e4)

    suited = results(number_after("About", *results(3000).warnings))
    assert not any("frame_interval" in each for each in suited.warnings)
    close = results(number_after("frame_interval to", *suited.irreversibility.notes))
    assert close.irreversibility.p_value < 0.05 and not close.irreversibility.notes
