"""The active loop event by event, against the model's formulas and fresh solves."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import sffcy
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import TRIGGERS
from support.trajectories import changed_sites, moments, record, settings

EVENTS = ("bindings", "steps", "unbindings")
BUSY = {"length": 16, "binding_rate": 0.5, "unbinding_rate": 0.03, "frame_interval": 1e6}
RUNS = {
    "strained": settings(**BUSY, chain_length=0.02, rigidity=30, stall_force=4),
    "rupturing": settings(**BUSY, chain_length=0.02, rigidity=100, rupture_force=7),
    "shrinking": settings(**BUSY, step_size=0.1, rigidity=0.5, rupture_force=8),
    "often flat": settings(**BUSY, pool=3, chain_length=0.03, cascade_window=5),
    "free": settings(**BUSY, ends="free", chain_length=0.02, rigidity=100, rupture_force=7),
    "clamped": settings(**BUSY, ends="clamped", chain_length=0.02, rigidity=30, stall_force=4),
}


@pytest.fixture(scope="module", params=RUNS)
def run(request):
    config = RUNS[request.param]
    return config, moments(config, 12_000)


def rates(config, history):
    """Of binding, stepping and unbinding, by moment and site, and the load along each linker.

    Sites that the filament lacks at a moment have no rates.
    """
    direction, load = np.full((2, len(history), max(len(each.x) for each in history)), np.nan)
    for row, moment in enumerate(history):
        direction[row, : len(moment.x)], load[row, : len(moment.x)] = moment.direction, moment.load
    linkers, empty, bound = config.linkers, direction == 0, np.abs(direction) == 1
    binding = linkers.binding_rate
    if linkers.pool is not None:
        binding *= ((linkers.pool - bound.sum(axis=1)) / empty.sum(axis=1))[:, None]
    along = np.nan_to_num(direction * load)
    speed = np.clip(1 + along / linkers.stall_force, 0, 2)
    strain = np.exp(np.abs(along) / linkers.detachment_force)
    stepping, unbinding = linkers.stepping_rate * speed, linkers.unbinding_rate * strain
    return np.array([empty * binding, bound * stepping, bound * unbinding]), along


def test_waiting_times_are_exponential_in_the_total_rate(run):
    config, history = run
    waits = np.diff([moment.time for moment in history])
    exposure = np.cumsum(rates(config, history[:-1])[0].sum(axis=(0, 2)) * waits)
    is_event = [not after.happened.keys().isdisjoint(EVENTS) for after in history[1:]]
    assert stats.kstest(np.diff(exposure[is_event], prepend=0), "expon").pvalue > 1e-4


def test_each_kind_of_event_follows_its_law_at_every_load(run):
    config, history = run
    edges = config.linkers.stall_force * np.array([-1, -0.5, -1e-9, 1e-9, 0.5, 1])
    expected, seen = np.zeros((2, 3, len(edges) + 1))
    present, along = rates(config, history[:-1])
    classes, waits = np.digitize(along, edges), np.diff([moment.time for moment in history])
    for kind, name in enumerate(EVENTS):
        np.add.at(expected[kind], classes, present[kind] * waits[:, None])
        for row, (before, after) in enumerate(pairwise(history)):
            if name in after.happened:
                # If the ruptures leave it open where the event was, share it by likelihood.
                sites = causes(config, before, after)
                shares = present[kind, row][sites]
                np.add.at(seen[kind], classes[row][sites], shares / shares.sum())
    assert np.all(np.abs(seen - expected) <= 4.5 * np.sqrt(expected) + 2 * (expected > 0))


def solve(config, x, head, period):
    bound = ~np.isnan(head)
    constants = period, config.filament.rigidity, config.linkers.chain_length
    shape = sffcy.equilibrium(x[bound], head[bound], *constants, ends=config.filament.ends)
    load = np.zeros(len(x))
    load[bound] = shape.loads
    return shape, load


def replay(config, before, after, site):
    """The heads after an event at the site, and (site, neighbours, energy) of each detachment."""
    head, detachments = before.head.copy(), []

    def let_go(index, shape, load):
        taut = np.flatnonzero(load)
        head[index] = np.nan
        relaxed, new_load = solve(config, before.x, head, before.period)
        if load[index]:
            place = np.searchsorted(taut, index)
            neighbours = taut[place - 1], taut[(place + 1) % len(taut)]
            detachments.append((index, neighbours, shape.energy - relaxed.energy))
        return relaxed, new_load

    if "steps" in after.happened:
        head[site] += before.direction[site] * config.linkers.step_size
    shape, load = solve(config, before.x, head, before.period)
    if "unbindings" in after.happened:
        shape, load = let_go(site, shape, load)
    while np.abs(load).max() > config.linkers.rupture_force:
        shape, load = let_go(np.abs(load).round(7).argmax(), shape, load)
    return head, detachments


def causes(config, before, after):
    """The sites at which the event explains all that changed, the ruptures included."""
    sites = changed_sites(before, after)
    if "ruptures" not in after.happened:
        return sites
    found = []
    for site in sites:
        head, detachments = replay(config, before, after, site)
        ruptured = [index for index, *_ in detachments["unbindings" in after.happened :]]
        if (
            np.allclose(head, after.head, rtol=0, atol=1e-12, equal_nan=True)
            and len(ruptured) == after.happened["ruptures"]
            and before.x[ruptured[0]] == after.avalanches["position"][0]
        ):
            found.append(site)
    assert found, f"no event explains the ruptures at {after.time} s"
    return found


def test_effects_of_binding_and_stepping(run):
    config, history = run
    directions = []
    for before, after in pairwise(history):
        if after.happened == {"bindings": 1}:
            (site,) = changed_sites(before, after)
            assert abs(after.head[site] - before.height[site]) <= 1e-6
            directions.append(after.direction[site])
        elif after.happened == {"steps": 1}:
            (site,) = changed_sites(before, after)
            step = before.direction[site] * config.linkers.step_size
            assert abs(after.head[site] - (before.head[site] + step)) <= 1e-12
    assert len(directions) > 100
    assert abs(sum(directions)) < 4 * np.sqrt(len(directions))


def test_a_flat_filament_keeps_its_mean_height_as_far_as_the_chains_allow():
    config = RUNS["often flat"]
    chain, flattened = config.linkers.chain_length, 0
    for before, after in pairwise(moments(config, 6000)):
        heads = after.head[after.direction != 0]
        floor, roof = heads.max(initial=-np.inf) - chain, heads.min(initial=np.inf) + chain
        if floor <= roof and "ruptures" not in after.happened:
            flattened += before.frame["energy"] > 0
            # On an even ring the mean over the sites is the mean of the spline.
            assert np.abs(after.height - np.clip(before.height.mean(), floor, roof)).max() <= 1e-7
    assert flattened > 20


def test_avalanches_and_cascades_agree_with_a_replay_by_fresh_solves():
    config = settings(**BUSY, chain_length=0.021, rigidity=100, rupture_force=7, inextensible=False)
    history = moments(config, 6000)
    cascades, marks, avalanches = [], {}, 0
    for before, after in pairwise(history):
        if not after.happened.keys() & {"unbindings", "ruptures"}:
            continue
        cause = causes(config, before, after)[0]
        trigger = int("unbindings" in after.happened)
        if trigger and before.frame["taut"] == 1 and before.frame["side"][cause]:
            cascades.append({"trigger": trigger, "times": [after.time], "x": [0], "energy": 0})
        detachments = replay(config, before, after, cause)[1]
        for site, (left, right), energy in detachments:
            time, cascade, x = marks.pop(site, (-np.inf, None, 0))
            if after.time - time > config.run.cascade_window:
                cascade, x = {"trigger": trigger, "times": [], "x": [], "energy": 0}, 0
                cascades.append(cascade)
            cascade["times"].append(after.time)
            cascade["x"].append(x)
            cascade["energy"] += energy
            ways = [(left, -((site - left) % 16)), (right, (right - site) % 16)]
            for neighbour, way in sorted(ways, key=lambda way: -abs(way[1])):
                marks[neighbour] = after.time, cascade, x + way
        if trigger:
            marks.pop(cause, None)

        if ruptures := detachments[trigger:]:
            avalanches += 1
            away = [(site - ruptures[0][0] + 8) % 16 - 8 for site, *_ in ruptures]
            row = {name: column.item() for name, column in after.avalanches.items()}
            assert (row["size"], row["trigger"]) == (len(ruptures), trigger)
            assert row["span"] == np.ptp(away) or -8 in away
            assert row["energy"] == pytest.approx(sum(e for *_, e in ruptures), abs=1e-5)
            assert row["time"] == pytest.approx(after.time)
    assert avalanches > 50

    # At a moment when no cascade is under way.
    last = next(
        m
        for m in reversed(history)
        if not any(c["times"][0] <= m.time <= c["times"][-1] + 1.001 for c in cascades)
    )
    ended = [c for c in cascades if c["times"][0] <= last.time]
    axes = schema_of(config).axes

    def histogram(axis, values):
        return np.histogram(values, np.append(axes[axis], np.inf))[0].tolist()

    assert max(len(c["times"]) for c in ended) > 3
    assert last.frame["cascade_sizes"].tolist() == [
        histogram("size_bin", [len(c["times"]) for c in ended if c["trigger"] == trigger])
        for trigger in range(len(TRIGGERS))
    ]
    for name, axis, values in [
        ("durations", "duration_bin", [np.ptp(c["times"]) for c in ended]),
        ("spans", "span_bin", [min(np.ptp(c["x"]), 16) for c in ended]),
        ("energies", "energy_bin", [c["energy"] for c in ended]),
    ]:
        assert last.frame[f"cascade_{name}"].tolist() == histogram(axis, values), name


def test_site_moves_keep_the_heads_and_the_length():
    config = RUNS["shrinking"]
    history, moved = moments(config, 6000), set()
    for before, after in pairwise(history):
        if after.happened == {"site_moves": 1}:
            moved.add(len(after.x) - len(before.x))
            assert after.time == pytest.approx(round(after.time))
            assert (
                after.head[after.direction != 0].tolist()
                == before.head[before.direction != 0].tolist()
            )
    assert moved == {-1, 1}


def test_a_full_ring_cannot_shrink_and_says_so():
    config = settings(
        length=8,
        rigidity=0.01,
        binding_rate=1e3,
        unbinding_rate=0,
        rupture_force=1e3,
        step_size=0.1,
    )
    frames, _ = record(Engine(config), 200)
    counts = dict(zip(schema_of(config).axes["event"], frames["counts"][-1], strict=True))
    assert (frames["sites"][-1], frames["bound"][-1], counts["site_moves"]) == (8, 8, 0)
    assert counts["blocked_moves"] > 100


def test_a_pool_larger_than_the_ring_fills_it():
    config = settings(length=8, pool=1000, binding_rate=1, inextensible=False)
    assert record(Engine(config), 2000)[0]["bound"][1:].tolist() == [8] * 20
