"""Compare the error reported for each L_p, and for the tip's swing, with its scatter between seeds.

Prints a Markdown table, and fails if any ratio lies beyond a factor of 1.4.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.summary import summarize
from sffcy._analysis.runs.trajectory import Trajectory
from sffcy._documents.records import Estimate
from sffcy._engine.engine import Engine
from sffcy._settings.config import Config
from sffcy._settings.goal import next_test
from sffcy._settings.replicas import replica_config

ALLOWED_FACTOR = 1.4


class Case(NamedTuple):
    settings: dict[str, object]
    modes: tuple[int, int] | None = None
    precision: float | None = None  # stop as --until-converged does, and not at run.time
    replicas: int = 1


CASES = {
    "active": Case({"run.time": 8e5}),
    "default-stopped": Case({}, precision=0.05),
    # This spectrum has no q⁻² range, so its modes are given.
    "active-short": Case({"filament.length": 32, "run.time": 2e5}, modes=(2, 8)),
    "active-strong": Case(
        {
            "filament.length": 32,
            "linkers.stall_force": 60,
            "linkers.detachment_force": 30,
            "run.time": 3e5,
        }
    ),
    "thermal": Case({"linkers.kind": "thermal", "run.time": 1e4, "run.frame_interval": 10}),
    "thermal-local": Case(
        {
            "linkers.kind": "thermal",
            "linkers.moves": "local",
            "filament.length": 16,
            "run.time": 2e5,
        }
    ),
    "active-stopped": Case({"filament.length": 32}, modes=(2, 8), precision=0.05),
    "replicas-4": Case({"filament.length": 32}, modes=(2, 8), precision=0.05, replicas=4),
    "replicas-32": Case({"filament.length": 32}, modes=(2, 8), precision=0.05, replicas=32),
    "thermal-stopped": Case(
        {"linkers.kind": "thermal", "filament.length": 16, "run.frame_interval": 10}, precision=0.02
    ),
    **{
        f"{ends}{suffix}": Case(
            {"filament.ends": ends, "filament.length": 20, "run.time": 3e5}, (1, 4), precision
        )
        for suffix, precision in (("", None), ("-stopped", 0.05))
        for ends in ("free", "pinned", "clamped")
    },
}


class Row(NamedTuple):
    seeds: int  # those that gave a value and an error
    mean: float
    scatter: float
    reported: float  # root mean square

    @property
    def ratio(self) -> float:
        return self.reported / self.scatter


def simulate(case: Case, seed: int) -> list[Trajectory]:
    config = Config.load(case.settings, {"run.seed": seed})
    configs = [replica_config(config, number + 1) for number in range(case.replicas)]
    runs = [(Engine(each), LiveAnalysis(each)) for each in configs]
    while True:
        until = config.run.time
        if case.precision:
            frames = next_test(config, runs[0][0].frames + 1, case.replicas)
            until = (frames - 1) * config.run.frame_interval
        for engine, live in runs:
            while engine.time < until:
                live.add(engine.run(until, 10**7))
        parts = [live.trajectory().coarsened(case.replicas) for _, live in runs]
        if not case.precision or summarize(parts, Choices(relative_error=case.precision)).converged:
            return parts


def results_of(case: Case, seeds: int) -> Iterator[RunResults]:
    for seed in range(1, seeds + 1):
        yield summarize(simulate(case, seed), Choices(modes=case.modes))


def compare(estimates: Sequence[Estimate]) -> Row:
    values, errors = np.reshape([(e.value, e.error) for e in estimates if e.error], (-1, 2)).T
    return Row(len(values), values.mean(), values.std(ddof=1), np.sqrt(np.mean(errors**2)))


def calibrate(case: Case, seeds: int) -> dict[str, Row]:
    runs = list(results_of(case, seeds))
    fits = [results.persistence_length for results in runs]
    tips = [results.held_end.tip_displacement for results in runs if results.held_end]
    return {
        "spectrum": compare([fit.spectrum for fit in fits]),
        "correlation": compare([fit.correlation for fit in fits]),
    } | ({"tip": compare(tips)} if tips else {})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all of them")
    parser.add_argument("--seeds", type=int, default=40)
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("a scatter needs at least two seeds")
    print("| case | estimate | seeds | mean (µm) | scatter (µm) | reported (µm) | ratio |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    honest = True
    for name in arguments.case or CASES:
        for method, row in calibrate(CASES[name], arguments.seeds).items():
            honest &= 1 / ALLOWED_FACTOR <= row.ratio <= ALLOWED_FACTOR
            numbers = f"{row.mean:.4g} | {row.scatter:.3g} | {row.reported:.3g} | {row.ratio:.2f}"
            print(f"| `{name}` | {method} | {row.seeds} | {numbers} |", flush=True)
    return 0 if honest else 1


if __name__ == "__main__":
    sys.exit(main())
