"""One filament's angles in time, and the sinusoid that fits them."""

import math
from typing import NamedTuple, Self

import numpy as np

from sffcy._base.arrays import Floats, add_up
from sffcy._documents.records import Estimate

SEGMENTS = 16

_FEWEST_PIECES, _MOST_PIECES = 8, 32
_SHORTEST_PIECE, _USUAL_PIECE = 1.5, 4  # periods
_WIDEST_SEARCH = 0.4  # as a share of the frequency
_GRID = np.linspace(-1, 1, 17)
_FEWEST_BLOCKS = 4
_HARMONICS, _FINER = 5.5, 4  # of the tip's path, and its points to a frame


class Track(NamedTuple):
    """A filament in the room, with a row for each frame."""

    times: Floats  # in frames, rising
    angles: Floats  # of equal segments from the base, unwrapped along the filament and in time
    tip: Floats  # from the base, µm
    radius: Floats  # the mean distance of the outer half from the base, µm
    is_held: bool  # whether the base stays in its place

    @classmethod
    def of(cls, times: Floats, angles: Floats, joints: Floats, is_held: bool) -> Self:
        """`joints` are the ends of the segments, from the base, by frame, joint and coordinate."""
        distances = np.linalg.norm(joints[:, SEGMENTS // 2 - 1 :], axis=2)
        radius = (distances[:, 1:] + distances[:, :-1]).mean(axis=1) / 2
        return cls(times, angles, joints[:, -1], radius, is_held)

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))


def unwrapped(angles: Floats, times: Floats) -> Floats:
    """Across missing frames, the filament is taken to go on turning at its usual rate."""
    angles, gaps = np.unwrap(angles), np.diff(times)
    if not len(gaps):
        return angles
    steps = np.diff(angles.mean(axis=1))
    rate = np.median(np.angle(np.exp(1j * steps)) / gaps)
    turns = np.cumsum(np.rint((steps - rate * gaps) / (2 * np.pi)))
    return np.asarray(angles - 2 * np.pi * np.r_[0, turns][:, None])


def explained(times: Floats, angles: Floats, rates: Floats) -> Floats:
    """The share of the angles' variance that a sinusoid fits, at each rate in cycles a frame.

    `angles` may be those of several films, along a first axis.
    """
    waves = np.exp(2j * np.pi * np.outer(rates, times - times[0]))
    waves -= waves.mean(axis=1, keepdims=True)
    design = np.stack([waves.real, waves.imag], axis=1)
    angles = (angles - angles.mean(axis=-2, keepdims=True))[..., None, :, :]
    overlaps = design @ angles
    sizes = np.linalg.pinv(design @ design.swapaxes(1, 2), hermitian=True) @ overlaps
    total = np.square(angles).sum(axis=(-2, -1))
    return np.asarray(np.sum(sizes * overlaps, axis=(-2, -1)) / np.where(total, total, 1))


def beating_rate(times: Floats, angles: Floats, rough: float) -> Estimate:
    """In cycles a frame: the f of the least squares of θ = m(s) + a(s) cos 2πft + b(s) sin 2πft.

    A beat's phase wanders, so a long record is fitted in pieces, whose scatter gives the error.
    """
    pieces = _pieces(times, rough)
    rates = np.array([_best_rate(times[each], angles[each], rough) for each in pieces])
    if len(pieces) == 1:
        # The fewer the periods, the more of the wandering and of the harmonics the fit absorbs.
        hidden = 1 + 1 / (rates[0] * np.ptp(times))
        return Estimate(rates[0], hidden * _error_from_phases(times, angles, rates[0]))
    return Estimate(rates.mean(), rates.std(ddof=1) / math.sqrt(len(rates)))


def turning_rate(times: Floats, direction: Floats, blocks: int) -> Estimate:
    """In turns a frame, with its sign. The error is that of a random walk about a steady rate."""
    edges = np.linspace(0, len(times) - 1, min(blocks, len(times) - 1) + 1).round().astype(int)
    turns, spans = np.diff(direction[edges]) / (2 * np.pi), np.diff(times[edges])
    rate = turns.sum() / spans.sum()
    diffusion = np.sum((turns - rate * spans) ** 2 / spans) / (len(spans) - 1)
    return Estimate(rate, math.sqrt(diffusion / spans.sum()))


