"""Folders, archives, workbooks, and the files of ImageJ, napari, NumPy and MATLAB."""

import contextlib
import gzip
import io
import pickle
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import roifile
from scipy.io import savemat

from sffcy import InputError
from sffcy._base.provenance import Provenance
from sffcy._cli.main import main
from sffcy._documents.columns import Series, write_table
from sffcy._report.output_folder import output_folder
from sffcy._traces import read as reading
from sffcy._traces.options import TraceOptions
from support.traces import ROOT, assert_curves, read

_ANGLES = np.random.default_rng(0).normal(0, 0.15, (2, 3, 12)).cumsum(axis=-1) + 0.7
_STARTS = np.array([[50, 50], [150, 20], [90, 160]])[:, None]
# Sixty-fourths survive the single precision of a ROI.
FLAT = (
    np.round(64 * np.stack([np.cos(_ANGLES[0]), np.sin(_ANGLES[0])], -1).cumsum(1)) / 64 + _STARTS
)
DEEP = np.dstack(
    [
        np.sin(_ANGLES[1]) * np.cos(_ANGLES[0]),
        np.sin(_ANGLES[1]) * np.sin(_ANGLES[0]),
        np.cos(_ANGLES[1]),
    ]
).cumsum(1) + np.dstack([_STARTS, np.zeros((3, 1))])
UNEQUAL = [FLAT[0][:7], FLAT[1], FLAT[2][:9]]
TABLE = np.vstack([np.c_[np.full(12, n), curve] for n, curve in enumerate(FLAT, 1)])
PADDED = np.array([np.vstack([c, np.full((12 - len(c), 2), np.nan)]) for c in UNEQUAL])


def text(curve, header="x_um,y_um"):
    return "\n".join([header, *(",".join(map(str, point)) for point in curve), ""]).encode()


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def mat(**variables):
    return saved(savemat, variables, do_compression=True)


def cells(items, shape=None):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array.reshape(shape or (1, -1))


