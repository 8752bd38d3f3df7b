"""`results.plot`: each panel of the saved figures, on an Axes of the user's."""

from collections.abc import Callable

from matplotlib.axes import Axes

from sffcy._base.errors import InputError
from sffcy._base.wording import naming, quoted
from sffcy._report import (
    curve_figure,
    law_figures,
    length_figures,
    linker_figures,
    motion_figures,
    shape_figures,
)
from sffcy._settings.values import ANY_TIME, Choice


class Plots:
    def __init__(self, results: object) -> None:
        self._results = results

    def __repr__(self) -> str:
        return f"<figures: {', '.join(name for name in dir(self) if not name.startswith('_'))}>"

    def _draw(self, panel: Callable[..., None], ax: Axes | None, *details: object) -> Axes:
        if ax is None:
            import matplotlib.pyplot as plt  # which notebooks and `show` know the figures of

            ax = plt.subplots(layout="constrained")[1]
        elif not isinstance(ax, Axes):
            raise InputError(f"`ax` is one Matplotlib Axes, not {quoted(ax)}.")
        panel(ax, self._results, *details)
        return ax


class _LengthPlots(Plots):
    def spectrum(self, ax: Axes | None = None) -> Axes:
        """Var a_n in µm against q in 1/µm, with the fit, and the thermal line or the noise."""
        return self._draw(length_figures.spectrum, ax)

    def length_by_mode(self, ax: Axes | None = None) -> Axes:
        """L_p in µm from each mode alone. It is level where the spectrum follows q⁻²."""
        return self._draw(length_figures.length_by_mode, ax)

    def correlation(self, ax: Axes | None = None) -> Axes:
        """The tangent correlation against the distance along the filament in µm, with its fit."""
        return self._draw(length_figures.correlation, ax)

    def length_by_range(self, ax: Axes | None = None) -> Axes:
        """L_p in µm from the correlation, against the distance at which its fit ends."""
        return self._draw(length_figures.length_by_range, ax)

    def change(self, ax: Axes | None = None) -> Axes:
        """½⟨(a_n(t + lag) − a_n(t))²⟩ in µm against the lag, for some modes, with any noise."""
        return self._draw(motion_figures.change, ax)

    def relaxation_times(self, ax: Axes | None = None) -> Axes:
        """Each mode's relaxation time against q in 1/µm, with its power law and that of drag."""
        return self._draw(motion_figures.relaxation_times, ax)

    def arrow_of_time(self, ax: Axes | None = None) -> Axes:
        """The skewness of the bending's steps against the lag. It is 0 in equilibrium."""
        return self._draw(motion_figures.arrow_of_time, ax)

    def curvature(self, ax: Axes | None = None) -> Axes:
        """The distribution of the curvature's size in 1/µm, against a Gaussian."""
        return self._draw(motion_figures.curvature, ax)


