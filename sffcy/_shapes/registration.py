"""From curves as they were read to films. Whatever is left out or inferred is noted."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import counted, option
from sffcy._shapes.alignment import traced_backwards
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.gliding import share_that_glides
from sffcy._shapes.identities import with_identities
from sffcy._shapes.interpolation import without_filled_lines
from sffcy._shapes.loops import find_loops, start_wanders
from sffcy._shapes.mean_shape import Matched, mean_shape
from sffcy._shapes.plane import in_their_dimensions, without_false_z
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon, as_loop, polygon, thinned
from sffcy._shapes.strays import stray_frames
from sffcy._shapes.stuck import Hold, without_stuck_parts
from sffcy._shapes.tracer import Noise, choose_spacing
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions

_NEARLY_CLOSED = 0.3  # the gap between the ends, over the curve's extent
_View = TypeVar("_View")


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
    traces, points, noise = _points(traces, options.value("spacing") or 0.0, is_filmed)
    by_filament = _by_filament(traces, points)
    are_open = not (options.closed or _nearly_close(points.values()))
    if (
        is_filmed
        and are_open
        and not options.about
        and (gliding := share_that_glides(by_filament.values()))
    ):
        about, traces = (
            About.STRAIGHT,
            traces.noting("gliding", _gliding(gliding), in_doubt=gliding < 0.7),
        )
    holds: dict[int, Hold] = {}
    if about is About.MEAN and are_open:
        traces, points, holds = without_stuck_parts(traces, by_filament, options.value("stuck"))
    elif options.value("stuck") not in (None, "none"):
        raise InputError(
            f"{option('stuck')} needs a film of open curves, about their mean shapes. Leave it "
            "out, or cut the stuck parts off the curves."
        )
    polygons = {
        place: noise.along_the_curve(polygon(each, next(iter(views.values()))), each.shape[1])
        for views in _by_filament(traces, points).values()
        for place, each in views.items()
    }
    traces, polygons = _with_loops(traces, polygons, points, options.closed, is_filmed)
    films = []
    for filament, views in _by_filament(traces, polygons).items():
        film = replace(_film(traces, views, points), hold=holds.get(filament))
        if is_filmed:
            film = _with_its_mean(film, about, options.keep_strays)
        films.append(film)
    if strays := len(polygons) - sum(len(film.polygons) for film in films):
        text = (
            f"{counted(strays, 'frame')} stood far out from those before and after, as when a "
            f"tracer strays, and left the film. {option('keep_strays', True)} keeps such frames."
        )
        traces = replace(traces, counts=traces.counts + Counter(strays=strays)).noting(
            "strays", text
        )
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


def _with_its_mean(film: Film, about: About, keeps_strays: bool) -> Film:
    # Frames that are shifted along each other get cut, and about a line all of each counts.
    mean = mean_shape(film.polygons, list(film.points.values()) if about is About.MEAN else None)
    if mean and about is About.MEAN and not keeps_strays and (bad := stray_frames(mean)):
        return _with_its_mean(film.without(bad), about, True)
    return replace(film, mean=mean)


def _by_filament(traces: Traces, views: dict[int, _View]) -> dict[int, dict[int, _View]]:
    groups = groupby(views, lambda place: int(traces.filament[place]))
    return {filament: {place: views[place] for place in group} for filament, group in groups}


def _nearly_close(curves: Iterable[Floats]) -> bool:
    gaps = [math.dist(each[0], each[-1]) / np.ptp(each, axis=0).max() for each in curves]
    return bool(gaps and np.median(gaps) < _NEARLY_CLOSED)


def _gliding(share: float) -> str:
    return (
        f"The filaments glide along their own length, in {share:.0%} of the frames tried. Their "
        "shapes are those of their paths, so no mean shape is taken, and L_p is that of the paths. "
        f"{option('about', 'mean')} overrides that."
    )


def _points(
    traces: Traces, least_spacing: float, is_filmed: bool
) -> tuple[Traces, dict[int, Floats], Noise]:
    """Of the curves that can be used: thinned, and in a film all from the same end."""
    counts, curves = Counter(traces.counts), {}
    spacing, noise = choose_spacing(traces.curves, least_spacing)
    for _, group in groupby(range(len(traces.curves)), lambda place: traces.filament[place]):
        places = list(group)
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
            curves[place] = points
    return replace(traces, counts=counts), curves, noise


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
    unused = sum(len(film.polygons) for film in films) - sum(len(mean.deviations) for mean in means)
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
