"""One view of a frame, whatever its mechanics: points in the room, and the links to them.

Points are rows of x and y, in µm. Nothing here may take the filament for a function of x.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Complexes, Flags, Floats, Integers
from sffcy._settings.config import Config

_SAME_TAG = 2 * np.pi * 1e-5


SITES_IN_VIEW = 200  # in a picture at once; more linkers could not be told apart


class Links(NamedTuple):
    """The bound linkers, from base to tip."""

    site: Integers  # which may have another number in the next frame
    species: Integers
    foot: Floats  # the point on the filament
    head: Floats
    load: Floats  # pN
    side: Integers  # +1 or −1 if taut, with the head to the left or right of the filament; else 0

    @property
    def is_taut(self) -> Flags:
        return np.asarray(self.side != 0)

    def chosen(self, which: Flags) -> "Links":
        return Links._make(values[which] for values in self)


class Identities(NamedTuple):
    """What finds each link again in a later frame."""

    tag: Complexes  # a number that it keeps while bound, and others near it lack
    place: Floats  # ascending, in sites
    shifts: float  # so far; each may have moved any link by one place

    def missing_from(self, later: "Identities", among: Flags) -> Flags:
        """Which links of those chosen have let go by then."""
        gone, reach = np.zeros(len(self.tag), bool), later.shifts - self.shifts + 0.25
        for at in np.flatnonzero(among).tolist():
            near = slice(*np.searchsorted(later.place, self.place[at] + np.array([-reach, reach])))
            gone[at] = not np.any(np.abs(later.tag[near] - self.tag[at]) < _SAME_TAG)
        return gone


class View(NamedTuple):
    points: Floats  # of the filament, at even steps of the arc from base to tip
    links: Links
    empty_sites: Floats  # the points of the filament where one more could bind

    @property
    def site_x(self) -> Floats:
        """Of the links' feet, and then of the empty sites."""
        return np.concatenate([self.links.foot[:, 0], self.empty_sites[:, 0]])

    @property
    def site_loads(self) -> Floats:
        """In the same order."""
        return np.concatenate([self.links.load, np.zeros(len(self.empty_sites))])

    def about_mean_height(self) -> "View":
        level, links = np.array([0, self.points[:, 1].mean()]), self.links
        links = links._replace(foot=links.foot - level, head=links.head - level)
        return View(self.points - level, links, self.empty_sites - level)

    def between(self, left: float, right: float) -> "View":
        """Its part in this range of x. What leaves the range and comes back is kept."""

        def inside(points: Floats) -> Flags:
            return (left <= points[:, 0]) & (points[:, 0] <= right)

        seen = np.flatnonzero(inside(self.points))
        return View(
            self.points[seen.min(initial=len(self.points)) : seen.max(initial=-1) + 1],
            self.links.chosen(inside(self.links.foot)),
            self.empty_sites[inside(self.empty_sites)],
        )


class Viewer:
    """Reads the frames of one mechanics, which may lack variables if they are from a dataset."""

    shape_names: tuple[str, ...]  # the variables that put the filament in the room
    link_names: tuple[str, ...]  # those that `view` needs beside them
    identity_names: tuple[str, ...]  # and those that `identities` needs beside both

    def __init__(self, config: Config, held: Collection[str]) -> None:
        self._config, self._held = config, held

    def lacking(self, *names: str) -> list[str]:
        return [name for name in names if name not in self._held]

    def points(self, frame: Arrays) -> Floats:
        raise NotImplementedError

    def view(self, frame: Arrays) -> View:
        raise NotImplementedError

    def identities(self, frame: Arrays, links: Links) -> Identities:
        raise NotImplementedError


def polygon(theta: NDArray[Any], length: float) -> Floats:
    """From the origin, with equal sides at these angles."""
    theta = theta.astype(float)
    steps = np.column_stack([np.cos(theta), np.sin(theta)]) * (length / len(theta))
    return np.vstack([[0, 0], np.cumsum(steps, axis=0)])


def height_near(points: Floats, x: float, corner: int) -> float:
    """y at this x, on the stretch about one corner that goes along x without turning back."""
    backward = np.flatnonzero(np.diff(points[:, 0]) <= 0)
    first = backward[backward < corner].max(initial=-1) + 1
    last = backward[backward >= corner].min(initial=len(points))
    return float(np.interp(x, *points[first : last + 1].T))
