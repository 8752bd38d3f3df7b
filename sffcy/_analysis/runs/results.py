"""The results of simulated runs. Field names are the keys of the JSON; units are µm, pN and s."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from sffcy._analysis.driven_topic import DrivenTopic
from sffcy._analysis.length_topic import LengthTopic, length_rows, quoted_length
from sffcy._analysis.results import Results
from sffcy._analysis.runs.bursts import Bursts
from sffcy._analysis.runs.bursts_topic import BurstsTopic
from sffcy._analysis.runs.displacement import Displacement, DisplacementTopic
from sffcy._analysis.runs.excess import driven_by_settings
from sffcy._analysis.runs.film_topic import RunFilmTopic
from sffcy._analysis.runs.held_end import HeldEnd, HeldEndTopic
from sffcy._analysis.runs.histogram import Histogram
from sffcy._analysis.runs.history import Avalanche, History, HistoryTopic, Replica, source_of
from sffcy._analysis.runs.laws_topic import LawsTopic
from sffcy._analysis.runs.lengths import RunSpectrum
from sffcy._analysis.runs.loads import LoadsTopic
from sffcy._analysis.runs.means import Acceptance, Means, MeansTopic, Rates, idle_quantities
from sffcy._analysis.runs.motion import Motion
from sffcy._analysis.runs.power import Power, PowerTopic
from sffcy._analysis.runs.response import Response, ResponseTopic
from sffcy._analysis.runs.shapes_topic import ShapesTopic
from sffcy._analysis.runs.species import SpeciesResults, SpeciesTopic
from sffcy._analysis.runs.spectrum_topic import RunSpectrumTopic
from sffcy._analysis.runs.thermal_floor import ThermalFloor
from sffcy._analysis.runs.verdict import Verdict, verdict_text
from sffcy._analysis.thermal import Thermal, ThermalTopic
from sffcy._base.provenance import Provenance
from sffcy._base.wording import Grave, brief, counted, option, seconds, shortened
from sffcy._documents.blocks import Block, Paragraph, Row, Tone
from sffcy._documents.document import Document, Topic
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Deferred, Estimate, Shown
from sffcy._documents.screen import WIDTH, Answer, answer_of
from sffcy._estimates.beat import Beat, Oscillation
from sffcy._estimates.curvature import Curvature
from sffcy._estimates.curvature_topic import CurvatureTopic
from sffcy._estimates.driven import Drive, Driven
from sffcy._estimates.excess import Excess
from sffcy._estimates.lengths import Correlation, PersistenceLength
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import Irreversibility
from sffcy._estimates.rhythm import Sign
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config, ends_of, kind_of, stays_on_one_patch
from sffcy._settings.describe import setting_text
from sffcy._settings.keys import used_settings
from sffcy._settings.mechanics import theory_of
from sffcy._settings.rod_theory import drag
from sffcy._settings.sections import uses
from sffcy._settings.starts import origin_of
from sffcy._shapes.geometry import Geometry

if TYPE_CHECKING:
    import xarray

_SURE = 5  # standard errors


@dataclass(frozen=True, repr=False)
class RunResults(Results):
    """What `run`, `resume` and `analyze` measure of a simulation, in µm, pN and s.

    Replicas are runs that differ only in their seed. They are pooled, and their times, frames and
    burn-ins are then summed. The attributes are the keys of `sffcy analyze --json`.

    Attributes
    ----------
    answer
        The report's first lines, in plain words. Print it.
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
    excess, driven
        The `ratio` of the bending to what heat would give, and the `verdict` on a drive.
    thermal
        For a rod in heat, the `kappa` (pN µm²) and `drag` (pN s/µm²) that a sharp film of it gives,
        and the `p_value` of heat alone. It is fitted when first read, in about a second.
    beat
        The `frequency` (Hz), `radius` (µm) and `tip_speed` (µm/s) of an oscillation, or None.
    thermal_floor
        The `q` (1/µm) beyond which the spectrum should not be compared with a real filament's.
    means, rates
        Estimates after the burn-in, such as `means.bound` and `rates.steps` (1/s).
    power
        What `steps` and `bindings` put into the filament, and `detachments`, `site_moves` and
        `drag` take out, in pN µm/s.
    avalanches, cascades, loads, displacement
        Bursts of detachments, the histogram of loads (pN), and the filament's motion.
        `cascades.excess.ratio` is above 1 if a detachment sets off others, and 1 by chance.
    species
        For each named species its `means`, `rates`, `run_length` (µm), `lifetime` (s), `loads`,
        and shares in cascades.
    beyond_table
        The share of detachments at loads beyond an unbinding table. None if there is no table.
    start, response
        For a run from another's state, where that came from; and against the `time` (s), the
        `mean` over replicas and the `error` of "energy", "bound" and others. Else None.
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

    kind: str  # of the linkers
    label: str
    settings: Config
    time: Annotated[float, Shown("s")]
    frames: Annotated[int, Shown()]
    burn_in: Annotated[float, Shown("s")]
    converged: Annotated[bool, Shown()]
    verdict: Verdict
    warnings: tuple[str, ...]
    persistence_length: PersistenceLength
    thermal_persistence_length: Annotated[float, Shown("µm")]  # 2k/k_BT; infinite at 0 K
    excess: Excess
    means: Means
    rates: Rates
    power: Power
    acceptance: Acceptance | None  # thermal linkers only
    spectrum: RunSpectrum
    correlation: Correlation
    avalanches: Bursts
    cascades: Bursts
    loads: Histogram  # |F| of the taut linkers, over all frames
    displacement: Displacement
    runs: tuple[Replica, ...]
    _motion: Deferred[Motion]  # tests of convergence, and most scripts, never read it
    _thermal: Deferred[Thermal | None]  # likewise
    thermal_floor: ThermalFloor | None  # where the model leaves out heat
    _geometry: Geometry
    held_end: HeldEnd | None = None
    species: dict[str, SpeciesResults] = field(default_factory=dict)
    beyond_table: Annotated[Estimate | None, Shown()] = None
    response: Response | None = None

    _DEFERRED = (
        "dynamics",
        "irreversibility",
        "beat",
        "curvature",
        "thermal",
        "provenance",
        "start",
        "driven",
        "answer",
    )

    @property
    def driven(self) -> Driven:
        """The `verdict` on whether motors drive the filament, which follows from the settings."""
        return driven_by_settings(self.settings)

    @property
    def dynamics(self) -> Dynamics:
        """Each mode's `change` (µm) against the `lag` (s), and its relaxation time `tau` (s)."""
        return self._motion.get().dynamics

    @property
    def irreversibility(self) -> Irreversibility:
        """The test of time reversal. A small `p_value` shows an arrow of time."""
        return self._motion.get().irreversibility

    @property
    def beat(self) -> Beat | None:
        """Its `frequency` (Hz), `radius` (µm) and `tip_speed` (µm/s), if it oscillates."""
        return self._oscillation.beat

    @property
    def _oscillation(self) -> Oscillation:
        return self._motion.get().oscillation

    @property
    def curvature(self) -> Curvature:
        """Its distribution at one `scale` (µm), with the `excess_kurtosis`."""
        return self._motion.get().curvature

    @property
    def thermal(self) -> Thermal | None:
        """`kappa` (pN µm²) and `drag` (pN s/µm²) as a film would give them, for a rod in heat."""
        return self._thermal.get()

    @property
    def provenance(self) -> Provenance:
        """The `version` of sffcy that made these results, and their `inputs`."""
        return Provenance(tuple(map(source_of, self.runs)))

    @property
    def start(self) -> dict[str, Any] | None:
        """The `path`, `time` (s) and `seed` of the run that it started from, and the `changes`."""
        return origin_of(self.settings)

    @property
    def history(self) -> History:
        """Both L_p in µm against simulated time in s, for the first replica."""
        return self.runs[0].history

    @property
    def latest_avalanches(self) -> tuple[Avalanche, ...]:
        """The first replica's last avalanches of two or more ruptures, the newest first."""
        return self.runs[0].latest_avalanches

    def _document(self) -> Document:
        config, idle = self.settings, idle_quantities(self.settings)
        topics = [
            _Heading(self),
            length_topic(self),
            ThermalTopic(self._thermal, self.driven.verdict is Drive.DRIVEN, is_headline=False),
            self._driven_topic(),
            ResponseTopic(self.response, config),
            RunSpectrumTopic(self, config, self.thermal_floor),
            *self._motion_topics(),
            CurvatureTopic(self.curvature, self.label),
            MeansTopic(self.means, self.rates, self.acceptance, self.beyond_table, idle),
            PowerTopic(self.power),
            SpeciesTopic(self.species, idle),
            LoadsTopic(self.loads, {name: own.loads for name, own in self.species.items()}, config),
            DisplacementTopic(self.displacement, config),
            HeldEndTopic(self.held_end, config),
            bursts_topic(self),
            HistoryTopic(self.runs, self.persistence_length, exact_length(self)),
            LawsTopic(config),
            ShapesTopic(self.runs[0], config),
            self._frames_topic(),
        ]
        return Document(self.label, self._answer, topics, (self.label, "", ""), self.warnings, self)

    def _driven_topic(self) -> DrivenTopic:
        why, in_a_fluid = "no motor steps", theory_of(self.settings).is_in_a_fluid
        why += ", and the model has no heat" * (not (in_a_fluid and self.settings.thermal_energy))
        beat = Oscillation() if movement(self) else self._oscillation  # which tells of it
        return DrivenTopic(self.driven, self.excess, beat, self.label, why)

    def _answer(self) -> Answer:
        config, verdict, doubts = self.settings, self.verdict, list(self.warnings)
        what = f"{setting_text(config, 'filament.length')} {_form_of(config)}, {_linkers(config)}"
        read = f": {what}, {seconds(self.time)} simulated."
        is_driven = not exact_length(self)
        lead = movement(self)
        length = quoted_length(self.persistence_length, "Apparent " * bool(lead) + "L_p")
        if verdict.is_young:
            doubts.append(Grave("In so short a run, L_p may be off by far more than its error."))
        elif not verdict.converged:
            doubts.append(f"It has not converged: {verdict.lacking[0]}.")
        doubts += _doubts_of_one_patch(self)
        return answer_of(
            shortened(self.label, max(WIDTH - len(read), 12)) + read,
            f"{lead} {length}.",
            self._driven_topic().sentence(),
            doubts,
            "It has converged."
            + " L_p depends on the range of the fit, so quote that too." * is_driven,
        )

    def _frames_topic(self) -> RunFilmTopic:
        return RunFilmTopic(self.runs, self.settings, self.curvature.scale)

    def _state(self) -> str:
        return "converged" if self.converged else "not converged"

    def _dataset(self) -> "xarray.Dataset":
        from sffcy._store.dataset import flat_attributes  # only now: it loads xarray

        return (
            super()._dataset().assign_attrs(flat_attributes({"settings": self.settings.to_dict()}))
        )


