"""A run's settings and results as text for the terminal."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sffcy._analysis.runs.results import (
    Bursts,
    HeldEnd,
    RunResults,
    exact_length,
    recorded_bursts,
)
from sffcy._base.wording import brief, counted, roughly, seconds
from sffcy._documents.records import Estimate
from sffcy._frames.recording import Recording
from sffcy._frames.records import FIRST_OCTAVE
from sffcy._report.length_text import length_rows, modes_table, other_fits
from sffcy._report.motion_text import motion_sections, thermal_floor_text
from sffcy._report.tables import quantities
from sffcy._report.text_blocks import MISSING, grid, rounded, section, table
from sffcy._settings.config import Config, ends_of
from sffcy._settings.describe import setting_text
from sffcy._settings.goal import Goal
from sffcy._settings.keys import used_settings


def run_report(results: RunResults) -> RenderableType:
    columns = {"τ (s)": results.spectrum.tau, "samples": results.spectrum.samples}
    times = {
        head: [roughly(x) if np.isfinite(x) else MISSING for x in each]
        for head, each in columns.items()
    }
    floor = [Text(thermal_floor_text(results.thermal_floor))] if results.thermal_floor else []
    sections = [
        section("Persistence length", headline(results), other_fits(results)),
        section("Spectrum", modes_table(results, times), *floor),
        *motion_sections(results),
        section("Means and rates after the burn-in", _means_and_rates(results)),
    ]
    if results.species:
        sections.append(section("Species", *species_tables(results)))
    if not results.held_end:
        sections.append(section("Motion of the whole filament", _motion(results)))
    else:
        anchor = ends_of(results.settings).anchor
        sections.append(section(f"From the tangent at the {anchor}", _held_end(results.held_end)))
    if bursts := recorded_bursts(results):
        sections.append(section("Avalanches and cascades after the burn-in", _bursts(bursts)))
    if len(results.runs) > 1:
        sections.append(section("Replicas", _replicas(results)))
    return Group(*_heading(results), *sections)


def headline(results: RunResults) -> RenderableType:
    """Both persistence lengths and the verdict."""
    rows = list(length_rows(results.persistence_length))
    if exact := exact_length(results):
        rows.append(("2k/k_BT", f"{brief(exact, 4)} µm", "the theory"))
    if results.held_end:
        rows.append(
            ("tip displacement", rounded(results.held_end.tip_displacement, "µm"), "r.m.s.")
        )
    return Group(grid(rows, ("", "bold", "")), verdict_text(results))


def verdict_text(results: RunResults) -> Text:
    verdict = results.verdict
    if verdict.converged:
        samples = roughly(verdict.samples or 0)
        return Text.assemble(
            ("Converged", "bold green"),
            f" to {brief(100 * verdict.relative_error)}%, with {samples} independent samples of "
            f"{verdict.slowest}.",
        )
    text = Text.assemble(("Not converged", "bold yellow"), f": {'; '.join(verdict.lacking)}.")
    if verdict.time_needed:
        hedge = "at least" if verdict.is_young else "about"
        summed = ", summed over the replicas" if len(results.runs) > 1 else ""
        text.append(f" It needs {hedge} {roughly(verdict.time_needed, 's')} more{summed}.")
    if verdict.is_young:
        text.append(" So far, values may be off by far more than their errors.")
    return text


def _heading(results: RunResults) -> Iterator[Text]:
    config = results.settings
    keys = {"L": "filament.length", "k": "filament.rigidity", "d": "mesh.spacing"}
    values = ", ".join(f"{symbol} = {setting_text(config, key)}" for symbol, key in keys.items())
    ends = "" if ends_of(config).is_ring else f"{config.filament.ends}, "
    yield Text.assemble((results.label, "bold"), f": {results.kind} linkers, {ends}{values}")
    source = f"seed {config.run.seed}"
    if len(results.runs) > 1:
        source = f"{len(results.runs)} replicas pooled"
    yield Text(
        f"{seconds(results.time)} simulated, {counted(results.frames, 'frame')}, "
        f"{seconds(results.burn_in)} left out as burn-in, {source}"
    )


def _means_and_rates(results: RunResults) -> Columns:
    means, rates = (
        [(each.label, rounded(each.estimate, each.unit)) for each in quantities(record)]
        for record in (results.means, results.rates)
    )
    rates = rates[:-1] if ends_of(results.settings).is_ring else rates  # none slides off a ring
    if results.beyond_table:
        rates.append(("detached beyond a table", rounded(results.beyond_table.times(100), "%")))
    if results.acceptance:
        accepted = quantities(results.acceptance)
        means = means[:1] + means[-3:]
        rates = [
            rates[0],
            *((each.label, rounded(each.estimate.times(100), "%")) for each in accepted),
        ]
    return Columns([grid(rows, ("", "")) for rows in (means, rates)], padding=(0, 2))


def _motion(results: RunResults) -> RenderableType:
    motion = results.displacement
    if motion.range is None:
        return Text("The mean height has not been followed for long enough, or does not move.")
    conclusion = {
        True: "The motion is persistent at these lags.",
        False: "There is no persistent motion.",
        None: "The data cannot tell diffusion (1) from persistent motion (2).",
    }[motion.persistent]
    lags = f"for lags from {seconds(motion.range[0])} to {seconds(motion.range[1])}"
    rows = [
        ("exponent of the MSD", f"{rounded(motion.exponent)} {lags}"),
        ("mean velocity", rounded(motion.velocity.times(1e3), "nm/s")),
    ]
    return Group(grid(rows, ("", "")), Text(conclusion))


def species_tables(results: RunResults) -> Iterator[Table]:
    """A column for each, and three to a table, so that none is squeezed."""
    names = list(results.species)
    for first in range(0, len(names), 3):
        some = names[first : first + 3]
        rows = [
            (
                f"{row[0].label} ({row[0].unit.replace('/s', '1/s')})".removesuffix(" ()"),
                *(rounded(each.estimate) for each in row),
            )
            for row in zip(*(quantities(results.species[name]) for name in some), strict=True)
            if results.beyond_table or row[0].name != "beyond_table"
        ]
        yield table(("", *some), rows)


def _held_end(held: HeldEnd) -> RenderableType:
    swing = rounded(held.tip_displacement, "µm")
    swing += f", with τ = {roughly(held.tau, 's')}" if held.tau else ""
    rows = [("r.m.s. tip displacement", swing)]
    for at in (np.arange(1, 5) * (len(held.s) - 1) // 4).tolist():
        variance = rounded(Estimate(held.angle_variance[at], held.error[at]), "rad²")
        rows.append((f"Var θ at s = {brief(float(held.s[at]), 3)} µm", variance))
    return grid(rows, ("", ""))


def _bursts(recorded: dict[str, Bursts]) -> Table:
    def largest(bursts: Bursts) -> str:
        size = int(bursts.size.max(initial=0))
        return f"{size}{' or more' * (size >= FIRST_OCTAVE)}" if size else MISSING

    both = list(recorded.values())
    rows = [
        *burst_rows(both),
        ("count, of all triggers", *(f"{each.count:,}" for each in both)),
        ("largest, of all triggers", *map(largest, both)),
    ]
    return table(("", *recorded), rows)


def burst_rows(columns: Sequence[Bursts]) -> Iterator[tuple[str, ...]]:
    triggers = {
        "step": "  set off by a step",
        "unbinding": "  by an unbinding",
        "site_move": "  by a site move, left out",
    }
    for name, label in (("rate", "rate (1/s)"), ("mean_size", "mean size")):
        yield label, *(rounded(getattr(each, name)) for each in columns)
        for trigger, words in triggers.items():
            yield words, *(rounded(getattr(each.triggers[trigger], name)) for each in columns)


def _replicas(results: RunResults) -> Table:
    rows = []
    for run in results.runs:
        past = run.history
        fits = [
            rounded(Estimate(*value[-1:], *error[-1:]))
            for value, error in (
                (past.spectrum, past.spectrum_error),
                (past.correlation, past.correlation_error),
            )
        ]
        rows.append((str(run.path), str(run.seed), seconds(run.time), seconds(run.burn_in), *fits))
    return table(("", "seed", "time", "burn-in", "spectrum (µm)", "correlation (µm)"), rows)


def settings_table(config: Config, goal: Goal) -> RenderableType:
    """The key, the value and a remark, for each setting that the run uses."""
    remarks = {
        "filament.rigidity": "the textbook κ is 2k",
        "mesh.spacing": f"{config.sites:,} sites",
        "linkers.temperature": f"L_p = 2k/k_BT = {brief(config.thermal_persistence_length, 4)} µm",
    }
    used = [key for key in used_settings(config) if key != "run.time" or goal.time is not None]
    rows = [(key, setting_text(config, key), remarks.get(key, "")) for key in used]
    return Padding(grid(rows, ("cyan", "", "dim")), (0, 0, 0, 2), expand=False)


def replica_keys(replicas: Sequence[Recording]) -> dict[str, object]:
    """For the JSON of `run` and `info`. As in that of `analyze`, the time is their sum."""
    runs = [
        {
            "path": str(each.path),
            "seed": each.config.run.seed,
            "time": each.time,
            "frames": each.frames,
        }
        for each in replicas
    ]
    return {"time": sum(each.time for each in replicas), "replicas": len(runs), "runs": runs}


def goal_text(goal: Goal, replicas: int = 1) -> str:
    ends = [seconds(goal.time) + " each" * (replicas > 1)] if goal.time is not None else []
    if goal.precision:
        ends.insert(0, f"L_p within {brief(100 * goal.precision)}%")
    return " or ".join(ends)
