"""The sweeps of `tools.faults`: their workers, their scheduler and their command are killed.

Every few seconds one of the three gets SIGKILL, and whatever has ended is started again, as a
batch queue would. Sweeps on their own workers and on a scheduler take turns. All is on loopback.
"""

import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import psutil

from tools.faults.sameness import require_same_sweep

SWEEP = """
sweep = {seed = 1, replicas = 2}
filament.rigidity = [10, 300]
run = {time = 1.5e6, frame_interval = 200, checkpoint_interval = 0.5}
"""
LONGEST_PAUSE = 6.0  # seconds between two kills
MOST_KILLS = 30  # of one sweep
PATIENCE = 900  # seconds for its end
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Sweep:
    """The processes of one sweep. Each writes to the same log."""

    def __init__(self, output: Path, has_scheduler: bool) -> None:
        self.output, self.has_scheduler = output, has_scheduler
        self.log, self._address = output.with_suffix(".log"), output.with_suffix(".json")
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._has_lost_scheduler = False
        output.with_suffix(".toml").write_text(SWEEP, encoding="utf-8")

    def run_for(self, seconds: float) -> bool:
        """Keep everything running, and say whether the sweep has finished."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            command = self._processes.get("command")
            status = command.poll() if command else -signal.SIGKILL
            if status == 0:
                return True
            if status is not None and status != -signal.SIGKILL:
                self._require_excuse()
            self._start_the_missing()
            time.sleep(0.1)
        return False

    def kill(self, victim: str, chance: random.Random) -> bool:
        if victim == "workers":
            with suppress(IndexError, psutil.Error):
                chance.choice(self._workers()).kill()
                return True
            return False
        if (name := victim.removeprefix("the ")) not in self._processes:
            return False
        self._processes[name].kill()
        self._processes[name].wait()
        if name == "scheduler":  # its workers go on with their segments, beside the new ones
            self._has_lost_scheduler = True
            for each in [each for each in self._processes if each.startswith("worker")]:
                orphan = self._processes.pop(each)
                self._processes[f"orphan {orphan.pid}"] = orphan
        return True

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
            process.wait()

    def _require_excuse(self) -> None:
        """Only the loss of the scheduler may end the command, and then with a plain message."""
        said = self.log.read_text(encoding="utf-8")
        error = said.rpartition("\nerror: ")[2].partition("\n")[0]
        if not (self._has_lost_scheduler and "scheduler" in error) or "Traceback" in said:
            raise SystemExit(f"FAILED: the sweep in {self.output} ended early\n{said[-3000:]}")

    def _start_the_missing(self) -> None:
        where = ["--workers", "2"]
        if self.has_scheduler:
            file, where = (
                ["--scheduler-file", str(self._address)],
                ["--scheduler", str(self._address)],
            )
            if not self._is_alive("scheduler"):
                self._address.unlink(missing_ok=True)
                self._start("scheduler", [*DASK, "scheduler", "--port", "0", *LOOPBACK, *file])
            if not (self._address.exists() and self._address.read_bytes().endswith(b"}")):
                return
            for name in ("worker 1", "worker 2"):
                self._start(name, [*DASK, "worker", "--no-nanny", "--nthreads=1", *LOOPBACK, *file])
        sweep = ["sweep", str(self.output.with_suffix(".toml")), "-o", str(self.output), *where]
        self._start("command", [sys.executable, "-m", "sffcy", *sweep])

    def _is_alive(self, name: str) -> bool:
        # By the status that was last looked at, so that no end of the command is overlooked.
        process = self._processes.get(name)
        return (
            process is not None
            and (process.returncode if name == "command" else process.poll()) is None
        )

    def _start(self, name: str, words: list[str]) -> None:
        if not self._is_alive(name):
            with self.log.open("ab") as log:
                output = log if name == "command" else subprocess.DEVNULL
                self._processes[name] = subprocess.Popen(words, stdout=output, stderr=output)

    def _workers(self) -> list[psutil.Process]:
        if self.has_scheduler:
            return [
                psutil.Process(each.pid)
                for name, each in self._processes.items()
                if "worker" in name
            ]
        children = psutil.Process(self._processes["command"].pid).children()
        return [each for each in children if "spawn_main" in " ".join(each.cmdline())]


def break_sweeps(folder: Path, count: int, seed: int) -> Counter[str]:
    """Returns how often each kind of process was killed. Exits if any data differ."""
    chance, killed = random.Random(seed), Counter[str]()
    for number in range(count + 1):
        with closing(Sweep(folder / f"sweep-{number}", has_scheduler=number % 2 == 1)) as sweep:
            victims = ["workers"] * 4 + ["the command"] + ["the scheduler"] * sweep.has_scheduler
            for _ in range(MOST_KILLS if number else 0):
                if sweep.run_for(chance.uniform(2, LONGEST_PAUSE)):
                    break
                victim = chance.choice(victims)
                killed[victim] += sweep.kill(victim, chance)
            if not sweep.run_for(PATIENCE):
                raise SystemExit(f"FAILED: the sweep hangs\n{sweep.log.read_text('utf-8')[-3000:]}")
        require_same_sweep(sweep.output, folder / "sweep-0")
    if count > 1 and len(+killed) < 3:
        raise SystemExit(f"FAILED: only {', '.join(+killed)} were killed")
    return killed
