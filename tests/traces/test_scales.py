"""Pixels, planes, and units that stand outside the header."""

import json

import numpy as np
import pandas as pd
import pytest

import sffcy
from sffcy import InputError
from sffcy._cli.main import main
from support.traces import apart, assert_curves, chains, read, table

FLAT = [each.round(3) for each in apart(chains(3, 30, steps=20))]
PLANES = [np.c_[each, abs(np.arange(len(each)) // 4 - 2) + 1] for each in FLAT]
BETWEEN = [np.c_[each, np.sin(np.arange(len(each)) / 5).round(3)] for each in FLAT]


def lines(header, curves, row="{},{},{},{}"):
    return [header, *(row.format(n, *point) for n, each in enumerate(curves) for point in each)]


@pytest.mark.parametrize(
    ("header", "curves", "scale"),
    [
        ("id,x,y,z", PLANES, {"pixel_size": 0.1}),
        ("id,x,y,z", BETWEEN, {"pixel_size": 0.1}),
        ("id,x_px,y_px,z_px", BETWEEN, {"pixel_size": "100 nm/px"}),
        ("id,x,y,z", PLANES, {"unit": "um"}),
        ("id,x_um,y_um,z", PLANES, {}),
        ("id,x_um,y_um,z (slice)", BETWEEN, {}),
        ("id,x_um,y_um,z_plane", BETWEEN, {}),
        ("id,X,Y,Slice", PLANES, {"pixel_size": 0.1}),
    ],
)
def test_planes_need_their_distance(tmp_path, header, curves, scale):
    with pytest.raises(InputError, match=r"planes of a stack.*z_step"):
        read(tmp_path, lines(header, curves), **scale)
    across = 0.1 if "pixel_size" in scale else 1
    traces = read(tmp_path, lines(header, curves), z_step="300 nm", **scale)
    assert_curves(traces, curves, [across, across, 0.3])
    assert not traces.warnings and not np.ptp(traces.frame)


def test_a_z_that_is_a_length_takes_no_step(tmp_path):
    assert_curves(read(tmp_path, lines("id,x,y,z", BETWEEN), unit="um"), BETWEEN)
    assert_curves(read(tmp_path, lines("id,x_um,y_um,z_um", PLANES), gap=9), PLANES)
    for text in (lines("id,x_um,y_um,z_um", PLANES), lines("id,x_um,y_um", FLAT, "{},{},{}")):
        with pytest.raises(InputError, match="no z that counts planes"):
            read(tmp_path, text, z_step=0.3)


def test_slices_that_each_hold_a_curve_are_frames(tmp_path):
    film = [FLAT[0] + 0.01 * frame for frame in range(3)]
    traces = read(tmp_path, lines("Slice,X,Y", film, "{},{},{}"), pixel_size=0.1)
    assert_curves(traces, film, 0.1)
    assert list(traces.frame) == [0, 1, 2]


def test_whole_planes_give_the_length_of_the_filaments_in_space():
    curves = np.array(chains(60, 20, steps=100, dimensions=3)) / [0.1, 0.1, 0.4]
    curves[..., 2] = curves[..., 2].round()
    points = table(curves, range(60)).rename(columns=lambda name: name.removesuffix("_um"))
    found = sffcy.analyze(points, pixel_size="100 nm", z_step="4 px")
    assert found.counts.gaps == 0
    length = found.persistence_length.correlation
    assert found.dimensions == 3 and abs(length.value - 20) < 3 * length.error < 8


def test_every_length_may_be_in_pixels(tmp_path, capsys):
    path = tmp_path / "pixels.csv"
    points = table(apart(chains(20, 30)))
    pd.DataFrame({"x": 10 * points.x_um, "y": 10 * points.y_um}).to_csv(path, index=False)

    def analysed(*lengths):
        names = ("--gap", "--spacing", "--curvature-scale", "--fit-range")
        words = map("=".join, zip(names, lengths, strict=True))
        assert main(["analyze", str(path), "--json", "--pixel-size=100nm", *words]) == 0
        return json.loads(capsys.readouterr().out)

    found = analysed("20px", "3 pixels", "12 PX", "8:30px")
    assert found == analysed("2", "0.3", "1.2", "0.8:3")
    assert found["filaments"] == 20


@pytest.mark.parametrize("given", [{"pixel_size": "1 px"}, {"unit": "um", "gap": "20 px"}])
def test_pixels_need_a_size(given):
    with pytest.raises(InputError, match="pixel"):
        sffcy.analyze(FLAT, **given)


@pytest.mark.parametrize(
    ("remark", "size"),
    [
        ("# Coordinates and radii are in µm", 1),
        ("# units: nm", 1e-3),
        ("Positions (nm)", 1e-3),
        ("% x, y in nanometres; 1 px = 0.1 um", 1e-3),
        ("# Spatial unit = micron", 1),
        ("# pixel size in um: 0.1", None),
        ("# pixel width: 0.1\n# unit: um", None),
        ("# units: um/pixel", None),
        ("# coordinates in pixels were converted to nm", None),
        ("# radius unit: nm", None),
        ("# Coordinates of snakes, with their width in nm", None),
    ],
)
def test_a_remark_may_name_the_unit(tmp_path, remark, size):
    text = [remark, *lines("id,x,y", FLAT, "{},{},{}")]
    if size is None:
        with pytest.raises(InputError, match="does not name its unit"):
            read(tmp_path, text)
        return
    traces = read(tmp_path, text)
    assert_curves(traces, FLAT, size)
    assert remark[:20] in traces.decisions["unit"]
    with pytest.raises(InputError, match="pixel_size` says otherwise"):
        read(tmp_path, text, pixel_size=0.2)


def test_a_column_may_name_the_unit(tmp_path):
    with pytest.raises(InputError, match="does not name its unit"):
        read(tmp_path, lines("id,x,y,width (nm)", FLAT, "{},{},{},25"))
    assert_curves(read(tmp_path, lines("id,x,y,Unit", FLAT, "{},{},{},nm")), FLAT, 1e-3)
