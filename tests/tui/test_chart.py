import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sffcy._documents.charts import Line, Points
from sffcy_tui._widgets.scales import Scale, Scales, SpacedPoints, placed_line, placed_points

NUMBERS = st.floats(1e-12, 1e15) | st.floats(-1e6, -1e-12) | st.sampled_from([0, np.nan, np.inf])


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(NUMBERS, max_size=4), st.booleans(), st.integers(2, 11))
def test_an_axis_holds_its_values_and_its_labels_are_true(values, log, most):
    axis = Scale.around(values, log=log)
    places = axis.place(values)
    assert axis.low < axis.high
    assert axis.holds(places[np.isfinite(places)]).all()
    ticks = axis.ticks(most)
    assert len(set(ticks.values())) == len(ticks) <= most
    for place, label in ticks.items():
        assert axis.place(float(label)) == pytest.approx(place, abs=1e-3 * (axis.high - axis.low))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(NUMBERS, max_size=3), st.booleans(), st.integers(1, 60))
def test_aligning_loses_nothing_and_spaces_the_ticks_evenly(values, log, rows):
    axis = Scale.around(values, log=log)
    wider, ticks = axis.aligned(rows, 6)
    slack = 1e-6 * (axis.high - axis.low)
    assert wider.low - slack <= axis.low and axis.high <= wider.high + slack
    if wider != axis:
        assert len(set(np.diff(wider.cells(np.array(list(ticks)), rows)))) == 1


def test_ticks_are_round():
    assert list(Scale(-0.1, 2.2e6).ticks(5).values()) == ["0", "0.5e6", "1e6", "1.5e6", "2e6"]
    assert list(Scale(-4.5, 0.5, log=True).ticks(3).values()) == ["1e-4", "0.01", "1"]


def test_a_long_line_is_thinned_to_the_screen_and_keeps_its_peaks():
    x, y = np.arange(1e5), np.random.default_rng(1).random(100_000)
    y[[123, 77_777]] = 5, -5
    line = Line(x, y, "")
    found_x, found_y = placed_line(Scales(Scale.around(x), Scale.around(y)), line, 70)
    assert len(found_x) <= 4 * 70
    assert (found_x[found_y.argmax()], found_x[found_y.argmin()]) == (123, 77_777)
    assert (np.diff(found_x) > 0).all()


def test_errors_stay_with_their_points_past_a_nan_and_on_a_log_axis():
    x, y = np.array([1, 2, 3]), np.array([10, np.nan, 1000])
    scales = Scales(Scale.around(x), Scale.around(y, log=True))
    found = placed_points(scales, Points(x, y, "", error=np.array([1, 5, 200])), 70, 10)
    assert np.allclose(found, [[1, 3], [1, 3], np.array([0.1, 0.2]) / math.log(10)])


@pytest.mark.parametrize("shift", [0, 4])
def test_spaced_markers_are_few_and_include_the_latest(shift):
    x = np.arange(1000)
    scales = Scales(Scale.around(x), Scale.around(x))
    found, *_ = placed_points(scales, SpacedPoints(x, x, "", every=8, shift=shift), 80, 10)
    assert 9 <= len(found) <= 11
    assert found.max() == 999
