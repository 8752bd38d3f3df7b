"""The results of simulated runs. Field names are the keys of the JSON; units are µm, pN and s."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.core.curvature import Curvature
from sffcy._analysis.core.geometry import Geometry
from sffcy._analysis.core.presentation import PlotMethods
from sffcy._analysis.core.relaxation import Dynamics
from sffcy._analysis.core.results import (
    UNKNOWN,
    Correlation,
    Deferred,
    Estimate,
    PersistenceLength,
    Record,
    Results,
    Shown,
    Spectrum,
)
from sffcy._analysis.core.reversal import Irreversibility
from sffcy._analysis.runs.motion import Motion
from sffcy._base.arrays import Floats, Integers
from sffcy._base.provenance import Input, Provenance
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config
from sffcy._settings.mechanics import theory_of
from sffcy._store.reader import store_input
from sffcy._store.recordings import open_recording

if TYPE_CHECKING:
    from sffcy._report.plots import RunPlots  # noqa: F401


@dataclass(frozen=True)
class RunSpectrum(Spectrum):
    """`samples` are the independent ones after the burn-in: its time over 2τ."""

    converged: NDArray[np.bool_]  # whether those are enough


@dataclass(frozen=True)
class Means(Record):
    sites: Annotated[Estimate, Shown()]
    bound: Annotated[Estimate, Shown("", "bound linkers")]
    taut: Annotated[Estimate, Shown("", "taut linkers")]
    occupancy: Annotated[Estimate, Shown("", "bound per site")]
    taut_fraction: Annotated[Estimate, Shown("", "taut per bound")]
    load: Annotated[Estimate, Shown("pN", "taut load")]  # mean |F| of a taut linker
    energy: Annotated[Estimate, Shown("pN µm")]
    angle: Annotated[Estimate, Shown("rad", "r.m.s. angle")]


@dataclass(frozen=True)
class Rates(Record):
    """Events per simulated second."""

    steps: Annotated[Estimate, Shown("/s")]
    bindings: Annotated[Estimate, Shown("/s")]
    unbindings: Annotated[Estimate, Shown("/s")]  # ruptures not included
    ruptures: Annotated[Estimate, Shown("/s")]
    site_moves: Annotated[Estimate, Shown("/s")]
    # Length checks that found no site to remove.
    blocked_moves: Annotated[Estimate, Shown("/s")]
    end_detachments: Annotated[Estimate, Shown("/s")] = UNKNOWN  # linkers that slid off a free end


@dataclass(frozen=True)
class Acceptance(Record):
    """The part of thermal tries that is accepted."""

    local: Annotated[Estimate, Shown("", "steps accepted")]
    collective: Annotated[Estimate, Shown("", "tents accepted")]


@dataclass(frozen=True)
class Histogram(Record):
    """A bin reaches from its edge up to, but not including, the next."""

    edge: Floats
    upper_edge: Floats  # infinite for a bin with no end
    frequency: Integers


@dataclass(frozen=True)
class Triggered(Record):
    """The bursts that one kind of event set off."""

    count: int | None
    rate: Annotated[Estimate, Shown("/s")]
    mean_size: Annotated[Estimate, Shown()]
    frequency: Integers  # at the sizes of the whole distribution


@dataclass(frozen=True)
class Bursts(Record):
    """Avalanches or cascades after the burn-in. The count is None if they were not recorded.

    `rate` and `mean_size` leave out those that site moves set off, since a site move is a numerical
    device. The count and the distributions are of all that the run recorded.
    """

    count: int | None
    rate: Annotated[Estimate, Shown("/s")]
    mean_size: Annotated[Estimate, Shown()]
    # Those that occurred; for large ones, the lower edge of an octave.
    size: Annotated[Integers, Shown()]
    frequency: Annotated[Integers, Shown()]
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

    lag: Annotated[Floats, Shown("s")]
    value: Annotated[Floats, Shown("µm²", "msd")]
    error: Annotated[Floats, Shown("µm²")]
    exponent: Annotated[Estimate, Shown()]  # 1 for diffusion, 2 for persistent motion
    range: tuple[float, float] | None  # the lags that the exponent is fitted to
    velocity: Annotated[Estimate, Shown("µm/s")]
    persistent: bool | None  # None where the data cannot tell


@dataclass(frozen=True)
class HeldEnd(Record):
    """Measured from the tangent at a pinned or clamped end, which is at s = 0."""

    tip_displacement: Annotated[Estimate, Shown("µm", "r.m.s. tip displacement")]
    tau: Annotated[float | None, Shown("s", "its correlation time")]
    s: Annotated[Floats, Shown("µm")]
    angle_variance: Annotated[Floats, Shown("rad²")]
    error: Annotated[Floats, Shown("rad²")]


@dataclass(frozen=True)
class ThermalFloor(Record):
    """Beyond `q`, the model's spectrum should not be compared with a real filament's."""

    q: Annotated[float, Shown("/µm")]
    # Whether it falls below k_BT/(2kq²) there. If not, it is π/d, where the mesh ends the model.
    is_crossing: Annotated[bool, Shown()]


@dataclass(frozen=True)
class SpeciesMeans(Record):
    bound: Annotated[Estimate, Shown("", "bound linkers")]
    taut: Annotated[Estimate, Shown("", "taut linkers")]
    occupancy: Annotated[Estimate, Shown("", "bound per site")]
    taut_fraction: Annotated[Estimate, Shown("", "taut per bound")]
    load: Annotated[Estimate, Shown("pN", "taut load")]


@dataclass(frozen=True)
class SpeciesRates(Record):
    steps: Annotated[Estimate, Shown("/s")]
    back_steps: Annotated[Estimate, Shown("/s", "of them backward")]
    bindings: Annotated[Estimate, Shown("/s")]
    unbindings: Annotated[Estimate, Shown("/s")]
    ruptures: Annotated[Estimate, Shown("/s")]
    end_detachments: Annotated[Estimate, Shown("/s")]


@dataclass(frozen=True)
class SpeciesResults(Record):
    """Of one named species. A linker's run lasts from its binding to its leaving, in any way."""

    means: SpeciesMeans
    rates: SpeciesRates
    run_length: Annotated[Estimate, Shown("µm")]  # the mean, with backward steps taken off
    lifetime: Annotated[Estimate, Shown("s")]  # the mean
    # Its part of all detachments in cascades, and of those that joined an earlier one.
    cascade_share: Annotated[Estimate, Shown("", "share in cascades")]
    follower_share: Annotated[Estimate, Shown("", "share of followers")]
    loads: Histogram
    # The part of its unbindings and ruptures that were at loads beyond its unbinding table.
    beyond_table: Annotated[Estimate, Shown("", "share beyond the table")] = UNKNOWN


