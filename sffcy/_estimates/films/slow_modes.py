"""The variance that a film's slow modes lose to its mean shape."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._estimates.series import FEWEST_SAMPLES
from sffcy._shapes.mean_shape import MeanShape
from sffcy._shapes.polygons import Polygon

_CORRECTED_MODES = 48
_FAR = 0.25  # of a film's span: frames this far apart are taken to have forgotten each other
_SLOW = 8  # a film should span this many times the memory of its slowest mode


def with_slow_modes_restored(
    means: Sequence[MeanShape], times: Floats
) -> tuple[dict[int, Polygon], bool]:
    """A mode that remembers gives part of its variance to the mean. Far frames show the whole.

    Var a_n = ½⟨Δa_n²⟩/(1 − ρ), over frames a quarter of the film apart or more, where ρ is what
    they still remember. That is our own: see docs/methods.md, "Mean shapes". This also says whether
    the slowest mode is too slow even for that.
    """
    views = {place: mean.unbiased(view) for mean in means for place, view in mean.cleaned.items()}
    if not views:
        return views, False
    count = min(_CORRECTED_MODES, *(len(view.chords) - 1 for view in views.values()))
    amplitudes = [
        np.array([_amplitudes(view, count) for view in mean.cleaned.values()]) for mean in means
    ]
    sums = np.array(
        [
            _changes(series, times[list(mean.cleaned)], mean.bessel)
            * len(series)
            / np.mean([view.length for view in mean.cleaned.values()])
            for mean, series in zip(means, amplitudes, strict=True)
        ]
    )
    whole, near, _, gap, span = sums.sum(axis=0)
    if not whole.all():
        return views, False
    memory, chance = 1 - near / whole, 3 / math.sqrt(len(views))
    factors = np.where(memory > chance, _factors(sums, span[0] / gap[0]), 1)
    if np.any(factors != 1):
        for mean, series, factor in zip(means, amplitudes, factors, strict=True):
            for (place, view), row in zip(mean.cleaned.items(), series, strict=True):
                added = (row * (factor - 1)) @ _waves(view, count)
                views[place] = mean.unbiased(view.with_angles(view.angles + added))
    return views, bool(memory[0] > max(math.exp(-_SLOW * gap[0] / span[0]), chance))


def _changes(series: NDArray[Any], at: Floats, bessel: float) -> Floats:
    """Each mode's variance in all, between near frames and between far ones; a gap and the span."""
    if len(series) < FEWEST_SAMPLES or not np.ptp(at):
        return np.zeros((5, series.shape[1]))
    whole = bessel * np.mean(np.abs(series) ** 2, axis=0)
    near = np.mean(np.abs(np.diff(series, axis=0)) ** 2, axis=0) / 2
    far = np.abs(_far_variance(series, at))
    return np.array(np.broadcast_arrays(whole, near, far, np.median(np.diff(at)), np.ptp(at)))


def _factors(sums: Floats, frames: float) -> Floats:
    """For each film's amplitudes, so that it holds its own share of the restored variance.

    Leaving out a film then also shows how uncertain the restoring is.
    """
    own = sums[:, :3] + 1e-300
    whole, near, far = own.sum(axis=0)
    variance = _beyond_the_film(near, far, frames)
    by_far = np.log(_beyond_the_film(near, 1.01 * far, frames) / variance) / np.log(1.01)
    shares = np.maximum(by_far * own[:, 2] / far + (1 - by_far) * own[:, 1] / near, 1e-300)
    restored = variance * shares / shares.sum(axis=0)
    return np.asarray(np.where(sums[:, 0] > 0, restored / own[:, 0], variance / whole) ** 0.5)


def _beyond_the_film(near: Floats, far: Floats, frames: float) -> Floats:
    """The variance, given that even far frames keep some memory, which decays exponentially."""
    shares, variance = np.linspace(_FAR, 1, 16), far
    for _ in range(10):
        kept = np.maximum(1 - near / variance, 0)[:, None] ** (shares * frames)
        variance = far / np.maximum(1 - np.average(kept, axis=1, weights=1 - shares), 0.5)
    return variance


def _far_variance(series: NDArray[Any], at: Floats) -> Floats:
    """Half the mean square of the change between frames that are far apart."""
    later = np.searchsorted(at, at + _FAR * np.ptp(at))
    power, partners = np.abs(series) ** 2, (len(at) - later)[:, None]
    sums, powers = (
        np.cumsum(np.r_[each, 0 * each[:1]][::-1], axis=0)[::-1][later] for each in (series, power)
    )
    changes = partners * power + powers - 2 * (series.conj() * sums).real
    return np.asarray(changes.sum(axis=0) / (2 * partners.sum()))


def _waves(view: Polygon, count: int) -> Floats:
    middles = (np.cumsum(view.chords) - view.chords / 2) / view.length
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, count + 1), middles)))


def _amplitudes(view: Polygon, count: int) -> NDArray[Any]:
    weights = view.chords / view.length
    return np.asarray(_waves(view, count) @ (weights * (view.angles - weights @ view.angles)))
