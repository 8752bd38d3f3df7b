"""From the block sums of one run, or of replicas, to the results."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.beyond_tables import share_beyond_tables, table_warnings
from sffcy._analysis.runs.bursts import bursts
from sffcy._analysis.runs.displacement import displacement
from sffcy._analysis.runs.excess import excess_of_run
from sffcy._analysis.runs.held_end import held_end
from sffcy._analysis.runs.histogram import histogram
from sffcy._analysis.runs.lengths import measure_lengths
from sffcy._analysis.runs.loads import LOAD_EDGES
from sffcy._analysis.runs.means import Acceptance, Means, Rates, measure_means
from sffcy._analysis.runs.motion import measure_motion
from sffcy._analysis.runs.power import measure_power
from sffcy._analysis.runs.response import mean_response
from sffcy._analysis.runs.results import RunResults, deferred_thermal
from sffcy._analysis.runs.species import by_species
from sffcy._analysis.runs.thermal_floor import thermal_floor
from sffcy._analysis.runs.trajectory import Trajectory, as_replica
from sffcy._analysis.runs.verdict import judge, validity_warnings
from sffcy._base.arrays import Arrays, Floats
from sffcy._documents.records import Deferred, shown_fields
from sffcy._estimates.errors import Sample
from sffcy._frames.mechanics import events_of
from sffcy._settings.config import Config, ends_of, kind_of, stays_on_one_patch
from sffcy._settings.goal import DEFAULT_RELATIVE_ERROR
from sffcy._settings.mechanics import theory_of


def summarize(runs: Sequence[Trajectory], choices: Choices) -> RunResults:
    starts = tuple(start for run in runs for start in run.config.starts)
    config, angles = replace(runs[0].config, starts=starts), runs[0].angles
    interval, moves = config.run.frame_interval, kind_of(config).moves
    axes = min((run.axes for run in runs), key=lambda each: len(each["event"]))
    sample = Sample(tables := _common_part([run.after_burn_in for run in runs]))
    lengths = measure_lengths(sample, angles, interval, choices)
    verdict = judge(sample, runs, lengths, choices.relative_error or DEFAULT_RELATIVE_ERROR)
    if len(runs) > 1 and stays_on_one_patch(config):  # after the verdict: no time would mend that
        sample = Sample(tables, runs_differ=True)
        lengths = measure_lengths(sample, angles, interval, choices)
    events, duration = _events(sample, config, axes), sample["duration"]
    means = measure_means(sample)
    rates = Rates(*sample.estimates((events[name], duration) for name in shown_fields(Rates)))
    accepted = [sample.estimate(events[done], events[tries]) for done, tries in moves]
    held = held_end(sample, config, angles.points)
    resolved, sites_move = (
        theory_of(config).resolved_time(config),
        "site_moves" in events_of(config),
    )
    tau = np.where(lengths.spectrum.tau < resolved, np.nan, lengths.spectrum.tau)
    lifetime, is_held = _lifetime(means, rates), ends_of(config).is_held
    motion = [run.motion for run in runs], angles, interval, lifetime, is_held, resolved
    beyond = share_beyond_tables(sample, config, events)
    excess = excess_of_run(lengths, config)
    warnings = validity_warnings(runs, means, rates, lengths.persistence_length, held, excess)
    replicas = tuple(as_replica(run, lengths, sample.frames) for run in runs)
    return RunResults(
        kind=config.linkers.kind,
        label=_label(runs),
        settings=config,
        time=sum(run.time for run in runs),
        frames=sum(run.frames for run in runs),
        burn_in=sum(run.burn_in.time for run in runs),
        converged=verdict.converged,
        verdict=verdict,
        warnings=(*warnings, *table_warnings(runs, beyond)),
        persistence_length=lengths.persistence_length,
        thermal_persistence_length=config.thermal_persistence_length,
        excess=excess,
        means=means,
        rates=rates,
        power=measure_power(sample, axes),
        acceptance=Acceptance(*accepted) if accepted else None,
        spectrum=replace(lengths.spectrum, tau=tau),
        correlation=lengths.correlation,
        avalanches=bursts(sample, axes, "avalanche", sites_move),
        cascades=bursts(sample, axes, "cascade", sites_move),
        loads=histogram(LOAD_EDGES, sample["loads"].sum(axis=0)),
        displacement=displacement(sample, config),
        runs=replicas,
        _thermal=deferred_thermal(replicas, config),
        _motion=Deferred(partial(measure_motion, *motion)),
        thermal_floor=thermal_floor(lengths.spectrum, angles.geometry, config),
        _geometry=angles.geometry,
        held_end=held,
        species=by_species(sample, config, events),
        beyond_table=beyond,
        response=mean_response(config, [run.course for run in runs]),
    )


def _lifetime(means: Means, rates: Rates) -> float | None:
    """The mean time for which a linker is bound."""
    return (means.bound.value or 0) / rates.bindings.value if rates.bindings.value else None


def _label(runs: Sequence[Trajectory]) -> str:
    name = Path(runs[0].path).name if runs[0].path else ""
    return (name or "run") + (f" and {len(runs) - 1} more" if len(runs) > 1 else "")


def _events(sample: Sample, config: Config, axes: Arrays) -> dict[str, Floats]:
    """None of an event that these linkers cannot have, and NaN of one that was not counted.

    Where sites never move, that is no event at all.
    """
    never = np.zeros_like(sample["duration"])
    has_sites = "site_moves" in events_of(config)
    events = dict.fromkeys(shown_fields(Rates), never if has_sites else never * np.nan)
    events |= dict.fromkeys(events_of(config), never * np.nan)
    if "counts" in sample:
        events |= zip(axes["event"].tolist(), sample["counts"].T[..., None], strict=True)
    return events


def _common_part(tables: list[Arrays]) -> list[Arrays]:
    """A replica from an earlier release may have fewer variables, or fewer events."""
    names = [name for name in tables[0] if all(name in table for table in tables)]
    widths = {name: min(table[name].shape[1] for table in tables) for name in names}
    return [{name: table[name][:, :width] for name, width in widths.items()} for table in tables]
