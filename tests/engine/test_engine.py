"""Frames, and the promise that nothing but the settings and the seed changes a trajectory."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from sffcy import Config
from sffcy._engine.engine import Engine
from support.trajectories import assert_same_bits, joined, record, settings

RUNS = {
    "default": settings(length=40, frame_interval=10),
    "stiff": settings(length=16, rigidity=3000, frame_interval=10),
    "soft": settings(length=24, rigidity=0.1, step_size=0.05, rupture_force=2, frame_interval=10),
    "pool": settings(length=30, pool=4, cascade_window=500, frame_interval=10),
    "collective": settings(length=20, kind="thermal", frame_interval=10),
    "local": settings(length=5, kind="thermal", moves="local", frame_interval=10),
    "free": settings(ends="free", length=14, rigidity=1, rupture_force=4, frame_interval=10),
    "often straight": settings(ends="free", length=8, binding_rate=0.01, frame_interval=10),
    "pinned": settings(ends="pinned", length=12, rigidity=2, frame_interval=10),
    "clamped": settings(ends="clamped", length=12, rigidity=3, rupture_force=5, frame_interval=10),
    "species": settings(
        ends="free",
        length=12,
        rigidity=2,
        frame_interval=10,
        species={
            "a": {"catch_fraction": 0.5, "catch_force": 1, "rupture_force": 4},
            "b": {"velocity_table": {"load": [0, 2], "velocity": [0.02, -0.01]}},
        },
    ),
    "thermal, free": settings(ends="free", length=10, kind="thermal", frame_interval=10),
    "thermal, clamped": settings(ends="clamped", length=9, kind="thermal", frame_interval=10),
}
every_run = pytest.mark.parametrize("config", RUNS.values(), ids=RUNS)


@every_run
def test_chunks_looks_and_restores_change_no_bit(config):
    expected = record(Engine(config), 3000)
    random = np.random.default_rng(0)
    engine, batches = Engine(config), []
    while engine.time < 3000:
        until = min(3000, engine.time + random.exponential(30))
        batches.append(engine.run(until, int(10 ** random.uniform(0, 4))))
        if random.random() < 0.3:
            engine.snapshot()
        if random.random() < 0.3:
            engine = Engine(config, engine.checkpoint())
    assert_same_bits(joined([b.frames for b in batches]), expected[0])
    assert_same_bits(joined([b.avalanches for b in batches]), expected[1])


@every_run
def test_the_frame_interval_changes_no_bit(config):
    frames, avalanches = record(Engine(config), 2000)
    finer = record(Engine(Config.load(config, {"run.frame_interval": 1.25})), 2000)
    assert_same_bits({name: rows[::8] for name, rows in finer[0].items()}, frames)
    assert_same_bits(finer[1], avalanches)


@pytest.mark.parametrize(
    ("interval", "until", "count"), [(0.1, 0.3, 4), (100, 250, 3), (100, 0, 1), (0.7, 2.1, 4)]
)
def test_frames_are_taken_up_to_and_including_the_end(interval, until, count):
    engine = Engine(settings(frame_interval=interval))
    assert record(engine, until)[0]["time"].tolist() == [k * interval for k in range(count)]
    assert engine.time == pytest.approx(until)


@pytest.mark.parametrize("config", [each for each in RUNS.values() if each.filament.ends == "ring"])
def test_a_frame_is_one_shape_of_the_set_length(config):
    frames, _ = record(Engine(config), 2000)
    for row in range(0, 201, 20):
        frame = {name: rows[row] for name, rows in frames.items()}
        sites = frame["sites"]
        heights = frame["height"][:sites]
        x = np.linspace(0, sites * config.mesh.spacing * frame["scale"], 400 * sites + 1)
        shape = CubicSpline(x[::400], np.append(heights, heights[0]), bc_type="periodic")
        arc = np.append(0, np.hypot(np.diff(x), np.diff(shape(x))).cumsum())
        s = (np.arange(config.points) + 0.5) * config.filament.length / config.points

        assert arc[-1] == pytest.approx(config.filament.length, rel=1e-4)
        theta = np.arctan(shape(np.interp(s, arc, x), 1))
        np.testing.assert_allclose(frame["theta"], theta, atol=2e-3)
        np.testing.assert_allclose(frame["x"][:sites], x[:-1:400], rtol=1e-6)
        assert np.isnan(frame["height"][sites:]).all()
        assert frame["total_load"] == pytest.approx(np.abs(frame["load"]).sum(), rel=1e-5)
        assert frame["mean_height"] == pytest.approx(heights.mean() / frame["scale"], abs=1e-6)


def test_the_avalanche_table_accounts_for_every_rupture_even_when_it_fills_up():
    config = settings(length=16, rigidity=1e5, binding_rate=1, chain_length=0, frame_interval=1e4)
    frames, avalanches = record(Engine(config), 1e4, work=10**9)
    assert len(avalanches["size"]) > 20_000
    assert avalanches["size"].sum() == frames["counts"][-1, 3]
    assert (
        np.bincount(avalanches["trigger"], minlength=3).tolist()
        == frames["counts"][-1, 6:9].tolist()
    )


def test_a_lone_knot_does_not_keep_the_rate_bound_of_a_past_load():
    # With no chains, heads creep apart by rounding until the iteration ends on a single knot.
    engine = Engine(settings(length=16, rigidity=1e5, binding_rate=1, chain_length=0))
    for _ in range(30):
        engine.skip(1e4, 10**6)
    assert engine.time == 1e4


def test_heights_far_from_zero():
    config = RUNS["default"]
    engine = Engine(config)
    record(engine, 500)
    checkpoint = engine.checkpoint()
    checkpoint["anchor_head"] += 1e6
    checkpoint["anchor_level"] += 1e6
    near, far = record(engine, 520)[0], record(Engine(config, checkpoint), 520)[0]
    np.testing.assert_allclose(far["load"], near["load"], atol=1e-5)
