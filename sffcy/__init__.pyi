# The public names. Type checkers read this file, and so does lazy_loader.

from ._analysis.comparison.results import Comparison as Comparison
from ._analysis.runs.results import RunResults as RunResults
from ._analysis.traces.results import TraceResults as TraceResults
from ._api.analyze import analyze as analyze
from ._api.fit import fit as fit
from ._api.movie import Movie as Movie
from ._api.movie import movie as movie
from ._api.runs import resume as resume
from ._api.runs import run as run
from ._api.simulation import Simulation as Simulation
from ._api.simulation import State as State
from ._api.sweeps import open_sweep as open_sweep
from ._api.sweeps import run_sweep as run_sweep
from ._base.errors import InputError as InputError
from ._base.errors import SffcyError as SffcyError
from ._base.errors import StoreBusyError as StoreBusyError
from ._base.errors import StoreDamagedError as StoreDamagedError
from ._base.errors import StoreError as StoreError
from ._base.version import __version__ as __version__
from ._documents.records import Estimate as Estimate
from ._engine.spline.equilibrium import Equilibrium as Equilibrium
from ._engine.spline.equilibrium import equilibrium as equilibrium
from ._settings.config import Config as Config
from ._settings.examples import examples as examples
from ._store.dataset import open_run as open_run
from ._studies.fit.results import FitResults as FitResults
