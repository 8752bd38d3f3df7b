"""The active model in plain Python, as the paper tells it: tower sampling and whole solves."""

from collections import Counter
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from support import dense


class Twin:
    def __init__(self, config, seed):
        self.config, self.linkers = config, config.linkers
        self.random = np.random.default_rng(seed)
        self.direction = np.zeros(config.sites)  # 0 marks an empty site
        self.head = np.zeros(config.sites)
        self.height = np.zeros(config.sites)
        self.load = np.zeros(config.sites)
        self.time, self.checks, self.counts = 0.0, 0, Counter()

    def advance(self, until):
        while True:
            rates = self.rates().ravel()
            event = self.time + self.random.exponential(1 / rates.sum())
            check = (self.checks + 1) / self.linkers.stepping_rate
            self.time = min(event, check, until)
            if self.time == event:
                pick = np.searchsorted(rates.cumsum(), self.random.random() * rates.sum())
                kind, site = divmod(pick, len(self.head))
                (self.bind, self.step, self.unbind)[kind](site)
            elif self.time == check:
                self.checks += 1
                self.keep_length()
            else:
                return

    def rates(self):
        linkers, bound = self.linkers, self.direction != 0
        speed = np.clip(1 + self.direction * self.load / linkers.stall_force, 0, 2)
        strain = np.exp(np.abs(self.load) / linkers.detachment_force)
        return np.array(
            [
                ~bound * linkers.binding_rate,
                bound * linkers.stepping_rate * speed,
                bound * linkers.unbinding_rate * strain,
            ]
        )

    def bind(self, site):
        self.counts["bindings"] += 1
        self.direction[site] = self.random.choice([-1, 1])
        self.head[site] = self.height[site]

    def step(self, site):
        self.counts["steps"] += 1
        self.head[site] += self.direction[site] * self.linkers.step_size
        if self.load[site] or abs(self.head[site] - self.height[site]) > self.linkers.chain_length:
            self.settle()

    def unbind(self, site):
        self.counts["unbindings"] += 1
        self.direction[site] = 0
        if self.load[site]:
            self.settle()

    def settle(self):
        self.relax()
        while np.abs(self.load).max() > self.linkers.rupture_force:
            self.counts["ruptures"] += 1
            self.direction[np.abs(self.load).argmax()] = 0
            self.relax()

    def relax(self):
        reach = np.where(self.direction != 0, self.linkers.chain_length, np.inf)
        lower, upper = self.head - reach, self.head + reach
        if lower.max() <= upper.min():
            self.height[:] = np.clip(self.height.mean(), lower.max(), upper.min())
            self.load = np.zeros(len(reach))
            return
        root = _root(len(reach), self.config.mesh.spacing, self.config.filament.rigidity)
        self.height = dense.least_energy(root, lower, upper)
        self.load = -root.T @ root @ self.height
        self.load[np.abs(self.load) < 1e-8] = 0

    def keep_length(self):
        spacing, sites = self.config.mesh.spacing, len(self.head)
        closed = np.append(self.height, self.height[0])
        shape = CubicSpline(spacing * np.arange(sites + 1), closed, bc_type="periodic")
        slopes = shape(np.arange(20 * sites) * spacing / 20, 1)
        contour = sites * spacing * np.hypot(1, slopes).mean()
        excess = round((contour - self.config.filament.length) / spacing)
        for _ in range(abs(excess)):
            empty = np.flatnonzero(self.direction == 0)
            arrays = self.direction, self.head, self.height
            if excess < 0:
                gap = self.random.integers(len(self.head))
                arrays = [np.insert(array, gap, 0) for array in arrays]
            elif len(empty) and len(self.head) > 4:
                site = self.random.choice(empty)
                arrays = [np.delete(array, site) for array in arrays]
            else:
                return
            self.direction, self.head, self.height = arrays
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
        height = dense.least_energy(root, lower, upper)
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
            arrays = self.x, self.direction, self.head, self.height
            if dense.arc(self.x, self.height, self.ends, self.x[end]) > reach:
                if np.sum(side * self.x > 0) * len(sides) <= 4:
                    continue
                self.counts["end_detachments"] += bool(self.direction[end])
                arrays = [np.delete(array, end) for array in arrays]
            elif dense.arc(self.x, self.height, self.ends, beyond) <= reach:
                slope = dense.slopes_with_ends(self.x, self.height, self.ends, beyond)
                site = beyond, 0, 0, self.height[end] + side * self.spacing * slope
                place = len(self.x) * (side > 0)
                arrays = [
                    np.insert(array, place, new) for array, new in zip(arrays, site, strict=True)
                ]
            else:
                continue
            self.x, self.direction, self.head, self.height = arrays
            self.counts["site_moves"] += 1
            self.settle()


@cache
def _root(sites, spacing, rigidity, ends="ring"):
    x = spacing * (np.arange(sites) + 0.5)
    return dense.square_root(dense.stiffness(x, sites * spacing, rigidity, ends))
