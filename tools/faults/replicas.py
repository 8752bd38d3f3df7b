"""Kill runs with replicas, resume them, and compare them with one that was not killed.

The run ends on convergence, so every chain must also end at the same frame. A kill hits the command
while it makes the folder, while it runs, or while its replicas finish; or it hits one worker.
"""

import json
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from tools.faults.sameness import require_same

REPLICAS = 3
OPTIONS = [
    *(f"--replicas={REPLICAS}", "--seed=1", "--until-converged=0.012"),
    *("--set=filament.length=24", "--set=run.checkpoint_interval=0.05"),
]
MOMENTS = ("while creating", "while running", "of a worker", "while running", "while finishing")
PATIENCE = 300  # seconds for one process


def break_replica_sets(root: Path, count: int, seed: int) -> Counter[str]:
    """Returns how many kills landed at each moment. Exits if any data differ."""
    chance, landed = random.Random(seed), Counter[str]()
    _finish(unbroken := root / "unbroken")
    for chain in range(count):
        folder = root / f"chain-{chain}" / "replicas"
        landed.update(moment for moment in MOMENTS if _kill(folder, moment, chance))
        _finish(folder)
        for store in unbroken.glob("*.zarr"):
            require_same(folder / store.name, store, whole=True)
        if left := list(folder.parent.glob(".sffcy-*")):
            raise SystemExit(f"FAILED: {left[0]} was left behind")
    return landed


def _start(folder: Path) -> subprocess.Popen[str]:
    words = ["--resume", str(folder)] if folder.exists() else ["-o", str(folder), *OPTIONS]
    command = [sys.executable, "-m", "sffcy", "run", *words]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def _finish(folder: Path) -> None:
    with _start(folder) as process:
        _require_status(process, 0)
    if [each["converged"] for each in _commits(folder)] != [True] * REPLICAS:
        raise SystemExit(f"FAILED: {folder} has not converged")


def _kill(folder: Path, moment: str, chance: random.Random) -> bool:
    before = sum(each["time"] for each in _commits(folder))
    has_come: Callable[[], bool] = {
        "while creating": lambda: any(folder.parent.glob(".sffcy-*.new")),
        "while finishing": lambda: any(each["finished"] for each in _commits(folder)),
    }.get(moment, lambda: sum(each["time"] for each in _commits(folder)) > before)
    with _start(folder) as process:
        deadline = time.monotonic() + PATIENCE
        while process.poll() is None and not has_come() and time.monotonic() < deadline:
            time.sleep(0.002)
        time.sleep(0 if moment == "while finishing" else chance.uniform(0, 0.15))
        workers = []
        with suppress(psutil.NoSuchProcess):
            workers = psutil.Process(process.pid).children()
            (chance.choice(workers) if moment == "of a worker" and workers else process).kill()
        _require_status(process, 0, 1 if moment == "of a worker" else -signal.SIGKILL)
    while any(map(_is_alive, workers)):
        if time.monotonic() > deadline:
            raise SystemExit(f"FAILED: a worker of {folder} has outlived its command")
        time.sleep(0.01)
    return process.returncode != 0


def _is_alive(worker: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(worker.status() != psutil.STATUS_ZOMBIE)
    return False


def _commits(folder: Path) -> list[Any]:
    roots = folder.glob("*.zarr/zarr.json")
    return [json.loads(root.read_bytes())["attributes"]["commit"] for root in roots]


def _require_status(process: subprocess.Popen[str], *allowed: int) -> None:
    errors = process.communicate(timeout=PATIENCE)[1]
    is_named = process.returncode != 1 or "error: Replica " in errors
    # A kill must not look like damage.
    if process.returncode not in allowed or not is_named or "warning: In " in errors:
        raise SystemExit(f"FAILED: {process.args!r} ended with {process.returncode}\n{errors}")
