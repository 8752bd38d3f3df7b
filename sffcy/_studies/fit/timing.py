"""Which frames of a run stand for the frames of the data, and for their exposure."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, option, seconds
from sffcy._studies.fit.design import frame_interval_for, lifetime, rounded
from sffcy._studies.fit.optics import noting_exposure
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.survey import View
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces

FEWEST_CURVES = 10
_LIVES_APART, _FORGETFUL = 5, 0.2  # such frames, with less memory than this, are independent
# The errors by which a memory must show: against rates that make it unlikely, and with no clock.
_SURELY, _PROBABLY = 3, 2
_TIMES_IN_A_TAKE = 20  # a longer film without a time is drawn in stretches of so many memories
# The shortest waves forget their shape in about a seventh of a life. An exposure that is brief
# against that, and against the frame interval, takes under 2.5% from any summary.
_BRIEF_IN_LIVES, _BRIEF_IN_FRAMES = 0.01, 0.05
_LONGEST_EXPOSURE = 10  # lives
_FRAMES_PER_LIFE, _FRAMES_PER_EXPOSED_LIFE = 4, 16  # for a film without a time; for an exposure


class Timing(NamedTuple):
    views: list[View]  # each with its take and its frame
    interval: float | None = None  # s between the runs' frames, if the data are a film with a clock
    frames_per_life: int = 1  # if they are not
    exposure: float = 0.0  # s over which the runs' frames are averaged


def timed(
    traces: Traces, views: list[View], times: Floats, request: Request, exposure: float
) -> tuple[Traces, Timing]:
    """`times` are those of the views, in the data's frames."""
    life = min(map(lifetime, request.corners()))
    if traces.is_film and traces.interval:
        traces, timing = _on_a_clock(traces, views, times * traces.interval, request)
    else:
        traces, timing = _without_a_clock(traces, views, times)
    if exposure <= min(_BRIEF_IN_LIVES * life, _BRIEF_IN_FRAMES * (timing.interval or math.inf)):
        return traces, timing
    return _exposed(traces, timing._replace(exposure=exposure), request, life)


def _on_a_clock(
    traces: Traces, views: list[View], times: Floats, request: Request
) -> tuple[Traces, Timing]:
    apart = usual_interval(times)
    if apart > _LIVES_APART * lifetime(request.middle) and not _memory(views, _SURELY):
        text = (
            f"The frames are {seconds(apart)} apart, and keep nothing of each other, so they "
            "are fitted as independent shapes."
        )
        return traces.noting("time", text), Timing(views)
    interval = frame_interval_for(request, apart)
    kept = list(_at_frames(views, times / interval))
    if len(kept) < FEWEST_CURVES:
        raise InputError(
            f"The film is too brief for these rates: it has {counted(len(kept), 'frame')} that "
            f"are {brief(interval, 3)} s apart. Check its time and the rates, or set "
            f"run.frame_interval to {brief(apart, 4)} s."
        )
    text = f"The film is compared with frames {brief(interval, 4)} s apart"
    if len(kept) < len(views):
        text += f", and {len(kept):,} of the {len(views):,} curves are used to match"
    return traces.noting("time", f"{text}. run.frame_interval sets that."), Timing(kept, interval)


def _without_a_clock(traces: Traces, views: list[View], times: Floats) -> tuple[Traces, Timing]:
    if len({each.filament for each in views}) == len(views):
        return traces, Timing(views)
    memory = _memory(views, _PROBABLY)
    text = (
        "Successive frames are alike, so the simulated films are paced to change as fast."
        if memory
        else "The frames keep nothing of each other, so they are fitted as independent shapes."
    )
    if traces.is_film:
        text = (
            "The film has no time, so only its spectrum is fitted, and that gives no rate. "
            f"{option('frame_interval')} gives it one. {text}"
        )
    traces = traces.noting("time", text, in_doubt=traces.is_film)
    if not memory:
        return traces, Timing(views)
    frames = np.rint((times - times.min()) / usual_interval(times))
    takes = _in_takes(views, frames, _TIMES_IN_A_TAKE * memory)
    return traces, Timing(list(takes), frames_per_life=_FRAMES_PER_LIFE)


def _exposed(
    traces: Traces, timing: Timing, request: Request, life: float
) -> tuple[Traces, Timing]:
    """The runs need frames so close that the shape changes little from one to the next."""
    exposure, needed = timing.exposure, life / _FRAMES_PER_EXPOSED_LIFE
    if exposure > _LONGEST_EXPOSURE * life:
        raise InputError(
            f"An exposure of {seconds(exposure)} is too long to simulate: the fastest motors in "
            f"these ranges stay bound for about {brief(life, 2)} s. Check {option('exposure')} "
            "and the rates."
        )
    given = request.middle.run.frame_interval if "run.frame_interval" in request.fixed else 0
    if given > needed and not timing.interval:
        raise InputError(
            f"The runs' frames are {seconds(given)} apart, too far to be averaged over an exposure "
            f"of {seconds(exposure)}. Leave out run.frame_interval."
        )
    traces = noting_exposure(traces, exposure)
    if not timing.interval:
        return traces, timing._replace(frames_per_life=_FRAMES_PER_EXPOSED_LIFE)
    # With under two to a film's frame, the means of successive frames would overlap.
    parts = max(math.ceil(timing.interval / needed), 2)
    views = [each._replace(frame=parts * each.frame) for each in timing.views]
    return traces, timing._replace(views=views, interval=rounded(timing.interval / parts))


def _films(views: Sequence[View]) -> Iterator[list[int]]:
    return (list(group) for _, group in groupby(range(len(views)), lambda at: views[at].filament))


def _at_frames(views: Sequence[View], times: Floats) -> Iterator[View]:
    """Of each film, the view that is nearest to each frame. `times` are in those frames."""
    for places in map(np.array, _films(views)):
        since = times[places] - times[places[0]]
        nearest = np.argsort(np.abs(since - np.rint(since)), kind="stable")
        frames, first = np.unique(np.rint(since[nearest]), return_index=True)
        if len(frames) > 1:
            for frame, at in zip(frames.tolist(), places[nearest[first]].tolist(), strict=True):
                yield views[at]._replace(take=views[at].filament, frame=int(frame))


def _in_takes(views: Sequence[View], frames: Floats, longest: float) -> Iterator[View]:
    for places in _films(views):
        first = places[0]
        for at in places:
            first = at if frames[at] - frames[first] >= longest else first
            yield views[at]._replace(take=first, frame=int(frames[at] - frames[first]))


def _memory(views: Sequence[View], errors: float) -> float:
    """The frames in which the longest wave forgets its shape, or 0 if they are independent."""
    bends = np.array([each.turns @ np.sin(np.pi * each.corners[1:-1]) for each in views])
    follows = np.diff([each.filament for each in views]) == 0
    kept = 1 - np.mean(np.diff(bends)[follows] ** 2) / (2 * np.var(bends) + 1e-300)
    if kept <= max(_FORGETFUL, errors / math.sqrt(follows.sum() + 1)):
        return 0.0
    return -1 / math.log(min(kept, 1 - 1e-9))
