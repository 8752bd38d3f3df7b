"""Films of a filament in equilibrium, whose modes relax at known rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tools.known.chains import Floats

LENGTH, PERSISTENCE, CHORDS = 10.0, 100.0, 30  # µm, µm, and the steps of a trace
_FINE = 4
_N = np.arange(1, 2 * CHORDS)
_S = (np.arange(CHORDS * _FINE) + 0.5) / (CHORDS * _FINE)
_Q = _N * np.pi / LENGTH
_EXPOSURES = 4


@dataclass(frozen=True)
class Recipe:
    """Every such film is reversible, but for the growth, drift and bleaching."""

    frames: int = 500
    slowest: float = 100.0  # τ of mode 1, in frames
    exponent: float = -4.0  # of τ against q
    tails: str = "gaussian"  # or "skewed", "jumps" or "bursts"
    noise: float = 0.0  # µm, in each coordinate
    smooth_noise: float = 0.0  # the same, but shared by five neighbouring points
    missing: float = 0.0  # the part of the frames
    jitter: float = 0.0  # of the times, in frames
    blur: bool = False  # whether the shutter is open all the time
    bend: float = 0.0  # rad, lasting
    growth: float = 0.0  # the part of the final length that is added, a point at a time
    drift: float = 0.0  # µm and rad, of the whole picture
    bleaching: float = 1.0  # the last frame's noise over the first one's
    filaments: int = 1

    def tau(self, n: NDArray[Any]) -> Floats:
        return np.asarray(self.slowest * n.astype(float) ** self.exponent)

    def change(self, n: NDArray[Any], lag: Floats) -> Floats:
        """Of Gaussian modes without noise, by mode and lag."""
        variance = (LENGTH / (np.pi * n[:, None])) ** 2 / PERSISTENCE
        return np.asarray(variance * -np.expm1(-lag / self.tau(n)[:, None]))

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """A table of points, with a second to a frame."""
        tables = [self._filament(rng, number) for number in range(self.filaments)]
        return pd.concat(tables, ignore_index=True)

    def _filament(self, rng: np.random.Generator, number: int) -> pd.DataFrame:
        frame = np.flatnonzero(rng.random(self.frames) >= self.missing)
        times = frame + rng.uniform(-self.jitter, self.jitter, len(frame))
        exposed = times[:, None] + (np.arange(_EXPOSURES) / _EXPOSURES if self.blur else 0)
        modes = self._modes(rng, exposed.ravel()).reshape(*exposed.shape, -1).mean(axis=1)
        waves = np.cos(np.pi * np.outer(_N, _S)) * np.sqrt(2 / LENGTH / PERSISTENCE) / _Q[:, None]
        past = (frame / self.frames)[:, None]
        theta = modes @ waves + self.bend * np.sin(3 * np.pi * _S + number) + self.drift * past
        steps = np.exp(1j * theta) * LENGTH / len(_S)
        points = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))[:, ::_FINE]
        points += self.drift * past + 40j * number
        white, shared = rng.standard_normal((2, len(frame), CHORDS + 5, 2)) @ [1, 1j]
        shared = sum(shared[:, at : at + CHORDS + 1] for at in range(5)) / np.sqrt(5)
        points += self.noise * self.bleaching**past * white[:, : CHORDS + 1]
        points += self.smooth_noise * shared
        rows, at = np.nonzero(np.arange(CHORDS + 1) <= CHORDS * (1 - self.growth * (1 - past)))
        labels = {"filament": number, "frame": frame[rows], "time_s": times[rows]}
        return pd.DataFrame(labels | {"x_um": points[rows, at].real, "y_um": points[rows, at].imag})

    def _modes(self, rng: np.random.Generator, times: Floats) -> Floats:
        """Of about unit variance. The last column is the slow scale of "bursts"."""
        kept = np.exp(-np.diff(times)[:, None] / np.r_[self.tau(_N), 20])
        modes = rng.standard_normal((len(times), len(_N) + 1))
        if self.tails == "jumps":  # each mode stays as it is, until it is drawn anew
            modes = rng.standard_t(3, modes.shape) / np.sqrt(3)
            kept = 1.0 * (rng.random(kept.shape) < kept)
        modes[1:] *= np.sqrt(1 - kept**2)
        for at in range(1, len(times)):
            modes[at] += kept[at - 1] * modes[at - 1]
        if self.tails == "skewed":
            modes = (np.exp(0.7 * modes) - 1.28) / 1.02
        return modes[:, :-1] * (np.exp(0.5 * modes[:, -1:] - 0.25) if self.tails == "bursts" else 1)
