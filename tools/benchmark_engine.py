"""The sections of benchmark.py that time the run loop in this process, on one core."""

import json
import math
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter, sleep

import numpy as np

from sffcy import Config, Simulation
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._engine.records import THERMAL_EVENTS
from sffcy._run.run import Run
from sffcy._settings.ends import ENDS

Rows = Iterator[tuple[str, Sequence[float]]]

BASELINE = Path(__file__).resolve().with_name("baseline.c")
# Settings of [filament], then simulated seconds of burn-in, and of the baseline after it.
CASES: dict[str, tuple[dict[str, float], float, float]] = {
    "defaults": ({}, 2e4, 6e4),
    "100 kMT": ({"rigidity": 1000}, 5e3, 8e4),
    "0.01 kMT": ({"rigidity": 0.1}, 1e4, 2e4),
    "L = 1000 µm": ({"length": 1000}, 200, 300),
}
END_CASES: dict[str, dict[str, object]] = {
    "L = 20 µm": {"filament.length": 20},
    "L = 100 µm": {},
    "L = 1000 µm": {"filament.length": 1000},
    "L = 12 µm, 100 kMT": {"filament.length": 12, "filament.rigidity": 1000},
    "L = 8 µm, often straight": {
        "filament.length": 8,
        "linkers.binding_rate": 0.01,
        "linkers.chain_length": 0.3,
    },
    "thermal": {"linkers.kind": "thermal"},
}
_LOADS = np.linspace(-27, 27, 109)
_SAMPLED = {
    "binding_rate": 0.025,
    "unbinding_table": {"load": _LOADS, "rate": 0.01 * np.exp(np.abs(_LOADS) / 3)},
    "velocity_table": {"load": _LOADS, "velocity": 0.01 * np.clip(1 - _LOADS / 6, 0, 2)},
}
_MEASURED = {
    "binding_rate": 0.025,
    "unbinding_table": {"load": [-20, -1, 0, 25], "rate": [0.35, 0.08, 0.011, 0.4]},
    "velocity_table": {"load": [-20, 0, 6, 12], "velocity": [0.008, 0.008, 0, -0.002]},
}
SPECIES_CASES: dict[str, dict[str, object]] = {
    "two species, tables of 109 points that sample the formulas": {
        "species": {"a": _SAMPLED, "b": _SAMPLED}
    },
    "two species, tables like kinesin's": {"species": {"a": _MEASURED, "b": _MEASURED}},
}


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def start(filament: Mapping[str, float], seed: int) -> Run:
    config = Config.load({"filament": filament, "run": {"seed": seed}})
    return Run.create(f"{filament.get('length')}.zarr", config, overwrite=True)


def advance(run: Run, span: float) -> tuple[float, int]:
    """Wall seconds and events, with storage, live analysis and the closing checkpoint."""
    run.extend(time=run.time + span)
    before, began = run.snapshot()["counts"][0, :3].sum(), perf_counter()
    for _ in run.steps():
        pass
    return perf_counter() - began, run.snapshot()["counts"][0, :3].sum() - before


def against_baseline(rounds: int) -> Rows:
    subprocess.run(["cc", "-O2", "-o", "baseline", BASELINE, "-lm"], check=True)
    for name, (filament, burn_in, span) in CASES.items():
        speeds = []
        for seed in range(1, rounds + 1):
            values = filament | {"burn_in": burn_in, "time": burn_in + span, "seed": seed}
            with one_core(), start(filament, seed) as run:
                advance(run, burn_in)
                speeds.append(race(run, [f"{key}={value}" for key, value in values.items()], span))
        yield f"{name}: simulated s per s", [ours for ours, _ in speeds]
        yield f"{name}: times the baseline", [ours / theirs for ours, theirs in speeds]


def race(run: Run, arguments: list[str], span: float) -> tuple[float, float]:
    """Both speeds. They take turns ten times a second, as a shared core's speed soon changes."""
    turns = [(run.time, 0.0)]  # simulated and wall seconds so far
    run.extend(time=1e9)
    with subprocess.Popen(["./baseline", *arguments], stdout=subprocess.PIPE) as baseline:
        steps = run.steps()
        while baseline.poll() is None:
            baseline.send_signal(signal.SIGSTOP)
            began = perf_counter()
            next(steps)
            wall = perf_counter() - began
            turns.append((run.time, turns[-1][1] + wall))
            baseline.send_signal(signal.SIGCONT)
            sleep(wall)
        theirs = json.loads(baseline.communicate()[0])["simulated_per_cpu_second"]
    # Only the turns after the baseline's burn-in count, and they pay for a checkpoint too.
    end, total = turns[-1]
    first, earlier = next(turn for turn in turns if turn[1] >= total - span / theirs)
    began = perf_counter()
    run.checkpoint()
    return (end - first) / (total - earlier + perf_counter() - began), theirs


