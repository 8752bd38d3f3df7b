import pytest

from sffcy import analyze
from sffcy._base.errors import InputError
from sffcy._run.run import Run
from sffcy._run.stopping import StopRequests
from sffcy._store.checkpoints import SLOTS
from sffcy._store.reader import StoreReader
from sffcy_tui._sources.watcher import Watcher
from support.screens import asynchronous, tui
from support.stores import files, resume, simulate, small_config


@asynchronous
async def test_a_busy_store_is_offered_to_watch_and_its_writer_is_followed(tmp_path):
    path = tmp_path / "run.zarr"
    run = Run.create(path, small_config(time=1e8))
    async with tui("--resume", path) as user:
        with run:
            await user.sees("Another process is writing", "Watch")
            await user.press("enter")
            await user.sees("WRITER ALIVE", "0 s of", "No persistence length yet")
            assert "Pause" not in user.text
            steps = run.steps()
            while run.time < 1000:
                next(steps)
            run.checkpoint()
            await user.sees(f"{run.time:,.0f} s", "s/s", "L_p (µm)")
        await user.sees("WRITER GONE", "sffcy-tui --resume")
        before = files(path)
        await user.press("p", "c", "e")
        assert "Extend" not in user.text
        assert files(path) == before

        resume(path, time=run.time + 100)
        await user.sees("FINISHED")
        path.rename(tmp_path / "moved.zarr")
        await user.sees("FAILED", "does not exist")
        simulate(path, small_config("thermal", 300))
        await user.press("3")
        await user.sees("FINISHED", "300 s", "moves accepted")


@pytest.mark.parametrize("has_checkpoint", [True, False])
def test_the_watcher_agrees_with_analyze(tmp_path, monkeypatch, has_checkpoint):
    path = simulate(tmp_path / "run.zarr", small_config(time=3000)).path
    expected, read, rows = analyze(path), StoreReader.iter_rows, []
    for slot in () if has_checkpoint else SLOTS:
        (path / slot).unlink()

    def counting(*arguments):
        for batch in read(*arguments):
            rows.extend(batch.get("theta", ()))
            yield batch

    monkeypatch.setattr(StoreReader, "iter_rows", counting)
    watcher = Watcher(path, StopRequests())
    watcher.start()
    while watcher.is_alive() and not (watcher.status.results or watcher.status.problem):
        watcher.join(0.05)
    watcher.close()
    assert watcher.status.results.to_dict() == expected.to_dict()
    assert len(rows) == (0 if has_checkpoint else 301)


def test_the_watchers_results_follow_an_extension(tmp_path):
    path = simulate(tmp_path / "run.zarr", small_config(time=5)).path
    watcher = Watcher(path, StopRequests())
    resume(path, time=8)
    for slot in SLOTS:  # so that the watcher keeps its own analysis
        (path / slot).unlink()
    watcher.start()
    while watcher.is_alive() and not (watcher.status.results or watcher.status.problem):
        watcher.join(0.05)
    watcher.close()
    assert watcher.status.results.settings.run.time == 8


def test_what_is_no_store_is_refused_before_the_screen_opens(tmp_path):
    with pytest.raises(InputError, match="not a sffcy store"):
        Watcher(tmp_path, StopRequests())
