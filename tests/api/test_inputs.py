"""`sffcy.analyze` on arrays and datasets gives what it gives on the files."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sffcy
from support.stores import simulate, small_config
from support.synthetic import settings, store_of, synthetic_run
from support.traces import chains, write_curves

CURVES = [curve.round(5) + 30 for curve in chains(12, 20.0, noise=0.002)]


def flat(document, prefix=""):
    if isinstance(document, dict | list):
        for key, value in document.items() if isinstance(document, dict) else enumerate(document):
            yield from flat(value, f"{prefix}.{key}")
    else:
        yield prefix, document


def assert_alike(first, second, but=()):
    but = (".provenance", ".answer", *([but] if isinstance(but, str) else but))
    first, second = (
        {k: v for k, v in flat(each.to_dict()) if not k.startswith(but)} for each in (first, second)
    )
    assert first == {
        k: pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for k, v in second.items()
    }


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    config = small_config(time=6005, run__seed=2**62)
    return simulate(tmp_path_factory.mktemp("stores") / "run.zarr", config).path


def padded(curves):
    return np.concatenate([curves, np.full((len(curves), 3, 2), np.nan)], axis=1)


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        iter,
        padded,
        lambda curves: np.ma.masked_invalid(padded(curves)),
        lambda curves: [curve.tolist() for curve in curves],
        lambda curves: dict(enumerate(curves)),
        lambda curves: xr.DataArray(np.array(curves)),
        lambda curves: [np.column_stack([curve, 0 * curve[:, 0]]) for curve in curves],
        lambda curves: pd.DataFrame(
            [(n, *point) for n, curve in enumerate(curves) for point in curve],
            columns=["filament", "x", "y"],
        ),
    ],
)
def test_curves_in_memory_are_those_of_a_file(tmp_path, form):
    from_file = sffcy.analyze(write_curves(tmp_path / "a.csv", CURVES))
    about_the_file = (".label", ".format", ".columns", ".counts.missing", ".per_filament")
    assert_alike(sffcy.analyze(form(CURVES), unit="um"), from_file, about_the_file)


def test_one_array_of_points_is_one_curve_and_unsigned_pixels_do_not_wrap():
    pixels = np.rint(CURVES[0] * 100).astype(np.uint16)
    results = sffcy.analyze(pixels, pixel_size="10 nm")
    assert (results.filaments, results.length) == (1, pytest.approx(10, rel=0.01))
    assert sffcy.analyze(pixels.tolist(), pixel_size="10 nm").length == results.length


def test_sets_of_curves_are_compared_with_each_other_and_with_a_dataset(store):
    comparison = sffcy.analyze(CURVES[:6], CURVES[6:], sffcy.open_run(store), unit="um")
    labels = [each.label for each in comparison.results]
    assert labels == ["run.zarr", "curves 1", "curves 2", "run.zarr in pieces"]
    assert sffcy.analyze(CURVES[:6], CURVES[6:], unit="um", pool=True).filaments == 12


@pytest.mark.parametrize(
    ("curves", "words"),
    [
        ([curve.T for curve in CURVES], "Transpose"),
        (np.zeros((3, 10, 4)), r"shape \(10, 4\)"),
        (np.zeros((2, 3, 10, 2)), "a row for each point"),
        (np.arange(10.0), "a row for each point"),
        ([CURVES[0], np.zeros((9, 3))], "some curves have a z"),
        ([CURVES[0] * 1j], "real numbers"),
        ([[[1, 2], [3]]], "real numbers"),
        (np.zeros((0, 5, 2)), "no points"),
        (None, "Give a path"),
    ],
)
def test_what_are_no_curves_is_refused(curves, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.analyze(curves, unit="um")


def test_errors_name_keywords():
    with pytest.raises(sffcy.InputError, match=r"^[^-]*unit='um'[^-]*pixel_size='65 nm'"):
        sffcy.analyze(CURVES)
    with pytest.raises(TypeError, match=r"'pixelsize'\. Did you mean 'pixel_size'"):
        sffcy.analyze(CURVES, pixelsize=1)


@pytest.mark.parametrize("opened", [sffcy.open_run, lambda path: xr.open_zarr(path, chunks=None)])
def test_a_whole_dataset_is_its_store(store, opened):
    assert sffcy.analyze(opened(store)).to_dict() == sffcy.analyze(store).to_dict()
    assert sffcy.analyze(opened(store).transpose().load()).avalanches.count > 0


def test_a_late_slice_is_the_store_with_that_burn_in(store):
    late = sffcy.open_run(store).sel(time=slice(2560, None))
    results = sffcy.analyze(late)
    assert (results.frames, results.burn_in, results.time) == (345, 2560, 6005)
    assert results.means.energy.value == pytest.approx(float(late.energy.mean()))
    assert_alike(results, sffcy.analyze(store, burn_in=2560), (".frames", ".runs"))
    assert_alike(
        sffcy.analyze(late, burn_in=3840), sffcy.analyze(store, burn_in=3840), (".frames", ".runs")
    )


def test_rates_of_every_third_frame_of_an_early_slice(store):
    part = sffcy.open_run(store).sel(time=slice(1000, 4000)).isel(time=slice(None, None, 3))
    results, times = sffcy.analyze(part), sffcy.open_run(store, "avalanches").time
    assert (results.time, results.settings.run.frame_interval) == (4000, 30)
    assert results.rates.steps.value == pytest.approx(np.ptp(part.counts.values[:, 0]) / 3000)
    assert results.avalanches.count == np.sum((times > 1000) & (times <= 4000)) > 0
    assert results.history.time[-1] == 4000


def test_netcdf_holds_the_run_and_says_that_it_lacks_the_avalanches(store, tmp_path):
    assert isinstance(sffcy.open_run(store).attrs["settings"], dict)
    for group in ("avalanches", None):
        sffcy.open_run(store, group, flat_attrs=True).to_netcdf(tmp_path / "run.nc")
        saved = xr.load_dataset(tmp_path / "run.nc")
        xr.testing.assert_equal(saved, sffcy.open_run(store, group))
    assert saved.attrs["settings.filament.length"] == 12
    results = sffcy.analyze(saved)
    assert results.avalanches.count is None and "no avalanches" in results.warnings[-1]
    assert results.settings == sffcy.analyze(store).settings
    assert_alike(results, sffcy.analyze(store), (".avalanches", ".warnings", ".label", ".runs"))


def test_netcdf_holds_counts_beyond_32_bits(tmp_path):
    config = settings()
    run = synthetic_run(config, 5)
    run.frames["counts"][1:] += 2**40 + 1
    sffcy.open_run(store_of(tmp_path / "a", config, run), flat_attrs=True).to_netcdf(
        tmp_path / "a.nc"
    )
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc").counts, run.frames["counts"])


@pytest.mark.filterwarnings("error")
def test_the_angles_alone_give_the_lengths_and_nothing_else(store):
    results = sffcy.analyze(sffcy.open_run(store)[["theta"]], burn_in=1000)
    assert results.persistence_length == sffcy.analyze(store, burn_in=1000).persistence_length
    assert (
        results.means.bound
        == results.rates.steps
        == results.displacement.velocity
        == sffcy.Estimate()
    )
    assert "load, sites, bound" in results.warnings[-1]
    for name in (name for name in dir(results.plot) if name[0] != "_"):
        getattr(results.plot, name)(Figure().subplots())
    assert np.isnan(results.to_xarray().means_bound)


@pytest.mark.parametrize(
    ("select", "words"),
    [
        (lambda run: run.isel(time=[1, 2, 4]), "evenly spaced"),
        (lambda run: run.isel(time=slice(None, None, -1)), "in order"),
        (lambda run: run.isel(time=3), "at least one frame"),
        (lambda run: run.sel(time=slice(1e9, None)), "at least one frame"),
        (lambda run: run.isel(s=slice(32)), "`theta` is no longer whole"),
        (lambda run: run.sel(event="steps"), "`counts` is no longer whole"),
        (lambda run: run.where(run.time > 100), "missing values"),
        (lambda run: run.drop_attrs(), "attributes"),
    ],
)
def test_a_selection_that_would_give_wrong_numbers_is_refused(store, select, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.analyze(select(sffcy.open_run(store)))


@pytest.mark.parametrize(
    "alter",
    [
        lambda run: run.coarsen(time=2, boundary="trim").mean(),
        lambda run: run.coarsen(time=3, boundary="trim").mean(),
        lambda run: run.isel(time=slice(300, None)).assign_coords(time=run.time.values[:301]),
        lambda run: run.assign(theta=run.theta + 0.1),
    ],
)
def test_altered_frames_do_not_pass_for_the_run(store, alter):
    results = sffcy.analyze(alter(sffcy.open_run(store)))
    assert "not those that the run had" in results.warnings[0]
    assert results.avalanches.count is None


def test_two_halves_of_a_run_are_compared(store):
    run = sffcy.open_run(store)
    halves = run.sel(time=slice(None, 3000)), run.sel(time=slice(3000, None))
    assert [each.time for each in sffcy.analyze(*halves).results] == [3000, 6005]
    assert "repeats that run" in sffcy.analyze(run, halves[1]).warnings[0]


def test_a_range_may_name_its_unit_and_progress_may_be_a_switch(store):
    results = sffcy.analyze(store, fit_range="2000 nm", progress=True)
    assert results.to_dict() == sffcy.analyze(store, fit_range=2).to_dict()


def test_the_legend_of_the_shapes_leaves_their_title_free(store):
    axes = sffcy.analyze(store).plot.shapes(Figure(layout="constrained").subplots())
    axes.figure.draw_without_rendering()
    assert not axes.title.get_window_extent().overlaps(axes.get_legend().get_window_extent())


TABLE = pd.DataFrame(
    [(n, k, *point) for n, curve in enumerate(CURVES) for k, point in enumerate(curve)],
    columns=["filament", "point", "x", "y"],
)
NUMBERED = TABLE.to_numpy().reshape(12, -1, 4)


@pytest.mark.parametrize(
    ("curves", "columns"),
    [
        (dict(list(TABLE.groupby("filament"))), None),
        (TABLE.to_numpy(), {"filament": 1, "x": 3, "y": 4}),
        (pd.DataFrame(TABLE[["filament", "x", "y"]].to_numpy()), None),
        (NUMBERED, "x=3,y=4"),
    ],
)
def test_headers_and_chosen_columns_hold_for_curves_in_memory(curves, columns):
    results, expected = (
        sffcy.analyze(curves, unit="um", columns=columns),
        sffcy.analyze(CURVES, unit="um"),
    )
    assert (results.filaments, results.counts.points) == (12, expected.counts.points)
    for method in ("spectrum", "correlation"):
        found, wanted = (getattr(each.persistence_length, method) for each in (results, expected))
        assert (found.value, found.error) == pytest.approx((wanted.value, wanted.error), rel=1e-9)


@pytest.mark.parametrize(
    ("curves", "columns", "words"),
    [
        (NUMBERED[:, :, 1:], None, "counts the points"),
        (NUMBERED, "x=3,y=5", "no column 5"),
        (NUMBERED, "x=X,y=Y", "numbers of x"),
        ({"a": TABLE.rename(columns={"x": "x_nm", "y": "y_nm"})}, None, "unit as nm"),
        (pint.Quantity(np.array(CURVES), "nm"), None, "carries a unit"),
    ],
)
def test_curves_in_memory_that_would_be_misread_are_refused(curves, columns, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.analyze(curves, unit="um", columns=columns)
