"""What the camera and the tracer were found to do, and what the user said of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from sffcy._analysis.thermal import temperature_of
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._documents.numbers import rounded
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.measurement.forms import Given
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._estimates.measurement.model import Parameter
from sffcy._settings.sections import BOLTZMANN
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.stuck import usual_hold
from sffcy._traces.clock import usual_interval
from sffcy._traces.options import TraceOptions

DAMPING = {"blur", "smoothing", "blur_or_smoothing"}  # the decisions that make up for short waves
_FINEST_WINDOW = 1.7  # in steps. Chords alone smooth a curve nearly so much.
_CLOCK_ERROR = 1.02


@dataclass(frozen=True)
class CameraAndTracer(Record):
    """Each has no value unless it was found or given."""

    exposure: Annotated[Estimate, Shown("s")] = UNKNOWN
    smoothing: Annotated[Estimate, Shown("µm")] = UNKNOWN  # as the window of a rolling mean
    noise_window: Annotated[Estimate, Shown("µm")] = UNKNOWN  # likewise
    stuck: Annotated[Estimate, Shown("µm")] = UNKNOWN  # the median, of those that are held


def usable(options: TraceOptions, films: FilmSet) -> tuple[TraceOptions, FilmSet]:
    """Without what a film with no time cannot use, and with a warning that says so."""
    unused = [name for name in ("exposure", "drag") if options.value(name)]
    if not (unused and films.about_their_means) or films.traces.interval:
        return options, films
    text = (
        f"{' and '.join(map(option, unused))} had no effect, since the film has no time. Give "
        f"{option('frame_interval')} too."
    )
    traces = replace(films.traces, warnings=(*films.traces.warnings, text))
    return replace(options, **dict.fromkeys(unused)), replace(films, traces=traces)  # type: ignore[arg-type]


def stills_as_sharp(options: TraceOptions, films: FilmSet) -> tuple[TraceOptions, FilmSet]:
    """For a comparison with motors, whose own lack of short waves would pass for blur."""
    unknown = [name for name in ("exposure", "smoothing") if getattr(options, name) is None]
    if films.about_their_means or not unknown:
        return options, films
    text = (
        "Beside a run with motors, still images are taken as sharp. If they are not, give "
        f"{' or '.join(map(option, unknown))}."
    )
    sharp = replace(options, **dict.fromkeys(unknown, 0))  # type: ignore[arg-type]
    return sharp, replace(films, traces=films.traces.noting("sharp", text))


def given_of(options: TraceOptions, films: FilmSet) -> Given:
    """The model counts a film's time in frames, and that of stills in seconds."""
    moving, exposure, drag = films.about_their_means, *map(options.value, ("exposure", "drag"))
    length = np.median([each.length for each in films.polygons.values()] or [np.inf])
    for name in ("smoothing", "noise_window"):
        if (window := options.value(name) or 0) > length / 2:
            raise InputError(
                f"{option(name)} is {brief(window, 3)} µm, over half of the curves' usual "
                f"{length:.3g} µm. Write its unit, as in '100 nm'."
            )
    frame = (films.traces.interval or 1.0) if moving else 1.0
    if moving and exposure:
        apart = frame * min(usual_interval(np.array([*each.times.values()])) for each in moving)
        if exposure > _CLOCK_ERROR * apart:
            raise InputError(
                f"{option('exposure')} is {brief(exposure, 3)} s, but the frames are only "
                f"{brief(apart, 3)} s apart. Write its unit, as in '20 ms', or correct "
                f"{option('frame_interval')}."
            )
        exposure = min(exposure, apart)
    return Given(
        exposure and exposure / frame,
        drag and drag / (BOLTZMANN * temperature_of(options) * frame),
        *map(options.value, ("smoothing", "noise_window")),
    )


def camera_of(
    measurement: Measurement, options: TraceOptions, films: Sequence[Film]
) -> CameraAndTracer:
    """`films` are those about their mean shapes."""
    form, least = measurement.choice.form, measurement.bends.specimens.usual_spacing
    exposure = UNKNOWN
    is_sure = not measurement.is_blur_or_smoothing
    if is_sure and form.is_blurred and films and (interval := films[0].interval):
        exposure = measurement.exposure.times(interval)
    windows = [
        window if is_there and (window.value or 0) > _FINEST_WINDOW * least else UNKNOWN
        for window, is_there in (
            (measurement.window(Parameter.SMOOTHING), is_sure and measurement.tracer.smooths),
            (
                measurement.window(Parameter.NOISE_WINDOW),
                measurement.tracer.shares and measurement.has_noise,
            ),
        )
    ]
    given = map(options.value, ("exposure", "smoothing", "noise_window"))
    parts = [
        b if a is None else Estimate(a) for a, b in zip(given, (exposure, *windows), strict=True)
    ]
    usual = usual_hold(each.hold for each in films if each.hold)
    parts.append(Estimate(usual.length, usual.error or None) if usual else UNKNOWN)
    return CameraAndTracer(*parts)


def camera_decisions(
    found: CameraAndTracer, measurement: Measurement, options: TraceOptions
) -> Iterator[tuple[str, str]]:
    if measurement.is_blur_or_smoothing:
        text = (
            "The short waves are damped, by the shutter's blur or by a tracer's smoothing, and L_p "
            f"allows for either. {option('exposure')} or {option('smoothing')} would say which; 0 "
            "says that there is none."
        )
        yield "blur_or_smoothing", text
    elif measurement.choice.form.is_blurred and options.exposure is None:
        how_long = f", as by an exposure of {rounded(found.exposure, 's')}" * bool(
            found.exposure.value
        )
        text = (
            f"The fast modes are blurred{how_long}, and L_p allows for that. Give "
            f"{option('exposure')} if you know it; 0 says that there is no blur."
        )
        if not measurement.bends.is_film:
            text += " In stills, motors that bend only the long waves look the same."
        yield "blur", text
    if found.smoothing.value and options.smoothing is None:
        text = (
            f"The curves are as smooth as a rolling mean over {brief(found.smoothing.value, 2)} µm "
            "makes them, as after a tracer's smoothing or a spline. L_p is that of longer waves. "
            f"{option('smoothing')} sets that length; 0 says that there is none."
        )
        yield "smoothing", text
    if found.noise_window.value and options.noise_window is None:
        text = (
            f"Points within about {brief(found.noise_window.value, 2)} µm share their noise, and "
            f"L_p allows for that. {option('noise_window')} sets that length; 0 says that they "
            "share none."
        )
        yield "shared_noise", text
