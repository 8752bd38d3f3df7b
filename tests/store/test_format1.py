"""Stores of format 1 must always open and resume. Never make the files in format1/ anew."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import AVALANCHE
from sffcy._run.run import Run
from sffcy._store.reader import StoreReader
from support.stores import (
    KINDS,
    assert_identical,
    contents,
    copy,
    files,
    fingerprints,
    simulate,
    small_config,
)

FOLDER = Path(__file__).with_name("format1")
PINNED = json.loads((FOLDER / "pinned.json").read_text())
MANUAL = (Path(__file__).parents[2] / "docs/output.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_with_the_pinned_values(kind):
    store = FOLDER / f"{kind}.zarr"
    before = files(store)
    for table, group in (("frames", None), ("avalanches", "avalanches")):
        ours, plain = sffcy.open_run(store, group), xr.open_zarr(store, group=group, chunks=None)
        assert fingerprints(ours) == PINNED[kind][table]
        xr.testing.assert_equal(ours, plain)
    run = sffcy.open_run(store)
    assert run.time.values.tolist() == list(range(0, 201, 20))
    assert (run.seed, run.settings["linkers"]["kind"]) == ("1", kind)
    assert files(store) == before


@pytest.mark.parametrize("kind", KINDS)
def test_it_resumes(tmp_path, kind):
    store = copy(FOLDER / f"{kind}.zarr", tmp_path / "run.zarr")
    old = contents(store)
    with Run.resume(store, time=400) as run:
        assert (run.time, run.notices) == (200, [])
        for name, values in StoreReader(store).schema.select_frames(run.snapshot()).items():
            # The checkpoint still means the same state.
            np.testing.assert_allclose(values, old[name][-1:], rtol=1e-4, atol=1e-4, err_msg=name)
        list(run.steps())
    new = contents(store)
    assert_identical({name: new[name][: len(old[name])] for name in old}, old)
    assert new["time"].tolist() == list(range(0, 401, 20))
    assert np.isfinite(new["theta"]).all()
    assert (np.diff(new["counts"], axis=0) >= 0).all()
    assert (np.diff(new["counts"][:, 0]) > 0).all()
    ruptures = new["counts"][-1, 3]
    assert new["avalanches/size"].sum() == ruptures
    assert (ruptures > 0) == (kind == "active")
    assert sffcy.analyze(store).frames == 21


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_store_keeps_all_that_format_1_has(tmp_path, kind):
    def layout(store):
        root = json.loads((store / "zarr.json").read_text())
        arrays = root["consolidated_metadata"]["metadata"]
        fixed = ("data_type", "dimension_names", "chunk_key_encoding", "fill_value")
        described = {name: [array.get(key) for key in fixed] for name, array in arrays.items()}
        return described, set(root["attributes"]), set(root["attributes"]["commit"])

    new = simulate(tmp_path / "run.zarr", small_config(kind, 10)).path
    arrays, attributes, commit = layout(FOLDER / f"{kind}.zarr")
    new_arrays, new_attributes, new_commit = layout(new)
    assert {name: new_arrays.get(name) for name in arrays} == arrays
    assert attributes <= new_attributes and commit <= new_commit
    events = sffcy.open_run(FOLDER / f"{kind}.zarr").event.values.tolist()
    assert sffcy.open_run(new).event.values.tolist()[: len(events)] == events


def test_the_manual_names_every_variable_and_attribute():
    run = sffcy.open_run(FOLDER / "active.zarr")
    events = [*run.event.values, *sffcy.open_run(FOLDER / "thermal.zarr").event.values]
    names = {
        *schema_of(small_config()).tables["frames"],
        *AVALANCHE,
        *run.coords,
        *run.attrs,
        *run.commit,
    }
    assert names | set(events) <= set(re.findall(r"`(\w+)`", MANUAL))


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    copy(FOLDER / "active.zarr", tmp_path / "run.zarr")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, names)
    np.testing.assert_array_equal(names["theta"], sffcy.open_run("run.zarr").theta)
