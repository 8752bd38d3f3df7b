"""Identities, the log, work and followers, against fresh solves and against chance."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import sffcy
from sffcy._base.arrays import joined
from sffcy._engine.engine import Engine
from sffcy._frames.records import CAUSES, EVENT
from support import synthetic
from support.trajectories import assert_same_bits, changed_sites, moments, record, settings

BUSY = {"length": 16, "binding_rate": 0.5, "unbinding_rate": 0.03, "frame_interval": 1e6}
RUNS = {
    "rupturing": BUSY | {"chain_length": 0.021, "rigidity": 100, "rupture_force": 7},
    "shrinking": BUSY | {"step_size": 0.1, "rigidity": 0.5, "rupture_force": 8},
    "sliding off": BUSY | {"ends": "free", "step_size": 0.1, "rigidity": 0.5},
    "often flat": BUSY | {"pool": 3, "chain_length": 0.03},
}
each_run = pytest.mark.parametrize("values", RUNS.values(), ids=RUNS)


def log_of(engine, until, work=10**7):
    batches = []
    while engine.time < until:
        batches.append(engine.run(until, work).events)
    return joined(batches)


def solve(config, x, head, period):
    """The energy, and each site's load."""
    bound, load = ~np.isnan(head), np.zeros(len(x))
    if not bound.any():
        return 0.0, load
    constants = period, config.filament.rigidity, config.linkers.chain_length
    shape = sffcy.equilibrium(x[bound], head[bound], *constants, ends=config.filament.ends)
    load[bound] = shape.loads
    return shape.energy, load


def chance_of_leaving(config, load):
    linkers = config.linkers
    rate = linkers.unbinding_rate * np.exp(np.abs(load) / linkers.detachment_force)
    chance = -np.expm1(-rate * config.run.cascade_window)
    return np.where(np.abs(load) > linkers.rupture_force, 1, chance).sum()


@each_run
def test_the_books_agree_with_a_replay_of_the_log_by_fresh_solves(values):
    config = settings(**values, events=True)
    history = moments(config, 1500)
    log = log_of(Engine(config), history[-1].time + 1)
    names, done = [CAUSES[each] for each in log["cause"]], 0
    work, weighed = np.zeros(3), 0
    for before, after in pairwise(history):
        ids, happened = before.frame["ids"], after.happened
        kinds = ("bindings", "unbindings", "ruptures", "end_detachments")
        rows = range(done, done := done + sum(happened.get(each, 0) for each in kinds))
        bound = {log["id"][row] for row in rows if names[row] == "binding"}
        gone = {log["id"][row] for row in rows} - bound
        assert set(after.frame["ids"]) - {-1} == (set(ids) | bound) - gone - {-1}
        energy, load = solve(config, before.x, before.head, before.period)
        if "site_moves" in happened:
            work[2] += energy - solve(config, after.x, after.head, after.period)[0]
            kept = [ids[: len(before.x)] == each for each in after.frame["ids"] if each >= 0]
            assert [before.direction[each].item() for each in kept] == [
                *filter(None, after.direction)
            ]
            continue
        head = before.head.copy()
        if "steps" in happened:
            site = stepped(config, before, after, log, rows)
            head[site] += before.direction[site] * config.linkers.step_size
            former, (energy, load) = energy, solve(config, before.x, head, before.period)
            work[0] += energy - former
        expected = np.zeros(2)
        for row in (row for row in rows if names[row] != "binding"):
            (site,) = np.flatnonzero(ids == log["id"][row])
            head[site] = np.nan
            relaxed, new_load = solve(config, before.x, head, before.period)
            assert log["position"][row] == before.x[site]
            assert log["load"][row] == pytest.approx(load[site], abs=1e-4)
            assert log["energy"][row] == pytest.approx(energy - relaxed, abs=1e-5)
            neighbours = np.flatnonzero(
                np.isin(ids, [log["left"][row], log["right"][row]]) & (ids >= 0)
            )
            if load[site] and config.filament.ends == "ring":
                others = np.roll(np.arange(len(load)), -site)[1:]
                assert set(neighbours) == set(others[load[others] != 0][[0, -1]])
            expected += [chance_of_leaving(config, each[neighbours]) for each in (load, new_load)]
            work[1] += energy - relaxed
            energy, load = relaxed, new_load
        # What site moves set off is not weighed.
        if (added := (after.frame["followers"] - before.frame["followers"])[1:]).any():
            weighed += 1
            assert added == pytest.approx(expected, rel=1e-4)
    assert weighed > 10
    assert history[-1].frame["work"] == pytest.approx(work, abs=1e-4)
    assert work[2] or "step_size" not in values
    assert np.array_equal(log["id"][log["cause"] == 0], np.arange(names.count("binding")))