class _Heading(Topic):
    results: RunResults

    def sections(self) -> Iterator[Block]:
        results, config = self.results, self.results.settings
        keys = {"L": "filament.length", "k": "filament.rigidity", "d": "mesh.spacing"}
        keys |= {"T": "fluid.temperature", "step": "run.time_step"}
        values = ", ".join(
            f"{symbol} = {setting_text(config, key)}"
            for symbol, key in keys.items()
            if uses(config, key)
        )
        if theory_of(config).is_in_a_fluid:
            values += (
                f", κ = {brief(config.kappa, 4)} pN µm², drag {brief(drag(config), 3)} pN s/µm²"
            )
        ends = "" if ends_of(config).is_ring else f"{config.filament.ends}, "
        yield Paragraph((results.label, Tone.STRONG), f": {_linkers(config)}, {ends}{values}")
        count = len(results.runs)
        source = f"{count} replicas pooled" if count > 1 else f"seed {config.run.seed}"
        yield Paragraph(
            f"{seconds(results.time)} simulated, {counted(results.frames, 'frame')}, "
            f"{seconds(results.burn_in)} left out as burn-in, {source}"
        )

    def methods(self) -> Iterator[str]:
        results, config = self.results, self.results.settings
        keys = [key for key in used_settings(config) if not key.startswith("run.")]
        settings = ", ".join(f"{key} = {setting_text(config, key)}" for key in keys)
        yield f"The filament was simulated with {theory_of(config).MODEL}, and {settings}."
        yield (
            f"Of {seconds(results.time)} in {counted(len(results.runs), 'run')}, "
            f"{seconds(results.burn_in)} were left out as burn-in. Errors are one standard error, "
            "and allow for the correlation between frames."
        )

    def headlines(self) -> list[Row]:
        results = self.results
        pooled = f", {len(results.runs)} replicas pooled" * (len(results.runs) > 1)
        return [("simulated", seconds(results.time), f"burn-in {seconds(results.burn_in)}{pooled}")]


