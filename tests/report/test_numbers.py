import csv
import io

import numpy as np
import pytest
from rich.console import Console

from sffcy._base.wording import brief, roughly
from sffcy._documents.blocks import Grid, Section
from sffcy._documents.columns import Series, write_table
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate
from sffcy._documents.terminal import for_terminal


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (28.362, 0.18, "28.36 ± 0.18"),
        (28.362, 0.46, "28.4 ± 0.5"),
        (28.362, 0.297, "28.4 ± 0.3"),
        (24245.0, 220, "24240 ± 220"),
        (24246.0, 720, "24200 ± 700"),
        (-0.001, 0.5, "0.0 ± 0.5"),
        (1.4327e-7, 1.8e-9, "(1.433 ± 0.018)e-7"),
        (1.31e7, 4e5, "(1.31 ± 0.04)e7"),
        (32.0, 0.0, "32"),
        (0.0, 0.0, "0"),
        (3.14159, None, "3.14 ± ?"),
        (3.14159, np.nan, "3.14 ± ?"),
        (np.nan, 1.0, "–"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert rounded(Estimate(value, error)) == text


def test_roughly():
    assert [roughly(x, "s") for x in (36123, 0.512, 7.2e12)] == ["36,000 s", "0.51 s", "7.2e12 s"]


def test_csv_keeps_every_digit_and_runs_no_formula(tmp_path):
    columns = {"=name": ["=1+1", "@x", "a,b"], "value": np.array([-0.1 / 3, np.nan, np.inf])}
    write_table(tmp_path / "t.csv", {name: Series(each) for name, each in columns.items()})
    with (tmp_path / "t.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=name", "value"], ["'=1+1", repr(-0.1 / 3)], ["'@x", ""], ["a,b", ""]]


@pytest.mark.parametrize("width", [30, 45, 60, 100])
def test_a_narrow_terminal_cuts_nothing_off(width):
    row = ["0.01 kMT: slope, 0.25–1 over 1–4 µm", "0.321 ± 0.012", "above 1.05", "undecided"]
    console = Console(width=width, file=io.StringIO())
    console.print(for_terminal(Grid([row])))
    assert sorted("".join(console.file.getvalue().split())) == sorted("".join(row).replace(" ", ""))


def test_a_long_value_wraps_before_its_key_does():
    key = "species.kinesin.velocity_table"
    row = [key, "{load = [0, 2, 6], velocity = [0.586, 0.4, 0]}", "a remark of some length"]
    console = Console(width=78, file=io.StringIO())
    console.print(for_terminal(Grid([row])))
    assert key in console.file.getvalue()


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (10.6, 1, "10"),
        (134.0, 2, "130"),
        (9940.0, 2, "9900"),
        (2e6, 6, "2e6"),
        (3.61e-8, 2, "3.6e-8"),
    ],
)
def test_a_rounded_number_has_an_exponent_only_if_it_needs_one(value, digits, text):
    assert brief(value, digits) == text


def test_a_grid_without_remarks_wraps_no_value():
    console = Console(file=io.StringIO(), width=80)
    console.print(for_terminal(Section("Reach", Grid([("end to end", "17.2 ± 0.5 µm", "")]))))
    assert console.file.getvalue().splitlines()[-1].strip() == "end to end  17.2 ± 0.5 µm"
