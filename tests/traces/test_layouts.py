"""Tables in other layouts than a row for each point, and the files that would defeat a guess."""

from itertools import zip_longest

import numpy as np
import pytest

from sffcy import InputError
from sffcy._traces.files.text import read_text
from support.traces import assert_curves, read

RNG = np.random.default_rng(3)


def walk(start, points=20, dimensions=2, uneven=0.0):
    tangents = RNG.normal(size=dimensions) + RNG.normal(0, 0.12, (points, dimensions)).cumsum(0)
    steps = tangents / np.linalg.norm(tangents, axis=1, keepdims=True)
    steps *= RNG.uniform(1 - uneven, 1 + uneven, (points, 1))
    return (steps.cumsum(axis=0) + np.array([*start, 0])[:dimensions]).round(4)


STARTS = [(50, 50), (150, 20), (90, 160)]
FLAT = [walk(start) for start in STARTS]
DEEP = [walk(start, dimensions=3) for start in STARTS]
CLICKED = [walk(start, uneven=0.6) for start in STARTS]
UNEQUAL = [FLAT[0][:12], FLAT[1], FLAT[2][:16]]
FILM = [(FLAT[0] + RNG.normal(0, 0.05, (20, 2))).round(4) for _ in range(6)]


def joined(rows, separator=","):
    return [separator.join(map(str, row)) for row in rows]


def wide(curves, separator=",", spacer=0, pad=""):
    rows = zip_longest(*(curve.tolist() for curve in curves), fillvalue=[pad] * curves[0].shape[1])
    return joined(([c for p in row for c in [*p, *[""] * spacer]] for row in rows), separator)


def long(layout, curves=FLAT):
    return [
        layout.format(*point, f=number, i=place, n=number * 100 + place)
        for number, curve in enumerate(curves, 1)
        for place, point in enumerate(curve)
    ]


def blocks(titles, curves=FLAT, separator=","):
    pairs = zip(titles, curves, strict=True)
    return [line for title, curve in pairs for line in (title, *joined(curve, separator))]


def numbered(heading, count=3, separator=","):
    return separator.join(heading.format(number) for number in range(1, count + 1))


@pytest.mark.parametrize(
    "header",
    [
        "X,Y,X.1,Y.1,X.2,Y.2",
        "x,y,x,y,x,y",
        numbered("x{0},y{0}"),
        numbered("X_{0},Y_{0}"),
        numbered("MT{0}_x,MT{0}_y"),
        numbered("fil{0}X,fil{0}Y"),
        numbered("Position X {0},Position Y {0}"),
        numbered("x{0} y{0}", separator=" "),
        "MT 1,,MT 2,,MT 3,\nx,y,x,y,x,y",
        "1,,2,,3,\nx,y,x,y,x,y",
        "a,a,b,b,c,c\nx,y,x,y,x,y",
    ],
)
@pytest.mark.parametrize("curves", [FLAT, UNEQUAL])
def test_side_by_side(tmp_path, header, curves):
    traces = read(tmp_path, [header, *wide(curves)], unit="um")
    assert_curves(traces, curves)
    assert (len(traces.names), traces.warnings, traces.counts["missing_points"]) == (3, (), 0)


@pytest.mark.parametrize(
    "header",
    [
        numbered("x{0} (nm),y{0} (nm)"),
        numbered("x_nm.{0},y_nm.{0}"),
        "x (nm),y (nm),x (nm).1,y (nm).1,x (nm).2,y (nm).2",
        "x,y,x,y,x,y\nnm,nm,nm,nm,nm,nm",
    ],
)
def test_units_side_by_side(tmp_path, header):
    assert_curves(read(tmp_path, [header, *wide(FLAT)]), FLAT, 1e-3)


