"""`sffcy reproduce` and the study of open decisions, with very short runs."""

import csv
import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import sffcy
from sffcy._cli.main import main
from sffcy._studies.reproduce import bundle
from sffcy._studies.sweep.plan import read_plan
from support.sweeps import client  # noqa: F401

# ruff: noqa: F811 (a fixture is used by naming it)

ROOT = Path(__file__).parents[2]


def test_the_quick_form_is_the_start_of_the_full_one():
    quick, full = (bundle.joined(bundle.bundled_plans(each).values()) for each in (True, False))
    assert [point.name for point in quick.points] == [point.name for point in full.points]
    assert all(
        a.config.run.time == a.time < b.time for a, b in zip(quick.points, full.points, strict=True)
    )
    # Points that differed in their frame interval alone would compete for a place in the figures.
    physics = [key for key in full.swept if not key.startswith("run.")]
    assert len(set(zip(*map(full.values, physics), strict=True))) == len(full.points)


def test_too_short_runs_give_every_file_and_are_marked(
    client, tmp_path, monkeypatch, capsys, drawn
):
    def brief(source):
        plan = read_plan(source)
        return replace(plan, points=tuple(replace(point, replicas=1) for point in plan.points))

    monkeypatch.setattr(bundle, "read_plan", brief)
    monkeypatch.setattr(bundle, "QUICK_SHARE", 0.001)
    words = ["reproduce", "-o", str(tmp_path), "--quick", "--json"]
    assert main([*words, "--scheduler", client.scheduler.address]) == 0

    statements = json.loads(capsys.readouterr().out)["statements"]
    assert [bool(each["checks"]) and not each["converged"] for each in statements] == [True] * 9
    assert (tmp_path / "statements.md").read_text(encoding="utf-8").count("not converged") == 9
    with (tmp_path / "statements.csv").open(encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == sum(len(each["checks"]) for each in statements)
    for figure in bundle.FIGURES:
        rows = (tmp_path / f"{figure}.csv").read_text(encoding="utf-8").splitlines()
        assert len(rows) - 1 == len(read_plan(tmp_path / f"{figure}.toml").points)
    table = sffcy.open_sweep(tmp_path)
    assert not table.converged.any()

    panels = {figure: drawn[tmp_path / f"{figure}.png"].axes[0] for figure in bundle.FIGURES}
    for figure, runs in (("figure-2", 3), ("figure-3", 2)):
        axes = panels[figure]
        assert (len(axes.containers), axes.get_yscale(), axes.get_ylabel()) == (
            runs,
            "log",
            "Var $a_n$ (µm)",
        )
        assert all("not converged" in each.get_label() for each in axes.containers)
    for figure, unit, scale in (("figure-4", "(kMT)", "log"), ("figure-s2", "(µm)", "linear")):
        axes = panels[figure]
        assert unit in axes.get_xlabel() and axes.get_xscale() == scale
        lengths = {y for each in axes.containers for y in each[0].get_ydata() if y > 0}
        assert len(lengths) > 1 and lengths <= set(table.lp_correlation.values)

    assert panels["figure-rod"].get_legend_handles_labels()[1][1:] == [
        f"{name}, not converged" for name in ("spline", "rod, links hold", "rod, links slide")
    ]

    assert set(table.fit_range.values[table.filament_ends.values == "free"]) == {10}
    assert table.fit_range.max() > 10 * table.fit_range.min()  # each has its own
    written = [*tmp_path.glob("statements.*"), *tmp_path.glob("figure-*")]
    before = [each.read_bytes() for each in written]
    drawn.clear()
    first, second = (tmp_path / each / "replica-1.zarr" for each in table.folder.values[:2])
    shutil.rmtree(first)
    shutil.copytree(second, first)
    assert main([*words, "--scheduler", client.scheduler.address]) == 1
    assert [each.read_bytes() for each in written] == before and not drawn
    after = sffcy.open_sweep(tmp_path)
    assert after.lp_correlation.equals(table.lp_correlation) and not after.complete.values[0]


def test_the_study_tabulates_each_reading(client, tmp_path, capsys):
    tool = runpy.run_path(str(ROOT / "tools/calibration/open_decisions.py"))["main"].__globals__
    assert read_plan({"case": tool["all_cases"]()}).runs > 50
    tool["TIMES"] = dict.fromkeys(tool["TIMES"], (400, 20))
    kept = {name: tool["READINGS"][name] for name in ("100 sites", "fit to 2.5 µm")}
    tool["READINGS"] = tool["SOFT_CONTROLS"] = tool["STIFF_CONTROLS"] = kept
    assert tool["main"](["-o", str(tmp_path), "--scheduler", client.scheduler.address]) == 0
    lines = capsys.readouterr().out.splitlines()
    ours, other = ([line for line in lines if line.startswith(f"| {name}")] for name in kept)
    assert len(ours) == len(other) == 3
    assert ours[0].split("|")[2] != other[0].split("|")[2]
