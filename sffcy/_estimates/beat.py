"""Whether a filament beats or turns, and how fast."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Annotated, NamedTuple

import numpy as np

from sffcy._base.wording import brief, option
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates import cycles, rhythm
from sffcy._estimates.cycles import Track
from sffcy._estimates.rhythm import FEWEST_FRAMES, Rhythm, Sign

BEATS = 0.002  # the p-value below which an oscillation is reported

_TESTS = 3
_TURNING_BLOCKS = 16
_FRAMES_PER_PERIOD, _ENOUGH_PERIODS = 4, 16  # that a run's track must have, to be chosen
_FEW_PERIODS = 2
_OF_THE_RADIUS, _OF_THE_SPEED = 0.001, 0.02  # what few segments and few harmonics leave open
_UNLIKE = 2  # over √(n − 1), the share by which n filaments may scatter beyond their errors


@dataclass(frozen=True)
class Beat(Record):
    frequency: Annotated[Estimate, Shown("Hz")]
    radius: Annotated[Estimate, Shown("µm")]  # the mean distance of the outer half from the base
    tip_speed: Annotated[Estimate, Shown("µm/s")]  # relative to the base
    notes: tuple[str, ...] = ()


class Beating(NamedTuple):
    """One filament or replica that oscillates. Its unit of time is the frame."""

    name: str
    p_value: float
    sign: Sign
    rate: Estimate
    radius: Estimate
    speed: Estimate
    periods: float  # that the rate was measured over
    track: Track


class Oscillation(NamedTuple):
    p_value: float | None = None  # of no oscillation; None if that cannot be tested
    beat: Beat | None = None
    each: tuple[Beating, ...] = ()
    interval: float | None = None  # seconds to a frame

    @property
    def rate(self) -> Estimate:
        """In cycles a frame, which a film without an interval has too."""
        return _pooled([each.rate for each in self.each])


def measure_oscillation(
    filaments: Iterable[tuple[str, Sequence[Track]]], interval: float | None, noun: str
) -> Oscillation:
    """Each filament is tested alone, and the least p is multiplied by their number.

    A film has one track. A run has several, with ever longer steps, that reach ever further back.
    `noun` is what to call several filaments.
    """
    p_values, each = [], []
    for name, tracks in filaments:
        if usable := [track for track in tracks if len(track.times) >= FEWEST_FRAMES]:
            p_value, beating = _tested(name, usable)
            p_values.append(p_value)
            each += [beating] if beating else []
    if not p_values:
        return Oscillation()
    if (p_value := min(len(p_values) * min(p_values), 1.0)) >= BEATS:
        return Oscillation(p_value)
    rate, radius, speed = (
        _pooled(list(map(attrgetter(name), each))) for name in ("rate", "radius", "speed")
    )
    radius, speed = _widened(radius, _OF_THE_RADIUS), _widened(speed, _OF_THE_SPEED)
    frequency, speed = (x.times(1 / interval) if interval else UNKNOWN for x in (rate, speed))
    notes = _notes(each, len(p_values), interval, noun)
    return Oscillation(p_value, Beat(frequency, radius, speed, notes), tuple(each), interval)


def _tested(name: str, tracks: Sequence[Track]) -> tuple[float, Beating | None]:
    """Of a turning and a beat on top of it, the one that moves the angles faster counts."""
    looks = _TESTS * len(tracks)
    level = BEATS / looks
    turning = rhythm.turning(tracks[-1])
    steady = [_without_turning(each) for each in tracks] if turning.p_value < level else tracks
    least, beats = turning.p_value, []
    for track in steady:
        found = min(rhythm.peak(track), rhythm.wave(track))
        least = min(least, found.p_value)
        if found.p_value < level:
            beats = [found]
        # A few periods give too rough a rate, and still longer steps would alias.
        if beats and beats[0].rate * track.duration >= _ENOUGH_PERIODS:
            break
    p_value = min(max(looks * least, 1e-300), 1.0)
    if not (clear := beats + [turning] * (turning.p_value < level)):
        return p_value, None
    fastest = max(clear, key=attrgetter("speed"))._replace(p_value=p_value)
    return p_value, _measured(name, fastest, tracks if fastest.sign is Sign.TURNING else steady)


def _without_turning(track: Track) -> Track:
    times = track.times - track.times[0]
    slope = np.polyfit(times, track.angles.mean(axis=1), 1)[0]
    return track._replace(angles=track.angles - slope * times[:, None])


def _measured(name: str, found: Rhythm, tracks: Sequence[Track]) -> Beating:
    """The rate needs the longest track that resolves the beat, and the shapes a detailed one."""
    resolving = [each for each in tracks if _FRAMES_PER_PERIOD * each.step * found.rate <= 1]
    resolving = resolving or [tracks[0]]
    long = tracks[-1] if found.sign is Sign.TURNING else resolving[-1]
    enough = (each for each in resolving if each.duration * found.rate >= _ENOUGH_PERIODS)
    detailed = next(enough, resolving[-1])
    if found.sign is Sign.TURNING:
        direction = long.angles.mean(axis=1)
        forwards = direction * np.sign(direction[-1] - direction[0])
        rate = cycles.turning_rate(long.times, forwards, _TURNING_BLOCKS)
    else:
        rate = cycles.beating_rate(long.times, long.angles, found.rate)
    assert rate.value
    radius = cycles.mean_over_periods(detailed.times, detailed.radius, rate.value)
    speed = cycles.tip_speed(detailed, rate.value)
    periods = rate.value * long.duration
    return Beating(name, found.p_value, found.sign, rate, radius, speed, periods, detailed)


def _pooled(estimates: Sequence[Estimate]) -> Estimate:
    """Their mean. If they differ, no one number holds for all, and the error is their deviation."""
    values, errors = np.array([(each.value, each.error) for each in estimates], float).T
    if _differ(estimates):
        return Estimate(values.mean(), values.std(ddof=1))
    return Estimate(values.mean(), math.hypot(*errors) / len(values))


def _widened(estimate: Estimate, share: float) -> Estimate:
    return Estimate(estimate.value, math.hypot(estimate.error or 0, share * (estimate.value or 0)))


def _differ(estimates: Sequence[Estimate]) -> bool:
    """Whether their scatter is beyond their errors, and beyond chance for so few."""
    values, errors = np.array([(each.value, each.error) for each in estimates], float).T
    if len(values) == 1:
        return False
    limit = 1 + _UNLIKE / math.sqrt(len(values) - 1)
    return bool(values.std(ddof=1) > limit * math.sqrt(np.mean(errors**2)))


def _notes(
    each: Sequence[Beating], tested: int, interval: float | None, noun: str
) -> tuple[str, ...]:
    notes = []
    if tested > 1:
        notes.append(f"It is seen in {len(each)} of {tested} {noun}. Only those are averaged.")
    if _differ(rates := [one.rate for one in each]):
        values = [(rate.value or 0) / (interval or 1) for rate in rates]
        notes.append(
            f"Their frequencies differ, from {brief(min(values), 3)} to {brief(max(values), 3)} "
            f"{'Hz' if interval else 'a frame'}. The ± is the standard deviation among them."
        )
    if (periods := max(one.periods for one in each)) < _FEW_PERIODS:
        notes.append(
            f"Only {periods:.1f} periods were seen, so the frequency is the pace of that stretch. "
            "A longer record would show whether it repeats."
        )
    if not interval:
        notes.append(f"Give {option('frame_interval')} for the frequency in Hz, and the speed.")
    return tuple(notes)