@dataclass(frozen=True)
class History(Record):
    """Both L_p from the frames up to each time, over the final fit ranges."""

    time: Annotated[Floats, Shown("s")]
    spectrum: Annotated[Floats, Shown("µm")]
    spectrum_error: Annotated[Floats, Shown("µm")]
    correlation: Annotated[Floats, Shown("µm")]
    correlation_error: Annotated[Floats, Shown("µm")]


@dataclass(frozen=True)
class Verdict(Record):
    converged: bool
    relative_error: float  # the precision asked of each L_p
    lacking: tuple[str, ...]  # one clause for each reason why not
    time_needed: float | None  # about how many more simulated seconds; None if unknown
    slowest_tau: float | None
    samples: float | None  # independent samples of the slowest process
    slowest: str = "the slowest mode"  # that process; or another, with its time and its setting

    @property
    def is_young(self) -> bool:
        """A run of a few τ cannot show how slow it is, so `time_needed` is only a lower limit."""
        return self.samples is not None and self.samples < 5


@dataclass(frozen=True)
class Replica(Record):
    """One trajectory among the pooled ones."""

    path: str | None
    seed: int | None
    time: float
    frames: int
    burn_in: float
    history: History = field(repr=False)
    # Of two or more ruptures, the newest first.
    latest_avalanches: tuple[Avalanche, ...] = field(repr=False)
    _recording: Recording | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, repr=False)
