"""The spline's heights as points in the room, at the scale of the frame."""

from collections.abc import Collection

import numpy as np

from sffcy._base.arrays import Arrays, Floats
from sffcy._frames.spline_records import ACTIVE_EVENTS
from sffcy._frames.view import Identities, Links, View, Viewer, height_near, polygon
from sffcy._settings.config import Config, ends_of, keeps_length, named_species
from sffcy._settings.species import active_species


class SplineViewer(Viewer):
    shape_names = ("theta", "x", "height", "sites")

    def __init__(self, config: Config, held: Collection[str]) -> None:
        super().__init__(config, held)
        self._ends, self._has_heads = ends_of(config), bool(active_species(config))
        species = ["species"] if named_species(config) and "species" in held else []
        self.link_names = ("load", *["head", "direction", "side"] * self._has_heads, *species)
        self.identity_names = ("scale", "counts" if self._ends.is_ring else "tilt")

    def points(self, frame: Arrays) -> Floats:
        config, ends = self._config, self._ends
        points = polygon(frame["theta"], config.filament.length)
        if ends.is_held:
            return points
        site = corner = 0
        if not ends.is_ring:  # x = 0 halves the arc, or else the scaled mesh
            site, corner = int(frame["sites"]) // 2, len(frame["theta"]) // 2
            points[:, 0] -= points[corner, 0] if keeps_length(config) else points[-1, 0] / 2
        points[:, 1] += frame["height"][site] - height_near(points, frame["x"][site], corner)
        return points

    def view(self, frame: Arrays) -> View:
        count = int(frame["sites"])
        sites = np.column_stack([frame["x"][:count], frame["height"][:count]])
        everywhere = np.ones(count, np.int64)  # thermal linkers, whose heads are the filament's
        is_bound = frame.get("direction", everywhere)[:count] != 0
        bound = np.flatnonzero(is_bound)
        head = frame["head" if self._has_heads else "height"][bound]
        links = Links(
            site=bound,
            species=frame.get("species", 0 * everywhere)[bound].astype(np.int64),
            foot=sites[bound],
            head=np.column_stack([sites[bound, 0], head]),
            load=frame["load"][bound].astype(float),
            side=frame.get("side", everywhere)[bound].astype(np.int64),
        )
        return View(self.points(frame), links, sites[~is_bound])

    def identities(self, frame: Arrays, links: Links) -> Identities:
        """A head moves by whole steps, so it keeps the fraction of a step at which it bound.

        Its tag is that fraction, on a unit circle whose centre tells its direction.
        """
        spacing, scale = self._config.mesh.spacing, frame["scale"]
        place = np.rint(2 * links.foot[:, 0] / scale / spacing) / 2
        unscaled = frame["head"][links.site] / scale + frame.get("tilt", 0) * place * spacing
        steps = np.array([each.step_size for each in active_species(self._config).values()])
        phase = np.exp(2j * np.pi * unscaled / steps[links.species])
        shifts = frame["counts"][ACTIVE_EVENTS.index("site_moves")] if self._ends.is_ring else 0
        return Identities(phase + 2 * frame["direction"][links.site], place, float(shifts))