@pytest.mark.parametrize(
    ("lines", "curves"),
    [
        ([numbered("x{0},y{0},z{0}"), *wide(DEEP)], DEEP),
        (["x1,x2,x3,y1,y2,y3", *joined(np.hstack(FLAT)[:, [0, 2, 4, 1, 3, 5]])], FLAT),
        ([numbered("y{0},x{0}"), *wide([curve[:, ::-1] for curve in FLAT])], FLAT),
        ([numbered("x,y,"), *wide(UNEQUAL, spacer=1)], UNEQUAL),
        ([numbered("x,y"), *wide(UNEQUAL, pad="NaN")], UNEQUAL),
        ([numbered("x,y"), *wide(UNEQUAL, pad=0)], UNEQUAL),
        ([numbered("x,y"), *(row.rstrip(",") for row in wide(UNEQUAL))], UNEQUAL),
        ([numbered("x\ty", 3, "\t"), *wide(UNEQUAL, "\t")], UNEQUAL),
        (["point," + numbered("x,y"), *(f"{n},{r}" for n, r in enumerate(wide(FLAT)))], FLAT),
        ([numbered("x{0},y{0}", 150), *wide(FLAT * 50)], FLAT * 50),
        ([numbered("x{0},y{0}", 6), *wide(FILM)], FILM),
    ],
)
def test_other_ways_side_by_side(tmp_path, lines, curves):
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, curves)
    assert not traces.warnings


def test_short_rows_of_many_numbers_are_not_long_mistaken_for_swc(tmp_path):
    curves = [np.c_[np.arange(10, 40), np.arange(30) // 3 + 10 + n] for n in range(30)]
    assert_curves(read(tmp_path, [numbered("x,y", 30), *wide(curves)], unit="um"), curves)


def test_the_row_above_names_filaments_or_dates_frames(tmp_path):
    traces = read(tmp_path, ["b,,c,,a,", "x,y,x,y,x,y", *wide(FLAT)], unit="um")
    assert traces.names == ["a", "b", "c"]
    assert_curves(traces, [FLAT[2], FLAT[0], FLAT[1]])
    traces = read(tmp_path, ["t=0 s,,t=2 s,,t=6 s,", "x,y,x,y,x,y", *wide(FILM[:3])], unit="um")
    assert_curves(traces, FILM[:3])
    assert len(traces.names) == 1
    assert np.diff(traces.frame)[1] == 2 * np.diff(traces.frame)[0]


def test_frames_below_each_other_and_filaments_side_by_side(tmp_path):
    rows = [f"{t},{row}" for t in (0, 1) for row in wide([FILM[t], FILM[t] + 99])]
    traces = read(tmp_path, ["frame,x1,y1,x2,y2", *rows], unit="um")
    assert_curves(traces, [FILM[0], FILM[1], FILM[0] + 99, FILM[1] + 99])
    assert list(traces.frame) == [0, 1, 0, 1]


@pytest.mark.parametrize("curves", [FLAT, FLAT * 3, FILM])
def test_numbered_columns_may_be_the_points_of_one_row(tmp_path, curves):
    lines = [numbered("x{0},y{0}", 20), *joined(curve.ravel() for curve in curves)]
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, curves)
    assert "each row" in traces.warnings[0]


@pytest.mark.parametrize(
    ("lines", "curves"),
    [
        (wide(FLAT), FLAT),
        (wide(FLAT[:2], " "), FLAT[:2]),
        (wide(DEEP[:2]), DEEP[:2]),
        (wide(CLICKED, spacer=1), CLICKED),
        (wide([CLICKED[0][:9], *CLICKED[1:]]), [CLICKED[0][:9], *CLICKED[1:]]),
        (["MT 1,,MT 2,,MT 3,", *wide(FLAT)], FLAT),
        (wide([np.c_[curve, 5 + np.sin(np.arange(20))].round(4) for curve in FLAT]), FLAT),
        (joined(np.hstack(FLAT).T), FLAT),
    ],
)
def test_side_by_side_without_a_header(tmp_path, lines, curves):
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, curves)
    assert "--columns" in traces.warnings[0]


