import json
import math
import pickle

import numpy as np
import pytest

from sffcy import Config, InputError
from sffcy._base.errors import SettingsError
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.limits import longest_time
from sffcy._settings.values import Number

MAY_BE_INFINITE = ("detachment_force", "stall_force", "rupture_force")
NUMBERS = [key for key, setting in SETTINGS.items() if isinstance(setting.kind, Number)]


def problems(settings):
    with pytest.raises(SettingsError) as caught:
        Config.load(settings)
    return caught.value.problems


def test_defaults_are_the_papers():
    config = Config.load()
    assert config.to_dict()["linkers"] == {
        "kind": "active",
        "binding_rate": 0.05,
        "unbinding_rate": 0.01,
        "stepping_rate": 1,
        "detachment_force": 3,
        "stall_force": 6,
        "step_size": 0.01,
        "chain_length": 0.1,
        "rupture_force": pytest.approx(27.631, abs=1e-3),
        "pool": None,
        "temperature": 298,
        "moves": "collective",
        "catch_fraction": 0,
        "catch_force": None,
        "unbinding_table": None,
        "velocity_table": None,
    }
    assert (config.filament.length, config.filament.rigidity, config.sites) == (100, 10, 100)
    assert config.thermal_persistence_length == pytest.approx(4861, abs=0.5)


def test_survives_json_and_pickle():
    config = Config.load({"run.seed": 2**63 - 1, "linkers.stepping_rate": 3, "linkers.pool": 7})
    for copy in (
        Config.load(json.loads(json.dumps(config.to_dict()))),
        pickle.loads(pickle.dumps(config)),
    ):
        assert copy == config
        assert hash(copy) == hash(config)
    assert config.run.seed == 2**63 - 1


def test_errors_survive_pickle():
    error = pickle.loads(pickle.dumps(SettingsError({"run.time": "too long"})))
    assert (error.problems, str(error)) == ({"run.time": "too long"}, "run.time: too long")


def test_nested_and_dotted_keys_agree():
    assert (
        Config.load({"mesh": {"spacing": 2}}) == Config.load({"mesh.spacing": 2}) != Config.load()
    )
    with pytest.raises(InputError, match="twice"):
        Config.load({"mesh": {"spacing": 2}, "mesh.spacing": 3})


def test_derived_defaults_follow_overrides():
    loaded = pickle.loads(pickle.dumps(Config.load({"filament.length": 20}).seeded()))
    config = Config.load(loaded, {"linkers.stepping_rate": 4, "linkers.detachment_force": 30})
    assert config.linkers.rupture_force == pytest.approx(30 * math.log(4e4))
    assert config.run.cascade_window == 0.25
    assert (config.filament.length, config.run.seed) == (20, loaded.run.seed)


def test_explicit_values_stay_until_unset():
    loaded = Config.load({"linkers.rupture_force": 9, "run.cascade_window": 1}).seeded()
    config = Config.load(loaded, {"linkers.stepping_rate": 4})
    assert (config.linkers.rupture_force, config.run.cascade_window) == (9, 1)
    assert Config.load(config, {"run.cascade_window": "none"}).run.cascade_window == 0.25


@pytest.mark.parametrize("unbinding_rate", [0, 100, 500])
def test_rupture_force_without_a_default_must_be_given(unbinding_rate):
    settings = {"linkers.unbinding_rate": unbinding_rate}
    assert "Give it a value" in problems(settings)["linkers.rupture_force"]
    assert Config.load(settings, {"linkers.rupture_force": 20}).linkers.rupture_force == 20
    thermal = Config.load(settings, {"linkers.kind": "thermal"})
    assert Config.load(thermal.to_dict()) == thermal


@pytest.mark.parametrize("key", NUMBERS)
def test_numbers_refuse_what_is_no_number_in_range(key):
    for bad in (math.nan, math.inf, -1, "nan", "inf", True, [1], {"a": 1}, "", 1e300, 10**400):
        if bad in (math.inf, "inf") and SETTINGS[key].name in MAY_BE_INFINITE:
            assert Config.load({key: bad}).value(key) == math.inf
        else:
            assert list(problems({key: bad})) == [key]


def test_zero_is_allowed_only_where_it_has_a_meaning():
    may_be_zero = {
        "catch_fraction",
        "binding_rate",
        "unbinding_rate",
        "chain_length",
        "checkpoint_interval",
    }
    for key in NUMBERS:
        settings = {"linkers.rupture_force": 5, key: 0}
        if SETTINGS[key].name in may_be_zero:
            assert Config.load(settings).value(key) == 0
        else:
            assert list(problems(settings)) == [key]


