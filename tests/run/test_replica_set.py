import os
from dataclasses import replace

import psutil
import pytest

import sffcy
from sffcy._base.errors import SffcyError, StoreBusyError, StoreError
from sffcy._run.crew import Crew
from sffcy._run.replica import ReplicaRun
from sffcy._run.replica_set import ReplicaSet
from sffcy._run.run import Run
from sffcy._settings.goal import Goal
from sffcy._settings.replicas import replica_config
from sffcy._store.checkpoints import SLOTS
from sffcy._store.lock import has_writer
from sffcy._store.reader import RunState
from sffcy._store.replicas_record import ReplicasRecord
from sffcy._store.stored_run import read_run
from support.stores import assert_identical, contents, copy, files, small_config, truth

OPEN_ENDED = small_config(time=None, filament__rigidity=10)
PRECISION = 0.04


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("sffcy._run.crew.usable_cores", lambda: 2)


def finish(many):
    with many:
        list(many.steps())
    return many


def times(folder):
    return [store.time for store in read_run(folder).stores]


def assert_true_to_their_seeds(folder, config):
    for number, store in enumerate(read_run(folder).stores, 1):
        assert_identical(contents(store.path), truth(replica_config(config, number), store.time))


def workers():
    return [each for each in psutil.Process().children() if "serve()" in " ".join(each.cmdline())]


@pytest.fixture(scope="module")
def converged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replicas") / "many"
    return finish(ReplicaSet.create(folder, OPEN_ENDED, 2, precision=PRECISION))


def test_seeds_are_fixed_and_none_is_shared_between_runs():
    configs = [small_config(run__seed=seed) for seed in range(8)]
    seeds = [replica_config(each, number).run.seed for each in configs for number in range(1, 9)]
    assert len(set(seeds)) == 64
    assert seeds[8:10] == [1, 979333869680616608]  # folders on users' disks rely on these


def test_it_ends_when_the_set_has_converged_with_the_results_of_analyze(converged):
    assert converged.converged and len(set(times(converged.path))) == 1
    assert converged.results().converged
    assert converged.results().to_dict() == sffcy.analyze(converged.path).to_dict()
    assert not any(sffcy.analyze(each).converged for each in converged.path.glob("*.zarr"))
    assert_true_to_their_seeds(converged.path, OPEN_ENDED)
    assert workers() == []


def test_a_set_that_was_stopped_unevenly_ends_at_the_same_frame(converged, tmp_path):
    with ReplicaSet.create(tmp_path / "a", OPEN_ENDED, 2, precision=PRECISION) as many:
        next(each for each in many.steps() if each.time > converged.time / 3)
    assert not many.finished
    with Run.resume(tmp_path / "a/replica-2.zarr", time=converged.time - 1) as ahead:
        list(ahead.steps())
    assert finish(ReplicaSet.resume(tmp_path / "a")).converged
    assert times(tmp_path / "a") == times(converged.path)


def test_a_kill_between_the_last_commits_adds_no_frame(converged, tmp_path):
    folder = copy(converged.path, tmp_path / "a")
    with ReplicaRun.resume(folder / "replica-2.zarr") as replica:
        replica.adopt(converged.goal)
    assert read_run(folder).state is RunState.STOPPED
    assert finish(ReplicaSet.resume(folder)).converged
    assert times(folder) == times(converged.path)


def test_a_new_goal_outlives_a_kill_before_the_stores_have_it(converged, tmp_path):
    folder, later = copy(converged.path, tmp_path / "a"), converged.time + 70
    replace(ReplicasRecord.read(folder), goal=Goal(later)).write(folder)
    assert not finish(ReplicaSet.resume(folder)).converged
    assert times(folder) == [later] * 2
    # It is precise enough as it is, although this is not the frame of a test.
    assert finish(ReplicaSet.resume(folder, precision=0.2)).converged
    assert times(folder) == [later] * 2


