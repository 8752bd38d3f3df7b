"""Settings of species and force laws: what they mean, and what is said of bad ones."""

import argparse
import json
import math
import os
import pickle
from pathlib import Path

import pytest

import sffcy
from sffcy import Config
from sffcy._base.errors import SettingsError
from sffcy._run.run import Run
from sffcy._settings.cautions import cautions, time_caution
from sffcy._settings.sources import parse_assignments
from sffcy._studies.sweep.plan import read_plan
from sffcy._terminal.options import add_run_options, new_config

TWO = {
    "linkers": {"stall_force": 5, "pool": 9},
    "species": {
        "kinesin 1.5": {"stepping_rate": 4},
        "dynein": {"detachment_force": "inf", "pool": "none"},
    },
}
TABLE = {"load": ["-2 pN", "4000 fN"], "velocity": ["30 nm/s", "0 nm/s"]}


def test_a_species_inherits_and_its_defaults_follow_the_fastest():
    config = Config.load(TWO)
    dynein, kinesin = config.species.values()
    assert (dynein.stall_force, dynein.pool, kinesin.pool) == (5, None, 9)
    assert (dynein.rupture_force, config.run.cascade_window) == (math.inf, 0.25)
    assert kinesin.rupture_force == pytest.approx(3 * math.log(100 * 4 / 0.01))
    changed = Config.load(config, {"linkers.stall_force": 2, "species.dynein.stall_force": 1.1})
    assert [each.stall_force for each in changed.species.values()] == [1.1, 2]
    assert changed.species["dynein"].pool is None
    assert list(Config.load(config, {"species.dynein": "none", "species.new": {}}).species) == [
        "kinesin 1.5",
        "new",
    ]


def test_they_survive_strict_json_pickling_and_any_order():
    config = Config.load(
        TWO, {"species.dynein.velocity_table": TABLE, "linkers.rupture_force": math.inf}
    )
    text = json.dumps(config.to_dict(), allow_nan=False, sort_keys=True)
    assert Config.load(json.loads(text)) == config == pickle.loads(pickle.dumps(config))
    backwards = TWO | {"species": dict(reversed(TWO["species"].items()))}
    assert list(Config.load(backwards).species) == list(config.species)


def test_tables_take_units_and_give_the_pace_and_the_rupture_force():
    sets = [
        "species.'a=b'.unbinding_table={load = [-20, 7], rate = ['6 /min', 2]}",
        'species."a=b".velocity_table.load=[-2, 4]',
        "species.'a=b'.velocity_table.velocity=['30 nm/s', 0]",
    ]
    config = Config.load(None, parse_assignments(sets))
    species = config.species["a=b"]
    assert (
        species.velocity_table
        == Config.load({"linkers.velocity_table": TABLE}).linkers.velocity_table
    )
    assert species.unbinding_table.rate == (0.1, 2)
    # It gains a factor of 20 in 27 pN, and p0 is 2 /s.
    assert species.rupture_force == pytest.approx(7 + 27 * math.log(100) / math.log(20))
    assert config.run.cascade_window == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("unbinding_table", {"load": [0, 2, 1], "rate": [1, 1, 1]}, "entry 3 of load"),
        ("unbinding_table", {"load": [0, 0], "rate": [1, 1]}, "entry 2 of load"),
        ("unbinding_table", {"load": [0, 1, 2], "rate": [1, 1]}, "entry 3 of load has no partner"),
        ("unbinding_table", {"load": [0, 1], "rate": [1, -1]}, "entry 2 of rate"),
        ("unbinding_table", {"load": [0, 1], "rate": [0, 1]}, "logarithm"),
        ("unbinding_table", {"load": [0, math.nan], "rate": [1, 1]}, "entry 2 of load"),
        ("unbinding_table", {"load": [], "rate": []}, "must be a list"),
        ("unbinding_table", {"force": [0], "rate": [1]}, "lists load and rate"),
        ("unbinding_table", 5, "not a table"),
        ("velocity_table", {"load": [0, 1], "velocity": [1, "2 pN"]}, "entry 2 of velocity"),
        ("velocity_table", {"load": [0, 1], "velocity": [1e5, 0]}, "in µm/s"),
        ("catch_fraction", 1.5, "out of range"),
        ("chain_length", 1, "in common"),
        ("stal_force", 1, "Did you mean stall_force"),
        ("stepping_rate", 0, "no linker steps"),
    ],
)
def test_an_error_names_the_key_and_the_entry(key, value, words):
    with pytest.raises(SettingsError, match=words) as caught:
        Config.load({"species": {"m": {key: value}}})
    assert list(caught.value.problems) == [f"species.m.{key}"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"species": {str(n): {} for n in range(17)}}, "limit is 16"),
        ({"species": {"a\x1b[2J": {}}}, "cannot be a name"),
        ({"species": {"": {}}}, "cannot be a name"),
        ({"species": {"a.b": {}, "a_b": {}}}, "Rename one"),
        ({"species": {"stall_force": 3}}, "table with a name"),
        ({"species": [{"name": "a"}]}, "table with a name"),
        ({"linkers.catch_fraction": 0.5}, "linkers.catch_force"),
        ({"linkers": {"kind": "thermal", "stepping_rate": 0}}, "above 0"),
    ],
)
def test_other_errors(settings, words):
    with pytest.raises(SettingsError, match=words) as caught:
        Config.load(settings)
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"linkers": {"velocity_table": TABLE, "stall_force": 2}},
            "no effect: linkers.stall_force",
        ),
        ({"linkers.pool": 2, "species.a.pool": 5}, "no effect: linkers.pool"),
        ({"linkers.stepping_rate": 100, "run.time": 300}, "About 1 s suits"),
        (
            {
                "linkers.velocity_table": {"load": [0], "velocity": [586]},
                "run.frame_interval": 1e-3,
                "run.time": 1,
            },
            "586 nm/s",
        ),
        ({"species.a.catch_force": 2}, "no effect: species.a.catch_force"),
        ({"linkers.kind": "thermal", "species.a": {}}, "ignore species"),
        ({"species": {"a": {"binding_rate": 0}, "b": {"stepping_rate": 0}}}, "stays flat"),
        ({"linkers": {"stepping_rate": 100, "unbinding_rate": 1}}, "About 1 s suits"),
        ({"run.frame_interval": 0.01, "run.time": 10}, "repeat the one before"),
    ],
)
def test_cautions(settings, words):
    config = Config.load(settings)
    (caution,) = cautions(config)
    assert words in caution and cautions(Config.load(config.to_dict())) == [caution]


