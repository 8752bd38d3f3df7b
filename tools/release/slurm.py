"""Run the SLURM recipes of docs/sweeps.md on a real SLURM, with short lifetimes.

    tools/release/with_slurm python -m tools.release.slurm        (as root; about seven minutes)

`with_slurm` starts a cluster of one node, and names the packages that it needs. Each recipe must
pass through several jobs, and end with the data of a sweep that was never interrupted.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

from tools.faults.sameness import require_same_sweep

MANUAL = (Path(__file__).parents[2] / "docs/sweeps.md").read_text(encoding="utf-8")
STUDY = """
sweep = {seed = 1, replicas = 2}
filament.rigidity = [10, 100]
run = {time = 5e6, frame_interval = 1000}
"""
PATIENCE = 900  # seconds for one recipe
LEAST_JOBS = {"workers": 5, "walltime": 3, "signal": 2}


def recipe(containing: str, changes: dict[str, str]) -> str:
    """The manual's example that has these words, with some of its values replaced."""
    (text,) = (
        each for each in re.findall(r"```\w+\n(.*?)```", MANUAL, re.DOTALL) if containing in each
    )
    for old, new in changes.items():
        if old not in text:
            raise SystemExit(f"FAILED: the manual's recipe no longer has {old}")
        text = text.replace(old, new)
    return str(text)


def with_short_lived_workers() -> None:
    changes = {
        '"230m"': '"15s"',
        '"5m"': '"2s"',
        "maximum_jobs=128": "maximum_jobs=2",
        "/scratch/study": "study",
        "cores=1,": 'cores=1, interface="lo",',
    }
    Path("recipe.py").write_text(recipe("SLURMCluster(", changes), encoding="utf-8")
    subprocess.run([sys.executable, "recipe.py"], check=True, timeout=PATIENCE)


def resubmitting(changes: dict[str, str], cause: str) -> None:
    changes = {"--cpus-per-task=16": "--cpus-per-task=2", "--workers 16": "--workers 2"} | changes
    Path("job.sh").write_text(recipe("#SBATCH", changes), encoding="utf-8")
    subprocess.run(["sbatch", "--quiet", "job.sh"], check=True)
    deadline = time.monotonic() + PATIENCE
    while subprocess.check_output(["squeue", "--noheader"]) and time.monotonic() < deadline:
        time.sleep(1)
    for log, next_log in pairwise(logs()):
        # Once all runs are finished, a signal ends the job at once, and the next writes the table.
        was_idle = "while starting" in log or "4 runs, 4 of them finished" in next_log
        if f"Stopped by {cause}" not in log and not was_idle:
            raise SystemExit(f"FAILED: a job was not stopped by {cause}\n{log}")
    if not any(f"Stopped by {cause} with" in log for log in logs()):
        raise SystemExit(f"FAILED: {cause} never came during a run, which shows too little")
    if "The table is" not in logs()[-1] or any("Traceback" in log for log in logs()):
        raise SystemExit(f"FAILED: the jobs did not end well\n{''.join(logs())}")


def logs() -> list[str]:
    files = sorted(Path().glob("slurm-*.out"), key=lambda file: (len(file.name), file.name))
    return [file.read_text(encoding="utf-8") for file in files]


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    checks: dict[str, Callable[[], object]] = {
        "unbroken": lambda: subprocess.check_output(
            ["sffcy", "sweep", "study.toml", "-o", "study"]
        ),
        "workers": with_short_lived_workers,
        "walltime": lambda: resubmitting({"--walltime 235m": "--walltime 20s"}, "--walltime"),
        # SLURM looks for such a moment every half minute, and may be up to a minute early.
        "signal": lambda: resubmitting({"--time=04:00:00": "--time=4", "@120": "@175"}, "SIGUSR1"),
    }
    with tempfile.TemporaryDirectory() as root:
        for name, check in checks.items():
            (folder := Path(root, name)).mkdir()
            with chdir(folder):
                Path("study.toml").write_text(STUDY, encoding="utf-8")
                check()
                jobs = len(logs())
            require_same_sweep(folder / "study", Path(root, "unbroken/study"))
            if jobs < LEAST_JOBS.get(name, 0):
                raise SystemExit(f"FAILED: {name} took only {jobs} jobs, which shows too little")
            print(f"{name}: {jobs} jobs, and the unbroken sweep's data", flush=True)


if __name__ == "__main__":
    main()