def tip_speed(track: Track, rate: float) -> Estimate:
    """The mean speed in µm a frame, along the tip's path without what is beyond five harmonics.

    A Fourier series of the path neither cuts the corners between frames, nor follows the noise.
    """
    times, tip = evenly_spaced(track, track.tip)
    steps = len(times) - 1
    # Less its chord and mirrored, the path joins its own start smoothly.
    chord = np.linspace(tip[0], tip[-1], steps + 1)
    waves = np.fft.rfft(np.concatenate([tip - chord, (chord - tip)[-2:0:-1]]), axis=0)
    waves = waves[: int(2 * np.ptp(times) * _HARMONICS * rate) + 1]
    path = _FINER * np.fft.irfft(waves, 2 * steps * _FINER, axis=0)[: steps * _FINER + 1]
    path += np.linspace(tip[0], tip[-1], len(path))
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1).reshape(steps, _FINER).sum(axis=1)
    return mean_over_periods(times[1:], lengths / track.step, rate)


def mean_over_periods(times: Floats, values: Floats, rate: float) -> Estimate:
    """Its error is from blocks of whole periods, or from quarters of a shorter record."""
    periods = rate * np.ptp(times)
    count = int(min(periods, _MOST_PIECES))
    length = periods // count if count >= _FEWEST_BLOCKS else periods / _FEWEST_BLOCKS
    block = ((times - times[0]) * rate / length * (1 - 1e-9)).astype(int)
    blocks, sums = len(np.unique(block)), np.bincount(block, values - values.mean())
    return Estimate(values.mean(), math.sqrt(sums @ sums * blocks / (blocks - 1)) / len(block))


def evenly_spaced(track: Track, series: Floats) -> tuple[Floats, Floats]:
    """The times and the series, with missing frames filled in."""
    times = track.times[0] + track.step * np.arange(round(track.duration / track.step) + 1)
    return times, np.column_stack([np.interp(times, track.times, each) for each in series.T])


def _pieces(times: Floats, rate: float) -> list[slice]:
    periods = rate * len(times) * np.median(np.diff(times))
    count = int(np.clip(periods / _USUAL_PIECE, _FEWEST_PIECES, _MOST_PIECES))
    count = count if periods >= _FEWEST_PIECES * _SHORTEST_PIECE else 1
    edges = np.linspace(0, len(times), count + 1).round().astype(int)
    return list(map(slice, edges[:-1], edges[1:]))


def _best_rate(times: Floats, series: Floats, rough: float) -> float:
    rate, reach = rough, min(1.5 / np.ptp(times), _WIDEST_SEARCH * rough)
    for _ in range(3):
        rates = rate + reach * _GRID
        rate, reach = rates[explained(times, series, rates).argmax()], rates[1] - rates[0]
    return float(rate)


def _error_from_phases(times: Floats, angles: Floats, rate: float) -> float:
    """What a random walk of the phase does to the fit, if it is as large as the residuals show."""
    times, frames = times - times.mean(), len(times)
    cosine, sine = np.cos(2 * np.pi * rate * times), np.sin(2 * np.pi * rate * times)
    design = np.column_stack([np.ones(frames), cosine, sine])
    solver = np.linalg.pinv(design)
    sizes = solver @ angles
    by_phase = np.outer(cosine, sizes[2]) - np.outer(sine, sizes[1])
    by_rate = times[:, None] * by_phase
    by_rate -= design @ (solver @ by_rate)
    # How far a step of the phase at each frame moves the fitted rate.
    response = np.cumsum(np.sum(by_rate * by_phase, axis=1))[:-1] / np.square(by_rate).sum()

    blocks = min(int(np.clip(2 * rate * np.ptp(times), 8, 16)), frames)
    terms = np.stack([(angles - design @ sizes) * by_phase, by_phase**2], axis=1).sum(axis=2)
    shifts, weights = add_up(terms, np.arange(frames) * blocks // frames).T
    # The means of a random walk over neighbouring blocks differ by 2/3 of a block's variance.
    walked = 2 / 3 * np.ptp(times) / blocks * (blocks - 2)
    diffusion = np.square(np.diff(shifts / weights)).sum() / walked
    return math.sqrt(diffusion * response**2 @ np.diff(times)) / (2 * np.pi)
