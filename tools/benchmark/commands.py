"""The sections of the benchmark that time whole commands, start-up included."""

import json
import os
import pty
import select
import shutil
import subprocess
import sys
import termios
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

import sffcy
from tools.benchmark.engine import Rows
from tools.known.microscope import CELL, Shot, with_events
from tools.known.motors import shapes

SFFCY, TUI = (str(Path(sys.executable).with_name(name)) for name in ("sffcy", "sffcy-tui"))
WATCHED_SECONDS = 20
REPLICA_TIMES = 1e5, 1.5e6  # a short and a long run, whose difference leaves out the start-up
FILM_FRAMES = 2000
SWEEP = "[sweep]\nseed = 1\nreplicas = 6\n[run]\ntime = 1e6\nframe_interval = 1000\n"


class Usage(NamedTuple):
    """What a command took."""

    wall_seconds: float
    processor_seconds: float
    peak_mb: float


def measure(*command: str) -> Usage:
    # A child's peak starts from its parent's size, so a small process stands in between.
    report = (
        "import resource as r, subprocess as s, sys, time; began = time.perf_counter();"
        "done = s.run(sys.argv[1:], stdout=s.DEVNULL, stderr=s.PIPE);"
        "wall, used = time.perf_counter() - began, r.getrusage(r.RUSAGE_CHILDREN);"
        "print(wall, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024e-6);"
        "sys.exit(done.returncode and done.stderr.decode())"
    )
    numbers = subprocess.check_output([sys.executable, "-c", report, *command]).split()
    return Usage(*map(float, numbers))


def start_up(rounds: int) -> Rows:
    bare = sys.executable, "-c", "import rich.console"
    ratios = [
        measure(SFFCY, "--help").wall_seconds / measure(*bare).wall_seconds
        for _ in range(2 * rounds)
    ]
    yield "`sffcy --help`, over `import rich.console`", ratios


def thermal_convergence(rounds: int) -> Rows:
    run = SFFCY, "run", "--set=linkers.kind=thermal", "--until-converged=0.02"
    walls = [
        measure(*run, f"--seed={n}", f"--output={n}.zarr").wall_seconds
        for n in range(1, rounds + 1)
    ]
    yield "thermal, collective: seconds to L_p within 2%", walls


def memory(rounds: int) -> Rows:
    long = "--set=filament.length=10000", "--set=run.frame_interval=1"
    for name, settings, time in [("defaults", (), 2e5), ("L = 10,000 µm", long, 200)]:
        analyses = []
        for span in (time, 10 * time):
            run = SFFCY, "run", "--output=run.zarr", "--overwrite", "--seed=1", f"--time={span}"
            wall, _, peak = measure(*run, *settings)
            yield f"{name}: peak MB of a run of {span:,.0f} s", [peak]
            analyses.append(measure(SFFCY, "analyze", "run.zarr", "--json"))
        if not settings:
            yield f"{name}: seconds for a whole `sffcy run`", [wall]
        (short_wall, _, short_peak), (long_wall, _, long_peak) = analyses
        yield (
            f"{name}: `sffcy analyze` of ten times the frames, time ratio",
            [long_wall / short_wall],
        )
        yield f"{name}: the same, memory ratio", [long_peak / short_peak]


def films(rounds: int) -> Rows:
    """A microtubule in water, of 50 points, with a lasting bend and an unstated exposure."""
    usages, shot = {}, Shot(points=50, exposure=0.05, lasting=300)
    for frames in (20, FILM_FRAMES, 10 * FILM_FRAMES):
        table = replace(shot, frames=frames).table(np.random.default_rng(1))
        table.to_csv("film.csv", index=False, float_format="%.4f")
        usages[frames] = [measure(SFFCY, "analyze", "film.csv", "--json") for _ in range(rounds)]
    least, short, long = map(np.array, usages.values())
    yield f"`sffcy analyze` of {FILM_FRAMES:,} frames: seconds", short[:, 0].tolist()
    yield "the same: peak MB", short[:, 2].tolist()
    times, _, sizes = ((long - least) / (short - least)).T.tolist()
    yield "ten times the frames: time ratio, beyond that of 20 frames", times
    yield "the same, memory ratio", sizes


def forces(rounds: int) -> Rows:
    """A microtubule in cytoplasm, of 51 points, that is pushed once in every 40 frames."""
    usages, rng = {}, np.random.default_rng(1)
    command = SFFCY, "forces", "film.csv", "--kappa=20", "--exposure=0.1", "--json"
    for frames in (10, 600, 6000):
        table = with_events(replace(CELL, frames=frames), rng).table(rng)
        table.to_csv("film.csv", index=False, float_format="%.4f")
        usages[frames] = [measure(*command) for _ in range(rounds)]
    least, short, long = map(np.array, usages.values())
    yield "`sffcy forces` of 600 frames: seconds", short[:, 0].tolist()
    _, times, sizes = ((long - least) / (short - least)).T.tolist()
    yield "ten times the frames: processor time ratio, beyond that of 10 frames", times
    yield "the same, memory ratio", sizes


