"""A semi-flexible filament bent by motor proteins, after Weber et al. (EPL 2017).

The names in `__all__` are the public interface. Units are µm, pN and s.

>>> import sffcy
>>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4)
>>> results.persistence_length.correlation.value > 16
True
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sffcy._base.errors import InputError, SffcyError, StoreBusyError, StoreDamagedError, StoreError
from sffcy._base.version import __version__

if TYPE_CHECKING:
    from sffcy._analysis.core.results import Comparison, Estimate
    from sffcy._analysis.curves.results import TraceResults
    from sffcy._analysis.runs.results import RunResults
    from sffcy._api.analyze import analyze
    from sffcy._api.fit import fit
    from sffcy._api.movie import Movie, movie
    from sffcy._api.runs import resume, run
    from sffcy._api.simulation import Simulation, State
    from sffcy._engine.equilibrium import Equilibrium, equilibrium
    from sffcy._settings.config import Config
    from sffcy._settings.examples import examples
    from sffcy._store.dataset import open_run
    from sffcy._studies.fit.results import FitResults
    from sffcy._studies.sweep.api import open_sweep, run_sweep

__all__ = [
    "Comparison",
    "Config",
    "Equilibrium",
    "Estimate",
    "FitResults",
    "InputError",
    "Movie",
    "RunResults",
    "SffcyError",
    "Simulation",
    "State",
    "StoreBusyError",
    "StoreDamagedError",
    "StoreError",
    "TraceResults",
    "__version__",
    "analyze",
    "equilibrium",
    "examples",
    "fit",
    "movie",
    "open_run",
    "open_sweep",
    "resume",
    "run",
    "run_sweep",
]

# Imported on first use, so that `sffcy --help` does not wait for NumPy, Zarr and xarray.
_HOMES = {
    "_analysis.core.results": ("Comparison", "Estimate"),
    "_analysis.curves.results": ("TraceResults",),
    "_analysis.runs.results": ("RunResults",),
    "_api.analyze": ("analyze",),
    "_api.fit": ("fit",),
    "_api.movie": ("Movie", "movie"),
    "_api.runs": ("resume", "run"),
    "_api.simulation": ("Simulation", "State"),
    "_engine.equilibrium": ("Equilibrium", "equilibrium"),
    "_studies.fit.results": ("FitResults",),
    "_settings.config": ("Config",),
    "_settings.examples": ("examples",),
    "_store.dataset": ("open_run",),
    "_studies.sweep.api": ("open_sweep", "run_sweep"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sffcy.{home}"), name)
    raise AttributeError(f"module 'sffcy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
