"""Results at a prompt, in a notebook, as a dataset and as figures: by what they show."""

import inspect
import io
import pickle
from html import unescape
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from rich.console import Console

import sffcy
from sffcy._analysis.results import document_of
from sffcy._documents import style
from sffcy._documents.html import as_html
from sffcy._documents.numbers import rounded
from sffcy._documents.terminal import for_terminal
from support.stores import simulate, small_config
from support.traces import chains, write_curves

AWKWARD = "_<b>$x$ & [y].zarr"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("stores") / AWKWARD, small_config(time=2e4)).path


@pytest.fixture(scope="module")
def run(store):
    return sffcy.analyze(store, modes=(2, 6))


@pytest.fixture(scope="module")
def thermal():
    return sffcy.run(small_config("thermal", 4000))


@pytest.fixture(scope="module")
def traces():
    return sffcy.analyze(chains(40, 20.0, noise=0.01), unit="um")


@pytest.fixture(scope="module")
def comparison(store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("more")
    other = simulate(folder / "b.zarr", small_config("thermal", 4000)).path
    return sffcy.analyze(store, other, write_curves(folder / "c.csv", chains(30, 20.0, noise=0.01)))


@pytest.fixture(params=["run", "thermal", "traces", "comparison"])
def any_results(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def axes():
    return Figure().subplots()


def points(axes):
    """x, y and the error of all that was drawn with error bars, in order of x."""
    rows = []
    for line, _, bars in axes.containers:
        errors = (
            [np.ptp(each[:, 1]) / 2 if len(each) else np.nan for each in bars[0].get_segments()]
            if bars
            else 0
        )
        rows += (
            np.column_stack(np.broadcast_arrays(*line.get_data(), errors)).astype(float).tolist()
        )
    return np.array(sorted(rows)).T


def line(axes, label):
    (found,) = (each for each in axes.lines if label in each.get_label())
    return np.array(found.get_data(), float)


@pytest.mark.parametrize("name", ["run", "traces"])
def test_the_spectrum(request, name, axes):
    results = request.getfixturevalue(name)
    modes, fit = results.spectrum, results.persistence_length.spectrum
    assert results.plot.spectrum(axes) is axes
    np.testing.assert_allclose(points(axes), [modes.q, modes.variance, modes.error])
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert "(µm⁻¹)" in axes.get_xlabel() and axes.get_ylabel() == "Var $a_n$ (µm)"
    q, law = line(axes, rounded(fit, "µm"))
    fitted = (fit.modes[0] <= modes.n) & (modes.n <= fit.modes[1])
    expected = modes.shape / (fit.value * q**2) + getattr(modes, "noise", 0)
    np.testing.assert_allclose(law, np.where(fitted, expected, np.nan))
    if name == "run":
        np.testing.assert_allclose(line(axes, "thermal")[1] * q**2, 1.380649e-5 * 298 / 200)
    else:
        np.testing.assert_allclose(line(axes, "noise of")[1], modes.noise)


@pytest.mark.parametrize("name", ["run", "traces"])
def test_the_correlation(request, name, axes):
    results = request.getfixturevalue(name)
    curve, fit = results.correlation, results.persistence_length.correlation
    distance, value, error = points(results.plot.correlation(axes))
    assert distance[-1] > 2 * fit.range[1]
    np.testing.assert_allclose(
        [value, error], [curve.value[: len(value)], curve.error[: len(value)]]
    )
    x, law = line(axes, "2D fit")
    along = x * (1 - x / 12) if name == "run" else x
    offset = curve.offset.value if name == "traces" else 0
    drawn = np.isfinite(law)
    np.testing.assert_allclose(law[drawn], np.exp(-along / (2 * fit.value) - offset)[drawn])
    assert x[drawn][-1] == pytest.approx(fit.range[1], abs=x[1] - x[0])
    assert "(µm)" in axes.get_xlabel() and axes.get_yscale() == "linear"


def test_lengths_by_mode_by_range_and_over_time(thermal):
    by_mode, by_range, by_time, times = Figure().subplots(4)
    modes, exact = thermal.spectrum, thermal.thermal_persistence_length
    lengths = points(thermal.plot.length_by_mode(by_mode))[1]
    np.testing.assert_allclose(lengths, modes.shape / (modes.q**2 * modes.variance))
    fit = thermal.persistence_length.correlation
    np.testing.assert_allclose(
        points(thermal.plot.length_by_range(by_range)).T, [[fit.range[1], fit.value, fit.error]]
    )
    time, value = line(thermal.plot.persistence_length(by_time), "correlation")
    assert (time[-1], value[-1]) == (4000, pytest.approx(fit.value))
    for each in (by_mode, by_range, by_time):
        assert line(each, "2k/k_BT")[1].tolist() == [exact, exact] and "(µm)" in each.get_ylabel()
    np.testing.assert_allclose(
        thermal.plot.correlation_times(times).lines[-1].get_ydata(), modes.tau[1::2]
    )


def test_bursts_loads_and_displacement(run):
    sizes, rates, energies, loads, motion = Figure().subplots(5)
    run.plot.cascades(sizes)
    *observed, by_chance = (each for each in sizes.lines if each.get_label() != "step or unbinding")
    assert sum(each.get_ydata().sum() for each in observed) == run.cascades.count
    assert by_chance.get_ydata() == pytest.approx(run.cascades.by_chance)
    assert sizes.get_title() == f"{run.cascades.count:,} cascades" and sizes.get_yscale() == "log"
    drawn = points(run.plot.burst_rates(rates))[1]
    parts = [*run.cascades.triggers.values(), *run.avalanches.triggers.values()]
    assert np.nansum(drawn) == pytest.approx(sum(part.rate.value for part in parts))
    edge, reaching = line(run.plot.burst_distribution(energies), "avalanches")
    assert (np.diff(reaching) <= 0).all() and edge[-1] == run.avalanches.energy.edge[-1]
    density, edges, _ = run.plot.loads(loads).patches[0].get_data()
    assert np.nansum(density * np.diff(edges)) == pytest.approx(1)
    np.testing.assert_allclose(points(run.plot.displacement(motion))[1], run.displacement.value)


def test_shapes_and_the_kymograph_are_the_stored_frames(run, store):
    shape, loads, kymograph = Figure().subplots(3)
    frames = sffcy.open_run(store)
    frame = frames.sel(time=5000)
    heads = line(run.plot.shapes(shape, time=5003), "taut")
    np.testing.assert_array_equal(
        heads, [each.values[frame.side.values != 0] for each in (frame.x, frame["head"])]
    )
    assert "5,000 s" in shape.get_title()
    stems = run.plot.linkers(loads).collections[0].get_segments()
    bound = frames.isel(time=-1, site=frames.direction[-1].values != 0)
    np.testing.assert_allclose([each[1] for each in stems], np.c_[bound.x, bound["load"]])
    (image,) = run.plot.kymograph(kymograph, quantity="angle").images
    np.testing.assert_array_equal(image.get_array().T, frames.theta[::4])
    assert image.get_extent()[2:] == (0, 12)


def test_each_filament(traces, axes):
    drawn = traces.plot.filaments(axes, method="spectrum").lines[0].get_xydata().tolist()
    assert drawn == [[each.length, each.spectrum.value] for each in traces.per_filament]


def test_a_comparison_draws_each_result_under_its_name(comparison, axes):
    comparison.plot.spectrum(axes).figure.draw_without_rendering()
    for container, each in zip(axes.containers, comparison.results, strict=True):
        np.testing.assert_array_equal(container[0].get_ydata(), each.spectrum.variance)
    assert r"\$x\$" in axes.get_legend().get_texts()[0].get_text()


@pytest.mark.filterwarnings("error")
def test_every_method_draws_on_its_axes_alone_or_makes_its_own(any_results):
    for name in (name for name in dir(any_results.plot) if name[0] != "_"):
        given, beside = Figure().subplots(2)
        assert getattr(any_results.plot, name)(ax=given) is given
        assert (given.has_data() or given.texts) and not beside.has_data() and not plt.get_fignums()
    axes = any_results.plot.correlation()
    assert plt.get_fignums() == [axes.figure.number]
    plt.close(axes.figure)
    with pytest.raises(sffcy.InputError, match="`ax`"):
        any_results.plot.spectrum(Figure().subplots(2))


def test_the_repr_is_short_and_the_table_keeps_names_as_text(any_results):
    text, page = repr(any_results), any_results._repr_html_()
    assert len(text) < 200 and type(any_results).__name__ in text
    cells = " ".join(ElementTree.fromstring(page).itertext())
    for each in getattr(any_results, "results", [any_results]):
        assert each.label in cells and rounded(each.persistence_length.correlation, "µm") in cells
        assert all(warning in unescape(page) for warning in each.warnings)
    assert "<b>" not in page


def test_the_dataset_has_the_values_with_units_and_can_be_saved(any_results, tmp_path):
    data = any_results.to_xarray()
    assert [name for name, each in data.variables.items() if "units" not in each.attrs] in (
        [],
        ["result"],
    )
    for each in getattr(any_results, "results", [any_results]):
        own = data.sel(result=each.label) if "result" in data.dims else data
        fit = each.persistence_length.correlation
        assert (own.persistence_length_correlation, own.persistence_length_correlation_error) == (
            fit.value,
            fit.error,
        )
        np.testing.assert_array_equal(
            own.spectrum_variance.sel(n=each.spectrum.n), each.spectrum.variance
        )
        np.testing.assert_array_equal(own.q.sel(n=each.spectrum.n), each.spectrum.q)
        np.testing.assert_array_equal(
            own.correlation_value.dropna("distance"), each.correlation.value
        )
    assert (data.q.units, data.persistence_length_spectrum.units) == ("1/um", "um")
    data.to_netcdf(tmp_path / "results.nc")
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "results.nc").spectrum_error, data.spectrum_error
    )


