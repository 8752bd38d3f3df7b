"""Species and force laws: their bounds, each event, and statistics that must not change."""

from functools import cache, partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sffcy
from sffcy import Config
from sffcy._engine.engine import Engine
from sffcy._engine.laws import ForceLaws
from sffcy._engine.spline.bands import bounds_of
from sffcy._frames.records import SPECIES_EVENTS
from sffcy._settings.species import active_species
from support import twin
from support.trajectories import changed_sites, mean_and_error, moments, record

MIXED = {
    "filament": {"length": 12, "rigidity": 30},
    "linkers": {"chain_length": 0.02, "binding_rate": 0.15, "unbinding_rate": 0.06},
    "species": {
        "catch": {
            "catch_fraction": 0.9,
            "catch_force": 1,
            "unbinding_rate": 0.3,
            "rupture_force": 9,
        },
        "measured": {
            "step_size": 0.016,
            "pool": 3,
            "binding_rate": 0.4,
            "unbinding_table": {
                "load": [-6, -1, 0, 2, 2.5, 3, 7],
                "rate": [0.02, 0.5, 0.03, 0.02, 3, 0.02, 0.2],
            },
            "velocity_table": {"load": [-3, 0, 1, 4], "velocity": [0.07, 0.012, 0, -0.01]},
        },
        "passive": {"stepping_rate": 0, "detachment_force": "inf", "rupture_force": 14},
    },
    "run": {"seed": 1, "frame_interval": 10},
}
GRIDS = st.lists(st.integers(-4000, 4000), min_size=1, max_size=9, unique=True).map(sorted)


@st.composite
def linkers(draw):
    def table(column, entry):
        load = [each / 100 for each in draw(GRIDS)]
        return {"load": load, column: [draw(entry) for _ in load]}

    force = st.sampled_from([0.05, 1, 3, 40, "inf"])
    own = {
        "rupture_force": draw(force),
        "detachment_force": draw(force),
        "stall_force": draw(force),
    }
    own["unbinding_rate"] = draw(st.sampled_from([0, 1e-4, 0.01, 50]))
    if draw(st.booleans()):
        own |= {
            "catch_fraction": draw(st.sampled_from([0.3, 0.99, 1])),
            "catch_force": draw(st.floats(0.1, 9)),
        }
    if draw(st.booleans()):
        own["unbinding_table"] = table("rate", st.floats(-12, 12).map(np.exp))
    if draw(st.booleans()):
        own["velocity_table"] = table("velocity", st.integers(-20, 20).map(lambda n: n**3 * 1e-4))
    return Config.load({"species": {"drawn": own, "other": {}}, "run.time": 1})


@given(linkers())
def test_each_band_bounds_the_laws_from_its_floor_to_its_ceiling(config):
    bounds = bounds_of(config)[0]
    species, laws = bounds.species, ForceLaws(bounds.species)
    for sign, bands in ((1, bounds.hindered), (-1, bounds.assisted)):
        lower = np.r_[0, bands[:-1, 0]]
        assert bands[-1, 0] == np.inf and np.all(bands[:, 1] <= lower)
        assert np.all(bands[:, 2] >= np.minimum(bands[:, 0], species.rupture_force))
        for _, floor, ceiling, rank in bands[lower < species.rupture_force][:40]:
            grid = np.arange(0, 40.001, 0.01)
            loads = sign * np.clip(np.r_[grid, 1e3], floor, min(ceiling, 1e3))
            total = np.abs(laws.stepping(loads)) + laws.unbinding(loads)
            assert total.max() <= bounds.levels[int(rank)] * (1 + 1e-9)
        assert bands[0, 3] == 1
        assert np.array_equal(bands[:, 3] == len(bounds.levels) - 1, lower >= species.rupture_force)
    loads = np.linspace(-25, 25, 501)
    np.testing.assert_allclose(
        laws.unbinding(loads), twin.unbinding_rate(species, loads), rtol=1e-9
    )
    np.testing.assert_allclose(
        laws.stepping(loads) * species.step_size, twin.velocity(species, loads), atol=1e-12
    )


@pytest.fixture(scope="module", params=[pytest.param("ring", marks=pytest.mark.long), "clamped"])
def history(request):
    changes = {
        "filament.ends": request.param,
        "filament.inextensible": False,
        "run.frame_interval": 1e3,
    }
    config = Config.load(MIXED, changes)
    return config, moments(config, 15_000)


