"""Show that the rod has the variances of heat, makes the published spirals, and takes a fine step.

`heat` gives each of six modes over equipartition. `spirals` compares with Soni, Yadav and Athale
(2025). `halving` gives each number with half the step, and with half the segment, over that with
the usual ones. A cell fails if it is off by more than its tolerance and three errors.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._settings.rod_theory import relaxation_time
from tools.known import rods
from tools.known.rods import Settings, frames, mean_and_error, rod

Row = tuple[str, Floats, Floats, float | Floats]  # its name, ratios, their errors, the tolerance
_MESH: Settings = {"filament.length": 10, "run.frame_interval": 20}
_MYOSIN: Settings = {
    **{"filament.kappa": 0.07, "filament.length": 3, "filament.segment": 0.05},
    **{"linkers.kind": "surface", "surface.density": 300, "surface.binding_range": 0.01},
    **{"linkers.stepping_rate": 50, "linkers.binding_rate": 20, "linkers.unbinding_rate": 10},
    **{"linkers.stall_force": 2, "run.frame_interval": 0.1},
}
HALVED: dict[str, Settings] = {
    "spiral, water": rods.SPIRAL | {"run.frame_interval": 10},
    "spiral, cytoplasm": rods.SPIRAL | {"fluid.drag": 1, "run.frame_interval": 10},
    "beat, water": rods.ASSAY
    | {
        "filament.ends": "clamped",
        "filament.length": 12,
        "surface.density": 50,
        "run.frame_interval": 5,
    },
    "gliding actin, water": _MYOSIN,
    "holding, water": _MESH,
    "holding, cytoplasm": _MESH | {"fluid.drag": 1},
    "sliding, cytoplasm": _MESH | {"fluid.drag": 1, "linkers.slides": True},
}


def heat(steps: float) -> Iterator[Row]:
    coarse, seeds = {"filament.segment": 0.85}, itertools.count(1)
    for name, settings in {"microtubule": rods.PASSIVE, "actin": rods.ACTIN | coarse}.items():
        for ends, share in (
            ("free", 1),
            ("pinned", 1),
            ("clamped", 1),
            ("free", 0.1),
            ("free", 0.01),
        ):
            usual = rod(chosen := settings | {"filament.ends": ends, "run.frame_interval": 1e9})
            step = share * (usual.run.time_step or 0)
            config = rod(
                chosen | {"run.time_step": step, "run.frame_interval": steps / 2e4 * step},
                next(seeds),
            )
            # A run too short for its first mode would remember a straight start.
            rng = np.random.default_rng(config.run.seed)
            size = np.sqrt(config.filament.length / 40 / config.thermal_persistence_length)
            theta = frames(config, 20_000, angles=rng.normal(0, size, 40).cumsum())["theta"]
            times = steps * step / relaxation_time(config)
            label = f"{name}, {ends}, {share:g} of the step, for {times:.0f} τ₁"
            mean, error = mean_and_error(rods.over_equipartition(theta, config))
            # Blocks that are shorter than a mode's memory understate its error.
            yield label, mean, np.maximum(error, np.sqrt(2 / times / np.arange(1, 7) ** 4)), 0.03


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


def spirals(steps: float) -> Iterator[Row]:
    for (length, density), theirs in rods.PUBLISHED_SPIRALS.items():
        found, error = spiral(length, density, steps / 2000)
        label = f"{length} µm, {density} /µm²: radius, turns"
        yield label, found / theirs, error / theirs, np.array([0.05, 0.07])
    densities = [25, 50, 100, 200, 400]
    found = np.array([spiral(15, each, steps / 4000)[0] for each in densities])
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


def halving(steps: float) -> Iterator[Row]:
    for name, settings in HALVED.items():
        usual = rod(settings)
        step, segment = usual.run.time_step or 0, usual.filament.segment
        count = int(steps / 10 * step / usual.run.frame_interval)
        value, error = _numbers(settings, count)
        for key, half in (("run.time_step", step / 2), ("filament.segment", segment / 2)):
            found, doubt = _numbers(settings | {"run.time_step": step, key: half}, count)
            label = f"{name}, {key} = {half:g}: bound, steps, radius, turning, Var a₂, Var a₄"
            yield label, found / value, np.hypot(error, doubt) / value, 0.02


def main() -> int:
    sections = {each.__name__: each for each in (heat, spirals, halving)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    parser.add_argument("--steps", type=float, default=1e7, help="scales each run (default: 1e7)")
    arguments, failed = parser.parse_args(), False
    for name in arguments.sections or sections:
        for label, ratios, errors, tolerance in sections[name](arguments.steps):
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
