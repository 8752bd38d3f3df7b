"""How results show themselves. The code for it lies a layer up, and is imported when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING, Generic, TypeVar, cast

if TYPE_CHECKING:
    import xarray

_Plots = TypeVar("_Plots")


class Presented:
    def to_xarray(self) -> "xarray.Dataset":
        """Every curve and estimate as a variable, with its unit in the attribute `units`.

        Names are the places in the JSON, joined by "_": `spectrum_variance` along the modes `n`,
        or `means_bound` with `means_bound_error`. A missing number is NaN. A comparison has the
        further dimension `result`. The dataset can be saved with `to_netcdf`.

        Examples
        --------
        >>> import sffcy
        >>> data = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4).to_xarray()
        >>> data.spectrum_variance.dims, data.means_energy.units
        (('n',), 'pN um')
        """
        from sffcy._report.datasets import as_dataset

        return as_dataset(self)

    def __repr__(self) -> str:
        from sffcy._report.notebook import short_text

        return short_text(self)

    def _repr_html_(self) -> str:
        from sffcy._report.notebook import html_table

        return html_table(self)


class PlotMethods(Generic[_Plots]):
    """The attribute `plot`: on a result an object of that class, and on its class the class."""

    def __init__(self, name: str, module: str = "sffcy._report.plots") -> None:
        self._name, self._module = name, module

    def __get__(self, results: object, owner: type) -> _Plots:
        methods = getattr(import_module(self._module), self._name)
        return cast(_Plots, methods if results is None else methods(results))
