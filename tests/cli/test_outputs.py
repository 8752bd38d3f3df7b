"""No command writes over an input, deletes a user's file, or leaves half of one."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sffcy
from sffcy._cli.main import main
from support.stores import files, simulate, small_config

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
SAMPLE = Path(__file__).parents[2] / "data/sample_traces.csv"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return {
        ends: str(simulate(folder / f"{ends}.zarr", small_config(filament__ends=ends)).path)
        for ends in ("clamped", "ring")
    }


def complaint(capsys):
    return " ".join(capsys.readouterr().err.split())


def record(folder):
    return json.loads(Path(folder, "provenance.json").read_text())["sets"]


def test_tables_do_not_replace_the_input(tmp_path, capsys):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/traces_filaments.csv").write_bytes(SAMPLE.read_bytes())
    (tmp_path / "alias").symlink_to("own")
    assert main(["analyze", "alias/traces_filaments.csv", "--csv", "own"]) == 2
    assert "own/traces_filaments.csv is an input" in complaint(capsys)
    assert files(tmp_path / "own") == {"traces_filaments.csv": SAMPLE.read_bytes()}


@pytest.mark.parametrize("name", ["summary.csv", "provenance.json"])
def test_tables_do_not_replace_a_file_of_the_users(runs, tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert main(["analyze", runs["ring"], "--csv", "."]) == 2
    assert f"would replace {name}" in complaint(capsys)
    assert files(tmp_path) == {name: b"mine"}


def test_new_tables_take_the_place_of_a_whole_earlier_set_and_of_nothing_else(runs, tmp_path):
    for source in (runs["clamped"], str(SAMPLE)):
        assert main(["analyze", source, "--csv", "out"]) == 0
    (tmp_path / "out/NOTES.txt").write_text("mine")
    before = files(tmp_path / "out")
    assert main(["analyze", runs["ring"], "--csv", "out"]) == 0
    after = files(tmp_path / "out")
    assert before.keys() - after.keys() == {"held_end.csv"}
    assert after["summary.csv"] != before["summary.csv"]
    traced, ring = record("out")
    for each, source in ((traced, SAMPLE), (ring, Path(runs["ring"], "zarr.json"))):
        assert each["version"] == sffcy.__version__
        assert each["inputs"][0]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert [each["inputs"][0]["path"] for each in (traced, ring)] == [str(SAMPLE), runs["ring"]]
    listed = traced["files"] | ring["files"]
    assert listed == {name: hashlib.sha256(after[name]).hexdigest() for name in listed}
    assert after.keys() - listed.keys() == {"NOTES.txt", "provenance.json"}


def test_a_table_that_was_edited_is_neither_replaced_nor_removed(runs, tmp_path):
    assert main(["analyze", runs["clamped"], "--csv", "out"]) == 0
    (tmp_path / "out/held_end.csv").write_text("with my notes")
    assert main(["analyze", runs["clamped"], "--csv", "out"]) == 2
    assert main(["analyze", runs["ring"], "--csv", "out"]) == 0
    assert (tmp_path / "out/held_end.csv").read_text() == "with my notes"


def test_a_record_cannot_have_a_file_outside_its_folder_removed(runs, tmp_path):
    assert main(["analyze", runs["ring"], "--csv", "out"]) == 0
    (tmp_path / "thesis.txt").write_bytes(b"")
    document = json.loads((tmp_path / "out/provenance.json").read_text())
    document["sets"][0]["files"]["../thesis.txt"] = hashlib.sha256(b"").hexdigest()
    (tmp_path / "out/provenance.json").write_text(json.dumps(document))
    assert main(["analyze", runs["ring"], "--csv", "out"]) == 0
    assert (tmp_path / "thesis.txt").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a limit on the size of files.")
def test_a_write_that_fails_names_its_file_and_leaves_the_earlier_ones(runs, tmp_path):
    commands = [
        ["analyze", runs["ring"], "--csv", "."],
        ["export", runs["ring"], "-o", "points.csv", "--overwrite"],
        ["info", runs["ring"], "--plots", "."],
    ]
    for command in commands:
        assert main(command) == 0
    before = files(tmp_path)
    script = (
        "import resource; from sffcy._cli.main import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))\n"
        f"assert [main(each) for each in {commands}] == [1, 1, 1]"
    )
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for name in ("summary.csv", "points.csv", "laws.png"):
        assert f"error: {name}: File too large" in done.stderr
    assert files(tmp_path) == before


def test_an_export_or_a_film_goes_neither_over_its_input_nor_into_a_store(runs, capsys):
    sffcy.open_run(runs["ring"], flat_attrs=True).to_netcdf("run.nc")
    before = files(Path(runs["ring"])), Path("run.nc").read_bytes()
    for command, source, output, words in (
        ("export", "run.nc", "run.nc", "is an input"),
        ("export", runs["ring"], f"{runs['ring']}/theta/c.0.0", "part of a store"),
        ("movie", runs["ring"], f"{runs['ring']}/film.gif", "part of a store"),
    ):
        assert main([command, source, "-o", output, "--overwrite"]) == 2
        assert words in complaint(capsys)
    assert (files(Path(runs["ring"])), Path("run.nc").read_bytes()) == before


def test_each_file_of_a_set_is_synced_once(runs, monkeypatch):
    synced = []
    monkeypatch.setattr("sffcy._base.whole_files.sync_file", lambda d: synced.append(os.fstat(d)))
    assert main(["analyze", runs["ring"], "--csv", "out"]) == 0
    tables = list(Path("out").glob("*.csv"))
    assert len(synced) == len(tables) + 2  # and the record, before and after them
    assert {each.stat().st_ino for each in tables} <= {each.st_ino for each in synced}
