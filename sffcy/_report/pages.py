"""The figures that are saved for each kind of result, and the panels that they are made of."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.results import Comparison, Results
from sffcy._analysis.runs.results import RunResults, recorded_bursts
from sffcy._analysis.traces.results import Origin, TraceResults
from sffcy._report import law_figures as laws
from sffcy._report import length_figures as lengths
from sffcy._report import linker_figures as linkers
from sffcy._report import motion_figures as motion
from sffcy._report import shape_figures as shapes
from sffcy._report.curve_figure import curves
from sffcy._report.style import PANEL, figure
from sffcy._settings.config import Config
from sffcy._settings.species import active_species

_SHAPES = 3  # spread over the run after its burn-in


class _Page(NamedTuple):
    panels: Sequence[Callable[[Axes, Any], None]]
    size: tuple[float, float] = PANEL  # of each
    rows: int = 1


def save_pages(results: Results | Comparison, folder: Path, prefix: str) -> None:
    for name, (panels, size, rows) in _pages(results).items():
        with figure(folder, prefix + name, len(panels) // rows, rows, size) as all_axes:
            for panel, axes in zip(panels, all_axes, strict=True):
                panel(axes, results)
            if rows == len(panels) > 1:  # one above the other, they share their x and their legend
                widest = max((axes.get_xlim() for axes in all_axes), key=lambda limits: limits[1])
                for index, axes in enumerate(all_axes):
                    axes.set(xlim=widest, xlabel=axes.get_xlabel() * (index == rows - 1))
                    if index and (legend := axes.get_legend()):
                        legend.remove()


def has_own_laws(config: Config) -> bool:
    """Whether its linkers are other than the paper's one species with its two formulas."""
    linkers = config.linkers
    own = (config.species, linkers.catch_fraction, linkers.unbinding_table, linkers.velocity_table)
    return bool(active_species(config)) and any(own)


def _of_settings(panel: Callable[[Axes, Config], None]) -> Callable[[Axes, RunResults], None]:
    return lambda axes, results: panel(axes, results.settings)


def _pages(results: Results | Comparison) -> dict[str, _Page]:
    if isinstance(results, Comparison):
        panels = {"spectrum": lengths.spectra, "correlation": lengths.correlations}
        panels["curvature"] = motion.compared_curvature
        if any(each.dynamics for each in results.results):
            panels["dynamics"] = motion.compared_relaxation_times
        return {name: _Page([panel], (6.5, 3.4)) for name, panel in panels.items()}
    modes = [lengths.spectrum, lengths.length_by_mode]
    pages = {"correlation": _Page([lengths.correlation, lengths.length_by_range])}
    pages["curvature"] = _Page([motion.curvature])
    if results.dynamics:
        in_time = [motion.change, motion.relaxation_times, motion.arrow_of_time]
        pages["dynamics"] = _Page(in_time, (3.1, 2.8))
    if isinstance(results, TraceResults) and results.kind is Origin.TRACED:
        pages["curves"] = _Page([curves], (7, 5.5))
    if isinstance(results, TraceResults) and len(results.per_filament) > 1:
        both = [partial(lengths.filaments, method=each) for each in ("spectrum", "correlation")]
        pages["filaments"] = _Page(both)
    if not isinstance(results, RunResults):
        return pages | {"spectrum": _Page(modes)}
    if recorded_bursts(results):
        upper = [linkers.avalanches, linkers.cascades, linkers.burst_rates]
        lower = [partial(linkers.burst_distribution, quantity=each) for each in linkers.QUANTITIES]
        pages["avalanches"] = _Page([*upper, *lower], (2.6, 2.3), rows=2)
    if has_own_laws(results.settings):
        pages["laws"] = _Page([_of_settings(laws.velocity), _of_settings(laws.unbinding)])
    if results.held_end:
        pages["held_end"] = _Page([shapes.held_end])
    first = results.runs[0]
    times = np.linspace(first.burn_in, first.time, _SHAPES)[-first.frames :]
    frames = [partial(shapes.shapes, time=time) for time in times]
    return pages | {
        "spectrum": _Page([*modes, lengths.correlation_times], (3.1, 2.8)),
        "persistence_length": _Page([lengths.persistence_length], (4.6, 2.8)),
        "linkers": _Page([linkers.loads, linkers.displacement]),
        "shapes": _Page([*frames, shapes.linkers], (7, 1.5), rows=len(frames) + 1),
        "kymograph": _Page([shapes.kymograph], (6, 3)),
    }
