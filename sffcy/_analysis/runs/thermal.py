"""The rigidity and the drag that a sharp film of a run would give, if heat alone bent it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sffcy._analysis.runs.history import Replica, frames_of
from sffcy._analysis.thermal import Thermal, thermal_of
from sffcy._base.errors import SffcyError
from sffcy._base.threads import on_one_thread
from sffcy._base.wording import brief
from sffcy._documents.records import UNKNOWN
from sffcy._estimates.measurement.bends import bends_of_films
from sffcy._estimates.measurement.forms import Given
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._frames.view import polygon
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.rod_theory import relaxation_time
from sffcy._shapes import polygons
from sffcy._shapes.beam import Base
from sffcy._shapes.film import Film
from sffcy._shapes.mean_shape import mean_shape
from sffcy._shapes.stuck import Hold
from sffcy._traces.options import TraceOptions

_MOST_FRAMES, _FEWEST_FRAMES, _MOST_CHORDS = 2000, 20, 64
_MOST_REPLICAS = 4
_FRAMES_PER_TIME = 8  # in the slowest relaxation time, where the run has closer ones


@on_one_thread()
def thermal_of_run(runs: Sequence[Replica], config: Config) -> Thermal:
    """From the last frames, which are taken so far apart that the time step cannot show."""
    resolved = theory_of(config).resolved_time(config)
    nothing = Thermal(UNKNOWN, UNKNOWN, UNKNOWN, None, config.fluid.temperature)
    try:
        films = films_of(runs, config)
    except SffcyError as error:  # results outlive their store
        return replace(nothing, notes=(f"No κ and no drag. {error}",))
    if not films:
        return replace(nothing, notes=("No κ and no drag: too few frames follow the burn-in.",))
    found = thermal_of(
        measurement_of(films), TraceOptions(exposure=0, temperature=nothing.temperature), films
    )
    if (slowest := relaxation_time(config)) >= resolved:
        return found
    note = (
        f"No drag and no test: even the slowest mode relaxes in {brief(slowest, 2)} s, and the "
        f"time step gets only times over {brief(resolved, 2)} s right. Shorten run.time_step."
    )
    return replace(found, drag=UNKNOWN, p_value=None, notes=(note,))


def films_of(runs: Sequence[Replica], config: Config) -> list[Film]:
    runs = runs[:_MOST_REPLICAS]
    return [film for run in runs if (film := _film(run, config, _MOST_FRAMES // len(runs)))]


def measurement_of(films: Sequence[Film]) -> Measurement:
    """They have neither blur nor smoothing."""
    replica = np.repeat(np.arange(len(films)), [len(film.times) for film in films])
    return Measurement(bends_of_films(films), Given(0, None, 0, 0), [replica])


def _film(run: Replica, config: Config, most: int) -> Film | None:
    if not (reader := frames_of(run)):
        return None
    interval, first = reader.config.run.frame_interval, reader.first_frame(run.burn_in)
    # A store may have grown since it was analysed.
    end = min(reader.frames, reader.first_frame(run.time) + 1)
    every = min((end - first) // most, int(relaxation_time(config) / _FRAMES_PER_TIME / interval))
    every = max(every, math.ceil(theory_of(config).resolved_time(config) / interval - 1e-9), 1)
    if len(rows := np.arange(first, end, every)[-most:]) < _FEWEST_FRAMES:
        return None
    joints = np.linspace(0, config.points, min(config.points, _MOST_CHORDS) + 1).round().astype(int)
    points = {
        int(place): polygon(theta, config.filament.length)[joints]
        for some in np.array_split(np.arange(len(rows)), len(rows) * config.points // 2**20 + 1)
        for place, theta in zip(some, reader.read_rows("frames", "theta", rows[some]), strict=True)
    }
    shapes = {place: polygons.polygon(each) for place, each in points.items()}
    hold = Hold(Base(config.filament.ends), False) if ends_of(config).is_held else None
    times = {place: float(place) for place in points}
    mean = mean_shape(shapes, None)
    return Film(points, shapes, times, every * interval, mean=mean, hold=hold) if mean else None
