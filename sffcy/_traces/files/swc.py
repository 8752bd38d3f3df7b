"""SWC, as SNT and other tracers of neurites save it: points that each name their parent."""

import re

import numpy as np

from sffcy._base.errors import InputError
from sffcy._base.wording import counted, excerpt
from sffcy._traces.rows import LineError, Rows, curve_rows, numbered_lines, numbers

_ROW = re.compile(r"(\d+)(?:\.0*)?[\s,]+-?\d+(?:\.0*)?(?:[\s,]+[^\s,]+){4}[\s,]+(-?\d+)(?:\.0*)?")
_SOMA = 1


def is_swc(head: list[str]) -> bool:
    """Its points have numbers of their own, and most are the child of the one before or after."""
    lines = [line.strip() for line in head[:200] if re.match(r"\s*\d", line) and len(line) < 200]
    found = [(int(row[1]), int(row[2])) for line in lines if (row := _ROW.fullmatch(line))]
    if len(found) < 2 or len(found) < 0.9 * len(lines) or len(dict(found)) < 0.9 * len(found):
        return False
    chained = sum(abs(own - parent) == 1 for own, parent in found)
    return any(parent == -1 for _, parent in found) and 2 * chained >= len(found)


def read_swc(text: str) -> Rows:
    """Trees are parted at their branch points, where a path has no one way to go on."""
    nodes, titles = _nodes(text)
    kept = {own for own, (_, values) in nodes.items() if values[1] != _SOMA} or set(nodes)
    neighbours: dict[float, list[float]] = {own: [] for own in nodes if own in kept}
    for own in neighbours:
        line, values = nodes[own]
        if (parent := values[6]) not in nodes and parent > 0:
            raise LineError(line, f"its parent, {parent:.0f}, is missing. Is the file cut short?")
        if parent in kept and parent != own:
            neighbours[own].append(parent)
            neighbours[parent].append(own)
    paths = _paths(neighbours)
    if sum(len(path) - 1 for path in paths) < sum(map(len, neighbours.values())) / 2:
        raise InputError("some points are their own ancestors. SWC can hold only trees.")
    curves = [np.array([nodes[own][1][2:5] for own in path]) for path in paths]
    rows = curve_rows("SWC", curves, [str(number) for number in range(1, len(paths) + 1)])
    rows.unit_hint = "SWC is meant to be in µm, but many programs save pixels."
    rows.counts["text_lines"] = titles
    if branches := sum(len(each) > 2 for each in neighbours.values()):
        rows.warnings.append(
            f"its trees were parted at {counted(branches, 'branch point')}, and each unbranched "
            "path was taken for a filament."
        )
    if soma := len(nodes) - len(kept):
        rows.warnings.append(f"the soma (type 1, {counted(soma, 'point')}) was left out.")
    return rows


def _nodes(text: str) -> tuple[dict[float, tuple[int, list[float]]], int]:
    """Each point's line and values by its number, and how many lines are text."""
    nodes: dict[float, tuple[int, list[float]]] = {}
    titles = 0
    for number, line in numbered_lines(text):
        if line[0] == "#" or not (nodes or line[0].isdigit()):
            titles += 1
            continue
        cells = line.partition("#")[0].split()
        values = numbers(
            cells if len(cells) >= 7 and cells[0][-1] != "," else line.split(","), number
        )
        if len(values) < 7:
            problem = f"{excerpt(line)} is not 'number type x y z radius parent'. Is it cut short?"
            raise LineError(number, problem)
        if values[0] in nodes or not np.isfinite(values[0]):
            raise LineError(number, "its point has no number of its own. Give each tree a file.")
        nodes[values[0]] = number, values
    if not nodes:
        raise InputError("it holds no points.")
    return nodes, titles


def _paths(neighbours: dict[float, list[float]]) -> list[list[float]]:
    """From each tip or branch point to the next."""
    paths, arrived = [], set()
    for start, ways in neighbours.items():
        if not ways:
            paths.append([start])
        for way in ways if len(ways) != 2 else []:
            if (start, way) in arrived:
                continue
            path = [start, way]
            while len(onward := neighbours[path[-1]]) == 2:
                path.append(onward[onward[0] == path[-2]])
            arrived.add((path[-1], path[-2]))
            paths.append(path)
    return paths
