"""Which frames a film shows, and through which window."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

import numpy as np

from sffcy._base.arrays import Flags, Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._report.movie.options import MovieOptions, Range
from sffcy._report.movie.scenes import Scenes, TracedScenes

PICTURES_PER_SECOND = 20

_USUAL_SECONDS, _SLOWEST_FRAMES_PER_SECOND = 20, 10
_LONGEST_SECONDS = 3600
_SCOUTED = 400  # frames that are looked at to choose the window
_MARGIN = 0.03
_FLAT = 0.15  # height over width, up to which a run's heights are magnified


@dataclass(frozen=True)
class Timing:
    """Each picture shows the latest frame at its time."""

    scenes: Scenes
    first: int
    last: int
    speed: float  # of the data's time, per second of film

    @property
    def pictures(self) -> int:
        # The last frame stays for as long as the others.
        span = self.scenes.time(self.last) - self.scenes.time(self.first)
        step = span / (self.last - self.first)
        return max(round((span + step) / self.speed * PICTURES_PER_SECOND), 2)

    def frame(self, picture: int) -> int:
        time = self.scenes.time(self.first) + (picture + 1e-6) * self.speed / PICTURES_PER_SECOND
        after = bisect_right(range(self.last + 1), time, self.first, key=self.scenes.time)
        return max(after - 1, self.first)


@dataclass(frozen=True)
class Window:
    x: tuple[float, float]
    y: tuple[float, float]
    magnification: float  # of heights
    largest_load: float
    is_cut: bool  # though no region was given


def timing_of(scenes: Scenes, options: MovieOptions) -> Timing:
    if scenes.count < 2:
        raise InputError(
            f"{scenes.name} has only one frame. If its curves are the frames of a film, give "
            f"{option('film', True)}."
            if isinstance(scenes, TracedScenes)
            else f"{scenes.name} has only one frame so far. Let the run go on."
        )
    numbers, (start, end) = range(scenes.count), options.span
    first = 0 if start is None else bisect_left(numbers, start - 1e-9 * abs(start), key=scenes.time)
    stop = (
        scenes.count
        if end is None
        else bisect_right(numbers, end + 1e-9 * abs(end), key=scenes.time)
    )
    if stop - first < 2:
        whole = " to ".join(brief(scenes.time(each)) for each in (0, scenes.count - 1))
        raise InputError(
            f"{option('span')} holds fewer than two frames. Those of {scenes.name} go from "
            f"{whole} {scenes.unit}."
        )
    span = scenes.time(stop - 1) - scenes.time(first)
    usual = max(span / _USUAL_SECONDS, span / (stop - 1 - first) * _SLOWEST_FRAMES_PER_SECOND)
    speed = options.speed or usual
    if span / speed > _LONGEST_SECONDS:
        raise InputError(
            f"The film would last over an hour. Give a shorter {option('span')}, or a "
            f"{option('speed')} of at least {brief(1.1 * span / _LONGEST_SECONDS, 2)}."
        )
    return Timing(scenes, first, stop - 1, speed)


def window_of(timing: Timing, options: MovieOptions) -> Window:
    """It holds the filament in all frames that are shown, or in a sample of a long film's."""
    scenes, (left, right) = timing.scenes, options.x
    pictures = np.linspace(0, timing.pictures - 1, _SCOUTED).round().astype(int)
    low, high, loads, is_cut = np.full(2, np.inf), np.full(2, -np.inf), [], False
    for number in sorted({timing.frame(each) for each in pictures.tolist()}):
        scene = scenes.scene(number)
        points = np.concatenate(scene.curves)
        if options.x == (None, None) and np.ptp(points[:, 0]) > scenes.widest:
            left, is_cut = float(points[:, 0].min()), True
            right = left + scenes.widest
            options = replace(options, x=(left, right))
        if links := scene.links:
            points = np.r_[points, links.head]
            loads.append(np.abs(links.load[within(links.foot[:, 0], options.x)]).max(initial=0))
        points = points[within(points[:, 0], options.x)]
        low = np.minimum(low, points.min(axis=0, initial=np.inf))
        high = np.maximum(high, points.max(axis=0, initial=-np.inf))
    x, y = _limits(low[0], high[0], options.x), _limits(low[1], high[1], options.y)
    if not (x[0] < x[1] and y[0] <= y[1] and y[0] <= high[1] and y[1] >= low[1]):
        raise InputError(
            f"{option('region')} holds no part of the filament. Leave it out to see all."
        )
    flatness = (y[1] - y[0]) / (x[1] - x[0])
    can_magnify = scenes.has_linkers and not scenes.is_to_scale
    is_magnified = can_magnify and options.y == (None, None) and 1e-9 < flatness < _FLAT
    magnification = round_below(2 * _FLAT / flatness) if is_magnified else 1
    largest = float(np.quantile(loads, 0.9)) if loads else 0
    return Window(x, y, magnification, float(f"{largest:.1g}") or 1.0, is_cut)


def within(values: Floats, limits: Range) -> Flags:
    low, high = limits
    return (values >= (-np.inf if low is None else low)) & (
        values <= (np.inf if high is None else high)
    )


def round_below(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed it."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(each * power for each in (1, 2, 5) if each * power <= value * (1 + 1e-9))


def _limits(low: float, high: float, given: Range) -> tuple[float, float]:
    if low > high:
        return math.inf, -math.inf
    margin = _MARGIN * (high - low)
    return (
        float(low - margin) if given[0] is None else given[0],
        float(high + margin) if given[1] is None else given[1],
    )
