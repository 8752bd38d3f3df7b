"""The start of a run, which remembers the flat filament and is left out of every result."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sffcy._analysis.runs.held_end import tip_tau
from sffcy._analysis.runs.lasting_bends import about_its_mean, fluctuation
from sffcy._base.arrays import Arrays
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._estimates.errors import Sample
from sffcy._estimates.series import arrival
from sffcy._frames.recording import Recording
from sffcy._settings.slow_times import SlowTime
from sffcy._shapes.angles import Angles

_TAUS = 3  # a variance fills as 1 − exp(−2t/τ), so 0.25% is then missing
_SLOW_MODES = 4
_SLOW_COLUMNS = ("frames", "tip", "square_tip")
# The series that must have settled, with their names for the user.
WATCHED = {
    "energy": "energy",
    "sites": "number of sites",
    "bound": "occupancy",
    "square_angle": "mean angle",
    "species_bound": "occupancy of a species",
}


@dataclass(frozen=True)
class BurnIn:
    time: float  # simulated seconds
    blocks: int
    wanted: float  # the time that the data ask for, which may be more than there is

    def time_to_go(self, reached: float) -> float:
        """Until it is at most half of the run."""
        return max(2 * self.wanted - reached, 0)

    def is_short(self, reached: float) -> bool:
        """Only one that was given can be, since one that is detected waits for `time_to_go`."""
        return self.time < self.wanted / 2 and not self.time_to_go(reached)


def detect_burn_in(
    angles: Angles, table: Arrays, interval: float, slow_times: Iterable[SlowTime]
) -> BurnIn:
    """Until the slowest mode has filled, the linkers have been renewed, and every watched series
    has met its late median."""
    blocks, starts, frames = len(table["frames"]), np.r_[0, np.cumsum(table["frames"])], 1.0
    if blocks >= 2:
        watched = np.hstack([table[name] for name in WATCHED if name in table]) / table["frames"]
        slow = {name: table[name] for name in _SLOW_COLUMNS if name in table}
        slow["variance"] = table["variance"][:, angles.followed][:, :_SLOW_MODES]
        slow["amplitudes"] = table["amplitudes"][:, : _SLOW_MODES * angles.phases]
        sample = Sample([about_its_mean(slow) if angles.geometry.keeps_a_bend else slow])
        variance = fluctuation(sample, "variance")
        power = sample.amplitude_power(sample["amplitudes"], angles.phases)
        tau = np.divide(power, variance, out=np.zeros_like(power), where=variance > 0)
        frames = float(max(_TAUS * max(*tau, tip_tau(sample)), starts[arrival(watched)], 1))
    settled = (each.settling * each.time for each in slow_times if each.time < math.inf)
    frames = max(frames, max(settled, default=0) / interval)
    skipped = min(int(np.searchsorted(starts, frames)), blocks // 2)
    return BurnIn(float(interval * starts[skipped]), skipped, frames * interval)


def check_burn_in(given: float, recording: Recording) -> None:
    last = recording.last_frame_time
    if given and given >= last:
        raise InputError(
            f"A {option('burn_in')} of {brief(given)} s leaves nothing of {recording.name}, whose "
            f"last frame is at {brief(last)} s. Give a shorter one, or extend the run."
        )
