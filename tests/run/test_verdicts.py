"""One verdict for all front ends, which waits for the slowest process; goals that can be met."""

import math
import re
import shlex

import numpy as np
import pytest

import sffcy
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._base.errors import InputError
from sffcy._run.replica import ReplicaRun
from sffcy._run.replica_set import ReplicaSet
from sffcy._run.run import Run
from sffcy._run.starting import resume_run
from sffcy._run.stopping import StopRequests
from sffcy._settings.config import Config
from sffcy._settings.goal import first_goal
from sffcy._settings.slow_times import implied_times
from sffcy._settings.spline_theory import greatest_stiffness
from sffcy._store.stored_run import read_run
from sffcy_tui._sources.watcher import Watcher

pytestmark = [
    pytest.mark.usefixtures("in_a_scratch_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
SHORT = {"filament.length": 16, "run.seed": 1}
WORDS = ["--set", "filament.length=16", "--seed", "1"]
NEVER_STALLING = {"linkers.unbinding_rate": 0, "linkers.stall_force": "inf"}
LOCAL = {"linkers.kind": "thermal", "linkers.moves": "local"}


def with_passive(binding, unbinding, **more):
    rates = {"binding_rate": binding, "unbinding_rate": unbinding, "stepping_rate": 0}
    return SHORT | {"species.motor": {}, "species.passive": rates | more}


def slowest(settings):
    return max(implied_times(Config.load(settings)))


def linkers(**settings):
    return {f"linkers.{key}": value for key, value in settings.items()}


def table(column, load, values):
    return {"load": load, column: values}


@pytest.mark.parametrize(
    ("settings", "time", "key"),
    [
        (with_passive(1e-6, 1e-6), 1e6, "species.passive.unbinding_rate"),
        (with_passive(1e-6, 1), 1e6 / 16, "species.passive.binding_rate"),
        (with_passive(1e-6, 1, pool=2), 1e6 / 2, "species.passive.binding_rate"),
        (with_passive(1, 1e-6, stepping_rate=1e-6), 1e6, "species.passive.unbinding_rate"),
        (with_passive(0, 1e-9), 100 / math.e**2, "species.motor.unbinding_rate"),
        (linkers(catch_fraction=1, catch_force=1), 100 * math.e**6, "linkers.catch_fraction"),
        # It ruptures before it stalls, so it stays for the 11 steps that load it.
        (linkers(unbinding_rate=0, rupture_force=5), 11, "linkers.unbinding_rate"),
        # A step adds at most 9.6 pN, and on a ring the steps of neighbours can cancel.
        (NEVER_STALLING | linkers(rupture_force=9600), 1e6, "linkers.rupture_force"),
        (
            NEVER_STALLING | linkers(rupture_force=9600) | {"filament.ends": "free"},
            1e3,
            "linkers.rupture_force",
        ),
        (
            linkers(
                unbinding_table=table("rate", [0, 4, 8], [1, 1e-4, 1]),
                velocity_table=table("velocity", [0, 4], [0.01, -0.01]),
                rupture_force=8,
            ),
            100,  # at the stall, 2 pN
            "linkers.unbinding_table",
        ),
    ],
)
def test_the_slowest_time_of_the_settings(settings, time, key):
    found = slowest(settings)
    assert (found.time, found.origin) == (pytest.approx(time), f"from {key}")


@pytest.mark.parametrize(("ends", "least"), [("ring", 0.75), ("free", 0.3), ("clamped", 0.4)])
def test_local_moves_are_about_as_slow_as_foreseen(ends, least):
    settings = LOCAL | {"filament.ends": ends, "filament.length": 6 if ends == "clamped" else 10}
    results = sffcy.run(settings, seed=1, time=4e5, progress=False)
    # τ from 400 times its length is good to about 12%. With ends, a lower limit is foreseen.
    tau = results.held_end.tau if results.held_end else results.spectrum.tau.max()
    assert least < slowest(settings).time / tau < 1.35


def test_no_step_adds_more_load_than_foreseen():
    config, zigzag = Config.load(SHORT), 0.01 * (-1) ** np.arange(16)
    loads = sffcy.equilibrium(np.arange(16.0), zigzag, period=16, chain_length=0).loads
    assert np.abs(loads) == pytest.approx(0.01 * greatest_stiffness(config))


@pytest.mark.parametrize("replicas", [None, 2])
def test_a_slow_species_is_waited_for(replicas):
    assert sffcy.run(SHORT, time=6e4, progress=False).converged
    with pytest.warns(UserWarning, match="at least 50,000,000 s: 50 times the turnover"):
        results = sffcy.run(
            with_passive(1e-6, 1e-6),
            "a",
            time=6e4,
            until_converged=True,
            replicas=replicas,
            progress=False,
        )
    verdict = results.verdict
    assert verdict == sffcy.analyze("a").verdict
    assert not verdict.converged and verdict.is_young and verdict.slowest_tau == pytest.approx(1e6)
    assert "(1,000,000 s, from species.passive.unbinding_rate) has 0 of 25" in verdict.lacking[1]
    assert verdict.time_needed == pytest.approx(5e7, rel=0.01)


def test_a_slow_species_converges_to_its_exact_occupancy():
    rate, motors = 2e-4, {"species.motor.pool": 4}  # so that sites are always free
    held = {"detachment_force": "inf", "rupture_force": "inf", "pool": 2}
    settings = with_passive(rate, rate, **held) | motors
    results = sffcy.run(settings, until_converged=0.5, progress=False)
    assert results.converged and results.burn_in >= 6 / rate
    assert results.time - results.burn_in >= 50 / rate
    bound = results.species["passive"].means.bound
    # Each of the two is bound half of the time, and forgets its state at twice the rate.
    error = math.sqrt(2 * 0.25 / rate / (results.time - results.burn_in))
    assert abs(bound.value - 1) < 4 * error and 0.5 < bound.error / error < 2


def test_a_species_that_is_crowded_out_is_waited_for():
    crowded = with_passive(1e-3, 1) | {"species.motor.binding_rate": 1e3}
    verdict = sffcy.run(crowded, time=5e4, progress=False).verdict
    assert slowest(crowded).time < 100
    assert not verdict.converged and re.match("the binding of .*passive.*measured", verdict.slowest)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (linkers(unbinding_rate=0, rupture_force="inf"), "freeze.*linkers.unbinding_rate"),
        (linkers(unbinding_rate=0, rupture_force=30), "freeze.*linkers.unbinding_rate"),
        (with_passive(1e-3, 0, rupture_force=60), "freeze.*species.passive.unbinding_rate"),
        (linkers(unbinding_table=table("rate", [0], [1e-20]), rupture_force=9), "unbinding_table"),
        (linkers(catch_fraction=1, catch_force=0.1), "catch_fraction"),
        (NEVER_STALLING | linkers(rupture_force=1e6), "linkers.rupture_force"),
        (linkers(chain_length=100), "100 µm that pull its chain taut"),
        (LOCAL | {"filament.length": 1000}, "linkers.moves"),
    ],
)
def test_a_goal_that_cannot_be_met_is_refused(settings, cause):
    with pytest.raises(InputError, match=f"{cause}.*never converge"):
        first_goal(Config.load(settings), 0.05)
    assert first_goal(Config.load(settings, {"run.time": 1e4}), 0.05).time == 1e4


