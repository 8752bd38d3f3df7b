"""The numbers that the rod's loops need, worked out once from the settings."""

import math
from functools import cache
from itertools import accumulate, pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._engine.laws import ForceLaws
from sffcy._settings import rod_theory
from sffcy._settings.config import Config, ends_of
from sffcy._settings.declarations import Species
from sffcy._settings.force_tables import LARGEST_LOAD
from sffcy._settings.species import active_species, free_unbinding_rate

_SLICES = 2048
_CANDIDATES = 0.01  # for unbinding, by each link in a step
_IN_A_CELL, _MOST_IN_A_CELL = 8.0, 32  # motors
_MOST_KEPT_CELLS = 8192
_SHARPEST, _FASTEST, _SIGMAS = 0.8, 0.2, 7  # rad, and what heat may add to those


class ChainConstants(NamedTuple):
    spacing: float
    spring: float
    clamp: float
    pin: float
    along: float
    across: float
    tether: float


class SpeciesConstants(NamedTuple):
    species: Species
    stride: float
    up_to: float
    safe_load: float
    safe_rate: float


class SurfaceConstants(NamedTuple):
    cell: float
    reach: float
    pieces: int
    most_cells: int  # that one piece can reach
    kept_cells: int  # a power of 2
    at_most: list[int]
    looks_per_step: float
    per_look: float  # times a motor's binding rate, the chance that a look binds it


@cache
def gaussian_slices() -> NDArray[np.float32]:
    normal = NormalDist()
    edges = [normal.inv_cdf(0.5 + place / _SLICES) for place in range(_SLICES // 2)]
    moments = [*(edge * normal.pdf(edge) for edge in edges), 0]
    sizes = np.sqrt([1 + _SLICES * (inner - outer) for inner, outer in pairwise(moments)])
    return np.array([*-sizes, *sizes], np.float32)


def of_the_chain(config: Config) -> ChainConstants:
    ends, spacing = ends_of(config), rod_theory.spacing(config)
    spring = config.kappa / spacing
    across = rod_theory.drag(config) * spacing / rod_theory.time_step(config)
    # The clamp lies half a segment from the first segment's angle.
    clamp = 0 if ends.can_tilt else 2 * spring
    pin = config.filament.pin_stiffness if ends.is_held else 0
    along = config.fluid.drag_ratio * across
    return ChainConstants(spacing, spring, clamp, pin, along, across, rod_theory.tether(config))


def limits(config: Config) -> tuple[float, float, float]:
    """The sharpest bend at a joint and the largest turn in a step, in rad, and its largest misfit.

    That is the energy of one link at a motor's force, and of heat in all that there may be.
    """
    bend = _SIGMAS * math.sqrt(rod_theory.spacing(config) / config.thermal_persistence_length)
    turn = _FASTEST + _SIGMAS * rod_theory.thermal_turn(config)
    misfit = math.inf
    if active_species(config):
        force, links = rod_theory.usual_force(config, min), rod_theory.most_links(config)
        misfit = force**2 / config.linkers.stiffness + (10 + links / 4) * config.thermal_energy
    return _SHARPEST + bend, turn, misfit


def of_the_species(config: Config) -> list[SpeciesConstants]:
    species = active_species(config).values()
    shares = np.cumsum([each.abundance for each in species])
    made = []
    for each, share in zip(species, (shares / shares[-1]).tolist(), strict=True):
        stride = each.step_size
        if config.linkers.kind == "surface":
            stride *= (1 if each.walks == "to_tip" else -1) / rod_theory.spacing(config)
        made.append(SpeciesConstants(each, stride, share, *_safe_load_and_rate(config, each)))
    return made


def of_the_surface(config: Config) -> SurfaceConstants:
    density, reach = rod_theory.density(config), config.surface.binding_range
    species = active_species(config).values()
    beside = 2 * reach * rod_theory.spacing(config) * density
    pieces = min(math.ceil(beside / 2), math.ceil(rod_theory.spacing(config) / reach))
    # A piece looks as much more often as it may have free motors.
    free = beside / pieces * max(_free_share(config, each) for each in species)
    rate = max(each.binding_rate for each in species) * (1 + free + 2 * math.sqrt(free))
    chances = (math.exp(-_IN_A_CELL) * _IN_A_CELL**k / math.factorial(k) for k in range(99))
    at_most = [min(int(each * 2**32), 2**32 - 1) for each in accumulate(chances)]
    cell = math.sqrt(_IN_A_CELL / density)  # by no other setting, which a new start may change
    touched = (2 + config.filament.length / cell) * (2 + 2 * reach / cell)
    return SurfaceConstants(
        cell,
        reach,
        pieces,
        (3 + int((rod_theory.spacing(config) / pieces + 2 * reach) / cell)) ** 2,
        min(8 << int(touched).bit_length(), _MOST_KEPT_CELLS),
        [*at_most[: _MOST_IN_A_CELL - 1], 2**32 - 1],
        rate * pieces * config.points * rod_theory.time_step(config),
        1 / rate if rate else 0.0,
    )


def _free_share(config: Config, species: Species) -> float:
    leaving = free_unbinding_rate(species)
    return leaving / (leaving + species.binding_rate) if leaving else 0.0


def _safe_load_and_rate(config: Config, species: Species) -> tuple[float, float]:
    """The laws are convex between a table's loads, so their largest values are at those."""
    rate = max(_CANDIDATES / rod_theory.time_step(config), 2 * free_unbinding_rate(species))
    corners = np.abs(species.unbinding_table.load if species.unbinding_table else [0])
    loads = np.unique(
        np.r_[0, np.ldexp(np.arange(4, 8), np.arange(-12, 20)[:, None]).flat, corners]
    )
    loads = loads[loads <= min(species.rupture_force, LARGEST_LOAD)]
    laws = ForceLaws(species)
    rates = np.maximum.accumulate(np.maximum(laws.unbinding(loads), laws.unbinding(-loads)))
    return float(loads[rates <= rate][-1]), rate
