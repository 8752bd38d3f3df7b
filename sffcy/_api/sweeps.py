"""`sffcy.run_sweep` and `sffcy.open_sweep`."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sffcy._api.sweeper import Caller, run_plan
from sffcy._settings.sources import Source
from sffcy._store.opening import PathLike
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

    A run that fails gives a RuntimeWarning, and its reason is in the table's `failures`. All else
    that the command would warn of is logged under the name "sffcy". Local workers import the
    calling script, so call this under `if __name__ == "__main__":`.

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
    plan = read_plan(sweep, output)
    caller = Caller(workers, scheduler)
    with open_folder(output, plan.seed) as folder:
        driver = run_plan(plan, folder, caller)
        table = write_results(plan, driver.outcomes, folder)
    for path, reason in driver.failures:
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


def write_results(plan: Plan, outcomes: Sequence[Outcome], folder: SweepFolder) -> Table:
    from sffcy._studies.sweep.figure import sweep_figure  # Matplotlib is slow to load

    table = EarlierRows(folder).filled_into(tabulate(plan, outcomes, folder.seed), outcomes)
    table.save(folder)
    shown = {each.point.name: each.shown for each in outcomes}
    sweep_figure(table, folder.path, [shown[point.name] for point in plan.points])
    return table
