"""What the posterior says, and what it cannot say."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.linalg import eigh, eigvalsh, matrix_rank

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.provenance import Provenance
from sffcy._base.wording import brief, counted, seconds
from sffcy._documents.numbers import chance_text
from sffcy._settings.config import Config
from sffcy._settings.describe import unit_of, value_text
from sffcy._studies.fit.data import Data
from sffcy._studies.fit.design import Design
from sffcy._studies.fit.findings import (
    REJECTED,
    Combination,
    Credible,
    Goodness,
    Method,
    Parameter,
    Prediction,
)
from sffcy._studies.fit.posterior import CONVERGED, Posterior
from sffcy._studies.fit.prediction_topic import PredictionTopic
from sffcy._studies.fit.request import MOST_ROUNDS, Range, Request
from sffcy._studies.fit.results import FitResults
from sffcy._studies.fit.search import MISSED, NEGLIGIBLE, Finding

_NARROWED = 2 / 3  # of the range, which the 95% interval must be within
_EDGE_BINS, _PRESSING = 10, 1.5  # bins to the 95% interval, and a density over the prior's
_BEYOND = 1.1
_RIDGE = 0.12  # the least eigenvalue of a correlation matrix; for two, a correlation of 0.88


def conclude(
    found: Finding, data: Data, design: Design, folder: Path, provenance: Provenance
) -> FitResults:
    request, places, config = design.request, found.posterior.samples, found.fresh
    samples, parameters = samples_and_parameters(request, places, config)
    count = len(found.scatter.data)
    p_value = max(found.p_value, 1e-300) if count > len(request.ranges) else None
    is_rejected = p_value is not None and p_value < REJECTED
    goodness = Goodness(p_value, is_rejected, found.misfit, found.usual_misfit, count)
    noise = found.noise**0.5
    method = Method(
        curves=len(data.survey.frame),
        filaments=len(data.survey.views),
        noise=noise,
        thermal=bool(request.thermal),
        seed=design.seed,
        runs=sum(each.replicas for each in found.points),
        rounds=found.rounds,
        simulation_error=found.error_share,
        emulator_p_value=found.emulator_p,
        r_hat=found.posterior.disagreement,
    )
    decisions = dict(data.decisions)
    if request.noise is None:
        decisions["noise"] = (
            f"The shortest waves show {brief(1e3 * noise, 2)} nm of tracing noise, which was "
            "added to the simulated points."
            if noise
            else "The shortest waves show no tracing noise. A tracer that smooths hides it."
        ) + " fit.noise overrides that."
    lengths, given = design.needs.lengths, request.middle.filament.length
    length = given if given in lengths else max(lengths, key=lengths.__getitem__)
    prediction = _prediction(found, data)
    return FitResults(
        label=data.label,
        goodness=goodness,
        parameters=parameters,
        combinations=tuple(fixed_combinations(samples)),
        warnings=(*data.warnings, *_doubts(found, request, goodness, parameters)),
        decisions=decisions,
        best=request.config_at(found.place.tolist(), length),
        prediction=prediction,
        method=method,
        models={},
        chosen=None,
        provenance=provenance,
        _samples=samples,
        _folder=folder,
        _topic=PredictionTopic(prediction, data.label, p_value),
    )


def samples_and_parameters(
    request: Request, places: Floats, best: Config
) -> tuple[dict[str, Floats], dict[str, Parameter]]:
    both = list(zip(request.ranges, places.T, strict=True))
    return (
        {each.key: each.at(at) for each, at in both},
        {each.key: parameter(each, at, best.value(each.key)) for each, at in both},
    )


def parameter(within: Range, places: Floats, best: float) -> Parameter:
    low, high = np.quantile(places, [0.025, 0.975])
    width = (high - low) / _EDGE_BINS
    tallest = np.histogram(places, _EDGE_BINS, (low, high))[0].max() / len(places)
    shares = {"lower": np.mean(places < width), "upper": np.mean(places > 1 - width)}
    end = max(shares, key=lambda each: shares[each])
    is_pressing = shares[end] > max(tallest / 2, _PRESSING * width)
    return Parameter(
        **vars(_credible(within.at(places))),
        best=best,
        range=(within.low, within.high),
        unit=unit_of(within.key),
        constrained=bool(high - low < _NARROWED),
        edge=end if is_pressing else None,
    )


def fixed_combinations(samples: dict[str, Floats]) -> Iterator[Combination]:
    """Those of the fewest settings. One that follows from others is left out."""
    keys, logs = list(samples), np.log(list(samples.values()))
    ranks = logs.argsort(axis=1).argsort(axis=1)  # in which a curved ridge is straight
    found: list[Floats] = []
    for size in range(2, len(keys) + 1):
        for chosen in map(list, combinations(range(len(keys)), size)):
            spreads, axes = eigh(np.corrcoef(logs[chosen]))
            known = [each for each in found if set(np.flatnonzero(each)) <= set(chosen)]
            is_straight = spreads[0] <= _RIDGE
            is_curved = not is_straight and eigvalsh(np.corrcoef(ranks[chosen]))[0] <= _RIDGE
            if known or not (is_straight or is_curved):
                continue
            powers = np.zeros(len(keys))
            powers[chosen] = axes[:, 0] / logs[chosen].std(axis=1)
            powers = np.round(powers / powers[np.abs(powers).argmax()], 2)
            if matrix_rank(np.array([*found, powers]), tol=0.2) > len(found):
                found.append(powers)
                named = {keys[at]: float(powers[at]) for at in chosen}
                product = _credible(np.exp(powers @ logs))
                yield Combination(**vars(product), powers=named, curved=bool(is_curved))


def _credible(values: Floats) -> Credible:
    median, *ends = np.quantile(values, [0.5, 0.16, 0.84, 0.025, 0.975]).tolist()
    return Credible(median, (ends[0], ends[1]), (ends[2], ends[3]))


def _prediction(found: Finding, data: Data) -> Prediction:
    scatter, places = found.scatter, found.posterior.samples
    n, q, lag = map(np.array, zip(*data.survey.summaries, strict=True))
    chance = np.resize(scatter.chance, (len(places), len(n)))
    means = found.emulator.deviations(places) if found.is_at_best else found.fresh_deviation
    sets = scatter.summaries(means + chance)
    curves = (
        scatter.data,
        scatter.data * scatter.errors,
        found.noise * data.survey.floor[:-1],
        scatter.summaries(found.fresh_deviation) * np.exp(-scatter.bias),
        *np.quantile(sets, [0.025, 0.975], axis=0),
    )
    return Prediction(n, q, lag * (data.needs.interval or 0), *(each / q**2 for each in curves))


def _doubts(
    found: Finding, request: Request, goodness: Goodness, parameters: dict[str, Parameter]
) -> Iterator[str]:
    yield from of_the_verdict(goodness)
    # More rounds help only a search that has used all of its own.
    can_go_on = found.rounds == request.rounds < MOST_ROUNDS
    if not found.is_at_best:
        yield (
            "The fit did not settle: the scatter of the data sets changes so much with the "
            "settings that the posterior lies apart from the best run. Do not rely on the "
            "intervals."
        ) + f" Narrow the ranges{', or raise fit.rounds' * can_go_on}." * (not goodness.rejected)
    yield from of_the_sampler(found.posterior)
    if found.is_at_best:
        yield from of_the_edges(request, parameters)
    yield from _of_the_fresh_run(found)
    if goodness.rejected:
        return
    if found.scatter.excess > 1:
        yield (
            "The filaments, or the parts of their films, differ from each other more than the "
            f"model's do. The errors were raised by up to {brief(found.scatter.excess, 2)} times, "
            "and the fit is of their average."
        )
    yield from _of_the_runs(found, " Raise fit.rounds, and give the same command." * can_go_on)


def of_the_verdict(goodness: Goodness) -> Iterator[str]:
    if goodness.rejected:
        yield (
            f"The model does not explain these data ({chance_text(goodness.p_value)}). Do not "
            "quote the fitted settings."
        )
    if goodness.p_value is None:
        yield (
            f"The data give only {counted(goodness.summaries, 'number')} to compare, so it cannot "
            "be told whether the model explains them."
        )


def of_the_sampler(posterior: Posterior) -> Iterator[str]:
    if (r_hat := posterior.disagreement) > CONVERGED:
        yield (
            f"The sampler did not converge (R̂ = {brief(r_hat, 3)}), so do not rely on the "
            "intervals. Narrow the ranges to one of the regions that the corner plot shows."
        )


def of_the_edges(request: Request, parameters: dict[str, Parameter]) -> Iterator[str]:
    for key, each in parameters.items():
        if each.edge:
            end = value_text(key, each.range[each.edge == "upper"])
            yield (
                f"{key} presses on the {each.edge} end of its range, {end}, which therefore sets "
                "its interval."
            ) + " Widen the range." * _can_widen(request, key, each.edge)


def _can_widen(request: Request, key: str, edge: str) -> bool:
    """Whether the model allows a value a little beyond that end."""
    (at,) = (number for number, each in enumerate(request.ranges) if each.key == key)
    _, low, high = request.ranges[at]
    wider = Range(key, low / _BEYOND, high) if edge == "lower" else Range(key, low, high * _BEYOND)
    try:
        ranges = (*request.ranges[:at], wider, *request.ranges[at + 1 :])
        list(replace(request, ranges=ranges).corners())
    except InputError:
        return False
    return True


def _of_the_runs(found: Finding, more: str) -> Iterator[str]:
    if found.error_share > NEGLIGIBLE:
        yield (
            f"The runs' own error is still {found.error_share**0.5:.0%} of the data's. The "
            f"intervals allow for it, and more runs would narrow them.{more}"
        )
    if (found.emulator_p or 1) < MISSED:
        yield f"The emulator did not foresee the last run, so the intervals are unsure.{more}"


def _of_the_fresh_run(found: Finding) -> Iterator[str]:
    if not found.is_settled:
        yield (
            "The runs may be too short for the filament to settle from its flat start. Set a "
            f"run.time well above their {seconds(found.fresh.run.time)}."
        )
    for warning in dict.fromkeys(found.fresh_warnings):
        yield f"At the best settings: {warning}"
