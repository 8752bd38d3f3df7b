"""Which cell each filament lies in: by a column, or by the files that were pooled."""

import numpy as np
import pandas as pd
import pytest

from sffcy import InputError
from sffcy._shapes.registration import identified, register
from sffcy._traces.arrays import Held
from sffcy._traces.curves import pool
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces
from support.traces import apart, assert_curves, chains, read, table

CURVES = [each.round(4) for each in apart(chains(6, 20, steps=20))]
STILLS = table(CURVES, [1, 2, 3] * 2).assign(cell=np.repeat(["A", "B"], 63))
RNG = np.random.default_rng(1)


def filmed(curves=CURVES[:2], frames=6, **columns):
    views = [each + RNG.normal(0, 0.01, each.shape) for _ in range(frames) for each in curves]
    frame, filament = np.divmod(np.arange(len(views)), len(curves))
    return table(views, filament, frame).assign(**columns)


def cells_of(source, **given):
    """The cell of each filament."""
    options = TraceOptions(**given)
    sources = source if isinstance(source, list) else [source]
    sets = read_traces([Held("data", s) if hasattr(s, "items") else s for s in sources], options)
    traces = pool(sets, [each.name for each in sources]) if sets[1:] else sets[0]
    return [film.cell for film in register(identified(traces, options), options).films]


def saved(folder, tables):
    folder.mkdir(exist_ok=True)
    for name, each in tables.items():
        each.to_csv(folder / name, index=False)
    return folder


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("heading", ["cell", "cell_id", "Cell ID", "CellNo", "cells"])
def test_labels_that_repeat_in_other_cells_are_other_filaments(tmp_path, heading, separator):
    text = STILLS.to_csv(index=False, sep=separator).replace("cell", heading)
    traces = read(tmp_path, text)
    assert_curves(traces, CURVES)
    assert traces.names == ["A: 1", "A: 2", "A: 3", "B: 1", "B: 2", "B: 3"]
    assert (traces.cells, traces.cell.tolist()) == (("A", "B"), [0, 0, 0, 1, 1, 1])
    assert traces.columns["cell"] == heading and not traces.warnings


def sparse(column):
    return column.where(column != column.shift())


