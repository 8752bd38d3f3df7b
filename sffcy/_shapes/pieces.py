"""A simulated run, cut into open pieces like traced filaments."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sffcy._base.arrays import Complexes, Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._frames.recording import Recording
from sffcy._frames.shapes import thinned_frames
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._shapes.camera import Camera, SmoothShapes
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.polygons import FEWEST_POINTS, polygon
from sffcy._traces.curves import Traces

_MOST_PIECES = 4000  # frames are skipped to keep to about this many
_MOST_PER_FRAME = 50
_MOST_CHORDS = 128  # of a piece, where no traces set the spacing
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread the cuts of successive frames evenly


class CannotCutError(InputError):
    """The run has no such pieces. What it is compared with can be analysed all the same."""


def cut_into_pieces(
    replicas: Sequence[tuple[Recording, float]],
    config: Config,
    label: str,
    length: float,
    spacing: float | None,
) -> FilmSet:
    """Of the frames after each replica's burn-in, with points `spacing` apart along them."""
    whole, step = config.filament.length, config.filament.length / config.points
    shortest = (FEWEST_POINTS - 1) * step
    if not shortest <= length <= whole:
        raise CannotCutError(
            f"{label} cannot be cut into pieces of {length:.3g} µm, only of {shortest:.3g} to "
            f"{whole:.3g} µm. Choose a length with {option('pieces')}."
        )
    size = max(round(length / max(spacing or length / _MOST_CHORDS, step)), FEWEST_POINTS - 1)
    if on_joints := theory_of(config).is_in_a_fluid:  # between joints, chords would cut corners
        apart = min(round(length / size / step), int(length / step + 1e-9) // (FEWEST_POINTS - 1))
        size = min(round(length / step / apart), config.points // apart)
        length = min(size * apart * step, whole)
    count, chords = min(int(whole / length), _MOST_PER_FRAME), np.full(size, length / size)
    along = (np.arange(count)[:, None] * whole / count) + np.linspace(0, length, size + 1)
    play = whole if ends_of(config).is_ring else whole / count - length
    available = sum(reader.frames - reader.first_frame(burn_in) for reader, burn_in in replicas)
    every, pieces = available * count // _MOST_PIECES + 1, []
    frames = (each for replica in replicas for each in thinned_frames(*replica, every, ("theta",)))
    for number, (_, frame) in enumerate(frames):
        arcs: Floats = along + play * (number * _GOLDEN % 1)
        if on_joints:
            arcs[:] = step * (np.floor(arcs[:, :1] / step) + apart * np.arange(size + 1))
        arcs -= whole * (arcs[:, :1] // whole)
        shapes = SmoothShapes(config, frame["theta"][None].astype(float))
        pieces.append(shapes.chord_angles(np.zeros(count, np.int64), arcs, chords))
    if not pieces:
        raise CannotCutError(f"{label} has no frames after its burn-in to cut into pieces.")
    steps = Camera().steps(np.concatenate(pieces), chords, np.random.default_rng(0))
    return _as_stills(steps, count)


def _as_stills(steps: Complexes, per_frame: int) -> FilmSet:
    points = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    curves, each = list(np.stack([points.real, points.imag], -1)), np.arange(len(steps))
    frame, names = (each // per_frame).astype(float), [str(number + 1) for number in each]
    films = (Film({at: own}, {at: polygon(own)}, {at: frame[at]}) for at, own in enumerate(curves))
    traces = Traces("run", curves, each, frame, names, Counter(points=points.size), {})
    return FilmSet(traces, tuple(films))
