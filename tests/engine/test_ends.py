"""Filaments with ends, against textbook beams and dense algebra."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sffcy
from sffcy._engine.engine import Engine
from support import dense
from support.trajectories import moments, record, settings

every_end = pytest.mark.parametrize("ends", dense.ENDS)
KAPPA = 14.0


def beam(ends, x, heights):
    return sffcy.equilibrium(x, heights, ends=ends, rigidity=KAPPA / 2, chain_length=0)


def test_a_cantilever():
    shape, x = beam("clamped", [6], [0.5]), np.linspace(0, 9, 19)
    force = 3 * KAPPA * 0.5 / 6**3
    assert (shape.loads[0], shape.energy) == pytest.approx((-force, force * 0.5 / 2), rel=1e-13)
    exact = force / (6 * KAPPA) * np.where(x < 6, x**2 * (18 - x), 36 * (3 * x - 6))
    np.testing.assert_allclose(shape(x), exact, atol=1e-14)


def test_a_propped_cantilever():
    force = 768 * KAPPA * 0.1 / (7 * 8**3)
    assert beam("clamped", [4, 8], [0.1, 0]).loads == pytest.approx([-force, 5 / 16 * force])


@pytest.mark.parametrize("tilt", [0, -3e4])
def test_three_point_bending(tilt):
    force, x = 48 * KAPPA * 0.25 / 8**3, np.array([-3, 0, 1, 4, 8, 10])
    free = beam("free", [0, 4, 8], [7, 7.25 + 4 * tilt, 7 + 8 * tilt])
    pinned = beam("pinned", [4, 8], [0.25 + 4 * tilt, 8 * tilt])
    assert free.loads == pytest.approx([force / 2, -force, force / 2], rel=1e-9)
    assert pinned.loads == pytest.approx([-force, force / 2], rel=1e-9)
    exact = force / (48 * KAPPA) * np.array([-3 * 192, 0, 192 - 4, 512, 0, -2 * 192]) + tilt * x
    np.testing.assert_allclose(free(x), exact + 7, rtol=0, atol=1e-9)
    np.testing.assert_allclose(pinned(x), exact, rtol=0, atol=1e-9)


@st.composite
def linkers(draw):
    x = np.array(sorted(draw(st.sets(st.integers(0, 29), min_size=1, max_size=12)))) + 0.5
    head = draw(st.sampled_from([st.floats(-1, 1), st.integers(-6, 6).map(lambda n: n * 0.05)]))
    heads = np.array(draw(st.lists(head, min_size=len(x), max_size=len(x))))
    return x, heads, draw(st.sampled_from([0, 0.05, 0.1, 0.4, 0.8]))


@every_end
@given(linkers())
def test_meets_the_conditions_for_the_minimum(ends, case):
    x, heads, chain = case
    shape = sffcy.equilibrium(x[::-1], heads[::-1], ends=ends, chain_length=chain)
    heights, loads = shape.heights[::-1], shape.loads[::-1]
    np.testing.assert_allclose(loads, -dense.stiffness(x, None, 10, ends) @ heights, atol=1e-8)
    assert np.abs(heads - heights).max() <= chain + 1e-12
    assert np.all((np.abs(heads - heights) > chain - 1e-12) | (loads == 0))
    assert (loads * (heads - heights)).max() <= 1e-10  # no chain pushes
    assert shape.energy == pytest.approx(-loads @ heights / 2, abs=1e-9)
    np.testing.assert_allclose(shape(x), heights, atol=1e-12)
    if (
        len(x) > 1
        and (line := dense.nearest_line(x, heads, heads - chain, heads + chain, ends)) is not None
    ):
        np.testing.assert_allclose(heights, line, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": [0, 1], "ends": "clamped"}, "clamp is at x = 0"),
        ({"x": [-1, 1], "ends": "pinned"}, "need x > 0"),
        ({"x": [1, 1], "ends": "free"}, "share x = 1"),
        ({"x": [1, 2], "ends": "free", "period": 20}, "no period"),
        ({"x": [1, 2], "ends": "fixed"}, "clamped"),
        ({"x": [1, 2], "period": None}, "period"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.equilibrium(heads=[0, 1], **arguments)


def test_the_dense_solver_stops_at_a_minimum_that_rounding_blurs():
    """With too fine a tolerance, SciPy ends in NaN here on some processors."""
    left = [0.2858131295040824, 0.21758310347234985, 0.1564380045919082, 0.0841489060899754]
    heads = np.r_[left, -0.06165689216153123, 0, -0.20149042895111552, -0.2797615951063773]
    x, bound = np.arange(8) + 0.5, heads != 0
    root = dense.square_root(dense.stiffness(x, None, 30, "free"))
    reach = np.where(bound, 0.02, np.inf)
    loads = -root.T @ root @ dense.least_energy(root, heads - reach, heads + reach)
    shape = sffcy.equilibrium(x[bound], heads[bound], None, 30, 0.02, ends="free")
    np.testing.assert_allclose(loads[bound], shape.loads, rtol=0, atol=1e-9)


@every_end
def test_no_guess_at_the_loads_changes_the_dense_solution(ends):
    rng = np.random.default_rng(0)
    root = dense.square_root(dense.stiffness(np.arange(9) + 0.5, None, 3, ends))
    for heads, guess in rng.normal(0, 0.2, (20, 2, 9)):
        bounds = heads - 0.1, heads + 0.1
        right = dense.least_energy(root, *bounds)
        assert np.abs(dense.least_energy(root, *bounds, guess) - right).max() < 1e-9


def dense_loads(state, config):
    filament, chain = config.filament, config.linkers.chain_length
    root = dense.square_root(dense.stiffness(state.x, None, filament.rigidity, filament.ends))
    heads = state.heads - dense.tilt(state.x, state.heads, filament.ends) * state.x
    heads -= heads[0] * (filament.ends == "free")
    return -root.T @ root @ dense.least_energy(root, heads - chain, heads + chain, state.loads)


@every_end
@pytest.mark.parametrize(
    "values",
    [
        {"length": 20},
        {"length": 90},
        {"length": 12, "rigidity": 1000},
        {"length": 20, "rigidity": 0.3},
    ],
)
def test_running_loads_are_those_of_a_dense_solve(ends, values):
    simulation = sffcy.Simulation(settings(ends=ends, **values))
    for _ in range(60):
        simulation.advance(173)
        if len((state := simulation.state).x) > 1:
            assert np.abs(state.loads - dense_loads(state, simulation.config)).max() < 1e-5
    assert state.period is None and np.all(state.x % 1 == 0.5)


@pytest.mark.parametrize("ends", ["free", "pinned"])
def test_no_wandering_costs_a_digit(ends):
    config = settings(ends=ends, length=12)
    engine = Engine(config)
    record(engine, 1000)
    far = engine.checkpoint()
    far["anchor_tilt"] += 1e9
    far["anchor_level"] += 1e12 * (ends == "free")
    near, wandered = (record(each, 5000)[0] for each in (engine, Engine(config, far)))
    assert wandered["tilt"] == pytest.approx(near["tilt"] + 1e9, rel=1e-14)
    for name in ("theta", "load", "counts"):
        assert wandered[name].tobytes() == near[name].tobytes()
    # What has gathered is in those two numbers, and not in the heads.
    assert abs(near["tilt"][-1]) * 12 > 1e-2 > abs(anchor_tilt(engine, ends))


def anchor_tilt(engine, ends):
    state = engine.checkpoint()
    bound = state["anchor_direction"] != 0
    x = np.arange(len(bound)) + 0.5 - state["anchor_left_sites"]
    shape = sffcy.equilibrium(x[bound], state["anchor_head"][bound], ends=ends)
    return dense.tilt(x, shape(x), ends)


@pytest.mark.parametrize("ends", ["free", "pinned"])
def test_a_straight_filament_takes_the_line_nearest_to_its_former_shape(ends):
    config = settings(
        ends=ends, length=8, rigidity=0.3, binding_rate=0.08, unbinding_rate=0.1, step_size=0.2,
        chain_length=0.23, rupture_force=1e3,
    )  # fmt: skip
    straightened = pushed = 0
    for before, after in pairwise(moments(config, 4000)):
        if sum(after.happened.values()) > 1 + ("end_detachments" in after.happened):
            continue
        if len(after.x) > len(before.x):
            kept = np.isin(after.x, before.x)
            np.testing.assert_allclose(after.height[kept], before.height, atol=1e-8)
            continue
        former, reach = before.height[np.isin(before.x, after.x)], config.linkers.chain_length
        bounds = (
            np.nan_to_num(after.head - reach, nan=-np.inf),
            np.nan_to_num(after.head + reach, nan=np.inf),
        )
        line = dense.nearest_line(after.x, former, *bounds, ends)
        assert (line is None) == after.load.any() == (after.frame["taut"] > 0)
        if line is not None:
            assert np.abs(after.height - line).max() <= 1e-7
            straightened += before.load.any()
            pushed += not before.load.any() and not np.allclose(former, line)
    assert straightened > 30 and pushed > 100


@every_end
def test_each_free_end_moves_when_its_arc_says_so(ends):
    config = settings(
        ends=ends, length=10, rigidity=0.3, step_size=0.15, binding_rate=0.3, unbinding_rate=0.05,
        rupture_force=1e3, frame_interval=1e6,
    )  # fmt: skip
    reach, seen = 5 if ends == "free" else 10, set()
    for before, after in pairwise(moments(config, 2500)):
        if np.floor(after.time + 1e-9) == np.floor(before.time + 1e-9):
            assert "site_moves" not in after.happened
            continue
        for end, side in [(-1, 1), (0, -1)][: 1 + (ends == "free")]:
            arcs = [
                dense.arc(before.x, before.height, ends, before.x[end] + side * i) for i in (0, 1)
            ]
            move = side * (after.x[end] - before.x[end])
            if (
                np.abs(np.subtract(arcs, reach)).min() > 1e-3
                and "blocked_moves" not in after.happened
            ):
                assert move == int(arcs[1] <= reach) - int(arcs[0] > reach)
            slid = move < 0 and before.direction[end] != 0
            seen.add((side, move, slid))
            if after.happened.get("site_moves") == 1 and move:
                assert after.happened.get("end_detachments", 0) == slid
                assert "unbindings" not in after.happened
            if move:  # the left end then sees another shape, or another tilt
                break
    assert len(seen) == 4 * (1 + (ends == "free"))


@every_end
@pytest.mark.parametrize(
    "values", [{}, {"inextensible": False}, {"kind": "thermal", "rigidity": 0.02}]
)
def test_a_frame_is_the_arc_within_reach_or_the_scaled_shape(ends, values):
    config = settings(**{"ends": ends, "length": 14, "rigidity": 3} | values)
    engine = Engine(config)
    for time in range(2000, 12_000, 2000):
        record(engine, time)
        frame = {name: rows[0] for name, rows in engine.snapshot().items()}
        x, _, _, heights, _ = engine.linkers()[0]
        tilt, span = dense.tilt(x, heights, ends), (-7, 7) if ends == "free" else (0, 14)
        points = np.linspace(*span, 14_001)
        slopes = dense.slopes_with_ends(x, heights, ends, points) - tilt
        stretch = np.hypot(1, slopes)
        arc = np.r_[0, np.cumsum(stretch[1:] + stretch[:-1]) / 2000]
        scale, start = (14 / arc[-1], 0) if values else (1, np.interp(0, points, arc) + span[0])
        s = start + (np.arange(config.points) + 0.5) * 14 / config.points / scale
        np.testing.assert_allclose(frame["theta"], np.arctan(np.interp(s, arc, slopes)), atol=2e-4)
        assert (frame["scale"], frame["tilt"]) == pytest.approx((scale, tilt), abs=1e-5)
        np.testing.assert_allclose(frame["x"][: len(x)], scale * x, rtol=1e-4)
        np.testing.assert_allclose(
            frame["height"][: len(x)], frame["scale"] * (heights - tilt * x), atol=1e-9
        )


def test_dropped_waves_do_not_pile_up_at_a_clamp_while_motors_stall():
    for seed in range(8):
        config = settings(
            seed, ends="clamped", length=27, rigidity=0.05, binding_rate=0.011, unbinding_rate=4e-8,
            detachment_force=0.38, stall_force=0.85, chain_length=0.085, rupture_force=8,
        )  # fmt: skip
        engine = Engine(config)
        for _ in range(60):
            engine.skip(1e9, 10_000)
            rows = engine.linkers()[0]
            x, heads, _, _, loads = rows[:, ~np.isnan(rows[1])]
            fresh = sffcy.equilibrium(x, heads, None, 0.05, 0.085, ends="clamped").loads
            assert np.abs(loads - fresh).max() < 0.5e-5 * 0.05 / 10