def report_page(rounds: int) -> Rows:
    measure(SFFCY, "run", "--output=run.zarr", "--seed=1", "--until-converged")
    command = SFFCY, "analyze", "run.zarr", "--report=report.html"
    yield "`--report` of the default run: seconds", [measure(*command)[0] for _ in range(rounds)]


def reached_in_a_terminal(*command: str) -> float:
    """The simulated time in the store, after the command has run for a while at 80×24."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    arguments = [*command, "--output=run.zarr", "--overwrite", "--seed=1", "--time=1e9"]
    environment = os.environ | {"TERM": "xterm-256color"}
    deadline = perf_counter() + WATCHED_SECONDS
    with subprocess.Popen(
        arguments, stdin=terminal, stdout=terminal, stderr=terminal, env=environment
    ) as process:
        while process.poll() is None:
            if select.select([screen], [], [], 0.1)[0]:
                os.read(screen, 1 << 16)
            if perf_counter() > deadline:
                process.terminate()
                deadline = float("inf")
    os.close(screen)
    os.close(terminal)
    return float(json.loads(subprocess.check_output([SFFCY, "info", "run.zarr", "--json"]))["time"])


def terminal_ui(rounds: int) -> Rows:
    shares = [
        100 * reached_in_a_terminal(TUI) / reached_in_a_terminal(SFFCY, "run")
        for _ in range(min(rounds, 3))
    ]
    yield "`sffcy-tui`, % of the speed of `sffcy run`", shares


def two_replicas(rounds: int) -> Rows:
    def speed(seed: int, *options: str) -> float:
        """The simulated seconds of each replica per wall second."""
        run, walls = (SFFCY, "run", "--output=run", f"--seed={seed}", *options), []
        for time in REPLICA_TIMES:
            walls.append(measure(*run, f"--time={time}").wall_seconds)
            shutil.rmtree("run")  # outside the timing
        return (REPLICA_TIMES[1] - REPLICA_TIMES[0]) / (walls[1] - walls[0])

    yield (
        "`--replicas 2`: simulated s per s, over a plain run",
        [2 * speed(seed, "--replicas=2") / speed(seed) for seed in range(1, rounds + 1)],
    )


def two_workers(rounds: int) -> Rows:
    Path("sweep.toml").write_text(SWEEP)

    def wall(workers: int, turn: int) -> float:
        output = f"--output={turn}-{workers}"
        return measure(SFFCY, "sweep", "sweep.toml", output, f"--workers={workers}").wall_seconds

    yield (
        "`sffcy sweep`, two workers over one",
        [wall(1, n) / wall(2, n) for n in range(min(rounds, 2))],
    )


def fits(rounds: int) -> Rows:
    """The example's two settings, for 200 shapes, and then for 200 of other motors."""
    filament, walls = {"filament.ends": "free", "filament.length": 12}, []
    for turn in range(min(rounds, 2)):
        rng = np.random.default_rng(turn)
        for force, binding in ((3, 0.05), (8, 0.02)):
            motors = {"linkers.detachment_force": force, "linkers.binding_rate": binding}
            shapes(filament | motors, 200, rng, 0.01).to_csv("shapes.csv", index=False)
            command = SFFCY, "fit", "shapes.csv", str(sffcy.examples()["fit"]), f"--output={turn}"
            walls.append(measure(*command, "--workers=2").wall_seconds)
    yield "`sffcy fit` of two settings to 200 shapes of 12 µm, two workers: seconds", walls[::2]
    yield "the same for other shapes, in the same folder: seconds", walls[1::2]


def fit_of_a_beat(rounds: int) -> Rows:
    """The example's two settings, for its film of 40 frames."""
    film, walls, sizes = Path(__file__).parents[2] / "data/sample_beat.csv", [], []
    for turn in range(min(rounds, 2)):
        command = SFFCY, "fit", str(film), str(sffcy.examples()["fit-beat"]), f"--output={turn}"
        walls.append(measure(*command, "--workers=2").wall_seconds)
        sizes.append(sum(each.stat().st_size for each in Path(str(turn)).rglob("*")) / 1e6)
    yield "`sffcy fit` of two settings to a beat of 40 frames, two workers: seconds", walls
    yield "its folder: MB", sizes