def _form_of(config: Config) -> str:
    noun = "rod" if theory_of(config).is_in_a_fluid else "filament"
    return "ring" if ends_of(config).is_ring else f"{config.filament.ends} {noun}"


def _linkers(config: Config) -> str:
    return f"{config.linkers.kind} linkers".replace("none", "no")


def movement(results: RunResults) -> str:
    """What a driven rod does as a whole, which matters more than its L_p. Empty for others."""
    config, velocity = results.settings, results.displacement.velocity
    if not theory_of(config).is_in_a_fluid or exact_length(results):
        return ""
    if beat := results.beat:
        turns = all(each.sign is Sign.TURNING for each in results._oscillation.each)
        return (
            f"It {'turns' if turns else 'beats'} at {rounded(beat.frequency, 'Hz')}, with a "
            f"radius of {rounded(beat.radius, 'µm')}."
        )
    if (
        velocity.value
        and velocity.error is not None
        and abs(velocity.value) > _SURE * velocity.error
    ):
        speed = rounded(Estimate(abs(velocity.value), velocity.error), "µm/s")
        return f"It glides at {speed}, {'tip' if velocity.value > 0 else 'base'} first."
    if config.filament.tip_force and (held := results.held_end) and held.tip_displacement.value:
        return f"Its tip lies {rounded(held.tip_displacement, 'µm')} off the tangent at its base."
    return ""