def test_each_event_follows_its_species_law_at_every_load(history):
    config, history = history
    kinds, edges = list(config.species.values()), [-4, -2, -0.5, -1e-9, 1e-9, 1, 2.2, 2.8, 5]
    expected, seen = np.zeros((2, len(kinds), 3, len(edges) + 1))
    held = np.array([before.frame["species"][:12] for before in history[:-1]])
    hindering = np.array([-before.direction * before.load for before in history[:-1]])
    rates = np.array(
        [twin.rates(each, held == n, held < 0, hindering) for n, each in enumerate(kinds)]
    )
    exposures = rates * np.diff([moment.time for moment in history])[:, None]
    classes, backward = np.digitize(hindering, edges), 0
    np.add.at(expected, (slice(None), slice(None), classes), exposures)
    for row, (before, after) in enumerate(pairwise(history)):
        new = after.frame["species_counts"] - before.frame["species_counts"]
        ((number, kind),) = np.argwhere(new[:, [1, 0, 2]])
        sites = changed_sites(before, after)
        shares = rates[number, kind, row, sites]  # ruptures may leave it open where the event was
        np.add.at(seen[number, kind], classes[row, sites], shares / shares.sum())
        if after.happened == {"steps": 1}:
            (site,) = sites
            way = np.sign(twin.velocity(kinds[number], hindering[row, site]))
            step = way * before.direction[site] * kinds[number].step_size
            assert after.head[site] - before.head[site] == pytest.approx(step)
            assert new[number, SPECIES_EVENTS.index("back_steps")] == (way < 0)
            backward += way < 0
    assert backward > 20
    assert np.all(
        np.abs(seen - expected) <= 4.5 * np.sqrt(expected) + (2 + 0.05 * expected) * (expected > 0)
    )
    assert stats.kstest(exposures.sum(axis=(0, 1, 3)), "expon").pvalue > 1e-4


def test_the_linker_furthest_over_its_own_limit_ruptures_first(history):
    config, history = history
    limits, not_by_load = np.array([each.rupture_force for each in config.species.values()]), 0
    for before, after in pairwise(history):
        assert np.all(np.abs(after.load) <= limits[after.frame["species"][:12]] + 1e-9)
        left = np.flatnonzero(np.isnan(after.head) & ~np.isnan(before.head))
        if after.happened.get("ruptures") != 1 or len(left) != 1 or "steps" not in after.happened:
            continue
        moved = np.flatnonzero(np.abs(after.head - before.head) > 1e-9)
        if len(moved):
            bound, head = (
                before.direction != 0,
                np.where(np.isnan(after.head), before.head, after.head),
            )
            shape = sffcy.equilibrium(
                before.x[bound], head[bound], before.period, 30, 0.02, ends=config.filament.ends
            )
            overload = np.abs(shape.loads) / limits[before.frame["species"][:12][bound]]
            assert overload.max() > 1 and before.x[bound][overload.argmax()] == before.x[left[0]]
            not_by_load += overload.argmax() != np.abs(shape.loads).argmax()
    assert not_by_load > 5


def block_rates(config, blocks, block):
    """Of each species' steps, bindings, unbindings and ruptures."""
    frames = record(Engine(config), (blocks + 1) * block)[0]
    counts = frames["species_counts"][frames["time"] % block == 0][1:, :, :4]
    return np.diff(counts, axis=0).reshape(blocks, -1)


@pytest.mark.parametrize("ends", ["ring", "free"])
def test_the_plain_python_twin(ends):
    config = Config.load(MIXED, {"filament.ends": ends, "filament.length": 8})
    plain, totals = (twin.Twin if ends == "ring" else twin.TwinWithEnds)(config, 1), []
    for block in range(1, 22):
        plain.advance(40 * block)
        totals.append([plain.counts[n, event] for n in range(3) for event in SPECIES_EVENTS[:4]])
    theirs, ours = np.diff(totals, axis=0), block_rates(config, 500, 40)
    error = ours.std(axis=0) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    assert np.all(np.abs(theirs.mean(axis=0) - ours.mean(axis=0)) <= 4 * error)


def statistics(settings, seeds):
    def of_one(seed):
        base = {"filament": {"length": 12, "rigidity": 40}, "linkers.rupture_force": 10}
        frames = record(Engine(Config.load(base, settings | {"run.seed": seed})), 3e4)[0]
        means = [
            frames[name][30:].mean() for name in ("sites", "bound", "taut", "energy", "total_load")
        ]
        return [*means, *frames["counts"][-1, :4], np.mean(frames["theta"][30:] ** 2)]

    return mean_and_error([of_one(seed) for seed in seeds])


LOADS = np.linspace(-10, 10, 41)
SAMPLED = {
    "linkers.unbinding_table": {"load": LOADS, "rate": 0.01 * np.exp(np.abs(LOADS) / 3)},
    "linkers.velocity_table": {"load": LOADS, "velocity": 0.01 * np.clip(1 - LOADS / 6, 0, 2)},
}
HALVES = {"species": {"a": {"binding_rate": 0.025}, "b": {"binding_rate": 0.025}}}


