"""Results side by side are fitted over one range, which gives the same numbers alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sffcy
from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.common_ranges import common_ranges, fitted_over
from sffcy._cli.main import main
from sffcy._estimates.lengths import Remark
from support.stores import simulate
from support.traces import chains, write_curves


@pytest.fixture(scope="module")
def thermal(tmp_path_factory):
    """Two rings that differ in length, mesh and time."""
    folder, paths = tmp_path_factory.mktemp("thermal"), []
    for seed, (length, spacing, time) in enumerate([(16, 1, 8000), (36, 1.5, 16000)]):
        settings = {
            "linkers": {"kind": "thermal"},
            "filament": {"length": length, "rigidity": 3},
            "mesh": {"spacing": spacing},
            "run": {"seed": seed, "time": time, "frame_interval": 10},
        }
        paths.append(simulate(folder / f"{length}.zarr", sffcy.Config.load(settings)).path)
    return paths


def test_runs_share_every_range_and_each_gives_its_numbers_alone(thermal, tmp_path, capsys):
    both = sffcy.analyze(thermal)
    ranges, (short, long) = both.ranges, both.results
    assert (ranges.fit_range, ranges.curvature_scale) == ((0, 1.6), 1.5)
    assert short.persistence_length.spectrum.modes != long.persistence_length.spectrum.modes
    assert short.displacement.range == long.displacement.range == ranges.displacement_lags
    assert sffcy.analyze(thermal[1]).displacement.range != ranges.displacement_lags
    for path, found in zip(thermal, both.results, strict=True):
        fit = found.persistence_length.spectrum
        step = np.pi / found.settings.filament.length
        assert step * np.array(fit.modes) == pytest.approx(ranges.spectrum_q, abs=step / 2)
        assert abs(fit.value - found.thermal_persistence_length) < 4 * fit.error
        given = ranges.to_dict()
        del given["spectrum_q"]
        alone = sffcy.analyze(path, modes=fit.modes, **given)
        assert alone.persistence_length.spectrum.times(1) == fit.times(1)
        assert alone.persistence_length.correlation == found.persistence_length.correlation
        for name in ("curvature", "dynamics", "displacement", "verdict"):
            assert getattr(alone, name).to_dict() == getattr(found, name).to_dict()
    assert main(["analyze", *map(str, thermal), "--csv", str(tmp_path)]) == 0
    assert pd.read_csv(tmp_path / "comparison.csv").fit_range_um.tolist() == [1.6, 1.6]
    assert "0 to 1.6 µm" in both._repr_html_()
    legend = both.plot.correlation(Figure().subplots()).get_legend_handles_labels()[1]
    assert [label.endswith("over 0 to 1.6 µm") for label in legend] == [True, True]
    assert "0 to 1.6 µm" in capsys.readouterr().out


def test_the_exponents_are_slopes_over_the_ranges_given(thermal):
    whole = sffcy.analyze(thermal[1]).dynamics
    first, last = whole.modes
    lower = (whole.n % 2 == 0) & (whole.n <= whole.n[whole.n < last - 1].max())
    inside = lower & np.isfinite(whole.tau)
    q, tau, error = (each[inside] for each in (whole.q, whole.tau, whole.tau_error))
    found = sffcy.analyze(thermal[1], relaxation_q=q[[0, -1]], displacement_lags=(20, 160))
    assert found.dynamics.modes[0] == first < found.dynamics.modes[1] < last
    slope = np.polyfit(np.log(q), np.log(tau), 1, w=tau / error)[0]
    assert found.dynamics.exponent.value == pytest.approx(slope)
    lag, square = found.displacement.lag[1:5], found.displacement.value[1:5]
    assert found.displacement.range == (20, 160)
    slope = np.polyfit(np.log(lag), np.log(square), 1)[0]
    assert found.displacement.exponent.value == pytest.approx(slope)


def test_what_shares_no_range_with_the_others_is_left_out(thermal):
    own = sffcy.analyze(thermal[0])
    ranges = common_ranges([own], fixed=[Ranges(spectrum_q=q) for q in ((30, 90), (20, 70))])
    assert ranges == Ranges(spectrum_q=(30, 70))
    found = fitted_over(replace(ranges, curvature_scale=20), own, Choices(), None)
    fit = found.persistence_length.spectrum
    assert (fit.value, fit.note, found.curvature.excess_kurtosis.value) == (
        None,
        Remark.APART,
        None,
    )
    assert "30 to 70 /µm" in found.warnings[-2]
    assert found.persistence_length.correlation == own.persistence_length.correlation


def test_equal_modes_on_unequal_lengths_are_warned_of(thermal):
    assert "other wave numbers" in sffcy.analyze(thermal, modes=(2, 6)).warnings[-1]


def test_fine_and_coarse_traces_share_a_range_that_both_can_show(tmp_path):
    paths = [
        write_curves(tmp_path / "fine.csv", chains(60, 50, steps=40, length=10)),
        write_curves(tmp_path / "coarse.csv", chains(60, 50, steps=40, length=30)),
    ]
    both = sffcy.analyze(paths)
    # The fine ones alone end at 1 µm, before the first distance of the coarse ones.
    assert both.ranges.fit_range == pytest.approx((1.5, 3), rel=0.01)
    assert both.ranges.curvature_scale == pytest.approx(0.75, rel=0.01)
    for path, found in zip(paths, both.results, strict=True):
        fits = found.persistence_length
        assert fits.correlation.range == both.ranges.fit_range
        assert found.curvature.scale == both.ranges.curvature_scale
        for fit in (fits.correlation, fits.spectrum):
            assert abs(fit.value - 50) < 3 * fit.error
        alone = sffcy.analyze(path, fit_range=both.ranges.fit_range)
        assert alone.persistence_length.correlation == fits.correlation
        # A worm-like chain has one L_p at every q, so its spectrum keeps its own modes.
        assert alone.persistence_length.spectrum.times(1) == fits.spectrum.times(1)


def test_a_run_its_pieces_and_traces_share_a_range(thermal, tmp_path):
    path = write_curves(tmp_path / "a.csv", chains(40, 100, steps=10, length=10))
    both = sffcy.analyze(path, thermal[0], burn_in=7000)
    assert len(both.results) == 3
    for each in both.results:
        assert each.persistence_length.correlation.range == both.ranges.fit_range
        assert each.curvature.scale == pytest.approx(1, rel=0.01)