class RunResults(Results):
    """What `run`, `resume` and `analyze` measure of a simulation, in µm, pN and s.

    Replicas are runs that differ only in their seed. They are pooled, and their times, frames and
    burn-ins are then summed. The attributes are the keys of `sffcy analyze --json`.

    Attributes
    ----------
    persistence_length
        L_p in µm, from the `spectrum` and from the tangent `correlation`. Each is an `Estimate`.
    converged, verdict
        Whether L_p is as precise as was asked, and what is lacking if it is not.
    warnings
        Sentences on what may make the numbers misleading. Read them before you quote one.
    spectrum, correlation
        The measured curves, as arrays. `fitted_spectrum` and `fitted_correlation` are the fits.
    dynamics, irreversibility, curvature
        Each mode's `change` (µm) against the `lag` (s) with its relaxation time `tau`; the
        `p_value` of the test of time reversal; and the `excess_kurtosis` of the curvature.
    thermal_floor
        The `q` (1/µm) beyond which the spectrum should not be compared with a real filament's.
    means, rates
        Estimates after the burn-in, such as `means.bound` and `rates.steps` (1/s).
    avalanches, cascades, loads, displacement
        Bursts of detachments, the histogram of loads (pN), and the filament's motion.
    species
        For each named species its `means`, `rates`, `run_length` (µm), `lifetime` (s), `loads`,
        and shares in cascades.
    beyond_table
        The share of detachments at loads beyond an unbinding table. None if there is no table.
    provenance
        The `version` of sffcy, and the `path` and `sha256` of each of the `inputs`.
    held_end
        For a pinned or clamped filament, its `tip_displacement` (r.m.s., µm), and the
        `angle_variance` (rad²) at each `s` (µm). Else None.
    time, burn_in, frames
        Simulated seconds reached, simulated seconds left out at the start, and frames taken.
    settings, runs
        The `Config`, and the seed, extent and history of each replica.
    plot
        A method for each figure, such as `plot.spectrum()`.

    Examples
    --------
    >>> import sffcy
    >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=2e4)
    >>> results.frames, 10 < results.means.bound.value < 16
    (201, True)
    >>> results.to_xarray().spectrum_variance.units
    'um'
    """

    kind: str  # "active" or "thermal"
    label: str
    settings: Config
    time: Annotated[float, Shown("s")]
    frames: Annotated[int, Shown()]
    burn_in: Annotated[float, Shown("s")]
    converged: Annotated[bool, Shown()]
    verdict: Verdict
    warnings: tuple[str, ...]
    persistence_length: PersistenceLength
    thermal_persistence_length: Annotated[float, Shown("µm")]  # 2k/k_BT
    means: Means
    rates: Rates
    acceptance: Acceptance | None  # thermal linkers only
    spectrum: RunSpectrum
    correlation: Correlation
    avalanches: Bursts
    cascades: Bursts
    loads: Histogram  # |F| of the taut linkers, over all frames
    displacement: Displacement
    runs: tuple[Replica, ...]
    _motion: Deferred[Motion]  # tests of convergence, and most scripts, never read it
    thermal_floor: ThermalFloor | None  # active linkers only
    _geometry: Geometry
    held_end: HeldEnd | None = None
    species: dict[str, SpeciesResults] = field(default_factory=dict)
    beyond_table: Annotated[Estimate | None, Shown()] = None

    plot = PlotMethods["RunPlots"]("RunPlots")
    _DEFERRED = ("dynamics", "irreversibility", "curvature", "provenance")

    @property
    def dynamics(self) -> Dynamics:
        """Each mode's `change` (µm) against the `lag` (s), and its relaxation time `tau` (s)."""
        return self._motion.get().dynamics

    @property
    def irreversibility(self) -> Irreversibility:
        """The test of time reversal. A small `p_value` shows an arrow of time."""
        return self._motion.get().irreversibility

    @property
    def curvature(self) -> Curvature:
        """Its distribution at one `scale` (µm), with the `excess_kurtosis`."""
        return self._motion.get().curvature

    @property
    def provenance(self) -> Provenance:
        """The `version` of sffcy that made these results, and their `inputs`."""
        return Provenance(tuple(map(_input_of, self.runs)))

    @property
    def history(self) -> History:
        """Both L_p in µm against simulated time in s, for the first replica."""
        return self.runs[0].history

    @property
    def latest_avalanches(self) -> tuple[Avalanche, ...]:
        """The first replica's last avalanches of two or more ruptures, the newest first."""
        return self.runs[0].latest_avalanches


def recorded_bursts(results: RunResults) -> dict[str, Bursts]:
    """Those that the run's linkers can have, and that were recorded."""
    both = {"avalanches": results.avalanches, "cascades": results.cascades}
    possible = schema_of(results.settings).has_bursts
    return {name: each for name, each in both.items() if possible and each.count is not None}


def exact_length(results: RunResults) -> float | None:
    return theory_of(results.settings).exact_length(results.settings)


def with_frames(results: RunResults, recordings: Sequence[Recording]) -> RunResults:
    """Knowing where each replica's frames are, for the figures and the pieces that need them."""
    # A copy of a reader leaves its cached chunks behind.
    pairs = zip(results.runs, map(copy.copy, recordings), strict=True)
    return replace(results, runs=tuple(replace(run, _recording=each) for run, each in pairs))


def _input_of(replica: Replica) -> Input:
    if replica._recording:
        return replica._recording.input
    return store_input(Path(replica.path)) if replica.path else Input(None, None)


def frames_of(replica: Replica) -> Recording | None:
    return replica._recording or (open_recording(replica.path) if replica.path else None)