@pytest.mark.parametrize(
    "settings", [HALVES, SAMPLED], ids=["two equal species", "sampled formulas"]
)
def test_the_same_linkers_in_other_words_change_no_statistic(settings):
    (plain, error), (other, other_error) = (
        statistics({}, range(24)),
        statistics(settings, range(24, 48)),
    )
    assert np.all(np.abs(plain - other) <= 4 * np.hypot(error, other_error))
    assert np.all(error < 0.03 * plain)


@pytest.mark.parametrize(
    "law",
    [
        {"detachment_force": 1.5},
        {"catch_fraction": 0.9, "catch_force": 0.7, "unbinding_rate": 0.1},
        {
            "unbinding_table": {
                "load": [0, 1.9, 1.95, 2.1, 2.2],
                "rate": [1e-3, 1e-3, 0.3, 0.1, 0.05],
            }
        },
    ],
    ids=["slip", "catch", "table"],
)
def test_lifetimes_at_a_constant_load_follow_the_law(law):
    """One motor on a clamped filament walks until its velocity falls to zero, at about 2 pN."""
    linkers = {
        "pool": 1,
        "binding_rate": 1,
        "chain_length": 0,
        "rupture_force": 50,
        "velocity_table": {"load": [0, 2, 2.001], "velocity": [1, 1, 0]},
    }
    filament = {"ends": "clamped", "length": 4, "rigidity": 2, "inextensible": False}
    config = Config.load(
        {"filament": filament, "linkers": linkers | law, "run": {"seed": 1, "time": 1}}
    )
    engine, (species,) = Engine(config), active_species(config).values()
    rate = cache(partial(twin.unbinding_rate, species))
    exposures, exposure, former = [], 0, {}
    while len(exposures) < 150:
        engine.skip(engine.time + 0.1, 10**9)
        sites = engine.linkers()[0].T.tolist()
        now = {(x, way, round(head, 9)): load for x, head, way, _, load in sites if way}
        if now and now.keys() == former.keys():
            exposure += 0.1 * rate(abs(*now.values()))
        elif exposure:
            exposures.append(exposure)
            exposure = 0
        former = now
    assert stats.kstest(exposures, "expon").pvalue > 1e-3


def test_a_narrow_peak_does_not_slow_the_run():
    def work_per_step(height):
        table = {"load": [-20, 1.999, 2, 2.001, 20], "rate": [0.02, 0.02, height, 0.02, 0.02]}
        engine = Engine(Config.load({"linkers.unbinding_table": table, "run.seed": 1}))
        engine.skip(1e9, 400_000)
        return 400_000 / engine.snapshot()["counts"][0, 0]

    assert work_per_step(1e9) < 1.2 * work_per_step(0.02) < 3


def test_the_state_names_each_linkers_species():
    simulation = sffcy.Simulation(MIXED)
    seen = set()
    for _ in range(50):
        simulation.advance(20)
        state = simulation.state
        assert len(state.species) == len(state.x) and np.sum(state.species == "measured") <= 3
        seen |= set(state.species)
    assert seen == set(MIXED["species"])
    plain = sffcy.Simulation(seed=1)
    plain.advance(20)
    assert set(plain.state.species) == {"default"}


@pytest.mark.parametrize("ends", ["ring", "free", "pinned"])
def test_steps_of_very_unlike_sizes_leave_the_shape_sound(ends):
    settings = {
        "filament": {"ends": ends, "length": 24.4, "rigidity": 1e8},
        "mesh.spacing": 5.15,
        "linkers": {"chain_length": 0.27, "binding_rate": 0.5, "rupture_force": 1e3},
        "species": {"giant": {"step_size": 9.84}, "dwarf": {"step_size": 1e-6}},
    }
    simulation = sffcy.Simulation(settings, seed=1)
    for _ in range(2000):
        simulation.advance(0.5)
        state = simulation.state
        assert np.all(np.abs(state.heads - state.heights) < 0.27 + 1e-6)


@pytest.mark.parametrize("stepping_rate", [0, 0.001])
def test_no_error_gathers_at_linkers_that_hardly_step(stepping_rate):
    rigidity = 0.1  # so that a motor goes far before it stalls
    slow = {"stepping_rate": stepping_rate, "unbinding_rate": 1e-5, "detachment_force": "inf"}
    values = {
        "filament": {"rigidity": rigidity, "inextensible": False},
        "linkers": {"chain_length": 0.01, "binding_rate": 1},
        "species": {"slow": slow, "motor": {"pool": 1, "unbinding_rate": 1e-3}},
    }
    simulation = sffcy.Simulation(values, seed=1)
    for _ in range(60):
        simulation.advance(10_000)
        state = simulation.state
        fresh = sffcy.equilibrium(state.x, state.heads, state.period, rigidity, 0.01)
        assert np.abs(state.loads - fresh.loads).max() < 1e-5 * rigidity / 10
