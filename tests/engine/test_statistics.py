"""Long-run means against two independent implementations."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.fft import dct

from sffcy import Config
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import events_of
from sffcy._frames.schema import Batch
from support.trajectories import mean_and_error, record, settings
from support.twin import Twin, TwinWithEnds

REFERENCE = json.loads((Path(__file__).parent / "reference/statistics.json").read_text())
EXTENSIONS = json.loads((Path(__file__).parent / "reference/extensions.json").read_text())
SEEDS = 8
# Both errors come from 8 seeds, so ratios follow Student's t with about 10 degrees of freedom,
# and some 70 are compared.
ERRORS_ALLOWED = 5


def measure(case, seed, duration):
    run = {"run.seed": seed, "run.frame_interval": case["frame_interval"]}
    config = Config.load(case["set"] if "set" in case else case["settings"], run)
    frames, avalanches = record(Engine(config), case["burn_in"] + duration)
    analysis = LiveAnalysis(config, burn_in=case["burn_in"])
    analysis.add(Batch(frames, avalanches))
    frames = {name: rows[frames["time"] >= case["burn_in"]] for name, rows in frames.items()}
    found = {name: frames[name].mean() for name in ("sites", "bound", "taut", "energy")}
    results = analysis.results()
    found["correlation"] = results.persistence_length.correlation.value
    found["angle"] = np.sqrt(np.mean(frames["theta"].astype(float) ** 2))
    found["load"] = frames["total_load"].sum() / frames["taut"].sum()
    rates = (frames["counts"][-1] - frames["counts"][0]) / duration
    modes = dct(frames["theta"].astype(float)) * np.sqrt(config.filament.length / 2) / config.points
    variances = {str(n): variance for n, variance in enumerate((modes**2).mean(axis=0))}
    found |= dict.fromkeys(["end_detachments"], 0) | dict(
        zip(events_of(config), rates, strict=True)
    )
    return (
        found | variances | {name: each.means.bound.value for name, each in results.species.items()}
    )


@pytest.mark.parametrize("name", [name for name in REFERENCE if name.startswith("short")])
def test_reference_statistics(name):
    compare(REFERENCE[name], 1e5)


@pytest.mark.long
def test_the_default_filament_at_full_length():
    compare(REFERENCE["table1"], REFERENCE["table1"]["time"])


@pytest.mark.parametrize("name", EXTENSIONS)
def test_reference_statistics_of_ends_species_and_force_laws(name):
    is_long = "SFFCY_LONG" in os.environ
    compare(EXTENSIONS[name], 2.8e5 if is_long else 1e5, 48 if is_long else SEEDS)


def compare(case, duration, seeds=SEEDS):
    runs = [measure(case, seed, duration) for seed in range(seeds)]
    truth = (
        case["means"]
        | case["rates"]
        | case.get("persistence_length", {})
        | case["variance"]
        | case.get("bound", {})
    )
    for quantity, expected in truth.items():
        value, error = mean_and_error([run[quantity] for run in runs])
        print(f"{quantity}: {value:.5g} ± {error:.2g}, reference {expected}")
        allowed = ERRORS_ALLOWED * np.hypot(error, expected["error"])
        # A reference rate of zero only says that none was seen.
        assert abs(value - expected["value"]) <= allowed + 1e-6, quantity


@pytest.mark.parametrize(
    "ends",
    ["ring", *(pytest.param(e, marks=pytest.mark.long) for e in ("free", "pinned", "clamped"))],
)
def test_the_plain_python_twin(ends):
    config = settings(
        length=10, rigidity=0.4, step_size=0.15, binding_rate=0.4, unbinding_rate=0.05,
        rupture_force=6 if ends == "ring" else 1.5, frame_interval=1, ends=ends,
    )  # fmt: skip
    events, blocks, block = events_of(config), 20, 60 if ends == "ring" else 40
    names = [name for name in events if not name.startswith(("blocked", "avalanches", "cascades"))]
    twin, totals = (Twin if ends == "ring" else TwinWithEnds)(config, seed=1), []
    for k in range(1, blocks + 2):
        twin.advance(k * block)
        totals.append([twin.counts[name] for name in names])
    counts = record(Engine(config), 401 * block)[0]["counts"][block::block, np.isin(events, names)]

    theirs, ours = np.diff(totals, axis=0), np.diff(counts, axis=0)
    error = ours.std(axis=0) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    assert theirs.sum(axis=0).min() > (50 if ends == "ring" else 15)
    assert np.all(np.abs(theirs.mean(axis=0) - ours.mean(axis=0)) < 4 * error)
