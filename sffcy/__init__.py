"""A semi-flexible filament bent by motor proteins, after Weber et al. (EPL 2017).

The names in `__all__` are the public interface. Units are µm, pN and s.

>>> import sffcy
>>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4)
>>> results.persistence_length.correlation.value > 16
True
"""

import lazy_loader

# `__init__.pyi` lists them. Each is imported on first use, so that `sffcy --help` does not wait
# for NumPy, Zarr and xarray.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
