"""The data as takes, and the camera that films a simulation as each take was filmed.

A *take* is the film of one filament, or all stills of about one length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Complexes, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._estimates.films.beat import has_usual_length, stays
from sffcy._settings.config import Config
from sffcy._shapes.camera import Camera, SmoothShapes
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.polygons import running_sum
from sffcy._studies.fit.lengths import simulated_lengths
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.twins.runs import Angles, Clock
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces

FEWEST_FRAMES, _MOST_FILMS = 3, 50
_MOST_SEGMENTS = 32
_GRAIN = 1.02  # between two lengths that are simulated, so that like data share their runs
_DIGITS = 4  # of the interval, likewise
_OVERHANG = 1.03  # of a held twin's length, up to which its tip is drawn out
_MOST_JITTER = 0.1  # σ²/h², beyond which that first order fails


class _Curve(NamedTuple):
    steps: Complexes  # from point to point, in the room, µm
    arcs: Floats  # the same along the filament


@dataclass(frozen=True)
class Take:
    curves: Sequence[_Curve]  # from the base, if it is held
    frames: Integers  # of each, from 0
    interval: float | None = None  # s to a frame; None for stills
    is_held: bool = False
    hinge: tuple[float, float] = (0, 0)  # the length that was cut off as stuck, and its error, µm

    @property
    def times(self) -> Floats:
        """Of a film's frames, in s."""
        return np.asarray(self.frames * (self.interval or 1), float)

    def clock(self, exposure: float) -> Clock:
        return Clock(int(self.frames[-1]) + 1, self.interval, exposure)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(self._arcs[:, -1])

    @cached_property
    def counts(self) -> Integers:
        """Of each curve's chords."""
        return np.array([len(each.steps) for each in self.curves])

    @cached_property
    def angles(self) -> Floats:
        """The data's, as a twin's are given."""
        return np.asarray(self._of_even_segments(self._steps[:, None])[0])

    def twins(
        self,
        config: Config,
        films: Angles,
        camera: Camera,
        is_whole: bool,
        rng: np.random.Generator,
    ) -> Floats:
        """The angles of equal segments, by film, frame and segment, as a tracer would see them."""
        shapes = SmoothShapes(config, films.reshape(-1, films.shape[2]))
        frames = self.frames[:, None] + films.shape[1] * np.arange(len(films))
        offsets, scale = self._placed(shapes, len(films), is_whole, rng)
        arcs, chords = (scale[:, None, None] * each[:, None] for each in (self._arcs, self._chords))
        arcs = arcs + offsets[..., None]
        if not self.is_held:  # nothing tells which end the tracer started from
            is_backwards = rng.random(offsets.shape) < 0.5
            arcs = np.where(is_backwards[..., None], arcs[..., :1] + arcs[..., -1:] - arcs, arcs)
            chords = np.where(is_backwards[..., None], -chords, chords)
        # What lies before the base is stuck, at an angle of 0.
        angles = shapes.chord_angles(frames, np.maximum(arcs, 0), chords)
        return self.traced(angles, camera, rng)

    def traced(self, angles: Floats, camera: Camera, rng: np.random.Generator) -> Floats:
        """From the chords' true angles, by frame, film and chord."""
        return self._of_even_segments(camera.steps(angles, self._chords[:, None], rng, self.counts))

    @cached_property
    def _steps(self) -> Complexes:
        width = self.counts.max()
        return np.array([np.pad(x.steps, (0, width - len(x.steps))) for x in self.curves])

    @cached_property
    def _arcs(self) -> Floats:
        width = self.counts.max()
        return np.array(
            [running_sum(np.pad(x.arcs, (0, width - len(x.arcs)))) for x in self.curves]
        )

    @cached_property
    def _chords(self) -> Floats:
        """Beyond a short curve's end they are 1, and count for nothing."""
        return np.where(self._steps == 0, 1.0, np.diff(self._arcs))

    def _of_even_segments(self, steps: Complexes) -> Floats:
        """`steps` are by frame, film and chord."""
        steps = np.where(self._steps[:, None] == 0, 0, steps)
        points = np.pad(steps, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
        arcs = np.pad(np.abs(steps), ((0, 0), (0, 0), (1, 0))).cumsum(axis=2, dtype=float)
        # All curves are laid along one line, a unit apart, to be interpolated at once.
        starts = 2 * np.arange(arcs[..., 0].size).reshape(*arcs.shape[:2], 1)
        even = np.linspace(0, 1, min(int(np.median(self.counts)), _MOST_SEGMENTS) + 1)
        joints = np.interp(starts + even, (starts + arcs / arcs[..., -1:]).ravel(), points.ravel())
        angles = np.unwrap(np.angle(np.diff(joints))).swapaxes(0, 1)
        base = angles[..., :2].mean(axis=2, keepdims=True)
        return np.asarray(angles - base + np.unwrap(base, axis=1))

    def _placed(
        self, shapes: SmoothShapes, films: int, is_whole: bool, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Where each twin starts on its filament, and how much of it a µm of each curve covers."""
        size = (1 if self.interval else len(self.curves), films)
        if not is_whole:
            play = max(shapes.length - self.lengths.max() * (not shapes.is_ring), 0)
            return play * rng.random(size), np.minimum(shapes.length / self.lengths, 1)
        if not self.is_held:
            return np.zeros(size), shapes.length / self.lengths
        # A frame that is too short has lost its tip. The hinge is known only to its error.
        offsets = rng.normal(0, self.hinge[1], size)
        offsets = offsets if self.hinge[0] else np.minimum(offsets, 0)
        return offsets, np.minimum(_OVERHANG * shapes.length / self.lengths, 1)


def takes_of(films: FilmSet, noise: float) -> list[Take]:
    """Stills come as one, which `with_lengths` sorts. `noise` is that of each coordinate, in µm."""
    if not films.is_filmed:
        curves = [_curve(next(iter(film.points.values())), noise) for film in films.films]
        return [Take(curves, np.arange(len(curves)))]
    if not films.traces.interval:
        raise InputError(
            f"A fit with the rod, or of several models, needs the film's time. Give "
            f"{option('frame_interval')}."
        )
    if len(films.films) > _MOST_FILMS:
        raise InputError(
            f"Each filmed filament gets runs of its own, so this fit takes {_MOST_FILMS} at most, "
            f"and there are {len(films.films):,}. Fit some of them."
        )
    return [each for film in films.films for each in _take_of(film, films.traces.interval, noise)]


def with_lengths(
    traces: Traces, takes: Sequence[Take], request: Request
) -> tuple[Traces, list[tuple[Take, float]], bool]:
    """Each with the length that is simulated for it, and whether that is all of the filament."""
    given, are_stills = request.middle.filament.length, not takes[0].interval
    own = takes[0].lengths if are_stills else np.array([np.median(x.lengths) for x in takes])
    grains = np.rint(np.log(own / given) / np.log(_GRAIN))
    own = np.array([float(f"{given * _GRAIN**each:.3g}") if each else given for each in grains])
    traces, lengths = simulated_lengths(traces, own, np.arange(len(own)), request, are_stills)
    if not are_stills:
        chosen = [lengths.values[at] for at in lengths.of_curves]
        return traces, list(zip(takes, chosen, strict=True)), lengths.are_whole
    groups = (np.flatnonzero(lengths.of_curves == at) for at in range(len(lengths.values)))
    takes = [
        Take([takes[0].curves[at] for at in each.tolist()], np.arange(len(each))) for each in groups
    ]
    return traces, list(zip(takes, lengths.values, strict=True)), lengths.are_whole


def _take_of(film: Film, interval: float, noise: float) -> Iterator[Take]:
    """Without the frames in which the tracer has lost or gained much of the filament."""
    if len(film.points) < FEWEST_FRAMES:
        return
    first, last = (np.array([each[end] for each in film.points.values()]) for end in (0, -1))
    is_backwards = not film.hold and stays(last, first)
    curves = [_curve(each[:: -1 if is_backwards else 1], noise) for each in film.points.values()]
    times = np.array(list(film.times.values()))
    kept = np.flatnonzero(has_usual_length(np.array([each.arcs.sum() for each in curves])))
    if len(np.unique(times[kept])) < FEWEST_FRAMES:
        return
    step = usual_interval(times)
    frames, at = np.unique(np.rint((times[kept] - times[kept[0]]) / step), return_index=True)
    yield Take(
        [curves[each] for each in kept[at]],
        frames.astype(np.int64),
        float(f"{step * interval:.{_DIGITS}g}"),
        bool(film.hold or is_backwards or stays(first, last)),
        film.hold[2:] if film.hold else (0, 0),
    )


def _curve(points: Floats, noise: float) -> _Curve:
    """Noise lengthens a step h by σ²/h, and an arc that turns by φ exceeds it by hφ²/24."""
    steps = np.diff(points @ [1, 1j])
    steps = steps[steps != 0]
    turns = np.pad(np.angle(steps[1:] / steps[:-1]), 1, "edge")
    jitter = min((noise / np.abs(steps).mean()) ** 2, _MOST_JITTER)
    bending = np.square(turns[1:] + turns[:-1]) / 4 - jitter  # noise gives that mean turn σ²/h²
    return _Curve(steps, np.abs(steps) * (1 + bending / 24 - jitter))
