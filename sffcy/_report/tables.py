"""Every number and curve of a result, by name and with its unit, as its fields declare them.

In a CSV file a column's name ends in its unit, and an empty cell is a missing number.
"""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sffcy._analysis.results import Comparison, Results
from sffcy._analysis.runs.common_ranges import ranges_of
from sffcy._analysis.runs.results import Histogram, RunResults, SpeciesResults, recorded_bursts
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.whole_files import written_whole
from sffcy._documents.records import UNKNOWN, Estimate, Record, parts_of, plain, shown_fields
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import Irreversibility
from sffcy._settings.units import ascii_unit

_LENGTHS = ("spectrum", "correlation")
_MODE_COLUMNS = ("n", "q", "variance", "error", "noise", "tau", "samples", "shape")
# For each of the `Ranges`: the columns of its two ends, and their unit.
RANGE_COLUMNS = {
    "fit_range": ("fit_start", "fit_range", "µm"),
    "spectrum_q": ("first_q", "last_q", "/µm"),
    "relaxation_q": ("relaxation_first_q", "relaxation_last_q", "/µm"),
    "displacement_lags": ("displacement_first_lag", "displacement_last_lag", "s"),
}


class Quantity(NamedTuple):
    name: str  # its place in the JSON, such as "means.bound"
    label: str
    unit: str
    value: Any
    error: float | None = None
    has_error: bool = False  # whether it is an estimate, though its error may be unknown

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.error)


class Series(NamedTuple):
    values: Any
    unit: str = ""


Columns = dict[str, Series]  # of one length; the first is what the others depend on


def quantities(record: Record, prefix: str = "") -> Iterator[Quantity]:
    """The single numbers of a record, and of the records in it."""
    shown = shown_fields(record)
    for name, value in parts_of(record).items():
        if name in shown and not isinstance(value, np.ndarray):
            unit, label, is_range = shown[name]
            head = (prefix + name, label or name.replace("_", " "), unit)
            if isinstance(value, Estimate):
                yield Quantity(*head, value.value, value.error, has_error=True)
            elif is_range:
                for end, number in zip(("first", "last"), value or (None, None), strict=True):
                    yield Quantity(f"{head[0]}.{end}", *head[1:], number)
            else:
                yield Quantity(*head, value)
        parts = value if isinstance(value, dict) else {"": value}
        for key, part in parts.items():
            if isinstance(part, Record):
                yield from quantities(part, f"{prefix}{name}.{key}".removesuffix(".") + ".")


def as_columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: Series([row[index] for row in rows]) for index, name in enumerate(names)}


def summary_table(results: Results) -> Columns:
    rows = [(q.name, q.value, q.error, ascii_unit(q.unit)) for q in quantities(results)]
    return as_columns(("quantity", "value", "error", "unit"), rows)


def curve_tables(results: Results) -> dict[str, Columns]:
    modes, correlation = curves_of(results.spectrum), list(curves_of(results.correlation).items())
    correlation.insert(3, ("fit", Series(results.fitted_correlation)))
    tables = {
        "spectrum": {name: modes[name] for name in _MODE_COLUMNS if name in modes}
        | {"fit": Series(results.fitted_spectrum, "µm")},
        "correlation": dict(correlation),
    }
    tables["curvature"] = curves_of(results.curvature)
    if results.dynamics and results.irreversibility:
        tables |= _in_time(results.dynamics, results.irreversibility)
    if isinstance(results, RunResults):
        tables |= _of_a_run(results)
    elif isinstance(results, TraceResults) and (filaments := results.per_filament):
        tables["filaments"] = {
            "filament": Series([each.name for each in filaments]),
            "frames": Series([each.frames for each in filaments]),
            "length": Series([each.length for each in filaments], "µm"),
        } | _lengths(filaments)
    return tables


def comparison_table(comparison: Comparison) -> Columns:
    results = comparison.results
    columns = {"label": Series([each.label for each in results])}
    for key, values in comparison.differences.items():
        columns[key] = Series(values + [None] * (len(results) - len(values)))
    columns |= _lengths([each.persistence_length for each in results])
    columns["converged"] = Series([getattr(each, "converged", None) for each in results])
    exponents = [each.dynamics.exponent if each.dynamics else UNKNOWN for each in results]
    columns |= _with_errors("relaxation_exponent", exponents)
    arrows = [each.irreversibility for each in results]
    columns["irreversibility_p"] = Series([each and each.p_value for each in arrows])
    columns |= _with_errors("excess_kurtosis", [each.curvature.excess_kurtosis for each in results])
    used = list(map(ranges_of, results))
    for name, (*both, unit) in RANGE_COLUMNS.items():
        ends = [getattr(each, name) or (None, None) for each in used]
        columns |= dict(
            zip(both, (Series(each, unit) for each in zip(*ends, strict=True)), strict=True)
        )
    return columns | {"curvature_scale": Series([each.curvature.scale for each in results], "µm")}


