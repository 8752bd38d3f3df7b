"""The posterior of each setting, and of each pair of them."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sffcy._base.arrays import Floats
from sffcy._documents.charts import PANEL, literal
from sffcy._documents.colors import BLUE, RED
from sffcy._documents.style import figure
from sffcy._studies.fit.findings import Parameter

_CORNER_PANEL = (1.9, 1.9)  # inches
_MARGIN = 1.0  # of the 95% interval, on each side


@dataclass(frozen=True)
class CornerPlot:
    parameters: Mapping[str, Parameter]
    samples: Mapping[str, Floats]
    is_rejected: bool

    def new_figure(self) -> Figure:
        import matplotlib.pyplot as plt

        count = len(self.parameters)
        page = plt.subplots(count, count, figsize=np.multiply(_CORNER_PANEL, count + 0.5))[0]
        self._draw(page)
        return page

    def save(self, folder: Path) -> None:
        count = len(self.parameters)
        panel = _CORNER_PANEL if count > 1 else PANEL
        with figure(folder, "corner", count**2, count, panel) as axes:
            page = axes[0].get_figure(root=True)
            assert page
            self._draw(page)

    def _draw(self, page: Figure) -> None:
        """On a figure that has a grid of Axes."""
        import corner

        labels = [_label(key, each) for key, each in self.parameters.items()]
        logging.disable(logging.WARNING)  # of contours that have few samples
        try:
            corner.corner(
                np.column_stack(list(self.samples.values())),
                fig=page,
                bins=48,
                hist_bin_factor=0.5,
                range=list(map(_view, self.parameters.values())),
                axes_scale="log",
                color=BLUE,
                smooth=1.0,  # in bins, which must be fine, or a thin ridge would look wide
                levels=(0.68, 0.95),
                plot_datapoints=False,
                plot_density=False,
                fill_contours=True,
            )
        finally:
            logging.disable(logging.NOTSET)
        best = [each.best for each in self.parameters.values()]
        for at, axes in enumerate(page.axes):
            row, column = divmod(at, len(labels))
            axes.set_visible(column <= row)
            if column == row:
                axes.axvline(best[column], color=RED)
            else:
                axes.plot(best[column], best[row], "o", color=RED)
            is_bottom, is_left = row == len(labels) - 1, row > 0 and column == 0
            axes.set(xlabel=labels[column] * is_bottom, ylabel=labels[row] * is_left)
            axes.tick_params(labelbottom=is_bottom, labelleft=is_left, labelrotation=0)
        verdict = "The model does not explain the data."
        page.suptitle(verdict if self.is_rejected else "red: the best settings", size="medium")


def _label(key: str, parameter: Parameter) -> str:
    name = literal(key.removeprefix("species.").removeprefix("linkers."), 30)
    return f"{name} ({parameter.unit})" if parameter.unit else name


def _view(parameter: Parameter) -> tuple[float, float]:
    low, high = parameter.interval_95
    margin = (high / low) ** _MARGIN
    low, high = min(low, parameter.best) / margin, max(high, parameter.best) * margin
    return max(low, parameter.range[0]), min(high, parameter.range[1])
