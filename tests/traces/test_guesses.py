"""Sets of still curves that would give a wrong L_p. Each is measured right, or is warned of."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline

import sffcy
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.polygon_sums import Bins, Mode, Pair
from sffcy._shapes.polygons import Polygon, as_loop, polygon
from support.traces import analysed, apart, assert_recovered, chains, drawn, table, tool, warned

KINDS = tool("known.trace_kinds")
PLAIN = apart(chains(60, 10))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["even", "rods", "uneven", "3D"])
def test_plain_chains_are_not_doubted(kind, seed):
    results = sffcy.analyze(drawn(kind, 30, 40, seed=seed))
    assert (results.filaments, results.counts.gaps, results.warnings) == (40, 0, ())


def test_neighbours_without_labels_are_parted():
    results = sffcy.analyze(drawn("neighbours", 10, 30))
    assert results.filaments == 30 and warned(results, "--columns filament=")
    assert_recovered(results, 10, 0.15)


def test_points_that_are_missing_part_no_filament():
    curves = [np.delete(each, [20, 21, 22], axis=0) for each in PLAIN]
    assert sffcy.analyze(table(curves, range(60))).counts.gaps == 0
    unlabelled = sffcy.analyze(table(curves))
    assert unlabelled.filaments == 60 or warned(unlabelled, "only a few steps")
    assert_recovered(unlabelled, 10, 0.1)


@pytest.mark.parametrize("persistence", [1, 5, 30])
@pytest.mark.parametrize(
    "traced",
    [lambda c: c, lambda c: np.r_[c, c[:1]], lambda c: c[:-3]],
    ids=["open", "shut", "gap"],
)
def test_loops_lose_their_turn_and_their_closure(persistence, traced):
    curves = [
        traced(each) for each in KINDS.loops(np.random.default_rng(0), persistence, 60).curves
    ]
    results = analysed(apart(curves))
    assert results.counts.loops > 55 and "--no-closed" in results.decisions["loops"]
    assert_recovered(results, persistence, 0.15)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_leaves_loops_a_range_of_modes(seed):
    results = tool("calibration.traces").Case(3, 0.02, "loops").analyze(seed)
    fit = results.persistence_length.spectrum
    assert fit.modes[0] > 1 and abs(fit.value - 30) < 3 * fit.error < 15


def test_loops_among_open_chains_and_the_option():
    curves = apart(KINDS.loops(np.random.default_rng(0), 10, 60).curves + PLAIN)
    assert analysed(curves).counts.loops == 60
    assert_recovered(analysed(curves), 10, 0.1)
    assert analysed(curves, closed=False).persistence_length.correlation.value < 5
    assert_recovered(analysed(PLAIN, closed=True), 10, 0.15)


def test_what_closure_takes_is_what_the_formulas_for_a_ring_say():
    straight = Polygon(np.full(400, 0.025), np.zeros(400), np.tile([1.0, 0], (400, 1)))
    bins, ring = Bins([straight]), ClosedCurve(10.0)
    modes, pairs = bins.modes([as_loop(straight)])[0], bins.pairs([as_loop(straight)])[0]
    n = np.arange(3, 20)
    odd = 1 - 8 / np.pi**2 * (1 / n**2 + 2 * n**2 / (n**2 - 4) ** 2)
    assert modes[Mode.RODS, n - 1] == pytest.approx(np.where(n % 2, odd, 1), abs=0.01)
    distance, fixed = pairs[[Pair.DISTANCE, Pair.FIXED]] / pairs[Pair.COUNT]
    assert distance - fixed == pytest.approx(ring.separation(distance), rel=0.01)


def test_clicks_joined_by_lines_are_found_again():
    curves = KINDS.joined(np.random.default_rng(0), 10, 60).curves
    clicks = [each[:-2:3] for each in KINDS.even(np.random.default_rng(0), 10, 60).curves]
    results, expected = analysed(apart(curves)), analysed(clicks).persistence_length.correlation
    assert warned(results, "interpolated") and results.spacing == pytest.approx(0.6, rel=0.05)
    assert results.persistence_length.correlation.value == pytest.approx(expected.value, rel=0.03)


@pytest.mark.parametrize(("degree", "digits"), [(3, 9), (3, 3), (1, 3)])
def test_other_interpolation_is_seen_through(degree, digits):
    curves = KINDS.joined(np.random.default_rng(0), 10, 100, degree).curves
    curves = [each.round(digits) for each in apart(curves)]
    results = analysed(curves)
    assert {"smoothing", "shared_noise"} & set(results.decisions)
    assert_recovered(results, 10, 0.15)


def test_a_spline_through_a_few_clicks_is_warned_of_with_a_spacing_that_works():
    clicks = np.arange(0, 51, 10)
    curves = [make_interp_spline(clicks, each[clicks])(np.arange(51)) for each in chains(200, 10)]
    (warning,) = analysed(apart(curves)).warnings
    results = analysed(apart(curves), spacing=float(warning.split("spacing=")[1].split(". ")[0]))
    assert results.curves == 200
    fit = results.persistence_length.spectrum
    assert abs(fit.value - 10) < 3 * fit.error < 6


@pytest.mark.parametrize("kind", ["chain", "loop"])
def test_one_long_chain_gets_errors_from_its_pieces(kind):
    curve = getattr(tool("known.chains"), kind)(np.random.default_rng(0), 60, 20, 900)
    results = analysed([curve])
    assert (results.filaments, results.resampling.unit) == (1, "pieces")
    assert_recovered(results, 20, 0.2)


def arcs():
    turns = np.random.default_rng(0).normal(0.06, 0.045, (40, 50))
    return apart([tool("known.chains").planar(each.cumsum(), 10) for each in turns])


@pytest.mark.parametrize(
    ("curves", "words"),
    [
        ([np.random.default_rng(0).permutation(each) for each in PLAIN], "in order"),
        ([each[np.argsort(each[:, 0])] for each in PLAIN], "--plots"),
        ([np.r_[each, each[::-1] + 0.01] for each in PLAIN], "Sharp turns"),
        (PLAIN[:30] + PLAIN[:30], "copies"),
        (apart(PLAIN + chains(60, 1000)), "differ in stiffness"),
        (arcs(), "A bend that they share"),
    ],
    ids=["shuffled", "sorted", "there-and-back", "twice", "mixed", "arcs"],
)
def test_what_cannot_be_mended_is_warned_of(curves, words):
    assert warned(sffcy.analyze(curves, unit="um"), words)


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda curve: np.r_[curve, np.zeros((9, 2))],
        lambda curve: curve + 0.7 * (np.arange(51) == 20)[:, None],
    ],
    ids=["padded with zeros", "a stray point"],
)
def test_points_that_belong_to_no_curve_are_cut_off(spoilt):
    results = sffcy.analyze([spoilt(each + 50) for each in PLAIN], unit="um")
    assert results.counts.too_short == 60
    assert_recovered(results, 10, 0.1)


def test_the_figure_shows_starts_cuts_and_what_was_left_out():
    curves = [np.r_[PLAIN[0], PLAIN[1]], PLAIN[2], PLAIN[3][:3]]
    axes = sffcy.analyze(curves, unit="um").plot.curves(Figure().subplots())
    drawn_as = {each.get_label(): each for each in (*axes.collections, *axes.lines)}
    first, second, third = axes.collections[0].get_colors().tolist()
    assert first == second != third
    starts = [each[0] for each in PLAIN[:3]]
    dots = [each.get_xydata() for each in axes.lines if each.get_markersize() == 2]
    np.testing.assert_allclose(np.concatenate(dots), starts)
    np.testing.assert_allclose(drawn_as["cut"].get_xydata(), starts[1:2])
    np.testing.assert_allclose(drawn_as["left out"].get_segments(), curves[2:])


def test_floppy_chains_whose_ends_meet_by_chance_are_no_loops():
    curves = chains(200, 0.6)
    assert sum(np.linalg.norm(each[0] - each[-1]) < 0.5 for each in curves) > 0
    assert analysed(apart(curves)).counts.loops == 0


def test_cuts_are_reported_and_can_be_overridden():
    shift = np.array([0, 3.0]) * (np.arange(51) > 25)[:, None]
    points = table([each + shift for each in PLAIN], range(60))
    cut = sffcy.analyze(points)
    assert cut.counts.gaps == 60 and "--gap" in cut.decisions["parting"]
    assert sffcy.analyze(points, gap="5 um").counts.gaps == 0


def test_a_given_gap_parts_neighbours_that_nothing_else_would():
    ends = np.cumsum([[0, 0]] + [each[-1] - each[0] + [0.25, 0] for each in PLAIN], axis=0)
    points = table([each - each[0] + end for each, end in zip(PLAIN, ends, strict=False)])
    results = sffcy.analyze(points, gap=0.22)
    assert results.filaments == 60
    assert_recovered(results, 10, 0.1)


def test_the_noise_that_a_loops_ends_spread_along_it_is_expected():
    rng, steps, size = np.random.default_rng(0), 30, 1e-4
    x = np.cumsum(rng.uniform(0.25, 0.4, steps + 1))
    noisy = [
        as_loop(polygon(np.column_stack([x, rng.normal(0, size, steps + 1)]))) for _ in range(1500)
    ]
    bins, within = Bins(noisy), 4 * np.sqrt(2 / len(noisy))
    modes, pairs = (sums(noisy).sum(axis=0) for sums in (bins.modes, bins.pairs))
    assert modes[Mode.POWER] == pytest.approx(size**2 * modes[Mode.NOISE], rel=within)
    assert pairs[Pair.DECORRELATION] == pytest.approx(size**2 * pairs[Pair.NOISE], rel=within)
