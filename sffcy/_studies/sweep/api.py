"""`sffcy.run_sweep` and `sffcy.open_sweep`."""

import logging
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

from sffcy._settings.sources import Source
from sffcy._store.opening import PathLike
from sffcy._studies.sweep.cluster import check_choice, connected
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.earlier import EarlierRows
from sffcy._studies.sweep.folder import SweepFolder, open_folder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import Plan, read_plan
from sffcy._studies.sweep.table import Table, read_table, tabulate

if TYPE_CHECKING:
    import xarray


def run_sweep(
    sweep: Source, output: PathLike, *, workers: int | None = None, scheduler: Any = None
) -> "xarray.Dataset":
    """Run a sweep or continue it, as `sffcy sweep` does, and return its table.

    A run that fails gives a RuntimeWarning, and its reason is in the table's `failures`. A wait
    for workers, and a worker that is left out, are logged as warnings under the name "sffcy". Local
    workers import the calling script, so call this under `if __name__ == "__main__":`.

    Parameters
    ----------
    sweep
        A sweep file, or a mapping of the same form: settings in µm, pN and s, any of them a list.
    output
        The folder for the stores, the table and the figure.
    workers
        How many processes to start on this machine. The default is one for each core.
    scheduler
        In place of those, a Dask scheduler's address or file, a cluster or a client.

    Returns
    -------
    xarray.Dataset
        The table that `open_sweep` describes.

    Examples
    --------
    >>> import sffcy
    >>> sweep = {"filament": {"length": 12, "rigidity": [10, 20]}, "run": {"time": 2000}}
    >>> sffcy.run_sweep(sweep, "study", workers=1).filament_rigidity.values.tolist()
    [10.0, 20.0]
    """
    plan = read_plan(sweep)
    check_choice(workers, scheduler)
    with open_folder(output, plan.seed) as folder:
        driver = sweep_driver(plan, folder, logging.getLogger("sffcy").warning)
        if not driver.done:
            with (
                connected(workers, scheduler, plan.runs) as client,
                closing(driver.steps(client)) as steps,
            ):
                for _ in steps:
                    pass
        table = write_results(plan, driver.outcomes, folder)
    for outcome in driver.outcomes:
        for path, reason in outcome.failures.items():
            warnings.warn(f"{path} failed: {reason}", RuntimeWarning, stacklevel=2)
    return table.to_xarray()


def open_sweep(output: PathLike) -> "xarray.Dataset":
    """The table of the sweep that last ran to its end in a folder.

    Parameters
    ----------
    output
        The sweep's folder.

    Returns
    -------
    xarray.Dataset
        Each variable names its unit in the attribute `units`. The one dimension, `point`, is
        indexed by the swept settings, so that `table.sel(mesh_spacing=1)` picks points and
        `table.unstack()` lays them out as a grid.

    Examples
    --------
    >>> import sffcy
    >>> _ = sffcy.run_sweep({"filament.length": [8, 12], "run.time": 2000}, "lengths", workers=1)
    >>> sffcy.open_sweep("lengths").lp_correlation.units
    'um'
    """
    return read_table(output).to_xarray()


def sweep_driver(plan: Plan, folder: SweepFolder, tell: Callable[[str], object]) -> Driver:
    choose_ranges = EarlierRows(folder).common_ranges if plan.shares_ranges else None
    return Driver(plan.points, folder, tell, choose_ranges)


def write_results(plan: Plan, outcomes: Sequence[Outcome], folder: SweepFolder) -> Table:
    from sffcy._studies.sweep.figure import (
        sweep_figure,  # only now, since Matplotlib is slow to load
    )

    table = EarlierRows(folder).filled_into(tabulate(plan, outcomes, folder.seed), outcomes)
    table.save(folder)
    sweep_figure(table, folder.path)
    return table
