"""From curves as they were read to films. Whatever is left out or inferred is noted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import counted, option
from sffcy._shapes.alignment import traced_backwards
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.identities import with_identities
from sffcy._shapes.interpolation import without_filled_lines
from sffcy._shapes.loops import find_loops, start_wanders
from sffcy._shapes.mean_shape import Matched, mean_shape
from sffcy._shapes.plane import in_their_dimensions, without_false_z
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon, as_loop, polygon, thinned
from sffcy._shapes.tracer import choose_spacing
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions


def identified(traces: Traces, options: TraceOptions) -> Traces:
    """With their dimensions, filaments, frames and times found out."""
    traces = with_identities(without_false_z(traces, options.dimensions), options.film)
    traces = without_filled_lines(in_their_dimensions(traces, options.dimensions))
    return replace(traces, interval=options.value("frame_interval") or traces.interval)


def register(traces: Traces, options: TraceOptions) -> FilmSet:
    """Of curves that are `identified`: which point of one frame is which of another."""
    is_filmed = traces.is_film
    about = About(options.about or (About.MEAN if is_filmed else About.STRAIGHT))
    if about is About.MEAN and not is_filmed:
        raise InputError(
            f"{option('about', 'mean')} needs a film, and most filaments are seen only once. If "
            f"the curves are frames, give {option('film', True)}."
        )
    traces, polygons, points = _polygons(traces, options.value("spacing") or 0.0, is_filmed)
    traces, polygons = _with_loops(traces, polygons, points, options.closed, is_filmed)
    films = []
    for _, group in groupby(polygons, lambda place: traces.filament[place]):
        film = _film(traces, {place: polygons[place] for place in group}, points)
        if is_filmed:
            # Frames that are shifted along each other get cut, and about a line all of each counts.
            shiftable = list(film.points.values()) if about is About.MEAN else None
            film = replace(film, mean=mean_shape(film.polygons, shiftable))
        films.append(film)
    if about is About.MEAN:
        traces = _noting_means(traces, films)
    elif not is_filmed and (repeated := int(np.sum(traces.views > 1))):
        text = f"Only {repeated:,} of the filaments are seen again, so no mean is taken."
        traces = traces.noting("about", text)
    return FilmSet(traces, tuple(films), about, is_filmed)


def _film(traces: Traces, polygons: dict[int, Polygon], points: dict[int, Floats]) -> Film:
    return Film(
        {place: points[place] for place in polygons},
        polygons,
        {place: float(traces.times[place]) for place in polygons},
        traces.interval,
        cell=traces.cell_of(next(iter(polygons))),
    )


def _polygons(
    traces: Traces, least_spacing: float, is_filmed: bool
) -> tuple[Traces, dict[int, Polygon], dict[int, Floats]]:
    counts, polygons, curves = Counter(traces.counts), {}, {}
    spacing, noise = choose_spacing(traces.curves, least_spacing)
    for _, group in groupby(range(len(traces.curves)), lambda place: traces.filament[place]):
        places, first = list(group), None
        backwards = (
            traced_backwards([traces.curves[place] for place in places])
            if is_filmed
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
    return replace(traces, counts=counts), polygons, curves


def _with_loops(
    traces: Traces,
    polygons: dict[int, Polygon],
    points: dict[int, Floats],
    closed: bool | None,
    is_filmed: bool,
) -> tuple[Traces, dict[int, Polygon]]:
    loops = find_loops(polygons, points, closed)
    if is_filmed:  # a filament is a loop in all of its frames, or in none
        votes = np.bincount(traces.filament[loops], minlength=len(traces.names))
        is_loop = 2 * votes > np.bincount(traces.filament[list(polygons)], minlength=len(votes))
        loops = [place for place in polygons if is_loop[traces.filament[place]]]
    traces = replace(traces, counts=traces.counts + Counter(loops=len(loops)))
    if loops:
        in_space = traces.curves[0].shape[1] == 3
        text = (
            f"{len(loops):,} of {len(polygons):,} curves are closed loops, so their full turn and "
            f"their closure were taken out{', which is only approximate in space' * in_space}. "
            "--no-closed takes them as open."
        )
        traces = traces.noting("loops", text, in_doubt=in_space and 10 * len(loops) > len(polygons))
    return traces, polygons | {place: as_loop(polygons[place]) for place in loops}


def _noting_means(traces: Traces, films: Sequence[Film]) -> Traces:
    means = [film.mean for film in films if film.mean]
    unused = sum(len(film.polygons) for film in films) - sum(len(mean.cleaned) for mean in means)
    traces = replace(traces, counts=traces.counts + Counter(no_mean_shape=unused))
    text = (
        "L_p is that of the fluctuation about each filament's mean shape. With --about straight, "
        "lasting bends count too."
    )
    traces = traces.noting("about", text)
    if shifted := [mean.matched for mean in means if mean.matched is not Matched.FRACTIONS]:
        text = (
            f"The ends of {counted(len(shifted), 'filament')} move along the mean shape, so the "
            f"frames were matched by their {' or '.join(sorted(set(shifted)))}, and cut to the "
            "stretch that they share."
        )
        traces = traces.noting("alignment", text)
    if any(start_wanders(film.polygons, film.points) for film in films):
        text = (
            "A loop's trace starts at another place in each frame, so its lasting bends count as "
            "fluctuation, and lower L_p. Start each frame's trace at one landmark."
        )
        traces = traces.noting("alignment", text, in_doubt=True)
    return traces
