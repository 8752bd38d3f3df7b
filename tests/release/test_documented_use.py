"""What the manual names is there: each key, column, file and attribute of its tables.

`tools.release.promises` runs these tests on the manual of an earlier release, too.
"""

import inspect
import json
import re
from dataclasses import fields

import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._studies.fit.findings import Combination
from support.sweeps import client, small_sweep  # noqa: F401
from support.traces import ROOT, tool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

manual = tool("manual.pages")
STILLS = ROOT / "data/sample_traces.csv"
# In the tables, these are values that a key may have, or keys that only some data give.
VALUES = {
    *("null", "false", "active", "thermal", "s", "frames", "lower", "upper"),
    *("traced", "pieces", "ring", "open_run", "running", "stopped", "finished"),
    *("time", "converged", "walltime", "spectrum", "correlation", "cell", "filament", "run"),
    *("driven", "untested", "given", "sharp", "name"),
    *("film", "alignment", "parting", "loops", "errors"),
}
VALUES |= {"cells", "gliding", "stuck", "strays", "blur", "smoothing", "shared_noise"}
VALUES |= {"blur_or_smoothing"}


def rows(page, heading):
    """The cells of each row in the tables under a heading. A release's manual may lack it."""
    path = manual.HOME / "docs" / page
    text = manual.prose(path) if path.exists() else ""
    text = text.partition(f"\n## {heading}\n")[2].split("\n## ")[0]
    found = re.findall(r"^\| (.*) \|$(?!\n\| ---)", text, re.MULTILINE)
    return [row.split(" | ") for row in found if "`" in row]


def names(*cells):
    return {name for cell in cells for name in re.findall(r"`([a-z][a-z_0-9]*)`", cell)}


def keys(value):
    """At any depth."""
    if isinstance(value, dict):
        return {*value, *keys(list(value.values()))}
    return {key for each in value for key in keys(each)} if isinstance(value, list) else set()


def assert_has_its_keys(document, *headings):
    listed = [row for heading in headings for row in rows("output.md", heading)]
    assert listed
    for first, *others in listed:
        first = first.replace(".KEY", "")
        if first.startswith("`") and names(first) <= document.keys():
            within = [document[key] for key in names(first)]
        else:
            assert first.startswith("–") or not names(first), first
            assert names(first) <= keys(document), first
            within = document
        assert names(*others) - VALUES - keys(within) - document.keys() == set(), first


def assert_keys_are_attributes(results):
    for key, value in results.to_dict().items():
        part = getattr(results, key)
        if isinstance(value, dict) and not isinstance(part, dict | sffcy.Config):
            assert_keys_are_attributes(part)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """With an end, a species, avalanches and a start, so that few parts of its results are null."""
    path = tmp_path_factory.mktemp("documented") / "run.zarr"
    filament = {"length": 8, "rigidity": 100, "ends": "clamped"}
    settings = {"filament": filament, "species.motor.rupture_force": 5, "run.frame_interval": 10}
    source = path.with_name("source.zarr")
    sffcy.run(settings | {"linkers.stall_force": 5}, source, seed=2, time=100, progress=False)
    sffcy.run({"linkers.stall_force": 6}, path, seed=1, time=2e4, progress=False, start=source)
    return path


@pytest.fixture
def printed(capsys):
    def document(*words):
        capsys.readouterr()
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return document


def test_the_keys_of_a_run(store):
    results = sffcy.analyze(store)
    thermal = sffcy.run({"filament.length": 8, "linkers.kind": "thermal"}, seed=1, time=1e3)
    document = results.to_dict() | {"acceptance": thermal.to_dict()["acceptance"]}
    assert_has_its_keys(document, "A run", "Dynamics")
    assert_keys_are_attributes(results)
    of_a_species = names(*(cell for row in rows("species.md", "Results") for cell in row))
    assert of_a_species <= keys(document["species"])


def test_the_keys_of_traces_and_of_a_comparison(store):
    comparison = sffcy.analyze(store, STILLS)
    assert_has_its_keys(comparison.to_dict(), "A comparison")
    film = sffcy.analyze(STILLS.with_name("sample_film.csv"))
    assert_has_its_keys(film.to_dict(), "Traces", "The answer")
    assert_keys_are_attributes(film)


def test_the_keys_of_run_and_info(tmp_path, printed):
    ran = printed("run", "-o", tmp_path / "two", "--replicas=2", "--time=100")
    assert_has_its_keys(ran | printed("info", tmp_path / "two"), "Run and info")


def test_the_figures_and_tables_of_a_run(store, tmp_path, drawn):
    assert main(["analyze", str(store), "--csv", str(tmp_path), "--plots", str(tmp_path)]) == 0
    listed = rows("output.md", "Figures and tables")
    figures, made = names(*(row[0] for row in listed)), {path.stem for path in drawn}
    assert figures == made if manual.HOME == ROOT else "spectrum" in figures and figures <= made
    tables = names(*(row[-1] for row in listed))
    assert "summary" in tables and tables <= {path.stem for path in tmp_path.glob("*.csv")}


def test_the_columns_of_a_sweep(tmp_path, client):  # noqa: F811
    table = sffcy.run_sweep(small_sweep(), tmp_path, scheduler=client)
    listed = rows("output.md", "A sweep") or rows("sweeps.md", "The output")
    columns = names(*(row[0] for row in listed))
    assert "lp_correlation" in columns and columns <= set(table.variables)


def test_the_keys_and_files_of_a_fit(tmp_path, client, printed, drawn):  # noqa: F811
    (file := tmp_path / "fit.toml").write_text(
        "filament.length = 26\nrun.time = 1e4\nfit = {seed = 1, design_size = 8, rounds = 2, "
        'ranges = {"filament.rigidity" = [1, 10]}}'
    )
    where = "--scheduler", client.scheduler.address
    document = printed("fit", STILLS, file, "-o", tmp_path / "out", "--modes=1:3", *where)
    # A ridge needs two settings, and a far longer fit.
    document["combinations"] = [dict.fromkeys(each.name for each in fields(Combination))]
    assert_has_its_keys(document, "A fit")
    written = {path.name for path in (*tmp_path.glob("out/fit-sample_traces_csv/*"), *drawn)}
    files = re.findall(r"`(\w+\.[a-z]+)`", " ".join(row[0] for row in rows("output.md", "A fit")))
    assert "best.toml" in files and set(files) <= written


@pytest.mark.parametrize("name", [n for n in sffcy.__all__ if inspect.isclass(getattr(sffcy, n))])
def test_the_attributes_that_a_docstring_lists(name):
    kind = getattr(sffcy, name)
    section = inspect.cleandoc(kind.__doc__).partition("Attributes\n----------\n")[2]
    listed = re.findall(r"^\w+(?:, \w+)*$", section.partition("\n\n")[0], re.MULTILINE)
    known = {*dir(kind), *(key for base in kind.__mro__ for key in inspect.get_annotations(base))}
    assert {each for line in listed for each in line.split(", ")} <= known


def test_the_names_of_the_python_interface():
    text = "".join(page.read_text(encoding="utf-8") for page in manual.PAGES)
    listed = set(re.findall(r"(?<![\w/-])sffcy\.([a-zA-Z]\w+)", text))
    assert {"analyze", "Simulation"} <= listed <= set(sffcy.__all__)