@pytest.mark.parametrize("seed", [-1, 1.5, True, 2**63, 1e17, "one", math.nan, "1e999"])
def test_bad_seeds(seed):
    assert "whole number" in problems({"run.seed": seed})["run.seed"]


def test_numbers_as_text_and_from_numpy():
    config = Config.load(
        {
            "run.time": "1e3",
            "run.seed": "9007199254740993",
            "linkers.pool": 1e2,
            "mesh.spacing": np.float32(0.5),
            "filament.length": np.int64(8),
            "filament.inextensible": np.False_,
        }
    )
    assert (config.run.time, config.run.seed, config.linkers.pool) == (1000, 2**53 + 1, 100)
    assert json.dumps(config.to_dict()["filament"]) == (
        '{"length": 8.0, "rigidity": 10.0, "inextensible": false, "ends": "ring", '
        '"mechanics": "spline"}'
    )


def test_drawn_seeds_differ_and_are_short():
    seeds = {Config.load().seeded().run.seed for _ in range(20)}
    assert len(seeds) == 20
    assert max(seeds) < 10**12
    assert Config.load({"run.seed": 0}).seeded().run.seed == 0


@pytest.mark.parametrize(
    ("settings", "hint"),
    [
        ({"filament": {"lenght": 1}}, "filament.length?"),
        ({"filement": {"length": 1}}, "filament.length?"),
        ({"filament": {"spacing": 1}}, "mesh.spacing?"),
        ({"Seed": 1}, "run.seed?"),
        ({"linkers.step-size": 1}, "linkers.step_size?"),
        ({"linkers.stall": 1}, "linkers.stall_force?"),
        ({"mesh.zzz": 1}, "holds spacing"),
        ({"mesh": 2}, "section"),
        ({"output": {}}, "sections are"),
        ({"linkers.kind": "termal"}, "active or thermal"),
        ({"filament.inextensible": 1}, "true"),
    ],
)
def test_slips_get_a_hint(settings, hint):
    (problem,) = problems(settings).values()
    assert hint in problem


def test_every_bad_field_is_reported_at_once():
    assert set(problems({"run.time": -1, "mesh.spacing": "2 pN", "run.seed": 1})) == {
        "run.time",
        "mesh.spacing",
    }


def test_limits():
    assert Config.load({"filament.length": 200_000}).sites == 200_000
    assert "200,001 sites" in problems({"filament.length": 200_001})["filament.length"]
    assert "frames" in problems({"run.frame_interval": 1e-3})["run.time"]
    assert "clock" in problems({"linkers.stepping_rate": 1e6})["run.time"]


@pytest.mark.parametrize("settings", [{}, {"filament.length": 1e5}, {"linkers.kind": "thermal"}])
def test_longest_time_is_the_limit(settings):
    longest = longest_time(Config.load(settings))
    assert Config.load(settings, {"run.time": longest}).run.time == longest
    assert list(problems(settings | {"run.time": longest * 1.001})) == ["run.time"]


@pytest.mark.parametrize(("length", "sites"), [(0.5, 4), (4.49, 4), (4.5, 5), (6.5, 7)])
def test_sites_round_halves_up(length, sites):
    assert Config.load({"filament.length": length}).sites == sites


def test_points_is_the_next_even_smooth_number():
    def is_smooth(number):
        return (30**20) % number == 0

    for sites in [*range(4, 140), 1001, 19_999, 177_148, 200_000]:
        least = max(64, 4 * sites)
        expected = next(n for n in range(least, 2 * least, 2) if is_smooth(n))
        assert Config.load({"filament.length": sites}).points == expected


def test_a_number_of_sites_sets_the_length():
    config = Config.load({"mesh": {"sites": 30, "spacing": "100 nm"}})
    typed = Config.load({"filament.length": 3, "mesh.spacing": 0.1})
    assert (config, config.to_dict(), config.sites) == (typed, typed.to_dict(), 30)
    assert Config.load(config.to_dict()) == config
    lengths = [
        Config.load(source, change).filament.length
        for source, change in (
            (config, {"mesh.spacing": 2}),
            (config.seeded(), {"filament.length": 7}),
            (config, {"mesh.sites": "none"}),
            (typed, {"mesh.sites": 50}),
            (typed, {"mesh.sites": "none"}),
        )
    ]
    assert lengths == [60, 7, 3, 5, 3]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mesh.sites": 100, "filament.length": 100}, "filament.length is given too"),
        ({"mesh.sites": 3}, "from 4"),
        ({"mesh.sites": 10.5}, "whole number"),
        ({"mesh.sites": 5000, "mesh.spacing": 1000}, "sets the length to 5000000 µm"),
    ],
)
def test_a_number_of_sites_that_cannot_be(settings, words):
    with pytest.raises(InputError, match=f"mesh.sites: .*{words}"):
        Config.load(settings)
