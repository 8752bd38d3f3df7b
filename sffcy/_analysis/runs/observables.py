"""What the analysis takes from each frame and from each avalanche."""

from copy import deepcopy

import numpy as np

from sffcy._analysis.runs.held_end import held_end_columns
from sffcy._analysis.runs.loads import load_histograms
from sffcy._analysis.runs.species import BY_SITE, species_columns
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import AVALANCHE, TRIGGERS
from sffcy._frames.schema import Schema
from sffcy._settings.config import Config, ends_of, named_species
from sffcy._settings.ends import Ends
from sffcy._settings.mechanics import theory_of
from sffcy._shapes.angles import Angles
from sffcy._shapes.geometry import Geometry, OpenSpline, Ring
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
    "mean_height",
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
    """Modes go up to q = π/d."""
    knots = theory_of(config).fixed_knots(config)
    geometry = geometry_with(ends_of(config), config.filament.length, knots, config.mesh.spacing)
    return angles_on(geometry, len(schema.axes["s"]), max(config.sites, _FEWEST_MODES))


class Observer:
    """Turns frames, in their order, into the columns of `Blocks`."""

    def __init__(self, config: Config, schema: Schema) -> None:
        self.angles = angles_of(config, schema)
        held, usual = schema.tables["frames"], schema_of(config)
        self._ends, self._species = ends_of(config), len(named_species(config))
        self.axes = usual.axes | schema.axes
        wanted = ("theta", "load", *SCALARS, *_MARKED, *BY_SITE * bool(self._species))
        self.needed = [name for name in wanted if name in held]
        self.marked = [name for name in _MARKED if name in held]
        self.lacking = [name for name in wanted if name in usual.tables["frames"].keys() - held]
        if usual.has_bursts and AVALANCHE.keys() - schema.tables["avalanches"]:
            self.lacking.append("avalanches")
        self.earlier_heights = np.zeros(len(SHORT_LAGS))  # at the last multiple of each lag
        # Avalanches are counted in the bins of cascades.
        self._axes = {
            name: self.axes.get(f"{name}_bin", np.zeros(0)) for name in ("size", "span", "energy")
        }
        sizes, spans, energies = (len(edges) for edges in self._axes.values())
        self._first_bins = np.cumsum([0, len(TRIGGERS) * sizes, spans, energies])
        self.avalanche_bins = int(self._first_bins[-1])

    def summed(self, frames: Arrays, first: int) -> Arrays:
        """`first` is the number of the first of these frames."""
        columns = self.angles.transform(frames["theta"])
        columns |= {name: frames[name][:, None] for name in SCALARS if name in frames}
        columns["loads"] = load_histograms(frames.get("load", frames["theta"][:, :0]))
        if self._species and {"load", *BY_SITE} <= frames.keys():
            columns |= species_columns(frames, self._species)
        if self._ends.is_held:
            columns |= held_end_columns(frames["theta"], self.angles.length, self._ends)
        if "mean_height" in frames:
            columns |= self._displacements(frames["mean_height"], first)
        return columns

    def example(self, frames: Arrays) -> tuple[Arrays, Arrays]:
        """What is summed and what is marked of these frames, which leave no trace."""
        return deepcopy(self).summed(frames, 0), {name: frames[name] for name in self.marked}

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
        if "avalanches" in self.lacking:
            return {}
        names = ("avalanche_sizes", "avalanche_spans", "avalanche_energies")
        return dict(zip(names, np.split(tallies, self._first_bins[1:-1], axis=1), strict=True))

    def _displacements(self, heights: Floats, first: int) -> Arrays:
        squares, pairs = np.zeros((2, len(heights), len(SHORT_LAGS)))
        for level, lag in enumerate(SHORT_LAGS.tolist()):
            rows = slice(-first % lag, None, lag)
            chosen = heights[rows]
            if not len(chosen):
                break
            before = np.concatenate([self.earlier_heights[level : level + 1], chosen[:-1]])
            squares[rows, level] = np.square(chosen - before)
            pairs[rows, level] = 1
            self.earlier_heights[level] = chosen[-1]
        if first == 0:
            squares[0] = pairs[0] = 0
        return {"displacement_squares": squares, "displacement_pairs": pairs}
