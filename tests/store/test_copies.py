"""What users put into a store's folder, and the copies that they make of it."""

import os
import shutil

import pytest

import sffcy
from sffcy._run.run import Run
from sffcy._store.lock import has_writer
from sffcy._studies.sweep.folder import open_folder
from support.stores import assert_identical, contents, files, resume, simulate, small_config


def linked_copy(path):
    """As `cp -al` makes it."""
    return shutil.copytree(path, path.with_name("copy"), copy_function=os.link)


@pytest.mark.parametrize("is_running", [False, True])
def test_a_linked_copy_has_a_lock_of_its_own(tmp_path, expected, is_running):
    store = simulate(tmp_path / "run.zarr", small_config(time=200)).path
    copy = None if is_running else linked_copy(store)
    with Run.resume(store, time=400) as run:
        copy = copy or linked_copy(store)
        assert has_writer(store) and not has_writer(copy)
        with Run.resume(copy, time=400) as other:
            for path in (store, copy):
                assert has_writer(path)
                with pytest.raises(sffcy.StoreBusyError):
                    Run.resume(path)
            list(other.steps())
        list(run.steps())
    for path in (store, copy):
        assert_identical(contents(path), expected)


def test_a_link_does_not_let_a_second_writer_into_the_same_store(tmp_path):
    store = simulate(tmp_path / "run.zarr", small_config(time=200)).path
    copy = linked_copy(store)
    before = files(copy)
    with Run.resume(store, time=400), pytest.raises(sffcy.StoreBusyError):
        Run.resume(store)
    resume(store, time=400)
    assert files(copy) == before


def test_a_linked_copy_of_a_sweep_has_a_lock_of_its_own(tmp_path):
    with open_folder(tmp_path / "sweep", 1), open_folder(linked_copy(tmp_path / "sweep"), 1):
        for name in ("sweep", "copy"):
            with pytest.raises(sffcy.StoreBusyError), open_folder(tmp_path / name, 1):
                pass


@pytest.mark.parametrize(
    ("replicas", "name"),
    [
        (None, "NOTES.txt"),
        (None, "theta/c.0.0.backup"),
        (None, "mine/c/0"),
        (2, "replica-2.zarr/NOTES.txt"),
    ],
)
def test_overwrite_deletes_no_file_of_the_users(tmp_path, replicas, name):
    def run(**options):
        config = small_config(time=20)
        return sffcy.run(config, tmp_path / "run", replicas=replicas, progress=False, **options)

    run()
    (file := tmp_path / "run" / name).parent.mkdir(parents=True, exist_ok=True)
    file.write_text("mine")
    with pytest.raises(sffcy.InputError, match=f"also holds {name}"):
        run(overwrite=True)
    assert file.read_text() == "mine"
    file.rename(tmp_path / "run/.DS_Store")
    assert run(overwrite=True).frames == 3 * (replicas or 1)
