"""Sweep files, and the names and seeds of their points."""

import math
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from sffcy import Config, InputError
from sffcy._settings.declarations import SETTINGS
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import MOST_RUNS, read_plan
from sffcy._studies.sweep.table import tabulate

ROOT = Path(__file__).parents[2]


def identity(sweep):
    (point,) = read_plan(sweep).points
    return point.name, point.seed(1, 1)


def test_lists_make_a_grid_and_cases_override_it():
    plan = read_plan(
        tomllib.loads("""
        sweep.replicas = 3
        filament.rigidity = ["1 kMT", "2 kMT"]
        mesh.spacing = [1, 2]
        [[case]]
        [[case]]
        mesh.spacing = 4
        linkers.pool = ["none", 50]
        """)
    )
    assert plan.swept == ["filament.rigidity", "mesh.spacing", "linkers.pool"]
    grid = [(k, d, None) for k in (10, 20) for d in (1, 2)]
    case = [(k, 4, pool) for k in (10, 20) for pool in (None, 50)]
    assert list(zip(*map(plan.values, plan.swept), strict=True)) == grid + case
    assert plan.runs == 24


def test_any_setting_of_the_physics_can_be_swept():
    special = {
        "filament.tip_force": [[0, 1], [0, 2]],
        "linkers.kind": ["active", "thermal"],
        **dict.fromkeys(("linkers.catch_fraction", "surface.binding_range"), (0.1, 0.2)),
        "run.time_step": [0.001, 0.002],
    }
    for key, setting in SETTINGS.items():
        if (
            key not in ("run.seed", "run.time", "run.checkpoint_interval")
            and not setting.instead_of
        ):
            values = special.get(key) or getattr(setting.kind, "options", [1, 2])
            values = [True, False] if isinstance(setting.default, bool) else list(values)
            if column := getattr(setting.kind, "column", None):
                values = [setting.read({"load": [9], column: [value]}) for value in values]
            mechanics, kind = max(setting.only.models, key=lambda x: ("active" in x, x)).split()
            others = {"filament.mechanics": mechanics, "linkers.kind": kind}
            others |= {"filament.ends": "pinned"} if mechanics == "rod" else {}
            others |= {"surface.density": 1} if kind == "surface" else {}
            if "catch" in key:
                others |= {"linkers.catch_fraction": 0.5, "linkers.catch_force": 1}
            plan = read_plan(others | {key: values})
            assert plan.swept == [key]
            is_text = column or key == "filament.tip_force"
            assert plan.values(key) == (list(map(str, values)) if is_text else values)


def test_a_derived_setting_follows_and_is_no_column():
    plan = read_plan({"linkers.detachment_force": np.array([3, 30])})
    assert plan.swept == ["linkers.detachment_force"]
    assert plan.values("linkers.rupture_force") == pytest.approx([27.631, 276.31], 1e-4)


def test_names_and_seeds_are_those_of_the_first_release():
    assert identity({}) == ("defaults-44136fa3", 4576810696417541941)
    assert identity({"filament.rigidity": 100, "linkers.pool": 7}) == (
        "rigidity=100_pool=7-2fe64d39",
        8686229775006774254,
    )


@pytest.mark.parametrize(
    "other",
    [
        {"linkers.step_size": "8 nm"},
        {"linkers": {"step_size": [8e-3]}, "sweep": {"replicas": 9}},
        {"linkers.step_size": 0.008, "run.time": 5, "run.checkpoint_interval": 1},
        {"linkers.step_size": 0.008, "sweep.until_converged": "2%"},
        {"linkers.step_size": 0.008, "linkers.temperature": 310},  # which motors do not feel
        {"linkers.step_size": 0.008, "linkers.rupture_force": 3 * math.log(1e4)},
    ],
)
def test_spelling_and_the_stopping_rule_leave_a_point_the_same(other):
    assert identity(other) == identity({"linkers.step_size": 0.008})


def test_a_setting_at_its_default_leaves_a_point_the_same():
    # So one that a later release adds will not disturb old sweeps.
    everything = Config.load().to_dict()
    del everything["run"]["seed"]
    assert identity(everything) == identity({})


def test_no_two_runs_share_a_seed_or_a_folder():
    points = read_plan({"filament.rigidity": [1, 1 + 1e-12, 2], "mesh.spacing": [1, 2]}).points
    seeds = {point.seed(seed, r) for point in points for seed in range(4) for r in range(1, 5)}
    assert (len({point.name for point in points}), len(seeds)) == (6, 96)
    assert all(Config.load({"run.seed": seed}) for seed in seeds)


