"""Did it change? Contrasts against SciPy's tests, and against groups whose ratio is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import sffcy
from sffcy._analysis.comparison.contrast_words import finding, sentence
from sffcy._analysis.comparison.contrasts import Caution, contrasts_of, holm, ratio_of
from sffcy._analysis.comparison.groups import Measure, group_of
from sffcy._documents.records import Estimate
from sffcy._estimates.student import chance_beyond, half_width_95
from support.synthetic import settings, store_of, synthetic_run
from support.traces import tool

calibration = tool("calibration.contrasts")


def cells(persistence, sizes, seed, draw=calibration.still):
    return calibration.group(np.random.default_rng(seed), draw, persistence, sizes, 0.2)


@pytest.fixture(scope="module")
def treated():
    return sffcy.analyze(cells(30, [8] * 6, 1), cells(90, [8] * 6, 2))


@pytest.mark.parametrize("freedom", [1, 1.5, 2, 7.3, 40, 1000])
def test_students_distribution(freedom):
    for t in (0, 0.3, -2, 5):
        assert chance_beyond(t, freedom) == pytest.approx(2 * stats.t.sf(abs(t), freedom), 1e-3)
    assert half_width_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), 1e-3)


def test_holms_adjustment_keeps_the_order():
    raised = holm([0.04, 0.01, 0.03, 0.6, 0.011])
    assert raised == pytest.approx({0.01: 0.05, 0.011: 0.05, 0.03: 0.09, 0.04: 0.09, 0.6: 0.6})


def test_two_cells_that_agree_by_chance_do_not_borrow_freedom():
    assert ratio_of(Estimate(1, 1e-3), Estimate(2, 0.2), (1, 29)).degrees_of_freedom < 1.2


def test_it_is_welchs_test_of_the_cells_logarithms(treated):
    [contrast] = treated.contrasts
    own = [[each.spectrum for each in results.per_cell] for results in treated.results]
    first, second = ([np.log(x.value) - x.relative_error**2 / 2 for x in each] for each in own)
    test = stats.ttest_ind(second, first, equal_var=False)
    assert contrast.p_value == contrast.adjusted_p_value == pytest.approx(test.pvalue, 0.05)
    assert contrast.interval_95 == pytest.approx(np.exp(test.confidence_interval()), 1e-3)
    assert abs(contrast.ratio.value - 3) < 3 * contrast.ratio.error
    assert (contrast.method, contrast.over, contrast.counts) == ("spectrum", ("cell",) * 2, (6, 6))
    assert not (contrast.notes or contrast.kappa)


def test_a_cell_without_a_value_is_not_left_out(treated):
    results = treated.results[1]
    blank = replace(results.per_cell[0], spectrum=Estimate())
    group = group_of(replace(results, per_cell=(blank, *results.per_cell[1:])))
    assert group.estimates[Measure.SPECTRUM] == results.persistence_length.spectrum


def test_all_pairs_and_measures_are_one_family(treated):
    a, b = map(group_of, treated.results)
    a, b = (
        replace(each, estimates=each.estimates | {Measure.EXCESS: Estimate(value, value / 10)})
        for each, value in ((a, 4), (b, 1))
    )
    contrasts = contrasts_of([a, b, replace(a, label="again")])
    assert [each.excess.ratio.value for each in contrasts] == [0.25, 1, 4]
    tests = [x for each in contrasts for x in (each, each.excess)]
    least = min(tests, key=lambda x: x.p_value)
    assert least.adjusted_p_value == pytest.approx(6 * least.p_value)
    assert "adjusted p" in finding(contrasts) and "clearest of 3 pairs" in finding(contrasts)
    assert sentence(contrasts[1]).startswith("No clear change")


def test_both_sides_take_one_method_and_range(treated):
    a, b = map(group_of, treated.results)
    driven = replace(b, is_a_chain=False)
    assert contrasts_of([a, driven])[0].method == "correlation"
    [apart] = contrasts_of([a, replace(driven, ranges=dict.fromkeys(b.ranges, (1, 99)))])
    assert (apart.ratio.value, apart.p_value, apart.notes) == (None, None, (Caution.NO_LENGTH,))
    assert "cannot be compared" in finding([apart])
    assert finding(contrasts_of([a, replace(b, is_whole_run=True)])) is None


def test_the_superplot_shows_each_filament_cell_and_group(treated):
    ax = treated.plot.contrasts(Figure().subplots())
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    for results in treated.results:
        for each in (*results.per_filament, *results.per_cell):
            assert not each.spectrum.value or each.spectrum.value in drawn
    first, second = (each.get_segments()[0][0, 1] for each in ax.collections)
    assert second / first == pytest.approx(treated.contrasts[0].ratio.value)


def test_the_command_says_when_there_are_no_cells(tmp_path, command):
    paths = [tmp_path / name for name in ("[b]before.csv", "after.csv")]
    for seed, path in enumerate(paths):
        cells(20 + 60 * seed, [12], seed).drop(columns="cell").to_csv(path, index=False)
    report = " ".join(command("analyze", *paths, "--full", "--csv", tmp_path / "tables").split())
    assert "times as stiff as" in report and Caution.NO_CELLS in report
    [found] = command("analyze", *paths, "--json")["contrasts"]
    [row] = pd.read_csv(tmp_path / "tables/contrasts.csv").itertuples()
    assert found["first"].endswith("[b]before.csv") and found["over"] == ["filament"] * 2
    assert [row.low_95, row.high_95] == pytest.approx(found["interval_95"])


def test_the_rigidity_of_thermal_films_is_no_second_test():
    films = (cells(lp, [1, 1, 1], lp, calibration.film) for lp in (20, 80))
    [contrast] = sffcy.analyze(*films).contrasts
    assert contrast.kappa.ratio == contrast.ratio and contrast.kappa.p_value == contrast.p_value
    assert list(contrast.tests()) == ["spectrum", "excess"] and not contrast.excess.is_significant
    assert contrast.interval_95[0] < 4 < contrast.interval_95[1]


def test_replicas_are_pooled_and_then_contrasted(tmp_path):
    for seed, rigidity in enumerate((10, 10, 20, 20)):
        config = settings(filament__rigidity=rigidity, run__seed=seed)
        batch = synthetic_run(config, 400, seed, persistence=10 * rigidity)
        store_of(tmp_path / f"{seed}.zarr", config, batch)
    [contrast] = sffcy.analyze(sorted(tmp_path.glob("*.zarr"))).contrasts
    assert (contrast.over, contrast.counts) == (("run", "run"), (2, 2))
    assert abs(contrast.ratio.value - 2) < 3 * contrast.ratio.error < 0.6
