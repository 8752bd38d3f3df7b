"""A sweep's results with a row for each point: as JSON, as CSV and for xarray."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sffcy._analysis.results import RANGE_COLUMNS
from sffcy._analysis.runs.common_ranges import ranges_of
from sffcy._analysis.runs.means import Means, Rates
from sffcy._analysis.runs.power import Power
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.species import SpeciesMeans, SpeciesRates, SpeciesResults
from sffcy._base.errors import InputError, StoreError
from sffcy._base.markers import SWEEP_RECORD
from sffcy._base.version import __version__
from sffcy._base.wording import brief
from sffcy._documents.columns import Series, write_table
from sffcy._documents.records import Estimate, Range, plain, shown_fields
from sffcy._frames.records import TRIGGERS
from sffcy._settings.config import named_species
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.units import ascii_unit
from sffcy._store.opening import PathLike, local_path
from sffcy._studies.sweep.folder import SweepFolder, point_folder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import Plan

if TYPE_CHECKING:
    import xarray

JSON_NAME = "table.json"
CSV_NAME = "table.csv"
SPECIES = "species"  # the axis of a sweep whose points have different ones

# For each column that has an error: where it is in the results, and its unit.
BURSTS = {
    "avalanches": ("avalanches.rate", "/s"),
    "avalanche_size": ("avalanches.mean_size", ""),
    "cascades": ("cascades.rate", "/s"),
    "cascade_size": ("cascades.mean_size", ""),
}
_ESTIMATES = {
    "lp_correlation": ("persistence_length.correlation", "µm"),
    "lp_spectrum": ("persistence_length.spectrum", "µm"),
    "excess": ("excess.ratio", ""),
    **{name: (f"means.{name}", unit) for name, (unit, *_) in shown_fields(Means).items()},
    **{name: (f"rates.{name}", unit) for name, (unit, *_) in shown_fields(Rates).items()},
    **BURSTS,
    **{
        f"{name}_by_{trigger}": (place.replace(".", f".triggers.{trigger}."), unit)
        for name, (place, unit) in BURSTS.items()
        for trigger in TRIGGERS
    },
    "avalanche_cutoff": ("avalanches.cutoff", ""),
    "cascade_cutoff": ("cascades.cutoff", ""),
    "cascade_excess": ("cascades.excess.ratio", ""),
    **{f"power_{name}": (f"power.{name}", x.unit) for name, x in shown_fields(Power).items()},
    "beyond_table": ("beyond_table", ""),
    "displacement_exponent": ("displacement.exponent", ""),
    "velocity": ("displacement.velocity", "µm/s"),
    "diffusion": ("displacement.diffusion", "µm²/s"),
    "tip_displacement": ("held_end.tip_displacement", "µm"),
    "relaxation_exponent": ("dynamics.exponent", ""),
    "beat_frequency": ("beat.frequency", "Hz"),
    "beat_radius": ("beat.radius", "µm"),
    "beat_tip_speed": ("beat.tip_speed", "µm/s"),
    "excess_kurtosis": ("curvature.excess_kurtosis", ""),
}
_SPECIES_ESTIMATES = {
    name: (prefix + name, unit)
    for prefix, record in (("means.", SpeciesMeans), ("rates.", SpeciesRates), ("", SpeciesResults))
    for name, (unit, *_) in shown_fields(record).items()
}
_FACTS: dict[str, tuple[Callable[[RunResults], Any], str]] = {
    "first_mode": (lambda each: (each.persistence_length.spectrum.modes or [None])[0], ""),
    "last_mode": (lambda each: (each.persistence_length.spectrum.modes or [None])[-1], ""),
    "irreversibility_p": (attrgetter("irreversibility.p_value"), ""),
    "cascade_excess_p": (attrgetter("cascades.excess.p_value"), ""),
    "curvature_scale": (attrgetter("curvature.scale"), "µm"),
    "thermal_floor_q": (lambda each: each.thermal_floor and each.thermal_floor.q, "/µm"),
    "time": (attrgetter("time"), "s"),
    "burn_in": (attrgetter("burn_in"), "s"),
}


@dataclass(frozen=True)
class Table:
    seed: int
    axes: list[str]  # the columns that tell points apart: settings, by their dotted keys
    units: dict[str, str]
    columns: dict[str, list[Any]]  # None where there is no number
    version: str = __version__

    def estimates(self, name: str) -> list[Estimate]:
        return list(map(Estimate, self.columns[name], self.columns[f"{name}_error"]))

    def ranges(self, name: str) -> list[Range | None]:
        """Each row's, by their name in `Ranges`."""
        first, last, _ = RANGE_COLUMNS[name]
        ends = zip(self.columns[first], self.columns[last], strict=True)
        return [(start or 0.0, stop) if stop else None for start, stop in ends]

    def extent(self, name: str) -> str:
        """Such as "0 to 1.2", or "0.24–0.31 to 2.4" if the rows differ. Empty if none has one."""
        both = zip(*filter(None, self.ranges(name)), strict=True)
        limits = ([brief(float(pick(ends)), 3) for pick in (min, max)] for ends in both)
        return " to ".join("–".join(dict.fromkeys(each)) for each in limits)

    def axis_name(self, key: str) -> str:
        """Without its section."""
        return key.partition(".")[2] or key

    def to_dict(self) -> dict[str, Any]:
        # The seed is text, which every JSON reader keeps exact.
        return dict(plain(vars(self) | {"seed": str(self.seed)}))

    def to_xarray(self) -> "xarray.Dataset":
        import numpy as np
        import pandas as pd
        import xarray

        def array(values: list[Any]) -> Any:
            return np.array([np.nan if value is None else value for value in values])

        names = {key: key.replace(".", "_") for key in self.columns}
        data = {
            names[key]: ("point", array(values))
            for key, values in self.columns.items()
            if key not in self.axes
        }
        dataset = xarray.Dataset(data, attrs={"seed": str(self.seed), "version": self.version})
        if self.axes:
            # Not NaN for no pool, since unstack drops such points without a word.
            levels = [
                ["none" if value is None else value for value in self.columns[key]]
                for key in self.axes
            ]
            index = pd.MultiIndex.from_arrays(levels, names=[names[key] for key in self.axes])
            dataset = dataset.assign_coords(
                xarray.Coordinates.from_pandas_multiindex(index, "point")
            )
        for key, unit in self.units.items():
            dataset.variables[names[key]].attrs["units"] = unit
        return dataset

    def write_csv(self, path: Path) -> None:
        columns = {key: Series(each, self.units.get(key, "")) for key, each in self.columns.items()}
        write_table(path, columns)

    def save(self, folder: SweepFolder) -> None:
        folder.write(JSON_NAME, json.dumps(self.to_dict(), allow_nan=False) + "\n")
        self.write_csv(folder.path / CSV_NAME)


