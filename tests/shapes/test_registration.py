"""What a registered film holds, and what the camera gives of a known shape."""

import numpy as np
import pytest

import sffcy
from sffcy._shapes.camera import SmoothShapes
from sffcy._shapes.pieces import cut_into_pieces
from sffcy._shapes.registration import identified, register
from sffcy._store.recordings import open_recording
from sffcy._traces.curves import pool
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces
from support.stores import simulate, small_config

FRAMES, STEP = 12, 0.25
RNG = np.random.default_rng(3)
ANGLES = RNG.normal(0, 0.1, 40).cumsum() + RNG.normal(0, 0.02, (FRAMES, 40)).cumsum(axis=1)
# It drifts and turns as a whole, too.
WALKS = np.pad(STEP * np.exp(1j * ANGLES).cumsum(axis=1), ((0, 0), (1, 0)))
POINTS = (WALKS + 5) * np.exp(0.01j * np.arange(FRAMES))[:, None]


def registered(folder, backwards=(), **given):
    for name in ("a.csv", "b.csv"):
        rows = [
            f"1,{0.5 * frame},{point.real},{point.imag}"
            for frame, points in enumerate(POINTS)
            for point in points[:: -1 if frame in backwards else 1]
        ]
        (folder / name).write_text("\n".join(["filament,time_s,x_um,y_um", *rows]))
    options = TraceOptions(stuck="none", **given)
    traces = pool(read_traces(sorted(folder.iterdir()), options), ["a.csv", "b.csv"])
    return register(identified(traces, options), options)


@pytest.mark.parametrize("about", ["mean", "straight"])
def test_a_film_keeps_its_points_in_the_room_with_their_times(tmp_path, about):
    films = registered(tmp_path, backwards=(3, 4), about=about).films
    assert len(films) == 2
    for film in films:
        np.testing.assert_allclose(np.array(list(film.points.values())) @ [1, 1j], POINTS)
        times = film.interval * np.array(list(film.times.values()))
        np.testing.assert_allclose(times - times[0], 0.5 * np.arange(FRAMES))


def test_the_deviations_are_the_angles_less_their_mean_and_unbiased_has_bessels_factor(tmp_path):
    mean = registered(tmp_path).means[0]
    turns = np.diff(ANGLES)
    found = np.array([np.diff(each.angles) for each in mean.deviations.values()])
    np.testing.assert_allclose(found, turns - turns.mean(axis=0), atol=1e-4)
    unbiased = [np.diff(mean.unbiased(each).angles) for each in mean.deviations.values()]
    assert np.mean(np.square(unbiased)) == pytest.approx(turns.var(axis=0, ddof=1).mean(), 1e-3)


def test_chords_of_a_wave_have_its_mean_angle_also_beyond_the_end_of_a_ring():
    config = sffcy.Config.load({"filament": {"length": 16}})
    edges, q = np.linspace(0, 16, config.points + 1), 2 * np.pi / 16
    stored = np.diff(0.3 * edges - np.cos(q * edges) / q) / np.diff(edges)
    arcs = np.array([[11.1, 12.0, 14.7, 16.3, 21.9]])
    shapes = SmoothShapes(config, stored[None])
    found = shapes.chord_angles(np.zeros(1, np.int64), arcs, np.diff(arcs))
    exact = np.diff(0.3 * arcs - np.cos(q * arcs) / q) / np.diff(arcs)
    # A parabola misses ∫θ by under h³θ″/100 at each end. Straight lines would miss by h²θ′/8.
    np.testing.assert_allclose(found, exact, atol=edges[1] ** 3 * q**2 / 50 / np.diff(arcs).min())


def test_a_whole_filament_in_steps_of_its_own_has_the_stored_angles(tmp_path):
    config = small_config(time=300, filament__ends="clamped")
    store = simulate(tmp_path / "run.zarr", config).path
    length, theta = config.filament.length, sffcy.open_run(store).theta.values
    pieces = cut_into_pieces(
        [(open_recording(store), 0)], config, "", length, length / len(theta.T)
    )
    steps = np.diff(pieces.traces.curves, axis=1) @ [1, 1j]
    np.testing.assert_allclose(np.angle(steps), theta, atol=1e-9)
    angles = [each.angles for each in pieces.polygons.values()]
    np.testing.assert_allclose(angles, theta - theta[:, :1], atol=1e-9)
