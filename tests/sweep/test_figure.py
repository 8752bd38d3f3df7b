"""The figure of a sweep, for tables of any shape."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sffcy
from sffcy._documents.figures import draw as draw_chart
from sffcy._studies.sweep import figure as figures
from sffcy._studies.sweep.table import Table
from support.sweeps import client, small_sweep, stores  # noqa: F401

# ruff: noqa: F811 (a fixture is used by naming it)


@pytest.fixture
def draw(monkeypatch, tmp_path):
    pages = {}
    monkeypatch.setattr(figures, "save_pages", lambda new, _: pages.update(new))

    def draw(settings, lengths, spectrum=None, page=figures.NAME):
        pages.clear()
        nothing = [None] * len(lengths)
        columns = settings | {
            "lp_correlation": lengths,
            "lp_correlation_error": nothing,
            "lp_spectrum": spectrum or nothing,
            "lp_spectrum_error": nothing,
            "converged": [length != 4 for length in lengths],
            "complete": [True] * len(lengths),
            "fit_start": nothing,
            "fit_range": [1.5] * len(lengths),
            "first_q": nothing,
            "last_q": nothing,
        }
        figures.sweep_figure(Table(1, list(settings), {}, columns), tmp_path)
        charts = pages[page].charts if page in pages else []
        return [draw_chart(chart, Figure().subplots()) for chart in charts]

    return draw


def lines(axes):
    joined = (each for each in axes.containers if each[0].get_linestyle() == "-")
    return {each.get_label(): each[0].get_xydata().tolist() for each in joined}


def test_a_line_joins_the_points_that_differ_in_one_setting(draw):
    settings = {"mesh.spacing": [8.0, 8.0, 1.0, 1.0], "linkers.pool": [None, 5, None, 5]}
    by_mesh, by_pool = draw(settings, [1, 2, 3, 4])
    assert lines(by_mesh) == {"pool none": [[1, 3], [8, 1]], "pool 5": [[1, 4], [8, 2]]}
    assert (by_mesh.get_xscale(), by_mesh.get_xlabel()) == ("log", "mesh.spacing (µm)")
    assert by_mesh.get_title().endswith("over 0 to 1.5 µm")
    assert [label.get_text() for label in by_pool.get_xticklabels()] == ["5", "none"]
    assert lines(by_pool)["spacing 8 µm"] == [[0, 2], [1, 1]]
    opened = [line for line in by_mesh.lines if line.get_markerfacecolor() == "white"]
    assert [point for line in opened for point in line.get_xydata().tolist()] == [[1, 4]]


def test_one_point_zeros_and_failures_can_be_drawn(draw):
    assert len(draw({}, [3], spectrum=[2])) == 2
    assert draw({"linkers.chain_length": [0.0, 1.0]}, [None, 2])[-1].get_xscale() == "linear"


def test_two_settings_get_a_heat_map_with_each_point_in_its_cell(draw):
    settings = {"mesh.spacing": [8.0, 8.0, 1.0, 1.0, 2.0], "linkers.pool": [None, 5, None, 5, 5]}
    (axes,) = draw(settings, [1, 2, 3, 4, 5], page="heat_map")
    assert [each.get_text() for each in axes.get_xticklabels()] == ["1", "2", "8"]
    assert [each.get_text() for each in axes.get_yticklabels()] == ["5", "none"]
    assert axes.images[0].get_array().tolist() == [[4, 5, 2], [3, None, 1]]
    (unconverged,) = axes.lines
    np.testing.assert_array_equal(unconverged.get_xydata(), [[0, 0]])


def test_settings_that_go_together_get_no_heat_map_and_an_earlier_one_goes(draw, tmp_path):
    (earlier := tmp_path / "heat_map.png").touch()
    settings = {"mesh.spacing": [1.0, 2.0], "linkers.pool": [5, 6]}
    assert not draw(settings, [1, 2], page="heat_map")
    assert not earlier.exists()
    assert not draw(settings, [None, None])


def test_a_sweep_sets_its_cascades_against_chance_and_draws_their_sizes(
    client, monkeypatch, tmp_path
):
    pages = {}
    monkeypatch.setattr(figures, "save_pages", lambda new, _: pages.update(new))
    sweep = small_sweep(
        filament__rigidity=1000, linkers__detachment_force=[1, 10], run__time=100_000
    )
    table = sffcy.run_sweep(sweep, tmp_path, scheduler=client).to_dataframe()
    runs = [sffcy.analyze(each) for each in stores(tmp_path)]
    runs.sort(key=lambda run: run.settings.linkers.detachment_force)
    ratios = [run.cascades.excess.ratio.value for run in runs]
    assert table["cascade_excess"].tolist() == ratios and ratios[0] < 0.9
    assert table["cascade_cutoff"].tolist() == [run.cascades.cutoff.value for run in runs]
    assert table["power_steps"].tolist() == [run.power.steps.value for run in runs]

    excess, sizes = (
        draw_chart(pages[name].charts[0], Figure().subplots())
        for name in (figures.EXCESS, figures.SIZES_NAME)
    )
    assert [each.get_ydata().tolist() for each in excess.containers[0][:1]] == [ratios]
    labels = [each.get_text() for each in sizes.get_legend().get_texts()]
    assert len(labels) == 2 and all("cut-off" in each for each in labels)
