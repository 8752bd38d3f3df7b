"""Tables as people save them give the points of a clean one, or a message with the line."""

import gzip
import re

import numpy as np
import pytest

from sffcy import InputError
from sffcy._base.wording import speaking_as_a_command
from sffcy._traces import read as reading
from sffcy._traces.options import TraceOptions
from support.traces import SAMPLE, assert_curves, read, small_curves

CURVES = small_curves()
STILL = {filament: points for (filament, frame), points in CURVES.items() if frame == 0}
HEADER = "filament,frame,X (µm),Y (µm)"
ROWS = [f"{f},{t},{x:.3f},{y:.3f}" for (f, t), points in CURVES.items() for x, y in points]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def rows(layout, curves=STILL):
    return [
        layout.format(f=key, i=i, x=x, y=y)
        for key in curves
        for i, (x, y) in enumerate(curves[key])
    ]


SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{page: CLEAN.encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "read in the wrong code page": CLEAN.encode().decode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "semicolons": EUROPEAN,
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands": re.sub(r";(\d)(\d{3},)", r";\1.\2", EUROPEAN),
    "typographic minus": CLEAN.replace("-", "−"),
    "capitals": CLEAN.replace("filament,frame", "FILAMENT,FRAME"),
    "other names": CLEAN.replace(HEADER, "Track ID,Slice,pos_x_um,Position Y [microns]"),
    "title": "Cell 3, 2024, 12\n\nmicrotubules\n" + CLEAN,
    "Excel's separator line": "sep=;\n" + EUROPEAN,
    "row of units": CLEAN.replace(HEADER, "filament,frame,x,y\n,,µm,µm"),
    "commented header": "# " + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row numbers of R": "\n".join([HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS, 1))]),
    "interleaved": "\n".join([HEADER, *np.reshape(ROWS, (6, 8))[::-1].T.flat]),
}


@pytest.mark.parametrize("form", SAVED)
def test_as_saved(tmp_path, form):
    traces = read(tmp_path, SAVED[form])
    assert_curves(traces, CURVES.values())
    assert traces.names == ["1", "2", "3"]
    assert list(zip(traces.filament + 1, traces.frame, strict=True)) == list(CURVES)
    assert traces.counts["points"] == len(ROWS)


@pytest.mark.parametrize(
    "lines",
    [
        rows("{f},{x},{y}"),
        rows("{x}\t{y}\t{f}"),
        rows("mt {f};{x};{y}"),
        rows("{f} {i} {x} {y} 0"),
        rows("{i},{x},{y}"),
        rows("{x},{y}"),
        list(np.reshape(rows("{f},{x},{y}"), (3, 8)).T.flat),
        ["A title", *rows("{f},{x},{y}")],
    ],
)
def test_without_a_header(tmp_path, lines):
    traces = read(tmp_path, lines, unit="nm")
    assert_curves(traces, STILL.values(), 1e-3)
    assert len(traces.names) == 3


@pytest.mark.parametrize("layout", ["{f[0]},{f[1]},{x},{y}", "{f[1]},{f[0]},{x},{y}"])
def test_filament_and_frame_are_told_apart_by_where_the_points_lie(tmp_path, layout):
    traces = read(tmp_path, rows(layout, CURVES), unit="um")
    assert_curves(traces, CURVES.values())
    assert traces.names == ["1", "2", "3"]


def test_frame_and_time_are_one_filament(tmp_path):
    film = {frame: CURVES[1, frame] for frame in (0, 1)}
    traces = read(tmp_path, rows("{f} {f}.5e3 {x:.18e} {y:.18e}", film), unit="um")
    assert_curves(traces, film.values())
    assert (len(traces.names), list(traces.frame)) == (1, [0, 1])


@pytest.mark.parametrize("between", ["", "NaN,NaN", "# next"])
def test_empty_rows_part_near_filaments_that_have_no_names(tmp_path, between):
    near = {n: STILL[1] + [0, n] for n in range(3)}
    lines = rows("{x},{y}", near)
    lines = ["x_um,y_um", *lines[:8], between, *lines[8:16], between, *lines[16:]]
    assert_curves(read(tmp_path, lines), near.values())


@pytest.mark.parametrize(
    ("title", "page"),
    [("細胞、１", "cp932"), ("细胞", "gbk"), ("Κύτταρο", "cp1253"), ("Größe", "cp850")],
)
def test_another_code_page_keeps_the_numbers_but_not_the_unit(tmp_path, title, page):
    table = SAMPLE.read_text(encoding="utf-8")
    content = f"{title}\n{table}".replace("_um", " (µm)" if page == "cp850" else " (μm)")
    content = content.encode(page)
    assert_curves(read(tmp_path, content, unit="um"), read(tmp_path, table).curves)
    with pytest.raises(InputError, match="unit="):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("unit", "encoding", "scale"), [("μm", "utf-8", 1), ("Å", "utf-8", 1e-4), ("Å", "cp1252", 1e-4)]
)
@pytest.mark.parametrize("count", [1, 5, 200])
def test_a_header_full_of_signs_is_not_garbled(tmp_path, unit, encoding, scale, count):
    curves = [STILL[1] + 50 * number for number in range(count)]
    lines = [",".join(map(str, row)) for row in np.hstack(curves)]
    header = ",".join(f"x{number} ({unit}),y{number} ({unit})" for number in range(count))
    assert_curves(read(tmp_path, "\n".join([header, *lines]).encode(encoding)), curves, scale)


