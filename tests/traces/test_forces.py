"""`sffcy.forces`, against films whose pushes are known."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import sffcy
from sffcy._cli.main import main
from sffcy._estimates.forces.gauge import Covariance
from support.traces import tool

CELL = tool("known.microscope").CELL
SHORT = replace(CELL, frames=100, points=31)
PUSHES = ((10.2, 13.1, 4.0, 2.5), (30.4, 33.0, 11.0, -2.0))
PUSHED = replace(SHORT, events=PUSHES)
KNOWN = {"kappa": 20, "exposure": 0.1, "smoothing": 0, "noise_window": 0}


def table_of(shot):
    return shot.table(np.random.default_rng(1))


def assert_found(events, pushes):
    assert len(events) == len(pushes)
    for event, push in zip(events, pushes, strict=True):
        found = event.start, event.end, event.position.value, event.force.value
        errors = event.start_error, event.end_error, event.position.error, event.force.error
        assert np.all(np.abs(np.subtract(found, push)) < 4 * np.array(errors))
        assert np.all(np.less(errors, (0.3, 0.3, 0.5, 0.5)))


@pytest.fixture(scope="module")
def results():
    return sffcy.forces(table_of(PUSHED), **KNOWN)


def test_pushes_and_the_drag_are_found(results):
    assert_found(results.events, PUSHES)
    drag = results.per_filament[0].drag
    assert abs(drag.value - CELL.drag) < 4 * drag.error < 0.5
    assert results.rate.value == pytest.approx(2 / 49.5)
    assert results.force_distribution.count.sum() == 2 and not results.warnings


def test_the_map_holds_each_push(results):
    data = results.to_xarray()
    time, place, force = (data[f"force_map_{x}"].values for x in ("time", "position", "force"))
    for start, end, where, size in PUSHES:
        during = (time > start + 0.5) & (time < end - 0.5)
        assert abs(place[during][np.argmax(size * force[during])] - where) < 1.5
        assert 15 * force[during].mean() == pytest.approx(size, rel=0.35)


def test_places_and_signs_follow_the_points_as_given():
    """The points start at the free tip of a filament whose other end is stuck."""
    table = table_of(replace(PUSHED, base="clamped", stuck=5, points=41))
    backwards = table[::-1].sort_values("time_s", kind="stable")
    events = sffcy.forces(backwards, stuck=5, **KNOWN).events
    assert_found(events, [(start, end, 15 - place, -force) for start, end, place, force in PUSHES])


def test_the_error_of_kappa_is_carried(results):
    vague = sffcy.forces(table_of(PUSHED), kappa_error=6, **KNOWN)
    for sure, event in zip(results.events, vague.events, strict=True):
        added = np.sqrt(event.force.error**2 - sure.force.error**2) / abs(sure.force.value)
        assert event.force.value == sure.force.value and 0.01 < added < 0.3
    sure, drag = (each.per_filament[0].drag for each in (results, vague))
    assert drag.relative_error == pytest.approx(np.hypot(sure.relative_error, 0.3))


def test_the_drag_is_found_with_an_open_shutter_that_was_not_stated():
    """In the last of these films, the search meets the kink where the exposure fills the frame."""
    rng = np.random.default_rng([2, 1])
    for _ in range(3):
        table = tool("known.microscope").with_events(replace(CELL, exposure=0.5), rng).table(rng)
    drag = sffcy.forces(table, kappa=20).per_filament[0].drag
    assert abs(drag.value - CELL.drag) < 3 * drag.error < 0.15


def test_an_end_among_frames_that_bend_too_far_has_an_error_that_spans_them():
    results = sffcy.forces(table_of(replace(SHORT, events=((15.2, 30.1, 7.5, 5.0),))), **KNOWN)
    (event,) = results.events
    assert results.per_filament[0].bent_frames > 20
    assert abs(event.end - 30.1) < 2 * event.end_error and event.start_error < 0.3


def test_a_wrong_frame_is_no_push():
    table = table_of(SHORT)
    x, y = (table[name][30] - table[name][0] for name in ("x_um", "y_um"))
    table.loc[table.time_s == 20, ["x_um", "y_um"]] += [-y / 50, x / 50]  # its shape stays right
    found = sffcy.forces(table, **KNOWN)
    assert not found.events and found.per_filament[0].stray_frames == 1


def test_each_filament_has_its_own_events():
    rng = np.random.default_rng(2)
    table = pd.concat([replace(SHORT, frames=10).table(rng, 0), PUSHED.table(rng, 1)])
    found = sffcy.forces(table, **KNOWN)
    assert [each.filament for each in found.events] == ["1", "1"]
    assert "too few frames" in found.warnings[-1] and found.reason is None


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"drag": 0.002}, "too far apart"),
        ({"lasting": 1}, "bends too far"),
        ({"frames": 12}, "few"),
    ],
)
def test_a_film_that_cannot_show_forces_gets_a_reason(changes, reason):
    found = sffcy.forces(table_of(replace(SHORT, **changes)), **KNOWN)
    assert reason in found.reason and not found.events and found.rate.value is None
    assert reason in found.to_html()


def test_what_is_lacking_is_asked_for():
    table = table_of(replace(SHORT, frames=5))
    with pytest.raises(sffcy.InputError, match="kappa=20"):
        sffcy.forces(table)
    with pytest.raises(sffcy.InputError, match="frame_interval"):
        sffcy.forces(table.assign(frame=2 * table.time_s).drop(columns="time_s"), kappa=20)


def test_the_inverse_is_that_of_the_dense_matrix():
    diagonal, beside = np.array([[3.0, 4, 2, 5]]), np.array([[-1.0, 0.5, -1.2, 0]])
    dense = np.diag(diagonal[0]) + np.diag(beside[0, :-1], 1) + np.diag(beside[0, :-1], -1)
    (own,), (factor,) = Covariance(diagonal, beside).inverse()
    assert own == pytest.approx(np.linalg.inv(dense).diagonal())
    assert factor[:-1] * own[1:] == pytest.approx(np.linalg.inv(dense).diagonal(1))


def test_the_command_writes_everything(tmp_path, capsys):
    film, folder = tmp_path / "film.csv", tmp_path / "out"
    table_of(replace(PUSHED, frames=45, events=PUSHES[:1])).to_csv(film, index=False)
    assert main(["forces", str(film), "--kappa=2e-23 N m^2", "--json", f"-o{folder}"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((folder / "results.json").read_text())
    (row,) = pd.read_csv(folder / "events.csv").itertuples()
    assert row.force_pN == pytest.approx(printed["events"][0]["force"]["value"])
    page = (folder / "report.html").read_text()
    assert "data:image/gif" in page and "along the filament are hidden" in page

    movie, has_arrow = Image.open(io.BytesIO((folder / "forces.gif").read_bytes())), []
    for frame in (5, 23):
        movie.seek(frame)
        colors = np.asarray(movie.convert("RGB"), int)
        has_arrow.append(bool(np.any(colors[..., 0] > colors[..., 2] + 100)))
    assert has_arrow == [False, True]
