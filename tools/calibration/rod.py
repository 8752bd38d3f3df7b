"""Show that the rod has the variances of heat, makes the published spirals, and takes a fine step.

`heat` gives each of six modes over equipartition. `reference` compares with a program that shares
no code, and `spirals` with Soni, Yadav and Athale (2025). `halving` gives each number with half the
step, and with half the segment, over that with the usual ones. A cell fails if it is off by more
than its tolerance and three errors.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._settings.rod_theory import relaxation_time
from tools.known import rods
from tools.known.rods import FILAMENTS, Settings, frames, mean_and_error, rod

Row = tuple[str, Floats, Floats, float | Floats]  # its name, ratios, their errors, the tolerance
_ENDS = ("free", "pinned", "clamped")
_MESH: Settings = {"filament.length": 10, "run.frame_interval": 20}
_MYOSIN: Settings = {
    **{"filament.kappa": 0.07, "filament.length": 3, "filament.segment": 0.05},
    **{"linkers.kind": "surface", "surface.density": 300, "surface.binding_range": 0.01},
    **{"linkers.stepping_rate": 50, "linkers.binding_rate": 20, "linkers.unbinding_rate": 10},
    **{"linkers.stall_force": 2, "run.frame_interval": 0.1},
}
_BEAT: Settings = {"filament.ends": "clamped", "filament.length": 12, "surface.density": 50}
# Each with its number of steps. The variances under few motors scatter the most.
HALVED: dict[str, tuple[Settings, float]] = {
    "gliding actin, water": (_MYOSIN, 4e7),
    "beat, water": (rods.ASSAY | _BEAT | {"run.frame_interval": 5}, 5e6),
    "spiral, water": (rods.SPIRAL | {"run.frame_interval": 10}, 1e6),
    "spiral, cytoplasm": (rods.SPIRAL | {"fluid.drag": 1, "run.frame_interval": 10}, 1e6),
    "holding, water": (_MESH, 3e7),
    "holding, cytoplasm": (_MESH | {"fluid.drag": 1}, 1e7),
    "sliding, cytoplasm": (_MESH | {"fluid.drag": 1, "linkers.slides": True}, 3e7),
}


def heat(scale: float) -> Iterator[Row]:
    for seed, (name, ends) in enumerate(itertools.product(FILAMENTS, _ENDS)):
        settings = FILAMENTS[name] | {"filament.ends": ends}
        usual = rod(settings | {"run.frame_interval": 1e9})
        step = usual.run.time_step or 0
        interval = round(relaxation_time(usual) / 4 / step) * step
        config = rod(settings | {"run.frame_interval": interval}, seed)
        theta = frames(config, int(20_000 * scale))["theta"][100:]
        yield f"{name}, {ends}", *mean_and_error(rods.over_equipartition(theta, config), 50), 0.03


def reference(scale: float) -> Iterator[Row]:
    for name, case in rods.reference_cases().items():
        label = f"{name}: {', '.join(case['values'])}"
        yield label, *rods.over_reference(case, max(round(case["seeds"] * scale), 2)), 0.04


def spiral(length: float, density: float, seconds: float) -> tuple[Floats, Floats]:
    """Its radius and its turns in mHz, over several surfaces."""
    own = {"filament.length": length, "surface.density": density, "run.frame_interval": 5}
    found = []
    for seed in range(1, 7):
        config = rod(rods.SPIRAL | own, seed)
        curled = 0.5 * config.filament.segment * np.arange(config.points)  # as theirs are
        theta = frames(config, 70 + int(seconds / 30), angles=curled)["theta"][70:]
        turns = np.abs(np.diff(theta.mean(axis=1))) * 1e3 / (2 * np.pi * 5)
        # The shortest, sparsest rod straightens for spells.
        if (is_curled := np.ptp(theta[1:], axis=1) > 1).any():
            found.append(
                [rods.radius(theta[1:], length)[is_curled].mean(), turns[is_curled].mean()]
            )
    return mean_and_error(np.array(found), len(found))


def spirals(scale: float) -> Iterator[Row]:
    for (length, density), theirs in rods.PUBLISHED_SPIRALS.items():
        found, error = spiral(length, density, 5000 * scale)
        label = f"{length} µm, {density} /µm²: radius, turns"
        yield label, found / theirs, error / theirs, np.array([0.05, 0.07])
    densities = [25, 50, 100, 200, 400]
    found = np.array([spiral(15, each, 2500 * scale)[0] for each in densities])
    powers, covariance = np.polyfit(np.log(densities), np.log(found), 1, cov=True)
    yield "their powers of the density", powers[0], np.sqrt(covariance[0, 0]), np.inf


def _numbers(settings: Settings, count: int) -> tuple[Floats, Floats]:
    config = rod(settings)
    made, length = frames(config, count, "theta bound counts"), config.filament.length
    theta = made["theta"][1:]
    columns = [made["bound"][1:], np.diff(made["counts"][:, 0]), rods.radius(theta, length)]
    columns.append(np.abs(np.diff(made["theta"].mean(axis=1))))
    bends = rods.amplitudes(theta, length)[:, [1, 3]] ** 2
    return mean_and_error(np.column_stack([*columns, bends])[count // 20 :])


def halving(scale: float) -> Iterator[Row]:
    for name, (settings, steps) in HALVED.items():
        usual = rod(settings)
        step, segment = usual.run.time_step or 0, usual.filament.segment
        count = int(scale * steps * step / usual.run.frame_interval)
        value, error = _numbers(settings, count)
        for key, half in (("run.time_step", step / 2), ("filament.segment", segment / 2)):
            found, doubt = _numbers(settings | {"run.time_step": step, key: half}, count)
            label = f"{name}, {key} = {half:g}: bound, steps, radius, turning, Var a₂, Var a₄"
            yield label, found / value, np.hypot(error, doubt) / value, 0.02


def main() -> int:
    sections = {each.__name__: each for each in (heat, reference, spirals, halving)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    parser.add_argument("--scale", type=float, default=1, help="of each run's length (default: 1)")
    arguments, failed = parser.parse_args(), False
    for name in arguments.sections or sections:
        for label, ratios, errors, tolerance in sections[name](arguments.scale):
            is_off = ~(np.abs(ratios - 1) <= tolerance + 3 * errors)
            cells = [
                f"{ratio:.3f} ± {error:.3f}" + " FAILED" * bool(off)
                for ratio, error, off in zip(ratios, errors, is_off, strict=True)
            ]
            print(f"| {label} | {' | '.join(cells)} |", flush=True)
            failed |= bool(is_off.any())
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
