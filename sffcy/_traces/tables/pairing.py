"""Which columns belong together, where filaments stand side by side."""

import re
import unicodedata
from collections import Counter
from itertools import groupby

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._traces.steps import step_lengths, straightness, third_is_z
from sffcy._traces.tables.columns import PLACE, parse_name, unit_of

Group = list[int]  # the places of one filament's x, y and perhaps z

# Such columns tell more of the same points.
_QUALIFIER = re.compile(
    r"err|std|sd|sigma|unc|raw|fit|smooth|corr|drift|cent|mean|min|max|start|end|vel|force|norm|tan"
)


def split_heading(heading: str) -> tuple[str, str, str | None] | None:
    """The axis, the filament and the unit: "X.2 (nm)" is ("x", "2", "nm")."""
    text = unicodedata.normalize("NFKC", heading[:100])
    words = re.findall(
        r"[(\[][Aa][)\]]|[^\W\d_]+|\d+",
        re.sub(r"(?<=[a-z])(?=[XYZ])|(?<=^[xyz])(?=[A-Z])", " ", text),
    )
    unit = next(filter(None, map(unit_of, reversed(words))), None)
    axes, rest = [], []
    for word in words:
        if axis := re.fullmatch(f"(?:{PLACE})?([xyz])(?:{PLACE})?", word.lower()):
            axes.append(axis[1])
        elif not ((unit and unit_of(word) == unit) or re.fullmatch(f"{PLACE}|in", word.lower())):
            rest.append(word)
    return (axes[0], " ".join(rest), unit) if len(axes) == 1 else None


def named_groups(header: list[str]) -> list[tuple[str, Group]]:
    """Each filament's name in the headings, and its columns. Empty if it has none of its own."""
    seen: Counter[tuple[str, str]] = Counter()
    places: dict[tuple[str, int], dict[str, int]] = {}
    units = set()
    for place, heading in enumerate(header):
        if (parts := split_heading(heading)) and not _QUALIFIER.match(parts[1].lower()):
            axis, key, unit = parts
            seen[axis, key] += 1
            places.setdefault((key, seen[axis, key]), {})[axis] = place
            units |= {unit or parse_name(heading)[1]} if axis == "x" and not key else set()
    if any(count != seen["x", key] > 0 for (_, key), count in seen.items()):
        return []  # with one of several alike headings missing, the rest would pair up wrongly
    groups = [
        (key, [found[axis] for axis in "xyz" if axis in found])
        for (key, _), found in places.items()
        if "x" in found and "y" in found
    ]
    if any(not key for key, _ in groups):  # beside a plain x, "x_left" is not another filament
        groups = [(key, group) for key, group in groups if not key or re.search(r"\d", key)]
    # x_px and x_um are the same points twice.
    numbered = len(groups) > 1 or any(re.search(r"\d", key) for key, _ in groups)
    return groups if numbered and len(units) <= 1 else []


def unnamed_groups(columns: dict[int, Floats]) -> list[Group]:
    """The groups that spacers, the columns' lengths or even steps show. Empty if in doubt."""
    places = list(columns)

    def points(group: Group) -> Floats:
        return np.column_stack([columns[place] for place in group])

    def settled(groups: list[Group]) -> list[Group]:
        """Without a third column that is no z."""
        is_z = len(groups[0]) == 3 and third_is_z(np.concatenate(list(map(points, groups))))
        return [] if is_z is None else [group[: 2 + is_z] for group in groups]

    def outline(item: tuple[int, int]) -> tuple[int, int]:
        return item[1] - item[0], int(np.isfinite(columns[item[1]]).sum())

    runs = [[place for _, place in run] for _, run in groupby(enumerate(places), outline)]
    size = min(map(len, runs), default=0)
    if len(runs) > 1 and size in (2, 3) and not any(len(run) % size for run in runs):
        groups = [places[start : start + size] for start in range(0, len(places), size)]
        stack = np.stack([points(group) for group in groups])
        if straightness(stack[..., :2]) > 0.3 and (found := settled(groups)):
            return found

    ways: list[list[Group]] = []
    for size in (2, 3):
        if len(places) % size == 0 and len(places) > size:
            ways += [np.reshape(places, (-1, size), order).tolist() for order in ("C", "F")]
    stacks = (np.stack([points(group) for group in way]) for way in ways)
    spreads = [min(_spread(stack), _spread(stack[..., :2])) for stack in stacks]
    if not ways or min(spreads) > min(0.25, sorted(spreads)[1] / 2):
        return []
    return settled(ways[int(np.argmin(spreads))])


def _spread(curves: Floats) -> float:
    """Of the steps' lengths. Here a jump counts, for a filament's own columns have none."""
    steps = step_lengths(curves)
    steps = steps[steps > 0]
    return float(steps.std() / steps.mean()) + 1e-9 if len(steps) > 8 else np.inf
