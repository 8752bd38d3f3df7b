"""The view of a frame, against exact geometry and against the engine's own linkers."""

import numpy as np
import pytest

import sffcy
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import viewer_of

LENGTH = 20.0


def on_circle(s, turn):
    """An arc that is level at s = 0, and turns by this much in LENGTH."""
    radius = LENGTH / turn
    return radius * np.column_stack([np.sin(s / radius), 1 - np.cos(s / radius)])


@pytest.mark.parametrize("degrees", [60, 120, 200, 340, 500])
@pytest.mark.parametrize("ends", ["ring", "free", "clamped"])
def test_an_arc_lies_where_its_sites_are_however_far_it_turns(ends, degrees):
    config = sffcy.Config.load({"filament.length": LENGTH, "filament.ends": ends})
    turn, level = np.radians(degrees), [0, 0 if ends == "clamped" else 3]
    corners = np.linspace(0, LENGTH, 801) - (LENGTH / 2 if ends == "free" else 0)
    sites = on_circle(corners[0 if ends == "ring" else 20 :: 40], turn) + level
    frame = {
        "theta": (corners[1:] + corners[:-1]) / 2 * turn / LENGTH,
        "x": sites[:, 0],
        "height": sites[:, 1],
        "sites": np.array(len(sites)),
    }
    # A chord is shorter than its arc by a part in 24/Δθ², here 5e-6 at most.
    points = viewer_of(config, frame).points(frame)
    assert points == pytest.approx(on_circle(corners, turn) + level, abs=1e-4)


@pytest.mark.parametrize("ends", ["ring", "clamped"])
def test_the_links_are_the_linkers_of_the_simulation(ends):
    species = {"motor": {}, "holder": {"stepping_rate": 0}}
    config = sffcy.Config.load({"filament": {"length": 24, "ends": ends}, "species": species})
    simulation = sffcy.Simulation(config, seed=1)
    engine = Engine(simulation.config)
    simulation.advance(3000)
    engine.skip(3000, 10**9)
    frame = {name: rows[0] for name, rows in engine.snapshot().items()}
    view, state = viewer_of(config, frame).view(frame), simulation.state
    links, scale = view.links, frame["scale"]

    assert links.is_taut.sum() == frame["taut"] > 2
    assert len(view.empty_sites) == frame["sites"] - frame["bound"] > 0
    assert np.array(list(config.species))[links.species].tolist() == state.species.tolist()
    assert links.foot == pytest.approx(scale * np.column_stack([state.x, state.heights]), abs=1e-5)
    assert links.head == pytest.approx(scale * np.column_stack([state.x, state.heads]), abs=1e-5)
    assert links.load == pytest.approx(state.loads, abs=1e-5)
    assert np.all(links.side * links.load <= 1e-5)


def test_a_part_of_a_curl_keeps_what_leaves_it_and_comes_back():
    config = sffcy.Config.load({"filament": {"length": LENGTH, "ends": "clamped"}, "run.seed": 1})
    frame = {name: rows[0] for name, rows in Engine(config).snapshot().items()}
    frame["theta"] = (np.arange(100) + 0.5) / 100 * np.pi
    view = viewer_of(config, frame).view(frame)
    assert np.array_equal(view.between(-1, 2).points, view.points)
    assert view.between(-1, 2).site_x.tolist() == [0.5, 1.5]
    assert not len(view.between(50, 60).points)