def long_filament(rounds: int) -> Rows:
    per_event, ratios, first = [], [], []
    for seed in range(1, rounds + 1):
        with one_core(), start({}, seed) as short, start({"length": 10_000}, seed) as long:
            from_flat = advance(long, 200)[0]
            advance(long, 800)
            advance(short, 4e4)
            wall, events = advance(long, 1000)
            short_wall, short_events = advance(short, 2e5)
        per_event.append(1e9 * short_wall / short_events)
        ratios.append(wall / events / (short_wall / short_events))
        first.append(from_flat / (wall / 5))
    yield "defaults: ns per event", per_event
    yield "L = 10,000 µm: time per event, over that at 100 µm", ratios
    yield "L = 10,000 µm: the first 200 s, over a steady 200 s", first


def filaments_with_ends(rounds: int) -> Rows:
    """The engine with its frames. The kinds of end take turns of about 10 ms."""
    for name, settings in END_CASES.items():
        ratios = _over_the_first([settings | {"filament.ends": ends} for ends in ENDS], rounds)
        for ends, each in zip(list(ENDS)[1:], ratios, strict=True):
            yield f"{name}, {ends}: time per event, over a ring's", each


def species_and_tables(rounds: int) -> Rows:
    ratios = _over_the_first([{}, *SPECIES_CASES.values()], rounds)
    for name, each in zip(SPECIES_CASES, ratios, strict=True):
        yield f"{name}: time per event, over the defaults'", each


def _over_the_first(cases: Sequence[dict[str, object]], rounds: int) -> list[list[float]]:
    """For each later case, its time per event over the first one's, in each round."""
    costs = []
    for seed in range(1, rounds + 1):
        engines = [Engine(Config.load(case, {"run.seed": seed})) for case in cases]
        with one_core():
            _by_turns(engines, 30)
            costs.append(_by_turns(engines, 100))
    return list((np.transpose(costs)[1:] / np.transpose(costs)[0]).tolist())


def _by_turns(engines: Sequence[Engine], turns: int) -> list[float]:
    """Wall seconds per event: a step, a binding, an unbinding, or a thermal try."""

    def events(engine: Engine) -> int:
        counts = engine.snapshot()["counts"][0]
        return int(counts[[5, 7]].sum() if len(counts) == len(THERMAL_EVENTS) else counts[:3].sum())

    before, walls = [events(engine) for engine in engines], np.zeros(len(engines))
    for _ in range(turns):
        for index, engine in enumerate(engines):
            began = perf_counter()
            engine.run(1e9, 80_000)
            walls[index] += perf_counter() - began
    return list(walls / np.subtract([events(engine) for engine in engines], before))


def live_analysis(rounds: int) -> Rows:
    shares = []
    for seed in range(1, rounds + 1):
        config = Config.load({"run.seed": seed})
        engine, analysis, spent = Engine(config), LiveAnalysis(config), 0.0
        began = perf_counter()
        while engine.time < 5e5:
            batch = engine.run(5e5, 10**9)
            paused = perf_counter()
            analysis.add(batch)
            spent += perf_counter() - paused
        paused = perf_counter()
        analysis.results()
        shares.append(100 * (spent + perf_counter() - paused) / (perf_counter() - began))
    yield "defaults: live analysis, % of a run", shares


def thermal_mixing(rounds: int) -> Rows:
    """A local run would need minutes to show its τ, so τ is taken from the early decay.

    For a mode of variance V that moves by a mean square D in a time t, exp(-t/τ) = 1 - D/2V.
    """

    def lowest_mode(moves: str, lag: float, seed: int) -> tuple[float, float, float]:
        simulation = Simulation({"linkers": {"kind": "thermal", "moves": moves}}, seed)
        amplitudes, wall = [], 0.0
        for _ in range(2000):
            began = perf_counter()
            simulation.advance(lag)
            wall += perf_counter() - began
            amplitudes.append(np.fft.rfft(simulation.state.heights)[1])
        moved = np.mean(np.abs(np.diff(amplitudes[100:])) ** 2)
        return float(np.mean(np.abs(amplitudes[100:]) ** 2)), float(moved), wall / 2000

    def samples_per_second(variance: float, moved: float, wall: float) -> float:
        return -math.log1p(-moved / (2 * variance)) / (2 * wall)

    ratios = []
    for seed in range(1, rounds + 1):
        variance, moved, wall = lowest_mode("collective", 2, seed)
        local = lowest_mode("local", 100, seed)[1:]
        ratios.append(
            samples_per_second(variance, moved, wall) / samples_per_second(variance, *local)
        )
    yield "thermal: independent samples of the lowest mode per s, collective over local", ratios
