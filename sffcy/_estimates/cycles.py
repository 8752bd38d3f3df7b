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
_MOST_HARMONICS, _NYQUIST = 6, 0.45
_PHASES = 64  # at which a cycle's speed is taken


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
    """The share of the angles' variance that a sinusoid fits, at each rate in cycles a frame."""
    waves = np.exp(2j * np.pi * np.outer(rates, times - times[0]))
    waves -= waves.mean(axis=1, keepdims=True)
    design, angles = np.stack([waves.real, waves.imag], axis=1), angles - angles.mean(axis=0)
    overlaps = design @ angles
    sizes = np.linalg.pinv(design @ design.swapaxes(1, 2), hermitian=True) @ overlaps
    return np.asarray(np.sum(sizes * overlaps, axis=(1, 2)) / (np.square(angles).sum() or 1))


def beating_rate(times: Floats, angles: Floats, rough: float) -> Estimate:
    """In cycles a frame: the f of the least squares of θ = m(s) + a(s) cos 2πft + b(s) sin 2πft.

    A beat's phase wanders, so a long record is fitted in pieces, whose scatter gives the error.
    """
    pieces = _pieces(times, rough)
    rates = np.array([_best_rate(times[each], angles[each], rough) for each in pieces])
    if len(pieces) == 1:
        return Estimate(rates[0], _error_from_phases(times, angles, rates[0]))
    return mean_of(rates)


def turning_rate(times: Floats, direction: Floats, blocks: int) -> Estimate:
    """In turns a frame, with its sign. The error is that of a random walk about a steady rate."""
    edges = np.linspace(0, len(times) - 1, min(blocks, len(times) - 1) + 1).round().astype(int)
    turns, spans = np.diff(direction[edges]) / (2 * np.pi), np.diff(times[edges])
    rate = turns.sum() / spans.sum()
    diffusion = np.sum((turns - rate * spans) ** 2 / spans) / (len(spans) - 1)
    return Estimate(rate, math.sqrt(diffusion / spans.sum()))


def tip_speed(track: Track, rate: Estimate) -> Estimate:
    """The mean speed in µm a frame, along a Fourier series of the tip's path.

    That neither cuts the corners between frames, nor follows the noise.
    """
    assert rate.value
    pieces = _pieces(track.times, rate.value)
    speeds = []
    for each in pieces:
        times, tip = track.times[each], track.tip[each]
        own = _best_rate(times, tip, rate.value) if len(pieces) > 1 else rate.value
        speeds.append(_speed_along_cycle(times - times[0], tip, own, track.step))
    if len(pieces) > 1:
        return mean_of(np.array(speeds))
    return Estimate(speeds[0], speeds[0] * (rate.relative_error or 0))


def mean_radius(track: Track, rate: float) -> Estimate:
    """Its error is from blocks of whole periods, or from quarters of a shorter record."""
    periods = rate * track.duration
    length = max(periods // _MOST_PIECES, 1) if periods >= 4 else periods / 4
    block = ((track.times - track.times[0]) * rate / length * (1 - 1e-9)).astype(int)
    counts, radius = np.bincount(block), track.radius.mean()
    blocks, sums = np.count_nonzero(counts), np.bincount(block, track.radius - radius)
    return Estimate(radius, math.sqrt(sums @ sums * blocks / (blocks - 1)) / len(block))


def mean_of(values: Floats) -> Estimate:
    return Estimate(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))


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


def _speed_along_cycle(times: Floats, tip: Floats, rate: float, step: float) -> float:
    """The series has as many harmonics as the Bayesian information criterion allows."""

    def waves(phases: Floats, harmonics: int) -> Floats:
        each = np.exp(2j * np.pi * np.outer(phases, np.arange(1, harmonics + 1)))
        return np.column_stack([np.ones(len(phases)), each.real, each.imag])

    def fit(harmonics: int) -> tuple[float, int, Floats]:
        design = waves(rate * times, harmonics)
        sizes = np.linalg.lstsq(design, tip)[0]
        misfit = np.square(tip - design @ sizes).sum() + 1e-30
        return tip.size * math.log(misfit) + sizes.size * math.log(tip.size), harmonics, sizes

    most = min(_MOST_HARMONICS, int(_NYQUIST / (rate * step)), len(times) // 4)
    _, harmonics, sizes = min(map(fit, range(1, max(most, 1) + 1)))
    seen = min(rate * times[-1], 1)
    path = waves(np.linspace(0, seen, _PHASES), harmonics) @ sizes
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / seen * rate)
