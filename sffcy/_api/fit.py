"""`sffcy.fit`: which motors would bend these filaments so, and can the model explain them?"""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from sffcy._analysis.choices import read_modes
from sffcy._api.fit_runs import FitRuns
from sffcy._api.inputs import sorted_inputs
from sffcy._api.sweeper import Caller, Sweeper
from sffcy._api.trace_keywords import trace_options, with_trace_keywords
from sffcy._base.errors import InputError
from sffcy._base.extras import require_extra
from sffcy._base.provenance import Provenance
from sffcy._settings.sources import Source
from sffcy._settings.values import read_option
from sffcy._store.opening import PathLike
from sffcy._studies.fit.request import Request, read_request, with_known
from sffcy._studies.fit.results import FitResults
from sffcy._studies.sweep.folder import open_folder
from sffcy._traces.options import Stage, TraceOptions


@with_trace_keywords(Stage.MEASURING)
def fit(
    traces: Any,
    settings: Source,
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    modes: Sequence[int] | None = None,
    progress: bool = True,
    **traced: Any,
) -> FitResults:
    """Find the settings with which the model gives traced filaments, as `sffcy fit` does.

    It needs the extra `fit`. The same call goes on after an interruption. Whatever the command
    would warn of is issued as a UserWarning. Local workers import the calling script, so call
    this under `if __name__ == "__main__":`.

    Parameters
    ----------
    traces
        One set of traced filaments, in any form that `analyze` takes.
    settings
        A file of settings in µm, pN and s, or a mapping of the same form. Under `fit.ranges` it
        gives the two ends of the range of up to four settings. The others are fixed. Under
        `fit.models` it may name several models to compare, each with settings of its own.
    output
        The folder for the runs and the results. Other data can share it, and its runs.
    workers
        How many processes to start on this machine. The default is one for each core.
    scheduler
        In place of those, a Dask scheduler's address or file, a cluster or a client.
    modes
        The first and last mode to compare, in place of all that stand clear of the noise.
    progress
        Say how long the fit will take, and show how far it is.
    **traced

    Returns
    -------
    FitResults
        Look at its `goodness` before its `parameters`.

    Examples
    --------
    Shapes of a filament whose motors have a detachment force of 3 pN, and a brief fit to them:

    >>> import numpy as np
    >>> import sffcy
    >>> settings = {"filament": {"ends": "free", "length": 8}, "run": {"time": 1e5}}
    >>> _ = sffcy.run(settings, "known.zarr", seed=2, progress=False)
    >>> theta = sffcy.open_run("known.zarr").theta.values[100::20]
    >>> steps = np.stack([np.cos(theta), np.sin(theta)], axis=-1) / 8
    >>> curves = np.insert(steps.cumsum(axis=1), 0, 0, axis=1)[:, ::2]
    >>> settings["fit"] = {"seed": 1, "ranges": {"linkers.detachment_force": [1, 10]}}
    >>> settings["fit"] |= {"thermal": False, "design_size": 8}
    >>> options = {"unit": "um", "film": False, "workers": 1, "progress": False}
    >>> results = sffcy.fit(curves, settings, "fit", **options)
    >>> low, high = results.parameters["linkers.detachment_force"].interval_95
    >>> 2 < low < 3 < high < 4.5
    True
    """
    require_extra("fit", "A fit")
    options, request = trace_options(fit, traced), read_request(settings)
    results = make_fit(
        traces, request, output, options, modes, Caller(workers, scheduler, progress)
    )
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=2)
    return results


def make_fit(
    source: Any,
    request: Request,
    output: PathLike,
    options: TraceOptions,
    modes: Sequence[int] | None,
    caller: Caller,
) -> FitResults:
    # Imported only now, since they need the extra, which the callers have checked.
    from sffcy._analysis.traces.sets import read_one_set
    from sffcy._api.fit_twins import fit_by_twins
    from sffcy._studies.fit.conclusions import conclude
    from sffcy._studies.fit.data import prepared
    from sffcy._studies.fit.design import Design
    from sffcy._studies.fit.files import results_folder, write_results
    from sffcy._studies.fit.search import Search
    from sffcy._studies.fit.twins import data as twins_data

    chosen = read_option("modes", modes, read_modes)
    runs, traced = sorted_inputs([source])
    if runs or not traced:
        raise InputError(
            "A fit is to traced filaments. To try it on a run, write that with `sffcy export`."
        )
    label, traces = read_one_set(traced, options, can_pool=True)
    known = {name: options.value(name) for name in ("temperature", "kappa", "drag")}
    first, *rivals = (
        each if each.thermal is not None else replace(each, thermal=not traces.marker)
        for each in with_known(request, known).models
    )
    request = replace(first, rivals=tuple(rivals))
    provenance = Provenance(traces.inputs)
    if request.is_by_twins:
        filmed = twins_data.prepared(traces, label, options, request, chosen)
        return fit_by_twins(filmed, request, output, caller, provenance)
    data = prepared(traces, label, options, request, chosen)
    with open_folder(output, request.seed, "fit.seed") as folder, ExitStack() as stack:
        design = Design(request, folder.seed, data.needs)
        simulator = FitRuns(folder, Sweeper(caller, stack))
        simulator.introduce(design, data)
        found = Search(data, design, simulator).run()
        place = results_folder(folder.path, label, provenance)
        results = conclude(found, data, design, place, provenance)
        write_results(results, found.points)
    return results