def test_a_frozen_filament_gets_no_forecast_and_no_advice_to_go_on(command):
    frozen = ["--set", "linkers.unbinding_rate=0", "--set", "linkers.rupture_force=inf"]
    said = " ".join(command("run", "-o", "a", *WORDS, *frozen, "--time", "2e4").split())
    assert "can stop for good" in said and "--until-converged" not in said
    assert sffcy.analyze("a").verdict.time_needed is None


def test_the_suggested_command_reaches_the_precision_that_was_asked_for(command):
    goal = ["--until-converged", "2.5%", "--time", "3e4"]
    said = command("run", "-o", "a [b]", *WORDS, *goal)
    outcome = command(*shlex.split(re.search("converges: sffcy (.*)", said)[1]), "--json")
    length = outcome["persistence_length"]["correlation"]
    assert outcome["stopped_by"] == "converged" and length["error"] <= 0.025 * length["value"]


def test_so_does_the_suggested_call():
    with pytest.warns(UserWarning, match="before the precision") as caught:
        sffcy.run(SHORT, "a", time=3e4, until_converged=0.025, progress=False)
    verdict = eval(re.search("`(.*)`", str(caught[-1].message))[1]).verdict
    assert verdict.converged and verdict.relative_error == 0.025


def test_a_run_that_is_precise_enough_at_its_time_has_converged_for_all(command):
    # Tests are made at 32,300 s, which is too early, and at 48,500 s.
    said = command("run", "-o", "a", *WORDS, "--until-converged", "--time", "48000")
    assert "Converged to 5%" in said and "before the precision" not in said
    outcome = command("run", "--resume", "a", "--json")
    assert (outcome["time"], outcome["stopped_by"], outcome["converged"]) == (
        48000,
        "converged",
        True,
    )
    assert "having converged" in command("info", "a") and sffcy.analyze("a").converged


def test_a_run_that_was_judged_more_leniently_goes_on_when_asked(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(LiveAnalysis, "converged", lambda *_: True)
        assert not sffcy.run(SHORT, "a", until_converged=True, progress=False).converged
    assert sffcy.resume("a", until_converged=True, progress=False).converged


def test_so_do_replicas():
    with ReplicaSet.create("a", Config.load(SHORT), 2, precision=0.05) as many:
        many._crew.ask_all(ReplicaRun.conclude, True, 0.0)
        assert many.converged
    assert sffcy.resume("a", until_converged=True, progress=False).converged


@pytest.mark.parametrize("replicas", [None, 2])
@pytest.mark.parametrize(("rate", "stands"), [(1e-6, False), (0.01, True)])
def test_a_stored_verdict_stands_only_after_the_slowest_time(command, replicas, rate, stands):
    """Each of two replicas is too short alone. The verdict is stored as 1.1 could have."""
    sffcy.run(with_passive(1, rate), "a", time=6000 / (replicas or 1), replicas=replicas)
    for store in read_run("a").stores:
        with ReplicaRun.resume(store.path) as run:
            run.adopt(run.goal)
            run.conclude(True, 0.0)
    with resume_run("a") as run:
        assert run.converged and run.progress().converged == stands
    assert Watcher("a", StopRequests()).status.progress.converged == stands
    assert ("having converged" in command("info", "a")) == stands


def test_one_longer_replica_does_not_hold_the_others_back(command):
    command("run", "-o", "a", *WORDS, "--replicas", "2", "--time", "1000")
    with Run.resume("a/replica-2.zarr", time=9000) as longer:
        list(longer.steps())
    assert "beyond 1,000 s" in command("run", "--resume", "a")
    with ReplicaSet.resume("a", time=3000) as many:
        assert many.progress().outlook().fraction == pytest.approx(2 / 3)
    assert "already" not in command("run", "--resume", "a", "--time", "4000")
    assert [store.time for store in read_run("a").stores] == [4000, 9000]
