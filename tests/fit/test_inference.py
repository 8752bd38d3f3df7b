"""The emulator, the sampler and the conclusions, on problems with exact answers."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import chi2, qmc

from sffcy._studies.fit.conclusions import _doubts, fixed_combinations, parameter
from sffcy._studies.fit.emulator import Emulator, _Process
from sffcy._studies.fit.posterior import CONVERGED, Posterior
from sffcy._studies.fit.request import Range, read_request
from sffcy._studies.fit.scatter import Scatter, goodness
from sffcy._studies.fit.search import _has_ended, _next_place

RNG = np.random.default_rng
RANGE = Range("linkers.stall_force", 1, 100)


def sampled(log_likelihood, dimensions):
    posterior = Posterior(log_likelihood, dimensions, RNG(0), lambda: None)
    posterior.converge(4096)
    return posterior


def test_a_narrow_ridge_is_sampled():
    covariance = 0.02**2 * np.array([[1, 0.98, 0], [0.98, 1, 0], [0, 0, 0.01]])
    middle, inverse = np.array([0.2, 0.7, 0.5]), np.linalg.inv(covariance)
    posterior = sampled(lambda x: -(((x - middle) @ inverse) * (x - middle)).sum(axis=1) / 2, 3)
    whitened = (posterior.samples - middle) @ np.linalg.cholesky(inverse)
    worth = 1000  # independent samples, at least
    assert whitened.mean(axis=0) == pytest.approx(0, abs=4 / np.sqrt(worth))
    assert np.cov(whitened.T) == pytest.approx(np.eye(3), abs=4 * np.sqrt(2 / worth))
    assert (
        posterior.shortfall(posterior.best())
        < 0.25
        < 50
        < posterior.shortfall(np.add(middle, [0, 0, 0.02]))
    )


def test_two_peaks_get_their_shares():
    def peaks(x):
        return np.logaddexp(-((x[:, 0] - 0.2) ** 2) / 2e-4, np.log(3) - (x[:, 0] - 0.9) ** 2 / 2e-4)

    assert np.mean(sampled(peaks, 1).samples > 0.5) == pytest.approx(
        0.75, abs=4 * np.sqrt(0.19 / 256)
    )


def crescent(width):
    return lambda x: -(((np.hypot(*x.T) - 0.9) / width) ** 2) / 2


def test_walkers_that_are_stuck_are_noticed_and_narrower_ranges_free_them(monkeypatch):
    monkeypatch.setattr("sffcy._studies.fit.posterior._FARTHEST_APART", 10)
    thin = crescent(0.002)
    assert sampled(thin, 2).disagreement > CONVERGED
    assert sampled(lambda x: thin(0.61 + 0.05 * x), 2).disagreement < CONVERGED


def test_slow_walkers_go_on_until_they_agree():
    posterior = Posterior(crescent(0.03), 2, RNG(0), lambda: None)
    posterior._extend(4096, 10)
    assert posterior.disagreement > CONVERGED
    posterior.converge(4096)
    assert posterior.disagreement < CONVERGED and len(posterior.samples) == 4096
    angles = np.arctan2(*posterior.samples.T)
    assert np.mean(angles < np.pi / 8) == pytest.approx(0.25, abs=4 * np.sqrt(0.19 / 1000))


def test_the_emulators_errors_are_honest_and_below_those_of_its_runs():
    def truth(x):
        return np.column_stack(
            [8 * (x[:, 0] - 0.5), 4 * np.sin(3 * x[:, 1]) - 3, x[:, 0] * x[:, 1]]
        )

    places, noise = qmc.Sobol(2, rng=RNG(0)).random(64), 0.4
    runs = truth(places) + RNG(1).normal(0, noise, (64, 3))
    emulator = Emulator(places, runs, np.full(64, noise**2), lambda: None)
    others = RNG(2).random((300, 2))
    missed = np.square(emulator.deviations(others) - truth(others)).mean()
    assert missed / 2.5 < emulator.variances(others).mean() < min(2.5 * missed, noise**2 / 2)


def test_a_process_predicts_what_scikit_learn_would():
    places, others = RNG(0).random((2, 30, 2))
    process = _Process(places, np.sin(places @ [5, 1]), np.full(30, 0.01))
    means, errors = process.fitted.predict(others, return_std=True)
    assert np.array(process.predict(others)) == pytest.approx(np.array([means, errors**2]))


def test_goodness_follows_chi_square_with_the_fitted_direction_taken_off():
    chance, nearby = RNG(0).standard_normal((4000, 6)), np.zeros((200, 6))
    nearby[:, 0] = np.linspace(-4, 4, 200)
    scatter = Scatter(np.ones(6), np.zeros(6), np.eye(6), chance, 1.0)
    misfit, usual, p_value = goodness(scatter, np.array([2, 3, 1, 1, 0, 0]), 0.1, nearby)
    assert (misfit, usual) == pytest.approx((10, 5), abs=0.2)
    assert p_value == pytest.approx(chi2.sf(10, 5), abs=4 * np.sqrt(0.075 / 4000))
    assert goodness(scatter, np.array([14, 0, 0, 0, 0, 0]), 0, nearby)[2] < 1e-12


@pytest.mark.parametrize(
    ("places", "constrained", "edge"),
    [
        (RNG(0).random(4000), False, None),
        (RNG(0).uniform(0.2, 1, 4000), False, None),
        (RNG(0).normal(0.05, 0.01, 4000), True, None),
        (np.abs(RNG(0).normal(0, 0.05, 4000)), True, "lower"),
        (RNG(0).power(4, 4000), True, "upper"),
    ],
)
def test_a_setting_that_is_free_or_at_an_edge_is_named(places, constrained, edge):
    found = parameter(RANGE, places, 10.0)
    assert (found.constrained, found.edge) == (constrained, edge)
    assert found.interval_68 == pytest.approx(100 ** np.quantile(places, [0.16, 0.84]), rel=1e-3)


def test_a_combination_is_found_once_and_only_where_there_is_one():
    force, other, third, scatter = np.exp(RNG(0).standard_normal((4, 4000)))
    samples = {"F": force, "rate": other, "k": 5 * force**2 * scatter**0.05}
    (found,) = fixed_combinations(samples)
    assert found.powers == {"F": 1, "k": -0.5} and found.median == pytest.approx(5**-0.5, rel=0.01)
    assert not list(fixed_combinations({"a": force, "b": other, "c": force * third}))
    (three,) = fixed_combinations({"a": force, "b": other, "c": force * other**0.8 * scatter**0.05})
    assert len(three.powers) == 3 and not (found.curved or three.curved)


def test_a_curved_ridge_is_found_too():
    rate, scatter = RNG(0).uniform(0, 1, (2, 4000))
    logs = np.array([4 * rate, 3 * np.exp(-8 * rate) + 0.01 * scatter])
    assert abs(np.corrcoef(logs)[0, 1]) < 0.85
    (found,) = fixed_combinations(dict(zip(("rate", "F"), np.exp(logs), strict=True)))
    assert found.curved and min(found.powers.values()) > 0


def doubts(done=6, r_hat=1.0, upper=10, **options):
    ranges = {"linkers.catch_fraction": [0.1, upper / 10]}
    request = read_request({"linkers.catch_force": 2, "fit": {"ranges": ranges} | options})
    found = SimpleNamespace(
        **{"is_at_best": True, "is_settled": True, "fresh_warnings": (), "emulator_p": 1},
        **{"rounds": done, "error_share": 0.5, "scatter": SimpleNamespace(excess=1)},
        posterior=SimpleNamespace(disagreement=r_hat),
    )
    parameters = dict.fromkeys(ranges, parameter(request.ranges[0], RNG(0).power(4, 4000), 0.4))
    return " ".join(_doubts(found, request, SimpleNamespace(rejected=False, p_value=1), parameters))


def test_advice_is_given_only_where_it_can_be_followed():
    assert "Raise fit.rounds" in doubts() and "did not converge" not in doubts()
    assert "fit.rounds" not in doubts(2) + doubts(20, rounds=20)
    assert "Widen" in doubts(upper=5) and "Widen" not in doubts() and "presses" in doubts()
    assert "did not converge" in doubts(r_hat=1.2)


def finding(place, best, p_value=0.5, is_precise=True):
    posterior = SimpleNamespace(best=lambda: np.array([best]))
    flags = {"is_at_best": abs(place - best) < 0.05, "is_precise": is_precise}
    return SimpleNamespace(place=np.array([place]), posterior=posterior, p_value=p_value, **flags)


def test_best_settings_that_swing_are_met_halfway_and_not_given_up_at_once():
    there, back = finding(0.9, 0.1, 0), finding(0.1, 0.8, 0)
    assert (_next_place([there]), _next_place([there, back])) == (0.1, 0.5)
    assert _next_place([there, finding(0.1, 0.3)]) == 0.3
    assert not _has_ended([there, back]) and _has_ended([there, back, there, back])


def test_the_rounds_end_at_a_precise_best_or_a_hopeless_one():
    settled, vague = finding(0.5, 0.5), finding(0.5, 0.5, is_precise=False)
    assert not _has_ended([settled]) and _has_ended([vague, settled])
    assert not _has_ended([settled, vague]) and _has_ended([finding(0.5, 0.5, 0, False)] * 2)
