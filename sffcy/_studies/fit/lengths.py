"""Whether the curves are whole filaments or pieces, and the lengths that are simulated for them.

A whole filament bends by how long it is, and near its ends less than a piece of a longer one. So
whole filaments are sorted into a few groups, and each group gets runs of its own length.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted
from sffcy._settings.config import Config, ends_of
from sffcy._studies.fit.request import Request
from sffcy._traces.curves import Traces

_LONGER = 1.05  # than the simulated filament, and still taken for all of it
_FAR = 2.0  # a factor between filament.length and the longest curve that is no mere rounding
_MOST_LENGTHS, _QUANTILES = 8, 200
_ALIKE = 0.04  # the r.m.s. of the sizes in a group about that of its runs
_SAME = 0.02  # a relative difference from filament.length that tracing can make


class Lengths(NamedTuple):
    values: tuple[float, ...]  # µm
    of_curves: Integers  # which of them stands for each
    are_whole: bool


def simulated_lengths(
    traces: Traces, lengths: Floats, filaments: Integers, request: Request, share_runs: bool = True
) -> tuple[Traces, Lengths]:
    """For curves of these lengths, each of which shows one of the `filaments`.

    Unless whole filaments `share_runs`, each keeps its own length.
    """
    config = request.middle
    given, is_ring = config.filament.length, ends_of(config).is_ring
    if is_ring and request.curves == "whole":
        raise InputError(
            'Whole filaments have ends, and a ring has none. Set filament.ends = "free".'
        )
    is_far_longer = "filament.length" in config.given and given > _FAR * lengths.max()
    are_whole = request.curves == "whole" if request.curves else not (is_ring or is_far_longer)
    if lengths.max() > (_FAR if are_whole else _LONGER) * given:
        enough = math.ceil(lengths.max() / (1 + _SAME))
        raise InputError(
            f"The curves are up to {lengths.max():.3g} µm long, and the simulated filament only "
            f"{given:.3g} µm. Raise filament.length to {enough} µm, or check the unit of the "
            "traces."
        )
    if not are_whole:
        traces = _noting_pieces(traces, request)
        return traces, Lengths((given,), np.zeros(len(lengths), np.int64), are_whole)
    for number in np.unique(filaments):
        lengths = np.where(filaments == number, np.median(lengths[filaments == number]), lengths)
    distinct, groups = np.unique(lengths, return_inverse=True)
    values, spread = tuple(distinct.tolist()), 0.0
    if share_runs:
        values, groups, spread = _grouped(lengths, config)
    text = (
        "The curves are taken as whole filaments, and simulated with "
        f"{'a length' if len(values) == 1 else 'lengths'} of {', '.join(map(brief, values))} µm. "
        'fit.curves = "pieces" takes them as pieces of one of filament.length.'
    )
    # The variances are off by about half the spread, and have an error of √(2/curves) or more.
    if spread > max(_ALIKE, 2 * math.sqrt(2 / len(lengths))):
        warning = (
            f"The filaments are from {lengths.min():.3g} to {lengths.max():.3g} µm long, which "
            f"{counted(len(values), 'simulated length')} follow only roughly. Fit the short and "
            "the long ones apart."
        )
        traces = traces.noting("curves", warning, in_doubt=True)
    return traces.noting("curves", text), Lengths(values, groups, are_whole)


def _noting_pieces(traces: Traces, request: Request) -> Traces:
    ends, given = ends_of(request.middle), request.middle.filament.length
    text = f"The curves are taken as pieces of the simulated {ends.noun} of {given:.3g} µm. " + (
        'If they are whole filaments, set filament.ends = "free".'
        if ends.is_ring
        else 'If they are whole filaments, which bend less, set fit.curves = "whole".'
    )
    return traces.noting("curves", text, in_doubt=not (ends.is_ring or request.curves))


def _grouped(lengths: Floats, config: Config) -> tuple[tuple[float, ...], Integers, float]:
    """As few lengths as stand for all, the nearest for each curve, and how far off that is."""
    given = config.filament.length
    digits = math.ceil(1 - math.log10(config.mesh.spacing))
    lengths = np.where(np.abs(lengths / given - 1) < _SAME, given, lengths.round(digits))
    sizes = _sizes(lengths, config)
    some = np.quantile(sizes, np.linspace(0, 1, _QUANTILES), method="nearest")
    tree = linkage(some[:, None], "ward")
    for count in range(1, _MOST_LENGTHS + 1):
        labels = fcluster(tree, count, "maxclust") - 1
        middles = np.bincount(labels, some) / np.bincount(labels)
        chosen = np.abs(sizes[:, None] - np.sort(middles)).argmin(axis=0)
        nearest = chosen[np.abs(sizes[:, None] - sizes[chosen]).argmin(axis=1)]
        if (spread := float(np.sqrt(np.mean((sizes - sizes[nearest]) ** 2)))) <= _ALIKE:
            break
    values, groups = np.unique(lengths[nearest], return_inverse=True)
    return tuple(values.tolist()), groups, spread


def _sizes(lengths: Floats, config: Config) -> Floats:
    """The variances change with the length, and jump about as much with each site of the mesh."""
    sites = [ends_of(config).sites(each, config.mesh.spacing) for each in lengths.tolist()]
    return np.asarray(np.log(lengths * sites))
