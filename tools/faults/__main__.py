"""Kill real runs and sweeps at random moments, and compare their data with unbroken ones'.

    python -m tools.faults [--kills 1000] [--sweeps 6] [--replica-sets 20] [--seed 1]

A chain starts a run, kills it with SIGKILL, resumes it, kills it again, and so on, and then lets it
finish. Each kill is aimed at a phase that can be seen from outside, and comes a random moment after
that phase begins. The phase in which it really landed is read from the files that it left.
It needs Linux, for /proc/locks. `sweeps.py` says what is done to the sweeps, and
`replicas.py` to runs with replicas.
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tools.faults.replicas import break_replica_sets
from tools.faults.sameness import require_same
from tools.faults.sweeps import break_sweeps

PHASES = ("creating", "running", "checkpointing", "resuming")
# A stiff filament has avalanches. Close frames fill chunks between any two checkpoints, and shards.
SETTINGS: dict[str, dict[str, object]] = {
    "active": {"filament.rigidity": 300, "run.frame_interval": 1},
    "thermal": {"linkers.kind": "thermal", "run.frame_interval": 50},
}
TIMES = {"active": 20_000, "thermal": 200_000}
for _ends in ("free", "pinned", "clamped"):
    for _kind in ("active", "thermal"):
        SETTINGS[f"{_kind}, {_ends}"] = SETTINGS[_kind] | {"filament.ends": _ends}
        TIMES[f"{_kind}, {_ends}"] = TIMES[_kind]
SETTINGS["species, clamped"] = SETTINGS["active, clamped"] | {
    "species.plain.pool": 40,
    "species.catching.catch_fraction": 0.5,
    "species.catching.catch_force": 2,
    "species.catching.velocity_table": "{load = [0, 4, 8], velocity = [0.01, 0, -0.002]}",
}
TIMES["species, clamped"] = TIMES["active"]
_ROD: dict[str, object] = {
    "filament.mechanics": "rod",
    "filament.length": 10,
    "run.frame_interval": 0.2,
}
_MOTORS: dict[str, object] = {
    "linkers.binding_rate": 5,
    "linkers.unbinding_rate": 1,
    "linkers.stepping_rate": 20,
}
_MOTORS |= {"run.events": "true", "species.a.stall_force": 2, "species.b.stall_force": 6}
SETTINGS["rod, none"] = _ROD | {"linkers.kind": "none", "fluid.drag": 10}
SETTINGS["rod, active"] = _ROD | _MOTORS
SETTINGS["rod, surface"] = _ROD | _MOTORS | {"linkers.kind": "surface", "surface.density": 30}
TIMES |= {"rod, none": 2000, "rod, active": 1000, "rod, surface": 1500}
CHECKPOINT_INTERVAL = 0.05
KILLS_PER_CHAIN = 12
PATIENCE = 300  # seconds for one process


class Chain:
    """One store, and the processes that write it one after another."""

    def __init__(self, folder: Path, kind: str, seed: int) -> None:
        self.folder, self.store = folder, folder / "run.zarr"
        settings = SETTINGS[kind] | {
            "run.seed": seed,
            "run.time": TIMES[kind],
            "run.checkpoint_interval": CHECKPOINT_INTERVAL,
        }
        self.settings = [f"--set={key}={value}" for key, value in settings.items()]
        folder.mkdir()

    def finish(self) -> None:
        with self._start() as process:
            _require_success(process)

    def kill(self, phase: str, chance: random.Random) -> str | None:
        """Kill a new process in about this phase. Returns where it landed, or None if too late."""
        existed, before = self.store.exists(), self._commit()
        drafts, partials = self._drafts(), self._partials()
        process: subprocess.Popen[bytes]
        begun, longest_delay = {
            "creating": (lambda: self._drafts() - drafts, 0.04),
            "resuming": (lambda: _holds_a_lock(process), 0.02),
            "running": (lambda: self._commit()["number"] > max(0, before["number"]), 0.1),
            "checkpointing": (lambda: self.store.exists() and self._is_committing(), 0.01),
        }[phase]
        leftovers = self._commit_files()
        with self._start() as process:
            if phase == "checkpointing":
                _wait(process, lambda: self.store.exists() and self._commit_files() != leftovers)
            _wait(process, begun)
            time.sleep(chance.uniform(0, longest_delay))
            process.kill()
            if process.wait() != -signal.SIGKILL:
                _require_success(process)
                return None
        if not self.store.exists():
            return "creating"
        if self._commit_files() != leftovers and self._is_committing():
            return "checkpointing"
        if self._commit()["finished"]:
            return None
        wrote = self._commit_files() != leftovers or self._partials() - partials
        return "resuming" if existed and not wrote else "running"

    def _start(self) -> subprocess.Popen[bytes]:
        store = str(self.store)
        words = ["--resume", store] if self.store.exists() else ["-o", store, *self.settings]
        command = [sys.executable, "-m", "sffcy", "run", *words]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    def _commit(self) -> Any:
        if not self.store.exists():
            return {"number": -1}
        return json.loads((self.store / "zarr.json").read_bytes())["attributes"]["commit"]

    def _commit_files(self) -> tuple[int, int]:
        """When the root's metadata, and the first array that a commit writes, last changed."""
        if not self.store.exists():
            return 0, 0
        last_times = max((self.store / "time").glob("c.*"), key=lambda file: int(file.suffix[1:]))
        return (self.store / "zarr.json").stat().st_mtime_ns, last_times.stat().st_mtime_ns

    def _is_committing(self) -> bool:
        root, rows = self._commit_files()
        return rows > root

    def _drafts(self) -> set[tuple[Path, int]]:
        found = set()
        for draft in self.folder.glob(".sffcy-*.new"):
            try:
                found.add((draft, draft.stat().st_mtime_ns))
            except FileNotFoundError:
                continue
        return found

    def _partials(self) -> set[Path]:
        return set((self.store / "checkpoints").glob("*.partial"))


