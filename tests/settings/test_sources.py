import pytest

from sffcy import Config, InputError
from sffcy._settings.sources import parse_assignments

TEXT = '# Größe\n[filament]\nlength = "50 µm"\nrigidity = "20 pN µm^2"\n'
EXPECTED = Config.load({"filament.length": 50, "filament.rigidity": 20})


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_files_as_editors_save_them(tmp_path, encoding, line_end):
    path = tmp_path / "settings.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert Config.load(path) == EXPECTED


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        (b"[filament]\nlength = 50 um # long\n", 'length = "50 um"'),
        (b"[linkers]\nkind = thermal", 'kind = "thermal"'),
        (b"[mesh]\nspacing = 0,5\n", "decimal point"),
        ("[mesh]\nspacing = “1 um”\n".encode(), "straight quotes"),
        (b"[mesh]\nspacing = 1\nspacing = 2\n", "line 3"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (b"#" * 2_000_000, "too large"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(tmp_path, content, hint):
    path = tmp_path / "bad.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.toml") as caught:
        Config.load(path)
    assert hint in str(caught.value)


@pytest.mark.parametrize(
    ("name", "content", "hint"),
    [
        ("my traces.csv", b"x,y\n1,2\n", "`sffcy analyze 'my traces.csv'`"),
        ("long.csv", b"1,2\n" * 300_000, "It is a table"),
        ("traces.txt", b"x\ty\n1\t2\n", "It is a table"),
        ("settings.txt", b"[filament]\nlength = 5 um\n", "need quotes"),
        ("book.XLSX", b"PK\3\4\0\0\0\1", "It is a table"),
        ("cell.tif", b"II*\0\1\2\3\4", "Trace its filaments first"),
        ("a.toml", b"[sweep]\nseed = 1\n", "`sffcy sweep a.toml"),
        ("a.toml", b"[species.b]\npool = [1, 2]\n", "a sweep, not a run: species.b.pool is a list"),
        ("a.toml", b"[fit.ranges]\n'mesh.spacing' = [1, 2]\n", "`sffcy fit TRACES a.toml"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_named_with_its_use(tmp_path, monkeypatch, name, content, hint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError) as caught:
        Config.load(name)
    assert hint in str(caught.value)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        Config.load(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="folder"):
        Config.load(tmp_path)


def test_overrides_win_over_the_file_and_move_derived_defaults(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text("[linkers]\nstepping_rate = 2\n")
    assert Config.load(path, {"linkers.stepping_rate": 5}).run.cascade_window == 0.2


def test_assignments_are_toml_or_bare_text():
    given = ["a=1e3", "b = 10 nm", 'c="10 nm"', "d=false", "e=thermal", "f=1\ng=2", "a=7"]
    assert parse_assignments(given) == {
        "a": 7,
        "b": "10 nm",
        "c": "10 nm",
        "d": False,
        "e": "thermal",
        "f": "1\ng=2",
    }


@pytest.mark.parametrize("assignment", ["run.time", "run.time=", "=3"])
def test_incomplete_assignments(assignment):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_assignments([assignment])
