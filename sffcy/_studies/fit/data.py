"""The user's curves, as the analysis selects them, with all that the fit infers about them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.traces.filaments import Filaments
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, option, seconds
from sffcy._estimates.relaxation import followed_modes
from sffcy._shapes.film import FilmSet
from sffcy._shapes.registration import register
from sffcy._studies.fit.design import Needs
from sffcy._studies.fit.lengths import simulated_lengths
from sffcy._studies.fit.optics import Optics, optics_of
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.survey import Circumstances, Survey, View
from sffcy._studies.fit.timing import FEWEST_CURVES, timed
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions

LOUDEST_NOISE = 0.5  # of a mode's variance
_FAINT = 0.05  # the part of a mode's variance that may be blurred by an unknown amount
_WATER = 0.002  # the drag ζ⊥ on a microtubule, pN s/µm²


@dataclass(frozen=True)
class Data:
    label: str
    survey: Survey
    sums: Floats  # by group and summary
    needs: Needs
    optics: Optics
    pace: Survey | None  # of the longest wave's changes, in a film that has no time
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
    films = open_and_planar(traces, label, options)
    traces, about_mean = films.traces, films.about is About.MEAN
    views, times = _views(films)
    require_enough(len(views), label)
    if about_mean:
        text = (
            "The fluctuation about each filament's mean shape is fitted. With "
            f"{option('about', 'straight')}, lasting bends count too."
        )
        traces = traces.noting("about", text)
    found = analysed(films, label, options)
    doubts, optics = warnings_of(found, traces), optics_of(found, options)
    traces, timing = timed(optics.noted_in(traces), views, times, request, optics.exposure)
    own, filaments = np.transpose([(each.length, each.filament) for each in timing.views])
    traces, lengths = simulated_lengths(traces, own, filaments, request)
    views = [
        v._replace(simulated=at) for v, at in zip(timing.views, lengths.of_curves, strict=True)
    ]

    how = Circumstances(about_mean, bool(timing.interval), lengths.are_whole, optics.noise_window)
    n = _modes(Survey(views, _candidates(views), how), request, modes, label)
    survey = Survey(views, n, how)
    if optics.exposure and not optics.drag:
        _require_faint_heat(survey, request, optics.exposure)
    first, last = survey.summaries[0], max(survey.summaries)
    text = f"Modes {first.n} to {last.n} are compared, up to q = {brief(last.q, 2)} /µm."
    if not modes:
        text += (
            " Shorter waves are half noise, lie beyond the mesh, or have under four points. "
            f"{option('modes')} chooses others."
        )
    traces = traces.noting("modes", text)
    shares = np.bincount(lengths.of_curves) / len(views)
    needs = Needs(
        dict(zip(lengths.values, shares.tolist(), strict=True)),
        timing.interval,
        timing.frames_per_life,
        int(survey.spans.max()),
        timing.exposure,
    )
    is_paced = needs.span > 1 and not how.is_timed
    pace = Survey(views, n[:1], how._replace(is_timed=True)) if is_paced else None
    sums, warnings = survey.sums(survey.turns[:, None])[0], (*traces.warnings, *doubts)
    return Data(label, survey, sums, needs, optics, pace, traces.decisions, warnings)


def open_and_planar(traces: Traces, label: str, options: TraceOptions) -> FilmSet:
    if traces.curves[0].shape[1] != 2:
        raise InputError(
            f"{label} has curves in space, and the model lies in a plane. Project them on theirs "
            f"with {option('dimensions', 2)}."
        )
    films = register(traces, options)
    if any(each.is_loop for each in films.polygons.values()):
        raise InputError(
            f"{label} has closed loops, which the model cannot give. Remove them, or take them as "
            f"open with {option('closed', False)}."
        )
    return films


def analysed(films: FilmSet, label: str, options: TraceOptions) -> TraceResults | None:
    """As by `sffcy analyze`. An exported run has passed no camera, and raises no doubts."""
    return None if films.traces.marker else Filaments(films, label, options).results(Choices())


def warnings_of(found: TraceResults | None, traces: Traces) -> tuple[str, ...]:
    """Those that the analysis adds. Their advice is for that command."""
    own = [each for each in (found.warnings if found else ()) if each not in traces.warnings]
    return tuple(f"`sffcy analyze` warns: {each}" for each in own)


def require_enough(curves: int, label: str) -> None:
    if curves < FEWEST_CURVES:
        raise InputError(
            f"{label} has {counted(curves, 'curve')} that can be used, and a fit needs "
            f"{FEWEST_CURVES}. `sffcy analyze` says why any were left out."
        )


def _views(films: FilmSet) -> tuple[list[View], Floats]:
    """Each in a take of its own, and the time of each in the data's frames."""
    views: dict[int, View] = {}
    for number, mean in enumerate(films.means):
        for place, each in mean.deviations.items():
            turns = np.diff(each.angles)
            views[place] = View(turns, mean.corners[place], mean.shape.length, number, place)
    for number, film in enumerate(films.films if films.about is About.STRAIGHT else ()):
        for place, each in film.polygons.items():
            corners = each.corners / each.length
            views[place] = View(np.diff(each.angles), corners, each.length, number, place)
    return list(views.values()), films.traces.times[list(views)]


