"""`sffcy.forces`: where, when and how hard a filmed filament was pushed."""

import json
from pathlib import Path
from typing import Any

from sffcy._analysis.forces.finding import find_forces
from sffcy._analysis.forces.results import ForceResults
from sffcy._analysis.results import document_of
from sffcy._analysis.traces.sets import read_one_set
from sffcy._api.inputs import sorted_inputs
from sffcy._api.trace_keywords import trace_options, with_trace_keywords
from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.whole_files import write_text, written_whole
from sffcy._base.wording import option
from sffcy._documents.columns import write_table
from sffcy._report.output_folder import output_folder
from sffcy._settings.values import Number, read_option
from sffcy._shapes.registration import identified
from sffcy._store.destinations import check_output_folder
from sffcy._store.opening import PathLike, local_path
from sffcy._traces.curves import Traces
from sffcy._traces.options import FALSE_RATE, Stage


@with_trace_keywords(Stage.MEASURING)
def forces(
    source: Any,
    output: PathLike | None = None,
    *,
    kappa_error: float | str | None = None,
    false_rate: float = FALSE_RATE,
    **traced: Any,
) -> ForceResults:
    """Find where, when and how hard a filmed filament was pushed, as `sffcy forces` does.

    Across the filament and at small slopes, ζ ∂y/∂t = −κ ∂⁴y/∂s⁴ + f + heat. Point forces f are
    sought by matched filters, and fitted by least squares. It needs the rigidity `kappa`. The
    `drag` ζ is fitted to the quiet stretches unless it is given.

    Parameters
    ----------
    source
        A film of traced filaments, in any form that `analyze` takes.
    output
        A folder for the tables, the figures, the movie and the page. By default none is written.
    kappa_error
        The standard error of `kappa`, in pN µm² or like "2e-24 N m^2". It is carried into the
        errors of the forces.
    false_rate
        The most events that heat alone may give in such a film, on average.
    **traced

    Returns
    -------
    ForceResults
        The `events`, and what the film could not have shown.

    Examples
    --------
    A stiff rod that starts to move sideways after 20 s:

    >>> import numpy as np
    >>> import sffcy
    >>> curves = np.random.default_rng(1).normal(0, 0.02, (100, 21, 2))
    >>> curves[:, :, 0] += np.linspace(0, 5, 21)
    >>> curves[:, :, 1] += np.interp(range(100), [40, 50], [0, 1])[:, None]
    >>> known = {"unit": "um", "film": True, "frame_interval": 0.5, "kappa": 20, "drag": 5}
    >>> round(sffcy.forces(curves, **known).events[0].start)
    20
    """
    options = trace_options(forces, traced)
    if not (kappa := options.value("kappa")):
        raise InputError(
            f"Forces need the filament's rigidity. Give it, as in {option('kappa', 20)} for a "
            "microtubule, in pN µm². `analyze` measures it in a film without pushes."
        )
    error = read_option("kappa_error", kappa_error, Number("pN µm²", 1e-12, kappa, zero=True).read)
    rate = read_option("false_rate", false_rate, Number("", 1e-12, 10).read) or FALSE_RATE
    if folder := None if output is None else local_path(output):
        check_output_folder(folder)
    runs, files = sorted_inputs([source])
    if runs or not files:
        raise InputError("Forces are found in a film of traces. `export` makes one of a run.")
    label, traces = read_one_set(files, options, can_pool=True)
    traces = identified(traces, options) if traces.marker else traces
    results = find_forces(traces, label, options, error or None, rate, _movie)
    if folder:
        _write(results, folder)
    return results


def _movie(traces: Traces, arrows: Floats) -> bytes:
    from sffcy._report.movie.arrows import with_arrows  # only now: Matplotlib is slow to load

    return with_arrows(traces, arrows)


def _write(results: ForceResults, folder: Path) -> None:
    from sffcy._documents.figures import save_pages

    document = document_of(results)
    with output_folder(folder, "forces", results.provenance) as stage:
        write_text(stage / "results.json", json.dumps(results.to_dict(), allow_nan=False) + "\n")
        for name, columns in document.table_files().items():
            write_table(stage / f"{name}.csv", columns)
        save_pages(document.figure_files(), stage)
        write_text(stage / "report.html", results.to_html())
        if results.events:
            with written_whole(stage / "forces.gif") as draft:
                draft.write_bytes(results.to_gif())
