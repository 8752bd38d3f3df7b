"""The active model in plain Python, as the paper tells it: tower sampling and whole solves."""

from collections import Counter
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from sffcy._settings.species import active_species
from support import dense


def velocity(species, hindering):
    if table := species.velocity_table:
        return np.interp(hindering, table.load, table.velocity)
    speed = np.clip(1 - hindering / species.stall_force, 0, 2)
    return species.stepping_rate * species.step_size * speed


def unbinding_rate(species, hindering):
    if table := species.unbinding_table:
        load, log_rate = np.array(table.load), np.log(table.rate)
        first, last = (np.diff(log_rate) / np.diff(load))[[0, -1]] if len(load) > 1 else (0, 0)
        beyond = min(first, 0) * np.minimum(hindering - load[0], 0)
        beyond += max(last, 0) * np.maximum(hindering - load[-1], 0)
        return np.exp(np.minimum(np.interp(hindering, load, log_rate) + beyond, 600))
    slip = np.exp(np.abs(hindering) / species.detachment_force)
    catch = np.exp(-np.abs(hindering) / (species.catch_force or 1))
    share = species.catch_fraction
    return species.unbinding_rate * ((1 - share) * slip + share * catch)


def rates(species, holds, empty, hindering):
    """Rows for binding, stepping and unbinding, with the sites along the last axis."""
    binding = species.binding_rate
    if species.pool is not None:
        binding *= ((species.pool - holds.sum(axis=-1)) / np.maximum(empty.sum(axis=-1), 1))[
            ..., None
        ]
    stepping = np.abs(velocity(species, hindering)) / species.step_size
    return np.array([empty * binding, holds * stepping, holds * unbinding_rate(species, hindering)])


class Twin:
    def __init__(self, config, seed):
        self.config, self.linkers = config, config.linkers
        self.kinds = list(active_species(config).values())
        self.p0 = max(abs(velocity(each, 0)) / each.step_size for each in self.kinds)
        self.random = np.random.default_rng(seed)
        self.direction = np.zeros(config.sites)  # 0 marks an empty site
        self.species = np.zeros(config.sites, int)
        self.head = np.zeros(config.sites)
        self.height = np.zeros(config.sites)
        self.load = np.zeros(config.sites)
        self.time, self.checks, self.counts = 0.0, 0, Counter()

    def advance(self, until):
        while True:
            rates = self.rates()
            event = self.time + self.random.exponential(1 / rates.sum())
            check = (self.checks + 1) / self.p0
            self.time = min(event, check, until)
            if self.time == event:
                pick = np.searchsorted(rates.cumsum(), self.random.random() * rates.sum())
                species, kind, site = np.unravel_index(pick, rates.shape)
                self.species[site] = species
                (self.bind, self.step, self.unbind)[kind](site)
            elif self.time == check:
                self.checks += 1
                self.keep_length()
            else:
                return

    def rates(self):
        empty, hindering = self.direction == 0, -self.direction * self.load
        return np.array(
            [
                rates(each, ~empty & (self.species == number), empty, hindering)
                for number, each in enumerate(self.kinds)
            ]
        )

    def count(self, event, site):
        self.counts.update([event, (self.species[site], event)])

    def bind(self, site):
        self.count("bindings", site)
        self.direction[site] = self.random.choice([-1, 1])
        self.head[site] = self.height[site]

    def step(self, site):
        self.count("steps", site)
        species, direction = self.kinds[self.species[site]], self.direction[site]
        way = np.sign(velocity(species, -direction * self.load[site]))
        self.head[site] += way * direction * species.step_size
        if self.load[site] or abs(self.head[site] - self.height[site]) > self.linkers.chain_length:
            self.settle()

    def unbind(self, site):
        self.count("unbindings", site)
        self.direction[site] = 0
        if self.load[site]:
            self.settle()

    def settle(self):
        self.relax()
        limits = np.array([each.rupture_force for each in self.kinds])[self.species]
        while (overload := np.abs(self.load) / limits).max() > 1:
            self.count("ruptures", overload.argmax())
            self.direction[overload.argmax()] = 0
            self.relax()

    def relax(self):
        reach = np.where(self.direction != 0, self.linkers.chain_length, np.inf)
        lower, upper = self.head - reach, self.head + reach
        if lower.max() <= upper.min():
            self.height[:] = np.clip(self.height.mean(), lower.max(), upper.min())
            self.load = np.zeros(len(reach))
            return
        root = _root(len(reach), self.config.mesh.spacing, self.config.filament.rigidity)
        self.height = dense.least_energy(root, lower, upper, self.former_loads())
        self.load = -root.T @ root @ self.height
        self.load[np.abs(self.load) < 1e-8] = 0

    def former_loads(self):
        """A guess at the next ones, unless the sites have changed."""
        return self.load * (self.direction != 0) if len(self.load) == len(self.head) else None

    def keep_length(self):
        spacing, sites = self.config.mesh.spacing, len(self.head)
        slopes = _ring_slopes(sites, spacing) @ self.height
        contour = sites * spacing * np.hypot(1, slopes).mean()
        excess = round((contour - self.config.filament.length) / spacing)
        for _ in range(abs(excess)):
            empty = np.flatnonzero(self.direction == 0)
            arrays = self.direction, self.species, self.head, self.height
            if excess < 0:
                gap = self.random.integers(len(self.head))
                arrays = [np.insert(array, gap, 0) for array in arrays]
            elif len(empty) and len(self.head) > 4:
                site = self.random.choice(empty)
                arrays = [np.delete(array, site) for array in arrays]
            else:
                return
            self.direction, self.species, self.head, self.height = arrays
            self.counts["site_moves"] += 1
            self.settle()