def test_a_repeated_point_is_run_once_for_the_longer_time():
    plan = read_plan({"case": [{"run.time": 5}, {"run.time": 50}]})
    assert [point.time for point in plan.points] == [50]
    mixed = read_plan({"linkers.kind": ["active", "thermal"], "linkers.pool": [10, 20]})
    assert mixed.values("linkers.pool") == [10, 20, None]


@pytest.mark.parametrize(
    ("sweep", "goal"),
    [
        ({"sweep": {}}, (2e6, None)),
        ({"sweep.until_converged": True}, (None, 0.05)),
        ({"sweep.until_converged": 0.02, "run.time": 2e6}, (2e6, 0.02)),
    ],
)
def test_stopping_rules(sweep, goal):
    (point,) = read_plan(sweep).points
    assert (point.time, point.precision) == goal


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"filament.rigidty": [1, 2]}, "Did you mean filament.rigidity"),
        ({"filament.rigidity": [1, math.nan]}, "filament.rigidity: nan is out of range"),
        ({"filament.rigidity": [1, "2 nm"]}, "wrong kind of unit"),
        ({"filament.rigidity": [[1, 2]]}, "not a number"),
        ({"filament.rigidity": []}, "empty"),
        ({"run.seed": [1, 2]}, "sweep.replicas"),
        ({"run.time": [1, 2]}, "cannot be swept"),
        ({"sweep.replica": 2}, "Did you mean sweep.replicas"),
        ({"sweep.time": 2}, "run.time"),
        ({"sweep.replicas": 0}, "sweep.replicas: 0 is not"),
        ({"sweep.until_converged": 5}, "between 0 and 1"),
        ({"replicas": 2}, r"under \[sweep\]"),
        ({"case": [{"sweep": {"replicas": 2}}]}, r"under \[sweep\]"),
        ({"case": {"mesh": {"spacing": 2}}}, r"\[\[case\]\]"),
        ({"case": []}, r"\[\[case\]\]"),
        ({"grid": {"mesh.spacing": [1, 2]}}, "Give any setting a list"),
        ({"sweep.until_converged": True, "linkers.pool": [9, 1]}, "pool = 1: .* never converge"),
        (
            {"filament.length": 1e4, "case": [{}, {"mesh.spacing": [1, 0.001]}]},
            "At case 2, mesh.spacing = 0.001: .* sites",
        ),
        (5, "a path or a mapping"),
    ],
)
def test_bad_sweeps_are_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        read_plan(sweep)


def test_too_many_runs_are_refused_before_any_point_is_made():
    keys = ("filament.length", "filament.rigidity", "mesh.spacing", "linkers.pool")
    with pytest.raises(InputError, match=r"1,000,000,000,000 runs .* limit is 10,000"):
        read_plan(dict.fromkeys(keys, range(1, 1001)))
    assert read_plan({"sweep.replicas": MOST_RUNS // 2, "mesh.spacing": [1, 2]}).runs == MOST_RUNS
    with pytest.raises(InputError, match="10,002 runs"):
        read_plan({"sweep.replicas": MOST_RUNS // 2 + 1, "mesh.spacing": [1, 2]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_gives_the_same_sweep(encoding, tmp_path):
    (tmp_path / "s.toml").write_bytes('[mesh]\r\nspacing = ["2 µm", 3]\r\n'.encode(encoding))
    assert read_plan(tmp_path / "s.toml") == read_plan({"mesh.spacing": [2, 3]})


def test_the_examples_load():
    assert read_plan(ROOT / "data/sweep.toml").runs == 16
    manual = (ROOT / "docs/sweeps.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert [len(read_plan(tomllib.loads(example)).points) for example in examples] == [8, 5]


def test_help_does_not_wait_for_numpy_or_dask():
    code = "import sys, sffcy._cli.arguments; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert not {"numpy", "dask"} & set(loaded)


def test_a_sweep_over_meshes_may_keep_the_number_of_sites():
    plan = read_plan({"mesh.sites": [50, 100], "mesh.spacing": [0.5, 1]})
    assert plan.values("filament.length") == [25, 50, 50, 100]
    typed = read_plan({"case": [{"filament.length": 25, "mesh.spacing": 0.5}, {}]})
    assert [plan.points[0].name, plan.points[3].name] == [point.name for point in typed.points]
    table = tabulate(plan, list(map(Outcome, plan.points)), 1).to_xarray()
    assert table.filament_length.unstack().sizes == {"mesh_spacing": 2, "mesh_sites": 2}
