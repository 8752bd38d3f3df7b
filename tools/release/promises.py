"""Hold this installation to what an earlier release promised.

    python -m tools.release.promises 8ead80b
    python -m tools.release.promises 2eaa5f6 --stores-only

It builds that commit. The release writes stores and sweeps, finished and not, which this sffcy must
open and resume. Then all that the release's manual names must be there, and its examples must run.
"""

import argparse
import json
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sffcy
from tools.faults.sameness import require_same
from tools.manual.pages import ROOT
from tools.release.installs import run, wait_until

PRESENT = [sys.executable, "-m", "sffcy"]
SMALL = ["--set=filament.length=16", "--set=run.checkpoint_interval=0.2", "--seed=1"]
SWEEP = """
sweep = {{seed = 1, replicas = 2}}
filament = {{length = 16, rigidity = [10, 100]}}
run = {{time = {time}, frame_interval = 1000}}
"""


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")


def build(commit: str, source: Path, library: Path) -> list[str]:
    """The words that start that release. Its manual and data are left in `source`."""
    run("git", "-C", ROOT, "archive", "--output", source.with_suffix(".tar"), commit)
    shutil.unpack_archive(source.with_suffix(".tar"), source)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", library, source)
    shutil.rmtree(source / "sffcy")
    python = ["env", f"PYTHONPATH={library}", sys.executable]
    found = run(*python, "-c", "import sffcy; print(sffcy.__file__)")
    require(found.startswith(str(library)), f"the release is hidden by {found}")
    return [*python, "-m", "sffcy"]


def rows(store: Path) -> dict[str, xr.Dataset]:
    """As plain xarray reads them."""
    groups = ("", "avalanches")
    return {each: xr.open_zarr(store, group=each or None, chunks=None).load() for each in groups}


def require_kept(store: Path, before: dict[str, xr.Dataset]) -> None:
    for group, old in before.items():
        first = {name: slice(size) for name, size in old.sizes.items()}
        now = sffcy.open_run(store, group or None).isel(first)
        require(now.equals(old), f"the rows of {store} have changed")


def has_frames(pattern: str) -> Callable[[], bool]:
    def check() -> bool:
        roots = (json.loads(each.read_text()) for each in Path().glob(f"{pattern}/zarr.json"))
        return any(root["attributes"]["commit"]["frames"] > 20 for root in roots)

    return check


def interrupt(words: list[str], stores: str, by: signal.Signals) -> None:
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_until(has_frames(stores), process)
        process.send_signal(by)


def analysis(program: list[str], store: Path) -> Any:
    return json.loads(run(*program, "analyze", store, "--json"))


def try_stores(release: list[str], kind: str) -> None:
    start, goal = [*release, "run", *SMALL, f"--set=linkers.kind={kind}"], 2e6
    finished = Path(f"{kind}.zarr")
    run(*start, "-o", finished, "--time", goal)
    # The measured curve, since a later release may mend the fit of L_p to it.
    old, new = (analysis(each, finished)["correlation"]["value"] for each in (release, PRESENT))
    is_same = np.allclose(1 - np.array(old), 1 - np.array(new), rtol=1e-6, atol=0)
    require(is_same, f"the tangent correlation of {finished} has changed")
    for by in (signal.SIGTERM, signal.SIGKILL):
        store = Path(f"{kind}-{by.name}.zarr")
        interrupt([*start, "-o", str(store), f"--time={goal}"], store.name, by)
        before = rows(store)
        require(before[""].time[-1] < goal, f"{store} was not interrupted")
        run(*PRESENT, "run", "--resume", store)
        require_kept(store, before)
        require(analysis(PRESENT, store)["time"] == goal, f"{store} did not reach its goal")
        if kind == "thermal":  # its trajectory is the same in all releases
            require_same(store, finished, whole=True)
    before = rows(finished)
    run(*PRESENT, "run", "--resume", finished, "--time", goal + 1e5)
    require_kept(finished, before)
    require(analysis(PRESENT, finished)["time"] == goal + 1e5, f"{finished} was not extended")
    print(f"ok: {kind} stores: finished, stopped and killed", flush=True)


def try_sweep(release: list[str], state: str) -> None:
    folder, goal = Path(state), 1e5 if state == "finished" else 5e6
    Path("sweep.toml").write_text(SWEEP.format(time=goal))
    words = ["sweep", "sweep.toml", "-o", state]
    if state == "finished":
        run(*release, *words)
        old = json.loads((folder / "table.json").read_text())["columns"]["lp_correlation"]
        require(sffcy.open_sweep(folder).lp_correlation.values.tolist() == old, "the table differs")
        Path("sweep.toml").write_text(SWEEP.format(time=(goal := 2 * goal)))
    else:
        interrupt([*release, *words], f"{state}/runs/*/*.zarr", signal.SIGTERM)
    before = {store: rows(store) for store in folder.glob("runs/*/*.zarr")}
    require(any(each[""].time[-1] < goal for each in before.values()), "nothing is left to do")
    run(*PRESENT, *words)
    require(len(list(folder.glob("runs/*/*.zarr"))) == 4, "the sweep has not reused its stores")
    for store, old_rows in before.items():
        require_kept(store, old_rows)
    require((sffcy.open_sweep(folder).time == 2 * goal).all(), "the sweep did not reach its goal")
    print(f"ok: a sweep that was {state}", flush=True)


def try_manual(source: Path) -> None:
    python = ["env", f"SFFCY_MANUAL={source}", sys.executable, "-m"]
    said = run(*python, "pytest", "tests/release/test_documented_use.py", folder=ROOT)
    print("ok: what its manual names:", said.splitlines()[-1].strip("= "), flush=True)
    print(run(*python, "tools.manual.examples", folder=ROOT), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit", help="of the release")
    parser.add_argument("--stores-only", action="store_true", help="leave out its manual")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sffcy-promises-") as scratch, chdir(scratch):
        source = Path(scratch, "source")
        release = build(arguments.commit, source, Path(scratch, "library"))
        for kind in ("active", "thermal"):
            try_stores(release, kind)
        for state in ("finished", "stopped"):
            try_sweep(release, state)
        if not arguments.stores_only:
            try_manual(source)


if __name__ == "__main__":
    main()
