"""The rod and the spline share no mechanics, and yet must meet at small slopes."""

import pytest

from sffcy._studies.reproduce.checks import ratio
from support.traces import tool

limit = tool("calibration.rod_limit")


@pytest.fixture(scope="module")
def spline():
    return limit.spline(2e5)


@pytest.mark.parametrize(("factor", "agrees"), [(1, False), (16, True)])
def test_links_that_hold_give_the_spline_only_in_the_limit(spline, factor, agrees):
    ratios = list(map(ratio, limit.rod(False, factor, 2e4), spline))
    assert max(each.error for each in ratios) < 0.15
    assert any(map(limit.is_off, ratios)) != agrees
