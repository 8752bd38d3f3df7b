"""The polygons that stand for a set of films in the spectrum and the correlation."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sffcy._base.arrays import Integers
from sffcy._estimates.films.resampling import piece_counts
from sffcy._shapes.film import FilmSet
from sffcy._shapes.polygons import Polygon
from sffcy._traces.curves import Traces
from sffcy._traces.options import About


@dataclass(frozen=True)
class Selection:
    traces: Traces  # with what was decided here
    polygons: list[Polygon]
    source: Integers  # the place of each polygon's curve
    in_pieces: bool = False


def select(films: FilmSet) -> Selection:
    traces, polygons = films.traces, films.polygons
    if films.about is About.MEAN:
        polygons = {
            place: mean.unbiased(each)
            for mean in films.means
            for place, each in mean.deviations.items()
        }
    selection = Selection(traces, list(polygons.values()), np.array(list(polygons), np.int64))
    return selection if np.ptp(traces.frame) or not polygons else _in_pieces(selection)


def _in_pieces(selection: Selection) -> Selection:
    numbers = piece_counts(selection.polygons, selection.traces.filament[selection.source])
    if numbers is None:
        return selection
    pieces = [
        each if number == 1 else each.part(slice(*ends))
        for each, number in zip(selection.polygons, numbers, strict=True)
        for ends in pairwise(np.linspace(0, len(each.chords), number + 1).round().astype(int))
    ]
    text = (
        f"There are too few filaments to resample, so they were cut into {len(pieces):,} pieces. "
        "The errors leave out how much filaments differ."
    )
    traces, source = selection.traces.noting("errors", text), np.repeat(selection.source, numbers)
    return replace(selection, traces=traces, polygons=pieces, source=source, in_pieces=True)
