"""A part of a filmed filament that is stuck to the glass, or an end that is pinned."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option
from sffcy._shapes.beam import Base
from sffcy._shapes.hinge import bends_at_its_base, hinge
from sffcy._shapes.polygons import FEWEST_POINTS, running_sum
from sffcy._shapes.sideways import SidewaysMotion
from sffcy._traces.curves import Traces
from sffcy._traces.steps import step_lengths

_FEWEST_FRAMES, _ENOUGH_FRAMES, _FEWEST_PLACES = 4, 12, 12
_LYING, _PLAINLY = 1.5, 50  # the variance of a filament's moves, over that of its noise
_SURE = 3  # errors


class Hold(NamedTuple):
    base: Base
    is_at_last_point: bool  # whether it is the curves' last point that is held
    length: float = 0.0  # of the part that is cut off, µm
    error: float = 0.0


def without_stuck_parts(
    traces: Traces, films: dict[int, dict[int, Floats]], given: str | float | None
) -> tuple[Traces, dict[int, Floats], dict[int, Hold]]:
    """The points of each curve, from where it is held; and how each filament is held, if it is."""
    holds: dict[int, Hold] = {}
    is_flat, lying = traces.curves[0].shape[1] == 2, list[int]()
    if given is None and is_flat:
        holds, lying = _found(films)
        traces = (
            traces.noting("stuck", _in_words(holds, lying, len(films)))
            if holds or lying
            else traces
        )
    elif given and given != "none":
        if not is_flat:
            raise InputError(
                f"{option('stuck')} needs flat curves. Give {option('dimensions', 2)}."
            )
        base, length = (Base(given), 0.0) if isinstance(given, str) else (Base.CLAMPED, given)
        holds = {
            filament: Hold(
                base, SidewaysMotion(list(views.values())).is_stiller_at_its_last_point, length
            )
            for filament, views in films.items()
            if len(views) > 1
        }
    points: dict[int, Floats] = {}
    for filament, views in films.items():
        if hold := holds.get(filament):
            order = -1 if hold.is_at_last_point else 1
            views = {place: _beyond(each[::order], hold.length) for place, each in views.items()}
        if filament not in lying:
            points |= {place: each for place, each in views.items() if len(each) >= FEWEST_POINTS}
    if given and films and not points:
        raise InputError(
            f"{option('stuck')}: nothing is left of the curves. Give a shorter length."
        )
    lost = sum(map(len, films.values())) - len(points)
    return replace(traces, counts=traces.counts + Counter(stuck=lost)), points, holds


def usual_hold(holds: Iterable[Hold]) -> Hold | None:
    """The median by length, of those that have a stuck part if any have."""
    holds = sorted(holds, key=lambda each: each.length)
    holds = [each for each in holds if each.length] or holds
    return holds[len(holds) // 2] if holds else None


def _found(films: dict[int, dict[int, Floats]]) -> tuple[dict[int, Hold], list[int]]:
    """The holds; and the filaments that lie on the glass all along, if others plainly move."""
    holds, lying, any_moves, brief_ones = {}, [], False, []
    for filament, views in films.items():
        curves = list(views.values())
        if len(curves) < _FEWEST_FRAMES or np.median(list(map(len, curves))) < _FEWEST_PLACES:
            continue
        if hold := _hold_of(curves, motion := SidewaysMotion(curves)):
            holds[filament] = hold
        any_moves |= motion.places.max() > _PLAINLY * motion.noise
        if len(curves) < _ENOUGH_FRAMES:
            brief_ones.append(filament)
        elif motion.places.mean() < _LYING * motion.noise:
            lying.append(filament)
    # One brief film may stand still at an end by chance, but not a third of them.
    if len(holds.keys() & brief_ones) < max(len(brief_ones) / 3, 3):
        holds = {filament: hold for filament, hold in holds.items() if filament not in brief_ones}
    return _without_chance_cuts(holds), lying if any_moves and 2 * len(lying) <= len(films) else []


def _without_chance_cuts(holds: dict[int, Hold]) -> dict[int, Hold]:
    """If most are clamped at their very end, the others' hinges can only have erred inward.

    Each such cut would make its filament seem softer, so only the plain ones stay.
    """
    lengths = [hold.length for hold in holds.values() if hold.base is Base.CLAMPED]
    if not lengths or np.median(lengths):
        return holds
    return {
        filament: hold if hold.length > _SURE * hold.error else hold._replace(length=0.0)
        for filament, hold in holds.items()
    }


def _hold_of(curves: Sequence[Floats], motion: SidewaysMotion) -> Hold | None:
    if is_last := motion.is_stiller_at_its_last_point:
        motion = SidewaysMotion([each[::-1] for each in curves])
    if (still := motion.still_windows()).any():
        return Hold(Base.CLAMPED, is_last, *hinge(motion, int(np.argmax(still))))
    if not motion.is_pinned():
        return None
    if bends_at_its_base(motion):
        return Hold(Base.CLAMPED, is_last, *hinge(motion, 0))
    return Hold(Base.PINNED, is_last)


def _in_words(holds: dict[int, Hold], lying: Sequence[int], filaments: int) -> str:
    usual, kinds = (
        usual_hold(holds.values()),
        Counter(x.base for x in holds.values() if not x.length),
    )
    length = usual.length if usual else 0
    found = {f"{base} at one end": count for base, count in kinds.items()}
    found[f"stuck, up to {brief(length, 2)} µm from one end"] = len(holds) - kinds.total()
    found["stuck all along, and left out"] = len(lying)
    parts = [
        f"{count:,} {'is' if count == 1 else 'are'} {how}" for how, count in found.items() if count
    ]
    text = f"Of {filaments:,} filaments, {'; '.join(parts)}."
    if filaments == 1:
        text = f"The filament {parts[0].removeprefix('1 ')}."
    text += " Only what lies beyond a stuck part is measured." * bool(length)
    return f"{text} {option('stuck', 'none')} overrides that, and so does a length."


def _beyond(points: Floats, length: float) -> Floats:
    """The curve from this arc length on. Its first step is at least half a usual one."""
    arcs = running_sum(step_lengths(points))
    first = [np.interp(length, arcs, each) for each in points.T]
    return np.vstack([first, points[arcs > length + arcs[-1] / len(arcs) / 2]])
