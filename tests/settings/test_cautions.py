import re

import pytest

from sffcy import Config
from sffcy._settings.cautions import cautions

THERMAL = {"linkers.kind": "thermal"}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        THERMAL,
        THERMAL | {"linkers.stepping_rate": 5},
        {"filament.ends": "clamped", "linkers.pool": 1},
    ],
)
def test_ordinary_settings_have_none_even_from_a_store(settings):
    assert cautions(Config.load(Config.load(settings).to_dict())) == []


@pytest.mark.parametrize("rigidity", ["2 kMT", "100 kMT", "1e6 kMT"])
def test_the_named_step_size_thaws_a_frozen_lattice(rigidity):
    frozen = Config.load(THERMAL, {"filament.rigidity": rigidity})
    (caution,) = cautions(frozen)
    step_size = re.search(r"step_size to (\S+ nm)", caution)[1]
    assert cautions(Config.load(frozen, {"linkers.step_size": step_size})) == []
    assert cautions(Config.load(frozen, {"linkers.kind": "active"})) == []


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"linkers.temperature": 310}, "Active linkers ignore linkers.temperature."),
        (THERMAL | {"linkers.pool": 5}, "Thermal linkers ignore linkers.pool."),
        (THERMAL | {"linkers.rupture_force": 5}, "ignore linkers.rupture_force."),
        (THERMAL | {"linkers.detachment_force": 5}, "ignore linkers.detachment_force."),
        ({"filament.length": 2}, "4 sites"),
        ({"linkers.binding_rate": 0}, "stays flat"),
        ({"filament.ends": "free", "linkers.pool": 2}, "Three linkers are never"),
        ({"filament.ends": "pinned", "linkers.pool": 1}, "Two linkers are never"),
        ({"filament.ends": "free", "filament.length": 2.9}, "cut off"),
        ({"filament.ends": "free", "mesh.sites": 7}, "starts with 8"),
        ({"run.time": 50}, "first frame"),
    ],
)
def test_cautions(settings, words):
    (caution,) = cautions(Config.load(settings))
    assert words in caution
