"""The figures of a fit: the data over the band that it predicts, and the corner plot."""

import logging
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._report.length_figures import Q_LABEL
from sffcy._report.plots import Plots
from sffcy._report.style import (
    COLORS,
    GREY,
    PANEL,
    figure,
    headroom,
    legend,
    literal,
    nothing,
    points,
)
from sffcy._studies.fit.report import p_words
from sffcy._studies.fit.results import FitResults, Parameter

_CORNER_PANEL = (1.9, 1.9)  # inches
_MARGIN = 1.0  # of the 95% interval, on each side


class FitPlots(Plots):
    """The figures of a fit."""

    def spectrum(self, ax: Axes | None = None) -> Axes:
        """Var a_n in µm against q in 1/µm, over the band that holds 95% of predicted data."""
        return self._draw(spectrum, ax)

    def change(self, ax: Axes | None = None) -> Axes:
        """½⟨(a_n(t + lag) − a_n(t))²⟩ in µm against the lag in s, over the predicted band."""
        return self._draw(change, ax)

    def corner(self) -> Figure:
        """The posterior of each setting and each pair of them, on a new figure."""
        import matplotlib.pyplot as plt

        assert isinstance(self._results, FitResults)
        count = len(self._results.parameters)
        page = plt.subplots(count, count, figsize=np.multiply(_CORNER_PANEL, count + 0.5))[0]
        corner_plot(page, self._results)
        return page


def save_figures(results: FitResults, folder: Path) -> None:
    panels = [spectrum, ratios, *[change] * bool(results.prediction.lag.any())]
    with figure(folder, "prediction", len(panels)) as all_axes:
        for panel, axes in zip(panels, all_axes, strict=True):
            panel(axes, results)
    count = len(results.parameters)
    with figure(folder, "corner", count, count, _CORNER_PANEL if count > 1 else PANEL) as all_axes:
        page = all_axes[0].get_figure(root=True)
        assert page
        page.set_layout_engine(None)  # corner lays it out in its own way, which is undone later
        corner_plot(page, results)


def spectrum(axes: Axes, results: FitResults) -> None:
    rows = results.prediction
    chosen = rows.lag == 0
    _over_the_band(axes, results, rows.q, chosen, 1.0, COLORS[0], "data")
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel="Var $a_n$ (µm)")
    axes.set_title(f"{literal(results.label, 30)}: {p_words(results.goodness.p_value)}")
    limits = axes.get_ylim()
    if rows.noise[chosen].max() > limits[0]:
        axes.plot(rows.q[chosen], rows.noise[chosen], ":", color=GREY, label="tracing noise")
        axes.set_ylim(limits)
    legend(axes, loc="upper right")


def ratios(axes: Axes, results: FitResults) -> None:
    rows = results.prediction
    _over_the_band(axes, results, rows.q, rows.lag == 0, rows.best, COLORS[0], "data")
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel="Var $a_n$, over the best run's")


def change(axes: Axes, results: FitResults) -> None:
    rows = results.prediction
    if not rows.lag.any():
        nothing(axes, "no film with a time")
        return
    for n, color in zip(np.unique(rows.n[rows.lag > 0]), COLORS, strict=False):
        chosen = (rows.n == n) & (rows.lag > 0)
        _over_the_band(axes, results, rows.lag, chosen, 1.0, color, str(n), is_named=False)
    axes.set(xscale="log", yscale="log", xlabel="lag (s)", ylabel="change of $a_n$ (µm)")
    headroom(axes)
    legend(axes, loc="upper left", ncols=4, title="$n$", columnspacing=0.6, handlelength=1)


def corner_plot(page: Figure, results: FitResults) -> None:
    """On a figure that has a grid of Axes."""
    import corner

    parameters = results.parameters
    labels = [_label(key, each) for key, each in parameters.items()]
    logging.disable(logging.WARNING)  # of contours that have few samples
    try:
        corner.corner(
            np.column_stack(list(results.samples.values())),
            fig=page,
            bins=48,
            hist_bin_factor=0.5,
            range=list(map(_view, parameters.values())),
            axes_scale="log",
            color=COLORS[0],
            smooth=1.0,  # in bins, which must be fine, or a thin ridge would look wide
            levels=(0.68, 0.95),
            plot_datapoints=False,
            plot_density=False,
            fill_contours=True,
        )
    finally:
        logging.disable(logging.NOTSET)
    best = [each.best for each in parameters.values()]
    for at, axes in enumerate(page.axes):
        row, column = divmod(at, len(labels))
        axes.set_visible(column <= row)
        if column == row:
            axes.axvline(best[column], color=COLORS[1])
        else:
            axes.plot(best[column], best[row], "o", color=COLORS[1])
        is_bottom, is_left = row == len(labels) - 1, row > 0 and column == 0
        axes.set(xlabel=labels[column] * is_bottom, ylabel=labels[row] * is_left)
        axes.tick_params(labelbottom=is_bottom, labelleft=is_left, labelrotation=0)
    is_rejected = results.goodness.rejected
    page.suptitle(
        "The model does not explain the data." if is_rejected else "red: the best settings",
        size="medium",
    )


def _over_the_band(
    axes: Axes,
    results: FitResults,
    x: Floats,
    chosen: NDArray[np.bool_],
    unit: Floats | float,
    color: str,
    label: str,
    is_named: bool = True,
) -> None:
    rows, x = results.prediction, x[chosen]
    data, error, best, low, high = (
        (each / unit)[chosen] for each in (rows.data, rows.error, rows.best, rows.low, rows.high)
    )
    band, line = ("95% of predicted data", "best settings, run afresh") if is_named else ("", "")
    if len(x) > 1:
        axes.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0, label=band)
    else:
        axes.vlines(x, low, high, color=color, alpha=0.2, linewidth=8, label=band)
    axes.plot(x, best, color=color, label=line)
    # The errors are those of the logarithm.
    bars = data * np.abs(np.expm1(np.outer([-1, 1], error / data)))
    points(axes, x, data, bars, "black" if is_named else color, label)


def _label(key: str, parameter: Parameter) -> str:
    name = literal(key.removeprefix("species.").removeprefix("linkers."), 30)
    return f"{name} ({parameter.unit})" if parameter.unit else name


def _view(parameter: Parameter) -> tuple[float, float]:
    low, high = parameter.interval_95
    margin = (high / low) ** _MARGIN
    low, high = min(low, parameter.best) / margin, max(high, parameter.best) * margin
    return max(low, parameter.range[0]), min(high, parameter.range[1])
