"""From curves to the polygons that are measured. Whatever is left out is counted."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from scipy.special import bdtr

from sffcy._analysis.core.polygons import FEWEST_POINTS, Polygon, as_loop, polygon, thinned
from sffcy._analysis.core.results import Floats, Integers
from sffcy._analysis.curves.alignment import traced_backwards
from sffcy._analysis.curves.mean_shape import Matched, fluctuation
from sffcy._analysis.curves.noise import choose_spacing
from sffcy._analysis.curves.resampling import FEWEST_GROUPS
from sffcy._analysis.curves.slow_modes import with_slow_modes_restored
from sffcy._errors import InputError
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions
from sffcy._wording import counted, option

_MEETING = 2.5  # steps: ends that are nearer than this meet
_CHANCE = 0.001
_NEARLY = 0.15  # of the length: so do these, if the curve goes round and many others do too
_FEWEST_PIECES_OF_A_LOOP = 20
_PIECE_CHORDS, _FEWEST_PIECE_CHORDS, _MOST_PIECES = 40, 20, 40


@dataclass(frozen=True)
class Selection:
    traces: Traces  # with what was counted and decided here
    polygons: list[Polygon]
    source: Integers  # the place of each polygon's curve
    about: About
    is_film: bool = False
    in_pieces: bool = False
    too_slow: bool = False  # the film is too short for its slowest mode
    mean_shapes: tuple[Polygon, ...] = ()


def select(traces: Traces, options: TraceOptions) -> Selection:
    is_film = traces.is_film
    about = About(options.about or (About.MEAN if is_film else About.STRAIGHT))
    traces, polygons, curves = _polygons(traces, options, about)
    if about is About.MEAN and not is_film and options.about:
        raise InputError(
            f"{option('about', 'mean')} needs a film, and most filaments are seen only once. If "
            f"the curves are frames, give {option('film', True)}."
        )
    if about is About.MEAN:
        return _about_mean_shapes(traces, polygons, curves)
    if not is_film and (repeated := int(np.sum(traces.views > 1))):
        text = f"Only {repeated:,} of the filaments are seen again, so no mean is taken."
        traces = traces.noting("about", text)
    selection = Selection(
        traces, list(polygons.values()), np.array(list(polygons), np.int64), about, is_film
    )
    return selection if np.ptp(traces.frame) or not polygons else _in_pieces(selection)


def _polygons(
    traces: Traces, options: TraceOptions, about: About
) -> tuple[Traces, dict[int, Polygon], dict[int, Floats]]:
    counts, polygons, curves = Counter(traces.counts), {}, {}
    spacing, noise = choose_spacing(traces.curves, options.least_spacing() or 0.0)
    for _, group in groupby(range(len(traces.curves)), lambda place: traces.filament[place]):
        places, first = list(group), None
        backwards = (
            traced_backwards([traces.curves[place] for place in places])
            if about is About.MEAN
            else [False] * len(places)
        )
        counts["reversed"] += sum(backwards)
        for place, is_backwards in zip(places, backwards, strict=True):
            if traces.copies[place]:
                counts["repeated_curves"] += 1
                continue
            points = thinned(traces.curves[place][:: -1 if is_backwards else 1], spacing)
            counts["thinned_points"] += len(traces.curves[place]) - len(points)
            if len(points) < FEWEST_POINTS:
                counts["too_short"] += 1
                continue
            first = points if first is None else first
            polygons[place] = noise.along_the_curve(polygon(points, first), points.shape[1])
            curves[place] = points
    loops = _loops(polygons, curves, options.closed)
    if about is About.MEAN:  # a filament is a loop in all of its frames, or in none
        votes = np.bincount(traces.filament[loops], minlength=len(traces.names))
        is_loop = 2 * votes > np.bincount(traces.filament[list(polygons)], minlength=len(votes))
        loops = [place for place in polygons if is_loop[traces.filament[place]]]
    polygons |= {place: as_loop(polygons[place]) for place in loops}
    traces = replace(traces, counts=counts + Counter(loops=len(loops)))
    if loops:
        in_space = traces.curves[0].shape[1] == 3
        text = (
            f"{len(loops):,} of {len(polygons):,} curves are closed loops, so their full turn and "
            f"their closure were taken out{', which is only approximate in space' * in_space}. "
            "--no-closed takes them as open."
        )
        traces = traces.noting("loops", text, in_doubt=in_space and 10 * len(loops) > len(polygons))
    return traces, polygons, curves


def _loops(
    polygons: dict[int, Polygon], curves: dict[int, Floats], closed: bool | None
) -> list[int]:
    """Ends that meet by chance make no loop: the other curves would then seem too straight."""
    long = {
        place: each for place, each in polygons.items() if len(each.chords) >= 2 * FEWEST_POINTS - 2
    }
    if closed is not None:
        return list(long) if closed else []
    ends = {place: math.dist(*curves[place][[0, -1]]) for place in long}
    near = {place for place, each in long.items() if ends[place] < 2 * _NEARLY * each.length}
    gaps = {place: ends[place] / (_MEETING * np.median(long[place].chords)) for place in long}
    meeting = [place for place in near if gaps[place] <= 1]
    # By chance, eight times as many would miss each other by a little.
    missing = sum(1 < gap <= 3 for gap in gaps.values())
    if missing and bdtr(missing, missing + len(meeting), 8 / 9) > _CHANCE:
        meeting = []
    round_ = [
        place
        for place in near
        if ends[place] < min(_NEARLY * long[place].length, math.hypot(*curves[place].std(axis=0)))
        and abs(abs(long[place].angles[-1]) - 2 * np.pi) < 0.75 * np.pi
    ]
    return sorted({*meeting, *round_} if 3 * len(round_) >= len(long) else meeting)


def _about_mean_shapes(
    traces: Traces, polygons: dict[int, Polygon], curves: dict[int, Floats]
) -> Selection:
    groups = [
        dict(views) for _, views in groupby(polygons.items(), lambda item: traces.filament[item[0]])
    ]
    found = (fluctuation(views, [curves[place] for place in views]) for views in groups)
    films = [film for film in found if film]
    used, too_slow = (
        with_slow_modes_restored([each.views for each in films], traces.times)
        if films
        else ({}, False)
    )
    traces = replace(
        traces, counts=traces.counts + Counter(no_mean_shape=len(polygons) - len(used))
    )
    text = (
        "L_p is that of the fluctuation about each filament's mean shape. With --about straight, "
        "lasting bends count too."
    )
    traces = traces.noting("about", text)
    if shifted := [film.matched for film in films if film.matched is not Matched.FRACTIONS]:
        text = (
            f"The ends of {counted(len(shifted), 'filament')} move along the mean shape, so the "
            f"frames were matched by their {' or '.join(sorted(set(shifted)))}, and cut to the "
            "stretch that they share."
        )
        traces = traces.noting("alignment", text)
    if any(_start_wanders(views, curves) for views in groups):
        text = (
            "A loop's trace starts at another place in each frame, so its lasting bends count as "
            "fluctuation, and lower L_p. Start each frame's trace at one landmark."
        )
        traces = traces.noting("alignment", text, in_doubt=True)
    means = tuple(film.mean for film in films)
    source = np.array(list(used), np.int64)
    return Selection(traces, list(used.values()), source, About.MEAN, True, False, too_slow, means)


def _start_wanders(views: dict[int, Polygon], curves: dict[int, Floats]) -> bool:
    first = next(iter(views.values()))
    if not first.is_loop or len(views) < 2:
        return False
    starts = np.array([curves[place][0] - curves[place].mean(axis=0) for place in views])
    return bool(np.median(np.linalg.norm(np.diff(starts, axis=0), axis=1)) > first.length / 10)


def _in_pieces(selection: Selection) -> Selection:
    """Too few filaments to resample are cut up. The pieces of a worm-like chain are independent."""
    chords = np.array([len(each.chords) for each in selection.polygons])
    own = np.bincount(selection.traces.filament[selection.source], chords)
    is_enough = np.count_nonzero(own) >= FEWEST_GROUPS and 2 * own.max() <= own.sum()
    size = max(
        min(_PIECE_CHORDS, chords.sum() // (2 * FEWEST_GROUPS)),
        _FEWEST_PIECE_CHORDS,
        chords.sum() // _MOST_PIECES,
    )
    # A few pieces of a loop would feel its closure.
    fewest = [_FEWEST_PIECES_OF_A_LOOP if each.is_loop else 1 for each in selection.polygons]
    numbers = np.where(chords // size >= fewest, chords // size, 1)
    if is_enough or sum(numbers) < FEWEST_GROUPS:
        return selection
    pieces = [
        each if number == 1 else each.part(slice(*ends))
        for each, number in zip(selection.polygons, numbers, strict=True)
        for ends in pairwise(np.linspace(0, len(each.chords), number + 1).round().astype(int))
    ]
    text = (
        f"There are too few filaments to resample, so they were cut into {len(pieces):,} pieces. "
        "The errors leave out how much filaments differ."
    )
    traces, source = selection.traces.noting("errors", text), np.repeat(selection.source, numbers)
    return replace(selection, traces=traces, polygons=pieces, source=source, in_pieces=True)