def _holds_a_lock(process: subprocess.Popen[bytes]) -> bool:
    return f" WRITE {process.pid} " in Path("/proc/locks").read_text()


def _wait(process: subprocess.Popen[bytes], condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and not condition():
        if time.monotonic() > deadline:
            process.kill()
            raise SystemExit(f"FAILED: {process.args!r} hangs")
        time.sleep(0.003)


def _require_success(process: subprocess.Popen[bytes]) -> None:
    errors = process.communicate(timeout=PATIENCE)[1].decode()
    if process.returncode or "warning: In " in errors:  # a kill must not look like damage
        raise SystemExit(f"FAILED: {process.args!r} ended with {process.returncode}\n{errors}")


def run_chains(
    folder: Path, kills: int, seed: int, kills_per_chain: int = KILLS_PER_CHAIN
) -> Counter[tuple[str, str]]:
    """Returns how many kills landed, by kind and phase. Exits if any data differ."""
    chance, landed = random.Random(seed), Counter[tuple[str, str]]()
    for kind in SETTINGS:
        unbroken = Chain(folder / kind, kind, seed)
        unbroken.finish()
        chains = 0
        while sum(landed[kind, phase] for phase in PHASES) < kills / len(SETTINGS):
            chains += 1
            if chains > kills:
                raise SystemExit("FAILED: the runs end before they can be killed")
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                chain = Chain(Path(scratch) / "chain", kind, seed)
                for _ in range(kills_per_chain):
                    possible = [*PHASES[1:]] if chain.store.exists() else [*PHASES[:3]]
                    chance.shuffle(possible)
                    phase = chain.kill(min(possible, key=lambda p: landed[kind, p]), chance)
                    if phase is None:
                        break
                    landed[kind, phase] += 1
                    if chain.store.exists():
                        require_same(chain.store, unbroken.store, whole=False)
                chain.finish()
                require_same(chain.store, unbroken.store, whole=True)
                if left := [*chain.folder.glob(".sffcy-*"), *chain.store.rglob("*.partial")]:
                    raise SystemExit(f"FAILED: {left[0]} was left behind")
            landed[kind, "chains"] += 1
    return landed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=1000, help="of runs (default: 1000)")
    parser.add_argument("--sweeps", type=int, default=6, help="to break (default: 6)")
    parser.add_argument("--replica-sets", type=int, default=20, help="to break (default: 20)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.kills:
        with tempfile.TemporaryDirectory() as folder:
            _report(run_chains(Path(folder), arguments.kills, arguments.seed))
    if arguments.sweeps:
        with tempfile.TemporaryDirectory() as folder:
            killed = break_sweeps(Path(folder), arguments.sweeps, arguments.seed)
        print(", ".join(f"{count} kills of {victim}" for victim, count in killed.items()) + ".")
        print(f"All {arguments.sweeps} sweeps ended with the unbroken one's data and table.")
    if arguments.replica_sets:
        with tempfile.TemporaryDirectory() as folder:
            killed = break_replica_sets(Path(folder), arguments.replica_sets, arguments.seed)
        print(", ".join(f"{count} kills {moment}" for moment, count in killed.items()) + ".")
        print(
            f"All {arguments.replica_sets} runs with replicas ended with the unbroken one's data."
        )


def _report(landed: Counter[tuple[str, str]]) -> None:
    columns = (*PHASES, "chains")
    print(f"{'':16}", *(f"{column:>13}" for column in columns))
    for kind in SETTINGS:
        print(f"{kind:16}", *(f"{landed[kind, column]:13}" for column in columns))
    kills = sum(landed[kind, phase] for kind in SETTINGS for phase in PHASES)
    print(f"{kills} kills. Every chain ended with the unbroken run's data.")
    if missed := [(kind, p) for kind in SETTINGS for p in PHASES if not landed[kind, p]]:
        raise SystemExit(f"FAILED: no kill landed in {missed}")


if __name__ == "__main__":
    main()
