"""Long-run means against two independent implementations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.fft import dct

from sffcy import Config
from sffcy._engine.engine import Engine
from sffcy._engine.records import ACTIVE_EVENTS
from support.trajectories import mean_and_error, record, settings
from support.twin import Twin

REFERENCE = json.loads((Path(__file__).parent / "reference/statistics.json").read_text())
SEEDS = 8
# Both errors come from 8 seeds, so ratios follow Student's t with about 10 degrees of freedom,
# and some 70 are compared.
ERRORS_ALLOWED = 5


def measure(case, seed, duration):
    run = {"run.seed": seed, "run.frame_interval": case["frame_interval"]}
    config = Config.load(case["set"], run)
    frames, _ = record(Engine(config), case["burn_in"] + duration)
    frames = {name: rows[frames["time"] >= case["burn_in"]] for name, rows in frames.items()}
    found = {name: frames[name].mean() for name in ("sites", "bound", "taut", "energy")}
    found["load"] = frames["total_load"].sum() / frames["taut"].sum()
    rates = (frames["counts"][-1] - frames["counts"][0]) / duration
    modes = dct(frames["theta"].astype(float)) * np.sqrt(config.filament.length / 2) / config.points
    variances = {str(n): variance for n, variance in enumerate((modes**2).mean(axis=0))}
    return found | dict(zip(ACTIVE_EVENTS, rates, strict=True)) | variances


@pytest.mark.parametrize("name", [name for name in REFERENCE if name.startswith("short")])
def test_reference_statistics(name):
    case = REFERENCE[name]
    runs = [measure(case, seed, 1e5) for seed in range(SEEDS)]
    for quantity, expected in (case["means"] | case["rates"] | case["variance"]).items():
        value, error = mean_and_error([run[quantity] for run in runs])
        allowed = ERRORS_ALLOWED * np.hypot(error, expected["error"])
        # A reference rate of zero only says that none was seen.
        assert abs(value - expected["value"]) <= allowed + 1e-6, quantity


def test_the_plain_python_twin():
    config = settings(
        length=10, rigidity=0.4, step_size=0.15, binding_rate=0.4, unbinding_rate=0.05,
        rupture_force=6, frame_interval=1,
    )  # fmt: skip
    names, blocks, block = ACTIVE_EVENTS[:5], 20, 60
    twin, totals = Twin(config, seed=1), []
    for k in range(1, blocks + 2):
        twin.advance(k * block)
        totals.append([twin.counts[name] for name in names])
    counts = record(Engine(config), 401 * block)[0]["counts"][block::block, :5]

    theirs, ours = np.diff(totals, axis=0), np.diff(counts, axis=0)
    error = ours.std(axis=0) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    assert theirs.sum(axis=0).min() > 50
    assert np.all(np.abs(theirs.mean(axis=0) - ours.mean(axis=0)) < 4 * error)
