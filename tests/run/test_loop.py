import itertools
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import sffcy
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._run import run as run_module
from sffcy._run.progress import Speedometer
from sffcy._run.run import Run
from sffcy._settings.goal import Goal, next_test
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.reader import StoreReader
from support.stores import (
    KINDS,
    assert_identical,
    contents,
    files,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
    writer_state,
)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run.zarr"


@pytest.fixture
def short_steps(monkeypatch):
    """Each step is one small call of the engine, however fast the machine is."""
    monkeypatch.setattr(run_module, "STEP_SECONDS", 1e-9)
    monkeypatch.setattr(run_module, "WORK_PER_CALL", 6_000)


def take(run, count):
    """Steps in which a resumed engine only repeats its last events do not count."""
    steps, start = run.steps(), run.time
    first = next(steps)
    moving = (each for each in steps if each.time > start or each.rebuilding is not None)
    return [first, *itertools.islice(moving, count - 1)]


def in_segments(store, steps):
    """Resume again and again, as a sweep does. Returns how often."""
    count, run = 0, None
    while not (run and run.finished):
        with Run.resume(store) as run:
            take(run, steps)
        count += 1
    return count, run


@pytest.mark.parametrize("ends", ["ring", "free", "pinned", "clamped"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_in_segments_gives_the_data_and_the_analysis_of_an_unbroken_one(
    store, kind, ends, short_steps
):
    config = small_config(kind, {"active": 405, "thermal": 1605}[kind], filament__ends=ends)
    with short_chunks():
        Run.create(store, config).close()
    count, run = in_segments(store, 3)
    assert count > 2
    assert_identical(contents(store), truth(config))
    whole = LiveAnalysis(config)
    list(whole.catch_up(StoreReader(store)))
    np.testing.assert_equal(run.analysis.state(), whole.state())


def test_a_seed_is_drawn_and_stored(store):
    run = simulate(store, small_config(time=50, run__seed=None))
    assert run.config.run.seed is not None
    assert_identical(contents(store), truth(StoreReader(store).config))


def test_the_last_frame_is_taken_despite_rounding(store):
    simulate(store, small_config(time=0.3, run__frame_interval=0.1))
    assert StoreReader(store).frames == 4


@pytest.mark.parametrize("goal", [{}, {"time": 400}, {"time": 100}])
def test_resuming_a_finished_run_changes_nothing(store, goal):
    simulate(store, small_config())
    before = files(store)
    with Run.resume(store, **goal) as run:
        assert run.finished
        assert [progress.outlook().fraction for progress in run.steps()] == [1]
        run.checkpoint()
    assert files(store) == before


def test_a_new_goal_is_stored_at_once(store):
    simulate(store, small_config(time=100))
    with Run.resume(store, time=400):
        assert StoreReader(store).commit.goal == Goal(400)
    assert writer_state(store) == "gone"
    resume(store)
    assert StoreReader(store).config == small_config()
    assert_identical(contents(store), truth(small_config()))


def test_a_run_is_extended_while_open(store):
    with Run.create(store, small_config(time=100)) as run:
        list(run.steps())
        run.extend(time=400)
        assert not run.finished
        assert list(run.steps())[-1].time == 400
    assert_identical(contents(store), truth(small_config()))


def test_a_time_that_has_passed_ends_the_run_where_it_is(store, short_steps):
    with Run.create(store, small_config()) as run:
        take(run, 3)
    reached = StoreReader(store).time
    assert 1 < reached < 400
    assert resume(store, time=1).finished
    assert (StoreReader(store).time, writer_state(store)) == (reached, "finished")


@pytest.mark.parametrize("goal", [{"time": -1}, {"time": 1e14}, {"precision": float("nan")}])
def test_a_bad_goal_is_refused_and_leaves_the_store_free(store, goal):
    Run.create(store, small_config()).close()
    before = files(store)
    with pytest.raises(sffcy.InputError):
        Run.resume(store, **goal)
    assert (files(store), writer_state(store)) == (before, "gone")


def test_progress_is_true_after_a_resume(store, short_steps, monkeypatch):
    """With a clock on which the engine makes 1,000 simulated seconds per second."""
    simulate(store, small_config(time=200))
    now, engine_run = [0.0], Engine.run

    def timed_run(engine, until, work):
        start = engine.time
        batch = engine_run(engine, until, work)
        now[0] += (engine.time - start) / 1000
        return batch

    fake = type("Clock", (), {"monotonic": lambda: now[0], "time": lambda: 0.0})
    monkeypatch.setattr(Engine, "run", timed_run)
    monkeypatch.setattr(run_module, "clock", fake)
    seen = []
    with Run.resume(store, time=600) as run:
        for progress in run.steps():
            seen.append(progress)
            now[0] += 3600 * (len(seen) == 3)  # a pause
    assert (seen[0].outlook().fraction, seen[0].speed, seen[0].outlook().time_left) == (
        1 / 3,
        None,
        None,
    )
    moving = [progress for progress in seen if progress.time > 200]
    assert len(moving) > 3
    for progress in moving:
        assert progress.speed == pytest.approx(1000)
        assert progress.outlook().time_left == pytest.approx((600 - progress.time) / 1000)
    assert seen[-1].elapsed - seen[0].elapsed == pytest.approx(0.4)
    assert (seen[-1].time, seen[-1].outlook().fraction, seen[-1].checkpoint_age) == (600, 1, 0)


def test_the_speed_forgets_the_distant_past():
    speedometer = Speedometer()
    for simulated in [1000] * 50 + [10] * 12:
        speedometer.add(simulated, 1)
    assert speedometer.speed == 10


@pytest.mark.parametrize(("interval", "committed"), [(0, True), (1e6, False)])
def test_checkpoints_follow_their_interval(store, short_steps, interval, committed):
    with Run.create(store, small_config(run__checkpoint_interval=interval)) as run:
        progress = take(run, 3)[-1]
        assert StoreReader(store).time == progress.checkpoint_time == progress.time * committed
        run.checkpoint()
        assert StoreReader(store).time == run.time > 0


def test_an_error_of_the_caller_still_leaves_a_checkpoint(store, short_steps):
    with pytest.raises(BrokenPipeError), Run.create(store, small_config()) as run:
        take(run, 3)
        raise BrokenPipeError
    assert StoreReader(store).time == run.time > 0


def test_an_error_amid_a_step_commits_nothing_of_it(store, short_steps, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with Run.create(store, small_config()) as run, monkeypatch.context() as patch:
        take(run, 2)
        run.checkpoint()
        safe = run.time
        patch.setattr(Run, "_record", interrupt)  # the engine has gone on, and its rows are lost
        with pytest.raises(KeyboardInterrupt):
            take(run, 2)
        with pytest.raises(sffcy.StoreError, match="has had an error"):
            run.checkpoint()
    assert StoreReader(store).time == safe
    resume(store)
    assert_identical(contents(store), truth(small_config()))


def test_an_interrupted_analysis_is_not_cached(store, short_steps, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Run.create(store, small_config()) as run:
        take(run, 3)
        with monkeypatch.context() as patch:
            patch.setattr(LiveAnalysis, "add", interrupt)
            run.analysis.results()
    assert StoreReader(store).time == run.time
    assert resume(store).analysis.frames == 41


def test_a_reader_beside_a_run_that_stops_and_resumes(store, short_steps):
    config = small_config("thermal", run__checkpoint_interval=0)
    right, seen = truth(config), set()
    with short_chunks(4):
        Run.create(store, config).close()
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(in_segments, store, 2)
        while not writer.done():
            reader = StoreReader(store)
            found = reader.read_frames(["theta", "time"], 0, None)
            assert_identical(found, {name: right[name][: reader.frames] for name in found})
            assert not reader.notices
            seen.add(reader.frames)
            time.sleep(0.002)
    assert writer.result()[0] > 1
    assert seen


def converging(time=None):
    return small_config("thermal", time, filament__length=32, run__frame_interval=20)


def test_convergence_ends_a_run_at_the_same_frame_however_it_is_cut(tmp_path, short_steps):
    whole = simulate(tmp_path / "whole", converging(), precision=0.03)
    frames = StoreReader(whole.path).frames
    assert whole.converged
    assert frames == next_test(whole.config, frames) > next_test(whole.config, 0)
    assert whole.time == (frames - 1) * 20
    assert whole.analysis.converged(0.03)
    Run.create(tmp_path / "cut", converging(), precision=0.03).close()
    count, cut = in_segments(tmp_path / "cut", 25)
    assert count > 2
    assert cut.converged
    assert_identical(contents(cut.path), contents(whole.path))
    before = files(cut.path)
    assert resume(cut.path).converged
    assert resume(cut.path, precision=0.03).converged
    assert files(cut.path) == before


def test_tests_of_convergence_thin_out_and_never_lie_far_apart():
    config, counts = sffcy.Config.load(), [0]
    while counts[-1] < 10**6:
        counts.append(next_test(config, counts[-1] + 1))
    growth = np.diff(counts[1:]) / counts[1:-1]
    assert len(counts) < 120
    assert growth.max() <= 0.5
    assert growth[-1] == pytest.approx(0.05, rel=1e-3)


@pytest.fixture
def converges_at_100_frames(monkeypatch):
    monkeypatch.setattr(LiveAnalysis, "converged", lambda self, _: self.frames >= 100)
    return next_test(small_config(), 100)


def test_only_an_explicit_time_cuts_convergence_short(tmp_path, converges_at_100_frames):
    config = small_config(time=None)
    config = replace(config, run=replace(config.run, time=50.0))  # as a default
    run = simulate(tmp_path / "a", config, precision=0.1)
    assert (run.converged, run.time) == (True, 10 * (converges_at_100_frames - 1))
    run = simulate(tmp_path / "b", small_config(time=50), precision=0.1)
    assert (run.finished, run.converged, run.time) == (True, False, 50)
    assert simulate(tmp_path / "c", small_config(time=5000), precision=0.1).converged


def test_a_finished_run_that_is_precise_enough_gets_no_more_frames(store, converges_at_100_frames):
    simulate(store, small_config(time=1234))
    assert resume(store, precision=0.1).converged
    assert StoreReader(store).time == 1234
    assert resume(store, time=1500).time == 1500


def test_a_precision_given_in_mid_run_ends_it_at_a_fixed_frame(store, converges_at_100_frames):
    simulate(store, small_config(time=1234))
    Run.resume(store, time=5000).close()
    assert resume(store, precision=0.1).time == 10 * (converges_at_100_frames - 1) > 1234


def test_a_test_that_was_due_at_the_checkpoint_is_made(store, converges_at_100_frames):
    end = 10 * (converges_at_100_frames - 1)
    simulate(store, small_config(time=end))
    Run.resume(store, precision=0.1).close()
    assert resume(store).time == end


@pytest.mark.parametrize("spoilt", ["absent", "of another version"])
def test_the_analysis_is_rebuilt_in_steps_that_are_kept(store, short_steps, spoilt):
    with short_chunks(4):
        right = simulate(store, small_config()).analysis.state()
    with Run.resume(store, time=1000) as run:
        assert run.results()
    key = slot_key(StoreReader(store).commit.number)
    checkpoint = read_checkpoint(store, key)
    cache = {} if spoilt == "absent" else checkpoint.cache | {"identity": np.zeros(3)}
    (store / key).write_bytes(replace(checkpoint, cache=cache).to_bytes())
    fractions = []
    for _ in range(20):
        with Run.resume(store) as run:
            if run.progress().rebuilding is None:
                break
            fractions.append(take(run, 2)[-1].rebuilding)
    assert len(fractions) > 2
    assert fractions == sorted(set(fractions))
    assert run.time == 400
    np.testing.assert_equal(run.analysis.state(), right)


def test_memory_does_not_grow_with_the_run(store):
    config = small_config("thermal", 500, filament__length=100, run__frame_interval=0.25)
    with Run.create(store, config) as run:
        tracemalloc.start()
        try:
            list(run.steps())
            run.extend(time=3500)  # 40 MB of frames more
            before = tracemalloc.get_traced_memory()[0]
            list(run.steps())
            growth = tracemalloc.get_traced_memory()[0] - before
        finally:
            tracemalloc.stop()
    assert growth < 3e6
