"""A simulated run that is read back from an exported table."""

from dataclasses import replace

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.lengths import analyze_angles, angles_for
from sffcy._analysis.runs.motion import Motion, MotionSums, check_curvature_scale, measure_motion
from sffcy._analysis.runs.observables import geometry_with
from sffcy._analysis.traces.filaments import facts_of
from sffcy._analysis.traces.reading import Origin, Resampling
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._documents.records import shown_fields
from sffcy._estimates.beat import measure_oscillation
from sffcy._estimates.cycles import unwrapped
from sffcy._estimates.films.beat import stays, tracks_of
from sffcy._estimates.films.resampling import Independent
from sffcy._estimates.lengths import TracedCorrelation, TracedSpectrum
from sffcy._settings.ends import ENDS
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Geometry, Ring
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces
from sffcy._traces.options import About
from sffcy._traces.rows import RUN_MARKERS

_ANGLES_PER_SITE = 4  # as a rule; only a thermal run's table tells the mesh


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
    if traces.thermal_mesh:
        name, spacing = traces.thermal_mesh
        # As it was typed, since rounding could tip a length of so many and a half spacings.
        knots = ENDS[name].sites(float(f"{length:.6g}"), spacing)
        if knots > chords.shape[1]:
            raise _not_an_export(label, traces.marker)
        geometry = geometry_with(ENDS[name], length, knots, spacing)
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
        correlation=TracedCorrelation(
            **vars(found.correlation), hidden=0 * found.correlation.value
        ),
        dynamics=motion.dynamics,
        irreversibility=motion.irreversibility,
        curvature=motion.curvature,
        _geometry=geometry,
        _oscillation=motion.oscillation,
    )


def _motion(traces: Traces, theta: Floats, angles: Angles, choices: Choices) -> Motion:
    """Frames may have been deleted from the table, so the stretches between holes are replicas."""
    check_curvature_scale(angles, choices.curvature_scale)
    scale = choices.curvature_scale or _ANGLES_PER_SITE * angles.length / angles.points
    step = usual_interval(traces.times)
    holes = np.flatnonzero(np.abs(np.diff(traces.times) / step - 1) > 0.01) + 1
    tables = []
    for stretch in np.split(unwrapped(theta, traces.times).astype(np.float32), holes):
        sums = MotionSums(angles, scale)
        sums.add(stretch)
        tables.append(sums.table().coarsened(len(holes) + 1))
    is_held = stays(*(np.array([curve[end] for curve in traces.curves]) for end in (0, -1)))
    interval = traces.interval and traces.interval * step
    motion = measure_motion(tables, angles, interval, is_held=is_held)
    if not len(holes):
        return motion
    whole = [("1", tracks_of(traces.curves, traces.times, is_held))]  # a beat goes on across holes
    return replace(motion, oscillation=measure_oscillation(whole, traces.interval, "runs"))


def _not_an_export(label: str, marker: str) -> InputError:
    return InputError(
        f"{label} has the column `{marker}` of an exported run, but its frames are not whole and "
        "evenly spaced along their length. Export it again, or delete that column to have its "
        "curves taken as traced filaments."
    )
