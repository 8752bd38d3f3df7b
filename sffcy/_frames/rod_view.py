"""The rod and its links as points in the room."""

from collections.abc import Collection

import numpy as np

from sffcy._base.arrays import Arrays, Floats
from sffcy._frames.view import Identities, Links, View, Viewer, polygon
from sffcy._settings.config import Config, named_species
from sffcy._settings.species import active_species


class RodViewer(Viewer):
    shape_names = ("theta", "origin")

    def __init__(self, config: Config, held: Collection[str]) -> None:
        super().__init__(config, held)
        has_links, species = bool(active_species(config)), ["species"] * bool(named_species(config))
        self.link_names = ("arc", "force", "load", *species) * has_links
        self.identity_names = ("ids",) * has_links

    def points(self, frame: Arrays) -> Floats:
        return np.asarray(polygon(frame["theta"], self._config.filament.length) + frame["origin"])

    def view(self, frame: Arrays) -> View:
        points, arcs = self.points(frame), frame.get("arc", np.zeros(0))
        site = np.argsort(arcs)[: np.count_nonzero(np.isfinite(arcs))]
        joints = np.linspace(0, self._config.filament.length, len(points))
        foot = np.column_stack([np.interp(arcs[site], joints, each) for each in points.T])
        force = frame.get("force", np.zeros((0, 2)))[site].astype(float)
        angle = np.interp(arcs[site], (joints[1:] + joints[:-1]) / 2, frame["theta"])
        is_left = np.cos(angle) * force[:, 1] >= np.sin(angle) * force[:, 0]
        links = Links(
            site=site,
            species=frame.get("species", np.zeros(len(arcs)))[site].astype(np.int64),
            foot=foot,
            head=foot + force / self._config.linkers.stiffness,
            load=np.hypot(*force.T),
            side=np.where(is_left, 1, -1),
        )
        return View(points, links, np.zeros((0, 2)))

    def identities(self, frame: Arrays, links: Links) -> Identities:
        ids = frame.get("ids", links.site)[links.site]
        return Identities(ids.astype(complex), np.zeros(len(ids)), 0.0)
