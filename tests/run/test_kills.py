"""The quick form of `python -m tools.faults`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from support.stores import KINDS, simulate, small_config
from support.traces import tool

faults = tool("faults.__main__")


@pytest.mark.skipif(not Path("/proc/locks").exists(), reason="needs Linux")
def test_killed_runs_end_with_the_data_of_an_unbroken_one(monkeypatch):
    monkeypatch.setitem(faults.SETTINGS["active"], "run.frame_interval", 5)
    monkeypatch.setattr(faults, "SETTINGS", {kind: faults.SETTINGS[kind] for kind in KINDS})
    # `tmp_path` may be in memory, where a commit is so short that few kills would land in one.
    with TemporaryDirectory() as folder:
        landed = faults.run_chains(Path(folder), kills=8, seed=1, kills_per_chain=4)
    assert sum(count for (_, phase), count in landed.items() if phase != "chains") >= 8


@pytest.mark.skipif(not Path("/proc/locks").exists(), reason="needs Linux")
@pytest.mark.parametrize(
    "kind",
    [
        *(pytest.param(x, marks=pytest.mark.long) for x in ("rod, none", "rod, active")),
        "rod, surface",
    ],
)
def test_a_killed_rod_ends_with_the_data_of_an_unbroken_one(kind, monkeypatch, tmp_path):
    monkeypatch.setattr(faults, "SETTINGS", {kind: faults.SETTINGS[kind]})
    landed = faults.run_chains(tmp_path, kills=2, seed=1, kills_per_chain=3)
    assert landed[kind, "chains"]


def test_the_comparison_can_fail(tmp_path):
    first = simulate(tmp_path / "a", small_config(time=50)).path
    second = simulate(tmp_path / "b", small_config(time=50, run__seed=8)).path
    for whole in (False, True):
        with pytest.raises(SystemExit, match="differs"):
            faults.require_same(first, second, whole=whole)
