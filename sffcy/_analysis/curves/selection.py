"""From curves to the polygons that are measured. Whatever is left out is counted."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from sffcy._analysis.core.polygons import FEWEST_POINTS, Polygon, as_loop, polygon, thinned
from sffcy._analysis.curves.alignment import traced_backwards
from sffcy._analysis.curves.loops import find_loops, start_wanders
from sffcy._analysis.curves.mean_shape import Fluctuation, Matched, fluctuation
from sffcy._analysis.curves.noise import choose_spacing
from sffcy._analysis.curves.resampling import piece_counts
from sffcy._analysis.curves.slow_modes import with_slow_modes_restored
from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import counted, option
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions


@dataclass(frozen=True)
class Selection:
    traces: Traces  # with what was counted and decided here
    polygons: list[Polygon]
    source: Integers  # the place of each polygon's curve
    about: About
    is_film: bool = False
    in_pieces: bool = False
    too_slow: bool = False  # the film is too short for its slowest mode
    films: tuple[Fluctuation, ...] = ()

    @property
    def unaltered(self) -> list[Polygon]:
        """The polygons, without what is done to a film's for the sake of L_p."""
        views = {place: view for film in self.films for place, view in film.unaltered.items()}
        return [views[place] for place in self.source.tolist()] if views else self.polygons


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


def whole_films(traces: Traces, options: TraceOptions) -> list[Fluctuation]:
    """With their frames matched at equal fractions of their length, so that nothing is cut off."""
    polygons = oriented_polygons(traces, options)
    return [film for views in _by_filament(traces, polygons) if (film := fluctuation(views))]


def oriented_polygons(traces: Traces, options: TraceOptions) -> dict[int, Polygon]:
    """By the place of their curve, with all frames of a filament traced from the same end."""
    return _polygons(traces, options, About.MEAN)[1]


def _by_filament(traces: Traces, polygons: dict[int, Polygon]) -> list[dict[int, Polygon]]:
    groups = groupby(polygons.items(), lambda item: traces.filament[item[0]])
    return [dict(views) for _, views in groups]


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
    loops = find_loops(polygons, curves, options.closed)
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


def _about_mean_shapes(
    traces: Traces, polygons: dict[int, Polygon], curves: dict[int, Floats]
) -> Selection:
    groups = _by_filament(traces, polygons)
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
    if any(start_wanders(views, curves) for views in groups):
        text = (
            "A loop's trace starts at another place in each frame, so its lasting bends count as "
            "fluctuation, and lower L_p. Start each frame's trace at one landmark."
        )
        traces = traces.noting("alignment", text, in_doubt=True)
    source = np.array(list(used), np.int64)
    return Selection(
        traces, list(used.values()), source, About.MEAN, True, False, too_slow, tuple(films)
    )


def _in_pieces(selection: Selection) -> Selection:
    numbers = piece_counts(selection.polygons, selection.traces.filament[selection.source])
    if numbers is None:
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
