"""One run's block sums, with its burn-in found."""

from dataclasses import dataclass

import numpy as np

from sffcy._analysis.displacement import displacement_columns
from sffcy._analysis.estimates import Floats
from sffcy._analysis.results import Avalanche
from sffcy._analysis.ring import Ring
from sffcy._analysis.sample import Sample
from sffcy._analysis.series import arrival
from sffcy._engine.records import Arrays
from sffcy._settings.config import Config

BURN_IN_TAUS = 3  # a variance fills as 1 − exp(−2t/τ), so 0.25% is then missing
WATCHED = ("energy", "sites", "bound", "square_angle")
_SLOW_MODES = slice(4)
_POOLED_BLOCKS = 8192  # shared among replicas, so that pooling hundreds needs little memory
_FEWEST_BLOCKS = 32


@dataclass(frozen=True)
class Trajectory:
    config: Config
    ring: Ring
    path: str | None
    time: float
    table: Arrays  # a row for each block of the whole run; every column adds up
    skipped: int  # blocks of the burn-in
    burn_in: float
    settling: float  # the burn-in that the data ask for, which may be more than there is
    latest: tuple[Avalanche, ...]

    @property
    def frames(self) -> int:
        return int(self.table["frames"].sum())

    @property
    def kept(self) -> Arrays:
        return {name: values[self.skipped :] for name, values in self.table.items()}


def as_trajectory(
    config: Config,
    ring: Ring,
    table: Arrays,
    last: Arrays,
    *,
    burn_in: tuple[float, int] | None,
    path: str | None,
    time: float | None,
    replicas: int,
    latest: tuple[Avalanche, ...],
) -> Trajectory:
    """`last` holds the last frame's marks. A given `burn_in` is in seconds and in blocks."""
    interval, blocks = config.run.frame_interval, len(table["frames"])
    starts = np.r_[0, np.cumsum(table["frames"])]
    times = interval * np.r_[starts[:-1], max(starts[-1] - 1, 0)]
    settling = _settling_frames(ring, table, starts)
    if burn_in is None:
        skipped = min(int(np.searchsorted(starts, settling)), blocks // 2)
        burn_in = (float(times[skipped]), skipped)
    seconds, skipped = burn_in

    table = table | displacement_columns(table, skipped) | {"duration": np.diff(times)[:, None]}
    for name, values in last.items():
        marks = np.concatenate([table[name], values])
        table[name] = np.diff(marks.reshape(blocks + 1, -1), axis=0)
    step = blocks // max(_POOLED_BLOCKS // replicas, _FEWEST_BLOCKS)
    if step > 1:
        edges = np.r_[0:skipped:step, skipped:blocks:step]
        table = {name: np.add.reduceat(values, edges) for name, values in table.items()}
        skipped = -(-skipped // step)
    time = float(times[-1]) if time is None else time
    return Trajectory(
        config, ring, path, time, table, skipped, seconds, settling * interval, latest
    )


def _settling_frames(ring: Ring, table: Arrays, starts: Floats) -> float:
    """Until the slowest mode has filled, and every watched series has met its late median."""
    if len(table["frames"]) < 2:
        return 1.0
    watched = np.hstack([table[name] for name in WATCHED]) / table["frames"]
    sample = Sample([{name: table[name] for name in ("frames", "amplitudes")}])
    variance = sample.mean(table["variance"][:, ring.even][:, _SLOW_MODES]).value
    power = sample.amplitude_power(_SLOW_MODES)
    tau = np.divide(power, variance, out=np.zeros_like(power), where=variance > 0)
    return float(max(BURN_IN_TAUS * tau.max(), starts[arrival(watched)], 1))
