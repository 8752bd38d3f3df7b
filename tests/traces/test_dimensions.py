"""Whether curves with a z are flat or bend in space, which decides a factor of two."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sffcy
from support.traces import analysed, apart, assert_recovered, chains, drawn, tool, warned

FLAT = apart(chains(30, 10, noise=0.002))
POINTS = len(FLAT[0])


def with_z(heights):
    rng = np.random.default_rng(1)
    return [np.c_[curve, heights(rng, place)] for place, curve in enumerate(FLAT)]


@pytest.mark.parametrize(
    ("heights", "warning"),
    [
        (lambda rng, _: rng.normal(0.002, 0.0005, POINTS), None),
        (lambda rng, _: rng.normal(0, 0.1, POINTS), None),
        (lambda _, place: 0.001 * (np.arange(POINTS) == 7) * (place == 3), None),
        (lambda rng, _: 0.2 * np.rint(rng.normal(0, 0.2, POINTS).cumsum()), None),
        (lambda rng, _: rng.normal(1000, 100, POINTS), "brightness"),
        (lambda rng, _: rng.normal(0, 30, POINTS).cumsum(), "brightness"),
        (lambda rng, _: rng.uniform(size=POINTS), "brightness"),
        (lambda *_: np.arange(POINTS), "counts up"),
        (lambda *_: 0.2 * np.arange(POINTS), "counts up"),
    ],
)
def test_a_z_that_is_no_bending_changes_nothing(heights, warning):
    results = analysed(with_z(heights))
    assert results.persistence_length == analysed(FLAT).persistence_length
    assert results.dimensions == 2 and "--dimensions 3" in results.decisions["dimensions"]
    assert warned(results, warning) if warning else not results.warnings


@pytest.mark.parametrize("tilt", [0.5, 5, 40, 90, None])
def test_a_tilted_plane_is_a_plane(tilt):
    rng, level = np.random.default_rng(0), with_z(lambda *_: np.zeros(POINTS))
    common = Rotation.from_euler("xz", [tilt or 0, 30], degrees=True)
    results = analysed([(common if tilt else Rotation.random(None, rng)).apply(c) for c in level])
    expected = analysed(FLAT).persistence_length.correlation.value
    assert (results.dimensions, results.warnings) == (2, ())
    assert results.persistence_length.correlation.value == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("persistence", [1, 10, 1000])
def test_chains_in_space_stay_there(persistence):
    results = analysed(apart(chains(40, persistence, dimensions=3)))
    assert (results.dimensions, results.warnings) == (3, ())
    assert_recovered(results, persistence, 0.1)


def test_stiff_chains_that_all_run_along_z_stay_in_space():
    curves = apart(chains(40, 1000, dimensions=3))
    upright = [Rotation.align_vectors([0, 0, 1], c[1] - c[0])[0].apply(c) for c in curves]
    results = analysed(upright)
    assert (results.dimensions, results.warnings) == (3, ())
    assert_recovered(results, 1000, 0.1)


def test_a_shallow_cell_is_warned_of_and_the_option_decides():
    table = drawn("shallow", 10, 60)
    results = sffcy.analyze(table)
    assert warned(results, "shallow cell") and warned(results, "--dimensions")
    assert_recovered(results, 10, 0.1)
    for dimensions in (2, 3):
        chosen = sffcy.analyze(table, dimensions=dimensions)
        assert chosen.dimensions == dimensions and not warned(chosen, "shallow cell")


def test_a_film_on_a_wavy_surface_is_flat():
    film = tool("known.chains").film(
        np.random.default_rng(0), 10, 100, 50, 100, memory=0.1, bend=0.2
    )
    curves = [np.c_[each, 0.1 * np.sin(np.arange(51) / 4)] for each in film]
    results = analysed(curves, [0] * 100, range(100))
    assert results.dimensions == 2
    assert results.persistence_length == analysed(film, [0] * 100, range(100)).persistence_length


def test_three_dimensions_need_a_z():
    with pytest.raises(sffcy.InputError, match="dimensions=3 needs a z"):
        analysed(FLAT, dimensions=3)
