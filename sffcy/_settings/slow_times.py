"""The slow times that follow from the settings, which a young run's shapes need not show."""

import math
from itertools import pairwise
from typing import NamedTuple

from sffcy._base.wording import roughly
from sffcy._settings.config import Config, ends_of, kind_of
from sffcy._settings.declarations import Species
from sffcy._settings.force_tables import LARGEST_LOAD, at_zero_load
from sffcy._settings.mechanics import theory_of
from sffcy._settings.rod_theory import density, relaxation_time
from sffcy._settings.sections import uses
from sffcy._settings.species import active_species, free_stepping_rate, free_unbinding_rate
from sffcy._settings.spline_theory import greatest_stiffness, lattice_coarseness

ENOUGH_TIMES = 50  # for 25 independent samples, as of a mode
_LARGEST_EXPONENT = 600
_STEP_COST = 14.354  # kδ²/d³, for one thermal linker amid unmoved ones


class SlowTime(NamedTuple):
    time: float  # simulated seconds
    process: str
    origin: str  # such as "from linkers.binding_rate"
    settling: int  # how many of these it takes to forget the start, to 0.25%

    def __str__(self) -> str:
        if self.time == math.inf:
            return f"{self.process} can stop for good ({self.origin})"
        return f"{self.process} ({roughly(self.time, 's')}, {self.origin})"


def implied_times(config: Config) -> list[SlowTime]:
    """Those that a run must outlast many times, whatever its shapes seem to show."""
    if kind_of(config).moves:
        return [_local_relaxation(config)] if config.linkers.moves == "local" else []
    present = {name: each for name, each in active_species(config).items() if each.binding_rate}
    times = [
        process(config, name, each)
        for name, each in present.items()
        for process in (turnover, binding)
    ]
    speed = max(map(_speed, present.values()), default=0)
    if speed and kind_of(config).walks_along:  # the shape is that of the path, or grows along it
        passage = config.filament.length / speed
        times.append(SlowTime(passage, "a motor's walk along it", "from filament.length", 3))
    elif not speed and theory_of(config).is_in_a_fluid:
        times.append(SlowTime(relaxation_time(config), "the longest wave", "from the drag", 3))
    return times


def turnover(config: Config, name: str, species: Species) -> SlowTime:
    """How long a linker stays bound if no other linker loads it, which can happen to any.

    It holds its place so long, and the occupancy is no slower. It bears no load until it has walked
    its chain taut, and then a load that grows until it stalls or ruptures. A spring has no slack,
    and one that walks along the filament leaves at its end.
    """
    stepping, unbinding = free_stepping_rate(species), free_unbinding_rate(species)
    walks_along = kind_of(config).walks_along
    slack = config.linkers.chain_length * uses(config, "linkers.chain_length")
    walk = (config.filament.length if walks_along else slack) / species.step_size + 1
    time = _inverse(max(unbinding, stepping / walk))
    key = "unbinding_table" if species.unbinding_table else "unbinding_rate"
    if stepping and not walks_along:
        stall, rupture = _stall_load(species), species.rupture_force
        holding = _inverse(_unbinding_rate(species, max(-rupture, min(stall, rupture))))
        loading = _steps_to_rupture(config, species) / stepping
        if abs(stall) >= rupture and loading < holding:
            time, key = max((time, key), (loading, "rupture_force"))
        else:
            time = max(time, holding)
            if species.catch_fraction and not species.unbinding_table and time * unbinding > 1:
                key = "catch_fraction"
    process = f"the turnover of {_noun(config, name)}"
    return SlowTime(time, process, f"from {_key(config, name, key)}", settling=6)


def binding(config: Config, name: str, species: Species) -> SlowTime:
    """The wait for the next one to bind anywhere, while none is bound. It has no memory."""
    within_reach: float = species.pool or config.sites
    if kind_of(config).walks_along:
        within_reach = 2 * config.surface.binding_range * config.filament.length * density(config)
    time = _inverse(species.binding_rate * within_reach)
    process = f"the binding of {_noun(config, name)}"
    return SlowTime(time, process, f"from {_key(config, name, 'binding_rate')}", settling=0)


def _local_relaxation(config: Config) -> SlowTime:
    """Of the longest wave, while thermal heights diffuse one by one."""
    ends, coarseness = ends_of(config), lattice_coarseness(config)
    wave = ends.slowest_wave / config.sites
    accepted = math.erfc(math.sqrt(_STEP_COST * coarseness) / 2)
    # A free tip holds 4/N of the wave, and its moves cost little.
    accepted += (1 - accepted) * min(4 * ends.free_ends / config.sites, 1)
    time = _inverse(accepted * config.linkers.stepping_rate * coarseness * wave**4)
    return SlowTime(time, "the longest wave", "from linkers.moves = local", settling=3)


def _steps_to_rupture(config: Config, species: Species) -> float:
    """At least. A ring can be left with motors that all walk one way, and carry it along.

    They then load each other only by the scatter of their steps, which grows as a square root.
    """
    is_a_spring = uses(config, "linkers.stiffness")
    stiffness = config.linkers.stiffness if is_a_spring else greatest_stiffness(config)
    steps = species.rupture_force / (stiffness * species.step_size)
    return steps**2 if ends_of(config).is_ring else steps


def _stall_load(species: Species) -> float:
    """The hindering load, which is negative for a linker that walks backwards."""
    if not (table := species.velocity_table):
        return min(species.stall_force, LARGEST_LOAD)
    free = at_zero_load(table.load, table.velocity)
    way = math.copysign(1, free)
    points = sorted((way * f, way * v) for f, v in zip(table.load, table.velocity, strict=True))
    ahead = [(0.0, abs(free)), *(point for point in points if point[0] > 0)]
    for (load, speed), (next_load, next_speed) in pairwise(ahead):
        if next_speed <= 0:
            return way * (load + (next_load - load) * speed / (speed - next_speed))
    return way * LARGEST_LOAD


def _unbinding_rate(species: Species, load: float) -> float:
    """Or less, beyond the ends of a table."""
    if table := species.unbinding_table:
        logarithms = [math.log(rate) for rate in table.rate]
        return math.exp(at_zero_load([each - load for each in table.load], logarithms))
    slip = math.exp(min(abs(load) / species.detachment_force, _LARGEST_EXPONENT))
    catch = math.exp(-abs(load) / (species.catch_force or math.inf))
    share = species.catch_fraction
    return species.unbinding_rate * ((1 - share) * slip + share * catch)


def _speed(species: Species) -> float:
    return free_stepping_rate(species) * species.step_size


def _inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


def _noun(config: Config, name: str) -> str:
    return f"species {name}" if config.species else "the linkers"


def _key(config: Config, name: str, key: str) -> str:
    return f"species.{name}.{key}" if config.species else f"linkers.{key}"