def _in_time(dynamics: Dynamics, arrow: Irreversibility) -> Iterator[tuple[str, Columns]]:
    unit, lags = dynamics.lag_unit, len(dynamics.lag)
    changes = {
        "n": Series(np.repeat(dynamics.n, lags)),
        "lag": Series(np.tile(dynamics.lag, len(dynamics.n)), unit),
        "change": Series(dynamics.change.ravel(), "µm"),
        "error": Series(dynamics.error.ravel(), "µm"),
    }
    yield "dynamics", changes
    modes = {
        "n": Series(dynamics.n),
        "q": Series(dynamics.q, "/µm"),
        "noise": Series(dynamics.noise, "µm"),
        "tau": Series(dynamics.tau, unit),
        "tau_error": Series(dynamics.tau_error, unit),
    }
    yield "relaxation", modes
    skews = {"skewness": Series(arrow.skewness), "error": Series(arrow.skewness_error)}
    yield "irreversibility", {"lag": Series(arrow.lag, unit)} | skews


def _of_a_run(results: RunResults) -> Iterator[tuple[str, Columns]]:
    pasts = [curves_of(run.history) for run in results.runs]
    history = {"seed": Series([run.seed for run in results.runs for _ in run.history.time])}
    yield "history", history | _stacked(pasts)
    yield "displacement", curves_of(results.displacement)
    if results.held_end:
        yield "held_end", curves_of(results.held_end)
    yield "loads", _histogram(results.loads, "pN")
    if results.species:
        yield from _of_species(results.species)
    for plural, bursts in recorded_bursts(results).items():
        parts = {f"by_{name}": Series(part.frequency) for name, part in bursts.triggers.items()}
        yield f"{plural[:-1]}_sizes", curves_of(bursts) | parts
        if bursts.duration:
            yield f"{plural[:-1]}_durations", _histogram(bursts.duration, "s")
        yield f"{plural[:-1]}_spans", _histogram(bursts.span, "µm")
        yield f"{plural[:-1]}_energies", _histogram(bursts.energy, "pN µm")


def _of_species(species: dict[str, SpeciesResults]) -> Iterator[tuple[str, Columns]]:
    columns = {"species": Series(list(species))}
    for row in zip(*map(quantities, species.values()), strict=True):
        name = row[0].name.rpartition(".")[2]
        columns |= _with_errors(name, [each.estimate for each in row], row[0].unit)
    yield "species", columns
    parts = [_histogram(each.loads, "pN") for each in species.values()]
    names = [name for name, each in species.items() for _ in each.loads.edge]
    yield "species_loads", {"species": Series(names)} | _stacked(parts)


def _stacked(tables: Sequence[Columns]) -> Columns:
    return {
        name: Series(np.concatenate([each[name].values for each in tables]), unit)
        for name, (_, unit) in tables[0].items()
    }


def curves_of(record: Record) -> Columns:
    """Its arrays that are `Shown`."""
    return {
        label or name: Series(values, unit)
        for name, (unit, label, _) in shown_fields(record).items()
        if isinstance(values := getattr(record, name), np.ndarray)
    }


def _lengths(holders: Sequence[object]) -> Columns:
    spectrum, correlation = (
        _with_errors(name, [getattr(each, name) for each in holders], "µm") for name in _LENGTHS
    )
    return spectrum | correlation


def _with_errors(name: str, estimates: Sequence[Estimate], unit: str = "") -> Columns:
    values, errors = [each.value for each in estimates], [each.error for each in estimates]
    return {name: Series(values, unit), f"{name}_error": Series(errors, unit)}


def _histogram(histogram: Histogram, unit: str) -> Columns:
    ends = {"from": Series(histogram.edge, unit), "below": Series(histogram.upper_edge, unit)}
    return ends | {"frequency": Series(histogram.frequency)}


def write_table(path: Path, columns: Columns) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with (
        written_whole(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(_cell(_heading(name, unit)) for name, (_, unit) in columns.items())
        rows = zip(*(values for values, _ in columns.values()), strict=True)
        writer.writerows(map(_cell, row) for row in rows)


def _heading(name: str, unit: str) -> str:
    """Such as "q_per_um" and "msd_um2"."""
    ending = ascii_unit(unit).replace("1/", "per ").replace("^", "").replace(" ", "_")
    return f"{name}_{ending}" if unit else name


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
