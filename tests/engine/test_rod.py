"""The rod against its dense twin, and against what is known exactly."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import kurtosis

from sffcy._base.errors import SimulationError
from sffcy._engine.engine import Engine
from sffcy._engine.rod.constants import gaussian_slices
from sffcy._engine.rod.dynamics import LINK_COLUMNS
from sffcy._settings import rod_theory
from support import rod_twin
from support.traces import tool

known = tool("known.rods")
rod, frames, PASSIVE, ASSAY = known.rod, known.frames, known.PASSIVE, known.ASSAY
ENDS = ["free", "pinned", "clamped"]
COLD = PASSIVE | {"fluid.temperature": 0, "filament.ends": "clamped"}
IDLE = {"linkers.stepping_rate": 0, "linkers.unbinding_rate": 0, "linkers.binding_rate": 0}


def assert_mean(series, expected, within=0.0):
    """To four errors of blocks, and the share `within`."""
    mean, error = known.mean_and_error(series)
    assert np.all(np.abs(mean - expected) < 4 * error + within * np.abs(expected)), (mean, error)
    assert np.all(error < 0.06 * np.abs(expected)), error


def linked(config, arcs, heads):
    """The arrays of a state with these links, on sites of the mesh."""
    state, count = Engine(config).checkpoint(), len(arcs)
    links, ids = state["links"].copy(), state["ids"].copy()
    columns = {"arc": arcs, "key": range(count), "until_step": 1e9, "until_unbinding": 1e9}
    columns |= {"head_x": heads[:, 0], "head_y": heads[:, 1], "rate_before": -1}
    for name, values in columns.items():
        links[:count, LINK_COLUMNS.index(name)] = values
    ids[:count] = range(count)
    return {"links": links, "ids": ids, "bound": np.array(count), "next_id": np.array(count)}


def test_the_noise_has_a_gaussians_variance_and_kurtosis():
    slices = gaussian_slices().astype(float)
    assert slices.var() == pytest.approx(1, abs=1e-6) and abs(kurtosis(slices)) < 0.006


@pytest.mark.parametrize("temperature", [0, 298])
@pytest.mark.parametrize("slides", [False, True])
@pytest.mark.parametrize(
    "ends",
    [{"filament.ends": x} for x in ENDS]
    + [{"filament.ends": "pinned", "filament.pin_stiffness": 50}],
)
def test_a_step_is_that_of_the_dense_twin(ends, slides, temperature):
    settings = {"filament.length": 5, "filament.tip_force": [1, -0.5], "fluid.drag": 0.5}
    settings |= {"run.time_step": 0.002, "run.frame_interval": 0.002, "linkers.slides": slides}
    config = rod(settings | IDLE | ends | {"fluid.temperature": temperature})
    rng, arcs = np.random.default_rng(0), np.array([2.2, 2.7, 9.5, 19.1])
    theta = rng.normal(0, 0.05, 20).cumsum() + 40 * (ends["filament.ends"] != "clamped")
    origin = np.array([0.01, -0.02]) * (len(ends) > 1)
    heads = np.array([rod_twin.point(origin, theta, 0.25, arc) for arc in arcs])
    heads += rng.normal(0, 0.02, heads.shape)
    start = linked(config, arcs, heads) | {"angles": theta, "origin": origin}
    start |= {"until_binding": np.array(1.0), "draws": np.array(7)}
    found = frames(config, 1, "theta origin", **start)
    expected = rod_twin.step(config, origin, theta, list(zip(arcs, heads, strict=True)), 7)
    assert found["origin"][1] == pytest.approx(expected[0], abs=1e-8)
    assert found["theta"][1] == pytest.approx(expected[1], abs=1e-8)
    assert np.abs(expected[1] - theta).max() > 1e-3


def elastica(load, segment):
    """The tip's angle and place over L, under FL²/κ = `load` across."""
    settings = {"filament.tip_force": [0, load * 20 / 100], "filament.segment": segment}
    config = rod(COLD | settings | {"run.time_step": 1e-4, "run.frame_interval": 1.0})
    theta = frames(config, 1)["theta"][-1:]
    tip = known.corners(theta, 1)[0, -1]
    return np.array([theta[0, -1], tip.real, tip.imag])


