"""From a set of traces to the forces on all of its filaments."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from sffcy._analysis.forces.filament import Outcome, Request, outcome_of
from sffcy._analysis.forces.records import Distribution, Gauged
from sffcy._analysis.forces.results import ForceResults
from sffcy._analysis.thermal import temperature_of
from sffcy._analysis.traces.camera import given_of
from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.provenance import Provenance
from sffcy._base.threads import on_one_thread
from sffcy._base.wording import brief, counted, option, places_by_text, shortened
from sffcy._documents.numbers import range_text
from sffcy._documents.records import Estimate
from sffcy._settings.sections import BOLTZMANN
from sffcy._shapes.registration import register
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions


@on_one_thread()
def find_forces(
    traces: Traces,
    label: str,
    options: TraceOptions,
    kappa_error: float | None,
    false_rate: float,
    draw: Callable[[Traces, Floats], bytes],
) -> ForceResults:
    """`draw` makes a movie of the traces with arrows, if that is ever asked for."""
    _check(traces, label)
    films, kappa = register(traces, options), options.value("kappa")
    if films.about is not About.MEAN:
        why = "glide along their own length" if "gliding" in films.traces.decisions else None
        raise InputError(
            f"The filaments of {label} {why or 'are taken about a straight line'}, and forces are "
            f"measured about a mean shape. {option('about', 'mean')} takes them so."
        )
    heat, given = BOLTZMANN * temperature_of(options), given_of(options, films)
    each_rate = false_rate / max(len(films.films), 1)
    request = Request(kappa, kappa_error or 0, heat, given, each_rate, float(traces.times.min()))
    outcomes = [
        outcome_of(film, traces.names[traces.filament[next(iter(film.points))]], request)
        for film in films.films
    ] or [Outcome(Gauged("", 0, "no curve has enough points."))]
    events = sorted((x for each in outcomes for x in each.events), key=lambda each: each.start)
    searched = [each.gauged for each in outcomes if not each.gauged.reason]
    time = sum(each.searched_time for each in searched) or math.nan
    longest = max((each.gauged for each in outcomes), key=lambda each: each.frames)
    return ForceResults(
        label=label,
        kappa=Estimate(kappa, kappa_error),
        false_rate=false_rate,
        reason=None if searched else longest.reason,
        events=tuple(events),
        rate=Estimate(len(events) / time, math.sqrt(max(len(events), 1)) / time),
        force_distribution=_distribution([abs(each.force.value or 0) for each in events]),
        duration_distribution=_distribution([each.end - each.start for each in events]),
        per_filament=tuple(each.gauged for each in outcomes),
        unseen=tuple(_unseen(searched)) if searched else (),
        decisions={key: text for key, text in films.traces.decisions.items() if key != "about"},
        warnings=(*films.traces.warnings, *_warnings(outcomes)),
        provenance=Provenance(traces.inputs),
        _draw=partial(draw, traces, np.concatenate([each.arrows for each in outcomes])),
    )


def _check(traces: Traces, label: str) -> None:
    if not traces.is_film:
        raise InputError(
            f"Forces need a film, and most filaments of {label} are seen only once. If its curves "
            f"are frames, give {option('film', True)}."
        )
    if not traces.interval:
        raise InputError(f"{label} has no time. Give {option('frame_interval')}, such as '50 ms'.")
    if traces.curves[0].shape[1] != 2:
        raise InputError(f"Forces are found in a plane. Give {option('dimensions', 2)}.")


def _distribution(values: Sequence[float]) -> Distribution:
    if not values:
        return Distribution(None, np.zeros(0), np.zeros(0))
    count, edges = np.histogram(values, 3 + round(2 * len(values) ** 0.4), (0, max(values)))
    return Distribution(float(np.median(values)), edges, count)


def _warnings(outcomes: Sequence[Outcome]) -> Iterator[str]:
    if len(outcomes) == 1:
        yield from outcomes[0].warnings
        return
    said = [(text, each.gauged.name) for each in outcomes for text in each.warnings]
    said += [(f"Not searched: {x.reason}", x.name) for x, *_ in outcomes if x.reason]
    for text, names in places_by_text(said).items():
        whom = (
            f"filament {shortened(names[0])}" if not names[1:] else counted(len(names), "filament")
        )
        yield type(text)(f"{text} That is of {whom}.")


def _unseen(searched: Sequence[Gauged]) -> Iterator[str]:
    tables = [each.least_force for each in searched if each.least_force]
    brief_ones, long_ones = (
        f"{brief(float(np.median([np.median(x.force[at]) for x in tables])), 2)} pN for "
        f"{brief(float(np.median([x.duration[at] for x in tables])), 3)} s"
        for at in (0, -1)
    )
    yield (
        f"Pushes under about {brief_ones}, or {long_ones}, are mostly missed. The rate and the "
        "distributions do not allow for those."
    )
    widths = sorted({float(f"{each.resolution:.2g}") for each in searched})
    within = range_text(dict.fromkeys((widths[0], widths[-1])), "µm")
    yield f"Pushes at one time merge, or cancel, if they are within about {within}."
    yield "A force that never changes looks like a lasting bend, or a drift."
    yield "Forces along the filament are hidden."
