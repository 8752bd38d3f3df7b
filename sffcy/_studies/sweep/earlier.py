"""The rows of a folder's last table, which stand in for points that have since failed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sffcy._analysis.results import RANGE_COLUMNS, Ranges
from sffcy._analysis.runs.common_ranges import common_ranges
from sffcy._base.errors import StoreError
from sffcy._base.wording import counted, seconds
from sffcy._settings.goal import DEFAULT_RELATIVE_ERROR, has_converged
from sffcy._studies.sweep.folder import SweepFolder, point_folder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.point import Point
from sffcy._studies.sweep.table import BURSTS, Table, read_table

_Row = dict[str, Any]
_ALWAYS_NEW = ("complete", "failures")


class EarlierRows:
    def __init__(self, folder: SweepFolder) -> None:
        self._rows: dict[str, _Row] = {}
        with suppress(StoreError, KeyError, ValueError):
            columns = read_table(folder.path).columns
            cells = zip(*columns.values(), strict=True)
            rows = [dict(zip(columns, each, strict=True)) for each in cells]
            self._rows = {row["folder"]: row for row in rows}

    def standing_for(self, outcome: Outcome) -> _Row | None:
        """The earlier row, if failures have left less simulated time than that rests on."""
        row, results = self._rows.get(point_folder(outcome.point)), outcome.results
        is_more = row and (row["time"] or 0) > (results.time if results else 0)
        return row if outcome.failures and is_more else None

    def common_ranges(self, outcomes: Sequence[Outcome]) -> Ranges:
        """A row that stands in cannot be fitted again, so the others keep within its ranges."""
        rows = [(outcome.results, self.standing_for(outcome)) for outcome in outcomes]
        fresh = [results for results, row in rows if results and not row]
        ranges = common_ranges(fresh, fixed=[_ranges_in(row) for _, row in rows if row])
        point = outcomes[0].point
        return replace(
            ranges,
            fit_range=point.fit_range or ranges.fit_range,
            curvature_scale=point.curvature_scale,
        )

    def filled_into(self, table: Table, outcomes: Sequence[Outcome]) -> Table:
        """The table has a row for each of these outcomes."""
        columns = {name: list(values) for name, values in table.columns.items()}
        measured = list(columns)[list(columns).index("replicas") :]
        for number, outcome in enumerate(outcomes):
            if row := self.standing_for(outcome):
                row = _as_of_today(row, outcome.point)
                for name in set(measured) - set(_ALWAYS_NEW):
                    columns[name][number] = row.get(name)
                columns["failures"][number] += f" {row_notice(row)}"
        return replace(table, columns=columns)


def row_notice(row: _Row) -> str:
    basis = f"{counted(row['replicas'], 'replica')} and {seconds(row['time'])} in all"
    return f"Its row is kept from the earlier table, with its ranges. It rests on {basis}."


def _ranges_in(row: _Row) -> Ranges:
    ends: dict[str, Any] = {
        name: (row.get(first) or 0.0, row[last])
        for name, (first, last, _) in RANGE_COLUMNS.items()
        if row.get(last)
    }
    return Ranges(**ends)


def _as_of_today(row: _Row, point: Point) -> _Row:
    """A finer precision may be asked now, and 1.1.0 counted the bursts of site moves."""
    allowed = point.precision or DEFAULT_RELATIVE_ERROR
    is_precise = all(
        (row[f"{name}_error"] or 0) <= allowed * (row[name] or 0)
        for name in ("lp_correlation", "lp_spectrum")
    )
    mixed = [name for name in BURSTS if f"{name}_by_step" not in row]
    blank = dict.fromkeys([*mixed, *(f"{name}_error" for name in mixed)])
    converged = has_converged(point.config, row["converged"] and is_precise, row["time"])
    return row | blank | {"converged": converged}
