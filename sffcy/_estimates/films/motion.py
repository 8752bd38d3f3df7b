"""The dynamics and the arrow of time of filmed filaments, at the real times of their frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Floats, Integers, add_up
from sffcy._estimates.errors import Sample
from sffcy._estimates.films.trends import dull_reasons, trend
from sffcy._estimates.relaxation import (
    EVERY_MODE,
    LAGS,
    Dynamics,
    Modes,
    Spans,
    followed_modes,
    lags_within,
    measure_dynamics,
)
from sffcy._estimates.reversal import STRIDES, Irreversibility, measure_irreversibility, step_terms
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.mean_shape import MeanShape
from sffcy._shapes.polygon_sums import (
    Mode,
    bend_weights,
    binning_length,
    nearest_own_modes,
    terms_of_each,
)
from sffcy._traces.curves import Traces
from sffcy._traces.steps import step_lengths

_BLOCKS = 64  # over all films
_MOST_SPANS = 32  # films whose spans stand for all
_VIEWS_FOR_NOISE = 8
_LAG_TOLERANCE = 0.06  # but at least half a frame
_FRAMES_PER_DEGREE, _HIGHEST_DEGREE = 16, 3  # of the trend that the arrow of time leaves out
_UNLIKE_LENGTHS, _MOST_OF_IT = 1.25, 0.75


class _ModeSeries(NamedTuple):
    """The amplitudes of one film."""

    times: Floats  # in frames, rising
    n: Integers  # 1 to 12, and then some
    amplitudes: NDArray[Any]  # a_n about the mean, by frame and mode; complex in space
    length: float  # of the stretch that the frames share
    traced_lengths: Floats
    roughness: Floats  # each frame's mean square turn
    noise: Floats  # the variance of each a_n, from noise of variance 1 in each coordinate

    @property
    def q(self) -> Floats:
        return self.n * np.pi / self.length


def motion_of(
    registered: FilmSet, noise: float
) -> tuple[Dynamics, Irreversibility] | tuple[None, None]:
    """Modes are pooled by q, as in the spectrum. `noise` is each coordinate's variance, µm²."""
    moving = [
        (film, mean)
        for film in registered.films
        if (mean := film.mean) and np.ptp([film.times[place] for place in mean.deviations])
    ]
    if not moving:
        return None, None
    length, traces = binning_length([mean.shape.length for _, mean in moving]), registered.traces
    films, interval = [_series(traces, *each, length) for each in moving], traces.interval
    n = followed_modes(max(round(each.n[-1] * length / each.length) for each in films))
    owns = [_own_modes(each, n, length) for each in films]
    frames = np.array([len(each.times) for each in films], float)
    weights = frames[:, None] * (np.array(owns) >= 0)
    seen = weights.any(axis=0)
    by_film = [(each.q[own], each.noise[own]) for each, own in zip(films, owns, strict=True)]
    q, floor = (
        np.average(each[:, seen], axis=0, weights=weights[:, seen])
        for each in np.swapaxes(by_film, 0, 1)
    )
    modes = Modes(n[seen], q, np.ones(len(q), bool), noise * floor)
    durations = np.array([np.ptp(each.times) for each in films])
    lags = LAGS[: lags_within(durations.max())]
    blocks = np.clip(np.rint(_BLOCKS * frames / frames.sum()), 1, np.maximum((frames - 1) // 2, 1))
    sample = Sample(
        [
            _table(each, own[seen], lags, int(count))
            for each, own, count in zip(films, owns, blocks, strict=True)
        ]
    )
    typical = np.argsort(-durations)[:: -(-len(films) // _MOST_SPANS)]
    spans = Spans(frames[typical], durations[typical])
    dynamics = measure_dynamics(sample, modes, interval, spans)
    highest = max(int(each.n[-1]) for each in films)
    arrow = measure_irreversibility(sample, interval or 1.0, highest, is_traced=True)
    reasons = dull_reasons([(each.traced_lengths, each.roughness) for each in films])
    return (
        replace(dynamics, notes=(*dynamics.notes, *_notes_on_lengths(films))),
        replace(arrow, notes=(*arrow.notes, *reasons)) if arrow.p_value else arrow,
    )


def _series(traces: Traces, film: Film, about: MeanShape, binned_on: float) -> _ModeSeries:
    places = np.array(list(about.deviations))
    times, first = np.unique([film.times[place] for place in about.deviations], return_index=True)
    places, mean = places[first].tolist(), about.shape
    chords = len(mean.chords)
    highest = max(chords // 2, min(chords - 1, ClosedCurve.lowest_mode))  # four points to a wave
    wanted = np.rint(followed_modes(10**6) * mean.length / binned_on).astype(np.int64)
    n = np.union1d(np.arange(1, EVERY_MODE + 1), wanted)
    n = n[(n >= 1) & (n <= highest)]
    turns = [np.diff(about.deviations[place].angles) for place in places]
    # On the axis that all frames share, so that a point more or less at an end makes no jump.
    amplitudes = np.array(
        [
            bend_weights(about.corners[place], mean.length, n) @ each
            for place, each in zip(places, turns, strict=True)
        ]
    )
    amplitudes *= mean.length / (np.pi * n)
    amplitudes[:, : ClosedCurve.lowest_mode - 1] *= not mean.is_loop
    lengths = np.array([step_lengths(traces.curves[place]).sum() for place in places])
    roughness = np.array([np.mean(np.abs(each) ** 2) for each in turns])
    views = [about.deviations[each] for each in places[:: len(places) // _VIEWS_FOR_NOISE + 1]]
    terms = terms_of_each(views, n).sum(axis=0)
    noise = terms[:, Mode.NOISE] / np.maximum(terms[:, Mode.COUNT], 1)
    noise /= (n * np.pi / mean.length) ** 2
    return _ModeSeries(times, n, amplitudes, mean.length, lengths, roughness, noise)


def _own_modes(film: _ModeSeries, n: Integers, length: float) -> Integers:
    """The column of the film's mode that is nearest in q to each of `n`; -1 if none is near."""
    own = nearest_own_modes(n, film.length / length)
    columns = np.minimum(np.searchsorted(film.n, own), len(film.n) - 1)
    return np.where(film.n[columns] == own, columns, -1)


def _table(film: _ModeSeries, own: Integers, lags: Integers, blocks: int) -> Arrays:
    times, frames = film.times, len(film.times)
    block = np.maximum(np.arange(frames) - 1, 0) * blocks // max(frames - 1, 1)

    def summed(terms: Floats, later: Integers, which: Integers, count: int) -> Floats:
        sums = add_up(terms, block[later] * count + which, blocks * count)
        return sums.reshape(blocks, count, -1)

    later, which, earlier = frame_pairs(times, lags)
    series, has = film.amplitudes[:, own], 1.0 * (own >= 0)
    normals = 2 if np.iscomplexobj(series) else 1
    powers = np.abs(series) ** 2 / normals * frames / max(frames - 1, 1)
    terms = {
        "changes": np.abs(series[later] - series[earlier]) ** 2 / (2 * normals),
        "powers": (powers[earlier] + powers[later]) / 2,
        "pairs": np.ones((len(later), 1)),
        "lags": (times[later] - times[earlier])[:, None],
    }
    table = {name: summed(each, later, which, len(lags)) * has for name, each in terms.items()}

    later, which = np.nonzero(np.arange(1, frames)[:, None] % STRIDES == 0)
    later, bends = later + 1, _without_trends(film)
    earlier = later - STRIDES[which]
    steps = step_terms(bends[earlier], bends[later], times[later] - times[earlier])
    table["steps"] = summed(steps, later, which, len(STRIDES))
    return table | {"frames": np.bincount(block, minlength=blocks)[:, None]}


def frame_pairs(times: Floats, lags: Integers) -> tuple[Integers, Integers, Integers]:
    """For each frame and lag, the frame that is nearest to that much earlier, if it is near."""
    wanted = times[:, None] - lags
    earlier = np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
    is_near = np.abs(times[earlier] - wanted) < np.maximum(0.5, _LAG_TOLERANCE * lags)
    later, which = np.nonzero(is_near)
    return later, which, earlier[later, which]


def _without_trends(film: _ModeSeries) -> NDArray[Any]:
    """q a_n, less what goes with the time and the length, at a common size.

    Growth and drift change a lasting bend's modes in one direction. Taking out such a fit treats
    forwards and backwards alike, and so keeps a reversible film reversible.
    """
    bends, times = film.amplitudes * film.q, film.times
    if degree := min(len(times) // _FRAMES_PER_DEGREE, _HIGHEST_DEGREE):
        trends = legvander(2 * (times - times[0]) / np.ptp(times) - 1, degree)
        if trend(film.traced_lengths):
            trends = np.column_stack([trends, film.traced_lengths / film.length])
        bends = bends - trends @ np.linalg.lstsq(trends, bends, rcond=1e-4)[0]
    size = np.sqrt(np.mean(np.abs(bends) ** 2))
    return np.asarray(bends / size if size > 1e-12 / np.sqrt(film.length) else 0 * bends)


def _notes_on_lengths(films: Sequence[_ModeSeries]) -> Iterator[str]:
    share = np.median([each.length / np.median(each.traced_lengths) for each in films])
    if share < _MOST_OF_IT:
        yield (
            f"The modes are those of the stretch that the frames share, {share:.0%} of a traced "
            "curve. --about straight takes the whole curves."
        )
    short, long = np.quantile([each.length for each in films], [0.1, 0.9])
    if long > _UNLIKE_LENGTHS * short:
        yield (
            f"The filaments are {short:.3g} to {long:.3g} µm long. Their modes are pooled by q, so "
            "the lowest mix unlike relaxation times. For the exponent, use filaments of one length."
        )