@pytest.mark.parametrize(
    "titles",
    [
        ["Tracing N1:", "Tracing N2:", "Tracing N3:"],
        ["Filament 1", "Filament 2", "Filament 3"],
        ["# filament 1", "# filament 2", "# filament 3"],
        ["alpha", "beta", "gamma"],
        ["left one", "right one", "top one"],
        ["T1", "T2", "T3"],
        ["sample 1h", "sample 2h", "sample 3h"],
        ["chain 1 20", "chain 2 20", "chain 3 20"],
        [f"Filament {number} length 19.5" for number in (1, 2, 3)],
        ["x1{0}y1", "x2{0}y2", "x3{0}y3"],
        ["My cell\n\nMT1", "\nMT2", "\nMT3"],
        ["MT1\nx{0}y", "MT2\nx{0}y", "MT3\nx{0}y"],
        ["x{0}y\nMT1", "MT2", "MT3"],
        ["x{0}y"] * 3,
        ["Filament"] * 3,
        ["20"] * 3,
    ],
)
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_name_above_each_block(tmp_path, titles, separator):
    # Too near for a jump between them to be a gap.
    near = [FLAT[0] + n * (FLAT[0][-1] - FLAT[0][0] + 3) for n in range(3)]
    titles = [title.format(separator) for title in titles]
    traces = read(tmp_path, blocks(titles, near, separator), unit="um")
    assert_curves(traces, near)
    assert len(traces.names) == 3
    assert bool(traces.warnings) == (titles[0] == "20")


