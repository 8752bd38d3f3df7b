"""The results of simulated runs. Field names are the keys of the JSON; units are µm, pN and s."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sffcy._analysis.correlation import fit_weights, on_a_ring
from sffcy._analysis.estimates import (
    Correlation,
    Estimate,
    Flags,
    Floats,
    Integers,
    PersistenceLength,
    Record,
    Spectrum,
)
from sffcy._settings.config import Config


@dataclass(frozen=True)
class RingSpectrum(Spectrum):
    samples: Floats  # independent samples after the burn-in: its time over 2τ
    converged: Flags  # whether those are enough
    shape: Floats  # w_n, times G(qd) for thermal linkers: the fit is shape/(L_p q²)


@dataclass(frozen=True)
class Means(Record):
    sites: Estimate
    bound: Estimate
    taut: Estimate
    load: Estimate  # mean |F| of a taut linker
    energy: Estimate
    occupancy: Estimate  # bound linkers per site
    taut_fraction: Estimate  # taut linkers per bound one
    angle: Estimate  # root-mean-square tangent angle, rad


@dataclass(frozen=True)
class Rates(Record):
    """Events per simulated second."""

    steps: Estimate
    bindings: Estimate
    unbindings: Estimate  # ruptures not included
    ruptures: Estimate
    site_moves: Estimate
    blocked_moves: Estimate  # length checks that found no empty site to remove


@dataclass(frozen=True)
class Acceptance(Record):
    """The part of thermal tries that is accepted."""

    local: Estimate
    collective: Estimate


@dataclass(frozen=True)
class Histogram(Record):
    """A bin reaches from its edge up to, but not including, the next."""

    edge: Floats
    upper_edge: Floats  # infinite for a bin with no end
    frequency: Integers


@dataclass(frozen=True)
class Triggered(Record):
    """The bursts that one kind of event set off."""

    count: int
    rate: Estimate
    frequency: Integers  # at the sizes of the whole distribution


@dataclass(frozen=True)
class Bursts(Record):
    """Avalanches or cascades after the burn-in."""

    count: int
    rate: Estimate
    mean_size: Estimate
    size: Integers  # those that occurred; from 64 on, the lower edge of an octave
    frequency: Integers
    triggers: dict[str, Triggered]
    duration: Histogram | None  # avalanches take no time
    span: Histogram
    energy: Histogram


@dataclass(frozen=True)
class Avalanche(Record):
    time: float
    size: int
    trigger: str
    position: float
    span: float
    energy: float


@dataclass(frozen=True)
class Displacement(Record):
    """The mean-square displacement of the filament's mean height."""

    lag: Floats
    value: Floats
    error: Floats
    exponent: Estimate  # 1 for diffusion, 2 for persistent motion
    range: tuple[float, float] | None  # the lags that the exponent is fitted to
    velocity: Estimate
    persistent: bool | None  # None where the data cannot tell


@dataclass(frozen=True)
class History(Record):
    """Both L_p from the frames up to each time, over the final fit ranges."""

    time: Floats
    spectrum: Floats
    spectrum_error: Floats
    correlation: Floats
    correlation_error: Floats


@dataclass(frozen=True)
class Verdict(Record):
    converged: bool
    relative_error: float  # the precision asked of each L_p
    lacking: tuple[str, ...]  # one clause for each reason why not
    time_needed: float | None  # about how many more simulated seconds; None if unknown
    slowest_tau: float | None
    samples: float | None  # independent samples of the slowest mode


@dataclass(frozen=True)
class Run(Record):
    """One trajectory among the pooled ones."""

    path: str | None
    seed: int | None
    time: float
    frames: int
    burn_in: float
    history: History
    latest_avalanches: tuple[Avalanche, ...]  # of two or more ruptures, the newest first


@dataclass(frozen=True)
class RunResults(Record):
    """One run, or pooled replicas, whose times, frames and burn-ins are then summed."""

    kind: str  # "active" or "thermal"
    label: str
    settings: Config
    time: float
    frames: int
    burn_in: float
    converged: bool
    verdict: Verdict
    warnings: tuple[str, ...]
    persistence_length: PersistenceLength
    thermal_persistence_length: float  # 2k/k_BT
    means: Means
    rates: Rates
    acceptance: Acceptance | None  # thermal linkers only
    spectrum: RingSpectrum
    correlation: Correlation
    avalanches: Bursts
    cascades: Bursts
    loads: Histogram  # |F| of the taut linkers, over all frames
    displacement: Displacement
    runs: tuple[Run, ...]

    @property
    def fitted_spectrum(self) -> Floats:
        """The fit at each mode, and NaN outside its range."""
        spectrum, fit = self.spectrum, self.persistence_length.spectrum
        first, last = fit.modes or (0, 0)
        law = spectrum.shape / ((fit.value or np.nan) * spectrum.q**2)
        return np.where((first <= spectrum.n) & (spectrum.n <= last), law, np.nan)

    @property
    def fitted_correlation(self) -> Floats:
        """The fit at each distance, and NaN outside its range."""
        distance, fit = self.correlation.distance, self.persistence_length.correlation
        start, stop = fit.range or (0, 0)
        exponent = on_a_ring(distance, self.settings.filament.length) / (2 * (fit.value or np.nan))
        return np.where(fit_weights(distance, start, stop) > 0, np.exp(-exponent), np.nan)

    @property
    def history(self) -> History:
        """That of the first run."""
        return self.runs[0].history

    @property
    def latest_avalanches(self) -> tuple[Avalanche, ...]:
        """Those of the first run."""
        return self.runs[0].latest_avalanches


class Results(Protocol):
    """What the results of runs and of traced filaments have in common."""

    @property
    def label(self) -> str: ...
    @property
    def persistence_length(self) -> PersistenceLength: ...
    @property
    def spectrum(self) -> Spectrum: ...
    @property
    def correlation(self) -> Correlation: ...
    @property
    def fitted_spectrum(self) -> Floats: ...
    @property
    def fitted_correlation(self) -> Floats: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Comparison(Record):
    """Inputs that cannot be pooled: runs first, then traced filaments."""

    results: tuple[Results, ...]
    differences: dict[str, list[object]]  # each setting in which runs differ, run by run
    warnings: tuple[str, ...]