class TwinWithEnds(Twin):
    def __init__(self, config, seed):
        super().__init__(config, seed)
        self.ends, self.spacing = config.filament.ends, config.mesh.spacing
        self.x = (np.arange(config.sites) + 0.5) * self.spacing
        if self.ends == "free":
            self.x -= config.sites * self.spacing / 2

    def relax(self):
        reach = np.where(self.direction != 0, self.linkers.chain_length, np.inf)
        lower, upper = self.head - reach, self.head + reach
        root = _root(len(reach), self.spacing, self.config.filament.rigidity, self.ends)
        height = dense.least_energy(root, lower, upper, self.former_loads())
        self.load = -root.T @ root @ height
        self.load[np.abs(self.load) < 1e-6] = 0
        if not self.load.any():
            height = dense.nearest_line(self.x, self.height, lower, upper, self.ends)
        self.height = height

    def keep_length(self):
        sides = [1, -1] if self.ends == "free" else [1]
        for side in sides:
            end, reach = -(side > 0), self.config.filament.length / len(sides)
            beyond = self.x[end] + side * self.spacing
            arrays = self.x, self.direction, self.species, self.head, self.height
            if dense.arc(self.x, self.height, self.ends, self.x[end]) > reach:
                if np.sum(side * self.x > 0) * len(sides) <= 4:
                    continue
                self.counts["end_detachments"] += bool(self.direction[end])
                arrays = [np.delete(array, end) for array in arrays]
            elif dense.arc(self.x, self.height, self.ends, beyond) <= reach:
                slope = dense.slopes_with_ends(self.x, self.height, self.ends, beyond)
                site = beyond, 0, 0, 0, self.height[end] + side * self.spacing * slope
                place = len(self.x) * (side > 0)
                arrays = [
                    np.insert(array, place, new) for array, new in zip(arrays, site, strict=True)
                ]
            else:
                continue
            self.x, self.direction, self.species, self.head, self.height = arrays
            self.counts["site_moves"] += 1
            self.settle()


@cache
def _root(sites, spacing, rigidity, ends="ring"):
    x = spacing * (np.arange(sites) + 0.5)
    return dense.square_root(dense.stiffness(x, sites * spacing, rigidity, ends))


@cache
def _ring_slopes(sites, spacing):
    """The matrix that takes the heights to the slopes at 20 points between any two sites."""
    closed = np.eye(sites)[[*range(sites), 0]]
    shape = CubicSpline(spacing * np.arange(sites + 1), closed, bc_type="periodic")
    return shape(np.arange(20 * sites) * spacing / 20, 1)