def stepped(config, before, after, log, rows):
    """The site. If its linker has ruptured since, it is known by the first rupture's load."""
    sites = changed_sites(before, after)
    if len(sites) == 1:
        return sites[0]
    ruptured = before.frame["ids"].tolist().index(log["id"][rows[0]])

    def misfit(site):
        head = before.head.copy()
        head[site] += before.direction[site] * config.linkers.step_size
        return abs(solve(config, before.x, head, before.period)[1][ruptured] - log["load"][rows[0]])

    return min([site for site in sites if not np.isnan(after.head[site])] or sites, key=misfit)


@each_run
def test_the_log_changes_no_frame_and_survives_any_checkpoint(values):
    values = values | {"frame_interval": 50}
    config = settings(**values, events=True)
    frames = record(Engine(config), 1000)[0]
    assert_same_bits(frames, record(Engine(settings(**values)), 1000)[0])
    engine, batches = Engine(config), []
    while engine.time < 1000:
        batches.append(engine.run(1000, 1777))
        engine = Engine(config, engine.checkpoint())
        engine.snapshot()
    assert_same_bits(joined([each.frames for each in batches]), frames)
    assert_same_bits(joined([each.events for each in batches]), log_of(Engine(config), 1000))


def test_a_log_longer_than_the_engine_holds_loses_nothing():
    config = settings(binding_rate=50, unbinding_rate=50, frame_interval=1e6, events=True)
    log = log_of(engine := Engine(config), 20)
    assert log.keys() == EVENT.keys()
    assert len(log["time"]) == engine.snapshot()["counts"][0, 1:4].sum() > 70_000


def test_a_state_names_the_linkers_as_frames_do():
    config = settings(length=16, frame_interval=500)
    simulation = sffcy.Simulation(config)
    simulation.advance(500)
    ids = record(Engine(config), 500)[0]["ids"][-1]
    assert simulation.state.ids.tolist() == ids[ids >= 0].tolist() != []
    assert sffcy.Simulation(settings(length=8, kind="thermal")).state.ids.tolist() == [*range(8)]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"rigidity": 1e4},
        {"rigidity": 1, "ends": "free"},
        {"ends": "clamped", "species": {"a": {}, "b": {"unbinding_rate": 0.1, "stepping_rate": 0}}},
    ],
)
def test_unbinding_that_ignores_the_load_gives_cascades_by_chance(values):
    config = settings(length=32, detachment_force="inf", unbinding_rate=0.0315, **values)
    seen, before, after = record(Engine(config), 4e4)[0]["followers"][-1]
    assert before == after > 500
    assert seen == pytest.approx(before, abs=4 * before**0.5 + 0.04 * before)  # marks may overlap
    cascades = sffcy.run(config, time=4e4).cascades
    assert (cascades.excess.ratio.value, cascades.excess.p_value) == (1, 1)
    counted = cascades.by_chance > 5
    misfit = np.square(cascades.physical - cascades.by_chance) / cascades.by_chance
    assert stats.chi2.sf(misfit[counted].sum(), counted.sum() - 1) > 1e-4


@pytest.mark.parametrize(
    ("law", "word"),
    [
        ({}, "protects"),
        ({"catch_fraction": 0.9, "catch_force": 1, "unbinding_rate": 0.1}, "sets off"),
    ],
)
def test_where_steps_have_no_time_to_matter_followers_come_at_the_rate_just_after(law, word):
    config = settings(cascade_window=0.1, detachment_force=6 if law else 3, **law)
    seen, before, after = record(Engine(config), 1.5e5)[0]["followers"][-1]
    assert abs(seen - after) < 4 * after**0.5 < abs(seen - before)
    excess = sffcy.run(config, time=1.5e5).cascades.excess
    assert excess.ratio.value == pytest.approx(seen / before, abs=4 * excess.ratio.error)
    assert word in excess.sentence()


def test_the_cut_off_of_a_geometric_distribution_is_found():
    config = synthetic.settings()
    run = synthetic.synthetic_run(config, 2000, avalanches=40_000)  # each goes on with chance 0.4
    cutoff = synthetic.analysed(config, run).results().avalanches.cutoff
    assert cutoff.value == pytest.approx(-1 / np.log(0.4), abs=4 * cutoff.error)
    assert cutoff.relative_error < 0.03
