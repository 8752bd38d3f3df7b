"""The user's curves, as the analysis selects them, with all that the fit infers about them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, option, seconds
from sffcy._estimates.films.selection import Selection, select
from sffcy._estimates.relaxation import followed_modes
from sffcy._settings.config import ends_of
from sffcy._shapes.film import FilmSet
from sffcy._shapes.registration import register
from sffcy._studies.fit.design import frame_interval_for, lifetime
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.survey import Survey, View
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions

_FEWEST_CURVES = 10
_LOUDEST_NOISE = 0.5  # of a mode's variance
_LONGER, _SHORTER = 1.05, 0.8  # than the simulated filament, and still taken for all of it
_LIVES_APART, _FORGETFUL = 5, 0.2  # such frames, with less memory than this, need no clock


@dataclass(frozen=True)
class Data:
    label: str
    survey: Survey
    sums: Floats  # by group and summary
    interval: float | None  # s between the runs' frames, if the data are a film with a clock
    decisions: dict[str, str]
    warnings: tuple[str, ...]

    @property
    def values(self) -> Floats:
        return self.survey.means(self.sums)

    @property
    def largest_noise(self) -> float:
        """The variance of each coordinate, if the shortest waves are all noise."""
        return float(self.values[-1] / self.survey.floor[-1])


def prepared(
    traces: Traces,
    label: str,
    options: TraceOptions,
    request: Request,
    modes: tuple[int, int] | None,
) -> Data:
    """Of curves whose filaments, frames and times are known."""
    if traces.curves[0].shape[1] != 2:
        raise InputError(
            f"{label} has curves in space, and the model lies in a plane. Project them on theirs "
            f"with {option('dimensions', 2)}."
        )
    films = register(traces, options)
    selection = select(films)
    if any(each.is_loop for each in selection.polygons):
        raise InputError(
            f"{label} has closed loops, which the model cannot give. Remove them, or take them as "
            f"open with {option('closed', False)}."
        )
    traces, about_mean = selection.traces, films.about is About.MEAN
    views, times = _views(films, selection)
    if len(views) < _FEWEST_CURVES:
        raise InputError(
            f"{label} has {counted(len(views), 'curve')} that can be used, and a fit needs "
            f"{_FEWEST_CURVES}. `sffcy analyze` says why any were left out."
        )
    traces, views = _within_the_filament(traces, views, request)
    if about_mean:
        text = (
            "The fluctuation about each filament's mean shape is fitted. With "
            "--about straight, lasting bends count too."
        )
        traces = traces.noting("about", text)
    interval = None
    if films.is_filmed:
        traces, views, interval = _on_a_clock(traces, views, times, request, selection.too_slow)
    n = _modes(Survey(views, _candidates(views), about_mean), request, modes, label)
    survey = Survey(views, n, about_mean)
    first, last = survey.summaries[0], max(survey.summaries)
    text = f"Modes {first.n} to {last.n} are compared, up to q = {brief(last.q, 2)} /µm."
    if not modes:
        text += (
            " Shorter waves are half noise, lie beyond the mesh, or have under four points. "
            "--modes chooses others."
        )
    traces = traces.noting("modes", text)
    sums = survey.sums(survey.turns[:, None])[0]
    return Data(label, survey, sums, interval, traces.decisions, traces.warnings)


def _views(films: FilmSet, selection: Selection) -> tuple[list[View], Floats]:
    """And the time of each, in the data's frames."""
    traces, views, places = selection.traces, [], []
    for number, mean in enumerate(films.means):
        for place, each in mean.deviations.items():
            views.append(
                View(np.diff(each.angles), mean.corners[place], mean.shape.length, number, 0)
            )
            places.append(place)
    if films.about is About.STRAIGHT:
        places = selection.source.tolist()
        for number, (place, each) in enumerate(zip(places, selection.polygons, strict=True)):
            filament = int(traces.filament[place]) if films.is_filmed else number
            corners = each.corners / each.length
            views.append(View(np.diff(each.angles), corners, each.length, filament, 0))
    return views, traces.times[places]