@pytest.mark.parametrize(
    ("load", "exact"), [(1, (0.46135, 0.94357, 0.30172)), (10, (1.43029, 0.44500, 0.81061))]
)
def test_the_elastica_is_reached_at_second_order(load, exact):
    coarse, usual, fine = (elastica(load, segment) for segment in (0.5, 0.25, 0.125))
    assert usual == pytest.approx(exact, abs=1e-3)
    assert (coarse - usual) / (usual - fine) == pytest.approx([4] * 3, rel=0.03)


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_buckling_sets_in_at_eulers_load(share):
    push = {"filament.tip_force": [-share * np.pi**2 * 20 / 400, 0], "run.frame_interval": 0.5}
    config = rod(COLD | push | {"run.time_step": 1e-3})
    tips = frames(config, 2, angles=np.linspace(0, 1e-4, 40))["theta"][:, -1]
    assert (tips[2] > tips[1]) == (share > 1)


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize(
    ("settings", "step", "interval"),
    [(PASSIVE, 0.01, 0.02), (known.ACTIN | {"filament.segment": 0.85}, 0.5, 20)],
    ids=["microtubule", "actin"],
)
def test_heat_gives_each_mode_its_variance_at_a_long_step(ends, settings, step, interval):
    interval *= 2 if ends == "clamped" else 1
    timing = {"run.time_step": step, "run.frame_interval": interval, "filament.ends": ends}
    config = rod(settings | timing)
    theta = frames(config, 8000)["theta"][200:]
    assert_mean(known.over_equipartition(theta, config), 1)
    apart = np.cos(theta[:, 10:] - theta[:, :-10]).mean(axis=1)
    decay = config.filament.length / 4 / (2 * config.thermal_persistence_length)
    assert_mean(1 - apart, -np.expm1(-decay))


@pytest.mark.parametrize("warmth", [1, 2])
def test_heat_and_friction_balance_at_the_true_variance_alone(warmth):
    config = rod(known.ACTIN | {"filament.segment": 0.85, "run.frame_interval": 1e9})
    ratios, errors = tool("calibration.balance").balance(config, 0.1, warmth)
    assert np.all(np.abs(ratios[:2] - 1 / warmth) < 3 * errors[:2])


@pytest.mark.parametrize(
    ("ends", "waves"), [("free", (4.730, 7.853, 10.996)), ("clamped", (1.875, 4.694, 7.855))]
)
def test_the_modes_relax_in_their_times_at_the_chosen_step(ends, waves):
    """Nearly without noise, but with the step that heat takes."""
    s, sign = (np.arange(40) + 0.5) / 40, 1 if ends == "free" else -1
    for wave in waves:
        alpha = brentq(lambda x: np.cos(x) * np.cosh(x) - sign, wave - 0.1, wave + 0.1)
        ratio = (np.cosh(alpha) - sign * np.cos(alpha)) / (np.sinh(alpha) - sign * np.sin(alpha))
        x = alpha * s
        slope = np.sinh(x) - sign * np.sin(x) - ratio * (np.cosh(x) + sign * np.cos(x))
        settings = PASSIVE | {"filament.ends": ends, "fluid.temperature": 1e-6}
        step = rod(settings).run.time_step
        tau = rod_theory.drag(rod(settings)) * (10 / alpha) ** 4 / 20
        config = rod(settings | {"run.frame_interval": (interval := round(tau / step) * step)})
        bends = np.diff(frames(config, 1, angles=0.01 * slope)["theta"]) @ np.diff(slope)
        assert interval / np.log(bends[0] / bends[1]) == pytest.approx(tau, rel=0.03)