def test_ridge_detection_is_ordered_by_position(tmp_path):
    lines = rows("7,1,510{f},{i},{x},{y},1.2,start_junc")
    traces = read(tmp_path, [" ,Frame,Contour ID,Pos.,X,Y,Length,Class", *lines[::-1]], unit="um")
    assert_curves(traces, STILL.values())
    assert traces.format == "Ridge Detection"


def test_z_counts_only_if_it_varies_along_a_filament(tmp_path):
    assert_curves(read(tmp_path, ["id,x_um,y_um,z", *rows("{f},{x},{y},{f}")]), STILL.values())
    lines = ["id,x_um,y_um,z_nm", *rows("{f},{x},{y},{i}")]
    deep = [np.c_[points, np.arange(8) / 1000] for points in STILL.values()]
    assert_curves(read(tmp_path, lines), deep)
    assert_curves(read(tmp_path, lines, columns="z="), STILL.values())


def test_columns_can_be_chosen(tmp_path):
    lines = ["Zelle,Faser,u,v", *rows("{f[0]},{f[1]},{x},{y}", CURVES)]
    for columns in ("x=U, y=v, filament=Zelle+Faser", {"x": 3, "y": 4, "filament": "1+2"}):
        traces = read(tmp_path, lines, unit="um", columns=columns)
        assert_curves(traces, CURVES.values())
        assert traces.names[:3] == ["1 0", "1 1", "2 0"]


def test_nothing_is_dropped_in_silence(tmp_path):
    lines = ["A title", HEADER, ROWS[0], *ROWS[:3], "1,0,,", "# a remark", *ROWS[3:], "3,1,0,0"]
    assert +read(tmp_path, lines).counts == {
        "points": len(ROWS) + 2,
        "text_lines": 2,
        "missing_points": 1,
        "repeated_points": 1,
        "gaps": 1,
    }


def spoilt(row):
    return ["A title", "", HEADER, *ROWS[:5], row, *ROWS[5:]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (spoilt("1,0,abc,2"), "line 9: 'abc' is not a number"),
        (spoilt("1,0,inf,2"), "line 9: 'inf' is not a number"),
        (spoilt("1,0,1e300,2"), "beyond 1e12"),
        (spoilt('1,0,"1,234",2'), "line 9: in '1,234' it is not clear"),
        (spoilt("1,0,1,5,2,5"), "line 9: .* more cells .* semicolons"),
        (spoilt(",0,1,2"), "line 9: the filament is missing"),
        (spoilt('1,0,"1,2'), "line 9: a quotation mark"),
        ([HEADER, *ROWS * 10, "1,0,1,2,3"], "line 482: it has 5 cells"),
        (["x_nm\ty_nm", "970\t1", "980\t2", "990\t3", "1,000\t4"], "line 5: in '1,000'"),
        (["x_px,x_um,y", "1,2,3"], "'x_px' and 'x_um' could each be the x"),
        (["u,v", "1,2", "3,4"], "no x and y.*columns='"),
        (["Faser,x_um,y_um", *rows("{f},{x},{y}")], "'Faser' may name the filaments"),
        (["x_px,y_px,z_um", *rows("{x},{y},{i}")], "'z_um' is not in the unit"),
        (rows("{x},{y},{x},{y}"), "no header.*columns='"),
        (rows("{f},{x}"), "no header.*columns='"),
        ([HEADER], "no points"),
        ("", "no points"),
        (b"\x89\0\0\0\x01", "not a text file|UTF-8"),
        (b"PK\x03\x04", "Excel"),
        (gzip.compress(CLEAN.encode())[:-30], "damaged or unfinished"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubt_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as raised:
        read(tmp_path, content)
    assert "traces.txt" in str(raised.value)


def test_the_unit_is_never_guessed_nor_applied_twice(tmp_path):
    def table(x, y):
        return [f"id,{x},{y}", *rows("{f},{x},{y}")]

    with pytest.raises(InputError, match=r"unit=.*pixel_size="):
        read(tmp_path, table("x", "y"))
    assert_curves(read(tmp_path, table("x", "y"), pixel_size="65 nm"), STILL.values(), 0.065)
    assert_curves(read(tmp_path, table("x_nm", "y_nm"), unit="nm"), STILL.values(), 1e-3)
    with pytest.raises(InputError, match="names its unit as nm"):
        read(tmp_path, table("x_nm", "y_nm"), pixel_size=0.1)
    with pytest.raises(InputError, match="in pixels"):
        read(tmp_path, table("x [px]", "y [px]"), unit="um")


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "kg"},
        {"unit": "px"},
        {"unit": "um", "pixel_size": 1},
        {"pixel_size": "1 s"},
        {"pixel_size": float("nan")},
        {"spacing": -1},
        {"pieces": 0},
        {"columns": "w=1"},
        {"about": "median"},
    ],
)
def test_bad_options_are_refused_by_name(options):
    keyword = list(options)[-1]
    with pytest.raises(InputError, match=f"^[^-]*{keyword}"):
        TraceOptions(**options)
    with speaking_as_a_command(), pytest.raises(InputError, match=f"--{keyword}".replace("_", "-")):
        TraceOptions(**options)


@pytest.mark.parametrize("form", ["clean", "gzip"])
@pytest.mark.parametrize(
    ("limit", "size"), [("MOST_BYTES", len(CLEAN.encode())), ("MOST_LINES", len(ROWS) + 1)]
)
def test_the_limits_are_on_the_text(tmp_path, monkeypatch, form, limit, size):
    monkeypatch.setattr(reading, limit, size)
    assert_curves(read(tmp_path, SAVED[form]), CURVES.values())
    monkeypatch.setattr(reading, limit, size - 1)
    with pytest.raises(InputError, match="the limit for one file"):
        read(tmp_path, SAVED[form])
