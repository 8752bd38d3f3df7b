"""What the linters cannot see: examples in docstrings, and requirements."""

import ast
import doctest
import inspect
import re
import sys
import tomllib
from functools import cache
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import sffcy
import sffcy_tui

ROOT = Path(__file__).parents[2]
PACKAGE, TUI = Path(sffcy.__file__).parent, Path(sffcy_tui.__file__).parent
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]
SEQUELS = {"sffcy._api.fit": "sffcy._studies.fit.results"}  # whose example goes on from it


@pytest.mark.parametrize("module", [each for each in WITH_EXAMPLES if each not in SEQUELS.values()])
def test_docstring_examples(module, tmp_path, monkeypatch, forked_workers, request):
    monkeypatch.chdir(tmp_path)
    if module in SEQUELS:
        request.getfixturevalue("drawn")  # tests/fit renders these figures
    runner, names = doctest.DocTestRunner(), {}
    for name in filter(None, (module, SEQUELS.get(module))):
        found = doctest.DocTestFinder().find(import_module(name), extraglobs=names)
        assert any(each.examples for each in found)
        for each in found:
            assert runner.run(each, clear_globs=False).failed == 0
            names = names | each.globs


@pytest.mark.parametrize("name", sorted(set(sffcy.__all__) - {"__version__"}))
def test_a_public_name_is_documented(name):
    thing = getattr(sffcy, name)
    assert f"::: sffcy.{name}\n" in (ROOT / "docs/api.md").read_text(encoding="utf-8")
    text = thing.__doc__
    assert ">>> " in text and thing.__module__ in WITH_EXAMPLES
    if inspect.isfunction(thing):
        assert "Returns\n" in text and re.search(r"µm|seconds|`units`", text)
    if inspect.isfunction(thing) or name == "Simulation":
        described = re.findall(r"^\**(\w+)\n    \S", inspect.cleandoc(text), re.MULTILINE)
        assert set(inspect.signature(thing).parameters) <= set(described)
    else:
        members = [getattr(thing, each, None) for each in dir(thing) if not each.startswith("_")]
        assert all(
            each.__doc__
            for each in members
            if isinstance(each, property) or inspect.isroutine(each)
        )


@cache
def imported_packages(folder):
    modules = []
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                modules += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                modules.append(node.module)
    return {module.partition(".")[0] for module in modules}


@pytest.fixture(scope="module")
def homes():
    return packages_distributions()


def normal(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.parametrize(
    ("folder", "extras"),
    [
        (PACKAGE, ["fit", "movie", "sweep"]),
        (TUI, []),
        (ROOT / "tests", ["sweep", "cluster", "fit", "test"]),
        (ROOT / "tools", ["sweep", "cluster", "fit", "test", "dev"]),
    ],
    ids=["sffcy", "tui", "tests", "tools"],
)
def test_what_is_imported_is_declared(folder, extras, homes):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *(project["optional-dependencies"][e] for e in extras)]
    declared = {normal(requirement) for group in groups for requirement in group}
    ours = {"sffcy", "sffcy_tui", "support", "tools"}
    foreign = imported_packages(folder) - sys.stdlib_module_names - ours - {"_typeshed"}
    assert [
        name for name in foreign if declared.isdisjoint(map(normal, homes.get(name, [name])))
    ] == []


def test_what_is_required_is_imported(homes):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    imported = {*imported_packages(PACKAGE), *imported_packages(TUI)}
    used = {normal(home) for name in imported for home in homes.get(name, ())}
    # Zarr is what lets plain xarray open a store.
    assert set(map(normal, project["dependencies"])) - used == {"zarr"}