def test_a_stiff_rod_diffuses_along_across_and_in_angle():
    config = rod(PASSIVE | {"filament.length": 2, "run.frame_interval": 2e-7})
    made = frames(config, 20_000, "theta origin")
    points = known.corners(made["theta"], 2) + (made["origin"] @ [1, 1j])[:, None]
    middles = (points[:, 1:] + points[:, :-1]) / 2
    angle = np.unwrap(np.angle(middles @ np.linspace(-1, 1, 8)))
    moves = np.diff(middles.mean(axis=1)) * np.exp(-1j * angle[:-1])
    across = config.thermal_energy / (rod_theory.drag(config) * 2)
    squares = np.column_stack([moves.real, moves.imag, np.diff(angle)]) ** 2
    assert_mean(squares / (2 * 2e-7), np.array([2, 1, 12 / 4]) * across, within=0.01)


@pytest.mark.parametrize("kappa", [20, 0.07])
def test_passive_links_obey_equipartition(kappa):
    """By the virial theorem, each unknown times its force has the mean k_BT."""
    settings = IDLE | {"filament.length": 4, "filament.kappa": kappa, "filament.ends": "free"}
    config = rod(settings | {"run.frame_interval": 1})
    config = rod(settings | {"run.frame_interval": 20 * config.run.time_step})
    heads = np.array([[-0.5, 0.0]])
    made = frames(config, 6000, "theta force", **linked(config, [6.0], heads))
    assert_mean(made["force"][100:, 0] ** 2 / 100, config.thermal_energy, within=0.02)
    assert_mean(known.over_equipartition(made["theta"][100:], config)[:, 2:], 1, within=0.02)


def test_links_do_not_crumple_gliding_actin():
    """Its path is nearly thermal. A wide jitter among the links made it bend five times as much."""
    config = rod(
        tool("calibration.rod").HALVED["gliding actin, water"][0] | {"run.time_step": 1e-3}
    )
    bends = known.over_equipartition(frames(config, 1500)["theta"], config)[:, 3:].mean(axis=1)
    assert 0.8 < bends.mean() < 1.25


def test_a_soft_rod_relaxes_between_links_long_before_another_binds():
    """At ten times this step, the friction of the jitter's tether slowed its turning by 15%."""
    settings = tool("calibration.rod").HALVED["gliding actin, water"][0]
    config = rod(settings)
    friction = rod_theory.tether(config) * config.run.time_step / 2 / config.filament.segment
    gap = 1 / (2 * config.surface.binding_range * config.surface.density)
    assert friction * gap**2 / config.kappa < 0.01 / config.linkers.binding_rate


def test_a_free_rod_glides_at_the_motors_speed_with_its_base_ahead():
    made = frames(rod(ASSAY | {"filament.length": 5, "run.frame_interval": 2}), 200, "theta origin")
    forwards = np.diff(made["origin"] @ [1, 1j]) * np.exp(-1j * made["theta"][1:, 0])
    assert_mean(-forwards.real[10:] / 2, 0.1, within=0.03)


def test_motors_of_the_surface_bind_at_their_rate_within_their_range():
    """The rod is too heavy to move, and they never let go."""
    still = {"fluid.drag": 1e9, "fluid.temperature": 0, "linkers.stepping_rate": 0}
    still |= {"linkers.unbinding_rate": 0, "filament.length": 500, "run.frame_interval": 0.2}
    made = frames(rod(ASSAY | still), 20, "bound arc force")
    near = made["bound"][-1]
    assert abs(near - 2000) < 4 * 2000**0.5
    assert abs(made["bound"][1] / near - (1 - np.exp(-1))) < 4 * 0.5 / 1000**0.5
    aside = made["force"][-1, :near, 1] / 100
    assert np.abs(aside).max() <= 0.0200001 and aside.std() == pytest.approx(
        0.02 / 3**0.5, rel=0.05
    )


