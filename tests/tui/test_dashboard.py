"""Real runs, steered through the screen."""

import errno
import os

import pytest

from sffcy import analyze
from sffcy._documents.numbers import rounded
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from support.screens import asynchronous, tui
from support.stores import assert_identical, contents, files, simulate, small_config, truth

SMALL = ("--seed", 7, "--set", "filament.length=12", "--set", "run.frame_interval=1000")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("tui") / "[" / "b] é.zarr"
    simulate(path, small_config(time=5000))
    return path


def assert_unbroken(path):
    reader = StoreReader(path)
    assert_identical(contents(path), truth(reader.config, reader.time))


@asynchronous
async def test_every_view_is_whole_at_80_by_24_without_colour(finished, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    before, results = files(finished), analyze(finished)
    estimate = rounded(results.persistence_length.correlation, "µm")
    pages = {
        "1": ("L_p (µm)", "simulated time (s)", "burn-in", "thermal", estimate, "◆", "┏"),
        "2": ("Var a_n (µm)", "q (1/µm)", "samples", "/16 converged", "onverged", "┏"),
        "3": (f"{results.cascades.count:,} cascades", "site move", "latest large", "┏"),
        "4": ("x (µm)", "load F (pN)", "slack", "at 5,000 s", "┏"),
        "5": ("lag (s)", "n=2", "exponent of τ", "Arrow of time", "excess kurtosis", "┏"),
    }
    async with tui("--resume", finished) as user:
        for key, texts in pages.items():
            await user.press(key)
            await user.sees("FINISHED b] é.zarr", "bound", "checkpoint", "q Quit", *texts)
        styles = [s.style for line in user.app.screen._compositor.render_strips() for s in line]
        assert all(not s or not s.color or s.color.is_default for s in styles)
        await user.press("s")
        await user.sees("filament.length 12 µm", "Back")
        await user.press("end")
        await user.sees("run.cascade_window")
        await user.press("escape", "question_mark")
        await user.sees("write a checkpoint now", "checkpoints.", "Back")
        assert not has_writer(finished)
    assert files(finished) == before


@asynchronous
async def test_a_large_terminal_shows_all_views_and_survives_resizing(tmp_path):
    simulate(tmp_path / "run.zarr", small_config("thermal", 3000))
    everything = ("simulated time (s)", "q (1/µm)", "collective moves accepted", "x (µm)")
    async with tui("--watch", tmp_path / "run.zarr", size=(160, 44)) as user:
        await user.sees(*everything)
        for size in (20, 6), (1, 1), (80, 24):
            await user.pilot.resize_terminal(*size)
        await user.waits_until(lambda: [x in user.text for x in everything] == [1, 0, 0, 0])
        await user.pilot.resize_terminal(160, 44)
        await user.sees(*everything)
        await user.press("shift+tab")
        await user.sees("lag (s)", "τ (s)")
        await user.press("tab", "tab")
        await user.sees("simulated time (s)", "distance Δ")


@asynchronous
async def test_steering_changes_no_bit_of_the_data(tmp_path):
    path = tmp_path / "run.zarr"
    async with tui("-o", path, *SMALL, "--time", 2000) as user:
        await user.sees("FINISHED", "100% 2,000 s")
        await user.press("e")
        await user.fill("time", "1500")
        await user.press("enter")
        await user.sees("✗ The run has reached 2,000 s already.")
        await user.fill("time", "1e9")
        await user.press("enter")
        await user.sees("RUNNING", "of 1,000,000,000 s", "s/s", " left")
        await user.press("c", "p")
        await user.sees("PAUSED", "p Continue")
        paused = user.status.progress.time
        assert StoreReader(path).time == paused > 2000
        await user.press("4", "plus", "right")
        await user.sees("67% of the ring")
        assert user.status.progress.time == paused
        await user.press("p")
        await user.waits_until(lambda: user.status.progress.time > paused)
        await user.press("q")
    assert StoreReader(path).time == user.status.progress.time
    assert not has_writer(path)
    assert_unbroken(path)


@asynchronous
async def test_a_full_disk_is_shown_and_the_run_can_go_on(tmp_path, monkeypatch, capsys):
    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = tmp_path / "[" / "b].zarr"
    async with tui("-o", path, *SMALL, "--time", 1e9) as user:
        await user.sees("RUNNING")
        await user.press("p")
        await user.sees("PAUSED")
        saved = StoreReader(path).time
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", refuse)
            await user.press("p")
            await user.waits_until(lambda: user.status.progress.time > saved)
            await user.press("c")
            await user.sees("FAILED", "No space left", f"All up to {saved:,.0f} s is committed")
            assert StoreReader(path).time == saved
        await user.press("p")
        await user.sees("RUNNING")
        await user.waits_until(lambda: user.status.progress.time > saved)
        monkeypatch.setattr(os, "fsync", refuse)
    assert user.session.farewell() == 1
    assert "error: Cannot write" in capsys.readouterr().err
    assert_unbroken(path)


@asynchronous
async def test_a_run_ends_at_a_precision(tmp_path):
    words = ("--set", "linkers.kind=thermal", "--until-converged", "10%")
    async with tui("-o", tmp_path / "run.zarr", *SMALL, *words) as user:
        await user.sees("FINISHED", ", converged", "Converged to 10%")


@pytest.mark.rendered("spectrum", "kymograph")
@asynchronous
async def test_figures_are_exported(finished, tmp_path, drawn):
    async with tui("--watch", finished) as user:
        await user.sees("L_p (µm)")
        await user.press("x")
        await user.fill("folder", str(finished / "figures"))
        await user.press("enter")
        await user.sees("✗")
        await user.fill("folder", str(tmp_path / "[/b]"))
        await user.press("enter")
        await user.sees("The figures are in")
    made = {file.name for file in (tmp_path / "[/b]").iterdir()}
    assert {"spectrum.png", "spectrum.pdf", "kymograph.png"} <= made


@asynchronous
async def test_the_heading_counts_the_linkers_of_the_shape_shown(tmp_path):
    run = simulate(tmp_path / "run.zarr", small_config(time=50, run__frame_interval=100))
    bound = int(run.snapshot()["bound"][0])
    assert bound > 0  # unlike in its only frame
    async with tui("--resume", run.path) as user:
        await user.sees("FINISHED", f" {bound} bound")


@asynchronous
async def test_a_flat_filament_is_not_extended_for_ever(tmp_path):
    run = simulate(tmp_path / "run.zarr", small_config(time=50, linkers__pool=1))
    async with tui("--resume", run.path) as user:
        await user.sees("FINISHED")
        await user.press("e")
        await user.fill("time", "")
        await user.fill("until converged", "5%")
        await user.press("enter")
        await user.sees("Extend the run", "never bound at once")


@asynchronous
async def test_tabs_have_no_gap_and_a_message_covers_nothing(finished):
    async with tui("--watch", finished) as user:
        await user.sees("4 Filament 5 Dynamics")
        await user.press("5")
        await user.sees("Arrow of time")
        findings = user.text.partition("exponent of τ")[2].partition("tab View")[0]
        await user.press("6")
        await user.sees(f"{findings}The overview needs")
        await user.press("5")
        assert "overview needs" not in user.text
        await user.press("6")
        await user.pilot.resize_terminal(150, 42)
        await user.sees("6 Overview")
        assert "overview needs" not in user.text


@asynchronous
async def test_species_leave_the_plot_of_sizes_its_room(tmp_path):
    species = {f"species__{name}__pool": 2 for name in "abcde"}
    run = simulate(tmp_path / "run.zarr", small_config(time=2000, **species))
    async with tui("--watch", run.path, size=(150, 42)) as user:
        await user.sees("in cascades", "and 4 more", "size (linkers)")
        assert user.app.screen.query_one("#sizes").size.height >= 9


@asynchronous
async def test_long_rates_keep_clear_of_the_table_beside_them(finished, monkeypatch):
    monkeypatch.setattr("sffcy_tui._views.bursts.rounded", lambda _: "0.0003 ± 0.0003")
    async with tui("--watch", finished) as user:
        await user.press("3")
        await user.sees("avalanches cascades latest large size")
