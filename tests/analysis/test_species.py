"""The results of species, from the store to every output. Their names stay text."""

import csv
import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

import sffcy
from sffcy._cli.main import main
from support.sweeps import client  # noqa: F401

# ruff: noqa: F811 (a fixture is used by naming it)

MOTOR, PASSIVE = "=[bold]$x^$ µ/1.5", "_passive"
SETTINGS = {
    "filament": {"length": 12, "ends": "pinned"},
    "species": {
        MOTOR: {"velocity_table": {"load": [0, 3, 6], "velocity": [0.01, 0, -0.004]}},
        PASSIVE: {"binding_rate": 0.01, "stepping_rate": 0, "detachment_force": np.inf},
    },
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("species") / "run.zarr"
    sffcy.run(SETTINGS, path, seed=1, time=5e4)
    return path


def test_the_species_add_up_to_the_whole(store):
    results = sffcy.analyze(store)
    parts = results.species.values()
    for record, names in (
        ("means", ["bound", "taut"]),
        ("rates", ["steps", "bindings", "unbindings", "end_detachments"]),
    ):
        for name in names:
            total = sum(getattr(getattr(each, record), name).value for each in parts)
            assert total == pytest.approx(getattr(getattr(results, record), name).value)
    assert sum(each.loads.frequency.sum() for each in parts) == results.loads.frequency.sum()
    assert sum(each.cascade_share.value for each in parts) == pytest.approx(1)
    run = sffcy.open_run(store).sel(time=slice(results.burn_in, None))
    taut = (run.species == list(run.species_name).index(PASSIVE)) & (run.side != 0)
    assert results.species[PASSIVE].means.load.value == pytest.approx(
        np.abs(run["load"].values[taut]).mean()
    )


def test_free_motors_have_their_own_run_length_and_lifetime():
    """Chains so long that none is ever taut."""
    backward = {"unbinding_rate": 0.05, "velocity_table": {"load": [0], "velocity": [-0.02]}}
    settings = {
        "filament.length": 12,
        "linkers.chain_length": 1e3,
        "species": {"a": {}, "b": backward},
    }
    species = sffcy.run(settings, seed=1, time=1e5).species
    for found, exact in [
        (species["a"].lifetime, 100),
        (species["a"].run_length, 1),
        (species["b"].lifetime, 20),
        (species["b"].run_length, -0.4),
    ]:
        assert abs(found.value - exact) < 4 * found.error < 0.1 * abs(exact)


@pytest.mark.rendered("laws")
def test_names_stay_text_in_every_output(store, tmp_path, capsys, drawn):
    assert (
        main(["analyze", str(store), "--full", "--csv", str(tmp_path), "--plots", str(tmp_path)])
        == 0
    )
    assert MOTOR in capsys.readouterr().out and (tmp_path / "laws.png").exists()
    named = [
        page
        for page in drawn.values()
        if any("[bold]" in each.get_text() for each in page.findobj(Text))
    ]
    assert len(named) > 1
    for page in named:
        page.draw_without_rendering()  # a name that is read as mathematics fails here
    with (tmp_path / "species.csv").open(encoding="utf-8") as file:
        assert [row["species"] for row in csv.DictReader(file)] == [f"'{MOTOR}", PASSIVE]
    assert main(["analyze", str(store), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["species"][MOTOR]["means"]["bound"]["value"] > 0
    results = sffcy.analyze(store)
    results.to_xarray().to_netcdf(tmp_path / "results.nc")
    saved = xr.load_dataset(tmp_path / "results.nc")
    assert saved.species_bound.sel(species=MOTOR) == results.species[MOTOR].means.bound.value


def test_a_saved_dataset_keeps_its_species(store, tmp_path):
    sffcy.open_run(store, flat_attrs=True).to_netcdf(tmp_path / "run.nc")
    whole = sffcy.analyze(store)
    for source in (tmp_path / "run.nc", sffcy.open_run(store)):
        assert sffcy.analyze(source).to_dict()["species"] == whole.to_dict()["species"]


def test_figures_draw_the_laws_and_colour_the_species(store):
    results = sffcy.analyze(store)
    motor, *_ = results.plot.velocity_law(Figure().subplots()).lines[1:]
    assert np.interp([-5, 1.5, 6], *motor.get_data()) == pytest.approx([10, 5, -4])
    passive = results.plot.unbinding_law(Figure().subplots()).lines[4]
    assert set(passive.get_ydata()) == {0.01}
    frame, drawn = (
        sffcy.open_run(store).isel(time=-1),
        results.plot.shapes(Figure().subplots()).lines,
    )
    for number, line in enumerate((motor, passive)):
        own = [
            x for each in drawn if each.get_color() == line.get_color() for x in each.get_xdata()
        ]
        assert sorted(own) == frame.x.values[frame.species == number].tolist()


def test_info_draws_the_laws_of_a_store_or_of_an_example(store, tmp_path, capsys):
    assert main(["examples"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(
        sffcy.examples()
    )
    assert main(["examples", "kinesin-dynein"]) == 0
    (tmp_path / "my.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    for number, source in enumerate((tmp_path / "my.toml", store)):
        assert main(["info", str(source), "--json", "--plots", str(tmp_path / str(number))]) == 0
        assert len(json.loads(capsys.readouterr().out)["settings"]["species"]) == 2
        assert (tmp_path / str(number) / "laws.png").exists()
    assert main(["examples", "myosin"]) == 2
    misspelt = ["--set", "species.dynien.pool=1", "--time", "10", "-o", str(tmp_path / "a.zarr")]
    assert main(["run", str(tmp_path / "my.toml"), *misspelt]) == 0
    assert "adds the species dynien" in capsys.readouterr().err


def test_runs_that_differ_in_a_table_or_a_species_are_not_pooled(tmp_path):
    tables = [{"linkers.velocity_table": {"load": [0], "velocity": [v]}} for v in (0.01, 0.02)]
    for seed, changes in enumerate([{}, *tables, {"species.a": {}}]):
        sffcy.run({"filament.length": 8} | changes, tmp_path / f"{seed}.zarr", seed=seed, time=1e3)
    for other, key in ((1, "linkers.velocity_table"), (3, "species.a.stall_force")):
        assert key in sffcy.analyze(tmp_path / "0.zarr", tmp_path / f"{other}.zarr").differences
    compared = sffcy.analyze(sorted(tmp_path.iterdir()))
    assert len(compared.results) == compared.to_xarray().sizes["result"] == 4
    assert main(["analyze", *map(str, tmp_path.iterdir())]) == 0


def test_a_sweep_varies_a_species_keys_and_the_species(client, tmp_path):
    force = f"species.{PASSIVE}.detachment_force"
    sweep = {"sweep.seed": 1, "run.time": 2e3, "filament.length": 8, "species": SETTINGS["species"]}
    sweep["case"] = [{force: [2, "inf"]}, {f"species.{PASSIVE}": "none"}]
    table = sffcy.run_sweep(sweep, tmp_path, scheduler=client)
    assert table[force.replace(".", "_")].values.tolist() == [2, "inf", "none"]
    assert np.isnan(table[f"species_{PASSIVE}_bound"]).values.tolist() == [False, False, True]
    assert len(list((tmp_path / "runs").iterdir())) == 3
