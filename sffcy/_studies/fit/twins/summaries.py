"""The few numbers of a take that a fit by twins compares. Any film has them, beat or no beat.

Shapes enter by their lowest cosine modes, so that noise counts little. No summary changes if the
film is turned or mirrored.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sffcy._base.arrays import Floats, Integers
from sffcy._estimates.cycles import explained
from sffcy._estimates.rhythm import FEWEST_FRAMES
from sffcy._shapes.camera import Camera
from sffcy._studies.fit.data import LOUDEST_NOISE
from sffcy._studies.fit.twins.takes import Take

_FEWEST_MODES, _MOST_MODES = 3, 12
_PLACES = (np.arange(24) + 0.5) / 24
_RATES, _MOST_FRAMES = 300, 256  # that are tried for the frequency, and used for it
_FEWEST_PERIODS = 0.25
_BASE = 8  # the first part in so many is the base
_CREEPING = 0.1  # lengths in a film's time: a speed of waves that is as good as none
_LEAST = 1e-6  # of any summary, since a filament may be straight


class Summary(NamedTuple):
    name: str
    unit: str
    in_its_unit: Callable[[Floats], Floats] = np.exp  # from the scale on which it is compared


@dataclass(frozen=True)
class Summaries:
    """Which ones the data have, and the modes that they are taken from."""

    modes: Integers
    is_film: bool
    is_held: bool
    has_frequency: bool
    has_mean_shape: bool  # whether that counts, or else may be a lasting bend
    creeping: float  # µm/s

    @classmethod
    def chosen(cls, takes: Sequence[Take], modes: Integers, has_mean_shape: bool) -> "Summaries":
        is_film = bool(takes[0].interval)
        pace = [x.lengths.mean() / (x.frames[-1] * x.interval) for x in takes if x.interval]
        return cls(
            modes,
            is_film,
            all(each.is_held for each in takes),
            is_film and min(len(each.frames) for each in takes) >= FEWEST_FRAMES,
            has_mean_shape or not is_film,
            _CREEPING * float(np.mean(pace or [0])),
        )

    @property
    def kinds(self) -> list[Summary]:
        """In the order of `of`."""
        waves = Summary("speed of the waves", "µm/s", lambda x: self.creeping * np.sinh(x))
        parts = ("near the base", "in the middle", "near the tip")
        return [
            *(Summary(f"curvature {where}", "/µm") for where in parts),
            Summary("wavelength", "µm"),
            *[Summary("reach of the tip", "", expit)] * self.has_mean_shape,
            *[Summary("curvature of the mean shape", "/µm")] * (self.has_mean_shape & self.is_film),
            *[Summary("change in a frame", ""), waves] * self.is_film,
            *[Summary("frequency", "Hz")] * self.has_frequency,
            *[Summary("swing of the base", "rad")] * self.is_held,
        ]

    def of(self, take: Take, angles: Floats) -> Floats:
        """By film and summary, from angles by film, frame and segment."""
        bends = amplitudes(angles, self.modes)
        mean = bends.mean(axis=1, keepdims=True) * self.is_film
        bends, q = bends - mean, np.pi * self.modes / take.lengths[:, None]
        phases = np.pi * np.outer(self.modes, _PLACES)
        curvature = -(q * bends) @ np.sin(phases)
        found = [_log_rms(each) for each in np.split(curvature, 3, axis=2)]
        found.append(np.log(2 * np.pi) + _log_rms(bends) - _log_rms(q * bends))
        if self.has_mean_shape:
            reach = np.abs(np.exp(1j * angles).mean(axis=2)).mean(axis=1)
            found.append(np.log(reach / np.maximum(1 - reach, _LEAST**2)))
        if self.has_mean_shape and self.is_film:
            found.append(_log_rms((q * mean) @ np.sin(phases)))
        if take.interval:
            found.append(_log_rms(np.diff(curvature, axis=1)) - _log_rms(curvature))
            smooth = bends @ np.cos(phases) + angles.mean(axis=2, keepdims=True) * self.is_held
            found.append(np.arcsinh(_wave_speed(take, smooth, curvature) / self.creeping))
        if take.interval and self.has_frequency:
            moving = angles if self.is_held else bends
            found.append(np.log(_rate(take.frames, moving) / take.interval))
        if self.is_held:
            base = angles[..., : max(angles.shape[2] // _BASE, 1)].mean(axis=2, keepdims=True)
            found.append(_log_rms(base - base.mean(axis=1, keepdims=True)))
        return np.column_stack(found)


def amplitudes(angles: Floats, modes: Integers) -> Floats:
    """The a_n of θ = Σ a_n cos(nπs/L), in radians."""
    count = angles.shape[-1]
    cosines = np.cos(np.pi * np.outer(np.arange(count) + 0.5, modes) / count)
    return np.asarray(angles @ cosines * (2 / count))


def highest_mode(takes: Sequence[Take]) -> int:
    """With four segments to a wave."""
    return max(min(each.angles.shape[1] for each in takes) // 2, 1)


def clear_modes(takes: Sequence[Take], camera: Camera) -> Integers:
    """Those up to the last one in a row that is less than half noise, but no fewer than three."""
    modes = np.arange(1, min(highest_mode(takes), _MOST_MODES) + 1)
    (seen, noise), rng = np.zeros((2, len(modes))), np.random.default_rng(0)
    for take in takes:
        bends = amplitudes(take.angles, modes)
        seen += np.square(bends - bends.mean(axis=0) * bool(take.interval)).sum(axis=0)
        straight = np.zeros((len(take.frames), 16, take.counts.max()))
        noise += np.square(amplitudes(take.traced(straight, camera, rng), modes)).mean(0).sum(0)
    is_clear = np.logical_and.accumulate(noise < LOUDEST_NOISE * seen)
    return modes[is_clear | (modes <= _FEWEST_MODES)]


def _log_rms(values: Floats) -> Floats:
    return np.asarray(np.log(np.square(values).mean(axis=(1, 2)) + _LEAST**2) / 2)


def _wave_speed(take: Take, angles: Floats, curvature: Floats) -> Floats:
    """Towards the tip: the v of the least squares of ∂θ/∂t + v ∂θ/∂s = 0."""
    slopes = (curvature[:, 1:] + curvature[:, :-1]) / 2
    rates = np.diff(angles, axis=1) / np.diff(take.times)[:, None]
    return np.asarray(-(rates * slopes).mean(axis=(1, 2)) / np.exp(2 * _log_rms(slopes)))


def _rate(frames: Integers, series: Floats) -> Floats:
    """In cycles a frame, of the sinusoid that fits each film best, as for a beat."""
    every = -(-len(frames) // _MOST_FRAMES)
    times = frames[::every].astype(float)
    rates = np.geomspace(_FEWEST_PERIODS / times[-1], 0.4 / every, _RATES)
    return np.asarray(rates[explained(times, series[:, ::every], rates).argmax(axis=1)])
