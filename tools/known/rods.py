"""Rods whose behaviour is known, and plain measures of their frames that need no analysis."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from sffcy import Config
from sffcy._base.arrays import Arrays, Floats, joined
from sffcy._engine.engine import WORK_PER_CALL, Engine

Settings = dict[str, Any]

PASSIVE: Settings = {"linkers.kind": "none", "filament.length": 10}
ACTIN: Settings = PASSIVE | {"filament.kappa": 0.07, "filament.length": 34}  # twice its L_p
FILAMENTS = {"microtubule": PASSIVE, "actin": ACTIN | {"filament.segment": 0.85}}
# Kinesin on a surface, as in Soni, Yadav and Athale (2025, arXiv:2508.10114).
ASSAY: Settings = {
    "filament.kappa": 20,
    "filament.length": 15,
    "fluid.temperature": 311.4,
    "linkers.kind": "surface",
    "linkers.binding_rate": 5,
    "linkers.unbinding_rate": 0.04,
    "linkers.stall_force": 5,
    "linkers.step_size": 0.008,
    "linkers.stepping_rate": 12.5,
    "surface.density": 100,
}
SPIRAL = ASSAY | {"filament.ends": "pinned", "filament.pin_stiffness": 1000}
# Theirs, by length and density: the radius in µm and the turns in mHz.
PUBLISHED_SPIRALS = {
    (5, 50): (2.02, 6.68),
    (5, 200): (1.24, 11.3),
    (10, 100): (1.73, 8.44),
    (15, 50): (2.32, 6.79),
    (15, 100): (1.87, 8.29),
    (15, 200): (1.41, 11.47),
    (20, 200): (1.42, 11.4),
    (30, 50): (2.43, 6.65),
}


def rod(settings: Settings, seed: int = 1) -> Config:
    return Config.load({"filament.mechanics": "rod", "run.seed": seed, "run.time": 1} | settings)


def frames(config: Config, count: int, names: str = "theta", **start: Any) -> Arrays:
    """So many after the first, of the variables named. `start` replaces arrays of the state."""
    engine, parts = Engine(config), []
    if start:
        engine = Engine(config, engine.checkpoint() | start)
    while engine.frames <= count:
        engine.check()
        made = engine.run(count * config.run.frame_interval, WORK_PER_CALL).frames
        parts.append({name: made[name] for name in names.split()})
    return joined(parts)


def corners(theta: Floats, length: float) -> Any:
    """As complex numbers, from the base."""
    return np.pad(np.exp(1j * theta), ((0, 0), (1, 0))).cumsum(axis=1) * length / theta.shape[1]


def amplitudes(theta: Floats, length: float, modes: int = 6) -> Floats:
    """√(2/L) ∫ θ cos(qs) ds, by frame and mode."""
    q = np.arange(1, modes + 1) * np.pi / length
    edges = np.linspace(0, length, theta.shape[1] + 1)
    return np.asarray(theta @ np.diff(np.sin(np.outer(edges, q)), axis=0) / q * np.sqrt(2 / length))


def over_equipartition(theta: Floats, config: Config) -> Floats:
    """Each a_n² over k_BT/κq², by frame."""
    length = config.filament.length
    scaled = amplitudes(theta, length) * np.arange(1, 7) * np.pi / length
    return np.asarray(scaled**2 * config.thermal_persistence_length)


def radius(theta: Floats, length: float) -> Floats:
    """The mean distance of the outer half from the base, by frame."""
    return np.asarray(np.abs(corners(theta, length)[:, theta.shape[1] // 2 :]).mean(axis=1))


def mean_and_error(series: Floats, blocks: int = 20) -> tuple[Floats, Floats]:
    means = np.array([each.mean(axis=0) for each in np.array_split(series, blocks)])
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(blocks)


def reference_cases() -> dict[str, Any]:
    """Statistics from a program in plain C, which shares nothing with the engine."""
    path = Path(__file__).parents[2] / "tests/engine/reference/rod.json"
    return dict(json.loads(path.read_bytes()))


def over_reference(case: dict[str, Any], seeds: int) -> tuple[Floats, Floats]:
    """Our means over that case's, and the errors of both together."""
    interval, found = case["frame_interval"], []
    for seed in range(1, seeds + 1):
        config = rod(case["settings"] | {"run.frame_interval": interval}, seed)
        made = frames(config, int(case["time"] / interval), "theta bound")
        theta, bound = (made[name][case["burn_in"] // interval :] for name in ("theta", "bound"))
        length, padded = config.filament.length, 16 * len(theta)
        tip = corners(theta, length)[:, -1].imag
        peak = np.abs(np.fft.rfft(tip - tip.mean(), padded)).argmax() / (padded * interval)
        own = {"bound": bound.mean(), "radius": radius(theta, length).mean(), "frequency": peak}
        variances = np.mean(amplitudes(theta, length) ** 2, axis=0)
        own |= {f"variance_{n}": each for n, each in enumerate(variances, 1)}
        found.append([own[name] for name in case["values"]])
    theirs, doubt = np.array([(x["value"], x["error"]) for x in case["values"].values()]).T
    mean, error = mean_and_error(np.array(found), seeds)
    return mean / theirs, np.hypot(error, doubt) / theirs


def film(
    theta: Floats, length: float, rng: np.random.Generator, noise: float, stuck: float = 0.0
) -> list[Floats]:
    """Points 0.4 µm apart on each frame, after a straight part that is `stuck`, and turned."""
    joints = np.pad(corners(theta, length), ((0, 0), (1, 0)), constant_values=-stuck - 1)
    arcs = np.r_[-stuck - 1, np.linspace(0, length, theta.shape[1] + 1)]
    places = np.linspace(-stuck, length, round((length + stuck) / 0.4) + 1)
    points = np.array([np.interp(places, arcs, each) for each in joints])
    points = (points * np.exp(2j * np.pi * rng.random()))[..., None].view(float)
    return list(points + rng.normal(0, noise, points.shape))
