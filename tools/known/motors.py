"""Traces of filaments that known motors bend. A fit observes its runs by other code."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from sffcy import Config
from sffcy._engine.engine import Engine
from tools.known.chains import Floats

_FINE = 8  # rods between two traced points
_BURN_IN = 3000.0  # s


def angles(settings: Mapping[str, object], frames: int, interval: float, seed: int) -> Floats:
    """The stored tangent angles of so many frames."""
    skipped = int(np.ceil(_BURN_IN / interval))
    end = (skipped + frames) * interval
    run = {"run.seed": seed, "run.frame_interval": interval, "run.time": end}
    engine, parts = Engine(Config.load(settings, run)), []
    while engine.time < end:
        parts.append(engine.run(end, 10**8).frames["theta"])
    return np.concatenate(parts)[-frames:].astype(float)


def traced(
    theta: Floats,
    settings: Mapping[str, object],
    rng: np.random.Generator,
    noise: float,
    steps: int = 48,
    thermal: bool = True,
) -> Floats:
    """Points by frame, with thermal bending and then noise of this size in each coordinate."""
    config, rods = Config.load(settings), steps * _FINE
    stored, middles = ((np.arange(each) + 0.5) / each for each in (theta.shape[1], rods))
    theta, rod = CubicSpline(stored, theta, axis=1)(middles), config.filament.length / rods
    if thermal:
        kicks = rng.normal(0, np.sqrt(rod / config.thermal_persistence_length), theta.shape)
        theta = theta + kicks.cumsum(axis=1) - kicks.cumsum(axis=1).mean(axis=1, keepdims=True)
    along = rod * np.stack([np.cos(theta), np.sin(theta)], axis=-1).cumsum(axis=1)
    points = np.pad(along, ((0, 0), (1, 0), (0, 0)))[:, ::_FINE]
    return np.asarray(points + rng.normal(0, noise, points.shape))


def shapes(
    settings: Mapping[str, object], count: int, rng: np.random.Generator, noise: float
) -> pd.DataFrame:
    """Still images of so many filaments."""
    points = traced(angles(settings, count, 2000.0, _seed(rng)), settings, rng, noise)
    return pd.concat(_rows(each[None], number) for number, each in enumerate(points))


def films(
    settings: Mapping[str, object],
    count: int,
    rng: np.random.Generator,
    noise: float,
    frames: int = 200,
    interval: float = 20.0,
) -> pd.DataFrame:
    """So many filaments, each filmed for so many frames."""
    tables = []
    for number in range(count):
        points = traced(angles(settings, frames, interval, _seed(rng)), settings, rng, noise)
        frame = np.repeat(np.arange(frames), points.shape[1])
        tables.append(_rows(points, number).assign(frame=frame, time_s=interval * frame))
    return pd.concat(tables)


def _rows(points: Floats, number: int) -> pd.DataFrame:
    x, y = points.reshape(-1, 2).T
    return pd.DataFrame({"filament": number + 1, "x_um": x, "y_um": y + 30 * number})


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))
