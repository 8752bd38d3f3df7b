"""Runs whose statistics are known exactly: a ring whose waves are independent AR(1) processes."""

import itertools

import numpy as np
from scipy.signal import lfilter

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import AVALANCHE
from sffcy._frames.schema import Batch
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._store.writer import StoreWriter


def settings(length=32, **overrides):
    base = {"filament.length": length, "run.frame_interval": 10, "run.seed": 1}
    return Config.load(base, {key.replace("__", "."): value for key, value in overrides.items()})


def ar1(rng, shape, tau, from_zero=False):
    """Unit variance along the first axis, with an exponential time of `tau` samples."""
    decay = np.exp(-1 / tau)
    noise = rng.standard_normal(shape) * np.sqrt(1 - decay**2)
    noise[0] = 0 if from_zero else rng.standard_normal(shape[1:])
    return lfilter([1], [1, -decay], noise, axis=0)


def ring_angles(config, frames, rng, persistence=200.0, tau=4.0, steepness=0, from_zero=False):
    """Mode n has the variance (n/2)^−steepness/(L_p q²) and the time tau·(2/n)² frames."""
    length, points = config.filament.length, config.points
    waves = np.zeros((frames, points // 2 + 1), complex)
    for m in range(1, points // 2):
        variance = m**-steepness / (persistence * (2 * np.pi * m / length) ** 2)
        parts = ar1(rng, (frames, 2), tau / m**2, from_zero)
        waves[:, m] = parts @ [1, 1j] * np.sqrt(variance / (2 * length)) * points
    return np.fft.irfft(waves, points)


def synthetic_run(config, frames, seed=0, avalanches=0, **shape):
    """One batch. Steps come at 7 /s, and the mean height diffuses with a variance of 1 a frame."""
    rng = np.random.default_rng(seed)
    table = {
        name: np.zeros_like(rows) for name, rows in schema_of(config).empty_frames(frames).items()
    }
    interval = config.run.frame_interval
    table["time"][:] = interval * np.arange(frames)
    table["theta"][:] = ring_angles(config, frames, rng, **shape)
    table["sites"][:] = config.sites
    table["bound"][:] = rng.binomial(config.sites, 0.7, frames)
    table["taut"][:] = 3
    table["load"][:, :3] = rng.exponential(2.5, (frames, 3)) * [1, -1, 1]
    table["total_load"][:] = np.abs(table["load"]).sum(axis=1)
    table["energy"][:] = 5 + ar1(rng, (frames,), 2.0)
    table["mean_height"][:] = np.cumsum(rng.standard_normal(frames))
    table["scale"][:] = 1
    table["counts"][1:, 0] = np.cumsum(rng.poisson(7 * interval, frames - 1))
    if "cascade_sizes" in table:
        table["counts"][:, 1:3] = config.sites * np.arange(frames)[:, None]  # all turn over
        table["cascade_sizes"][1:, 1, :3] = np.cumsum(rng.poisson([9, 3, 1], (frames - 1, 3)), 0)
    events = {name: np.zeros(avalanches, variable.dtype) for name, variable in AVALANCHE.items()}
    events["time"][:] = np.sort(rng.uniform(0, table["time"][-1], avalanches))
    events["size"][:] = rng.geometric(0.6, avalanches)
    events["trigger"][:] = rng.choice([0, 2], avalanches)
    events["span"][:] = 2 * (events["size"] - 1)
    events["energy"][:] = rng.exponential(0.3, avalanches)
    return Batch(table, events)


def pieces(batch, cuts):
    """The batch cut at these times, as an engine that stopped at each would give it."""
    edges = [-np.inf, *cuts, np.inf]
    for start, stop in itertools.pairwise(edges):
        yield Batch(*(_between(table, start, stop) for table in (batch.frames, batch.avalanches)))


def _between(table, start, stop):
    rows = slice(*np.searchsorted(table["time"], [start, stop], "right"))
    return {name: values[rows] for name, values in table.items()}


def analysed(config, batch, **options):
    live = LiveAnalysis(config, **options)
    live.add(batch)
    return live


def store_of(path, config, batch):
    """A finished store that holds this batch."""
    end = float(batch.frames["time"][-1])
    writer = StoreWriter.create(path, config, Goal(end), next(pieces(batch, [0])), {}, False)
    try:
        writer.append(list(pieces(batch, [0]))[1])
        writer.commit({}, {}, time=end)
    finally:
        writer.close()
    return path