def _within_the_filament(
    traces: Traces, views: list[View], request: Request
) -> tuple[Traces, list[View]]:
    config = min(request.corners(), key=lambda each: each.filament.length)
    lengths = np.array([each.length for each in views])
    whole, is_ring = config.filament.length, ends_of(config).is_ring
    if np.quantile(lengths, 0.9) > _LONGER * whole:
        raise InputError(
            f"The curves are up to {lengths.max():.3g} µm long, and the simulated filament only "
            f"{whole:.3g} µm. Raise filament.length, or check the unit of the traces."
        )
    if (share := np.mean(lengths < _SHORTER * whole)) > 0.1:
        text = (
            f"{share:.0%} of the curves are shorter than the simulated {ends_of(config).noun} of "
            f"{whole:.3g} µm, and are compared with pieces of it. "
        ) + (
            'If they are whole filaments, set filament.ends = "free" and their filament.length.'
            if is_ring
            else "A whole filament bends less near its ends than a piece does."
        )
        traces = traces.noting("pieces", text)
    return traces, views


def _on_a_clock(
    traces: Traces, views: list[View], times: Floats, request: Request, too_slow: bool
) -> tuple[Traces, list[View], float | None]:
    if not traces.interval:
        text = (
            "The film has no time, so only its spectrum is fitted, and that gives no rate. "
            "--frame-interval gives it one."
        ) + " It is short for its slowest bends, which then seem too small." * too_slow
        return traces.noting("time", text, in_doubt=True), views, None
    apart = traces.interval * usual_interval(times)
    if apart > _LIVES_APART * lifetime(request.middle) and not _remembers(views):
        text = (
            f"The frames are {seconds(apart)} apart, and keep nothing of each other, so they "
            "are fitted as independent shapes."
        )
        return traces.noting("time", text), views, None
    interval = frame_interval_for(request, apart)
    timed = list(_at_frames(views, times * traces.interval / interval))
    if len(timed) < _FEWEST_CURVES:
        raise InputError(
            f"The film is too brief for these rates: it has {counted(len(timed), 'frame')} that "
            f"are {brief(interval, 3)} s apart. Check its time and the rates, or set a shorter "
            "run.frame_interval."
        )
    text = f"The runs have frames {brief(interval, 4)} s apart"
    if len(timed) < len(views):
        text += f", and {len(timed):,} of the {len(views):,} curves are used to match"
    return traces.noting("time", f"{text}. run.frame_interval sets that."), timed, interval


def _at_frames(views: Sequence[View], times: Floats) -> Iterator[View]:
    """Of each film, the view that is nearest to each frame. `times` are in those frames."""
    for _, group in groupby(range(len(views)), lambda at: views[at].filament):
        places = np.array(list(group))
        since = times[places] - times[places[0]]
        nearest = np.argsort(np.abs(since - np.rint(since)), kind="stable")
        frames, first = np.unique(np.rint(since[nearest]), return_index=True)
        if len(frames) > 1:
            for frame, at in zip(frames.tolist(), places[nearest[first]].tolist(), strict=True):
                yield views[at]._replace(frame=int(frame))


def _remembers(views: Sequence[View]) -> bool:
    bends = np.array([each.turns @ np.sin(np.pi * each.corners[1:-1]) for each in views])
    follows = np.diff([each.filament for each in views]) == 0
    memory = 1 - np.mean(np.diff(bends)[follows] ** 2) / (2 * np.var(bends) + 1e-300)
    return bool(memory > max(_FORGETFUL, 3 / math.sqrt(len(views))))


def _candidates(views: Sequence[View]) -> Integers:
    return followed_modes(max(len(each.corners) for each in views) // 2)


def _modes(survey: Survey, request: Request, given: tuple[int, int] | None, label: str) -> Integers:
    n, q = np.transpose([each[:2] for each in survey.summaries if not each.lag])
    values = survey.means(survey.sums(survey.turns[:, None])[0])
    if not values[: len(n)].max() > 1e-20:
        raise InputError(f"The curves of {label} do not bend, so there is nothing to fit.")
    if given:
        if not (chosen := (given[0] <= n) & (n <= given[1])).any() or given[1] > n[-1]:
            raise InputError(
                f"{option('modes')}: these curves have the modes {', '.join(map(brief, n))}."
            )
        return np.asarray(n[chosen], np.int64)
    noise = values[-1] / survey.floor[-1] if request.noise is None else request.noise**2
    is_clear = noise * survey.floor[: len(n)] < _LOUDEST_NOISE * values[: len(n)]
    coarsest = max(each.mesh.spacing for each in request.corners())
    chosen = np.logical_and.accumulate(is_clear & (q * coarsest <= 1.01 * np.pi))
    if not chosen.any():
        raise InputError(
            f"Tracing noise hides the bending of {label}, or its curves are shorter than the "
            f"mesh.spacing. If the filaments are stuck, give {option('about', 'straight')}."
        )
    return np.asarray(n[chosen], np.int64)
