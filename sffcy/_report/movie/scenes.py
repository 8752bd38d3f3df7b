"""What each frame of a film shows. Frames are read one at a time."""

import tempfile
import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Flags, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._frames.recording import Recording
from sffcy._report.style import MOST_SITES
from sffcy._settings.config import ends_of, kind_of
from sffcy._settings.species import active_species
from sffcy._traces.curves import Traces
from sffcy._traces.outlines import outline_through_sites

_SHAPE = ("theta", "x", "height", "sites")
_LINKERS = ("load", "head", "direction", "side", "species", "scale", "tilt", "counts")
_SAME_PHASE = 1e-5  # of a step


class Linkers(NamedTuple):
    """The bound ones."""

    x: Floats
    foot: Floats  # the filament's height there
    head: Floats
    load: Floats
    is_taut: Flags
    species: Integers
    # What tells each from its successors. A head moves by whole steps, so it keeps the fraction
    # of a step at which it bound.
    place: Floats  # on the mesh, in spacings
    phase: NDArray[np.complex128]  # that fraction, as a point on the unit circle
    direction: Integers
    site_moves: float  # so far; each may shift a ring's linkers by a spacing


class Scene(NamedTuple):
    curves: list[Floats]
    filaments: Sequence[int]
    linkers: Linkers | None = None


class Scenes:
    """Frames at rising times."""

    name: str
    unit: str  # of time
    count: int
    species: Sequence[str] = ()
    has_linkers = False
    detaches = False
    anchor: str | None = None  # what holds the end at the origin
    spacing = 1.0  # of the linkers, µm
    widest = np.inf  # µm that can be in view at once

    def time(self, number: int) -> float:
        raise NotImplementedError

    def scene(self, number: int) -> Scene:
        raise NotImplementedError


class TracedScenes(Scenes):
    """Curves in space are seen from above.

    A table's rows may come in any order, so the frames are sorted into a file that has no name.
    """

    def __init__(self, traces: Traces, name: str) -> None:
        times, frame = np.unique(traces.times, return_inverse=True)
        self.name, self.unit, self.count = name, "s" if traces.interval else "frames", len(times)
        self._times, self._starts = times * (traces.interval or 1), np.zeros(len(times), np.int64)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        frames = np.split(np.argsort(frame, kind="stable"), np.cumsum(np.bincount(frame))[:-1])
        for number, places in enumerate(frames):
            curves = [traces.curves[each][:, :2] for each in places]
            self._starts[number] = self._file.tell()
            np.save(self._file, [traces.filament[places], np.cumsum(list(map(len, curves)))])
            np.save(self._file, np.concatenate(curves))

    def time(self, number: int) -> float:
        return float(self._times[number])

    def scene(self, number: int) -> Scene:
        self._file.seek(int(self._starts[number]))
        filaments, ends = np.load(self._file)
        return Scene(np.split(np.load(self._file), ends[:-1]), filaments.tolist())


class RunScenes(Scenes):
    """The view follows the mean height of a filament that is not held."""

    def __init__(self, recording: Recording) -> None:
        config, held = recording.config, recording.schema.tables["frames"]
        if lacking := [name for name in _SHAPE if name not in held]:
            raise InputError(f"A film needs {', '.join(lacking)}, which {recording.name} lacks.")
        self.name, self.unit, self.count = recording.name, "s", recording.frames
        self._recording, self._names = recording, [n for n in (*_SHAPE, *_LINKERS) if n in held]
        self.detaches = kind_of(config).detaches
        needed = {"load", "scale", *["head", "direction", "side", "counts"] * self.detaches}
        self.has_linkers = needed <= held.keys()
        self.species = list(config.species) if "species" in held else []
        self.anchor, self.spacing = ends_of(config).anchor, config.mesh.spacing
        self.widest = MOST_SITES * self.spacing

    def time(self, number: int) -> float:
        return self._recording.start + number * self._recording.config.run.frame_interval

    def scene(self, number: int) -> Scene:
        frame = self._recording.read_frame(self._names, number)
        x, y = outline_through_sites(frame, self._recording.config)
        level = 0.0 if self.anchor else float(y.mean())
        linkers = self._linkers(frame, level) if self.has_linkers else None
        return Scene([np.column_stack([x, y - level])], [0], linkers)

    def _linkers(self, frame: Arrays, level: float) -> Linkers:
        config, sites = self._recording.config, int(frame["sites"])
        everywhere = np.ones(sites, np.int8)  # thermal linkers, whose heads are the filament's
        direction = frame.get("direction", everywhere)[:sites]
        bound = np.flatnonzero(direction)
        x, foot, load = (frame[name][bound].astype(float) for name in ("x", "height", "load"))
        head = frame["head"][bound] if self.detaches else foot
        species = frame.get("species", 0 * everywhere)[bound].astype(np.int64)
        place = np.rint(2 * x / frame["scale"] / config.mesh.spacing) / 2
        unscaled = head / frame["scale"] + frame.get("tilt", 0) * place * config.mesh.spacing
        steps = np.array([each.step_size for each in active_species(config).values()])
        moves = 0.0
        if self.detaches and ends_of(config).is_ring:
            moves = float(frame["counts"][self._recording.schema.axes["event"] == "site_moves"][0])
        return Linkers(
            x=x,
            foot=foot - level,
            head=head - level,
            load=load,
            is_taut=frame.get("side", everywhere)[bound] != 0,
            species=species,
            place=place,
            phase=np.exp(2j * np.pi * unscaled / steps[species]),
            direction=direction[bound],
            site_moves=moves,
        )


def detached(before: Linkers, after: Linkers, among: Flags) -> Flags:
    """Which taut linkers of those chosen are gone."""
    gone, reach = np.zeros(len(before.x), bool), after.site_moves - before.site_moves + 0.25
    for at in np.flatnonzero(among & before.is_taut).tolist():
        near = slice(*np.searchsorted(after.place, before.place[at] + np.array([-reach, reach])))
        is_same = np.abs(after.phase[near] - before.phase[at]) < 2 * np.pi * _SAME_PHASE
        gone[at] = not np.any(is_same & (after.direction[near] == before.direction[at]))
    return gone
