"""The files that hold a fit's results, in a folder of their own beside the runs."""

import json
from collections.abc import Mapping, Sequence
from io import StringIO
from pathlib import Path
from typing import Any

import tomli_w
from rich.console import Console

from sffcy._base.provenance import Provenance
from sffcy._base.whole_files import write_text, written_whole
from sffcy._base.wording import in_a_file_name
from sffcy._documents.columns import Columns, Series, as_columns, curves_of, write_table
from sffcy._documents.terminal import for_terminal
from sffcy._report.movie.side_by_side import SideBySide
from sffcy._report.output_folder import output_folder, recorded_sets
from sffcy._settings.config import Config, storable
from sffcy._settings.declarations import split_species_key
from sffcy._settings.keys import in_order
from sffcy._settings.replicas import digest
from sffcy._settings.units import ascii_unit
from sffcy._studies.fit.report import fit_report
from sffcy._studies.fit.results import FitResults
from sffcy._studies.fit.twins.topic import TwinTopic
from sffcy._studies.sweep.point import Point

_UNITS = "A bare number is in µm, pN and s."
_MODEL_COLUMNS = ("model", "probability", "log_evidence", "p_value", "chosen")
_PARAMETER_COLUMNS = (
    *("setting", "median", "low_68", "high_68", "low_95", "high_95"),
    *("best", "unit", "constrained", "edge"),
)


def results_folder(output: Path, label: str, provenance: Provenance) -> Path:
    """Each set of data has its own, so that all can share the runs. Its content tells it apart."""
    checksums = sorted(str(each.sha256) for each in provenance.inputs)
    home = [f"{path.parent.name}/{label}" for path in provenance.paths[:1]]
    names = [label, *home, f"{label}-{digest(checksums)[:4].hex()}"]
    folders = [output / f"fit-{in_a_file_name(name)}" for name in names]
    for folder in folders:
        for earlier in recorded_sets(folder) or ():
            if sorted(str(each["sha256"]) for each in earlier.inputs) == checksums:
                return folder
    return next((each for each in folders if not any(each.glob("[!.]*"))), folders[-1])


def write_results(results: FitResults, points: Sequence[Point] = ()) -> None:
    """`points` are the runs, if they are a sweep."""
    # Only now, since Matplotlib is slow to load.
    from sffcy._documents.figures import save_pages
    from sffcy._report.movie.brief import as_gif
    from sffcy._studies.fit.corner_plot import CornerPlot

    report = Console(file=(text := StringIO()), width=100, markup=False, force_jupyter=False)
    report.print(for_terminal(*fit_report(results)))
    lines = [each.rstrip() for each in text.getvalue().splitlines()]
    lines += [f"\nWarning: {each}" for each in results.warnings]
    lines += ["", f"Made by sffcy {results.provenance.version} from:"]
    lines += [
        f"  {each.path or 'arrays'}  SHA-256 {each.sha256}" for each in results.provenance.inputs
    ]
    verdict = "They do not explain the data. " * results.goodness.rejected
    sweep = {"sweep": {"seed": results.method.seed}, "case": [_tables(p.config) for p in points]}
    texts = {
        "report.txt": "\n".join(lines) + "\n",
        "results.json": json.dumps(results.to_dict(), indent=2, allow_nan=False) + "\n",
        "best.toml": f"# The settings that fit best, for `sffcy run`. {verdict}{_UNITS}\n\n"
        + tomli_w.dumps(_tables(results.best)),
    }
    if points:
        texts["runs.toml"] = f"# The fit's runs, for `sffcy sweep`. {_UNITS}\n\n" + tomli_w.dumps(
            sweep
        )
    with output_folder(results.folder, "results of the fit", results.provenance) as stage:
        for name, content in texts.items():
            write_text(stage / name, content)
        for name, columns in _csv_tables(results).items():
            write_table(stage / f"{name}.csv", columns)
        save_pages((topic := results._topic).pages(), stage)
        if isinstance(topic, TwinTopic) and topic.take.interval:
            with written_whole(stage / "twin.gif") as draft:
                draft.write_bytes(as_gif(SideBySide(topic.take.times, topic.points), seconds=4))
        CornerPlot(results.parameters, results.samples, results.goodness.rejected).save(stage)


def _tables(config: Config) -> dict[str, Any]:
    """Only the settings that were given, so that the others still follow from them."""
    tables: dict[str, Any] = {"species": {name: {} for name in config.species}}
    for key in in_order(config.given):
        value = storable(config.value(key))
        if parts := split_species_key(key):
            tables["species"][parts[0]][parts[1]] = "none" if value is None else value
        else:
            section, _, name = key.partition(".")
            tables.setdefault(section, {})[name] = value
    return {name: table for name, table in tables.items() if table}


def _csv_tables(results: FitResults) -> Mapping[str, Columns]:
    rows = [
        (
            *(key, each.median, *each.interval_68, *each.interval_95),
            *(each.best, ascii_unit(each.unit), each.constrained, each.edge),
        )
        for key, each in results.parameters.items()
    ]
    models = [
        (name, each.probability, each.log_evidence, each.goodness.p_value, name == results.chosen)
        for name, each in results.models.items()
    ]
    compared = {"models": as_columns(_MODEL_COLUMNS, models)} if models else {}
    return compared | {
        "parameters": as_columns(_PARAMETER_COLUMNS, rows),
        "goodness": {name: Series([value]) for name, value in vars(results.goodness).items()},
        "samples": {
            key: Series(values, results.parameters[key].unit)
            for key, values in results.samples.items()
        },
        "prediction": curves_of(results.prediction),
    }
