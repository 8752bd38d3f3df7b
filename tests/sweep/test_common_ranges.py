"""A sweep's points share their ranges, and a later failure loses no row."""

import csv
import json

import numpy as np
import pytest
import xarray

import sffcy
from sffcy._cli.main import main
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import analysis_cache
from sffcy._studies.sweep.plan import read_plan
from support.stores import copy
from support.sweeps import client, no_figure, small_sweep, spoilt, stores, sweep_file  # noqa: F401

# ruff: noqa: F811 (a fixture is used by naming it)

LENGTHS = {"filament__rigidity": 10, "filament__length": [12, 24]}


@pytest.fixture(scope="module")
def original(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lengths")
    sffcy.run_sweep(small_sweep(**LENGTHS), folder, scheduler=client)
    return folder


@pytest.fixture
def finished(original, tmp_path):
    return copy(original, tmp_path / "out")


def only_frames_from(first):
    def fault(patch):
        read = StoreReader.iter_rows

        def checked(self, table, names=None, start=0, *rest, **more):
            assert table != "frames" or start >= first
            return read(self, table, names, start, *rest, **more)

        patch.setattr(StoreReader, "iter_rows", checked)

    return fault


def test_lengths_are_fitted_over_the_range_of_the_shortest(original):
    table = sffcy.open_sweep(original)
    assert table.fit_range.values.tolist() == [1.2, 1.2]
    alone = [sffcy.analyze(store, fit_range=1.2) for store in stores(original)]
    lengths = [each.persistence_length.correlation for each in alone]
    assert table.lp_correlation.values.tolist() == [each.value for each in lengths]
    assert table.lp_correlation_error.values.tolist() == [each.error for each in lengths]
    assert table.converged.values.tolist() == [each.converged for each in alone]
    by_steps = [each.cascades.triggers["unbinding"].mean_size.value for each in alone]
    assert table.cascade_size_by_unbinding.values.tolist() == by_steps


def test_the_sweep_file_sets_the_range_and_no_frame_is_read_for_it(client, finished):
    with spoilt(client, only_frames_from(101), 2):
        for given, ends in (("own", [1.2, 2.4]), (["500 nm", 3], [3, 3])):
            sweep = small_sweep(sweep__fit_range=given, **LENGTHS)
            table = sffcy.run_sweep(sweep, finished, scheduler=client)
            assert table.fit_range.values == pytest.approx(ends)
    right = sffcy.analyze(stores(finished)[1], fit_range=(0.5, 3)).persistence_length
    assert table.lp_correlation.values[1] == right.correlation.value


@pytest.mark.parametrize(
    ("given", "message"), [(7, "0.1875 and 6 µm"), ("all", '"own"'), ([2, 1], "in order")]
)
def test_a_range_that_a_point_cannot_have_is_refused(given, message):
    with pytest.raises(sffcy.InputError, match=f"sweep.fit_range.*{message}"):
        read_plan(small_sweep(sweep__fit_range=given))


def test_an_extended_sweep_reads_only_new_frames_and_ends_as_an_unbroken_one(
    client, finished, tmp_path, monkeypatch
):
    longer = small_sweep(run__time=3000, **LENGTHS)
    with spoilt(client, only_frames_from(101), 2):
        sffcy.run_sweep(longer, finished, scheduler=client)
    whole = longer | {"filament.length": [8, 12, 24]}
    found = sffcy.run_sweep(whole, finished, scheduler=client)
    assert found.fit_range.values.tolist() == [0.8] * 3
    xarray.testing.assert_identical(found, sffcy.run_sweep(whole, tmp_path / "b", scheduler=client))
    monkeypatch.delattr("sffcy._api.sweeper.connected")
    xarray.testing.assert_identical(found, sffcy.run_sweep(whole, finished))


def test_meshes_share_the_scale_of_their_curvature(client, tmp_path):
    sweep = small_sweep(filament__rigidity=10, filament__length=16, mesh__spacing=[1, 2])
    table = sffcy.run_sweep(sweep, tmp_path, scheduler=client)
    assert table.curvature_scale.values.tolist() == [2, 2]
    alone = sffcy.analyze(tmp_path / table.folder.values[0] / "replica-1.zarr", curvature_scale=2)
    assert table.excess_kurtosis.values[0] == alone.curvature.excess_kurtosis.value


def test_a_failed_extension_keeps_its_row_and_the_others_keep_to_its_range(
    client, finished, tmp_path, capsys
):
    before, short = sffcy.open_sweep(finished), stores(finished)[0]
    (short / "theta/c.0.0").unlink()
    (short.parent / analysis_cache.RESULTS).unlink()
    file = sweep_file(tmp_path / "s.toml", run__time=3000, **LENGTHS)
    command = ["sweep", file, "-o", str(finished), "--scheduler", client.scheduler.address]
    for _ in range(2):
        assert main(command) == 1
        output, errors = capsys.readouterr()
        assert "over 0 to 1.2 µm" in output
        assert "1*" in output and "1 replica and 2,000 s" in " ".join(errors.split())
        table = sffcy.open_sweep(finished)
        assert table.time.values.tolist() == [2000, 3000]
        assert table.complete.values.tolist() == [False, True]
        assert table.fit_range.values.tolist() == [1.2, 1.2]
        assert table.failures.values[0].count("earlier table") == 1
        old, new = (
            each.isel(point=0).drop_vars(["complete", "failures"]) for each in (before, table)
        )
        xarray.testing.assert_identical(old, new)
    with (finished / "table.csv").open(encoding="utf-8") as rows:
        assert float(next(csv.DictReader(rows))["lp_correlation_um"]) == before.lp_correlation[0]


def test_a_row_without_triggers_is_kept_but_for_its_bursts(client, finished):
    document = json.loads((finished / "table.json").read_text())
    columns = document["columns"]
    new = [name for name in columns if "_by_" in name or name in ("fit_start", "complete")]
    document["columns"] = {name: columns[name] for name in columns if name not in new}
    (finished / "table.json").write_text(json.dumps(document))
    (stores(finished)[0] / "theta/c.0.0").unlink()
    with pytest.warns(RuntimeWarning, match="failed"):
        table = sffcy.run_sweep(small_sweep(run__time=2100, **LENGTHS), finished, scheduler=client)
    assert table.lp_correlation.values[0] == columns["lp_correlation"][0]
    assert np.isnan(table.cascade_size.values).tolist() == [True, False]
