"""Show that contrasts keep their level: pairs that do not differ give uniform p-values.

Each pair is two groups of cells, and each cell has a stiffness of its own. The 95% intervals may
miss the true ratio no more often than chance allows. With two to four cells they are too wide, so
only some kinds are held to uniform p-values.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import sffcy
from tools.known.chains import Floats, chain, planar
from tools.known.microscope import HEAT, Shot

Random = np.random.Generator
Drawer = Callable[[Random, float], pd.DataFrame]  # a filament of that L_p
_STEPS, _LENGTH = 30, 12.0


def _table(points: Floats) -> pd.DataFrame:
    return pd.DataFrame(points, columns=["x_um", "y_um"])


def still(rng: Random, persistence: float) -> pd.DataFrame:
    points = chain(rng, _LENGTH, persistence, _STEPS)
    return _table(points + rng.normal(0, 0.01, points.shape))


def driven(rng: Random, persistence: float) -> pd.DataFrame:
    """A still whose long waves alone differ between cells. Its short ones have an L_p of 100 µm."""
    n, s = np.arange(1, 8 * _STEPS)[:, None], (np.arange(8 * _STEPS) + 0.5) / (8 * _STEPS)
    sizes = np.sqrt(2 * _LENGTH * (0.01 + 3 / persistence / n**2)) / (np.pi * n)
    theta = rng.standard_normal(len(n)) @ (sizes * np.cos(np.pi * n * s))
    points = planar(theta + rng.uniform(0, 2 * np.pi), _LENGTH)[::8]
    return _table(points + rng.normal(0, 0.002, points.shape))


def film(rng: Random, persistence: float) -> pd.DataFrame:
    shot = Shot(frames=30, length=_LENGTH, kappa=10 * persistence * HEAT, points=21, noise=0.005)
    return shot.table(rng).drop(columns="filament")


def group(
    rng: Random, draw: Drawer, persistence: float, sizes: list[int], scatter: float
) -> pd.DataFrame:
    """Cells of these numbers of filaments. Their 1/L_p is log-normal, with a mean of 1/L_p."""
    levels = np.exp(scatter * rng.standard_normal(len(sizes)) - scatter**2 / 2) / persistence
    tables = [
        draw(rng, 1 / level).assign(cell=f"c{cell}", filament=number)
        for cell, (level, size) in enumerate(zip(levels, sizes, strict=True))
        for number in range(size)
    ]
    return pd.concat(tables, ignore_index=True)


def _unequal(rng: Random, cells: int) -> list[int]:
    return list(np.clip(np.rint(5 * np.exp(0.8 * rng.standard_normal(cells))), 2, 40).astype(int))


class Kind(NamedTuple):
    draw: Drawer
    sizes: Callable[[Random], list[int]]  # of a group's cells
    scatter: tuple[float, float]  # its range, in the logarithm
    share: float = 1.0  # of the pairs that are asked for
    is_exact: bool = False  # whether the p-values must be uniform


KINDS = {
    "stills": Kind(still, lambda rng: [8] * 8, (0.2, 0.2), is_exact=True),
    "unequal": Kind(
        still, lambda rng: _unequal(rng, round(2 * 15 ** rng.random())), (0.1, 0.5), 0.5
    ),
    "few": Kind(still, lambda rng: _unequal(rng, int(rng.integers(2, 5))), (0.1, 0.5), 0.5),
    "driven": Kind(driven, lambda rng: [25] * int(rng.integers(2, 5)), (0.3, 0.5), 0.25),
    "one_cell": Kind(still, lambda rng: [int(rng.integers(3, 30))], (0, 0), 0.25),
    "films": Kind(film, lambda rng: [2] * int(rng.integers(3, 7)), (0.1, 0.3), 0.1),
    "one_film": Kind(film, lambda rng: [1], (0, 0), 0.1, is_exact=True),
    "lopsided": Kind(still, lambda rng: [int(rng.choice([2, 12]))] * 8, (0, 0), 0.5),
}
_RUNS = "runs"


def contrast_of_runs(seed: int) -> Any:
    """Of three replicas and three more, which another frame interval keeps from being pooled."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in "ab"]
        for side, path in enumerate(paths):
            settings = {"filament.length": 16, "run.frame_interval": 20 + 5 * side}
            sffcy.run(settings, path, seed=2 * seed + side, time=1e4, replicas=3, progress=False)
        comparison: Any = sffcy.analyze(*paths)
        return comparison.contrasts[0]


def contrast_of(name: str, ratio: float, seed: int) -> Any:
    kind, rng = KINDS[name], np.random.default_rng([seed, list(KINDS).index(name)])
    tables = [
        group(rng, kind.draw, 40 * factor, kind.sizes(rng), rng.uniform(*kind.scatter))
        for factor in (1, ratio)
    ]
    # Or else a steep spectrum may pass for a camera's doing.
    effects = ("exposure", "smoothing", "noise_window") if kind.draw is driven else ()
    sharp: dict[str, Any] = dict.fromkeys(effects, 0)
    comparison: Any = sffcy.analyze(*tables, **sharp)
    return comparison.contrasts[0]


def report(name: str, ratio: float, contrasts: list[Any], is_exact: bool) -> bool:
    given = [each for each in contrasts if each.method]
    misses = sum(not each.interval_95[0] <= ratio <= each.interval_95[1] for each in given)
    found = sum(each.is_significant for each in given)
    passed, uniform = stats.binom.sf(misses - 1, len(given), 0.05) > 0.01, "–"
    if ratio == 1:
        chance = stats.kstest([each.p_value for each in given], "uniform").pvalue
        passed, uniform = passed and (chance > 0.01 or not is_exact), f"{chance:.2g}"
    mean = np.exp(np.mean([np.log(each.ratio.value) for each in given]))
    cells = f"{len(given)} of {len(contrasts)} | {mean:.2f} | {misses} | {found} | {uniform}"
    print(f"| {name} | {cells} |" + " FAILED" * (not passed), flush=True)
    return bool(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=200, help="fewer of slow kinds (default: 200)")
    parser.add_argument("--ratio", type=float, default=1, help="the true one (default: 1)")
    parser.add_argument("--first", type=int, default=0, help="seed (default: 0)")
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    parser.add_argument("kinds", nargs="*", help=f"only these, of: {', '.join(KINDS)}, runs")
    arguments, passed = parser.parse_args(), True
    print(
        "| kind | pairs with a ratio | mean ratio | intervals that miss | p < 0.05 | p of uniform |"
    )
    print("| --- " * 6 + "|")
    with ProcessPoolExecutor(arguments.workers) as workers:
        for name in arguments.kinds or [*KINDS, _RUNS]:
            if name == _RUNS:
                some = range(arguments.first, arguments.first + arguments.pairs // 4)
                passed &= report(name, 1, list(workers.map(contrast_of_runs, some)), True)
                continue
            # Heat bends driven filaments too, so their ratio is known only if it is 1.
            ratio = 1 if KINDS[name].draw is driven else arguments.ratio
            seeds = arguments.first + np.arange(round(arguments.pairs * KINDS[name].share))
            found = list(workers.map(partial(contrast_of, name, ratio), seeds))
            passed &= report(name, ratio, found, KINDS[name].is_exact)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
