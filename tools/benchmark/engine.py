"""The sections of the benchmark that time the run loop in this process, on one core."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import perf_counter

import numpy as np

import sffcy
from sffcy import Config, Simulation
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._frames.spline_records import THERMAL_EVENTS
from sffcy._run.run import Run
from sffcy._settings.ends import ENDS

Rows = Iterator[tuple[str, Sequence[float]]]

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


def short_runs(rounds: int) -> Rows:
    """What `sffcy.run` adds to the engine, where there is little to simulate."""

    def ratio(seeds: range) -> float:
        whole = engine_alone = 0.0
        for seed in seeds:
            config = Config.load({"filament.length": 12, "run.time": 1e4, "run.seed": seed})
            began = perf_counter()
            with warnings.catch_warnings(action="ignore"):  # of so short a ring
                sffcy.run(config, progress=False)
            whole += perf_counter() - began
            engine, began = Engine(config), perf_counter()
            while engine.time < 1e4:
                engine.run(1e4, 10**9)
            engine_alone += perf_counter() - began
        return whole / engine_alone

    ratio(range(1))  # the first run imports
    ratios = [ratio(range(20 * turn, 20 * turn + 20)) for turn in range(rounds)]
    yield "`sffcy.run` of 12 µm for 1e4 s, over the engine's own time", ratios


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
            state = simulation.state
            assert isinstance(state, sffcy.State)
            amplitudes.append(np.fft.rfft(state.heights)[1])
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
