"""What the analysis takes from each frame and from each avalanche."""

from copy import deepcopy

import numpy as np

from sffcy._analysis.runs.held_end import held_end_columns
from sffcy._analysis.runs.loads import load_histograms
from sffcy._analysis.runs.species import BY_SITE, species_columns
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._frames.mechanics import events_of, schema_of
from sffcy._frames.records import AVALANCHE, TRIGGERS
from sffcy._frames.schema import Schema
from sffcy._settings.config import Config, ends_of, kind_of, named_species
from sffcy._settings.ends import Ends
from sffcy._settings.mechanics import theory_of
from sffcy._settings.sections import uses
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Geometry, OpenSpline, Ring, Segments
from sffcy._shapes.open_angles import OpenAngles
from sffcy._shapes.ring_angles import RingAngles

SCALARS = ("sites", "bound", "taut", "energy", "total_load")
# What counts is the change of these from the start of a block to that of the next.
_MARKED = (
    "counts",
    "cascade_sizes",
    "cascade_durations",
    "cascade_spans",
    "cascade_energies",
    "place",
    "species_counts",
    "work",
    "followers",
)
_HISTOGRAMS = ("loads", "species_loads")
DISPLACEMENT_LAGS = 2 ** np.arange(27)  # of the mean-square displacement, in frames
SHORT_LAGS = DISPLACEMENT_LAGS[:19]  # those that can be shorter than a block

_FEWEST_MODES = 16


def angles_on(geometry: Geometry, points: int, highest_mode: int) -> Angles:
    if isinstance(geometry, Ring):
        return RingAngles(geometry, points, highest_mode)
    return OpenAngles(geometry, points, highest_mode)


def geometry_with(ends: Ends, length: float, knots: int | None, spacing: float) -> Geometry:
    """A whole number of spacings need not make up the length, to which shapes are scaled."""
    scale = length / (knots * spacing) if knots else 1.0
    if ends.is_ring:
        return Ring(length, knots, scale=scale)
    return OpenSpline(length, knots, ends.first_bent, scale=scale)


