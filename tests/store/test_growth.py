"""A store of format 1 under a later release, and a store of a later release under this one."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._cli.main import main
from sffcy._engine.engine import Engine
from sffcy._frames import records
from sffcy._frames.mechanics import schema_of
from sffcy._frames.schema import Variable
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._settings import declarations
from sffcy._settings.declarations import Setting
from sffcy._settings.values import Number
from sffcy._store import commit as commit_module
from sffcy._store import writer as writer_module
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.reader import StoreReader
from support.stores import KINDS, assert_identical, contents, copy, files, resume, simulate, truth

FORMAT_1 = Path(__file__).with_name("format1")


@pytest.fixture(params=KINDS)
def old(request, tmp_path):
    return copy(FORMAT_1 / f"{request.param}.zarr", tmp_path / "run.zarr")


def add_a_variable(patch):
    patch.setitem(records.FRAME, "tilt", Variable((), "f8", "1", "a later release's"))


def add_a_setting(patch):
    setting = Setting("mesh.jitter", Number("µm", 0.0, 1.0), 0.0, "a later release's")
    mesh = dataclasses.make_dataclass("Mesh", ["jitter"], bases=(declarations.Mesh,), frozen=True)
    patch.setitem(declarations.SETTINGS, setting.key, setting)
    patch.setitem(declarations.SECTIONS, "mesh", mesh)


def reword_a_variable(patch):
    patch.setitem(records.FRAME, "energy", records.FRAME["energy"]._replace(meaning="other words"))


def without_settings(results):
    return results.to_dict() | {"settings": None}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change", [lambda _: None, add_a_variable, add_a_setting, reword_a_variable]
)
def test_format_1_opens_is_analysed_repaired_and_resumed(old, monkeypatch, change):
    before, rows, results = files(old), contents(old), without_settings(sffcy.analyze(old))
    config = StoreReader(old).config
    expected = truth(config, 400)
    change(monkeypatch)

    xr.testing.assert_equal(sffcy.open_run(old), xr.open_zarr(old, chunks=None))
    assert sffcy.open_run(old).energy.long_name == "bending energy"
    assert without_settings(sffcy.analyze(old)) == results
    assert main(["info", str(old)]) == 0
    assert repair(old).files == []
    assert files(old).items() >= before.items()

    # The active trajectory of a seed has changed since, so its chunks cannot be remade.
    is_repeated = config.linkers.kind == "thermal"
    lost = ["energy/zarr.json", "event/c.0", "s/c.0", "checkpoints/slot-0.npz"]
    lost += ["theta/c.0.0"] * is_repeated
    for name in lost:
        (old / name).unlink()
    assert set(repair(old).files) == set(lost)
    assert_identical(contents(old), rows)
    assert files(old)["energy/zarr.json"] == before["energy/zarr.json"]

    assert not resume(old, time=400).notices
    grown = contents(old)
    assert_identical({name: grown[name][: len(rows[name])] for name in rows}, rows)
    if is_repeated:
        assert_identical(grown, expected)
    assert repair(old).files == []
    assert sffcy.analyze(old).frames == 21


def test_a_store_of_the_first_engine_says_what_cannot_be_remade(old, capsys):
    is_active = StoreReader(old).config.linkers.kind == "active"
    told = "The first 200 s were simulated by another version of the engine"
    assert main(["run", "--resume", str(old), "--time=400"]) == 0
    assert (told in " ".join(capsys.readouterr().err.split())) == is_active
    for time in (500, 600):  # until no slot is the first engine's
        assert not resume(old, time=time).opening_warnings()
    assert main(["repair", str(old)]) == 0
    assert (told in capsys.readouterr().out) == is_active
    (old / "theta/c.0.0").unlink()
    assert main(["repair", str(old)]) == is_active
    assert (told in " ".join(capsys.readouterr().err.split())) == is_active
    assert (old / "theta/c.0.0").exists() != is_active


def test_a_store_with_fewer_variables_and_events_goes_on_without_them(tmp_path, monkeypatch):
    config = StoreReader(FORMAT_1 / "active.zarr").config
    config, whole = sffcy.Config.load(config, {"run.time": 4000}), schema_of(config)
    frames = {
        k: v for k, v in whole.tables["frames"].items() if k not in ("energy", "cascade_sizes")
    }
    axes = whole.axes | {"event": whole.axes["event"][:4]}
    fewer = dataclasses.replace(whole, tables=whole.tables | {"frames": frames}, axes=axes)
    with monkeypatch.context() as patch:
        patch.setattr(writer_module, "schema_of", lambda _: fewer)
        Run.create(tmp_path / "old", config).close()
    live = resume(tmp_path / "old").results()
    full = sffcy.analyze(simulate(tmp_path / "new", config).path, burn_in=live.burn_in)

    assert without_settings(live) == without_settings(sffcy.analyze(tmp_path / "old"))
    assert "energy" not in sffcy.open_run(tmp_path / "old")
    assert live.means.energy == live.rates.site_moves == live.cascades.rate == sffcy.Estimate()
    assert live.cascades.count is None and full.cascades.count > 0
    assert "no energy, cascade_sizes" in live.warnings[-1]
    assert live.avalanches.count == full.avalanches.count > 0
    assert live.rates.ruptures.value == pytest.approx(full.rates.ruptures.value)

    (tmp_path / "old/counts/c.0.0").unlink()
    (tmp_path / "old/event/c.0").unlink()
    repair(tmp_path / "old")
    np.testing.assert_array_equal(
        sffcy.open_run(tmp_path / "old").counts, truth(config)["counts"][:, :4]
    )
    other = simulate(tmp_path / "other", sffcy.Config.load(config, {"run.seed": 2})).path
    pooled = sffcy.analyze(other, tmp_path / "old")
    assert pooled.means.energy.value is None and pooled.rates.steps.value > 0
    assert main(["analyze", str(tmp_path / "old"), "--csv", str(tmp_path / "out")]) == 0


def test_a_checkpoint_from_before_an_event_was_counted_goes_on():
    reader = StoreReader(old := FORMAT_1 / "active.zarr")
    state = read_checkpoint(old, slot_key(reader.commit.number)).engine
    fewer = {
        name: values[:4] if name.endswith("counts") else values for name, values in state.items()
    }
    frames = [Engine(reader.config, each).run(300, 10**9).frames for each in (state, fewer)]
    np.testing.assert_array_equal(frames[0]["theta"], frames[1]["theta"])
    np.testing.assert_array_equal(*(np.diff(each["counts"], axis=0) for each in frames))


@pytest.mark.parametrize("name", ["zarr.json", "theta/zarr.json"])
def test_one_wrong_copy_of_a_description_is_outvoted_and_mended(old, name):
    before = contents(old)
    (old / name).write_text((old / name).read_text().replace('"float32"', '"int32"'))
    assert_identical(contents(old), before)
    assert repair(old).files == [name]
    assert xr.open_zarr(old, chunks=None).theta.dtype == np.float32


def test_an_attribute_that_a_user_added_is_no_damage(old):
    root = json.loads((old / "zarr.json").read_text())
    root["attributes"]["note"] = "cell 3"
    (old / "zarr.json").write_text(json.dumps(root))
    assert repair(old).files == []


def rewrite(store, change):
    root = json.loads((store / "zarr.json").read_text())
    change(root["attributes"])
    root["attributes"]["checksum"] = commit_module._checksum(root["attributes"])
    (store / "zarr.json").write_text(json.dumps(root))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda attributes: attributes.update(format_version=99), "store format 99"),
        (lambda attributes: attributes["settings"]["mesh"].update(jitter=0.5), "mesh.jitter"),
        (lambda attributes: attributes["commit"].update(epoch=3), "epoch"),
    ],
)
@pytest.mark.parametrize("command", [["info"], ["analyze"], ["repair"], ["run", "--resume"]])
def test_a_store_of_a_later_release_is_refused_and_left_alone(old, change, words, command, capsys):
    rewrite(old, change)
    before = files(old)
    assert main([*command, str(old)]) == 1
    message = capsys.readouterr().err
    assert words in message and "Install a newer sffcy" in message and "damaged" not in message
    assert files(old) == before


def test_a_later_variable_is_read_but_never_written(tmp_path, monkeypatch):
    config = StoreReader(FORMAT_1 / "thermal.zarr").config
    with monkeypatch.context() as patch:
        add_a_variable(patch)
        patch.setattr(np, "empty", np.zeros)  # the compiled loop does not fill it
        store = simulate(tmp_path / "run.zarr", config).path
    assert sffcy.open_run(store).tilt.values.tolist() == [0] * sffcy.analyze(store).frames
    for write in (resume, repair):
        with pytest.raises(sffcy.StoreError, match=r"read but not write \(tilt\).*newer sffcy"):
            write(store)
    shutil.rmtree(store / "tilt")
    (store / "zarr.json").unlink()
    with pytest.raises(sffcy.StoreDamagedError, match="cannot tell what it held"):
        sffcy.open_run(store)
