"""`sffcy analyze`: its report, JSON, tables and figures."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import matplotlib.figure
import matplotlib.image
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import sffcy
from sffcy._cli.main import main
from sffcy._documents import style
from sffcy._documents.numbers import rounded
from support.synthetic import settings, store_of, synthetic_run

FIGURES = {"excess", "dynamics", "curvature"} | {
    "spectrum",
    "correlation",
    "persistence_length",
    "linkers",
    "shapes",
    "kymograph",
}
AWKWARD = "_[bold] $\\frac é.zarr"


def store(path, frames=400, seed=1, change=None, **overrides):
    config = settings(run__seed=seed, **overrides)
    run = synthetic_run(config, frames, seed, avalanches=50 * (config.linkers.kind == "active"))
    run.frames["x"][:] = range(config.sites + 1)
    if change:
        change(run.frames)
    return str(store_of(path, config, run))


@pytest.fixture(scope="module")
def active(tmp_path_factory):
    return store(tmp_path_factory.mktemp("stores") / AWKWARD)


@pytest.fixture(scope="module")
def thermal(tmp_path_factory):
    return store(tmp_path_factory.mktemp("stores") / "t.zarr", seed=2, linkers__kind="thermal")


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_json_has_the_promised_keys(active, capsys):
    assert main(["analyze", active, "--json", "--burn-in", "1 min"]) == 0
    document = strict_json(capsys.readouterr().out)
    assert (document["time"], document["frames"], document["burn_in"]) == (3990, 400, 60)
    assert isinstance(document["converged"], bool)
    for group, names in {
        "means": "sites bound taut load energy",
        "rates": "steps bindings unbindings ruptures site_moves",
        "persistence_length": "spectrum correlation",
    }.items():
        assert all({"value", "error"} <= document[group][name].keys() for name in names.split())
    assert document["persistence_length"]["spectrum"]["modes"] == [1, 32]
    assert document["persistence_length"]["correlation"]["range"] == [0, 3.2]
    assert {len(document["spectrum"][key]) for key in ("n", "q", "variance", "error", "tau")} == {
        32
    }
    for bursts in (document["avalanches"], document["cascades"]):
        assert sum(bursts["frequency"]) == bursts["count"] > 0
        assert len(bursts["size"]) == len(bursts["frequency"])


def test_the_docs_name_every_key(active, thermal):
    def keys(value):
        if isinstance(value, dict):
            for key, item in value.items():
                yield key
                yield from () if key in ("settings", "differences") else keys(item)
        elif isinstance(value, list):
            for item in value:
                yield from keys(item)

    page = (Path(__file__).parents[2] / "docs/output.md").read_text(encoding="utf-8")
    document = sffcy.analyze(active, thermal).to_dict()
    assert not {key for key in keys(document) if f"`{key}`" not in page}


def test_the_tool_is_the_command(active):
    tool = Path(__file__).parents[2] / "tools" / "analyze.py"
    done = subprocess.run([sys.executable, tool, active, "--json"], capture_output=True, check=True)
    assert strict_json(done.stdout) == sffcy.analyze(active).to_dict()


def test_the_report_keeps_names_as_text(active, capsys):
    assert main(["analyze", active, "--modes", "2:10", "--fit-range", "500nm:4"]) == 0
    text = capsys.readouterr().out
    fits = sffcy.analyze(active, modes=(2, 10), fit_range=(0.5, 4)).persistence_length
    for words in (
        AWKWARD,
        "modes 2 to 10",
        "0.5 to 4 µm",
        *map(rounded, (fits.spectrum, fits.correlation)),
    ):
        assert words in text


def test_replicas_are_listed(active, tmp_path, capsys):
    assert main(["analyze", active, store(tmp_path / "b.zarr", seed=7), active]) == 0
    output = capsys.readouterr()
    assert "2 replicas pooled" in output.out and "same seed" in output.err


def test_tables_and_figures(active, tmp_path, capsys):
    folder = tmp_path / "new" / "out"
    assert main(["analyze", active, "--json", "--csv", str(folder), "--plots", str(folder)]) == 0
    document = strict_json(capsys.readouterr().out)
    for name in FIGURES | {"avalanches"}:
        pixels = matplotlib.image.imread(folder / f"{name}.png")
        in_colour = np.isclose(pixels[..., :3], to_rgb(style.COLORS[0]), atol=0.01).all(axis=2)
        assert in_colour.sum() > 100 or name in ("kymograph", "shapes")
        assert b"/Type /Font" in (folder / f"{name}.pdf").read_bytes()
    spectrum = table(folder / "spectrum.csv")
    assert [float(row["variance_um"]) for row in spectrum] == document["spectrum"]["variance"]
    length = document["persistence_length"]["spectrum"]["value"]
    assert float(spectrum[1]["fit_um"]) == pytest.approx(1 / (length * (2 * 3.14159265 / 32) ** 2))
    summary = {row["quantity"]: row["value"] for row in table(folder / "summary.csv")}
    assert float(summary["persistence_length.spectrum"]) == length
    sizes = table(folder / "cascade_sizes.csv")
    assert [int(row["by_unbinding"]) for row in sizes] == document["cascades"]["frequency"]


def test_saved_figures_are_made_of_the_panels_that_python_draws(active, tmp_path, drawn):
    assert main(["analyze", active, "--plots", str(tmp_path)]) == 0
    plot = sffcy.analyze(active).plot
    for name, panels in {
        "spectrum": [plot.spectrum, plot.length_by_mode, plot.correlation_times],
        "correlation": [plot.correlation, plot.length_by_range],
        "persistence_length": [plot.persistence_length],
        "linkers": [plot.loads, plot.displacement],
        "avalanches": [plot.avalanches, plot.cascades, plot.burst_rates],
    }.items():
        for saved, panel in zip(drawn[tmp_path / f"{name}.png"].axes, panels, strict=False):
            own = panel(matplotlib.figure.Figure().subplots())
            assert own.has_data() and saved.get_ylabel() == own.get_ylabel()
            np.testing.assert_equal(
                *([each.get_xydata() for each in a.lines] for a in (saved, own))
            )


def test_a_comparison(active, thermal, tmp_path, capsys, drawn):
    assert main(["analyze", thermal, active, "--csv", str(tmp_path), "--plots", str(tmp_path)]) == 0
    assert "linkers.kind" in capsys.readouterr().out
    assert [row["linkers.kind"] for row in table(tmp_path / "comparison.csv")] == [
        "thermal",
        "active",
    ]
    assert {path.stem for path in drawn if path.parent.name == "1-t"} == FIGURES
    both = drawn[tmp_path / "comparison_spectrum.png"]
    both.draw_without_rendering()  # the name would not parse as mathematics
    labels = both.axes[0].get_legend().get_texts()
    assert len(labels) == 2 and r"\$" in labels[1].get_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("frames", "flat"), [(1, True), (3, False)])
def test_runs_with_nothing_to_show(tmp_path, capsys, drawn, frames, flat):
    path = store(tmp_path / "a.zarr", frames, change=lambda rows: flat and rows["theta"].fill(0))
    out = str(tmp_path / "out")
    assert main(["analyze", path, "--csv", out, "--plots", out]) == 0
    assert "Not converged" in capsys.readouterr().out
    assert {"shapes", "linkers"} <= {path.stem for path in drawn}
    panels = [axes for page in drawn.values() for axes in page.axes]
    assert all(axes.has_data() or axes.collections for axes in panels)
    assert ("kymograph" in {path.stem for path in drawn}) == (frames > 1)


@pytest.mark.parametrize(
    "words",
    [
        ["--modes", "7"],
        ["--modes", "2:99"],
        ["--fit-range", "4:2"],
        ["--fit-range", "3 s"],
        ["--burn-in", "1e9"],
    ],
)
def test_bad_options(active, capsys, words):
    assert main(["analyze", active, "--json", *words]) == 2
    output = capsys.readouterr()
    assert not output.out and "error" in output.err and "Traceback" not in output.err


def test_output_goes_neither_over_a_file_nor_into_a_store(active, tmp_path, capsys):
    (tmp_path / "file").write_text("kept")
    assert main(["analyze", active, "--csv", str(tmp_path / "file" / "below")]) == 2
    assert main(["analyze", active, "--plots", f"{active}/plots"]) == 2
    assert "part of a store" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "kept" and not Path(active, "plots").exists()


def test_a_young_run_says_that_its_errors_are_not_yet_honest(tmp_path, capsys):
    frozen = store(
        tmp_path / "a.zarr", change=lambda rows: np.copyto(rows["theta"], rows["theta"][0])
    )
    assert main(["analyze", frozen]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "needs at least" in text and "off by far more than their errors" in text
