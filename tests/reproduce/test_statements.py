"""Verdicts follow the data: made-up results that fit the paper, and others that do not."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest

from sffcy import Config, Estimate
from sffcy._estimates.lengths import Remark, SpectrumLength
from sffcy._studies.reproduce.checks import check, ratio, reach, slope_ratio
from sffcy._studies.reproduce.evidence import HOLDING, SLIDING, SPLINE, Evidence
from sffcy._studies.reproduce.report import statements_markdown
from sffcy._studies.reproduce.statements import LENGTHS, MESHES, judge


def run(length=26.0, knee=15, first=0.2, motion=(1, 1), noise=0.005, note=None, converged=True):
    """Its spectrum is q⁻², times `first` at n = 1, and has fallen to half of that at `knee`."""
    n, lag = np.arange(1, 101), 100.0 * 2 ** np.arange(8)
    q = n * np.pi / 100
    variance = np.where(n == 1, first, 1) / (length * q**2 * (1 + (n / knee) ** 4))
    fit = SpectrumLength(note=note) if note else SpectrumLength(length, noise * length, (2, 8))
    squares = lag ** motion[0]
    return Made(
        settings=Config.load(),
        converged=converged,
        thermal_persistence_length=1000,
        persistence_length=Made(spectrum=fit, correlation=Estimate(length, noise * length)),
        spectrum=Made(n=n, q=q, variance=variance, error=noise * variance),
        displacement=Made(
            lag=lag, value=squares, error=noise * squares, exponent=Estimate(motion[1], noise)
        ),
    )


def as_in_the_paper():
    stiffening = {0.01: 10, 0.1: 14, 1: 26, 10: 400, 100: 9e3, 1000: 2e5}
    return Evidence(
        thermal={k: run(1000, knee=100) for k in (0.1, 0.3, 1)},
        motors={3: run(), 30: run(7, knee=30)},
        meshes={
            (k, d): run(length * ((1 + 3 * d) / 4 if k < 1 else d**-0.2))
            for k, length in stiffening.items()
            for d in MESHES
        },
        free={(name, size): run() for name in (SPLINE, HOLDING, SLIDING) for size in LENGTHS},
    )


def verdicts(evidence):
    return {each.name: each.verdict for each in judge(evidence) if each.verdict != "agrees"}


def test_the_papers_own_numbers_agree():
    assert (len(judge(as_in_the_paper())), verdicts(as_in_the_paper())) == (9, {})


@pytest.mark.parametrize(
    ("part", "key", "changed", "name", "verdict"),
    [
        ("thermal", 0.3, run(1200, knee=100), "thermal", "differs"),
        ("thermal", 0.3, run(1000, knee=1e4), "thermal", "differs"),
        ("thermal", 0.3, run(1000, knee=100, first=1), "thermal", "differs"),
        ("thermal", 1, run(1000, knee=100, note=Remark.NO_RANGE), "thermal", "differs"),
        ("thermal", 1, run(1000, knee=100, note=Remark.TOO_NOISY), "thermal", "undecided"),
        ("motors", 3, run(40), "active", "differs"),
        ("motors", 3, run(31, noise=0.01), "active", "undecided"),
        ("motors", 3, run(motion=(2, 1)), "motion", "differs"),
        ("motors", 3, run(motion=(1, 2)), "motion", "differs"),
        ("motors", 30, run(7, knee=14), "strong", "differs"),
        ("motors", 30, run(7, knee=70), "strong", "differs"),
        ("motors", 30, run(7, note=Remark.NO_RANGE), "strong", "differs"),
        ("meshes", (0.01, 0.5), run(1), "rigidity", "differs"),
        ("meshes", (10, 1), run(170), "rigidity", "differs"),
        ("meshes", (10, 4), run(170), "rigidity", "differs"),
        ("meshes", (10, 1), run(260), "rigidity", "undecided"),
        ("meshes", (0.01, 0.25), run(10), "mesh", "differs"),
        ("meshes", (0.1, 2), run(16), "mesh", "differs"),
        ("meshes", (1000, 0.25), run(2e5), "inversion", "differs"),
        ("meshes", (1000, 4), run(2e5), "inversion", "differs"),
        ("free", (HOLDING, 20), run(55), "holding", "differs"),
        ("free", (HOLDING, 100), run(25, noise=0.2), "holding", "undecided"),
        ("free", (SLIDING, 100), run(9), "sliding", "differs"),
    ],
)
def test_each_change_turns_its_statement_alone(part, key, changed, name, verdict):
    evidence = as_in_the_paper()
    getattr(evidence, part)[key] = changed
    assert verdicts(evidence) == {name: verdict}


def test_failed_and_unconverged_runs_are_marked():
    evidence = as_in_the_paper()
    del evidence.meshes[1000, 4]
    evidence.motors[30].converged = False
    assert verdicts(evidence) == {"inversion": "undecided", "rigidity": "undecided"}
    rows = statements_markdown(judge(evidence)).splitlines()[2:9]
    assert ["not converged" in row for row in rows] == [0, 0, 1, 0, 0, 0, 0]
    assert "has failed" in rows[5]


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        ((1.21, 0.1), "agrees"),
        ((1.19, 0.1), "undecided"),
        ((0.81, 0.1), "undecided"),
        ((0.79, 0.1), "differs"),
        ((5, None), "undecided"),
        ((math.nan, 0.1), "undecided"),
    ],
)
def test_a_verdict_needs_two_standard_errors(estimate, verdict):
    assert check("", Estimate(*estimate), low=1).verdict == verdict


@pytest.mark.parametrize(
    ("derive", "expected"),
    [
        (lambda y: ratio(y[2], y[0]), 6.5),
        (lambda y: slope_ratio((0.25, 1, 4), y), 1.5),
    ],
)
def test_propagated_errors_match_the_scatter(derive, expected):
    values, errors = np.array([2.0, 5.0, 13.0]), np.array([0.02, 0.06, 0.3])
    draws = np.random.default_rng(1).normal(values, errors, (3000, 3))
    scatter = np.std([derive(list(map(Estimate, draw, errors))).value for draw in draws])
    found = derive(list(map(Estimate, values, errors)))
    assert found.value == pytest.approx(expected)
    assert found.error == pytest.approx(scatter, rel=4 / math.sqrt(2 * len(draws)))


def test_the_reach_is_where_the_spectrum_has_fallen_to_half():
    assert reach(run(knee=21)).value == pytest.approx(21 * np.pi / 100, rel=0.005)
    assert reach(run(knee=1000)).value is None
