"""From the block sums of one run, or of replicas, to the results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sffcy._analysis.bursts import bursts, histogram
from sffcy._analysis.choices import DEFAULT_RELATIVE_ERROR, Choices
from sffcy._analysis.displacement import displacement
from sffcy._analysis.estimates import Estimate, Floats
from sffcy._analysis.lengths import history, measure_lengths
from sffcy._analysis.observables import LOAD_EDGES
from sffcy._analysis.results import Acceptance, Means, Rates, Run, RunResults
from sffcy._analysis.sample import Sample
from sffcy._analysis.trajectory import Trajectory
from sffcy._analysis.verdict import judge, validity_warnings
from sffcy._engine.records import frame_axes


def summarize(runs: Sequence[Trajectory], choices: Choices) -> RunResults:
    config, ring = runs[0].config, runs[0].ring
    interval, thermal = config.run.frame_interval, config.linkers.kind == "thermal"
    sample = Sample([run.kept for run in runs])
    lengths = measure_lengths(sample, ring, interval, choices, config.sites if thermal else None)
    verdict = judge(sample, runs, lengths, choices.relative_error or DEFAULT_RELATIVE_ERROR)
    events = dict(zip(frame_axes(config)["event"], sample["counts"].T, strict=True))
    means, rates = _means(sample), _rates(sample, events)
    return RunResults(
        kind=config.linkers.kind,
        label=_label(runs),
        settings=config,
        time=sum(run.time for run in runs),
        frames=sum(run.frames for run in runs),
        burn_in=sum(run.burn_in for run in runs),
        converged=verdict.converged,
        verdict=verdict,
        warnings=tuple(validity_warnings(runs, means, rates, lengths.persistence_length)),
        persistence_length=lengths.persistence_length,
        thermal_persistence_length=config.thermal_persistence_length,
        means=means,
        rates=rates,
        acceptance=_acceptance(sample, events) if thermal else None,
        spectrum=lengths.spectrum,
        correlation=lengths.correlation,
        avalanches=bursts(sample, config, "avalanche"),
        cascades=bursts(sample, config, "cascade"),
        loads=histogram(LOAD_EDGES, sample["loads"].sum(axis=0)),
        displacement=displacement(sample, interval),
        runs=tuple(
            Run(
                run.path,
                run.config.run.seed,
                run.time,
                run.frames,
                run.burn_in,
                history(run.table, run.skipped, ring, interval, lengths, sample.frames),
                run.latest,
            )
            for run in runs
        ),
    )


def _label(runs: Sequence[Trajectory]) -> str:
    name = Path(runs[0].path).name if runs[0].path else ""
    return (name or "run") + (f" and {len(runs) - 1} more" if len(runs) > 1 else "")


def _means(sample: Sample) -> Means:
    square = sample.estimate(sample["square_angle"])
    angle = square.times(square.value**-0.5) if square.value else square
    return Means(
        sites=sample.estimate(sample["sites"]),
        bound=sample.estimate(sample["bound"]),
        taut=sample.estimate(sample["taut"]),
        load=sample.estimate(sample["total_load"], sample["taut"]),
        energy=sample.estimate(sample["energy"]),
        occupancy=sample.estimate(sample["bound"], sample["sites"]),
        taut_fraction=sample.estimate(sample["taut"], sample["bound"]),
        angle=Estimate(angle.value, angle.times(0.5).error),
    )


def _rates(sample: Sample, events: dict[str, Floats]) -> Rates:
    never = np.zeros(len(sample["frames"]))
    return Rates(
        **{
            name: sample.estimate(events.get(name, never), sample["duration"])
            for name in Rates.__dataclass_fields__
        }
    )


def _acceptance(sample: Sample, events: dict[str, Floats]) -> Acceptance:
    return Acceptance(
        local=sample.estimate(events["steps"], events["step_tries"][:, None]),
        collective=sample.estimate(events["tents"], events["tent_tries"][:, None]),
    )