def test_the_dataset_has_every_estimate_of_the_json(run):
    def estimates(value, name):
        if isinstance(value, dict):
            if isinstance(value.get("value"), float):
                yield name, value["value"]
            for key, inner in value.items():
                yield from estimates(inner, f"{name}_{key}".strip("_"))

    expected, data = dict(estimates(run.to_dict(), "")), run.to_xarray()
    assert len(expected) > 25 and {name: float(data[name]) for name in expected} == expected


def test_results_survive_pickling(any_results):
    assert pickle.loads(pickle.dumps(any_results)).to_dict() == any_results.to_dict()


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ((0.9, 30), ["1", "2", "5", "10", "20"]),
        ((0.2, 90), ["0.3", "1", "3", "10", "30"]),
        ((2e-5, 2), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹", "10⁰"]),
    ],
)
def test_a_saved_logarithmic_axis_has_plain_labels(tmp_path, drawn, limits, labels):
    with style.figure(tmp_path, "marks") as (axes,):
        axes.set(xscale="log", xlim=limits)
    ticks = drawn[tmp_path / "marks.png"].axes[0].get_xticklabels()
    shown = [each for each in ticks if limits[0] < each.get_position()[0] < limits[1]]
    assert [each.get_text() for each in shown] == labels


def test_the_report_says_the_same_in_a_terminal_and_as_html(any_results):
    blocks = document_of(any_results).report(full=True)
    console = Console(file=io.StringIO(), width=400)
    console.print(for_terminal(*blocks))
    page = " ".join(ElementTree.fromstring(as_html(*blocks)).itertext())
    in_terminal, as_page = (
        sorted("".join(each.split())) for each in (console.file.getvalue(), page)
    )
    assert len(as_page) > 1000 and as_page == in_terminal


def test_a_misspelt_figure_names_those_that_there_are(run):
    with pytest.raises(AttributeError, match=r"no figure 'spektrum'.*, spectrum,"):
        run.plot.spektrum()


def test_a_figure_shows_its_own_keywords_in_help():
    plot = sffcy.run({"filament": {"length": 12}}, seed=1, time=1000, progress=False).plot
    assert list(inspect.signature(plot.shapes).parameters) == ["ax", "time"]
