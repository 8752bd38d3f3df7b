"""Simulated runs among traces: cut into open pieces, or read back from an exported table."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.core.angles import Angles
from sffcy._analysis.core.geometry import Geometry, Ring
from sffcy._analysis.core.polygons import FEWEST_POINTS
from sffcy._analysis.core.results import shown_fields
from sffcy._analysis.curves.filaments import facts_of
from sffcy._analysis.curves.results import (
    Independent,
    Origin,
    Resampling,
    TracedCorrelation,
    TracedSpectrum,
    TraceResults,
)
from sffcy._analysis.runs.lengths import analyze_angles, angles_for
from sffcy._analysis.runs.motion import Motion, MotionSums, check_curvature_scale, measure_motion
from sffcy._analysis.runs.results import RunResults, frames_of
from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._frames.shapes import shapes
from sffcy._settings.config import ends_of
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces
from sffcy._traces.options import About
from sffcy._traces.rows import RUN_MARKERS

_MOST_PIECES = 4000  # frames are skipped to keep to about this many
_MOST_PER_FRAME = 50
_MOST_CHORDS = 128  # of a piece, where no traces set the spacing
_ANGLES_PER_SITE = 4  # as a rule; the table does not tell the mesh
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread the cuts of successive frames evenly


class CannotCutError(InputError):
    """The run has no such pieces. What it is compared with can be analysed all the same."""


def cut_into_pieces(run: RunResults, length: float, spacing: float | None) -> Traces:
    """Open pieces of the frames after the burn-in, with points `spacing` apart along them."""
    whole, step = run.settings.filament.length, run.settings.filament.length / run.settings.points
    shortest = (FEWEST_POINTS - 1) * step
    if not shortest <= length <= whole:
        raise CannotCutError(
            f"{run.label} cannot be cut into pieces of {length:.3g} µm, only of {shortest:.3g} to "
            f"{whole:.3g} µm. Choose a length with {option('pieces')}."
        )
    chords = max(round(length / max(spacing or length / _MOST_CHORDS, step)), FEWEST_POINTS - 1)
    count = min(int(whole / length), _MOST_PER_FRAME)
    along = (np.arange(count)[:, None] * whole / count) + np.linspace(0, length, chords + 1)
    play = whole if ends_of(run.settings).is_ring else whole / count - length

    readers = [(frames, each.burn_in) for each in run.runs if (frames := frames_of(each))]
    available = sum(reader.frames - reader.first_frame(burn_in) for reader, burn_in in readers)
    every = available * count // _MOST_PIECES + 1
    curves: list[Floats] = []
    for reader, burn_in in readers:
        for _, _, points in shapes(reader, burn_in, every, in_room=False):
            start = play * (len(curves) // count * _GOLDEN % 1)
            curves.extend(_points_at(start + along, points, whole))
    if not curves:
        raise CannotCutError(f"{run.label} has no frames after its burn-in to cut into pieces.")
    each = np.arange(len(curves))
    counts = Counter(points=len(curves) * (chords + 1))
    names = [str(number + 1) for number in each]
    return Traces("run", curves, each, (each // count).astype(float), names, counts, {})


def as_pieces(found: TraceResults, run: RunResults) -> TraceResults:
    """Without the waves that are shorter than the mesh: they show only the pieces' ends."""
    spectrum, (_, last) = found.spectrum, found.persistence_length.spectrum.modes or (0, 0)
    kept = (spectrum.q <= run.spectrum.q[-1]) | (spectrum.n <= last)
    shown = TracedSpectrum(*(values[kept] for values in vars(spectrum).values()))
    return replace(found, kind=Origin.PIECES, spectrum=shown, per_filament=())


def analyze_export(traces: Traces, label: str, choices: Choices) -> TraceResults:
    """An exported run, through the very code that a store goes through."""
    if len({curve.shape for curve in traces.curves}) > 1 or traces.curves[0].shape[1] != 2:
        raise _not_an_export(label, traces.marker)
    steps = np.diff(traces.curves, axis=1)
    chords = np.linalg.norm(steps, axis=2)
    if chords.shape[1] < 8 or chords.shape[1] % 2 or np.ptp(chords) > 0.02 * chords.mean():
        raise _not_an_export(label, traces.marker)
    length = float(chords.sum(axis=1).mean())
    is_ring = traces.marker == RUN_MARKERS[0]
    geometry = Ring(length) if is_ring else Geometry(length)
    theta = np.arctan2(steps[..., 1], steps[..., 0])
    angles = angles_for(theta, geometry)
    found, motion = analyze_angles(theta, angles, choices), _motion(traces, theta, angles, choices)
    modes, count = found.spectrum, len(traces.curves)
    measured = {name: getattr(modes, name) for name in shown_fields(modes)}
    measured |= {"samples": np.full(len(modes.n), count), "noise": 0 * modes.q}
    return TraceResults(
        **facts_of(traces, label, About.STRAIGHT, np.arange(count)),
        kind=Origin.RING if is_ring else Origin.OPEN_RUN,
        length=length,
        spacing=float(chords.mean()),
        resampling=Resampling(Independent.FRAMES, count),
        persistence_length=found.persistence_length,
        spectrum=TracedSpectrum(**measured),
        correlation=TracedCorrelation(**vars(found.correlation)),
        dynamics=motion.dynamics,
        irreversibility=motion.irreversibility,
        curvature=motion.curvature,
        _geometry=geometry,
    )


def _motion(traces: Traces, theta: Floats, angles: Angles, choices: Choices) -> Motion:
    """Frames may have been deleted from the table, so the stretches between holes are replicas."""
    check_curvature_scale(angles, choices.curvature_scale)
    scale = choices.curvature_scale or _ANGLES_PER_SITE * angles.length / angles.points
    step = usual_interval(traces.times)
    holes = np.flatnonzero(np.abs(np.diff(traces.times) / step - 1) > 0.01) + 1
    tables = []
    for stretch in np.split(theta.astype(np.float32), holes):
        sums = MotionSums(angles, scale)
        sums.add(stretch)
        tables.append(sums.table().coarsened(len(holes) + 1))
    return measure_motion(tables, angles, traces.interval and traces.interval * step)


def _points_at(s: Floats, points: Floats, whole: float) -> Floats:
    """The stored polygon is far finer than the shape, so points between its corners are on it."""
    laps, rest = np.divmod(s, whole)
    corners = np.linspace(0, whole, len(points))
    inside = np.stack([np.interp(rest, corners, axis) for axis in points.T], axis=-1)
    return np.asarray(inside + laps[..., None] * (points[-1] - points[0]))


def _not_an_export(label: str, marker: str) -> InputError:
    return InputError(
        f"{label} has the column `{marker}` of an exported run, but its frames are not whole and "
        "evenly spaced along their length. Export it again, or delete that column to have its "
        "curves taken as traced filaments."
    )