@pytest.mark.parametrize(
    ("data", "columns", "expected"),
    [
        (STILLS, None, "AAABBB"),
        (STILLS[::-1], None, "AAABBB"),
        (STILLS.set_index(["cell", "filament"]), None, "AAABBB"),
        (STILLS.assign(cell=sparse(STILLS.cell)), None, "AAABBB"),
        (STILLS.drop(columns="filament"), None, "AAABBB"),
        (STILLS, "filament=cell+filament", "AAABBB"),
        (STILLS.rename(columns={"cell": "Zelle"}), "cell=Zelle,filament=Zelle+1", "AAABBB"),
        (STILLS.rename(columns={"cell": "Zelle"}), "cell=4", "AAABBB"),
        (STILLS.assign(cell_id=7), None, ["A 7"] * 3 + ["B 7"] * 3),
        (STILLS[:63], None, "AAA"),
        (STILLS[:63], "cell=", [None] * 3),
        (STILLS[:63].assign(cell=np.nan), None, [None] * 3),
        (STILLS[:63].assign(cell=np.arange(63) // 5), None, [None] * 3),
        (STILLS[42:84].drop(columns="filament"), "filament=cell", [None] * 2),
    ],
)
def test_the_column_is_found_chosen_or_left_out(data, columns, expected):
    assert cells_of(data, columns=columns) == list(expected)


def test_a_missing_cell_is_refused_by_its_line():
    with pytest.raises(InputError, match="line 7: the cell is missing"):
        cells_of(STILLS.assign(cell=STILLS.cell.mask(STILLS.index == 5)))


def test_names_that_do_not_repeat_are_kept_and_rows_are_counted_once(tmp_path):
    text = STILLS.assign(filament=STILLS.cell + STILLS.filament.astype(str)).to_csv(index=False)
    traces = read(tmp_path, text + "B3,1.5,,B\n")
    assert traces.names == ["A1", "A2", "A3", "B1", "B2", "B3"]
    assert +traces.counts == {"points": 126, "missing_points": 1}


def test_each_cell_has_a_clock_of_its_own(tmp_path):
    films = [filmed(cell=name) for name in "AB"]
    timed = (
        each.assign(time_s=each.pop("frame") / 2 + late)
        for each, late in zip(films, (0, 0.1), strict=True)
    )
    traces = read(tmp_path, pd.concat(timed).to_csv(index=False))
    assert traces.interval == pytest.approx(0.5)
    np.testing.assert_allclose(np.diff(traces.times.reshape(4, 6)), 1)


@pytest.mark.parametrize("film", [None, True])
@pytest.mark.parametrize("has_frames", [True, False])
def test_curves_of_two_cells_are_not_linked_though_they_lie_in_one_place(has_frames, film):
    both = pd.concat([filmed(cell=name) for name in "AB"])
    both["filament"] = np.arange(len(both)) // 21  # labels that do not follow the filaments
    assert cells_of(both if has_frames else both.drop(columns="frame"), film=film) == list("AABB")


def test_nor_are_the_films_of_two_files(tmp_path):
    film = filmed().assign(filament=np.arange(252) // 21)
    folder = saved(tmp_path, {"a.csv": film, "b.csv": film})
    assert cells_of(folder) == ["a.csv", "a.csv", "b.csv", "b.csv"]


def test_pooled_files_are_cells_unless_each_is_one_filament_or_one_frame(tmp_path):
    plain = STILLS.drop(columns="cell")
    cells = saved(tmp_path / "cells", {"a.csv": plain[:42], "b.csv": plain[63:84]})
    assert cells_of(cells) == ["a.csv", "a.csv", "b.csv"]
    assert cells_of(cells, columns="cell=") == [None] * 3
    singles = saved(tmp_path / "singles", {"a.csv": plain[63:84], "b.csv": plain[84:105]})
    assert cells_of(singles) == [None] * 2
    frames = {f"t{n}.csv": each.drop(columns="frame") for n, each in filmed().groupby("frame")}
    assert cells_of(saved(tmp_path / "frames", frames)) == [None] * 2

    more = saved(tmp_path / "more", {"a.csv": plain[105:], "b.csv": plain[42:63]})
    assert cells_of([cells, more])[1:4] == ["cells: a.csv", "cells: b.csv", "more: a.csv"]
    assert cells_of([singles, more]) == ["singles", "singles", "more", "more"]


def test_a_label_is_one_cell_only_in_files_of_one_filament_or_one_frame():
    first = STILLS.assign(cell="A")
    assert cells_of({"a": first[:63], "b": first[63:]}) == ["a: A"] * 3 + ["b: A"] * 3
    assert cells_of({"a": STILLS[:63], "b": STILLS[63:]}) == list("AAABBB")
    assert cells_of({n: STILLS[21 * n : 21 * n + 21] for n in range(6)}) == list("AAABBB")
    both = pd.concat([filmed(cell=name) for name in "AB"])
    frames = {n: each.drop(columns="frame") for n, each in both.groupby("frame")}
    assert cells_of(frames) == list("AABB")


def test_the_report_says_where_the_cells_came_from(tmp_path, command):
    saved(tmp_path, {"one.csv": STILLS})
    assert "cell = cell" in " ".join(command("analyze", tmp_path / "one.csv").split())
    plain = STILLS.drop(columns="cell")
    folder = saved(tmp_path / "two", {"a.csv": plain[:63], "b.csv": plain[63:]})
    assert "--columns cell=" in command("analyze", folder, "--json")["decisions"]["cells"]


def test_leaving_out_the_cells_changes_no_other_guess(tmp_path):
    for name, curve in zip("ab", CURVES, strict=False):
        np.save(tmp_path / name, np.c_[curve, RNG.uniform(0, 0.4, len(curve))])
    guessed, told = (
        read_traces([tmp_path], TraceOptions(unit="um", columns=each))[0]
        for each in (None, "cell=")
    )
    assert_curves(told, guessed.curves)
    assert told.warnings == guessed.warnings
