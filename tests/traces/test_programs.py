"""The formats that are not tables, each with its traps."""

import contextlib

import numpy as np
import pytest

from sffcy import InputError
from support.traces import assert_curves, read, small_curves

CURVES, DEEP = small_curves(), small_curves(3)


def snake(number, points):
    rows = np.c_[points, np.zeros(len(points))][:, :3]
    return [
        "#1",
        *(f"{number}   {i}   {x}   {y}   {z}   2251.5" for i, (x, y, z) in enumerate(rows)),
    ]


def tsoax():
    lines = ["image\tC:/a b.tif", "alpha\t0.01", "dimension\t2"]
    for frame in (0, 1):
        for filament in (1, 2, 3):
            lines += snake(10 * frame + filament, CURVES[filament, frame])
        lines += ["[32.2, 54.0]", "[1.5, 2.5]", f"$frame {frame}"]
    return [*lines, "Tracks", "1 11 0 0 0 0", "2 12 0 0 0 0", "3 0 0 0 0 0"]


def jfilament():
    lines = ["gamma\t400.0", "weight\t0.5"]
    for (_, frame), points in CURVES.items():
        lines += [] if frame else ["#", "0"]
        lines += [f"{frame + 1}\t{i}\t{x}\t{y}\t0" for i, (x, y) in enumerate(points)]
    return lines


def cytosim(header, fiber, row):
    lines = []
    for frame in (0, 1):
        lines += ["", f"% frame   {frame}", "% time 0.1", "% report fiber:point", header]
        for filament in (1, 2, 3):
            lines.append(fiber.format(filament, 200 + frame))
            lines += [row.format(filament, *point) for point in DEEP[filament, frame]]
        lines.append("% end")
    return lines


def pairs():
    return [",".join(f"({x},{y})" for x, y in points) for points in CURVES.values()]


NEW_CYTOSIM = cytosim(
    "% identity      posX      posY      posZ curvature",
    "%   fiber f1:000{}  0.1000",
    "    {}  {:+}  {:+}  {:+}  0.0032",
)
OLD_CYTOSIM = cytosim("% id pos_x pos_y pos_z", "% fiber f0:{}:{}\n", " {} {} {} {}")


def test_tsoax_frames_follow_their_snakes_and_tracks_link_them(tmp_path):
    traces = read(tmp_path, "\r\n".join(tsoax()), pixel_size=0.1)
    assert traces.format == "TSOAX"
    assert traces.names == ["snake 13", "track 1", "track 2", "track 3"]
    assert list(traces.frame) == [1, 0, 1, 0, 1, 0]
    assert_curves(traces, [CURVES[3, 1], *list(CURVES.values())[:5]], 0.1)


def test_tsoax_cut_short_has_no_tracks_and_keeps_its_last_frame(tmp_path):
    traces = read(tmp_path, tsoax()[:-5], pixel_size=1)
    assert (len(traces.names), list(traces.frame)) == (6, [0, 0, 0, 1, 1, 1])


def test_soax(tmp_path):
    lines = ["image\ta.tif", "s p x y z fg_int bg_int"]
    lines += [line for number in (0, 1, 2) for line in snake(number, DEEP[number + 1, 0])]
    traces = read(tmp_path, [*lines, "[1, 2, 3]"], pixel_size=1, z_step="1 px")
    assert traces.format == "SOAX"
    assert_curves(traces, [DEEP[filament, 0] for filament in (1, 2, 3)])


def test_jfilament(tmp_path):
    traces = read(tmp_path, jfilament(), pixel_size=1)
    assert (traces.format, traces.names) == ("JFilament", ["1", "2", "3"])
    assert list(traces.frame) == [1, 2] * 3
    assert_curves(traces, CURVES.values())


@pytest.mark.parametrize("lines", [NEW_CYTOSIM, OLD_CYTOSIM])
def test_cytosim(tmp_path, lines):
    traces = read(tmp_path, lines, unit="um")
    assert (traces.format, len(traces.names), list(traces.frame)) == ("Cytosim", 3, [0, 1] * 3)
    assert_curves(traces, DEEP.values())


@pytest.mark.parametrize(("title", "interval"), [("% time {}", 0.5), ("", None)])
def test_cytosim_while_it_runs_numbers_no_frames(tmp_path, title, interval):
    lines = []
    for frame in (0, 1):
        lines += [title.format(0.5 * frame), "% identity posX posY posZ"]
        for n in (1, 2, 3):
            lines += [f"% fiber f1:{n:04}", *(f"{n} {x} {y} {z}" for x, y, z in DEEP[n, frame])]
    traces = read(tmp_path, lines, unit="um")
    assert (list(traces.frame), traces.interval) == ([0, 1] * 3, interval)
    assert_curves(traces, DEEP.values())


@pytest.mark.parametrize(
    "respell",
    [
        str,
        lambda line: f"[{line.replace(',', ', ')}]",
        lambda line: line.replace(",", ";").replace(".", ","),
    ],
)
def test_lists_of_pairs(tmp_path, respell):
    traces = read(tmp_path, ["DNA on mica", *map(respell, pairs())], unit="nm")
    assert_curves(traces, CURVES.values(), 1e-3)
    assert traces.counts["text_lines"] == 1


@pytest.mark.parametrize("lines", [tsoax()[:-4], jfilament(), NEW_CYTOSIM, pairs()])
def test_a_row_cut_short_names_its_line(tmp_path, lines):
    cut = "(1,2),(3," if lines[0].startswith("(") else "3 8 1.5"
    with pytest.raises(InputError, match=f"line {len(lines) + 1}: "):
        read(tmp_path, [*lines, cut], unit="um")


def test_spoilt_files_are_read_or_refused_but_never_crash(tmp_path):
    table = [f"{f},{t},{x},{y}" for (f, t), points in CURVES.items() for x, y in points]
    files = (tsoax(), jfilament(), NEW_CYTOSIM, pairs(), table, ["id,frame,x,y", *table])
    rng, junk = (
        np.random.default_rng(0),
        ["", "nan", "inf", "\n", ",", '"', "#", "%", "(", "x", " "],
    )
    readable = 0
    for lines in files * 30:
        text = "\n".join(lines)
        for _ in range(2):
            at = int(len(text) * rng.random() ** 2)
            text = text[:at] + rng.choice(junk) + text[at + rng.choice([0, 1, 6, 10**6]) :]
        with contextlib.suppress(InputError):
            traces = read(tmp_path, text, unit="um")
            assert all(np.isfinite(curve).all() for curve in traces.curves)
            readable += 1
    assert readable > 10