@pytest.mark.parametrize("load", [0, 2, -2])
def test_one_motor_gives_its_own_speed_and_run_length(load):
    """A force at the tip loads it. Each try starts with it bound in the middle, and no other."""
    settings = {"filament.length": 40, "filament.segment": 10, "filament.kappa": 1e6}
    settings |= {"filament.tip_force": [load, 0], "linkers.binding_rate": 0, "fluid.drag": 1e-3}
    settings |= {"linkers.unbinding_rate": 1, "fluid.temperature": 0, "run.events": True}
    settings |= {"run.time_step": 2e-3, "run.frame_interval": 10, "surface.density": 0.01}
    runs = []
    for seed in range(150):
        config = rod(ASSAY | settings, seed)
        start = linked(config, [2.0], np.array([[load / -100, 0.0]]))
        start["until_binding"] = np.array(-1.0)  # so that its waits are drawn
        start["links"][0, LINK_COLUMNS.index("key")] = 1
        events = Engine(config, Engine(config).checkpoint() | start).run(10, 10**8).events
        runs.append((events["position"][0] - 20, events["time"][0]))
    lengths, times = np.transpose(runs)
    speed, rate = 0.1 * (1 - load / 5), np.exp(abs(load) / 3)
    assert abs(lengths.sum() / times.sum() / speed - 1) < 4 / np.sqrt(lengths.sum() / 0.008) + 0.01
    assert abs(lengths.mean() * rate / speed - 1) < 4 * 1.15 / np.sqrt(len(runs))


def test_all_that_the_motors_put_in_is_accounted_for():
    """Without heat, in steps so short that the drag can be summed from the frames."""
    settings = {
        "filament.length": 3,
        "fluid.temperature": 0,
        "fluid.drag": 20,
        "surface.density": 30,
    }
    config = rod(ASSAY | settings | {"run.time_step": 1e-4, "run.frame_interval": 1e-3})
    made = frames(config, 5000, "theta origin work")
    points = known.corners(made["theta"], 3) + (made["origin"] @ [1, 1j])[:, None]
    moves = np.diff(points[:, 1:] + points[:, :-1], axis=0) / 2 * np.exp(-1j * made["theta"][1:])
    turning = np.diff(made["theta"], axis=0) ** 2 * 0.25**2 / 12
    rubbed = 20 * 0.25 * np.sum(0.5 * moves.real**2 + moves.imag**2 + turning) / 1e-3
    steps, _, heat, _, drag = made["work"][-1]
    assert heat == 0 and drag == pytest.approx(rubbed, rel=0.02) and drag > steps / 10


@pytest.mark.parametrize("name", ["holding", "beating"])
def test_the_statistics_are_those_of_another_program(name):
    case = known.reference_cases()[name]
    ratios, errors = known.over_reference(case | {"time": case["time"] / 3}, 8)
    assert np.all(np.abs(ratios - 1) < 0.04 + 3 * errors) and np.median(errors) < 0.05


def test_a_brief_sharp_bend_does_not_end_a_run():
    brief = {"run.time_step": 1e-9, "run.frame_interval": 1e-6}
    kinked = frames(rod(COLD | brief), 1, angles=np.repeat([0, 1.2], 20))
    assert np.abs(np.diff(kinked["theta"][-1])).max() < 0.8


def test_a_pinned_rod_turns_in_the_published_spiral():
    config = rod(known.SPIRAL | {"run.frame_interval": 2})
    theta = frames(config, 600)["theta"][175:]
    turns = abs(theta[-1].mean() - theta[0].mean()) / (2 * np.pi * 850)
    radius, frequency = known.PUBLISHED_SPIRALS[15, 100]
    assert known.radius(theta, 15).mean() == pytest.approx(radius, rel=0.05)
    assert 1e3 * turns == pytest.approx(frequency, rel=0.07)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"filament.tip_force": [0, 2000], "run.time_step": 1e-7}, "too sharply"),
        ({"filament.tip_force": [0, 1e5], "run.time_step": 0.01}, "too far in one step"),
    ],
)
def test_a_rod_that_cannot_be_followed_stops_with_finite_frames(settings, words):
    engine = Engine(rod(COLD | settings | {"run.frame_interval": 0.01}))
    made = engine.run(1, 10**8).frames
    assert np.isfinite(made["theta"]).all() and engine.time < 1
    for stopped in (engine, Engine(engine._config, engine.checkpoint())):
        with pytest.raises(SimulationError, match=words):
            stopped.check()
