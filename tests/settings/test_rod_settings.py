"""The rod's settings as users type them, alone, in sweeps and in a fit."""

import re

import pytest

import sffcy
from sffcy import Config, InputError
from sffcy._cli.main import main
from sffcy._settings.sources import parse_assignments
from sffcy._studies.fit.request import read_request
from sffcy._studies.sweep.plan import read_plan

ROD = {"filament.mechanics": "rod", "filament.length": 5}
SURFACE = ROD | {"linkers.kind": "surface", "surface.density": 10}


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("fluid.viscosity=1 mPa s", 0.001),
        ("fluid.viscosity=1 mPa·s", 0.001),
        ("fluid.viscosity=2 cP", 0.002),
        ("fluid.drag=0.1 Pa s", 0.1),
        ("fluid.drag=2 pN s/um^2", 2),
        ("fluid.temperature=37 °C", 310.15),
        ("surface.density=100 /um^2", 100),
        ("surface.density=100 µm⁻²", 100),
        ("surface.density=1e6/mm2", 1),
        ("linkers.stiffness=0.3 pN/nm", 300),
        ("filament.kappa=2e-23 N m^2", 20),
        ("filament.tip_force=[0, 0.5]", (0, 0.5)),
        ('filament.tip_force=["-1 pN", "500 fN"]', (-1, 0.5)),
        ("filament.tip_force=[0, 500 fN]", (0, 0.5)),
        ("filament.tip_force=0, 0.5", (0, 0.5)),
    ],
)
def test_values_as_typed(typed, value):
    config = Config.load(SURFACE, parse_assignments([typed]))
    assert config.value(typed.partition("=")[0]) == value
    assert Config.load(config.to_dict()) == config


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fluid.drag": 1}, "the spline cannot use it"),
        ({"linkers.kind": "surface"}, "Set filament.mechanics = rod"),
        (ROD | {"linkers.chain_length": 0.1}, "Use linkers.stiffness"),
        (ROD | {"linkers.kind": "none", "linkers.chain_length": 0.1}, "Leave it out"),
        (SURFACE | {"mesh.spacing": 1}, "it is for a mesh"),
        (SURFACE | {"species.a.pool": 1}, "it is for active linkers"),
        (ROD | {"filament.tip_force": "0,5"}, r"Write it like \[0, 0.5\]"),
        (ROD | {"filament.tip_force": 5}, r"Write it like \[0, 0.5\]"),
    ],
)
def test_what_cannot_be_used_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Config.load(settings)


def test_a_change_to_an_impossible_kind_resets_nothing():
    with pytest.raises(InputError, match="no thermal linkers"):
        Config.load(Config.load(ROD), {"linkers.kind": "thermal"})


def test_a_pair_is_one_value_and_a_list_of_pairs_is_swept(tmp_path):
    text = '[filament]\nmechanics = "rod"\nlength = 5\ntip_force = {}\n'
    (file := tmp_path / "a.toml").write_text(text.format("[0, 1]"))
    assert [each.config for each in read_plan(file).points] == [Config.load(file)]
    file.write_text(text.format("[[0, 1], [0, 2]]"))
    assert read_plan(file).values("filament.tip_force") == ["[0, 1]", "[0, 2]"]
    with pytest.raises(InputError, match="describes a sweep"):
        Config.load(file)


def test_cases_cross_mechanics_and_kinds():
    plan = read_plan({"case": [{}, ROD, ROD | {"filament.ends": "free"}, SURFACE]})
    assert plan.values("surface.density") == [None, None, 10]
    assert "filament.mechanics" in plan.swept


def test_a_fit_adds_no_heat_to_the_rod():
    request = read_request(ROD | {"fit.ranges.linkers.stall_force": [1, 10]})
    assert request.thermal_level(request.middle) == 0
    with pytest.raises(InputError, match="the rod has its own heat"):
        read_request(ROD | {"fit.ranges.linkers.stall_force": [1, 10], "fit.thermal": True})


def test_info_shows_what_follows(capsys):
    assert main(["info", str(sffcy.examples()["spiral"])]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"fluid.drag +0.001545 pN s/µm² +from the viscosity", shown)  # 4πη/7.237
    assert "60 segments" in shown and re.search(r"run.time_step .* chosen", shown)
