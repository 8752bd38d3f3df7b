"""`sffcy analyze` on traces, alone and beside a run, and `sffcy export`."""

import csv
import json

import numpy as np
import pandas as pd
import pytest

import sffcy
from sffcy._cli.main import main
from support.stores import simulate, small_config
from support.traces import SAMPLE, assert_recovered, chains, tool, write_curves


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.zarr"
    simulate(path, small_config("thermal", 3000.0, filament__length=48, filament__rigidity=0.2))
    return path


def command(capsys, *words, status=0):
    assert main([str(word) for word in words]) == status
    return capsys.readouterr()


def test_the_sample_film_gives_its_rigidity_and_drag_in_the_report_and_the_tables(tmp_path, capsys):
    film = SAMPLE.with_name("sample_film.csv")
    command(capsys, "analyze", film, SAMPLE, "--exposure", "50 ms", "--csv", tmp_path)
    row = pd.read_csv(tmp_path / "comparison.csv").iloc[0]
    assert abs(row.kappa_pN_um2 - 20) < 3 * row.kappa_error_pN_um2 < 6
    assert abs(row.drag_pN_s_per_um2 - 0.002) < 3 * row.drag_error_pN_s_per_um2 < 0.001


def test_the_sample_is_what_its_script_makes_and_gives_its_length(capsys):
    maker = tool("known.sample_traces")
    made = np.loadtxt(maker.sample().splitlines()[1:], delimiter=",")
    np.testing.assert_allclose(pd.read_csv(SAMPLE), made, atol=1.1e-3)
    results = sffcy.analyze(SAMPLE)
    assert_recovered(results, maker.PERSISTENCE, 0.07)
    assert results.noise.value == pytest.approx(maker.NOISE, abs=3 * results.noise.error)

    document = json.loads(command(capsys, "analyze", SAMPLE, "--json").out)
    assert document | {"answer": None} == results.to_dict() | {"answer": None}
    assert document["filaments"] == len(document["per_filament"]) == maker.FILAMENTS
    assert {"n", "q", "variance", "error", "tau", "noise"} <= document["spectrum"].keys()


def test_the_unit_is_asked_for_and_scales_the_result(tmp_path, capsys):
    path = write_curves(tmp_path / "a.csv", chains(20, 10), "filament,x,y")
    assert "--pixel-size" in command(capsys, "analyze", path, status=2).err
    plain = sffcy.analyze(path, unit="um").persistence_length
    scaled = json.loads(command(capsys, "analyze", path, "--pixel-size", "65 nm", "--json").out)
    for method in ("spectrum", "correlation"):
        found = scaled["persistence_length"][method]["value"]
        assert found == pytest.approx(0.065 * getattr(plain, method).value, rel=1e-6)


def test_files_are_compared_or_pooled(tmp_path):
    curves = chains(30, 10)
    whole = sffcy.analyze(write_curves(tmp_path / "all.csv", curves))
    parts = [
        write_curves(tmp_path / "a.csv", curves[:10]),
        write_curves(tmp_path / "b.csv", [curve / 2 for curve in curves[10:]], "id,x,y"),
    ]
    assert [each.filaments for each in sffcy.analyze(parts, pixel_size=2).results] == [10, 20]
    pooled = sffcy.analyze(parts, pixel_size=2, pool=True)
    np.testing.assert_allclose(pooled.spectrum.error, whole.spectrum.error, rtol=1e-4)
    with pytest.raises(sffcy.InputError, match="twice"):
        sffcy.analyze(parts[0], parts[0], pool=True)


def test_report_tables_and_figures_keep_names_as_text(tmp_path, capsys):
    path = write_curves(tmp_path / "[red]$x^$.csv", [*chains(12, 10, noise=0.02), np.eye(2)])
    path.write_text(path.read_text().replace("\n0,", "\n=1+[/b],"))
    out = command(capsys, "analyze", path, "--full", "--csv", tmp_path, "--plots", tmp_path).out
    for text in (path.name, "tracing noise", "exp(−Δ/2L_p)", "1 curves too short", "12 whole"):
        assert text in " ".join(out.split())
    with (tmp_path / "traces_filaments.csv").open() as file:
        assert "'=1+[/b]" in [row["filament"] for row in csv.DictReader(file)]
    spectrum = pd.read_csv(tmp_path / "traces_spectrum.csv").dropna(subset="fit_um")
    assert (spectrum.variance_um / spectrum.fit_um).mean() == pytest.approx(1, abs=0.1)
    curve = pd.read_csv(tmp_path / "traces_correlation.csv").dropna(subset="fit")
    np.testing.assert_allclose(curve.fit, curve.correlation, atol=0.005)
    assert len(list(tmp_path.glob("traces_*.p[nd][gf]"))) == 10


def test_too_few_data_are_said_to_be_so(tmp_path, capsys):
    path = write_curves(tmp_path / "a.csv", chains(2, 10, steps=3))
    assert "too few" in command(capsys, "analyze", path, "--csv", tmp_path, "--plots", tmp_path).out


