"""A semi-flexible filament bent by motor proteins, after Weber et al. (EPL 2017).

The names in `__all__` are the public interface. Units are µm, pN and s.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sffcy._errors import InputError, SffcyError, StoreBusyError, StoreDamagedError, StoreError
from sffcy._version import __version__

if TYPE_CHECKING:
    from sffcy._analysis.api import analyze
    from sffcy._analysis.estimates import Estimate
    from sffcy._analysis.results import Comparison, RunResults
    from sffcy._analysis.traced.results import TraceResults
    from sffcy._engine.equilibrium import Equilibrium, equilibrium
    from sffcy._engine.simulation import Simulation, State
    from sffcy._settings.config import Config
    from sffcy._store.dataset import open_run
    from sffcy._sweep.api import open_sweep, run_sweep

__all__ = [
    "Comparison",
    "Config",
    "Equilibrium",
    "Estimate",
    "InputError",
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
    "open_run",
    "open_sweep",
    "run_sweep",
]

# Imported on first use, so that `sffcy --help` does not wait for NumPy, Zarr and xarray.
_HOMES = {
    "Comparison": "_analysis.results",
    "Config": "_settings.config",
    "Equilibrium": "_engine.equilibrium",
    "Estimate": "_analysis.estimates",
    "RunResults": "_analysis.results",
    "Simulation": "_engine.simulation",
    "State": "_engine.simulation",
    "TraceResults": "_analysis.traced.results",
    "analyze": "_analysis.api",
    "equilibrium": "_engine.equilibrium",
    "open_run": "_store.dataset",
    "open_sweep": "_sweep.api",
    "run_sweep": "_sweep.api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sffcy' has no attribute {name!r}")
    return getattr(import_module(f"sffcy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
