import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import sffcy
from sffcy._engine.spline.chains import equilibrate
from support import dense

CASES = json.loads((Path(__file__).parent / "reference/equilibria.json").read_text())
ARGUMENTS = ("x", "heads", "period", "rigidity", "chain_length")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference(case):
    shape = sffcy.equilibrium(*(case[name] for name in ARGUMENTS))
    np.testing.assert_allclose(shape.loads, case["loads"], atol=1e-8 * case["rigidity"])
    assert shape.energy == pytest.approx(case["energy"], rel=1e-9)
    if case["heights"] is None:
        assert np.ptp(shape.heights) == 0
        assert np.abs(shape.heights - case["heads"]).max() <= case["chain_length"]
    else:
        np.testing.assert_allclose(shape.heights, case["heights"], rtol=1e-11, atol=1e-9)
    np.testing.assert_array_equal(shape.taut, np.abs(case["loads"]) > 1e-6)


@pytest.mark.parametrize("flip_first", [True, False])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_any_guess_leads_to_the_reference(case, flip_first):
    x, heads, *constants = (case[name] for name in ARGUMENTS)
    for guess in np.random.default_rng(0).integers(-1, 2, (30, len(x)), dtype=np.int8):
        loads = equilibrate(np.array(x), np.array(heads), guess, *constants, flip_first)[1]
        np.testing.assert_allclose(loads, case["loads"], atol=1e-7 * case["rigidity"])


@st.composite
def rings(draw):
    x = np.array(sorted(draw(st.sets(st.integers(0, 39), min_size=1, max_size=14))), float)
    # Heads on the lattice of steps make ties.
    head = draw(st.sampled_from([st.floats(-1, 1), st.integers(-6, 6).map(lambda n: n * 0.05)]))
    heads = np.array(draw(st.lists(head, min_size=len(x), max_size=len(x))))
    return x, heads, draw(st.sampled_from([0, 0.05, 0.1, 0.4]))


@given(rings())
def test_meets_the_conditions_for_the_minimum(ring):
    x, heads, chain = ring
    shape = sffcy.equilibrium(x, heads, 40, 10, chain)
    extension = heads - shape.heights
    np.testing.assert_allclose(shape.loads, -dense.stiffness(x, 40, 10) @ shape.heights, atol=1e-8)
    assert np.abs(extension).max() <= chain + 1e-12
    assert not shape.loads[~shape.taut].any()
    np.testing.assert_allclose(np.abs(extension[shape.taut]), chain, atol=1e-12)
    assert (shape.loads * extension).max() <= 1e-10  # no chain pushes
    assert shape.energy == pytest.approx(-shape.loads @ shape.heights / 2, abs=1e-9)


@given(rings(), st.integers(-100, 100), st.sampled_from([0, 1e3, -1e6]), st.randoms())
def test_symmetries(ring, shift, lift, random):
    x, heads, chain = ring
    order = random.sample(range(len(x)), len(x))
    shape = sffcy.equilibrium(x, heads, 40, 10, chain)
    moved = sffcy.equilibrium(shift - x[order], lift - heads[order], 40, 30, chain)
    np.testing.assert_allclose(moved.loads, -3 * shape.loads[order], atol=1e-6)
    np.testing.assert_allclose(moved.heights, lift - shape.heights[order], rtol=0, atol=1e-6)


def test_shape_between_and_beyond_the_linkers():
    random = np.random.default_rng(1)
    x = np.sort(random.uniform(0, 30, 20))
    shape = sffcy.equilibrium(x, random.normal(0, 0.2, 20), period=30)
    closed = np.append(x, x[0] + 30), np.append(shape.heights, shape.heights[0])
    points = random.uniform(-60, 90, (5, 40))
    np.testing.assert_allclose(
        shape(points), CubicSpline(*closed, bc_type="periodic")(points), atol=1e-9
    )
    assert shape(x[3]) == pytest.approx(shape.heights[3])


def test_no_linker_and_one():
    assert sffcy.equilibrium([], [])([1.0, 2.0]).tolist() == [0, 0]
    one = sffcy.equilibrium([3], [7.0])
    assert (one(50.0), one.loads[0], one.energy, one.taut[0]) == (7, 0, 0, False)


def test_a_long_ring_balances():
    random = np.random.default_rng(2)
    heads = random.normal(0, 0.1, 20_000)
    shape = sffcy.equilibrium(np.arange(20_000), heads, period=20_000)
    assert np.abs(heads - shape.heights).max() <= 0.1 + 1e-12
    assert (shape.loads * (heads - shape.heights)).max() <= 1e-12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 1], [0]), "one length"),
        (([0, 10], [0, 1], 10), "share x"),
        (([0, 1], [0, np.nan]), "heads must be finite"),
        (([0, np.inf], [0, 1]), "x must be finite"),
        (([0, 1], [0, 1], 0), "period"),
        (([0, 1], [0, 1], 10, -1), "rigidity"),
        (([0, 1], [0, 1], 10, 1, np.nan), "chain_length"),
        (([0, 1], ["a", "b"]), "plain numbers"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.equilibrium(*arguments)
