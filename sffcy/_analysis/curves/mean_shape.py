"""A filmed filament's mean shape, and its fluctuation about that."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from sffcy._analysis.core.polygons import FEWEST_POINTS, Polygon, as_loop
from sffcy._analysis.core.results import Floats
from sffcy._analysis.core.series import FEWEST_SAMPLES
from sffcy._analysis.curves.alignment import (
    FINE,
    angle_integral,
    on_common_stretch,
    starts_by_bends,
    starts_by_place,
)
from sffcy._wording import Word

FEWEST_VIEWS = 2
_LENGTH_CHANGE = 0.25  # a curve further than this from its filament's usual length has lost a part
_LOW_MODES = np.arange(1, 13)
_FEWEST_MATCHED_CHORDS = 12
_CORRECTED_MODES = 48
_FAR = 0.25  # of a film's span: frames this far apart are taken to have forgotten each other
_SLOW = 8  # a film should span this many times the memory of its slowest mode


class Matched(Word):
    FRACTIONS = "fractions"
    STARTS = "starts"
    ENDS = "ends"
    PLACES = "places"
    BENDS = "bends"


class Fluctuation(NamedTuple):
    views: dict[int, Polygon]  # less the mean shape, by the place of their curve
    mean: Polygon
    matched: Matched = Matched.FRACTIONS


def fluctuation(
    views: dict[int, Polygon], curves: list[Floats] | None = None
) -> Fluctuation | None:
    """Frames are matched at equal fractions of their length, unless shifting them fits far better.

    That is so if the filament grows, or its ends are not found alike in every frame. It is tried
    only if the views' points are given.
    """
    lengths = np.array([view.length for view in views.values()])
    alike = np.abs(lengths / np.median(lengths) - 1) <= _LENGTH_CHANGE
    best = _about_mean(
        views, {place: view.corners / view.length for place, view in compress(views.items(), alike)}
    )
    polygons = list(views.values())
    step = lengths.sum() / sum(len(view.chords) for view in polygons)
    if not curves or lengths.std() < step / 10 or any(view.is_loop for view in polygons):
        return best
    # With no lasting bend to go by, matched bends would only fit chance, the more so in few frames.
    gain = 0.75 if len(views) >= FEWEST_SAMPLES else 0.5
    for starts, matched, share in (
        (0 * lengths, Matched.STARTS, 0.9),
        (-lengths, Matched.ENDS, 0.9),
        (starts_by_place(curves, polygons), Matched.PLACES, 0.9),
        (starts_by_bends(polygons, step), Matched.BENDS, gain),
    ):
        if matched is Matched.BENDS and starts.std() > 2 * lengths.std() + step:
            continue  # it is the bends that travel, and not the ends
        other = _about_mean(views, on_common_stretch(views, starts))
        if other and _low_power(other.views) < share * _low_power(best.views if best else views):
            best = other._replace(matched=matched)
    return best and _whatever_the_match(best)


def _whatever_the_match(film: Fluctuation) -> Fluctuation:
    """Without the two patterns that a shift and a stretch along the mean shape would make.

    No match is exact. A poor one adds them to the fluctuation, and a fitted one removes them.
    """
    angles = film.mean.angles
    if len(angles) < _FEWEST_MATCHED_CHORDS:
        return film
    middles, degree = np.linspace(0, 1, 2 * len(angles) + 1)[1::2], min(len(angles) // 3, 12)
    parts = (angles.real, angles.imag) if np.iscomplexobj(angles) else (angles,)
    slopes = [Legendre.fit(middles, each, degree, [0, 1]).deriv() for each in parts]
    changes = [each.deriv() for slope in slopes for each in (slope, slope * slope.identity([0, 1]))]
    views = {
        place: view.without(
            np.array([each(view.corners[1:-1] / view.length) for each in changes]).T
        )
        for place, view in film.views.items()
        if len(view.chords) > 2 * len(changes)
    }
    return film._replace(views=views) if len(views) >= FEWEST_VIEWS else film


def with_slow_modes_restored(
    films: Sequence[dict[int, Polygon]], times: Floats
) -> tuple[dict[int, Polygon], bool]:
    """A mode that remembers gives part of its variance to the mean. Far frames show the whole.

    Also says whether the slowest mode is too slow even for that.
    """
    count = min(
        _CORRECTED_MODES, *(len(view.chords) - 1 for film in films for view in film.values())
    )
    near, far, whole, gap, span = np.zeros((5, count))
    amplitudes = {place: _amplitudes(view, count) for film in films for place, view in film.items()}
    for film in films:
        series, at = np.array([amplitudes[place] for place in film]), times[list(film)]
        if len(series) < FEWEST_SAMPLES or not np.ptp(at):
            continue
        weight = len(series) / np.mean([view.length for view in film.values()])
        whole += weight * np.mean(np.abs(series) ** 2, axis=0)
        series = series * math.sqrt(1 - 1 / len(series))  # as they were before Bessel's correction
        near += weight * np.mean(np.abs(np.diff(series, axis=0)) ** 2, axis=0) / 2
        far += weight * _far_variance(series, at)
        gap, span = gap + weight * np.median(np.diff(at)), span + weight * np.ptp(at)
    views = {place: view for film in films for place, view in film.items()}
    if not whole.all():
        return views, False
    memory = 1 - near / whole
    variance = _beyond_the_film(near, np.abs(far) + 1e-300, span[0] / gap[0])
    factor = np.where(memory > 3 / math.sqrt(len(views)), np.sqrt(variance / whole), 1)
    for place, view in views.items() if np.any(factor != 1) else ():
        views[place] = view.with_angles(
            view.angles + (amplitudes[place] * (factor - 1)) @ _waves(view, count)
        )
    return views, bool(
        memory[0] > max(math.exp(-_SLOW * gap[0] / span[0]), 3 / math.sqrt(len(views)))
    )


def _about_mean(views: dict[int, Polygon], places: dict[int, Floats]) -> Fluctuation | None:
    """`places` puts the corners of the views to be used on one axis. All cover 0 to 1."""
    inside = {key: np.flatnonzero(np.abs(at - 0.5) < 0.5 + 1e-9) for key, at in places.items()}
    inside = {key: corners for key, corners in inside.items() if len(corners) >= FEWEST_POINTS}
    if len(inside) < FEWEST_VIEWS:
        return None
    chords = round(np.median([len(corners) - 1 for corners in inside.values()]))
    grid = np.linspace(0, 1, FINE * chords + 1)
    # Through the integral of the angle, so that each chord loses the mean over its own stretch.
    mean = sum(
        np.interp(grid, places[key], angle_integral(views[key].angles, places[key]))
        for key in inside
    ) / len(inside)
    bessel, rest = math.sqrt(len(inside) / (len(inside) - 1)), {}
    for key, corners in inside.items():
        view, at = views[key].part(slice(corners[0], corners[-1])), places[key][corners]
        angles = bessel * (view.angles - np.diff(np.interp(at, grid, mean)) / np.diff(at))
        rest[key] = view.with_angles(angles)
        if views[key].is_loop:
            rest[key] = as_loop(rest[key])
    length = np.mean([views[key].length / np.ptp(places[key]) for key in inside])
    shape = rest[key]._replace(chords=np.full(chords, length / chords))
    return Fluctuation(rest, shape.with_angles(np.diff(np.asarray(mean)[::FINE]) * chords))


def _far_variance(series: NDArray[Any], at: Floats) -> Floats:
    """Half the mean square of the change between frames that are far apart."""
    later = np.searchsorted(at, at + _FAR * np.ptp(at))
    power, partners = np.abs(series) ** 2, (len(at) - later)[:, None]
    sums, powers = (
        np.cumsum(np.r_[each, 0 * each[:1]][::-1], axis=0)[::-1][later] for each in (series, power)
    )
    changes = partners * power + powers - 2 * (series.conj() * sums).real
    return np.asarray(changes.sum(axis=0) / (2 * partners.sum()))


def _beyond_the_film(near: Floats, far: Floats, frames: float) -> Floats:
    """The variance, given that even far frames keep some memory, which decays exponentially."""
    shares, variance = np.linspace(_FAR, 1, 16), far
    for _ in range(10):
        kept = np.maximum(1 - near / variance, 0)[:, None] ** (shares * frames)
        variance = far / np.maximum(1 - np.average(kept, axis=1, weights=1 - shares), 0.5)
    return variance


def _low_power(views: dict[int, Polygon]) -> float:
    """1/L_p, roughly, from the modes that noise touches least."""
    power = sum(
        np.sum(
            np.abs(
                np.sin(np.outer(_LOW_MODES, np.pi * view.corners[1:-1] / view.length))
                @ np.diff(view.angles)
            )
            ** 2
        )
        for view in views.values()
    )
    return float(power / sum(view.length for view in views.values()))


def _waves(view: Polygon, count: int) -> Floats:
    middles = (np.cumsum(view.chords) - view.chords / 2) / view.length
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, count + 1), middles)))


def _amplitudes(view: Polygon, count: int) -> NDArray[Any]:
    weights = view.chords / view.length
    return np.asarray(_waves(view, count) @ (weights * (view.angles - weights @ view.angles)))
