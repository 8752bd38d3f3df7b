"""Three tests of "no oscillation": for steady turning, a peak in the spectrum, and a wave.

Random bending can look like a cycle or two, so each test asks for something that it cannot give.
A test gives p = 1 where its motion is too small to be called a beat, which errs on the safe side.
"""

import math
from typing import NamedTuple

import numpy as np

from sffcy._base.wording import Word
from sffcy._estimates.cycles import Track, evenly_spaced, explained, turning_rate

FEWEST_FRAMES = 12

_BLOCKS = 8
_LEAST_TURNS = 0.75
_OVERSAMPLING, _LOWEST_BIN, _FASTEST = 8, 3, 0.4  # the last in cycles a frame
_LOOKS_PER_BIN = 4  # for the search between the bins
_WAVE_PERIODS = np.arange(0.4, 8, 0.1)  # in a record; more would show as a peak
_LEAST_EXPLAINED, _LARGE_SWING, _CLEAR_PERIODS = 0.7, 0.4, 1.5
_LIKE_BLOCKS = 2  # slow pushes make blocks alike, and small p-values up to twice as common
_ROUNDING = 1e-6  # rad


class Sign(Word):
    TURNING = "steady turning"
    PEAK = "a peak in the spectrum"
    WAVE = "a wave that travels"


class Rhythm(NamedTuple):
    p_value: float
    sign: Sign
    rate: float = 0.0  # roughly, in cycles a frame
    speed: float = 0.0  # r.m.s., of the angles, in rad a frame


def turning(track: Track) -> Rhythm:
    """Student's test that the mean angle advances, over 8 blocks. Diffusion has no such bias."""
    rate = turning_rate(track.times, track.angles.mean(axis=1), _BLOCKS)
    turns = abs(rate.value or 0)
    if turns * track.duration < _LEAST_TURNS:
        return Rhythm(1.0, Sign.TURNING)
    return Rhythm(_student(turns, rate.error or 0), Sign.TURNING, turns, 2 * np.pi * turns)


def peak(track: Track) -> Rhythm:
    """The power at f, summed along the filament, against its mean from f/4 to 3f/4.

    Without an oscillation the power can only fall with f. If it is flat, and all of one mode, a
    ratio R to the mean of k bins is exceeded with the chance (1 + R/k)^−k. All else makes that
    less. Bin j of J then gets the share 1/(j ln J) of the false alarms.
    """
    _, angles = evenly_spaced(track, (track.angles[:, ::2] + track.angles[:, 1::2]) / 2)
    frames = len(angles)
    coverage = min(len(track.times) / frames, 1)
    bins = int(_FASTEST * frames)
    if bins <= _LOWEST_BIN:
        return Rhythm(1.0, Sign.PEAK)
    waves = np.fft.rfft((angles - angles.mean(axis=0)).T, _OVERSAMPLING * frames)
    # A column holds frequencies that are whole bins apart, so that a tone leaks into none of them.
    power = np.mean(waves.real**2 + waves.imag**2, axis=0)[: bins * _OVERSAMPLING]
    power = power.reshape(bins, _OVERSAMPLING) + frames * _ROUNDING**2
    j = np.arange(_LOWEST_BIN, bins)
    margin, running = np.maximum(j // 4, 1), np.cumsum(power, axis=0)
    below = running[j - margin] - running[margin - 1]
    independent = coverage * (j - 2 * margin + 1)
    looks = _LOOKS_PER_BIN * j * np.sum(1 / j)
    log_p = np.log(looks)[:, None] - independent[:, None] * np.log1p(power[j] / below)
    # A harmonic has more bins below it, and so can be the clearer one.
    is_clear = log_p <= max(log_p.min(), min(log_p.min() / 4, math.log(1e-3)))
    best = np.argmax(power[j] * is_clear)
    rate = (_LOWEST_BIN + best / _OVERSAMPLING) / (frames * track.step)
    speed = 2 * np.pi * rate * math.sqrt(2 * power[j].flat[best]) / frames
    return Rhythm(math.exp(min(log_p.min(), 0)), Sign.PEAK, float(rate), float(speed))


def wave(track: Track) -> Rhythm:
    """Student's test that bends travel one way: of ∫ ∂θ/∂t ∂θ/∂s ds, summed over 8 blocks.

    It needs no whole period. Bends also travel along a filament that glides, or by chance under a
    few slow pushes. So the base must be held, and one sinusoid must fit most of the motion, which
    must either be large or repeat.
    """
    angles = track.angles - track.angles.mean(axis=0)
    nothing = Rhythm(1.0, Sign.WAVE)
    if not track.is_held:
        return nothing
    middles = (angles[1:] + angles[:-1]) / 2
    areas = np.sum(np.diff(angles, axis=0) * np.gradient(middles, axis=1), axis=1)
    means = np.array([each.mean() for each in np.array_split(areas, _BLOCKS)])
    periods = _WAVE_PERIODS[_FASTEST * len(angles) > _WAVE_PERIODS]
    shares = explained(track.times, angles, periods / track.duration)
    best, swing = shares.argmax(), angles.std()
    is_plain = swing > _LARGE_SWING or (periods[best] >= _CLEAR_PERIODS and swing > _ROUNDING)
    if best == 0 or shares[best] < _LEAST_EXPLAINED or not is_plain:
        return nothing
    p_value = _student(abs(means.mean()), means.std(ddof=1) / math.sqrt(_BLOCKS))
    rate = periods[best] / track.duration
    return Rhythm(min(_LIKE_BLOCKS * p_value, 1.0), Sign.WAVE, rate, 2 * np.pi * rate * swing)


def _student(size: float, error: float) -> float:
    """Both tails. With t = √ν cot φ, the density of φ goes as sin^(ν − 1) φ."""
    freedom = _BLOCKS - 1

    def up_to(angle: float) -> float:
        return angle * float(np.mean(np.sin(angle * (np.arange(200) + 0.5) / 200) ** (freedom - 1)))

    return up_to(math.atan2(error * math.sqrt(freedom), size)) / up_to(np.pi / 2) if size else 1.0
