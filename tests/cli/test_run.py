import re
import shlex
import shutil

import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._store.reader import StoreReader

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
SMALL = ["--set", "filament.length=16", "--seed", "5"]
THERMAL = ["--set", "linkers.kind=thermal", "--set"]


@pytest.fixture
def sffcy_json(command):
    return lambda *words, status=0: command(*words, "--json", status=status)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.suffix != ".lock")
    return {file: file.read_bytes() for file in files}


def test_a_run_shows_its_settings_and_then_its_persistence_length(capsys):
    assert main(["run", "-o", "a.zarr", "--set", "filament.length=16", "--time", "5e4"]) == 0
    output = capsys.readouterr()
    assert "10 pN µm² = 1 kMT" in output.err
    assert "κ is 2k" in output.err
    assert re.search(rf"run.seed +{StoreReader('a.zarr').config.run.seed}\b", output.err)
    assert "\x1b" not in output.err + output.out
    length = sffcy.analyze("a.zarr").persistence_length.correlation
    shown = float(re.search(r"correlation.*?([\d.]+) ± ", output.out)[1])
    assert shown == pytest.approx(length.value, abs=length.error)


def test_flags_win_over_set_which_wins_over_the_file(tmp_path, sffcy_json):
    (tmp_path / "s.toml").write_text("filament.length = 8\nmesh.spacing = 2\nrun.time = 9e9")
    overrides = ["--set", "mesh.spacing=500 nm", "--set", "run.seed=1", "--seed", "2"]
    result = sffcy_json("run", "s.toml", "-o", "a.zarr", *overrides, "--time", "5 min")
    config = StoreReader("a.zarr").config
    assert (config.sites, config.run.seed, config.run.time) == (16, 2, 300)
    assert result["settings"] == config.to_dict()
    assert (result["stopped_by"], result["time"], result["frames"]) == ("time", 300, 4)


def test_json_agrees_with_analyze(sffcy_json):
    result = sffcy_json("run", "-o", "a.zarr", *SMALL, "--time", "5e4")
    analysed = sffcy.analyze("a.zarr").to_dict()
    assert result["persistence_length"]["correlation"]["value"] > 0
    assert result["persistence_length"] == analysed["persistence_length"]
    assert set(result) == {
        *("path", "finished", "stopped_by", "time", "frames", "elapsed", "seed", "settings"),
        *("start", "converged", "persistence_length", "warnings"),
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "a", "--set", "filament.lenght=3"], "Did you mean filament.length?"),
        (["-o", "a", "--set", "filament.length=3 pN"], "wrong kind of unit"),
        (["-o", "a", "--set", "linkers.binding_rate=nan"], "out of range"),
        (["-o", "a", "--set", "mesh.spacing=1 nm", "--set", "filament.length=1e3"], "200,000"),
        (["-o", "a", "--seed", "-1"], "whole number"),
        (["-o", "a", "--time", "1e13"], "frames"),
        (["-o", "a", "--walltime", "soon"], "01:30:00"),
        (["-o", "a", "--until-converged", "5"], "between 0 and 1"),
        (["-o", "a", "--until-converged", "--set", "linkers.binding_rate=0"], "never converge"),
        (["-o", "a", "--until-converged", *THERMAL, "linkers.step_size=0.1"], "never converge"),
        (
            ["-o", "a", *THERMAL, "mesh.spacing=1e3", "--set", "linkers.step_size=1e-6"],
            "larger step",
        ),
        (["-o", "a", "absent.toml"], "No such file"),
        (["-o", "a", "--set", "linkers.step_size=8", "nm"], "in quotes"),
        (["."], "is a folder"),
        ([], "-o run.zarr"),
        (["--resume", "a"], "does not exist"),
        (["--resume", "."], "not a sffcy store"),
        (["--resume", "a", "--seed", "0"], "cannot be combined with --seed"),
        (["--resume", "a", "--set", "run.time=1"], "cannot be combined with --set"),
        (["--resume", "a", "-o", "b", "--overwrite"], "cannot be combined with -o or --overwrite"),
        (["--resume", "a", "s.toml"], "cannot be combined with a settings file"),
    ],
)
def test_bad_input_writes_nothing(words, message, tmp_path, capsys):
    assert main(["run", *words, "--json"]) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert output.out == ""
    assert list(tmp_path.iterdir()) == []


def test_a_store_is_replaced_only_when_asked(tmp_path, capsys, sffcy_json):
    words = ["run", "-o", "a.zarr", *SMALL]
    sffcy_json(*words, "--time", "200")
    before = contents(tmp_path)
    assert main([*words, "--time", "100"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*words, "--overwrite", "--set", "mesh.spacing=0"]) == 2
    assert contents(tmp_path) == before
    assert sffcy_json(*words, "--time", "100", "--overwrite")["frames"] == 2


@pytest.mark.parametrize("again", [[], ["--time", "1000"], ["--time", "500"]])
def test_resuming_a_finished_run_changes_nothing(again, tmp_path, capsys, sffcy_json):
    sffcy_json("run", "-o", "a.zarr", *SMALL, "--time", "1000")
    before = contents(tmp_path)
    assert main(["run", "--resume", "a.zarr", *again]) == 0
    assert "already finished" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_an_extended_run_equals_an_unbroken_one(sffcy_json):
    sffcy_json("run", "-o", "a.zarr", *SMALL, "--time", "1234")
    extended = sffcy_json("run", "--resume", "a.zarr", "--time", "2e4")
    unbroken = sffcy_json("run", "-o", "b.zarr", *SMALL, "--time", "2e4")
    assert extended["persistence_length"] == unbroken["persistence_length"]
    assert sffcy.open_run("a.zarr").equals(sffcy.open_run("b.zarr"))