def length_topic(results: RunResults) -> LengthTopic:
    rows = list(length_rows(results.persistence_length))
    if exact := exact_length(results):
        # The angle is atan u', which lowers the bending per length by ⟨cos⁴θ⟩ ≈ 1 − 2⟨θ²⟩.
        excess = 2 * (results.means.angle.value or 0) ** 2
        slopes = f", for small slopes; these add about {excess:.0%}" * (0.01 <= excess < 0.2)
        slopes *= theory_of(results.settings).has_small_slopes
        rows.append(("2k/k_BT", f"{brief(exact, 4)} µm", f"the theory{slopes}"))
    if held := results.held_end:
        rows.append(("tip displacement", rounded(held.tip_displacement, "µm"), "r.m.s."))
    verdict = verdict_text(results.verdict, len(results.runs))
    notes = [verdict, *map(Paragraph, _doubts_of_one_patch(results))]
    return LengthTopic(results, rows, notes, exact)


def _doubts_of_one_patch(results: RunResults) -> list[str]:
    doubt = (
        "The errors speak of this patch of motors alone. Other seeds give others, and "
        f"{option('replicas')} their scatter."
    )
    return [doubt] * (len(results.runs) == 1 and stays_on_one_patch(results.settings))


def bursts_topic(results: RunResults) -> BurstsTopic:
    both = {"avalanches": results.avalanches, "cascades": results.cascades}
    return BurstsTopic(both, schema_of(results.settings).has_bursts)


def exact_length(results: RunResults) -> float | None:
    return theory_of(results.settings).exact_length(results.settings)


def with_frames(results: RunResults, recordings: Sequence[Recording]) -> RunResults:
    """Knowing where each replica's frames are, for the figures and the pieces that need them."""
    # A copy of a reader leaves its cached chunks behind.
    pairs = zip(results.runs, map(copy.copy, recordings), strict=True)
    runs = tuple(replace(run, _recording=each) for run, each in pairs)
    return replace(results, runs=runs, _thermal=deferred_thermal(runs, results.settings))


def deferred_thermal(runs: Sequence[Replica], config: Config) -> Deferred[Thermal | None]:
    """None without heat; and where it glides, since its shape is then that of its path."""
    glides = kind_of(config).walks_along and not ends_of(config).is_held
    is_warm = theory_of(config).is_in_a_fluid and config.thermal_energy
    return Deferred(partial(_fitted_thermal, runs, config) if is_warm and not glides else None)


def _fitted_thermal(runs: Sequence[Replica], config: Config) -> Thermal:
    from sffcy._analysis.runs.thermal import thermal_of_run  # only now: it loads SciPy

    return thermal_of_run(runs, config)