class RunPlots(_LengthPlots):
    """The figures of a run. Each method draws on `ax`, or on a new figure, and returns the Axes.

    Examples
    --------
    >>> import sffcy
    >>> from matplotlib.figure import Figure
    >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=1e4)
    >>> left, right = Figure().subplots(1, 2)
    >>> results.plot.spectrum(left).get_yscale(), results.plot.shapes(right, time=5000).get_xlabel()
    ('log', '$x$ (µm)')
    """

    def correlation_times(self, ax: Axes | None = None) -> Axes:
        """The autocorrelation time of each mode in s, and the longest that the run can measure."""
        return self._draw(length_figures.correlation_times, ax)

    def persistence_length(self, ax: Axes | None = None) -> Axes:
        """Both L_p in µm from the run so far, against simulated time in s."""
        return self._draw(length_figures.persistence_length, ax)

    def avalanches(self, ax: Axes | None = None) -> Axes:
        """How many avalanches of each size there were, by what set them off."""
        return self._draw(linker_figures.avalanches, ax)

    def cascades(self, ax: Axes | None = None) -> Axes:
        """How many cascades of each size there were, by what set them off."""
        return self._draw(linker_figures.cascades, ax)

    def burst_rates(self, ax: Axes | None = None) -> Axes:
        """Avalanches and cascades per simulated second, by what set them off."""
        return self._draw(linker_figures.burst_rates, ax)

    def burst_distribution(self, ax: Axes | None = None, *, quantity: str = "energy") -> Axes:
        """The fraction of avalanches and cascades that reach each value of a quantity.

        `quantity` is "duration" (s), "span" (µm) or "energy" (pN µm).
        """
        with naming("quantity"):
            quantity = Choice(tuple(linker_figures.QUANTITIES)).read(quantity)
        return self._draw(linker_figures.burst_distribution, ax, quantity)

    def loads(self, ax: Axes | None = None) -> Axes:
        """The distribution of the load on a taut linker, in pN."""
        return self._draw(linker_figures.loads, ax)

    def velocity_law(self, ax: Axes | None = None) -> Axes:
        """Each species' velocity in nm/s against the hindering load in pN, as it was entered."""
        return self._draw(lambda axes, run: law_figures.velocity(axes, run.settings), ax)

    def unbinding_law(self, ax: Axes | None = None) -> Axes:
        """Each species' unbinding rate in 1/s against the hindering load in pN, as entered."""
        return self._draw(lambda axes, run: law_figures.unbinding(axes, run.settings), ax)

    def displacement(self, ax: Axes | None = None) -> Axes:
        """The mean-square displacement of the whole filament in µm², against the lag in s."""
        return self._draw(linker_figures.displacement, ax)

    def shapes(self, ax: Axes | None = None, *, time: float | None = None) -> Axes:
        """The filament and linkers in µm, in the frame nearest to `time` (s), or in the last."""
        return self._draw(shape_figures.shapes, ax, _checked_time(time))

    def linkers(self, ax: Axes | None = None, *, time: float | None = None) -> Axes:
        """The load on each linker in pN, in the frame nearest to `time` (s), or in the last."""
        return self._draw(shape_figures.linkers, ax, _checked_time(time))

    def held_end(self, ax: Axes | None = None) -> Axes:
        """The variance of the tangent angle in rad², against the arc in µm from a pin or clamp."""
        return self._draw(shape_figures.held_end, ax)

    def kymograph(self, ax: Axes | None = None) -> Axes:
        """The tangent angle in rad, by simulated time in s and arc length in µm."""
        return self._draw(shape_figures.kymograph, ax)


class TracePlots(_LengthPlots):
    """For traces. Each method draws on `ax`, or on a new figure, and returns the Axes."""

    def curves(self, ax: Axes | None = None) -> Axes:
        """The curves as they were read, in µm: a colour for each filament, a dot at each start.

        A cross marks a cut at a gap, and what was left out is grey.
        """
        return self._draw(curve_figure.curves, ax)

    def filaments(self, ax: Axes | None = None, *, method: str = "correlation") -> Axes:
        """Each filament's own L_p against its length, in µm, by "correlation" or by "spectrum"."""
        with naming("method"):
            method = Choice(("correlation", "spectrum")).read(method)
        return self._draw(length_figures.filaments, ax, method)


class ComparisonPlots(Plots):
    """All results together. Each method draws on `ax`, or on a new figure, and returns the Axes."""

    def spectrum(self, ax: Axes | None = None) -> Axes:
        """Every spectrum with its fit: Var a_n in µm against q in 1/µm. Tracing noise is dotted."""
        return self._draw(length_figures.spectra, ax)

    def correlation(self, ax: Axes | None = None) -> Axes:
        """Every tangent correlation with its fit, against the distance in µm."""
        return self._draw(length_figures.correlations, ax)

    def relaxation_times(self, ax: Axes | None = None) -> Axes:
        """Every run's and film's relaxation times, against q in 1/µm."""
        return self._draw(motion_figures.compared_relaxation_times, ax)

    def curvature(self, ax: Axes | None = None) -> Axes:
        """Every distribution of the curvature's size in 1/µm, each with its Gaussian."""
        return self._draw(motion_figures.compared_curvature, ax)


def _checked_time(time: float | None) -> float | None:
    with naming("time"):
        return None if time is None else ANY_TIME.read(time)