@pytest.mark.parametrize("name", ["points.csv", "points.csv.gz"])
def test_an_exported_run_reads_back_with_the_same_spectrum(store, tmp_path, capsys, name):
    command(capsys, "export", store, "-o", tmp_path / name)
    run, back = sffcy.analyze(store), sffcy.analyze(tmp_path / name)
    assert back.kind == "ring"
    shared = len(run.spectrum.n)
    np.testing.assert_allclose(back.spectrum.q[:shared], run.spectrum.q, rtol=1e-6)
    np.testing.assert_allclose(back.spectrum.variance[:shared], run.spectrum.variance, rtol=1e-4)
    np.testing.assert_allclose(1 - back.correlation.value, 1 - run.correlation.value, rtol=1e-4)


@pytest.mark.parametrize("ends", ["ring", "free", "pinned", "clamped"])
def test_an_exported_thermal_run_has_the_lengths_of_its_store(ends, tmp_path, capsys):
    config = small_config("thermal", 1000.0, filament__length=10.5, filament__ends=ends)
    store = simulate(tmp_path / "run.zarr", config).path
    command(capsys, "export", store, "-o", tmp_path / "points.csv")
    run, back = (
        sffcy.analyze(each).persistence_length for each in (store, tmp_path / "points.csv")
    )
    assert back.spectrum.value == pytest.approx(run.spectrum.value, rel=1e-3)
    assert back.correlation.value == pytest.approx(run.correlation.value, rel=1e-3)


def test_as_open_filaments_its_odd_modes_show_that_the_ring_closes(store, tmp_path, capsys):
    command(capsys, "export", store, "-o", tmp_path / "ring.csv")
    pd.read_csv(tmp_path / "ring.csv").drop(columns=["ring", "thermal_ring_mesh_um"]).to_csv(
        tmp_path / "open.csv", index=False
    )
    run, cut = sffcy.analyze(store).spectrum, sffcy.analyze(tmp_path / "open.csv").spectrum
    assert np.all(np.abs(cut.variance[:20] - run.variance[:20]) < 4 * cut.error[:20])
    level = cut.variance * cut.q**2
    assert level[0] / level[1:10:2].mean() == pytest.approx(1 - 8 / np.pi**2, abs=0.06)


def test_the_export_holds_the_stored_shapes(store, tmp_path, capsys):
    path = tmp_path / "points.csv"
    command(capsys, "export", store, "-o", path, "--burn-in", 25, "--every", 100)
    table, run = pd.read_csv(path), sffcy.open_run(store)
    assert list(table.time_s.unique()) == [30, 1030, 2030]
    points, frame = table[table.frame == 103], run.isel(time=103).dropna("site", subset=["x"])
    heights = np.interp(frame.x, points.x_um, points.y_um)
    np.testing.assert_allclose(heights, frame.height, atol=0.02 * np.ptp(heights))


def test_the_export_destroys_nothing(store, tmp_path, capsys, monkeypatch):
    path = tmp_path / "points.csv"
    path.write_text("precious")
    assert "--overwrite" in command(capsys, "export", store, "-o", path, status=2).err
    words = ("export", store, "-o", path, "--overwrite")
    assert "burn-in" in command(capsys, *words, "--burn-in", 1e9, status=2).err

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("sffcy._shapes.filming.shapes", full_disk)
    assert "points.csv: No space" in command(capsys, *words, status=1).err
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "precious")]


def test_a_ring_that_was_edited_is_refused(store, tmp_path, capsys):
    path = tmp_path / "points.csv"
    command(capsys, "export", store, "-o", path, "--every", 100)
    path.write_text("\n".join(path.read_text().splitlines()[:-5]))
    assert "not whole" in command(capsys, "analyze", path, status=2).err


def test_a_run_is_cut_into_pieces_like_the_traces(store, tmp_path):
    path = write_curves(tmp_path / "a.csv", chains(20, 100, steps=8, length=12))
    run, traces, pieces = sffcy.analyze(path, store).results
    assert (pieces.kind, pieces.resampling.unit) == ("pieces", "blocks")
    assert (pieces.length, pieces.spacing) == pytest.approx(
        (traces.length, traces.spacing), rel=0.01
    )
    # A piece's even modes do not feel that the ring closes. The lattice takes 3% off mode 4.
    length, error = (values[[1, 3]] for values in pieces.spectrum.length_by_mode())
    assert np.all(np.abs(length - run.thermal_persistence_length) < 3 * error + 0.05 * length)


def test_pieces_need_a_ring_that_is_long_enough(store, tmp_path):
    path = write_curves(tmp_path / "a.csv", chains(6, 100, length=60))
    assert "cannot be cut" in sffcy.analyze(path, store).results[1].warnings[-1]
    with pytest.raises(sffcy.InputError, match="cannot be cut"):
        sffcy.analyze(store, pieces="1 mm")
    with pytest.raises(sffcy.InputError, match="Give one too"):
        sffcy.analyze(path, pieces=5)
