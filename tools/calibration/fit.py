"""Hold `sffcy.fit` against data from known settings.

shapes, films: how often the intervals hold the truth, and how often `goodness` rejects it. The
    truths are drawn from the ranges, so an honest posterior covers them as often as it claims.
grid: one setting, against a likelihood that is simulated at each point of a grid.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom, multivariate_normal

import sffcy
from sffcy._studies.sweep.cluster import connected
from tools.known.chains import Floats
from tools.known.motors import angles, films, shapes, traced

FILAMENT: dict[str, object] = {"filament.ends": "free", "filament.length": 12}
FORCE = "linkers.detachment_force"
NOISES = (0.003, 0.02)  # µm
CHANCE = 0.005  # on each side, of a count that fails


class Case(NamedTuple):
    ranges: dict[str, tuple[float, float]]
    draw: Callable[..., Any]
    filaments: int


CASES = {
    "shapes": Case({FORCE: (0.5, 30), "linkers.binding_rate": (0.005, 0.5)}, shapes, 200),
    "films": Case({FORCE: (1, 10), "linkers.unbinding_rate": (0.003, 0.03)}, films, 2),
}


def fitted(traces: Any, ranges: Any, folder: str, seed: int, client: Any) -> sffcy.FitResults:
    settings = FILAMENT | {"fit": {"seed": seed, "ranges": ranges}}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return sffcy.fit(traces, settings, folder, scheduler=client, progress=False)


def some_sets(name: str, seed: int, numbers: range) -> list[tuple[Floats, float]]:
    """For each, the part of the posterior that is below each true setting, and the p-value."""
    case, found = CASES[name], []
    with tempfile.TemporaryDirectory() as folder, connected(1, None, 1) as client:
        for number in numbers:
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
            truth = {key: np.exp(rng.uniform(*np.log(ends))) for key, ends in case.ranges.items()}
            traces = case.draw(FILAMENT | truth, case.filaments, rng, rng.uniform(*NOISES))
            results = fitted(traces, case.ranges, folder, seed + numbers.start, client)
            ranks = np.array([np.mean(results.samples[key] < truth[key]) for key in truth])
            found.append((ranks, results.goodness.p_value or np.nan))
            said = np.round([*truth.values(), *ranks, found[-1][1]], 3), results.method.rounds
            print(name, number, *said, file=sys.stderr, flush=True)
    return found


def coverage(name: str, sets: int, seed: int, jobs: int) -> bool:
    with ProcessPoolExecutor(jobs, get_context("spawn")) as executor:
        parts = executor.map(
            partial(some_sets, name, seed), [range(j, sets, jobs) for j in range(jobs)]
        )
        ranks, p_values = map(
            np.array, zip(*(each for part in parts for each in part), strict=True)
        )
    return counted_coverage(name, list(CASES[name].ranges), ranks, p_values)


def counted_coverage(name: str, keys: list[str], ranks: Floats, p_values: Floats) -> bool:
    sets, passed = len(p_values), True
    print(f"| {name}, {sets} sets | count | expected |\n| --- | --- | --- |")
    for key, own in zip(keys, ranks.T, strict=True):
        for level in (0.68, 0.95):
            inside = int(np.sum(np.abs(own - 0.5) < level / 2))
            low, high = binom.ppf([CHANCE, 1 - CHANCE], sets, level)
            passed &= bool(low <= inside <= high)
            print(f"| {key} in its {level:.0%} interval | {inside} | {level * sets:.0f} |")
    for level in (0.05, 0.01):
        rejected = int(np.sum(p_values < level))
        passed &= bool(rejected <= binom.ppf(1 - CHANCE, sets, level))
        print(f"| goodness below {level} | {rejected} | {level * sets:.1f} |", flush=True)
    return passed


def powers(points: Floats, modes: int) -> Floats:
    """a_n² of each curve, from its chords' angles by the midpoint rule."""
    steps = np.diff(points, axis=1)
    theta = np.arctan2(steps[..., 1], steps[..., 0])
    waves = np.cos(
        np.pi * np.outer((np.arange(steps.shape[1]) + 0.5) / steps.shape[1], 1 + np.arange(modes))
    )
    return np.asarray((theta @ waves) ** 2)


def log_likelihood(force: float, data: Floats, noise: float, seed: int) -> float:
    """Of the logarithms of the data's mean powers, from sets that are drawn out of one long run."""
    settings, rng = FILAMENT | {FORCE: force}, np.random.default_rng([seed, round(1e3 * force)])
    theta = angles(settings, 25_000, 400.0, int(rng.integers(2**62)))
    drawn = np.concatenate(
        [powers(traced(each, settings, rng, noise), data.shape[1]) for each in np.split(theta, 25)]
    )
    sets = np.log(drawn[rng.integers(len(drawn), size=(10_000, len(data)))].mean(axis=1))
    return float(
        multivariate_normal(sets.mean(axis=0), np.cov(sets.T)).logpdf(np.log(data.mean(axis=0)))
    )


def grid(seed: int, jobs: int) -> bool:
    noise, rng = 0.01, np.random.default_rng(seed)
    traces = shapes(FILAMENT, 200, rng, noise)
    with tempfile.TemporaryDirectory() as folder, connected(jobs, None, jobs) as client:
        results = fitted(traces, {FORCE: (0.5, 30)}, folder, seed, client)
    data = powers(
        traces[["x_um", "y_um"]].to_numpy().reshape(200, -1, 2), len(results.prediction.data)
    )
    forces = 3 * np.exp(np.linspace(-0.3, 0.3, 21))
    with ProcessPoolExecutor(jobs, get_context("spawn")) as executor:
        logs = np.array(
            list(executor.map(partial(log_likelihood, data=data, noise=noise, seed=seed), forces))
        )
    weights = np.exp(logs - logs.max())
    mean = np.average(np.log(forces), weights=weights)
    width = np.sqrt(np.average((np.log(forces) - mean) ** 2, weights=weights))
    ours = np.log(results.samples[FORCE])
    print("| F_d, which is 3 pN | pN | relative error |\n| --- | --- | --- |")
    print(f"| the fit | {np.exp(ours.mean()):.3f} | {ours.std():.1%} |")
    print(f"| the grid | {np.exp(mean):.3f} | {width:.1%} |")
    is_within = max(weights[0], weights[-1]) < 0.01
    return bool(
        is_within and abs(ours.mean() - mean) < width / 2 and 0.75 < ours.std() / width < 1.33
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--section", action="append", choices=[*CASES, "grid"], help="default: all")
    parser.add_argument("--sets", type=int, default=100, help="of each case (default: 100)")
    parser.add_argument("--jobs", type=int, default=2, help="processes (default: 2)")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    passed = [
        grid(options.seed, options.jobs)
        if name == "grid"
        else coverage(name, options.sets, options.seed, options.jobs)
        for name in options.section or [*CASES, "grid"]
    ]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
