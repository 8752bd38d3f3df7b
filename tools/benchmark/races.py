"""The sections of the benchmark that race whole commands, timed from outside.

Both commands share one core, so that a drift in its speed slows both alike, and each is charged
its own processor time. Each runs for a short and for a long simulated time. The difference leaves
out its start-up and the first part of the burn-in.
"""

import shutil
import subprocess
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from tools.benchmark.commands import SFFCY, measure
from tools.benchmark.engine import Rows, one_core

BASELINE = Path(__file__).resolve().with_name("baseline.c")
# Settings of [filament], then the short and the long time, which are the same for both programs.
CASES: dict[str, tuple[dict[str, float], float, float]] = {
    "defaults": ({}, 2e4, 3e5),
    "100 kMT": ({"rigidity": 1000}, 2e4, 3e5),
    "0.01 kMT": ({"rigidity": 0.1}, 2e4, 2e5),
    "L = 1000 µm": ({"length": 1000}, 500, 5000),
}


class Racer(NamedTuple):
    """A command that simulates until a given time, and the two times that it is given, in s."""

    command: Callable[[float], Sequence[str]]
    short: float
    long: float


def race(*racers: Racer) -> list[float]:
    """Processor seconds per simulated second. The faster go again until the slowest is done."""
    finished: set[int] = set()

    def cost(index: int) -> float:
        command, short, long = racers[index]
        costs: list[float] = []
        try:
            while not costs or len(finished) < len(racers):
                whole, start = measure(*command(long)), measure(*command(short))
                if not costs or len(finished) < len(racers):  # or it had the core to itself
                    costs.append(whole.processor_seconds - start.processor_seconds)
                finished.add(index)
        finally:
            finished.add(index)
        return sum(costs) / len(costs) / (long - short)

    with one_core(), ThreadPoolExecutor(len(racers)) as threads:
        return list(threads.map(cost, range(len(racers))))


def sffcy_run(filament: Mapping[str, float], seed: int, short: float, long: float) -> Racer:
    settings = [f"--set=filament.{key}={value}" for key, value in filament.items()]
    store = f"--output={filament.get('length')}.zarr", "--overwrite", f"--seed={seed}"
    return Racer(lambda time: [SFFCY, "run", *store, *settings, f"--time={time}"], short, long)


def plain_c(filament: Mapping[str, float], seed: int, short: float, long: float) -> Racer:
    settings = [f"{key}={value}" for key, value in {**filament, "seed": seed, "burn_in": 0}.items()]
    return Racer(lambda time: ["./baseline", *settings, f"time={time}"], short, long)


def against_baseline(rounds: int) -> Rows:
    subprocess.run(["cc", "-O2", "-o", "baseline", BASELINE, "-lm"], check=True)
    for name, (filament, short, long) in CASES.items():
        costs = [
            race(sffcy_run(filament, seed, short, long), plain_c(filament, seed, short, long))
            for seed in range(1, rounds + 1)
        ]
        yield f"{name}: simulated s per s", [1 / ours for ours, _ in costs]
        yield f"{name}: times the baseline", [theirs / ours for ours, theirs in costs]


def cost_of_length(rounds: int) -> Rows:
    """In its first hours a ring has not yet drawn in, and has more linkers to the µm than later."""
    for span, seeds in (((1000, 8000), rounds), ((2e4, 3.5e4), min(rounds, 3))):
        costs = [
            race(sffcy_run({"length": 10_000}, seed, *span), sffcy_run({}, seed, 2e4, 8e5))
            for seed in range(1, seeds + 1)
        ]
        what = "cost per µm at 10,000 µm from {:,g} to {:,g} s, over that at 100 µm".format(*span)
        yield what, [long / short / 100 for long, short in costs]


def films(rounds: int) -> Rows:
    measure(SFFCY, "run", "--output=run.zarr", "--seed=1")
    for name in ("film.gif", "film.mp4")[: 1 + bool(shutil.which("ffmpeg"))]:
        command = SFFCY, "movie", "run.zarr", "--speed=2e5", f"--output={name}", "--overwrite"
        seconds = [measure(*command).wall_seconds for _ in range(min(rounds, 3))]
        yield f"`sffcy movie` of a default run, 10 s of {name}: seconds", seconds


def analysis_with_figures(rounds: int) -> Rows:
    measure(SFFCY, "run", "--output=run.zarr", "--seed=1")
    command = SFFCY, "analyze", "run.zarr", "--plots=figures"
    measure(*command)  # Matplotlib lists the fonts on its first start
    seconds = [measure(*command).processor_seconds for _ in range(rounds)]
    yield "`sffcy analyze --plots` of a default run: processor seconds", seconds
