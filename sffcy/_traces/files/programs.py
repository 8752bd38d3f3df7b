"""Readers of the formats that are not plain tables. Each is recognised by the start of its text."""

import re
from array import array
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from sffcy._base.wording import counted, excerpt
from sffcy._traces.rows import LineError, Rows, numbered_lines, numbers
from sffcy._traces.tables.lines import is_mostly_numbers, is_number

Reader = Callable[[str], Rows]

PAIRS = "lists of pairs"
_PAIR = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_DIGITS = r"[-+−]?[\d.][-+−\d.eE]*"
_TWO_PAIRS = re.compile(rf"(?:[(\[] *{_DIGITS}(?: *[,; \t] *{_DIGITS})+ *[)\]][\s,;\"]*?){{2}}")
_IN_PIXELS = "This program saves pixels."


def recognise(head: str) -> Reader | None:
    lines = [line for _, line in numbered_lines(head)]
    if any(re.match(r"%\s*fiber\s+f\d", line) for line in lines):
        return _cytosim
    for line, following in pairwise(lines):
        cells = following.split()
        if line == "#" and following.isdigit():
            return _jfilament
        if len(cells) >= 5 and cells[0].isdigit() and cells[1] == "0":  # the first point of a snake
            if line == "#" and len(cells) == 5:
                return _jfilament
            if re.match(r"#[01](\s|$)", line):
                return _soax
    if any(_TWO_PAIRS.search(line) for line in lines):
        return _pairs
    return None


class _Collector:
    def __init__(self) -> None:
        self.points, self.frames, self.filaments = array("d"), array("d"), array("q")
        self.codes: dict[str, int] = {}
        self.unread: list[tuple[int, str]] = []

    def pass_over(self, number: int, line: str) -> None:
        """Note a line that is taken for text, if it looks like points."""
        if is_mostly_numbers(re.sub(r"[()\[\]]", " ", line[:1000])):
            self.unread.append((number, line))

    def add(self, filament: str, frame: float, point: list[float]) -> None:
        self.points.extend((*point, 0.0)[:3])
        self.frames.append(frame)
        self.filaments.append(self.codes.setdefault(filament, len(self.codes)))

    def rows(self, format: str, unit_hint: str = "") -> Rows:
        return Rows(
            format,
            np.array(self.points).reshape(-1, 3),
            filament=np.array(self.filaments, np.intp),
            names=list(self.codes),
            frame=np.array(self.frames),
            unit_hint=unit_hint,
            warnings=[
                f"line {number}, {excerpt(line)}, was passed over as text "
                f"({counted(len(self.unread), 'line')} of numbers in all)."
                for number, line in self.unread[:1]
            ],
        )


def _row(line: str, number: int, least: int, layout: str) -> list[float]:
    values = numbers(line.split(), number)
    if len(values) < least:
        raise LineError(number, f"{excerpt(line)} is not '{layout}'. Is the file cut short?")
    return values


def _pairs(text: str) -> Rows:
    found, filaments, titles, width = _Collector(), 0, 0, 0
    for number, line in numbered_lines(text):
        if line[0] in "#%" or not (filaments or re.search(rf"[(\[] *{_DIGITS} *[,; \t]", line)):
            titles += 1
            found.pass_over(number, line)
            continue
        label, *parts = _PAIR.split(line)
        for between in parts[1::2] if parts else [label]:
            if between.strip(' \t,;"[]()'):
                problem = f"{excerpt(between)} is not an (x,y) pair. Correct or remove it."
                raise LineError(number, problem)
        found.pass_over(number, label)
        filaments += bool(parts)
        for pair in parts[::2]:
            cells = pair.split(";" if ";" in pair else "," if "," in pair else None)
            width = width or len(cells)
            if len(cells) != width or width not in (2, 3):
                problem = (
                    f"{excerpt(f'({pair})')} is not a point. Write each as (x,y), like (1.5,2)."
                )
                raise LineError(number, problem)
            found.add(str(filaments), 0, numbers(cells, number))
    rows = found.rows(PAIRS)
    rows.counts["text_lines"] = titles
    return rows


