"""From one filament's film to its events in µm, pN and s, or to the reason why it has none."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sffcy._analysis.forces.records import Event, ForceMap, Gauged, LeastForce
from sffcy._base.arrays import Floats
from sffcy._base.wording import Grave, brief, counted, option
from sffcy._documents.records import Estimate
from sffcy._estimates.forces.modes import STEEPEST, Modes
from sffcy._estimates.forces.reading import FEWEST_PAIRS, Found, GaugeReading
from sffcy._estimates.measurement.forms import Given
from sffcy._estimates.measurement.model import Parameter
from sffcy._shapes.film import Film
from sffcy._shapes.polygons import running_sum

_LEAST_TIME = 0.5  # of a frame, in which the longest wave must not yet have relaxed
_FEWEST_CHORDS = 8
_MOSTLY_PUSHED = 0.4  # the share of quiet pairs below which the user is warned
_OFF = 1.4  # the factor by which the quiet stretches may miss a mode's variance, beyond chance


class Request(NamedTuple):
    kappa: float
    kappa_error: float
    heat: float
    given: Given
    false_rate: float  # of one filament
    first_frame: float  # the time of the film's, in frames


class Outcome(NamedTuple):
    gauged: Gauged
    events: tuple[Event, ...] = ()
    warnings: tuple[str, ...] = ()
    arrows: Floats = np.zeros((0, 5))  # rows of the time in frames, x, y, and the force along each


def outcome_of(film: Film, name: str, request: Request) -> Outcome:
    gauged = Gauged(name, len(film.points))
    if reason := _unfit(film):
        return Outcome(replace(gauged, reason=reason))
    modes, second = Modes(film), film.interval or 1.0
    gauged = replace(gauged, bent_frames=int(modes.is_bent.sum()), length=modes.length)
    if reason := _unreadable(modes):
        return Outcome(replace(gauged, reason=reason))
    reading = GaugeReading(modes, request.given, request.kappa, request.heat)
    if (slowest := reading.slowest_time) < _LEAST_TIME * modes.step:
        reason = (
            f"the frames are too far apart. They come every {brief(modes.step * second, 3)} s, and "
            f"at this κ the filament forgets its shape in {brief(slowest * second, 2)} s. Film it "
            "at least that fast."
        )
        return Outcome(replace(gauged, reason=reason))
    # A force goes as κ/L³ and the drag as κ/L⁴, and the end of a stuck part leaves L unsure.
    hold, of_kappa = film.hold, request.kappa_error / request.kappa
    of_length = hold.error / modes.length if hold else 0
    found = reading.search(request.false_rate, math.hypot(of_kappa, 3 * of_length))

    scan, fit = reading.scan, reading.fit
    # A held filament was measured from its hold, which may be at the last of the user's points.
    side = -1 if hold and hold.is_at_last_point else 1
    origin = modes.length if side < 0 else hold.length if hold else 0
    positions = (origin + side * modes.length * scan.places)[::side]
    times = (modes.times - request.first_frame) * second
    drag = math.exp(fit.values[Parameter.DRAG]) * request.heat * second
    if of_drag := fit.error(Parameter.DRAG):
        of_drag = math.hypot(of_drag, of_kappa, 4 * of_length)
    durations = scan.durations * modes.step * second
    gauged = replace(
        gauged,
        stray_frames=len(reading.strays),
        searched_time=float(np.diff(times) @ scan.used),
        drag=Estimate(drag, drag * of_drag or None),
        noise=math.sqrt(fit.values[Parameter.NOISE]),
        exposure=round(scan.gauge.exposure, 9) * second,
        threshold=scan.threshold,
        resolution=scan.resolution * modes.length,
        least_force=LeastForce(durations, positions, scan.least_forces()[:, ::side]),
        _map=ForceMap((times[1:] + times[:-1]) / 2, positions, side * scan.force_map()[:, ::side]),
    )

    def event(each: Found) -> Event:
        (start, end, place, force), errors = each.values.tolist(), each.errors.tolist()
        return Event(
            name,
            start=(start - request.first_frame) * second,
            end=(end - request.first_frame) * second,
            start_error=errors[0] * second,
            end_error=errors[1] * second,
            position=Estimate(origin + side * place * modes.length, errors[2] * modes.length),
            force=Estimate(side * force, errors[3]),
            score=each.score,
        )

    return Outcome(gauged, tuple(map(event, found)), _doubts(reading), _arrows(modes, found))


def _unfit(film: Film) -> str | None:
    if len(film.points) <= FEWEST_PAIRS:
        return f"there are too few frames. It takes over {FEWEST_PAIRS} of one filament."
    if not film.mean or len(film.mean.deviations) <= FEWEST_PAIRS:
        return "too few frames are alike in length. Trace the same stretch in each."
    if film.mean.shape.is_loop:
        return "the filament is a closed loop, and only one with ends can be read."
    if len(film.mean.shape.chords) < _FEWEST_CHORDS:
        return f"the curves have too few points. It takes over {_FEWEST_CHORDS}."
    return None


def _unreadable(modes: Modes) -> str | None:
    if modes.usable.sum() < FEWEST_PAIRS and modes.is_bent.any():
        return (
            f"the filament bends too far for small slopes, in {modes.is_bent.sum():,} of "
            f"{len(modes.times):,} frames. Its angle must vary by under {STEEPEST} rad r.m.s."
        )
    if modes.usable.sum() < FEWEST_PAIRS:
        return f"too few frames follow each other. It takes {FEWEST_PAIRS} such pairs."
    if not modes.bending.specimens.is_whole:
        return (
            "the filament's length changes, and its modes with it. Use a stretch of the film in "
            "which the length stays the same."
        )
    if np.ptp(modes.values[modes.rigid :], axis=1).max() < 1e-9:
        return "the filament never changes its shape, not even by noise."
    return None


def _doubts(reading: GaugeReading) -> tuple[str, ...]:
    modes, gauge, doubts = reading.modes, reading.scan.gauge, list[str]()
    misses = np.abs(np.log(gauge.scatter + 1e-300))
    if reading.is_never_quiet:
        text = (
            "The filament is hardly ever quiet, so its drag and its shape at rest are not known. "
            "The forces are relative to its calmest stretches, and may be far too low."
        )
        doubts.append(Grave(text))
    elif (quiet := gauge.quiet.sum() / reading.used.sum()) < _MOSTLY_PUSHED:
        doubts.append(
            f"Only {quiet:.0%} of the film seems quiet, so a steady push may pass for rest. The "
            f"forces may then be off by more than their errors. {option('drag')} helps."
        )
    elif misses.max() > math.log(_OFF) + 3 * math.sqrt(2 / gauge.quiet.sum()):
        doubts.append(
            "Heat at this κ does not explain the quiet stretches, so forces and the false rate "
            f"may be off. One mode has {brief(float(gauge.scatter[misses.argmax()]), 2)} times its "
            f"variance. Many weak pushes do that, and so do an elastic medium, a shaking stage, "
            f"and a wrong {option('kappa')} or {option('drag')}."
        )
    if bent := int(modes.is_bent.sum()):
        doubts.append(
            f"{counted(bent, 'frame')} bent too far for small slopes, and left the search. The "
            "strongest pushes may lie there, and a start or an end among them is only a guess."
        )
    return tuple(doubts)


def _arrows(modes: Modes, found: list[Found]) -> Floats:
    rows = []
    for start, end, place, force in (each.values for each in found):
        for frame in range(*np.searchsorted(modes.times, [start, max(end, start + modes.step)])):
            arcs = running_sum(np.abs(np.diff(points := modes.points[frame])))
            before, at, after = np.interp(place + np.r_[-0.05, 0, 0.05], arcs / arcs[-1], points)
            arrow = 1j * force * (after - before) / abs(after - before)
            rows.append((modes.times[frame], at.real, at.imag, arrow.real, arrow.imag))
    return np.reshape(rows, (-1, 5))