def _require_faint_heat(survey: Survey, request: Request, exposure: float) -> None:
    """Without the drag, an exposure may leave any part of the thermal bending."""
    level, pairs = (
        request.thermal_level(request.middle),
        zip(survey.summaries, survey.values, strict=False),
    )
    if unsure := [each.n for each, value in pairs if level > _FAINT * value]:
        first, remedy = survey.summaries[0].n, ""
        if min(unsure) > first:
            remedy = f", or leave out the modes from {min(unsure)} on with {option('modes')}"
        raise InputError(
            f"Thermal bending shows in mode {min(unsure)}, and how much an exposure of "
            f"{seconds(exposure)} blurs it depends on the drag. Give {option('drag')}, which is "
            f"about {_WATER} pN s/µm² for a microtubule in water{remedy}."
        )


def _candidates(views: Sequence[View]) -> Integers:
    return followed_modes(max(len(each.corners) for each in views) // 2)


def _modes(survey: Survey, request: Request, given: tuple[int, int] | None, label: str) -> Integers:
    n, q = np.transpose([each[:2] for each in survey.summaries if not each.lag])
    values = survey.values
    if not values[: len(n)].max() > 1e-20:
        raise InputError(f"The curves of {label} do not bend, so there is nothing to fit.")
    if given:
        if not (chosen := (given[0] <= n) & (n <= given[1])).any() or given[1] > n[-1]:
            raise InputError(
                f"{option('modes')}: these curves have the modes {', '.join(map(brief, n))}."
            )
        return np.asarray(n[chosen], np.int64)
    noise = values[-1] / survey.floor[-1] if request.noise is None else request.noise**2
    is_clear = noise * survey.floor[: len(n)] < LOUDEST_NOISE * values[: len(n)]
    coarsest = max(each.mesh.spacing for each in request.corners())
    is_coarse = q * coarsest <= 1.01 * np.pi
    if not is_coarse[0]:
        raise InputError(
            f"The curves of {label} are shorter than the mesh.spacing of {brief(coarsest, 3)} µm. "
            f"Check their unit, or make it less than {brief(np.pi / q[0] / 4, 2)} µm."
        )
    if not is_clear[0]:
        raise InputError(
            f"Tracing noise hides the bending of {label}."
            + f" If the filaments are stuck, give {option('about', 'straight')}."
            * survey.how.about_mean
            + " Check fit.noise." * bool(request.noise)
        )
    return np.asarray(n[np.logical_and.accumulate(is_clear & is_coarse)], np.int64)