def _jfilament(text: str) -> Rows:
    found, snake = _Collector(), 0
    for number, line in numbered_lines(text):
        if line == "#":
            snake, typed = snake + 1, False
        elif snake:  # the parameters stand before the first snake
            if typed or not line.isdigit():
                values = _row(line, number, 4, "frame index x y z")
                found.add(str(snake), values[0], values[2:5])
            typed = True
        elif not line[0].isalpha():
            found.pass_over(number, line)
    return found.rows("JFilament", _IN_PIXELS)


def _soax(text: str) -> Rows:
    found, frame, first_row, started = _Collector(), 0.0, 0, False
    tracks: list[list[float]] | None = None
    for number, line in numbered_lines(text):
        if line[0] == "#":
            started = True
            found.pass_over(number, line[2:] if line[1:2] == " " else "")
        elif line.lower().startswith("$frame"):  # it follows its frame's snakes
            frame = _row(line[6:], number, 1, "$frame N")[0]
            found.frames[first_row:] = array("d", [frame]) * (len(found.frames) - first_row)
            frame, first_row = frame + 1, len(found.frames)
        elif line.lower() == "tracks":
            tracks = []
        elif tracks is not None:
            tracks.append(numbers(line.split(), number))
        elif started and line[0] != "[":  # neither a parameter nor a junction
            values = _row(line, number, 5, "snake point x y z")
            found.add(f"snake {values[0]:.0f}", frame, values[2:5])
        elif line[0].isdigit():
            found.pass_over(number, line)
    rows = found.rows("TSOAX" if frame else "SOAX", _IN_PIXELS)
    # A snake has a new number in every frame. A track lists them, with 0 where it is absent.
    track_of = {
        f"snake {snake:.0f}": f"track {track}"
        for track, snakes in enumerate(tracks or [], 1)
        for snake in snakes
        if snake
    }
    names, codes = np.unique([track_of.get(name, name) for name in rows.names], return_inverse=True)
    rows.names, rows.filament = names.tolist(), codes[rows.filament]
    return rows


def _cytosim(text: str) -> Rows:
    found, frame, fiber = _Collector(), 0.0, None
    header: list[str] = []
    times: dict[float, float] = {}
    places: list[int] = []
    # A running simulation numbers no frames. The next begins where a fiber or the time comes again.
    is_numbered = re.search(r"^\s*%\s*frame\b", text, re.MULTILINE | re.IGNORECASE) is not None
    fibers: set[str] = set()
    for number, line in numbered_lines(text):
        if line[0] == "%":
            words = line[1:].lower().replace("_", "").split()
            if words[:1] == ["frame"]:
                frame = _row(" ".join(words[1:2]), number, 1, "% frame N")[0]
            elif words[:1] == ["time"] and len(words) > 1 and is_number(words[1]):
                if not is_numbered and (fibers or frame in times):
                    frame, fibers = frame + 1, set()
                times[frame] = numbers(words[1:2], number)[0]
            elif words[:1] == ["fiber"] and len(words) > 1:
                fiber = ":".join(words[1].split(":")[:2])  # its class and its identity
                if not is_numbered and fiber in fibers:
                    frame, fibers = frame + 1, set()
                fibers.add(fiber)
            elif "posx" in words:
                header = words
                places = [words.index(name) for name in ("posx", "posy", "posz") if name in words]
        elif fiber is not None or not line[0].isalpha():
            if fiber is None or len(places) < 2:
                raise LineError(
                    number,
                    "no '% fiber' line, or no header with posX and posY, stands before this "
                    "point. Use the whole output of Cytosim's 'report fiber:points'.",
                )
            values = _row(line, number, places[-1] + 1, " ".join(header))
            found.add(fiber, frame, [values[place] for place in places])
    rows = found.rows("Cytosim", "Cytosim works in µm by convention.")
    rows.z_unit = "um"
    if times.keys() >= set(found.frames) and len(set(times.values())) == len(times):
        rows.time, rows.seconds = np.array([times[each] for each in found.frames]), 1.0
    return rows
