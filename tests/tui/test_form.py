from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.goal import Goal
from sffcy._store.reader import StoreReader
from support.screens import asynchronous, tui
from support.stores import files, simulate, small_config


def line_below(user, text):
    lines = user.lines
    return lines[next(index for index, line in enumerate(lines) if text in line) + 1]


@asynchronous
async def test_enter_alone_starts_the_papers_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.zarr").mkdir()
    async with tui() as user:
        await user.sees("filament.length 100 µm", "linkers.step_size 0.01 µm")
        await user.press("enter")
        await user.sees("run-2.zarr", "checkpoint")
    config = StoreReader("run-2.zarr").config
    assert config == Config.load(None, {"run.seed": config.run.seed})


@asynchronous
async def test_errors_stand_by_their_fields_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate("old.zarr", small_config())
    before = files(tmp_path)
    async with tui("--set", "filament.rigidity=2.123456789012345", "--until-converged") as user:
        await user.fill("filament.length", "[/b]")
        await user.fill("mesh.spacing", "-1")
        await user.fill("store", "old.zarr")
        await user.press("enter")
        await user.sees("holds a run already", "not a number", "out of range")
        assert "'[/b]' is not a number" in line_below(user, "filament.length")
        assert "out of range" in line_below(user, "mesh.spacing")
        assert files(tmp_path) == before

        await user.fill("filament.length", "12")
        await user.fill("mesh.spacing", "")
        await user.fill("linkers.binding_rate", "of no use to thermal linkers")
        await user.press("up", "right")
        await user.sees("linkers.temperature")
        await user.fill("store", "new.zarr")
        await user.press("enter")
        await user.sees("FINISHED")
    store = StoreReader("new.zarr")
    given = {"filament": {"length": 12, "rigidity": 2.123456789012345}, "linkers.kind": "thermal"}
    assert store.config == Config.load(given, {"run.seed": store.config.run.seed})
    assert store.commit.goal == Goal(None, 0.05)


@asynchronous
async def test_a_run_that_would_never_converge_is_refused_by_its_precision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with tui("--set", "linkers.pool=1", "--until-converged") as user:
        await user.press("enter")
        await user.sees("never bound at once")
    assert not any(tmp_path.iterdir())


@asynchronous
async def test_a_number_of_sites_takes_the_place_of_the_length(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with tui("--set", "filament.length=50", "--time", "100") as user:
        await user.fill("mesh.sites", "12")
        await user.fill("mesh.spacing", "0.5")
        assert not any("filament.length 50" in line for line in user.lines)
        await user.press("enter")
        await user.sees("FINISHED")
    assert StoreReader("run.zarr").config.filament.length == 6


@asynchronous
async def test_every_kind_of_end_can_be_seen_and_chosen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with tui("--set", "filament.length=8", "--time", "100") as user:
        await user.fill("filament.rigidity", "10")
        await user.press("down", "down", "left")
        await user.sees("○ ring ○ free ○ pinned ● clamped")
        await user.press("enter")
        await user.sees("FINISHED")
    assert StoreReader("run.zarr").config.filament.ends == "clamped"


@asynchronous
async def test_species_are_added_edited_and_removed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = [
        "--set=species.[/b].stall_force=2",
        "--set=species.old.pool=1",
        "--set=filament.length=8",
    ]
    async with tui(*given, "--time", "3000") as user:
        await user.sees("Add a species")
        await user.press("ctrl+n")
        await user.sees("species 1")
        groups = user.app.screen.query("SpeciesFields")
        _, old, new = ([each for each in group.query("Field") if each.display] for group in groups)
        old[0].editor.value, new[0].editor.value = "", "[/b]"
        await user.press("enter")
        await user.sees("two species have this name")
        new[0].editor.value, new[-1].editor.value = "slow", "{load = [1, 0], velocity = [0, 0.005]}"
        await user.press("enter")
        await user.sees("entry 2 of load")
        new[-1].editor.value = "{load = [0, 4], velocity = ['5 nm/s', 0]}"
        await user.press("enter")
        await user.sees("FINISHED")
        await user.press("4")
        await user.sees("■ [/b]", "■ slow")
        await user.press("3")
        await user.sees("in cascades", "[/b]")
    first, second = StoreReader("run.zarr").config.species.values()
    assert (first.stall_force, second.velocity_table.velocity) == (2, (0.005, 0))


@asynchronous
async def test_no_description_is_cut_and_the_current_field_stays_in_view():
    table = SETTINGS["linkers.velocity_table"]
    async with tui(size=(110, 45)) as user:
        await user.sees(SETTINGS["run.cascade_window"].meaning[:30], "join its cascade")
        await user.fill(table.key, "")
        await user.pilot.resize_terminal(80, 24)
        await user.sees(table.key, f"{table.meaning}: {table.kind.allowed}", "2 kMT, 3 h.")
        assert "…" not in user.text


@asynchronous
async def test_the_rod_brings_its_own_fields_and_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with tui("--set", "filament.length=5", "--time", "200") as user:
        await user.fill("filament.kappa", "2")
        await user.press("up", "right")
        await user.sees("● rod", "● free")
        await user.fill("filament.tip_force", "0, 0.1")
        await user.fill("fluid.drag", "1")
        await user.press("enter")
        await user.sees("FINISHED", "20 segments")
        await user.press("4")
        await user.sees("base", "arc length")
    config = StoreReader("run.zarr").config
    rod = {"mechanics": "rod", "length": 5, "kappa": 2, "tip_force": [0, 0.1]}
    given = {"filament": rod, "fluid.drag": 1, "run": {"time": 200, "seed": config.run.seed}}
    assert config == Config.load(given)