def tabulate(plan: Plan, outcomes: Sequence[Outcome], seed: int) -> Table:
    """`outcomes` has the plan's points, and may have others."""
    by_name = {outcome.point.name: outcome for outcome in outcomes}
    listed = list(_columns(plan, [by_name[point.name] for point in plan.points]))
    units = {name: ascii_unit(unit) for name, unit, _ in listed if unit}
    return Table(seed, _axes(plan), units, {name: values for name, _, values in listed})


def read_table(output: PathLike) -> Table:
    folder = local_path(output)
    if not (folder / SWEEP_RECORD).is_file():
        raise InputError(f"{folder} holds no sweep. Name a folder that `sffcy sweep -o` made.")
    try:
        document = json.loads((folder / JSON_NAME).read_bytes())
        axes, units, columns = document["axes"], document["units"], document["columns"]
        return Table(int(document["seed"]), axes, units, columns, document["version"])
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        raise StoreError(
            f"{folder} has no whole {JSON_NAME}. Run the sweep to its end, which writes it."
        ) from None


def _axes(plan: Plan) -> list[str]:
    """Neither the frames' interval nor the length is an axis if it only goes along with others."""
    swept = [key for key in plan.swept if key != "filament.length" or not plan.counts_sites]
    physical = [key for key in swept if SETTINGS[key].section != "run"]
    named = [SPECIES] * (len(set(plan.species)) > 1)
    distinct = set(zip(*map(plan.values, physical), plan.species, strict=True))
    return (physical if len(distinct) == len(plan.points) else swept) + named


def _at(place: str, results: object) -> Any:
    """None of a part that these results do not have."""

    def inner(part: Any, name: str) -> Any:
        return part[name] if isinstance(part, dict) else part and getattr(part, name)

    return reduce(inner, place.split("."), results)


def _species_at(name: str, results: RunResults) -> SpeciesResults | None:
    return results.species.get(name)


def _columns(plan: Plan, outcomes: list[Outcome]) -> Iterator[tuple[str, str, list[Any]]]:
    def measured(read: Callable[[RunResults], Any]) -> list[Any]:
        return [read(each.shown) if each.shown else None for each in outcomes]

    for key in plan.swept:
        yield key, SETTINGS[key].unit, plan.values(key)
    if len(set(plan.species)) > 1:
        yield SPECIES, "", plan.species
    yield "replicas", "", [len(each.results.runs) if each.results else 0 for each in outcomes]
    yield "complete", "", [bool(each.results and not each.failures) for each in outcomes]
    yield "converged", "", [bool(each) for each in measured(attrgetter("converged"))]
    for name, (place, unit) in _ESTIMATES.items():
        yield name, unit, measured(partial(_at, f"{place}.value"))
        yield f"{name}_error", unit, measured(partial(_at, f"{place}.error"))
    for name in sorted({name for point in plan.points for name in named_species(point.config)}):
        own = measured(partial(_species_at, name))
        for column, (place, unit) in _SPECIES_ESTIMATES.items():
            for part, ending in (("value", ""), ("error", "_error")):
                values = [_at(f"{place}.{part}", each) for each in own]
                yield f"species.{name}.{column}{ending}", unit, values
    used = measured(ranges_of)
    for name, (*both, unit) in RANGE_COLUMNS.items():
        for end, column in enumerate(both):
            yield column, unit, [(_at(name, each) or [None] * 2)[end] for each in used]
    for name, (read, unit) in _FACTS.items():
        yield name, unit, measured(read)
    yield "folder", "", [point_folder(each.point) for each in outcomes]
    yield "warnings", "", [" ".join(each.warnings) for each in outcomes]
    yield "failures", "", [" ".join(sorted(set(each.failures.values()))) for each in outcomes]