def test_added_replicas_catch_up(converged, tmp_path):
    folder = copy(converged.path, tmp_path / "a")
    assert finish(ReplicaSet.resume(folder, replicas=3)).converged
    assert times(folder) == [converged.time] * 3
    assert_true_to_their_seeds(folder, OPEN_ENDED)


def test_more_replicas_than_cores_advance_evenly_and_pause(tmp_path, monkeypatch):
    stepped, submit = set(), Crew._submit

    def noting(crew, index, *call):
        if ReplicaRun.step_towards in call:
            assert len(crew._stepping) < 2
            busy = [each for each in range(5) if crew._worker(each) in crew._stepping]
            free = [r.progress.time for each, r in enumerate(crew.reports) if each not in busy]
            assert crew.reports[index].progress.time == min(free)
            stepped.add(index)
        return submit(crew, index, *call)

    monkeypatch.setattr(Crew, "_submit", noting)
    with ReplicaSet.create(tmp_path / "a", small_config(time=1e8), 5) as many:
        next(each for each in many.steps() if all(replica.time for replica in many.replicas))
        assert len(stepped) == 5
        with pytest.raises(StoreBusyError, match="/a is being written"):
            ReplicaSet.resume(many.path)
        with pytest.raises(StoreBusyError):
            Run.resume(many.path / "replica-5.zarr")
        (tmp_path / "a").rename(tmp_path / "moved")
        many.checkpoint()
        assert many.path == tmp_path / "moved"
        assert times(many.path) == [each.time for each in many.replicas]
        paused = times(many.path)
    assert times(many.path) == paused


@pytest.mark.parametrize("fault", ["process", "store"])
def test_a_failure_is_named_and_the_others_get_a_checkpoint(tmp_path, fault):
    config = small_config(time=1e8, run__checkpoint_interval=1e4)
    expected = "Replica 2: .*" + ("process ended" if fault == "process" else "deleted")
    with (
        pytest.raises(SffcyError, match=expected),
        ReplicaSet.create(tmp_path / "a", config, 2) as many,
    ):
        steps = many.steps()
        next(each for each in steps if all(replica.time for replica in many.replicas))
        if fault == "process":
            os.kill(many._crew._workers[1]._process.pid, 9)
        else:
            (tmp_path / "a/replica-2.zarr/checkpoints/writer.lock").unlink()
        list(steps)
    first, second = times(tmp_path / "a")
    assert first > 0 == second
    assert workers() == [] and not has_writer(tmp_path / "a")


def test_a_replica_that_cannot_resume_leaves_the_record_as_it_was(converged, tmp_path):
    folder = copy(converged.path, tmp_path / "a")
    for slot in SLOTS:
        (folder / "replica-2.zarr" / slot).unlink()
    before = files(folder)
    with pytest.raises(StoreError, match=r"Replica 2: .*damaged"):
        ReplicaSet.resume(folder, time=1e7)
    changed = files(folder).items() ^ before.items()
    assert [name for name, _ in changed if not name.endswith(".lock")] == []


def test_a_worker_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setattr("sffcy._run.worker._PROGRAM", "import no_such_module")
    with pytest.raises(SffcyError, match=r"did not start .*no_such_module"):
        ReplicaSet.create(None, small_config(), 1)


def test_many_replicas_that_are_still_in_their_burn_in_have_not_converged():
    config = small_config(time=200, filament__rigidity=10, run__frame_interval=1)
    results = finish(ReplicaSet.create(None, config, 64, precision=0.5)).results()
    assert results.time == 64 * 200 and results.verdict.samples > 25
    assert results.verdict.lacking == ("the burn-in is not over",)


def test_a_folder_is_made_whole_or_not_at_all(tmp_path, monkeypatch):
    create = Run.create

    def failing(path, *arguments, **options):
        if path.name == "replica-3.zarr":
            raise StoreError("The disk is full.")
        return create(path, *arguments, **options)

    monkeypatch.setattr(Run, "create", failing)
    with pytest.raises(StoreError, match="full"):
        ReplicaSet.create(tmp_path / "a", small_config(), 3)
    assert list(tmp_path.iterdir()) == []