@pytest.mark.parametrize(
    "title",
    [
        "frame {}",
        "Frame: {}",
        "# frame {}",
        "t = {} s",
        "Time (ms): {}",
        "{} s",
        "time,{}",
        "t={}\nx,y",
        "frame {0} time {0}.5",
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_a_time_above_each_block(tmp_path, title, separator):
    titles = [title.format(number).replace(",", separator) for number in (1, 2, 5)]
    traces = read(tmp_path, blocks(titles, FILM[:3], separator), unit="um")
    assert_curves(traces, FILM[:3])
    assert (len(traces.names), traces.warnings) == (1, ())
    assert np.diff(traces.frame)[1] == pytest.approx(3 * np.diff(traces.frame)[0])


@pytest.mark.parametrize(
    "titles",
    [
        ["MT1\nt = 0", "t = 1", "MT2\nt = 0", "t = 1"],
        ["MT1, frame 0", "MT1, frame 1", "MT2, frame 0", "MT2, frame 1"],
        ["frame 0", "frame 1", "frame 0", "frame 1"],
    ],
)
def test_names_and_frames_above_blocks(tmp_path, titles):
    curves = [*FILM[:2], FILM[2] + 99, FILM[3] + 99]
    traces = read(tmp_path, blocks(titles, curves), unit="um")
    assert_curves(traces, curves)
    assert (list(traces.filament), list(traces.frame)) == ([0, 0, 1, 1], [0, 1, 0, 1])


def test_numbers_of_filaments_may_begin_again_in_each_block(tmp_path):
    moved = [curve + 500 for curve in FLAT]
    first, second = long("{f},{},{}"), long("{f},{},{}", moved)
    traces = read(tmp_path, ["Cell 1", "id,x,y", *first, "Cell 2", "id,x,y", *second], unit="um")
    assert_curves(traces, FLAT + moved)
    assert traces.names[3] == "Cell 2 1"
    traces = read(tmp_path, ["id,x,y", "frame 1", *first, "frame 2", *first], unit="um")
    assert (traces.names, list(traces.frame)) == (["1", "2", "3"], [1, 2] * 3)


def first_row_only(separator, empty):
    rows = [([] if n else [f"MT{f}"], p) for f, c in enumerate(FLAT) for n, p in enumerate(c)]
    return joined(([*(name or empty), *point] for name, point in rows), separator)


def mixed(*separators):
    rows = long("{f},{},{}")
    return [row.replace(",", separators[n // 20 % len(separators)]) for n, row in enumerate(rows)]


@pytest.mark.parametrize(
    "lines",
    [
        ["filament,x,y", *first_row_only(",", [""])],
        ["filament,x,y", ",-,-", *first_row_only(",", [""])],
        [",x,y", *first_row_only(",", [""])],
        first_row_only("\t", [""]),
        ["filament x y", *first_row_only(" ", [""])],
        first_row_only(" ", []),
        [
            "filament,x,y",
            *blocks(["MT1,,", "MT2,,", "MT3,,"], [[["", *p] for p in c] for c in FLAT]),
        ],
        ["filament\tx\ty", *mixed(" ", "\t", "\t")],
        ["filament\tx\ty", *mixed("\t", " ", "  ")],
        ["filament,x,y", *mixed(",", ";", "\t")],
        ["filament,x,y", *mixed(",", ",", " ")],
        mixed(" ", "\t", "\t"),
        mixed(",", " ", " "),
        ["filament\tx\ty", *long("{f}\t{} {}")],
        ["filament;x;y", *(row.replace(".", ",") for row in mixed(";", " ", ";"))],
        ["filament x y", *mixed("\t")],
        ["# columns: filament x y", *mixed(" ")],
        ["filament\t\tx\ty", *mixed("\t")],
        ["filament\tx\ty", *long("{f}\t{}\t{}", FLAT[:2]), *long("3\t\t{}\t{}", FLAT[2:])],
        ["filament\tx\ty", *long("MT {f}\t{}\t{}", FLAT[:2]), *long("MT 3 {} {}", FLAT[2:])],
        [row.removeprefix("MT") for row in first_row_only(" ", [])],
        blocks(["MT1,x,y", "MT2,x,y", "MT3,x,y"], [[["", *p] for p in c] for c in FLAT]),
        ["Label,X,Y", *long("cell.tif,{},{}")],
        ["filament x y", *mixed(",")],
        ["filament, x, y", *mixed(" ")],
        ["Filament ID  X (um)  Y (um)", *mixed("\t")],
        ["Track ID Position X Position Y", *mixed(" ")],
        ["Filament No. x in um y in um", *mixed("\t")],
        ["IDs,Xs,Ys", *mixed(",")],
        ["filaments,x coordinates,y coordinates", *mixed(",")],
        ["index,x,y", *mixed(",")],
        ["id,x,y", *long("{i},{},{}")],
    ],
)
def test_as_typed(tmp_path, lines):
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, FLAT)
    assert (len(traces.names), traces.warnings) == (3, ())


@pytest.mark.parametrize(("name", "cell"), [("t", "{i}"), ("pixel", "0.065")])
def test_a_column_that_counts_or_never_changes_is_named_too(tmp_path, name, cell):
    traces = read(tmp_path, [f"filament,{name},x,y", *long("{f}," + cell + ",{},{}")], unit="um")
    assert_curves(traces, FLAT)
    assert [f"{name!r} were not used" in each for each in traces.warnings] == [True]


def test_rows_with_spaces_far_down_a_table(tmp_path):
    lines = ["id\tx\ty", *long("{f}\t{}\t{}", FLAT * 9), *long("9{f} {} {}")]
    assert_curves(read(tmp_path, lines, unit="um"), FLAT * 10)


@pytest.mark.parametrize("header", ["id,X [A],Y [A]", "id,x (Å),y (Å)", "id,x,y\n,[A],[A]"])
def test_angstroms(tmp_path, header):
    assert_curves(read(tmp_path, [header, *long("{f},{},{}")]), FLAT, 1e-4)


def with_third(values, curves=FLAT):
    return [np.c_[curve, np.round(values, 4)] for curve in curves]


BRIGHT = 5 + np.sin(np.arange(20))


@pytest.mark.parametrize("third", [BRIGHT, 900 * BRIGHT, BRIGHT / 100, np.arange(20) * 7 % 5])
@pytest.mark.parametrize("layout", ["{f} {} {} {}", "{} {} {}"])
def test_a_third_column_is_not_z_unless_it_completes_the_steps(tmp_path, third, layout):
    traces = read(tmp_path, long(layout, with_third(third)), unit="um")
    assert_curves(traces, FLAT)
    assert "were not used" in traces.warnings[0]
    traces = read(tmp_path, long(layout, DEEP), unit="um")
    assert_curves(traces, DEEP)
    assert not traces.warnings


@pytest.mark.parametrize("third", [BRIGHT, np.arange(20) * 7.5 + 0.1])
def test_uneven_steps_leave_a_third_column_in_doubt(tmp_path, third):
    lines = long("{f} {} {} {}", curves := with_third(third, CLICKED))
    with pytest.raises(InputError, match=r"column 4 is z.*columns='z=4'.*columns='z='"):
        read(tmp_path, lines, unit="um")
    assert_curves(read(tmp_path, lines, unit="um", columns="z="), CLICKED)
    assert_curves(read(tmp_path, lines, unit="um", columns="z=4"), curves)


ROWS = long("{f},{},{}")


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["id,x,y,height", *long("{f},{},{},{}", with_third(BRIGHT))], "'height' were not used"),
        (["id,x,y,x_fit,y_fit", *long("{f},{0},{1},{0},{1}")], "'x_fit', 'y_fit' were not"),
        (["1,2.5,3.5", "id,x,y", *ROWS], "line 1, '1,2.5,3.5', was passed over"),
        (["id,x,y", *ROWS[:5], "# 1,2.5,3.5", *ROWS[5:]], "line 7, '# 1,2.5,3.5', was passed"),
        (["id,x,y", *ROWS[:5], "out of focus", *ROWS[5:]], "line 7, 'out of focus', was passed"),
        (["id,x,y", *ROWS[:5], "1,2.5,", *ROWS[5:]], "line 7 lacks a coordinate"),
        (["id,x,y", *ROWS, "", "Mean,2.5,3.5"], "line 63, 'Mean,2.5,3.5', was passed"),
        ([*ROWS[:50], *(f"{row},{n / 7}" for n, row in enumerate(ROWS[50:]))], "'column 4' were"),
        (["xA,yA,xB,yB,xC,yC", *wide(FLAT)], "taken for filaments side by side"),
        (
            [",".join(f"({x},{y},{b})" for x, y, b in curve) for curve in with_third(BRIGHT)],
            "third number of each point was not used",
        ),
        (
            joined([f"{a}{n}", *c[:, i]] for n, c in enumerate(FLAT) for i, a in enumerate("xy")),
            "rows were read as columns",
        ),
        (["A_x,A_y,B_x,B_y,C_x,C_y", *wide(FLAT)], "taken for filaments side by side"),
    ],
)
def test_what_is_passed_over_is_named(tmp_path, lines, warning):
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, FLAT)
    (text,) = traces.warnings
    assert text.startswith("traces.txt: ") and warning in text


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        (["dish,id,x,y", *long("a,{f},{},{}"), *long("b,{f},{},{}")], "--columns filament=1+2"),
        (["x,y,x0,y0", *long("{},{},5,6", FLAT[:1])], "the steps in 'x0'"),
        (["x,y,frame", *long("{},{},{:.0f}", with_third(np.arange(20) // 7))], "--columns frame="),
        (long("{},{},{:.0f}", with_third(np.arange(20) // 7, FLAT[:1])), "run on"),
    ],
)
def test_a_label_in_doubt_is_reported(tmp_path, lines, advice):
    assert advice in read(tmp_path, lines, unit="um").warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (wide(CLICKED), "no header.*x1,y1"),
        (["x1 y1 x2 y2 x3 y3", *wide(UNEQUAL, " ")], "line 14: spaces cannot show"),
        (["x1,y1,x2,y2", *wide([FLAT[0][:-1], FLAT[0][1:]])], "segments"),
        (["id,x1,y1,x2,y2", *long("{f},{0},{1},{1},{0}")], "'id' names filaments"),
        (["x_px,y_px,x_um,y_um", *wide(FLAT[:2])], "could each be the x"),
        (["u,y,x,y,x,y", *wide(FLAT)], "could each be the x"),
        (["x1_px,y1_px,x2_um,y2_um", *wide(FLAT[:2])], "different units"),
        (["my fibre x y width", *long("{f} {} {} 1")], "5 names for 4 columns"),
        (["id,x,y", *ROWS[:20], "id,y,x", *ROWS[20:]], "line 22: this header is unlike"),
        (["id,x_nm,y_nm", *ROWS[:20], "id,x_um,y_um", *ROWS[20:]], "line 22: this header"),
        ([*ROWS[:20], "id,x,y", *ROWS[20:]], "line 21: this header is unlike"),
        (["id,x,y", *ROWS[:5], "2.5 3.5", *ROWS[5:]], "line 7: '2.5 3.5' has 2 numbers"),
        (long("{},{},{:.0f}", with_third(np.arange(20) // 5 % 2)), "no header"),
        (long("{2},{0},{1}", with_third(BRIGHT)), "no header"),
    ],
)
def test_doubt_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines, unit="um")


@pytest.mark.parametrize(
    ("header", "layout", "chosen", "frame", "time", "seconds"),
    [
        ("frame,time (ms),x,y", "{f},{f}0,{},{}", {}, [1, 2, 3], [10, 20, 30], 1e-3),
        ("t,x,y", "{f}.5,{},{}", {}, None, [1.5, 2.5, 3.5], None),
        ("time_min,x,y", "{f},{},{}", {}, None, [1, 2, 3], 60),
        ("time,x,y", "00:01:0{f},{},{}", {}, None, [61, 62, 63], 1),
        ("time,x,y", "{f}.5 s,{},{}", {}, None, [1.5, 2.5, 3.5], 1),
        ("time_s,x,y", "{f}min,{},{}", {}, None, [60, 120, 180], 1),
        ("time,x,y", "t{f},{},{}", {}, [1, 2, 3], None, None),
        ("time_s,x,y", "{f},{},{}", {"frame": "1"}, [1, 2, 3], None, None),
        ("Zeit (s),x,y", "{f},{},{}", {"time": "1"}, None, [1, 2, 3], 1),
        ("frame,x,y", "img_{f}0.tif,{},{}", {}, [10, 20, 30], None, None),
        ("", "{f} {f}.5 {} {}", {}, [1, 2, 3], [1.5, 2.5, 3.5], None),
        ("", "{f} {f}.5 {} {}", {"frame": "1"}, [1, 2, 3], [1.5, 2.5, 3.5], None),
    ],
)
def test_frames_and_times_are_kept_apart(header, layout, chosen, frame, time, seconds):
    rows = read_text("\n".join([header, *long(layout, FILM[:3])]), "", chosen)
    found = [None if each is None else list(each[::20]) for each in (rows.frame, rows.time)]
    assert (found, rows.seconds, rows.filament) == ([frame, time], seconds, None)


@pytest.mark.parametrize("cell", ["nan", "n/a", "", "inf", "#DIV/0!", "about 2"])
def test_a_time_that_is_no_number_is_no_frame_of_its_own(cell):
    lines = ["time_s,x,y", *long("{f},{},{}", FILM[:3])]
    lines[30] = cell + lines[30][1:]
    with pytest.raises(InputError, match="line 31"):
        read_text("\n".join(lines), "", {})
