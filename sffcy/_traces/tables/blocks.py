"""Blocks of rows that each stand under a title, or under the header once more."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from sffcy._base.arrays import Integers
from sffcy._base.wording import counted, excerpt
from sffcy._traces.rows import Rows, distinct
from sffcy._traces.steps import jumps
from sffcy._traces.tables.columns import candidates
from sffcy._traces.tables.lines import is_comment, is_mostly_numbers, is_number
from sffcy._traces.tables.titles import Title, parse_title


def read_titles(
    rows: Rows, lines: Integers, texts: dict[int, str], chosen: Collection[str]
) -> None:
    """Take names, frames and times from the `texts` between the `lines` of the rows."""
    if not texts or not len(lines):
        return
    held = np.sort(lines)
    above: dict[int, list[int]] = {int(held[0]): []}  # the texts above each block's first line
    for line, place in zip(sorted(texts), np.searchsorted(held, sorted(texts)), strict=True):
        if place < len(held):
            above.setdefault(int(held[place]), []).append(line)
    titles = {first: _title([texts[line] for line in found]) for first, found in above.items()}
    if len(titles) > 1:
        titles = _true_titles(titles, rows, lines, {f for f in above if _marks(above[f], texts)})
    used = {line for first in titles for line in above[first]} if len(titles) > 1 else set()
    if used:
        _label(rows, np.searchsorted(list(titles), lines, "right") - 1, [*titles.values()], chosen)
    among = (line for line in texts.keys() - used if held[0] < line < held[-1])
    note_unread(
        rows, texts, {line for line in among if texts[line] and not is_comment(texts[line])}
    )


def note_unread(rows: Rows, texts: dict[int, str], stray: Collection[int] = ()) -> Rows:
    """Count the lines of text, and warn of those that hold numbers or are `stray` among rows."""
    rows.counts["text_lines"] += sum(map(bool, texts.values()))
    unread = [line for line in sorted(texts) if line in stray or _is_data(texts[line])]
    if unread:
        more = f", and so {counted(len(unread) - 1, 'more line')}" if unread[1:] else ""
        rows.warnings.append(
            f"line {unread[0]}, {excerpt(texts[unread[0]])}, was passed over as text{more}. "
            "If it holds a point, write it like the other rows."
        )
    return rows


def date(rows: Rows, block: Integers, titles: Sequence[Title], chosen: Collection[str]) -> bool:
    """Give the rows their blocks' frames and times, and say whether there were any."""
    if rows.frame is not None or rows.time is not None or "frame" in chosen:
        return False
    frames = np.array([title.frame for title in titles], float)
    times = np.array([title.time for title in titles], float)
    if np.ptp(frames) > 0:  # and not NaN
        rows.frame = frames[block]
    if np.ptp(times) > 0 and "time" not in chosen:
        rows.time = times[block]
        rows.seconds = 1.0 if all(title.in_seconds for title in titles) else None
    return rows.frame is not None or rows.time is not None


def _title(texts: list[str]) -> Title:
    """What several lines say together. The nearest to the rows counts most."""
    titles = [parse_title(text) for text in reversed(texts) if not _is_data(text)]
    names = [title.name for title in titles if title.name]
    timed = next((title for title in titles if title.time is not None), Title())
    return Title(
        next(filter(_names_a_filament, names), names[0] if names else ""),
        next((title.frame for title in titles if title.frame is not None), None),
        timed.time,
        timed.in_seconds,
    )


def _is_data(text: str) -> bool:
    if not is_mostly_numbers(text):
        return False
    title = parse_title(text)
    return not (title.dated or re.fullmatch(r"\D+ \d+ \d+", title.name))  # "chain 1 20"


def _names_a_filament(name: str) -> bool:
    word = name.split()[0].rstrip("0123456789")
    return bool(candidates([word], "filament")) and len(name.split()) <= 3


def _marks(lines: list[int], texts: dict[int, str]) -> bool:
    """Whether any is more than a remark."""
    return any(not is_comment(texts[line]) for line in lines)


def _true_titles(
    titles: dict[int, Title], rows: Rows, lines: Integers, marked: set[int]
) -> dict[int, Title]:
    """Those that begin a block. A remark, or the top of a page, may stand within a filament."""
    (top, first), *others = titles.items()
    jumped = set(lines[1:][jumps(rows.points)].tolist())
    series = all(a.is_like(b) and a != b for a, b in pairwise(titles.values()))
    named = bool(first.name) and all(title.name for _, title in others)
    return {top: first} | {
        line: title
        for line, title in others
        if series
        or (first.dated and title.dated)
        or (title.name and _names_a_filament(title.name) and (first.name or first.dated))
        or (line in jumped and (line in marked or named))
    }


def _label(rows: Rows, block: Integers, titles: list[Title], chosen: Collection[str]) -> None:
    for place in range(1, len(titles)):  # what a title does not say still holds
        last, title = titles[place - 1 : place + 1]
        if not title.dated:
            titles[place] = last._replace(name=title.name)
        elif not title.name:
            titles[place] = title._replace(name=last.name)
    dated = date(rows, block, titles, chosen)
    names = [title.name for title in titles]
    if dated and len(set(names[1:])) == 1 and not names[-1]:
        names[0] = ""
    stamps = [title[1:3] for title in titles] if dated else []
    if "filament" in chosen and rows.filament is None:
        return
    if rows.filament is None and not dated:
        if all(map(is_number, names)):
            rows.warnings.append(
                "the number above each block was taken to begin a filament. If the blocks are "
                "the frames of a film, write 'frame 1' or 't = 0.5 s' above each."
            )
        if rows.frame is not None or rows.time is not None:  # one name may head several frames
            when = rows.time if rows.frame is None else rows.frame
            stamps = list(pd.Series(when).groupby(block).first())
    names = distinct(names, stamps)
    if rows.filament is None:
        if len(set(names)) > 1:
            plain = not any(title.name for title in titles) and not stamps
            names = [str(n) if plain else name or "(1)" for n, name in enumerate(names, 1)]
            codes, found = pd.factorize(np.array(names, object))
            rows.filament, rows.names = codes[block], list(found)
        return
    # The filaments' numbers may begin again in each block.
    curves = pd.DataFrame({"filament": rows.filament, "frame": rows.frame, "time": rows.time})
    curves["cell"] = rows.cell
    if curves.assign(block=block).drop_duplicates().duplicated(list(curves)).any():
        pairs, found = pd.factorize(block * len(rows.names) + rows.filament)
        places = (divmod(int(code), len(rows.names)) for code in found)
        joined = [f"{names[at] or '(1)'} {rows.names[own]}" for at, own in places]
        codes, found = pd.factorize(np.array(joined, object))
        rows.filament, rows.names = codes[pairs], list(found)
