"""Hold the fit by twins against films whose settings are known.

cover: how often the intervals hold a density and a speed that are drawn from the ranges, and how
    often `goodness` rejects them. The sparsest motors give no beat.
wrong: a passive film and a spiral must be rejected as the beat of a clamped rod.
models: which of clamped and pinned, or of the rod and the spline, the data choose.
ridge: with κ free too, the combination that the data fix.
cytosim: films from Cytosim, whose `sim2D` must be on the PATH.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import contextlib
import sys
import tempfile
import warnings
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

import sffcy
from sffcy._base.arrays import Floats
from sffcy._studies.sweep.cluster import connected
from tools.benchmark.rod import CLAMP, angles_of_cytosim
from tools.calibration.fit import counted_coverage
from tools.known import motors, rods
from tools.known.rods import Settings

LENGTH, FRAMES, INTERVAL = 10, 40, 6
BEAT: Settings = rods.ASSAY | {"filament.mechanics": "rod", "filament.ends": "clamped"}
BEAT |= {"filament.length": LENGTH}
DENSITY, RATE = "surface.density", "linkers.stepping_rate"
RANGES = {DENSITY: (5, 300), RATE: (5, 25)}  # the speed is 8 nm times the rate
NOISES, STUCK = (0.01, 0.05), (0, 0, 2)  # µm


def as_table(curves: Sequence[Floats], interval: float) -> pd.DataFrame:
    rows = [(frame * interval, *point) for frame, each in enumerate(curves) for point in each]
    return pd.DataFrame(rows, columns=["time_s", "x_um", "y_um"])


def filmed(settings: Settings, rng: np.random.Generator, stuck: float = 0) -> pd.DataFrame:
    """Long after the start, at a random phase, and through none of the fit's code."""
    config = rods.rod(settings | {"run.frame_interval": INTERVAL}, int(rng.integers(2**62)))
    theta = rods.frames(config, int(rng.integers(300, 400)))["theta"][-FRAMES:].astype(float)
    return as_table(rods.film(theta, LENGTH, rng, rng.uniform(*NOISES), stuck), INTERVAL)


class Calibration:
    def __init__(self, client: Any, seed: int, films: int) -> None:
        self._client, self._seed, self._films = client, seed, films

    def cover(self) -> bool:
        ranks, p_values = list[list[float]](), list[float]()
        for number in range(self._films):
            rng = np.random.default_rng([self._seed, number])
            truth = {key: np.exp(rng.uniform(*np.log(ends))) for key, ends in RANGES.items()}
            results = self._fit(filmed(BEAT | truth, rng, stuck := rng.choice(STUCK)))
            ranks.append([float(np.mean(results.samples[key] < truth[key])) for key in truth])
            p_values.append(results.goodness.p_value or np.nan)
            widths = [np.log(results.samples[key]).std() for key in truth]
            said = np.round([*truth.values(), stuck, *ranks[-1], *widths, p_values[-1]], 3)
            print(number, *said, results.method.rounds, file=sys.stderr, flush=True)
        return counted_coverage("beats", list(RANGES), np.array(ranks), np.array(p_values))

    def wrong(self) -> bool:
        passive = rods.PASSIVE | {"filament.ends": "clamped", "run.time_step": 0.01}
        p_values = []
        for name, settings in (
            ("passive", passive),
            ("pinned", BEAT | {"filament.ends": "pinned"}),
        ):
            for number in range(3):
                results = self._fit(filmed(settings, np.random.default_rng([self._seed, number])))
                p_values.append(results.goodness.p_value or 1)
                print(f"| {name} | p = {p_values[-1]:.2g} |", flush=True)
        return max(p_values) < 0.05

    def models(self) -> bool:
        rng, ends = np.random.default_rng(self._seed), ("clamped", "pinned")
        by_ends = {each: {"filament.ends": each} for each in ends}
        cases = [(x, filmed(BEAT | by_ends[x], rng), BEAT, by_ends, RANGES) for x in ends]
        mesh: Settings = {"filament.ends": "free", "filament.length": LENGTH}
        both = {each: {"filament.mechanics": each} for each in ("rod", "spline")}
        config = rods.rod(mesh | {"run.frame_interval": 20}, self._seed)
        theta = rods.frames(config, 400)["theta"][-200:].astype(float)
        of_the_rod = as_table(rods.film(theta, LENGTH, rng, 0.01), 20)
        for name, film in (("rod", of_the_rod), ("spline", motors.films(mesh, 1, rng, 0.01))):
            cases.append((name, film, mesh, both, {"linkers.detachment_force": (1, 10)}))
        passed = True
        for truth, film, settings, models, ranges in cases:
            results = self._fit(film, settings, ranges, models=models)
            each = [
                f"{name} {model.probability:.3f}, p = {model.goodness.p_value:.2g}"
                for name, model in results.models.items()
            ]
            print(f"| {truth} | chosen: {results.chosen} | {' | '.join(each)} |", flush=True)
            passed &= results.chosen == truth or (not results.chosen and truth not in ends)
        return passed

    def ridge(self) -> bool:
        film = filmed(BEAT, np.random.default_rng(self._seed))
        results = self._fit(film, ranges=RANGES | {"filament.kappa": (5, 80)})
        for key, each in results.parameters.items():
            print(f"| {key} | {each.interval_95[0]:.3g} to {each.interval_95[1]:.3g} |")
        for product in results.combinations:
            truth = np.prod([BEAT[key] ** power for key, power in product.powers.items()])
            low, high = product.interval_95
            print(f"| {product.powers} | {low:.3g} to {high:.3g}, for {truth:.3g} |", flush=True)
        return any({DENSITY, "filament.kappa"} <= set(x.powers) for x in results.combinations)

    def cytosim(self) -> bool:
        passed = True
        for number, (density, rate) in enumerate([(40, 7.5), (100, 12.5), (200, 20)], self._seed):
            truth, rng = {DENSITY: density, RATE: rate}, np.random.default_rng(number)
            runs = (
                angles_of_cytosim(BEAT | truth | {"run.seed": x}, 0.01, 500) for x in count(number)
            )
            theta = next(each for each in runs if np.ptp(each[200]) > 1)  # some stay straight
            curves = rods.film(theta[-FRAMES * INTERVAL :: INTERVAL], LENGTH + CLAMP, rng, 0.02)
            results = self._fit(as_table(curves, INTERVAL))
            for key, each in results.parameters.items():
                low, high = each.interval_95
                passed &= abs(np.log(each.median / truth[key])) < np.log(high / low)
                print(f"| {key} = {truth[key]} | {each.median:.3g} | {low:.3g} to {high:.3g} |")
            print(f"| goodness | p = {results.goodness.p_value:.2g} |", flush=True)
        return passed

    def _fit(
        self, film: pd.DataFrame, settings: Settings = BEAT, ranges: Any = RANGES, **options: Any
    ) -> sffcy.FitResults:
        settings = settings | {"fit": {"seed": self._seed, "ranges": ranges} | options}
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return sffcy.fit(film, settings, "fit", scheduler=self._client, progress=False)


def main() -> int:
    sections = ["cover", "wrong", "models", "ridge", "cytosim"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", help="default: all")
    parser.add_argument("--films", type=int, default=100, help="to cover (default: 100)")
    parser.add_argument("--workers", type=int, default=2, help="default: 2")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with (
        connected(options.workers, None, options.workers) as client,
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        calibration = Calibration(client, options.seed, options.films)
        passed = [getattr(calibration, name)() for name in options.sections or sections]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