def angles_of(config: Config, schema: Schema) -> Angles:
    """Modes go up to q = π/d, or to waves of four segments."""
    ends, length, points = ends_of(config), config.filament.length, len(schema.axes["s"])
    if theory_of(config).is_in_a_fluid:
        # A spiral keeps the hand that it first took.
        is_bent = bool(config.filament.tip_force) or (ends.is_held and kind_of(config).walks_along)
        segments = Segments(length, count=points, can_turn=ends.can_tilt, keeps_a_bend=is_bent)
        return OpenAngles(segments, points, min(max(points // 2, _FEWEST_MODES), points - 1))
    knots = theory_of(config).fixed_knots(config)
    geometry = geometry_with(ends, length, knots, config.mesh.spacing)
    return angles_on(geometry, points, max(config.sites, _FEWEST_MODES))


def has_avalanches(config: Config) -> bool:
    """Where drag gives ruptures their time, there are only cascades."""
    return "avalanches_step" in events_of(config)


class Observer:
    """Turns frames, in their order, into the columns of `Blocks`."""

    def __init__(self, config: Config, schema: Schema) -> None:
        self.angles = angles_of(config, schema)
        held, usual = schema.tables["frames"], schema_of(config)
        self._ends, self._species = ends_of(config), len(named_species(config))
        self.axes = usual.axes | schema.axes
        wanted = ["theta", "origin", "mean_height", "load", *SCALARS, *_MARKED]
        wanted += BY_SITE * bool(self._species)
        self.needed = [name for name in wanted if name in held]
        self.lacking = [name for name in wanted if name in usual.tables["frames"].keys() - held]
        self.has_species = bool(self._species) and not {"load", *BY_SITE} & {*self.lacking}
        self._has_avalanches = has_avalanches(config)
        if self._has_avalanches and AVALANCHE.keys() - schema.tables["avalanches"]:
            self.lacking.append("avalanches")
        has_fixed_sites = uses(config, "mesh.spacing") and "sites" not in usual.tables["frames"]
        self._sites = config.sites * has_fixed_sites
        # The mean height or the centre, at the last multiple of each lag.
        self.earlier_places = np.zeros((len(SHORT_LAGS), 1 + ("origin" in held)))
        self.earlier_axis = np.zeros((1, 2))  # the mean tangent in the last frame
        # Avalanches are counted in the bins of cascades.
        self._axes = {
            name: self.axes.get(f"{name}_bin", np.zeros(0)) for name in ("size", "span", "energy")
        }
        sizes, spans, energies = (len(edges) for edges in self._axes.values())
        self._first_bins = np.cumsum([0, len(TRIGGERS) * sizes, spans, energies])
        self.avalanche_bins = int(self._first_bins[-1])

    def summed(self, frames: Arrays, first: int) -> Arrays:
        """`first` is the number of the first of these frames, which are `placed`."""
        columns = self.angles.transform(frames["theta"])
        columns |= {name: frames[name][:, None] for name in SCALARS if name in frames}
        columns["loads"] = load_histograms(frames.get("load", frames["theta"][:, :0]))
        if self._sites:
            columns["sites"] = self._sites * columns["frames"]
        if self.has_species:
            columns |= species_columns(frames, self._species)
        if self._ends.is_held:
            columns |= held_end_columns(frames["theta"], self.angles.length, self._ends)
        if "place" in frames:
            if "axis" in frames and not self._ends.is_held:
                columns |= self._advances(frames["place"], frames["axis"], first)
            columns |= self._displacements(frames["place"], first)
        return columns

    def placed(self, frames: Arrays) -> Arrays:
        """What is needed of them, with the `place` of the whole: its mean height, or its centre."""
        frames = {name: frames[name] for name in self.needed}
        if "mean_height" in frames:
            frames["place"] = frames["mean_height"][:, None]
        elif "origin" in frames:
            theta = frames["theta"]
            tangents = np.stack([np.cos(theta), np.sin(theta)], axis=1)
            beyond = 1 - (np.arange(theta.shape[1]) + 0.5) / theta.shape[1]
            frames["place"] = frames["origin"] + self.angles.length * (tangents * beyond).mean(2)
            frames["axis"] = tangents.mean(axis=2)
        return frames

    def marked(self, frames: Arrays) -> Arrays:
        return {name: frames[name] for name in _MARKED if name in frames}

    def example(self, frames: Arrays) -> tuple[Arrays, Arrays]:
        """What is summed and what is marked of these frames, which leave no trace."""
        return deepcopy(self).summed(frames, 0), self.marked(frames)

    def reduce(self, sums: Arrays) -> Arrays:
        counted = {name: sums[name].astype(np.int64) for name in _HISTOGRAMS if name in sums}
        return self.angles.reduce(sums) | counted

    def bins_of(self, avalanches: Arrays) -> Integers:
        """For each avalanche, its bins of trigger and size, of span, and of energy."""
        bins = np.column_stack(
            [
                np.searchsorted(edges[1:], avalanches[name], "right")
                for name, edges in self._axes.items()
            ]
        )
        bins[:, 0] += avalanches["trigger"].astype(np.int64) * len(self._axes["size"])
        return np.asarray(bins + self._first_bins[:-1])

    def avalanche_columns(self, tallies: Integers) -> Arrays:
        if "avalanches" in self.lacking or not self._has_avalanches:
            return {}
        names = ("avalanche_sizes", "avalanche_spans", "avalanche_energies")
        return dict(zip(names, np.split(tallies, self._first_bins[1:-1], axis=1), strict=True))

    def _advances(self, centres: Floats, axes: Floats, first: int) -> Arrays:
        """The centre of a filament that glides at v moves at v times its mean tangent."""
        steps = np.diff(centres, axis=0, prepend=self.earlier_places[:1])
        axes = np.concatenate([self.earlier_axis, axes])
        between, self.earlier_axis[:] = (axes[1:] + axes[:-1]) / 2, axes[-1]
        between[0] *= first > 0
        products = {"advance": steps * between, "square_axis": np.square(between)}
        return {name: each.sum(axis=1, keepdims=True) for name, each in products.items()}

    def _displacements(self, places: Floats, first: int) -> Arrays:
        squares, pairs = np.zeros((2, len(places), len(SHORT_LAGS)))
        for level, lag in enumerate(SHORT_LAGS.tolist()):
            rows = slice(-first % lag, None, lag)
            chosen = places[rows]
            if not len(chosen):
                break
            before = np.concatenate([self.earlier_places[level : level + 1], chosen[:-1]])
            squares[rows, level] = np.square(chosen - before).sum(axis=1)
            pairs[rows, level] = 1
            self.earlier_places[level] = chosen[-1]
        if first == 0:
            squares[0] = pairs[0] = 0
        return {"displacement_squares": squares, "displacement_pairs": pairs}
