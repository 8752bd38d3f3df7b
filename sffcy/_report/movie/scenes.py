"""What each frame of a film shows. Frames are read one at a time."""

import tempfile
import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.recording import Recording
from sffcy._frames.view import SITES_IN_VIEW, Identities, Links
from sffcy._settings.config import ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.species import active_species
from sffcy._traces.curves import Traces


class Scene(NamedTuple):
    curves: list[Floats]
    filaments: Sequence[int]
    links: Links | None = None
    identities: Identities | None = None  # of those, if they can let go
    place: Floats = np.zeros(2)  # in the room, of the origin of a view that glides


class Scenes:
    """Frames at rising times."""

    name: str
    unit: str  # of time
    count: int
    species: Sequence[str] = ()
    has_linkers = False
    has_turnover = False  # whether those bind and let go
    is_to_scale = True  # else small heights are magnified, and chains may be slack
    glides = False  # whether the view moves with the filament, in x and y
    anchor: str | None = None  # what holds the end at the origin
    caption = ""  # goes after the scale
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
    """The view follows a filament that is not held: a spline's mean height, or a rod's middle."""

    def __init__(self, recording: Recording) -> None:
        config, held = recording.config, recording.schema.tables["frames"]
        self._recording, self._viewer = recording, (viewer := viewer_of(config, held))
        if lacking := viewer.lacking(*viewer.shape_names):
            raise InputError(f"A film needs {', '.join(lacking)}, which {recording.name} lacks.")
        self.name, self.unit, self.count = recording.name, "s", recording.frames
        self.has_turnover = bool(active_species(config))
        of_links = (*viewer.link_names, *(viewer.identity_names if self.has_turnover else ()))
        self.has_linkers = bool(of_links) and not viewer.lacking(*of_links)
        self._names = (*viewer.shape_names, *(of_links if self.has_linkers else ()))
        self.species = list(config.species) if "species" in held else []
        self.anchor, self.spacing = ends_of(config).anchor, config.mesh.spacing
        self.is_to_scale = not theory_of(config).has_small_slopes
        self.glides = self.is_to_scale and not self.anchor
        self.widest = np.inf if self.is_to_scale else SITES_IN_VIEW * self.spacing

    def time(self, number: int) -> float:
        return self._recording.start + number * self._recording.config.run.frame_interval

    def scene(self, number: int) -> Scene:
        frame = self._recording.read_frame(self._names, number)
        points, links, identities = self._viewer.points(frame), None, None
        middle = points.mean(axis=0) * [self.glides, not self.anchor]
        if self.has_linkers:
            links = self._viewer.view(frame).links
            identities = self._viewer.identities(frame, links) if self.has_turnover else None
            links = links._replace(foot=links.foot - middle, head=links.head - middle)
        return Scene([points - middle], [0], links, identities, middle * self.glides)
