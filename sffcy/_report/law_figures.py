"""Each species' velocity and unbinding rate against the load, as the engine has them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sffcy._base.arrays import Floats
from sffcy._engine import laws
from sffcy._report.style import GREY, figure, legend, nothing, species_styles
from sffcy._settings.config import Config
from sffcy._settings.declarations import Species
from sffcy._settings.species import active_species

_HINDERING = "hindering load (pN); negative loads assist"
_USUAL_REACH = 10.0  # pN, for laws that have no scale of force


def save_laws(config: Config, folder: Path) -> None:
    with figure(folder, "laws", columns=2) as (left, right):
        velocity(left, config)
        unbinding(right, config)


def velocity(axes: Axes, config: Config) -> None:
    for species, loads, style in _each(axes, config, "velocity (nm/s)", _stepping_scales):
        speeds = 1e3 * species.step_size * laws.ForceLaws(species).stepping(loads)
        _draw(axes, species, loads, speeds, species.velocity_table, style)


def unbinding(axes: Axes, config: Config) -> None:
    for species, loads, style in _each(axes, config, "unbinding rate (s⁻¹)", _unbinding_scales):
        rates = laws.ForceLaws(species).unbinding(loads)
        if rates.all():
            axes.set_yscale("log")
        else:
            rates, style = rates * np.nan, style | {"label": f"{style['label']}: never"}
        _draw(axes, species, loads, rates, species.unbinding_table, style)
    legend(axes)


def _each(
    axes: Axes, config: Config, label: str, scales: Callable[[Species], list[float]]
) -> Iterator[tuple[Species, Floats, dict[str, Any]]]:
    """Each species, with loads up to its rupture or to where no law changes any more."""
    if not (everyone := active_species(config)):
        nothing(axes, "thermal linkers have no force laws")
        return
    axes.set(xlabel=_HINDERING, ylabel=label)
    axes.axvline(0, color=GREY, linewidth=0.5)
    limits = [
        min(scale, each.rupture_force) for each in everyone.values() for scale in scales(each)
    ]
    reach = max((limit for limit in limits if limit < np.inf), default=0) or _USUAL_REACH
    for species, style in zip(everyone.values(), species_styles(everyone), strict=True):
        last = min(species.rupture_force, reach)
        tables = (species.unbinding_table, species.velocity_table)
        corners = [species.stall_force, -species.stall_force]
        corners += [load for table in tables if table for load in table.load]
        yield (
            species,
            np.union1d(np.linspace(-last, last, 401), np.clip(corners, -last, last)),
            style,
        )
    axes.set_title("● a table's points    × rupture", color=GREY)


def _stepping_scales(species: Species) -> list[float]:
    table = species.velocity_table
    return [1.5 * abs(load) for load in (table.load if table else [species.stall_force])]


def _unbinding_scales(species: Species) -> list[float]:
    if species.unbinding_table:
        return [2 * abs(load) for load in species.unbinding_table.load]
    return [10 * species.detachment_force, 5 * (species.catch_force or 0)]


def _draw(
    axes: Axes, species: Species, loads: Floats, values: Floats, table: Any, style: dict[str, Any]
) -> None:
    axes.plot(loads, values, **style)
    for marked, marker in (
        (np.isin(loads, table.load if table else []), "o"),
        (np.abs(loads) == species.rupture_force, "x"),
    ):
        axes.plot(
            loads[marked],
            values[marked],
            marker,
            color=style["color"],
            markersize=2.5 + 2 * (marker == "x"),
        )
