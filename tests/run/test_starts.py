"""Runs that start from another run's state."""

import copy
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import sffcy
from sffcy._run.origins import settings_from
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._store import writer
from sffcy._store.stored_run import read_run
from support.stores import assert_identical, contents, files, resume, simulate, small_config, truth

pytestmark = [pytest.mark.usefixtures("in_a_scratch_folder"), pytest.mark.filterwarnings("ignore")]
STORES = Path(__file__).parents[1] / "store"
KINDS = {
    "ring": {},
    "free": {"filament__ends": "free"},
    "species": {"filament__ends": "clamped", "species__a__pool": 4, "species__b__stall_force": 2},
    "thermal": {"kind": "thermal"},
}


def advanced(config, time):
    simulation = sffcy.Simulation(config)
    simulation.advance(time)
    return simulation


def assert_same_state(found, expected, tolerance=0):
    assert found.species.tolist() == expected.species.tolist()
    for name in ("x", "heads", "directions", "heights"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=0, abs=tolerance)


@pytest.mark.parametrize("kind", KINDS)
def test_the_state_is_that_of_the_source_from_any_checkpoint(kind, monkeypatch):
    monkeypatch.setattr(writer, "MILESTONE_SECONDS", 1e-9)
    config = small_config(**KINDS[kind], time=150)
    simulate("a", config)
    resume("a", time=300)
    with Run.resume("a", time=400) as running:
        list(running.steps())
        before = files(Path("a"))
        starts = {at: settings_from("a", at, None, {}).starts for at in (0, 77.7, 150, 222.2, None)}
        assert files(Path("a")) == before
    for file in Path("a/checkpoints").glob("*.npz"):
        file.unlink()
    for at, start in starts.items():
        simulation = sffcy.Simulation(start="a", at=at)
        assert (simulation.time, simulation.config.starts) == (0, start)
        assert simulation.config.run.seed != config.run.seed
        assert_same_state(simulation.state, advanced(config, 400 if at is None else at).state, 1e-6)


def test_it_resumes_and_repairs_without_the_source(command):
    simulate("a", small_config(linkers__rupture_force=40))
    words = ("--set", "linkers.rupture_force=1", "--time", 200, "--json")
    told = command("run", "--from", "a", "--at", 100, "-o", "b", *words)
    changes = {"linkers.rupture_force": {"from": 40, "to": 1}}
    assert told["start"] == {"path": "a", "time": 100, "seed": 7, "changes": changes}
    expected = truth(
        settings_from("a", 100, {"run.seed": told["seed"]}, {"linkers.rupture_force": 1}), 500
    )
    shutil.rmtree("a")
    live = sffcy.resume("b", time=500, progress=False)
    assert_identical(contents("b"), expected)
    run = sffcy.open_run("b")
    assert run.counts.sel(event="steps")[0] == 0 < run.counts.sel(event="ruptures")[0]
    assert abs(run["load"][0]).max() <= 1
    for file in (*Path("b/checkpoints").glob("*.npz"), Path("b/theta/c.0.0")):
        file.unlink()
    repair("b")
    assert_identical(contents("b"), expected)
    assert command("info", "b", "--json")["start"] == told["start"]
    assert "a at 100 s" in command("info", "b")
    for source in ("b", run):
        found = sffcy.analyze(source)
        assert (found.start, found.response.to_dict()) == (told["start"], live.response.to_dict())
    assert live.response.mean["energy"].tolist() == run.energy.values.tolist()


def test_the_shape_is_the_equilibrium_of_the_new_settings():
    simulate("a", small_config(filament__rigidity=10, linkers__rupture_force="inf"))
    before = sffcy.Simulation(start="a").state
    for length in (0, 0.03, 0.4):
        given = {"linkers.chain_length": length, "filament.rigidity": 50}
        state = sffcy.Simulation(given, start="a").state
        exact = sffcy.equilibrium(
            before.x, before.heads, period=before.period, rigidity=50, chain_length=length
        )
        assert state.heads == pytest.approx(before.heads)
        assert state.loads == pytest.approx(exact.loads, abs=1e-4)


