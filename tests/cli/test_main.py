import argparse
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest

import sffcy
from sffcy._cli.arguments import COMMANDS
from sffcy._cli.main import main
from sffcy._terminal.console import print_json, warn
from sffcy._terminal.options import duration, quantity, relative_error
from sffcy._terminal.process import run_command

HEAVY = ("numpy", "zarr", "xarray", "pint", "scipy", "matplotlib", "pandas", "textual", "dask")


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_help_and_bad_settings_import_nothing_heavy(tmp_path):
    calls = [["--help"], ["--version"], *([name, "--help"] for name in COMMANDS)]
    calls += [["run", "-o", "x", "--set", bad] for bad in ("run.tme=1", "mesh.spacing=-1 um")]
    done = python(
        "import sys; from sffcy._cli.main import main\n"
        f"print([main(words) for words in {calls}], sys.modules.keys() & {HEAVY})",
        cwd=tmp_path,
    )
    assert done.stdout.splitlines()[-1] == f"{[0] * (len(calls) - 2) + [2, 2]} set()"


def test_version_through_python_m():
    output = subprocess.check_output([sys.executable, "-m", "sffcy", "--version"], text=True)
    assert output == f"sffcy {sffcy.__version__}\n"


@pytest.mark.parametrize("words", [[], ["walk"], ["info"], ["info", "a", "--jso"]])
def test_bad_usage(words, capsys):
    assert main(words) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert output.err.startswith("usage: sffcy")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (sffcy.InputError("[/bad] value"), 2, "error: [/bad] value"),
        (sffcy.StoreBusyError("busy"), 1, "error: busy"),
        (PermissionError(13, "Permission denied", "a.csv"), 1, "error: a.csv: Permission denied."),
        (MemoryError(), 1, "error: Out of memory."),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_errors_become_a_line_and_a_status(error, status, message, capsys):
    def fail():
        raise error

    assert run_command(fail) == status
    assert capsys.readouterr().err.strip() == message


@pytest.mark.parametrize(("preset", "seen"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "None")])
def test_blas_gets_one_thread_unless_the_user_chose(preset, seen):
    environment = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    done = python(
        "import os; from sffcy._cli.main import main; main([])\n"
        "print(os.environ.get('OPENBLAS_NUM_THREADS'))",
        env=environment | preset,
    )
    assert done.stdout.strip() == seen


def test_output_that_cannot_be_written_is_a_failure():
    words = [sys.executable, "-m", "sffcy", "--help"]
    with open(os.devnull, "rb") as read_only:  # noqa: PTH123
        done = subprocess.run(words, stdout=read_only, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("error: Cannot write the output")


def test_json_is_strict(capsys):
    print_json({"a": np.array([1.5, np.nan]), "b": (math.inf, np.int64(2), np.True_), "c": "µ"})
    assert json.loads(capsys.readouterr().out) == {"a": [1.5, None], "b": [None, 2, True], "c": "µ"}


def test_users_text_is_not_markup(capsys):
    warn("[/runs/a] :smile:")
    assert capsys.readouterr().err == "warning: [/runs/a] :smile:\n"


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("90", 90),
        ("1.5h", 5400),
        ("30m", 1800),
        ("30 min", 1800),
        ("1h30m", 5400),
        ("01:30:00", 5400),
        ("48:00:00", 172_800),
        ("2-12:00:01", 216_001),
    ],
)
def test_durations(text, seconds):
    assert duration(text) == seconds


@pytest.mark.parametrize(
    ("read", "texts"),
    [
        (duration, ["", "0", "-5s", "1:30", "00:61:00", "nan", "soon", "3 nm"]),
        (relative_error, ["0", "1", "2", "nan", "-1%", "run.toml"]),
        (quantity("s"), ["-1", "nan", "1e999", "1 pN"]),
    ],
)
def test_bad_option_values(read, texts):
    for text in texts:
        with pytest.raises(argparse.ArgumentTypeError):
            read(text)


def test_relative_error_as_fraction_or_percent():
    assert relative_error("0.02") == relative_error("2%") == 0.02
