"""No start of a sweep repeats an analysis, and every start gains something."""

import json
import shutil

import pytest
import xarray

import sffcy
from sffcy._analysis.choices import Choices
from sffcy._cli.main import main
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import analysis_cache, tasks
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import open_folder
from sffcy._studies.sweep.plan import read_plan
from support.stores import copy, flip_bit, resume, short_chunks, simulate, small_config
from support.sweeps import client, no_figure, small_sweep, stores, sweep_file  # noqa: F401

# ruff: noqa: F811 (a fixture is used by naming it)

SWEEP = small_sweep(sweep__replicas=3, filament__rigidity=2, linkers__kind=["active", "thermal"])
ALONE = tasks.Analysis(Choices())


@pytest.fixture(scope="module")
def original(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    sffcy.run_sweep(SWEEP, folder, scheduler=client)
    return folder


@pytest.fixture
def finished(original, tmp_path):
    return copy(original, tmp_path / "moved")


def at_the_start(folder, sweep=SWEEP):
    with open_folder(folder, None) as opened:
        return Driver(read_plan(sweep).points, opened, print)


def test_a_finished_sweep_needs_no_worker_and_reads_no_frame(finished, original, monkeypatch):
    for outcome in at_the_start(finished).outcomes:
        fresh = sffcy.analyze(outcome.finished)
        assert outcome.results.to_dict() == fresh.to_dict()
        xarray.testing.assert_identical(outcome.results.to_xarray(), fresh.to_xarray())
        assert outcome.results._geometry == fresh._geometry
    monkeypatch.delattr(StoreReader, "read_rows")
    monkeypatch.delattr("sffcy._api.sweeper.connected")
    xarray.testing.assert_identical(sffcy.run_sweep(SWEEP, finished), sffcy.open_sweep(original))


@pytest.mark.parametrize(
    "change",
    [
        lambda point: resume(point / "replica-2.zarr", time=2100),
        lambda point: flip_bit(point / analysis_cache.RESULTS),
        lambda point: (point / analysis_cache.RESULTS).write_bytes(b""),
        lambda point: shutil.copy(
            next(point.parent.glob(f"*thermal*/{analysis_cache.RESULTS}")), point
        ),
    ],
)
def test_results_hold_only_for_their_commits(finished, change):
    change(at_the_start(finished).outcomes[0].finished[0].parent)
    assert [bool(each.results) for each in at_the_start(finished).outcomes] == [False, True]


def test_results_hold_only_for_their_replicas_and_their_sffcy(finished, monkeypatch):
    assert at_the_start(finished).done
    assert not at_the_start(finished, SWEEP | {"sweep.replicas": 2}).done
    monkeypatch.setattr(analysis_cache, "code_digest", lambda: "another")
    assert not at_the_start(finished).done


def test_a_damaged_replica_is_named_and_the_others_are_pooled(client, finished):
    first, damaged, third = at_the_start(finished).outcomes[0].finished
    (damaged / "theta/c.0.0").unlink()
    for each in (finished / "table.json", *damaged.parent.glob(".*")):
        each.unlink()
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="replica-2.zarr failed.*sffcy repair"):
            row = sffcy.run_sweep(SWEEP, finished, scheduler=client).isel(point=0)
        right = sffcy.analyze(first, third).persistence_length.correlation
        assert (row.replicas, row.lp_correlation) == (2, right.value)
    assert main(["repair", str(damaged)]) == 0
    assert sffcy.run_sweep(SWEEP, finished, scheduler=client).replicas.values.tolist() == [3, 3]


def test_an_analysis_that_outlasts_its_segments_goes_on_where_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_SAVING", 0)
    with open_folder(tmp_path, 1), short_chunks():
        configs = [small_config(time=4000, run__seed=seed) for seed in (1, 2)]
        paths = [simulate(tmp_path / f"{each.run.seed}.zarr", each).path for each in configs]
    answers = []
    while len(answers) < 100 and not isinstance((answers or [None])[-1], sffcy.RunResults):
        answers.append(tasks.pool(tasks.Ticket("token", tmp_path), paths, ALONE, 0))
    assert 4 < len(answers) < 100
    assert answers[-1].to_dict() == sffcy.analyze(paths).to_dict()
    assert not list(tmp_path.glob(".*.reading"))


def test_however_short_the_walltime_a_sweep_comes_to_an_end(client, tmp_path, capsys):
    file = sweep_file(tmp_path / "s.toml", filament__rigidity=[10, 20, 30])
    command = ["sweep", file, "-o", str(tmp_path / "out"), "--walltime", "0.001s", "--json"]
    statuses = []
    while len(statuses) < 12 and 0 not in statuses:
        capsys.readouterr()
        statuses.append(main([*command, "--scheduler", client.scheduler.address]))
    assert (statuses[0], statuses[-1]) == (75, 0)
    assert json.loads(capsys.readouterr().out)["columns"]["replicas"] == [1, 1, 1]


def test_an_analysis_that_cannot_be_kept_is_done_in_one_task(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_SAVING", 0)
    with open_folder(tmp_path, 1), short_chunks():
        path = simulate(tmp_path / "a.zarr", small_config(time=4000)).path
    (tmp_path / ".a.reading").mkdir()
    assert tasks.pool(tasks.Ticket("token", tmp_path), [path], ALONE, 0).frames == 401


def test_ends_are_an_axis_and_their_results_are_kept(client, tmp_path):
    sweep = small_sweep(filament__ends=["ring", "free", "clamped"], filament__rigidity=2)
    table = sffcy.run_sweep(sweep, tmp_path, scheduler=client)
    assert table.tip_displacement.dropna("point").filament_ends.values.tolist() == ["clamped"]
    for outcome in at_the_start(tmp_path, sweep).outcomes:
        assert outcome.results.to_dict() == sffcy.analyze(outcome.finished).to_dict()