def test_derived_settings_follow_and_species_keep_their_names():
    config = sffcy.Config.load({"filament.length": 20, "species": {"b": {}, "c": {"pool": 5}}})
    sffcy.run(config, "a", seed=1, time=500, progress=False)
    given = {"linkers.detachment_force": 6, "species.a.binding_rate": 1}
    simulation = sffcy.Simulation(given, start="a")
    assert simulation.config.species == sffcy.Config.load(config, given).species
    assert simulation.config.species["b"].rupture_force == 2 * config.species["b"].rupture_force
    assert_same_state(simulation.state, sffcy.Simulation(start="a").state, 1e-9)
    results = sffcy.run(given, start="a", time=300, progress=False)
    assert results.response.mean["bound_a"][0] == 0 < results.response.mean["bound_a"][-1]
    assert set(results.to_xarray().response_species_name.values) == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("kind", "words", "named"),
    [
        ("ring", "--set mesh.sites=20", "filament.length"),
        ("ring", "--set mesh.spacing=0.5", "mesh.spacing"),
        ("ring", "--set filament.ends=free", "filament.ends"),
        ("ring", "--set linkers.kind=thermal", "linkers.kind"),
        ("ring", "--set linkers.pool=1 --replicas 2", "linkers.pool"),
        ("species", "--set species.b=none", "species.b"),
        ("thermal", "--set linkers.step_size=0.02", "linkers.step_size"),
        ("ring", "--at 401", "reached only 400 s"),
        ("ring", "-o a --overwrite", "starts from"),
        ("ring", "-o a/b", "starts from"),
    ],
)
def test_refusals_leave_nothing_behind(command, kind, words, named):
    simulate("a", small_config(**KINDS[kind]))
    before = files(Path())
    assert named in command("run", "--from", "a", "-o", "b", *words.split(), status=2)
    assert files(Path()) == before and [each.name for each in Path().iterdir()] == ["a"]


@pytest.mark.parametrize(
    "name", ["1/active", "1/thermal", "2/clamped-species", "2/free-thermal", "2/tables"]
)
def test_sources_of_earlier_formats(name):
    stored = sffcy.open_run(path := STORES / f"format{name}.zarr")
    time = float(stored.time[-2])
    assert len(sffcy.Simulation(start=path).state.x)
    if name == "1/active":
        with pytest.raises(sffcy.InputError, match="another version of the engine"):
            sffcy.Simulation(start=path, at=time)
    else:
        found = sffcy.run(start=path, at=time, time=1, progress=False).response.mean["energy"][0]
        assert found == pytest.approx(float(stored.energy[-2]), rel=1e-6)


def test_replica_starts_from_replica_and_is_remade_without_it(command):
    sffcy.run(small_config(), "a", replicas=2, progress=False)
    energy = [float(sffcy.open_run(f"a/replica-{n}.zarr").energy[-1]) for n in (1, 2)]
    command("run", "--from", "a", "-o", "b", "--time", 100)
    shutil.rmtree("a")
    expected = contents("b/replica-2.zarr")
    shutil.rmtree("b/replica-2.zarr")
    command("repair", "b")
    Path("b/sffcy-replicas.json").unlink()
    command("repair", "b")
    found = sffcy.resume("b", replicas=3, progress=False)
    assert_identical(contents("b/replica-2.zarr"), expected)
    first = [each.read_frame(["energy"], 0)["energy"] for each in read_run("b").stores]
    assert first == pytest.approx([*energy, energy[0]])
    response = found.response
    assert (found.start["path"], response.replicas, response.states) == ("a", 3, 2)
    assert response.mean["energy"][0] == pytest.approx(np.mean(energy))
    assert response.error["energy"][0] == pytest.approx(np.ptp(energy) / 2)


def test_other_ages_and_flat_starts_are_not_pooled():
    simulate("a", small_config())
    for at in (100, 300):
        sffcy.run(None, f"b{at}", start="a", at=at, progress=False)
    assert len(sffcy.analyze(["a", "b100", "b300"]).results) == 3


def test_the_response_to_a_binding_rate_is_exact(drawn):
    """Without load, each site is a chain of two states."""
    sites, replicas, on, off = 100, 32, 0.002, 0.01
    source = {"linkers.detachment_force": "inf", "filament.inextensible": False}
    sffcy.run(source, "a", seed=1, time=500, progress=False)
    first = len(sffcy.Simulation(start="a").state.x)
    given = {"linkers.binding_rate": on, "run.frame_interval": 10}
    results = sffcy.run(given, start="a", seed=2, time=2000, replicas=replicas, progress=False)
    response, share = results.response, on / (on + off)
    memory = np.exp(-(on + off) * response.time)
    chances = {first: share + (1 - share) * memory, sites - first: share * (1 - memory)}
    mean = sum(count * p for count, p in chances.items())
    error = np.sqrt(sum(count * p * (1 - p) for count, p in chances.items()) / replicas)
    assert response.mean["bound"][0] == first > 4 * sites * share
    assert np.abs((response.mean["bound"] - mean)[1:] / error[1:]).max() < 4
    assert np.mean(response.error["bound"][1:] / error[1:]) == pytest.approx(1, abs=0.15)
    # With the transient, the mean would be 2.8 higher.
    stationary = results.means.bound
    assert abs(stationary.value - sites * share) < 3 * stationary.error < 1
    assert results.to_xarray().response_bound.dims == ("time_since_start",)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_copies_go_on_alone_and_alike(kind, clone):
    simulation = sffcy.Simulation(small_config(**KINDS[kind], run__frame_interval=0.1))
    for duration in (0, 0.3, 333.33, 500):
        simulation.advance(duration)
        twin, time, state = clone(clone(simulation)), simulation.time, simulation.state
        assert_same_state(twin.state, state)
        twin.advance(200)
        assert simulation.time == time
        assert_same_state(twin.state, advanced(simulation.config, twin.time).state)
