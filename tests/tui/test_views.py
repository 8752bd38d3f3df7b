"""What the views plot, against the run's own numbers."""

import numpy as np
import pytest
from textual.geometry import Size

from sffcy._documents.charts import Level, Points, Rule
from sffcy_tui._views.bursts import energy_chart, size_chart
from sffcy_tui._views.dynamics import change_chart, relaxation_chart
from sffcy_tui._views.filament import Window, filament_charts
from sffcy_tui._views.length import correlation_chart, history_chart
from sffcy_tui._views.moves import mixing_chart
from sffcy_tui._views.spectrum import samples_chart, spectrum_chart
from sffcy_tui._widgets.plot import _heading
from sffcy_tui._widgets.scales import scales_of
from support.stores import simulate, small_config

CHARTS = (
    *(history_chart, spectrum_chart, samples_chart, size_chart, energy_chart),
    *(correlation_chart, mixing_chart, change_chart, relaxation_chart),
)


@pytest.fixture(scope="module")
def active(tmp_path_factory):
    config = small_config(time=2e4, filament__length=40, filament__rigidity=10)
    return simulate(tmp_path_factory.mktemp("tui") / "run.zarr", config)


def mark(chart, kind, label):
    (found,) = (each for each in chart.marks if isinstance(each, kind) and label in each.label)
    return found


def test_the_history_ends_at_the_estimate_and_marks_the_burn_in(active):
    results = active.analysis.results()
    chart, fit = history_chart(results), results.persistence_length.correlation
    points = mark(chart, Points, "correlation")
    assert (points.x[-1], points.y[-1], points.error[-1]) == pytest.approx(
        (2e4, fit.value, fit.error)
    )
    assert mark(chart, Rule, "burn-in").x == results.burn_in
    assert chart.remark.startswith("↑ thermal 4861 µm")


def test_a_long_thermal_ring_shows_its_exact_length_and_its_fit_range(tmp_path):
    # Only some of so many modes are analysed, so a mode's number is not its index.
    config = small_config("thermal", 3000, filament__length=1000)
    results = simulate(tmp_path / "run.zarr", config).analysis.results()
    assert results.spectrum.n[-1] > len(results.spectrum.n)
    chart, fit = spectrum_chart(results), results.persistence_length.spectrum
    ends = [each.x for each in chart.marks if type(each) is Rule]
    assert ends == pytest.approx(np.pi * np.array(fit.modes) / 1000)
    history = history_chart(results)
    exact = mark(history, Level, "thermal").y
    assert exact == config.thermal_persistence_length
    assert history.y.low <= exact <= history.y.high


def test_modes_are_split_by_convergence(active):
    results = active.analysis.results()
    chart = samples_chart(results)
    needed = mark(chart, Level, "needed").y
    assert mark(chart, Points, "not yet").y.max() < needed
    assert mark(chart, Points, "converged").y.min() >= needed


def test_sizes_add_up_to_the_counts(active):
    results = active.analysis.results()
    assert mark(size_chart(results), Points, "cascades").y.sum() == results.cascades.count > 0


def test_each_site_lies_on_the_curve_with_its_state_and_load(active):
    frame = active.snapshot()
    shape, loads = filament_charts(frame, active.config, Window(), Size(200, 50))
    curve, *states = shape.marks
    empty, slack, up, down = (len(each.x) for each in states)
    sites, bound, taut = (frame[name][0] for name in ("sites", "bound", "taut"))
    assert (empty, slack, up + down) == (sites - bound, bound - taut, taut)
    for points in states:
        assert points.y == pytest.approx(np.interp(points.x, curve.x, curve.y), abs=0.02)
    stems = dict(zip(loads.marks[0].x[1::3], loads.marks[0].y[1::3], strict=True))
    assert all(stems[x] < 0 for x in mark(shape, Points, "pulls up").x)


def test_the_window_stays_on_the_ring():
    window = Window().changed(0.5, 0, 100)
    assert window == Window(0.25, 0.5)
    assert window.changed(1, 5, 100) == Window(0.5, 0.5)
    assert window.changed(8, -1, 100) == Window()
    assert window.changed(1e-9, 0, 100).width == 0.08


@pytest.mark.parametrize(
    "settings",
    [
        {"time": 1e-3},
        {"time": 10},
        {"kind": "thermal", "time": 20},
        {"linkers__binding_rate": 0},
        {"kind": "thermal", "filament__rigidity": 1e6},
        {"filament__length": 0.001},
    ],
    ids=["one frame", "two frames", "three frames", "flat", "frozen", "tiny"],
)
def test_too_few_data_give_a_reason_or_usable_axes(tmp_path, settings):
    run = simulate(tmp_path / "run.zarr", small_config(**settings))
    charts = [make(results) for make in CHARTS for results in (None, run.analysis.results())]
    charts += filament_charts(run.snapshot(), run.config, Window(), Size(80, 20))
    for chart in charts:
        if chart.lack:
            assert chart.lack.startswith(("No ", "Analysing"))
        else:
            assert all(scale.ticks(8) for scale in scales_of(chart))


@pytest.mark.parametrize(
    ("ends", "anchor"), [("free", ""), ("pinned", "pin"), ("clamped", "clamp")]
)
def test_a_filament_with_ends_is_drawn_through_its_sites_from_its_anchor(tmp_path, ends, anchor):
    run = simulate(tmp_path / "run.zarr", small_config(time=3000, filament__ends=ends))
    shape, loads = filament_charts(run.snapshot(), run.config, Window(), Size(200, 50))
    curve, *points = shape.marks
    assert sum(len(each.x) for each in points) == run.snapshot()["sites"][0] + bool(anchor)
    for each in points:
        assert each.y == pytest.approx(np.interp(each.x, curve.x, curve.y), abs=0.01)
    assert f"{ends} filament" in loads.remark
    if anchor:
        assert (points[-1].label, *points[-1].x, *points[-1].y) == (anchor, 0, 0)


def test_a_legend_keeps_names_as_typed_and_tells_marks_apart_without_colours(tmp_path, active):
    run = simulate(tmp_path / "run.zarr", small_config(**{"species___a$b$": {}}))
    shape, _ = filament_charts(run.snapshot(), run.config, Window(), Size(200, 50))
    assert "■ _a$b$" in _heading(shape, 200).plain
    results = active.analysis.results()
    assert "○ odd n" in _heading(relaxation_chart(results), 200).plain
    assert "┈┈ half the frame" in _heading(mixing_chart(results), 200).plain
