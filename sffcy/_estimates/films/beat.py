"""The beat of filmed filaments."""

from collections.abc import Sequence

import numpy as np

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.beat import Oscillation, measure_oscillation
from sffcy._estimates.cycles import SEGMENTS, Track, unwrapped
from sffcy._estimates.rhythm import FEWEST_FRAMES
from sffcy._shapes.film import Film, FilmSet
from sffcy._traces.steps import step_lengths

_HELD = 1 / 3  # of the other end's motion, that a held end stays below
_NEIGHBOURS, _UNLIKE_LENGTH = 3, 0.2  # to either side, and as a share of their median
_JUMP = 4  # times the usual change from frame to frame
_LONGEST_HOLE = 0.25  # as a share of the frames


def oscillation_of(films: FilmSet) -> Oscillation:
    """Loops have no base, and are left out."""
    traces = films.traces
    tracks = (
        (traces.names[traces.filament[next(iter(film.points))]], _tracks(film))
        for film in films.films
        if len(film.points) >= FEWEST_FRAMES
        and 2 * sum(each.is_loop for each in film.polygons.values()) < len(film.polygons)
    )
    return measure_oscillation(tracks, traces.interval, "filaments")


def stays(end: Floats, other_end: Floats) -> bool:
    """Whether an end is held. Each has a row for each frame."""

    def motion(points: Floats) -> float:
        return float(np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1)))

    return motion(end) < _HELD * motion(other_end)


def _tracks(film: Film) -> list[Track]:
    times = np.array(list(film.times.values()))
    return tracks_of(list(film.points.values()), times, bool(film.hold))


def tracks_of(curves: Sequence[Floats], times: Floats, is_held: bool) -> list[Track]:
    """One, or none if too few frames are sound. `is_held` is what is known of the first point."""
    points = np.concatenate(curves)
    last = np.cumsum([len(each) for each in curves]) - 1
    first = np.r_[0, last[:-1] + 1]
    arc = np.r_[0, np.cumsum(step_lengths(points))]  # through all frames, to interpolate at once
    if not is_held and stays(points[last], points[first]):
        first, last = last, first

    kept = np.flatnonzero(has_usual_length(np.abs(arc[last] - arc[first])))
    kept = kept[np.unique(times[kept], return_index=True)[1]]
    if len(kept) < FEWEST_FRAMES:
        return []
    times, first, last = times[kept], first[kept], last[kept]
    reach = arc[last] - arc[first]

    def joints(lengths: Floats) -> Floats:
        places = arc[first, None] + np.outer(lengths, np.linspace(0, 1, SEGMENTS + 1))
        return np.stack([np.interp(places, arc, each) for each in (points - points[0]).T], axis=2)

    # At fixed distances from the base, a lasting bend stays where it is while the tip grows.
    shared = np.minimum(np.abs(reach), np.quantile(np.abs(reach), 0.05))
    chords = _in_their_plane(np.diff(joints(np.sign(reach) * shared), axis=1))
    whole, sound = joints(reach), np.flatnonzero(~_jumps_out(chords))
    sound = sound[_longest_stretch(times[sound])]
    angles = unwrapped(np.arctan2(chords[sound, :, 1], chords[sound, :, 0]), times[sound])
    is_held = is_held or stays(points[first], points[last])
    return [Track.of(times[sound], angles, (whole[:, 1:] - whole[:, :1])[sound], is_held)]


def has_usual_length(lengths: Floats) -> Flags:
    around = np.pad(lengths, _NEIGHBOURS, "reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(around, 2 * _NEIGHBOURS + 1), axis=1)
    return np.asarray(np.abs(lengths - usual) < _UNLIKE_LENGTH * usual)


def _in_their_plane(chords: Floats) -> Floats:
    if chords.shape[2] == 2:
        return chords
    flat = chords.reshape(-1, 3)
    return np.asarray(chords @ np.linalg.eigh(flat.T @ flat)[1][:, 1:])


def _jumps_out(chords: Floats) -> Flags:
    """The frames that are far from both of their neighbours, while those are alike."""
    steps, skips = (np.linalg.norm(chords[n:] - chords[:-n], axis=(1, 2)) for n in (1, 2))
    nearer = np.minimum(steps[1:], steps[:-1])
    return np.pad((nearer > _JUMP * np.median(steps)) & (nearer > skips), 1)


def _longest_stretch(times: Floats) -> slice:
    """Of those without a long hole."""
    gaps = np.diff(times)
    holes = np.flatnonzero(gaps > _LONGEST_HOLE * max(len(times), 20) * np.median(gaps))
    edges = np.r_[0, holes + 1, len(times)]
    longest = np.diff(edges).argmax()
    return slice(edges[longest], edges[longest + 1])
