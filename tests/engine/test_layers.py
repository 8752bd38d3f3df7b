"""What import-linter cannot see: the imports and cimports of the compiled modules."""

import re
from pathlib import Path

ENGINE = Path(__file__).parents[2] / "sffcy/_engine"
STATEMENT = re.compile(r"^\s*(?:from (\S+) )?c?import (\([^)]*\)|.*)", re.MULTILINE)
NUMERICS = re.compile(r"(cpython|cython|libc|math|numpy)\b")


def imports():
    for file in ENGINE.rglob("*.p[xy][dx]"):
        for package, names in STATEMENT.findall(file.read_text(encoding="utf-8")):
            for name in names.strip("(), \n").split(","):
                yield file, f"{package}.{name.split()[0]}".lstrip(".")


def test_the_compiled_engine_imports_only_itself_and_numerics():
    foreign = {name for _, name in imports() if not name.startswith("sffcy._engine.")}
    assert "libc.math.exp" in foreign
    assert [name for name in foreign if not NUMERICS.match(name)] == []


def test_only_its_own_modules_import_a_mechanics():
    users = {
        (file.parent.name, package.parent.name)
        for package in ENGINE.glob("*/__init__.py")
        for file, name in imports()
        if f"{name}.".startswith(f"sffcy._engine.{package.parent.name}.")
    }
    assert ("spline", "spline") in users
    assert [pair for pair in users if pair[0] != pair[1]] == []
