"""The file of a fit, and the runs that follow from it."""

import tomllib

import numpy as np
import pytest
import tomli_w

import sffcy
from sffcy._studies.fit.design import Design, Needs, frame_interval_for
from sffcy._studies.fit.files import _tables
from sffcy._studies.fit.request import read_request, with_known

FORCE = "linkers.detachment_force"


def request(ranges=None, **entries):
    entries = {key.replace("__", "."): value for key, value in entries.items()}
    return read_request({"fit.ranges": ranges or {FORCE: [1, 10]}} | entries)


def points_of(request, seed=1, **needs):
    trials = Design(
        request, seed, Needs({request.middle.filament.length: 1}, **needs)
    ).first_trials()
    return [point for (point,) in trials]


def test_the_example_and_its_units():
    found = read_request(sffcy.examples()["fit"])
    assert found.ranges == (("linkers.binding_rate", 0.005, 0.5), (FORCE, 0.5, 30))
    config = found.config_at([0.5, 1])
    assert (config.linkers.binding_rate, config.linkers.detachment_force) == (0.05, 30)
    assert found.place_of(config) == pytest.approx([0.5, 1])
    assert (found.seed, config.filament.ends) == (1, "free")


def test_a_key_need_not_be_quoted_and_its_range_replaces_its_value(tmp_path):
    file = tmp_path / "fit.toml"
    file.write_text(
        '[linkers]\nstep_size = 1\n[fit.ranges]\nlinkers.step_size = ["4 nm", "16 nm"]\n'
    )
    assert read_request(file).middle.linkers.step_size == 0.008


def test_thermal_bending_follows_the_rigidity_and_the_temperature():
    usual, warm = request(), request(linkers__temperature=2 * 298)
    assert usual.thermal_level(usual.middle) == pytest.approx(1 / 4861, rel=1e-3)
    assert warm.thermal_level(warm.middle) == pytest.approx(2 / 4861, rel=1e-3)
    assert warm.middle == usual.middle
    assert request(fit__thermal=False).thermal_level(usual.middle) == 0


def test_a_known_rigidity_and_temperature_go_before_the_files():
    known = with_known(request(filament__rigidity=1), {"temperature": 2 * 298, "kappa": 40})
    assert known.thermal_level(known.middle) == pytest.approx(1 / 4861, rel=1e-3)
    with pytest.raises(sffcy.InputError, match="Leave out one"):
        with_known(request({"filament.rigidity": [1, 9]}), {"temperature": None, "kappa": 20})


@pytest.mark.parametrize(
    ("ranges", "entries", "words"),
    [
        ({"linkers.detachment_forse": [1, 2]}, {}, f"Did you mean {FORCE}"),
        ({FORCE: 3}, {}, "Give its two ends"),
        ({FORCE: [3, 1]}, {}, "lower end first"),
        ({FORCE: [1, "inf"]}, {}, "cannot reach 0 or inf"),
        ({FORCE: ["1 s", 3]}, {}, "pN"),
        ({"linkers.binding_rate": [0, 3]}, {}, "cannot reach 0 or inf"),
        ({"linkers.pool": [1, 30]}, {}, "vary smoothly"),
        ({"run.time": [1, 30]}, {}, "vary smoothly"),
        ({"filament.length": [1, 30]}, {}, "traces tell the length"),
        ({"linkers.catch_force": [1, 30]}, {}, "no effect"),
        (
            {"linkers.unbinding_rate": [1, 1000]},
            {},
            "At linkers.unbinding_rate = 1000 /s: .*rupture",
        ),
        (None, {"species__a__detachment_force": 2}, "no effect"),
        ({"species.dynien.stall_force": [1, 9]}, {"species__dynein": {}}, "no such species"),
        (None, {"linkers__kind": "thermal"}, "of active linkers"),
        (None, {"run__seed": 1}, "Set fit.seed"),
        (None, {"fit__sead": 1}, "Did you mean fit.seed"),
        (None, {"fit__range": {FORCE: [1, 2]}}, "Did you mean fit.ranges"),
        (None, {"filament__lenght": 1}, "^filament.lenght: no such setting"),
        (None, {"filament__rigidity": [1, 2]}, "not a number"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(ranges, entries, words):
    with pytest.raises(sffcy.InputError, match=words):
        request(ranges, **entries)


def test_a_species_own_setting_and_the_file_of_the_best():
    table = {"load": [0, 6], "velocity": ["10 nm/s", 0]}
    species = {"a.b": {"velocity_table": table, "pool": "none"}, "plain": {}}
    entries = {"linkers__pool": 5, "linkers__stall_force": "inf", "species": species}
    found = request({"species.a.b.detachment_force": [1, 9]}, **entries).middle
    assert [each.detachment_force for each in found.species.values()] == [3, 3]
    assert sffcy.Config.load(tomllib.loads(tomli_w.dumps(_tables(found)))) == found


def test_there_are_one_to_four_ranges():
    with pytest.raises(sffcy.InputError, match="this has 0"):
        read_request({"filament.length": 12})
    keys = ("binding_rate", "stall_force", "step_size", "chain_length", "stepping_rate")
    with pytest.raises(sffcy.InputError, match="this has 5"):
        request({f"linkers.{key}": [1, 2] for key in keys})


def test_the_design_fills_the_ranges_and_follows_from_the_seed():
    two = request({FORCE: [1, 10], "filament.rigidity": [1, 100]})
    points = points_of(two)
    places = np.array([two.place_of(each.config) for each in points])
    assert np.histogram2d(*places.T, 4, [(0, 1 + 1e-9)] * 2)[0].min() >= 2
    assert (places.min(), places.max()) == pytest.approx((0, 1))
    assert points == points_of(two) != points_of(two, 2)


def test_runs_scale_with_the_motors_and_hold_the_film():
    fast = request(linkers__stepping_rate=100, linkers__unbinding_rate=1)
    slow, quick = (points_of(each)[0].config.run for each in (request(), fast))
    assert (slow.time, slow.frame_interval) == (100 * quick.time, 100 * quick.frame_interval)
    assert [frame_interval_for(request(), each) for each in (20, 0.3)] == [20, 4.8]
    assert points_of(request(), interval=20.0, span=5000)[0].time == 10 * 5000 * 20


def test_several_lengths_share_the_time_of_one():
    free, place = request(filament__ends="free", mesh__sites=100), np.array([0.5])
    one, three = (Design(free, 1, Needs(each)) for each in ({8: 1}, {6: 0.25, 8: 0.5, 12: 0.25}))
    for runs in (Design.trial, Design.reference):
        times = [[each.replicas * each.time for each in runs(d, place)] for d in (one, three)]
        assert times[1] == pytest.approx(times[0][0] * np.array([0.25, 0.5, 0.25]))
    assert [each.config.sites for each in three.trial(place)] == [6, 8, 12]
