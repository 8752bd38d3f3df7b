from sffcy import analyze
from sffcy._store.stored_run import read_run
from support.screens import asynchronous, tui


@asynchronous
async def test_replicas_are_started_extended_and_watched(tmp_path):
    path = tmp_path / "many [b]"
    async with tui("--replicas=2", "--set=filament.length=12", "--time=3000", "--seed=1") as user:
        await user.fill("store", str(path))
        await user.press("enter")
        await user.sees("FINISHED", "2 × 3,000 s", "of replica 1")
        await user.press("e", "enter")
        await user.sees("FINISHED", "2 × 6,000 s")
    assert [store.time for store in read_run(path).stores] == [6000, 6000]
    async with tui("--watch", path) as user:
        await user.sees("FINISHED", "2 × 6,000 s")
        await user.waits_until(lambda: user.status.results)
        assert user.status.results.to_dict() == analyze(path).to_dict()