def test_the_results_of_an_extended_run_have_its_new_time(sffcy_json):
    assert sffcy_json("run", "-o", "a.zarr", *SMALL, "--time", "50")["warnings"]
    assert sffcy_json("run", "--resume", "a.zarr", "--time", "500")["warnings"] == []


def test_walltime_leaves_a_run_that_the_printed_command_continues(capsys, sffcy_json):
    name = "-my [/red] run's é.zarr"
    assert main(["run", f"--output={name}", "--time", "1e9", "--walltime", "0.001s"]) == 75
    command = shlex.split(capsys.readouterr().err.splitlines()[-1])
    first = StoreReader(name).time
    assert first > 0
    result = sffcy_json(*command[1:], "--walltime", "0.001s", status=75)
    assert (result["finished"], result["stopped_by"]) == (False, "walltime")
    assert result["time"] == StoreReader(name).time > first

    assert main([*command[1:], "--time", str(first)]) == 2
    assert "counts from the run's start" in capsys.readouterr().err
    assert sffcy_json("info", command[-1])["goal"] == {"time": 1e9, "precision": None}


@pytest.mark.parametrize("kind", ["active", "thermal"])
def test_until_converged_stops_at_the_precision(kind, sffcy_json):
    words = ["--set", "filament.length=8", "--seed", "1", "--set", f"linkers.kind={kind}"]
    result = sffcy_json("run", "-o", "a.zarr", *words, "--until-converged", "10%")
    length = result["persistence_length"]["correlation"]
    assert (result["stopped_by"], result["converged"]) == ("converged", True)
    assert length["error"] <= 0.1 * length["value"]
    assert sffcy_json("info", "a.zarr")["goal"] == {"time": None, "precision": 0.1}


def test_a_time_ends_a_run_that_has_not_converged(capsys):
    assert main(["run", "-o", "a.zarr", *SMALL, "--until-converged", "--time", "900"]) == 0
    assert "before the precision" in capsys.readouterr().err


def test_a_flat_filament_is_not_resumed_for_ever(capsys):
    assert main(["run", "-o", "a.zarr", "--set", "linkers.pool=1", "--time", "900"]) == 0
    assert "--until-converged" not in capsys.readouterr().err
    assert main(["run", "--resume", "a.zarr", "--until-converged"]) == 2
    assert "never converge" in capsys.readouterr().err


def test_a_frozen_lattice_is_warned_of_once(capsys):
    frozen = ["--set", "linkers.kind=thermal", "--set", "filament.rigidity=5 kMT"]
    assert main(["run", "-o", "a.zarr", *SMALL, *frozen, "--time", "500"]) == 0
    assert "".join(capsys.readouterr()).count("freezes") == 1


def test_a_disk_too_small_is_warned_of(monkeypatch, capsys):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert main(["run", "-o", "a.zarr", *SMALL, "--time", "500"]) == 0
    assert "1.0 kB are free" in capsys.readouterr().err


def test_info(tmp_path, capsys, sffcy_json):
    sffcy_json("run", "-o", "[b]é.zarr", *SMALL, "--time", "1050")
    before = contents(tmp_path)
    info = sffcy_json("info", "[b]é.zarr")
    assert (info["state"], info["time"], info["frames"], info["seed"]) == ("finished", 1050, 11, 5)
    assert info["bytes"] == pytest.approx(sum(map(len, before.values())), abs=200)
    assert info["units"]["filament"]["rigidity"] == "pN um^2"
    assert set(info) == {
        *("path", "state", "finished", "time", "goal", "frames", "avalanches", "bytes", "elapsed"),
        *("checkpointed", "seed", "settings", "units", "format_version", "versions", "warnings"),
        "start",
        "events",
    }
    assert main(["info", "[b]é.zarr"]) == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ("[b]é.zarr", "finished", "11 frames", "1 kMT"))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("as_json", [[], ["--json"]])
def test_info_notices_a_missing_chunk(as_json, tmp_path, capsys, sffcy_json):
    sffcy_json("run", "-o", "a.zarr", *SMALL, "--time", "500")
    (tmp_path / "a.zarr/theta/c.0.0").unlink()
    assert main(["info", "a.zarr", *as_json]) == 1
    output = capsys.readouterr()
    assert "theta/c.0.0 is missing" in output.err
    assert output.out == "" if as_json else "run.seed" in output.out


@pytest.mark.parametrize(("path", "message"), [(".", "not a sffcy store"), ("x", "not exist")])
def test_info_on_what_is_no_store(path, message, capsys):
    assert main(["info", path]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "status", "words"),
    [
        ("240", 0, "--walltime 240 was read as 240 seconds, where SLURM would read minutes"),
        ("4:00", 2, "Write it like 4m00s or 4h00m"),
        ("240s", 0, None),
        ("4h00m", 0, None),
    ],
)
def test_a_doubtful_walltime_is_explained(tmp_path, capsys, given, status, words):
    output = str(tmp_path / "run.zarr")
    assert main(["run", "-o", output, "--time", "10", "--walltime", given]) == status
    said = capsys.readouterr().err
    assert words in said if words else "SLURM" not in said
