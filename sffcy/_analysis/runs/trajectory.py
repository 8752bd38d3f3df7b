"""One run's block sums, ready to be pooled with those of its replicas, and its history."""

from dataclasses import dataclass, replace

import numpy as np

from sffcy._analysis.runs.burn_in import BurnIn
from sffcy._analysis.runs.history import Avalanche, History, Replica
from sffcy._analysis.runs.lasting_bends import about_its_mean
from sffcy._analysis.runs.lengths import Lengths
from sffcy._analysis.runs.motion import MotionTable
from sffcy._base.arrays import Arrays, Floats
from sffcy._estimates.correlation import Decay
from sffcy._estimates.spectrum import given_range
from sffcy._settings.config import Config
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import fit_weights

_POOLED_BLOCKS = 8192  # shared among replicas, so that pooling hundreds needs little memory
_FEWEST_BLOCKS = 32
_HISTORY_POINTS = 200


@dataclass(frozen=True)
class Trajectory:
    config: Config
    angles: Angles
    axes: Arrays
    lacking: list[str]  # what the analysis would use, and was not recorded
    path: str | None
    start: float  # the time of its first frame
    time: float
    table: Arrays  # a row for each block of the whole run; every column adds up
    burn_in: BurnIn
    latest: tuple[Avalanche, ...]
    motion: MotionTable
    course: Arrays  # for the response; empty for a run from the flat filament

    @property
    def frames(self) -> int:
        return int(self.table["frames"].sum())

    @property
    def after_burn_in(self) -> Arrays:
        table = {name: values[self.burn_in.blocks :] for name, values in self.table.items()}
        return about_its_mean(table) if self.angles.geometry.keeps_a_bend else table

    def coarsened(self, replicas: int) -> "Trajectory":
        """With longer blocks, if so many replicas would have too many."""
        blocks, skipped = len(self.table["frames"]), self.burn_in.blocks
        run = replace(self, motion=self.motion.coarsened(replicas))
        if (step := blocks // max(_POOLED_BLOCKS // replicas, _FEWEST_BLOCKS)) <= 1:
            return run
        edges = np.r_[0:skipped:step, skipped:blocks:step]
        table = {name: np.add.reduceat(values, edges) for name, values in self.table.items()}
        return replace(run, table=table, burn_in=replace(self.burn_in, blocks=-(-skipped // step)))


def as_replica(run: Trajectory, lengths: Lengths, frames: float) -> Replica:
    extent = (run.time, run.frames, run.burn_in.time)
    return Replica(
        run.path, run.config.run.seed, *extent, _history(run, lengths, frames), run.latest
    )


def _history(run: Trajectory, lengths: Lengths, frames: float) -> History:
    """Each point leaves out the burn-in, or the first half of the run so far if that is less.

    Errors are the final ones, which came from `frames` frames, scaled to each point's frames.
    """
    table, skipped, angles = run.table, run.burn_in.blocks, run.angles
    blocks = len(table["frames"])
    ends = np.unique(np.linspace(1, blocks, min(blocks, _HISTORY_POINTS)).round().astype(int))
    starts = np.where((ends > skipped) & (skipped > blocks // 2), skipped, ends // 2)
    starts = np.minimum(starts, skipped)

    def between(name: str) -> Floats:
        running = np.cumsum(np.r_[np.zeros((1, table[name].shape[1])), table[name]], axis=0)
        return np.asarray(running[ends] - running[starts])

    count = between("frames")
    spectrum, fits = lengths.spectrum, lengths.persistence_length
    by_modes = by_decay = np.full(len(ends), np.nan)
    with np.errstate(all="ignore"):
        if fits.spectrum.modes:
            chosen = given_range(spectrum.n, fits.spectrum.modes)
            level = between("variance") / count * spectrum.q**2 / spectrum.shape
            by_modes = 1 / np.where((mean := level[:, chosen].mean(axis=1)) > 0, mean, np.nan)
        if fits.correlation.range:
            y = -np.log1p(-between("decorrelation") / count)
            decay = Decay(angles.distance, angles.geometry.separation(angles.distance), y)
            weights = fit_weights(angles.distance, *fits.correlation.range)
            by_decay = decay.lengths(decay.rates(weights))
    growth = np.sqrt(frames / count[:, 0])
    return History(
        run.start + (np.cumsum(table["frames"])[ends - 1] - 1) * run.config.run.frame_interval,
        by_modes,
        by_modes * growth * (fits.spectrum.relative_error or np.nan),
        by_decay,
        by_decay * growth * (fits.correlation.relative_error or np.nan),
    )