def test_a_key_that_was_typed_in_vain_is_named_even_at_its_default():
    for settings, key in [
        ({"linkers.velocity_table": TABLE, "species.a.stall_force": 6}, "species.a.stall_force"),
        ({"linkers.binding_rate": 0.05, "species.a.binding_rate": 0.04}, "linkers.binding_rate"),
        ({"linkers.rupture_force": 9, "species.a.rupture_force": 8}, "linkers.rupture_force"),
    ]:
        (caution,) = cautions(Config.load(settings))
        assert f"no effect: {key}." in caution
    undone = {
        "linkers.velocity_table": TABLE,
        "species": {"a": {}, "b": {"velocity_table": "none"}},
    }
    assert cautions(Config.load(undone)) == []


@pytest.mark.parametrize(
    "sweep",
    [
        {
            "linkers": {"catch_fraction": 0.9, "catch_force": 1},
            "species.a.catch_fraction": [0, 0.9],
        },
        {"linkers.velocity_table": TABLE, "case": [{}, {"species.a.velocity_table": "none"}]},
        {
            "linkers": {"detachment_force": "inf", "rupture_force": ["none", "inf"]},
            "species.a.detachment_force": 3,
        },
        {
            "linkers.catch_force": 1,
            "linkers.catch_fraction": 0.5,
            "case": [{"species.a.catch_fraction": 0}, {"species.b.catch_fraction": 0}],
        },
    ],
)
def test_points_that_differ_in_a_species_are_never_merged(sweep):
    first, second = read_plan({"species": {"a": {}, "b": {}}} | sweep).points
    assert first.config != second.config and first.seed(1, 0) != second.seed(1, 0)


def test_the_default_time_is_doubted_at_other_rates():
    fast = Config.load({"linkers.stepping_rate": 100})
    assert "20,000 s" in time_caution(fast)
    assert not time_caution(Config.load())
    assert not time_caution(Config.load(fast, {"run.time": 2e6}))


@pytest.mark.parametrize(
    "name", sorted(sffcy.examples().keys() - {"cascades", "fit", "fit-beat", "sweep"})
)
def test_examples_suit_their_rates(name):
    config = Config.load(sffcy.examples()[name])
    assert not cautions(config) and not time_caution(config)


def test_the_default_time_is_not_doubted_where_it_does_not_end_the_run():
    fast = Config.load({"linkers.stepping_rate": 100, "run.frame_interval": 1})
    with Run.create(None, fast) as timed, Run.create(None, fast, precision=0.1) as untimed:
        assert timed.goal_warnings() == [time_caution(fast)] and not untimed.goal_warnings()


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="a pipe has no path here")
def test_a_misspelt_species_is_noticed_beside_settings_from_a_pipe(capsys):
    reading, writing = os.pipe()
    os.write(writing, b"[species.dynein]\npool = 3\n")
    os.close(writing)
    add_run_options(parser := argparse.ArgumentParser())
    config = new_config(parser.parse_args([f"/dev/fd/{reading}", "--set=species.dynien.pool=1"]))
    os.close(reading)
    assert config.species["dynein"].pool == 3
    assert "adds the species dynien, beside dynein" in capsys.readouterr().err