def with_a_matlab_table(data):
    """SciPy cannot write an object, of which MATLAB saves the name, the system and the class."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    names = b"".join(element(1, each) for each in (b"T", b"MCOS", b"table"))
    inner = saved(savemat, {"a": np.zeros((6, 1), "u4")})[128:]
    return data + element(14, element(6, struct.pack("<II", 17, 0)) + names + inner)


def structs(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, items in fields.items():
        array[name] = cells(items)[0]
    return array


def roi(points, kind="POLYLINE", options=0, **places):
    shape = roifile.ImagejRoi.frompoints(points, **{"name": ""} | places)
    shape.roitype = roifile.ROI_TYPE[kind]
    shape.options |= options
    return shape.tobytes()


@pytest.fixture(params=["folder", "zip"])
def read_files(request, tmp_path):
    def read_them(files, **options):
        path = tmp_path / ("all" if request.param == "folder" else "all.zip")
        if request.param == "zip":
            path.write_bytes(zipped({f"all/{name}": data for name, data in files.items()}))
        else:
            for name, data in files.items():
                (path / name).parent.mkdir(parents=True, exist_ok=True)
                (path / name).write_bytes(data)
        return reading.read_traces([path], TraceOptions(**options))[0]

    return read_them


EACH = {"mt10.csv": text(FLAT[2]), "mt1.csv": text(FLAT[0]), "mt2.csv": text(FLAT[1])}


def test_files_come_in_natural_order_and_litter_is_skipped(read_files):
    litter = (".DS_Store", "__MACOSX/._mt1.csv", "Thumbs.db", "~$book.xlsx", ".git/config")
    traces = read_files(EACH | dict.fromkeys(litter, b"\0\0\1"))
    assert_curves(traces, FLAT)
    assert [name.split(":")[0] for name in traces.names] == ["mt1.csv", "mt2.csv", "mt10.csv"]
    assert not traces.warnings


def test_files_without_traces_are_named(read_files):
    others = {"a.tif": b"II*\0", "notes.txt": b"Cell 3", "areas.csv": b"Area,Mean\n1,2\n3,4\n"}
    others |= {"scan.001": b"\0\1\2\3" * 9, "run.zarr/zarr.json": b"{}", "run.zarr/c/0": b"1,2"}
    traces = read_files(EACH | others)
    assert_curves(traces, FLAT)
    for name in ("a.tif", "notes.txt", "areas.csv", "scan.001", "run.zarr"):
        assert f"'{name}' was passed over" in " ".join(traces.warnings)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (EACH | {"mt3.csv": text(FLAT[0]) + b"1.5,abc\n"}, "mt3.csv: line 14"),
        (EACH | {"mt3.csv": text(FLAT[0]) + b"\0" * 9}, "mt3.csv: it is not a text file"),
        (EACH | {"mt3.roi": roi(FLAT[0])[:70]}, "mt3.roi.* damaged"),
        (EACH | {"mt3.xlsx": b""}, "mt3.xlsx: it is damaged"),
        (EACH | {"mt3.csv": text(FLAT[0], "x,y")}, "mt3.csv: it does not name its unit"),
        ({"a.zarr/zarr.json": b"{}", "b.zarr/zarr.json": b"{}"}, "simulated run.*stores"),
        ({"sweep.json": b"{}", "table.csv": b"x,y\n1,2\n3,4"}, "a sweep"),
        ({"a.tif": b"", "b.tif": b""}, "none of its 2 files holds traces"),
        ({".DS_Store": b""}, "empty"),
    ],
)
def test_folders_that_are_refused(read_files, files, message):
    with pytest.raises(InputError, match=message):
        read_files(files)


def test_parts_may_be_nested_and_have_their_own_units(read_files):
    files = {
        "a/1.csv.gz": gzip.compress(text(FLAT[0] * 1000, "x_nm,y_nm")),
        "b/2.zip": zipped({"2.csv": text(FLAT[1] / 2, "x,y"), "3.csv": text(FLAT[2] / 2, "x,y")}),
    }
    traces = read_files(files, pixel_size=2)
    assert_curves(traces, FLAT)
    assert "folders 'a', 'b' were pooled" in traces.warnings[-1]


def test_a_warning_of_many_files_is_given_once(read_files):
    files = {f"{n}.csv": text(np.c_[c, c[:, 0]], "x_um,y_um,w") for n, c in enumerate(FLAT)}
    (warning,) = read_files(files).warnings
    assert "in '0.csv', '1.csv' and 1 more, the numbers in 'w'" in warning


def test_a_file_with_steps_of_another_size_is_named(read_files):
    (warning,) = read_files(EACH | {"mt3.csv": text(FLAT[0] * 1000)}).warnings
    assert "the steps in 'mt3.csv'" in warning


def test_workbooks(tmp_path):
    rows = [["Cell 3, untreated"], [], [None, "Filament", "X (µm)", "Y (µm)"]]
    traces = read(tmp_path, workbook({"a": rows + [[None, *row] for row in TABLE.tolist()]}))
    assert_curves(traces, FLAT)
    assert (traces.names, traces.warnings) == (["1", "2", "3"], ())

    header = ["x_um", "y_um"]
    sheets = {f"MT{n}": [header, *FLAT[at].tolist()] for n, at in ((10, 2), (1, 0), (2, 1))}
    sheets |= {"Notes": [["by eye"]], "Old": sheets["MT1"]}
    traces = read(tmp_path, workbook(sheets, hidden=["Old"]))
    assert_curves(traces, FLAT)
    assert traces.names[2].startswith("MT10")
    assert ["'Notes'" in traces.warnings[0], "'Old'" in traces.warnings[1]] == [True, True]

    beside = [["a", None, "b", None, "c"], header * 3, *np.hstack(FLAT).tolist()]
    assert_curves(read(tmp_path, workbook({"a": beside})), FLAT)
    with pytest.raises(InputError, match="sheet a: line 14: 'abc'"):
        read(tmp_path, workbook({"a": [header, *FLAT[0].tolist(), [1.5, "abc"]]}))


def test_rois_keep_their_fractions_of_a_pixel(read_files, tmp_path):
    assert_curves(read(tmp_path, roi(FLAT[0]), pixel_size=0.1), FLAT[:1], 0.1)
    whole = (FLAT[0] * 9).astype(int)
    assert_curves(read(tmp_path, roi(whole, "FREELINE"), pixel_size=1), [whole])
    with pytest.raises(InputError, match="in pixels"):
        read(tmp_path, roi(FLAT[0]), unit="um")
    with pytest.raises(InputError, match="not a segmented line"):
        read(tmp_path, roi(FLAT[0], "POINT"), pixel_size=1)

    files = {f"{n}.roi": roi(curve, position=4) for n, curve in enumerate(FLAT)}
    files["2.roi"] = roi(FLAT[2], options=roifile.ROI_OPTIONS.SPLINE_FIT)
    traces = read_files(files | {"cell.roi": roi(FLAT[0], "RECT")}, pixel_size=1)
    assert_curves(traces, FLAT)
    assert "splines '2.roi'" in traces.warnings[0] and "'cell.roi' was" in traces.warnings[1]


@pytest.mark.parametrize("place", ["t", "z", "position", "name"])
def test_places_in_a_stack_are_frames(read_files, place):
    places = {n: f"{n + 1:04}-0100-0200" if place == "name" else n for n in (4, 0, 1)}
    files = {f"{9 - n}.roi": roi(FLAT[0] + n / 8, **{place: at}) for n, at in places.items()}
    traces = read_files(files, pixel_size=1)
    assert_curves(traces, [FLAT[0] + n / 8 for n in (0, 1, 4)])
    assert (len(traces.names), list(traces.frame)) == (1, [1, 2, 5])


def napari(shapes):
    axes = ",".join(f"axis-{axis}" for axis in range(shapes[0][1].shape[1]))
    rows = [
        [i, kind, n, *p] for i, (kind, c) in enumerate(shapes) for n, p in enumerate(c[:, ::-1])
    ]
    return text(rows, f"index,shape-type,vertex-index,{axes}")


def test_closed_shapes_end_where_they_begin(tmp_path):
    square = np.array([[0.0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1]])
    for data in (roi(square, "POLYGON"), roi(square, "FREEHAND"), napari([("polygon", square)])):
        traces = read(tmp_path, data, pixel_size=1)
        np.testing.assert_array_equal(traces.curves[0][:8], square)
        assert traces.counts["points"] == 9 and not traces.warnings
    assert "far apart" in read(tmp_path, roi(FLAT[0], "FREEHAND"), pixel_size=1).warnings[0]


def test_napari_puts_x_last(tmp_path):
    traces = read(tmp_path, napari([("path", curve) for curve in FLAT]), pixel_size=2)
    assert_curves(traces, FLAT, 2)
    assert not traces.warnings
    traces = read(tmp_path, napari([("path", FLAT[0]), ("ellipse", FLAT[1][:4])]), pixel_size=1)
    assert_curves(traces, FLAT[:1])
    assert "passed over" in traces.warnings[0]
    stack = napari([("path", curve) for curve in DEEP])
    assert_curves(read(tmp_path, stack, pixel_size=1, z_step=3), DEEP, [1, 1, 3])
    with pytest.raises(InputError, match="planes of a stack"):
        read(tmp_path, stack, unit="um")
    for curve in (FLAT[0], DEEP[0]):
        film = napari([("path", np.c_[curve, np.full(12, t)]) for t in (0, 1, 4)])
        traces = read(tmp_path, film, pixel_size=1, z_step=1 if curve.shape[1] == 3 else None)
        assert_curves(traces, [curve] * 3)
        assert (len(traces.names), list(traces.frame)) == (1, [0, 1, 4])


def swc(points, parents):
    rows = zip(points, parents, strict=True)
    return [
        "# n T x y z R P",
        *(f"{n} 2 {x} {y} {z} 0.5 {p}" for n, ((x, y, z), p) in enumerate(rows, 1)),
    ]


def test_swc_trees_are_parted_into_unbranched_paths(tmp_path):
    traces = read(
        tmp_path, swc(np.vstack(DEEP), [n if n % 12 else -1 for n in range(36)]), unit="um"
    )
    assert_curves(traces, DEEP)
    assert (traces.format, traces.warnings) == ("SWC", ())

    branch = DEEP[1] - DEEP[1][0] + DEEP[0][5]
    lines = swc([*DEEP[0], *branch[1:]], [-1, *range(1, 12), 6, *range(13, 23)])
    traces = read(tmp_path, lines, unit="um")
    assert_curves(traces, [DEEP[0][:6], DEEP[0][5:], branch])
    assert "1 branch point" in traces.warnings[0]

    from_the_middle = [2, 3, 4, -1, *range(4, 12)]
    assert_curves(read(tmp_path, swc(DEEP[0], from_the_middle), unit="um"), DEEP[:1])
    with pytest.raises(InputError, match="line 13: its parent, 40, is missing"):
        read(tmp_path, swc(DEEP[0], [-1, *range(1, 11), 40]), unit="um")


WHOLE = [(curve * 100).astype(np.uint16)[::-1] for curve in UNEQUAL]
ARRAYS = {
    "stack": (saved(np.save, FLAT), FLAT),
    "3D": (saved(np.save, DEEP), DEEP),
    "one curve": (saved(np.save, FLAT[0]), FLAT[:1]),
    "one curve in 3D": (saved(np.save, DEEP[0]), DEEP[:1]),
    "two rows": (saved(np.save, FLAT[0].T), FLAT[:1]),
    "coordinates before points": (saved(np.save, FLAT.transpose(0, 2, 1)), FLAT),
    "padded with NaN": (saved(np.save, PADDED), UNEQUAL),
    "padded with zeros": (saved(np.save, np.nan_to_num(PADDED)), UNEQUAL),
    "a table": (saved(np.save, TABLE), FLAT),
    "records": (saved(np.save, np.rec.fromarrays(TABLE.T, names="id,x,y")), FLAT),
    "npz of curves": (saved(np.savez, *UNEQUAL), UNEQUAL),
    "npz of columns": (
        saved(np.savez_compressed, x=TABLE[:, 1], y=TABLE[:, 2], id=TABLE[:, 0]),
        FLAT,
    ),
    "npz of x and y": (saved(np.savez, x=FLAT[..., 0], y=FLAT[..., 1]), FLAT),
    "npz of numbered x and y": (
        saved(
            np.savez, **{f"{a}{n}": UNEQUAL[n][:, i] for n in range(3) for i, a in enumerate("xy")}
        ),
        UNEQUAL,
    ),
    "mat table": (mat(points=TABLE), FLAT),
    "mat pages": (mat(points=FLAT.transpose(1, 2, 0)), FLAT),
    "mat pages of rows": (mat(points=FLAT.transpose(2, 1, 0)), FLAT),
    "mat x and y": (mat(X=FLAT[..., 0].T, Y=FLAT[..., 1].T), FLAT),
    "cells": (mat(curves=cells(UNEQUAL)), UNEQUAL),
    "one cell": (mat(curves=cells(UNEQUAL[:1])), UNEQUAL[:1]),
    "cells of rows": (
        mat(curves=cells([*(curve.T for curve in UNEQUAL), np.zeros((0, 0))])),
        UNEQUAL,
    ),
    "cells of x and y": (mat(c=cells([v for curve in UNEQUAL for v in curve.T], (3, 2))), UNEQUAL),
    "x and y of cells": (
        mat(x=cells([c[:, 0] for c in UNEQUAL]), y=cells([c[:, 1] for c in UNEQUAL])),
        UNEQUAL,
    ),
    "structs": (
        mat(s=structs(x=[c[:, 0] for c in UNEQUAL], y=[c[:, 1] for c in UNEQUAL])),
        UNEQUAL,
    ),
    "a struct of cells": (mat(data={"curves": cells(UNEQUAL)}), UNEQUAL),
    "mat stack": (mat(points=FLAT), FLAT),
    "npz of points and labels": (saved(np.savez, points=TABLE[:, 1:], ids=TABLE[:, 0]), FLAT),
    "cells of x above y": (mat(c=cells([v for c in UNEQUAL for v in c.T], (3, 2)).T), UNEQUAL),
    "unsigned": (mat(curves=cells(WHOLE)), WHOLE),
}


@pytest.mark.parametrize("form", ARRAYS)
def test_arrays(tmp_path, form):
    data, curves = ARRAYS[form]
    traces = read(tmp_path, data, unit="um")
    assert_curves(traces, curves)
    assert len(traces.names) == len(curves)
    assert (traces.warnings, traces.counts["missing_points"]) == ((), 0)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (saved(np.save, FLAT.swapaxes(0, 1)), "read as 3 curves"),
        (saved(np.save, np.dstack([FLAT, np.sin(FLAT[..., 0] * 9)])), "third number"),
        (saved(np.savez, curves=FLAT, pixel=0.1), "'pixel' was passed over"),
        (saved(np.savez, curves=FLAT, notes=np.array({"a": 1})), "'notes' was passed over"),
        (mat(curves=cells(FLAT), image=np.random.default_rng(0).random((40, 40))), "'image' was"),
        (saved(np.save, FLAT.transpose(2, 1, 0)), "read as 3 curves"),
        (saved(np.savez, curves=FLAT, tangents=np.diff(FLAT, axis=1)), "'tangents' was passed"),
        (mat(curves=cells(FLAT), x=FLAT[2, :, 0], y=FLAT[2, :, 1]), "'x', 'y' were passed over"),
        (mat(curves=cells([*FLAT, "text"])), "cells '4' hold no curve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_guesses_about_arrays_are_reported(tmp_path, data, warning):
    traces = read(tmp_path, data, unit="um")
    assert_curves(traces, FLAT)
    assert warning in traces.warnings[0]


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (1, 0, 2, 3)])
def test_the_axis_along_which_curves_stay_is_the_frame(tmp_path, axes):
    film = np.array([FLAT + frame / 8 for frame in range(4)])
    traces = read(tmp_path, saved(np.save, film.transpose(axes)), unit="um")
    assert_curves(traces, film.swapaxes(0, 1).reshape(-1, 12, 2))
    assert (len(traces.names), list(traces.frame)) == (3, [1, 2, 3, 4] * 3)


def test_a_noisy_curve_is_told_from_a_table_of_results(tmp_path):
    rng = np.random.default_rng(0)
    noisy = np.c_[np.arange(50), np.zeros(50)] + rng.normal(0, 1.5, (50, 2))
    traces = read(tmp_path, saved(np.savez, a=noisy, b=rng.random((50, 2))), unit="um")
    assert_curves(traces, [noisy])
    assert "'b' was passed over" in traces.warnings[0]


def test_frames_may_stand_beside_the_curves(tmp_path):
    film = [FLAT[0] + frame / 8 for frame in range(4)]
    for data in (
        saved(np.savez, curves=film, frames=[1, 2, 5, 6]),
        mat(s=structs(xy=film, frame=[1, 2, 5, 6])),
    ):
        traces = read(tmp_path, data, unit="um")
        assert_curves(traces, film)
        assert (len(traces.names), list(traces.frame), traces.warnings) == (1, [1, 2, 5, 6], ())


def test_easyworm_is_in_whole_nanometres(tmp_path):
    chains = structs(bspline=[WHOLE[0].T, np.zeros((0, 0)), WHOLE[1].T, WHOLE[2].T])
    derived = structs(wormfib=[np.ones((30, 2))] * 4)
    traces = read(
        tmp_path, mat(bsplines_norm=chains, bsplines_norm2pl=chains, mat_wormlike=derived)
    )
    assert_curves(traces, WHOLE, 1e-3)
    assert (traces.format, traces.names, traces.warnings) == ("Easyworm", ["1", "3", "4"], ())


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


ATOM = "ATOM      1  CA  ALA A   1      11.104   6.134  -6.504  1.00  0.00           C\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, np.array([Trap()])), "pickled"),
        (saved(np.savez, np.array([Trap()])), "pickled"),
        (pickle.dumps(Trap()), "pickle"),
        (saved(np.save, np.arange(9.0)), r"shape \(9,\)"),
        (saved(np.save, FLAT)[:-9], "damaged"),
        (mat(points=FLAT)[:-20], "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "7.3.*-v7"),
        (b"MATLAB 7.0 MAT-file".ljust(512) + b"\x89HDF", "7.3.*-v7"),
        (b"\x89HDF\r\n", "an HDF5 file"),
        (bytes(512) + b"\x89HDF\r\n", "an HDF5 file"),
        (with_a_matlab_table(mat()), "a table.*writetable"),
        (with_a_matlab_table(mat(note="cell 3")), "a table.*writetable"),
        (b"II*\0" + bytes(99), "image.*traced first.*JFilament"),
        (b"\xff\xd8\xff\xe0", "image"),
        (saved(np.save, np.ones((40, 40), "u2")), "image"),
        (saved(np.save, np.ones((40, 40, 3), "u1")), "image"),
        (b"%PDF-1.4\n1 0 obj\n2 0 obj", "document"),
        (zipped({"word/document.xml": "<"}), "document"),
        ('{"x": [1, 2, 3],\n"y": [4, 5, 6]}', "JSON"),
        ('<?xml version="1.0"?>\n<path x="1" y="2"/>', "XML"),
        (zipped({"xl/workbook.xml": '<a xmlns="http://purl.oclc.org/ooxml/a"/>'}), "Strict"),
        (workbook({"a": [["x", "y"], *[["=1+1", "=2+2"]] * 9]}), "no stored values"),
        ("a,b,c,d\n" + "".join(f"{x},{y},,\n" for x, y in FLAT[0]), "names no x and y"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls.*\.xlsx"),
        (zipped({"xl/workbook.xml": "<"}), "damaged Excel"),
        ("ITEM: TIMESTEP\n0\nITEM: ATOMS id x y z\n1 0.5 0.5 0.5\n", "LAMMPS dump.*analyze.arrays"),
        ("chains\n\n9 atoms\n0 10 xlo xhi\n0 10 ylo yhi\n", "LAMMPS data"),
        ("2\nstep 0\nC 0.0 0.1 0.2\nC 1.0 0.1 0.2\n", "XYZ"),
        ("2\n\nC 0.0 0.1 0.2\nC 1.0 0.1 0.2\n", "XYZ"),
        ("2\nAtoms. Timestep: 0\n1 0.0 0.1 0.2\n1 1.0 0.1 0.2\n", "XYZ"),
        (napari([("spline", FLAT[0])]), "line 2: 'spline' is not"),
        (napari([("path", FLAT[0])]) * 2, "line 15: its point came before"),
        (ATOM * 9, "PDB"),
        ("chains\n    1\n    1DNA     BB    1   0.126   1.624   1.679\n 9 9 9\n", "GROMACS"),
        (b"\xdf\x65" * 4 + bytes(99), "GSD"),
        (b"T\0\0\0CORD" + bytes(99), "DCD"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_refused_by_name(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data, unit="um")


def test_archives_are_held_to_the_limit_as_they_unpack(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_BYTES", 100_000)
    half, zeros = text(FLAT[0]) + b"\n" * 60_000, np.zeros((9000, 2))
    assert_curves(read(tmp_path, zipped({"a.zip": zipped({"a.csv": half})})), FLAT[:1])
    for data in (
        zipped({"a.csv": half, "b.csv": half}),
        zipped({"a.zip": zipped({"a.csv": half}), "b.csv.gz": gzip.compress(half)}),
        saved(np.savez_compressed, zeros),
        mat(points=zeros),
        workbook({"a": zeros[:3000].tolist()}),
        workbook({"a": [["a" * 30_000]] * 9}),
    ):
        assert len(data) < 50_000
        with pytest.raises(InputError, match="the limit for one file"):
            read(tmp_path, data)
    for _ in range(9):
        half = zipped({"a.zip": half})
    with pytest.raises(InputError, match="too many archives"):
        read(tmp_path, half)


def test_spoilt_containers_are_read_or_refused_but_never_crash(tmp_path):
    rng = np.random.default_rng(0)
    book = workbook({"a": [["x", "y"], *FLAT[0].tolist()]})
    files = [zipped(EACH), book, roi(FLAT[0]), *(data for data, _ in ARRAYS.values())]
    for data in files * 4:
        spoilt = bytearray(data)
        spoilt[rng.integers(len(data))] = rng.integers(256)
        with contextlib.suppress(InputError):
            traces = read(tmp_path, bytes(spoilt), pixel_size=1)
            assert all(np.isfinite(curve).all() for curve in traces.curves)


@pytest.mark.parametrize("columns", [6, 7])
def test_fiesta(tmp_path, columns):
    """Older versions have no z. The second filament appears late, and is seen once."""
    frames = [[1, 2, 4], [2]]
    films = [[FLAT[at] + n / 8 for n in own] for at, own in enumerate(frames)]
    rest = np.c_[np.full(12, np.nan), np.arange(12), np.ones((12, 3))][:, 7 - columns :]
    tracks = structs(
        Name=["Filament 1", "Filament 2"],
        Results=[np.outer(own, [1, 0.2, 0, 0]) for own in frames],
        Data=[cells([np.c_[1000 * curve, rest] for curve in film]) for film in films],
    )
    traces = read(tmp_path, mat(Filament=tracks, Config={"PixSize": 100}))
    assert_curves(traces, [*films[0], *films[1]])
    assert (traces.names, list(traces.frame)) == (["Filament 1", "Filament 2"], [1, 2, 4, 2])
    assert traces.interval == pytest.approx(0.2) and not traces.warnings


@pytest.mark.parametrize("rod", [DEEP[0], np.c_[FLAT[0][:, 0], np.zeros(12), FLAT[0][:, 1]]])
def test_the_positions_of_a_rod_are_one_film(tmp_path, rod):
    film = np.array([rod + frame / 8 for frame in range(9)])
    position = film.swapaxes(1, 2)
    others = {"directors": np.ones((9, 3, 3, 11)).cumsum(-1), "sigma": position[..., 1:] / 9}
    data = saved(np.savez, time=np.arange(9) / 2, position=position, **others)
    traces = read(tmp_path, data, unit="um")
    assert_curves(traces, film)
    assert (len(traces.names), list(traces.frame)) == (1, list(np.arange(9) / 2))


def test_what_a_sheet_hides_is_left_out_and_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x_px", "y_px", "id", "x_um", "y_um"], *np.c_[10 * TABLE[:, 1:], TABLE].tolist()]:
        book.active.append(row)
    book.active.column_dimensions.group("A", "B", hidden=True)
    book.active.row_dimensions.group(14, 25, hidden=True)
    traces = read(tmp_path, saved(book.save))
    assert_curves(traces, FLAT[[0, 2]])
    assert "12 rows, from row 14" in traces.warnings[0] and "2 columns" in traces.warnings[1]


@pytest.mark.parametrize("stored", ["0", "7"])
def test_formulas_count_by_their_stored_values(tmp_path, stored):
    rows = [["id", "x_um", "y_um"], *(["=7", *point] for point in FLAT[0])]
    with zipfile.ZipFile(io.BytesIO(workbook({"a": rows}))) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet2.xml"
    files[sheet] = re.sub(rb"<v ?/>|<v></v>", f"<v>{stored}</v>".encode(), files[sheet])
    if stored == "0":  # as XlsxWriter leaves them
        with pytest.raises(InputError, match="no stored values"):
            read(tmp_path, zipped(files))
    else:
        assert read(tmp_path, zipped(files)).names == ["7"]


def test_curves_that_were_saved_twice_count_once(read_files):
    traces = read_files(EACH | {"mt1.xlsx": workbook({"a": [["x_um", "y_um"], *FLAT[0]]})})
    assert_curves(traces, FLAT)
    assert "same curves as 'mt1.csv'" in traces.warnings[0]


def test_a_folder_reads_the_same_with_results_in_it(tmp_path, capsys):
    folder = tmp_path / "own"
    (folder / "cell").mkdir(parents=True)
    for name in ("sample_traces.csv", "driven_traces.csv"):
        lines = (ROOT / "data" / name).read_text().splitlines(keepends=True)
        (tmp_path / name).write_text("".join(lines[:1500]))
    (tmp_path / "sample_traces.csv").rename(folder / "cell/a.csv")
    (folder / "cell/b.csv").write_bytes(text(FLAT[0] / 4))

    def analysed(*words):
        assert main(["analyze", *map(str, words), "--json"]) == 0
        return capsys.readouterr().out

    before = analysed(folder, "--csv", folder)
    stores = sorted((ROOT / "tests/store/format2").glob("*.zarr"))
    analysed(*stores, tmp_path / "driven_traces.csv", "--csv", folder / "compared")
    for name, content in {
        "traces_spectrum.png": "",
        "traces_spectrum.pdf": "",
        "provenance.json": "{}",
        "fit/sweep.json": "{}",
        "fit/fit-a/report.txt": "1 2\n3 4\n",
        "table.csv": next((ROOT / "tests/store/format2").rglob("table.csv")).read_text(),
        "samples.csv": "linkers.stall_force_pN,linkers.step_size_um\n1.5,2.5\n3.5,4.5\n",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    assert analysed(folder) == before
    tables = set(folder.rglob("*.csv")) - set(folder.glob("cell/*"))
    assert len(tables) > 30
    for table in tables:
        with pytest.raises(InputError, match="table of results that sffcy wrote"):
            reading.read_traces([table], TraceOptions(unit="um"))


def test_a_listed_table_is_known_whatever_its_headings_and_a_changed_one_is_read(tmp_path):
    table, options = tmp_path / "1-run" / "tip.csv", TraceOptions(unit="um")
    with output_folder(tmp_path, "tables", Provenance()) as stage:
        (stage / "1-run").mkdir()
        write_table(
            stage / "1-run" / "tip.csv", {"x": Series(range(9)), "y": Series([1, 2, 4] * 3)}
        )
    for given in (table, tmp_path):
        with pytest.raises(InputError, match="table of results that sffcy wrote"):
            reading.read_traces([given], options)
    table.write_text(table.read_text() + "9,3\n")
    for given in (table, tmp_path):
        assert len(reading.read_traces([given], options)[0].curves[0]) == 10
