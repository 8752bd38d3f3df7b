"""A sweep promises no end that its settings or its runs rule out."""

from pathlib import Path

import pytest

from sffcy._api.sweeper import Caller, run_plan
from sffcy._run.progress import Outlook
from sffcy._studies.sweep import tasks
from sffcy._studies.sweep.driver import Status
from sffcy._studies.sweep.folder import open_folder
from sffcy._studies.sweep.jobs import Job, Outcome
from sffcy._studies.sweep.outlook import sweep_outlook, work_done
from sffcy._studies.sweep.plan import read_plan
from sffcy._terminal.progress import sweep_description
from support.sweeps import small_sweep

UNTIL_CONVERGED = {"sweep__until_converged": True, "run__time": None}
PASSIVE = {"species__motor": {}, "species__passive__stepping_rate": 0, "filament__rigidity": 10}


def jobs(**entries):
    points = read_plan(small_sweep(**entries)).points
    return [Job(Outcome(point), 1, Path()) for point in points]


def said(runs, work_at_start=0.0):
    """After ten seconds."""
    status = Status(sweep_outlook(runs, work_at_start, 10), 0, 0, len(runs), 1, 0, ())
    return sweep_description(status).status.split("runs")[1].strip()


def test_runs_with_a_time_are_forecast_from_the_work_of_this_start():
    first, _ = runs = jobs()
    first.reached = 500
    before = work_done(runs)
    assert said(runs, before) == ""
    first.reached = 1000
    assert said(runs, before) == "about 1 min 00 s left"
    assert sweep_outlook(runs, before, 10).fraction == pytest.approx(1 / 4)


def test_a_run_that_has_not_begun_is_taken_to_be_like_the_others():
    first, _ = runs = jobs(**UNTIL_CONVERGED)
    first.reached, first.is_over = 5e4, True
    assert said(runs) == "about 10 s left"


def test_unless_its_settings_rule_that_out():
    rates = {"species__passive__unbinding_rate": [0.01, 1e-6]}
    first, _ = runs = jobs(**UNTIL_CONVERGED, **PASSIVE, **rates)
    first.reached, first.is_over = 5e4, True
    assert said(runs) == "at least 2 h 46 min left"  # for 5e7 s


def test_a_young_run_is_no_guide_to_the_others():
    first, _ = runs = jobs(**UNTIL_CONVERGED)
    first.reached, first.outlook = 1e6, Outlook(0.02, 490, is_forecast=True, is_least=True)
    assert said(runs) == "at least 8 min 30 s left"  # the other is taken to last the default time


def test_a_long_run_is_not_shared_among_the_workers():
    first, second = runs = jobs(**UNTIL_CONVERGED)
    first.reached, first.is_over = 9e4, True
    second.reached, second.outlook = 1e4, Outlook(0.1, 50, is_forecast=True)
    assert said(runs) == "about 50 s left"


def test_a_young_run_gives_only_a_lower_limit(tmp_path):
    (job,) = jobs(**UNTIL_CONVERGED, **PASSIVE, species__passive__unbinding_rate=1e-6)
    with open_folder(tmp_path, 1):
        ticket = tasks.Ticket("test", tmp_path)
        segment = tasks.advance(ticket, tmp_path / "a.zarr", job.outcome.point, 1, 0.1)
    job.reached, job.outlook = segment.reached, segment.outlook
    assert said([job]).startswith("at least")
    assert sweep_outlook([job], 0, 10).fraction == pytest.approx(job.reached / 5e7, rel=0.02)


def test_a_sweep_warns_as_a_run_does(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("sffcy._api.sweeper.Sweeper.drive", lambda *_: None)
    slow = small_sweep(**UNTIL_CONVERGED, **PASSIVE, species__passive__unbinding_rate=1e-6)
    fast = small_sweep(run__time=None, linkers__stepping_rate=100)
    for sweep, warning in ((slow, "at least 50,000,000 s"), (fast, "default run.time suits")):
        with open_folder(tmp_path, 3) as folder:
            run_plan(read_plan(sweep), folder, Caller(None, None))
        assert warning in caplog.text
