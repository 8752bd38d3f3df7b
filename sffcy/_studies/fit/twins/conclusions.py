"""What the fits of one or more models say, and which of those the data choose."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, printable
from sffcy._studies.fit.conclusions import (
    fixed_combinations,
    of_the_edges,
    of_the_sampler,
    of_the_verdict,
    samples_and_parameters,
)
from sffcy._studies.fit.findings import (
    REJECTED,
    Goodness,
    Method,
    Model,
    Parameter,
    TwinPrediction,
    rivals,
)
from sffcy._studies.fit.request import MOST_ROUNDS
from sffcy._studies.fit.results import FitResults
from sffcy._studies.fit.twins.search import ENOUGH_RUNS, Finding
from sffcy._studies.fit.twins.topic import TwinTopic

_NARROWEST = 0.01  # half of a band, since a frequency may lie at the end of its search in all twins
_FAR_TOO_SURE = 4  # that doubles the intervals


def conclude(findings: Sequence[Finding], folder: Path, provenance: Provenance) -> FitResults:
    """They are those of the likeliest model, of those that explain the data if any do."""
    order = sorted(findings, key=lambda x: (_goodness(x).rejected, -x.log_evidence))
    found, search = order[0], order[0].search
    request, data = search.request, search.data
    best = request.config_at(found.place.tolist(), search.lengths[search.longest])
    samples, parameters = samples_and_parameters(request, found.posterior.samples, best)
    goodness, prediction = _goodness(found), _prediction(found)
    method = Method(
        curves=data.curves,
        filaments=len(data.takes) if data.summaries.is_film else data.curves,
        noise=data.noise,
        thermal=bool(request.thermal_level(best)),
        seed=search.seed,
        runs=sum(each.runs for each in findings),
        rounds=found.rounds,
        simulation_error=max(found.test.overconfidence - 1, 0),
        emulator_p_value=None,
        r_hat=found.posterior.disagreement,
    )
    models = _models(order) if len(order) > 1 else {}
    doubts = [
        f"In the model {printable(each.search.request.name)}: " * (each is not found) + text
        for each in order
        for text in (_doubts(each, parameters) if each is found else _of_the_runs(each))
    ]
    topic = TwinTopic(
        prediction, data.label, goodness.p_value, search.takes[search.longest], found.fresh.shown
    )
    return FitResults(
        label=data.label,
        goodness=goodness,
        parameters=parameters,
        combinations=tuple(fixed_combinations(samples)),
        warnings=(*search.traces.warnings, *data.doubts, *doubts),
        decisions=dict(search.traces.decisions),
        best=best,
        prediction=prediction,
        method=method,
        models=models,
        chosen=chosen_model(models),
        provenance=provenance,
        _samples=samples,
        _folder=folder,
        _topic=topic,
    )


def chosen_model(models: dict[str, Model]) -> str | None:
    """The first, if it explains the data and is far likelier than each other one."""
    name = next(iter(models), None)
    return None if not name or rivals(models) or models[name].goodness.rejected else name


def _models(findings: Sequence[Finding]) -> dict[str, Model]:
    logs = np.array([each.log_evidence for each in findings])
    shares, models = np.exp(logs - np.logaddexp.reduce(logs)).tolist(), {}
    for found, share in zip(findings, shares, strict=True):
        request, posterior = found.search.request, found.posterior
        best = request.config_at(found.place.tolist())
        parameters = samples_and_parameters(request, posterior.samples, best)[1]
        models[request.name] = Model(share, found.log_evidence, _goodness(found), parameters)
    return models


def _goodness(found: Finding) -> Goodness:
    misfit, usual, p_value, _ = found.test
    count = len(found.search.observed)
    return Goodness(max(p_value, 1e-300), p_value < REJECTED, misfit, usual, count)


def _prediction(found: Finding) -> TwinPrediction:
    kinds, observed = found.search.data.summaries.kinds, found.search.observed
    twins = np.concatenate(list(found.fresh.summaries))
    middle, low, high = np.quantile(twins, [0.5, 0.025, 0.975], axis=0)
    # In quarters of the band, on the side of the data, so that the band ends at ±2.
    half = np.where(observed > middle, high - middle, middle - low)
    columns = zip(kinds, np.column_stack([observed, middle, low, high]), strict=True)
    data, best, least, most = np.transpose([kind.in_its_unit(values) for kind, values in columns])
    names, units = (np.array([each[at] for each in kinds]) for at in (0, 1))
    deviation = 2 * (observed - middle) / np.maximum(half, _NARROWEST)
    return TwinPrediction(names, units, data, best, least, most, deviation)


def _doubts(found: Finding, parameters: dict[str, Parameter]) -> Iterator[str]:
    yield from of_the_verdict(_goodness(found))
    yield from of_the_sampler(found.posterior)
    yield from of_the_edges(found.search.request, parameters)
    yield from _of_the_runs(found)


def _of_the_runs(found: Finding) -> Iterator[str]:
    request = found.search.request
    for reason, count in found.search.failures.items():
        yield (
            f"{counted(count, 'run')} failed, and the likelihood at such settings is a guess. "
            f"{reason}"
        )
    if _goodness(found).rejected:
        return
    if found.nearby < ENOUGH_RUNS * len(request.ranges):
        option = "rounds" if request.rounds < MOST_ROUNDS else "design_size"
        yield (
            f"The posterior holds only {counted(found.nearby, 'run')}, so its intervals are "
            f"unsure. Raise fit.{option}, and give the same command."
        )
    if found.test.overconfidence > _FAR_TOO_SURE:
        yield (
            "Fresh runs at the best settings, which settled for longer, are unlike the others, so "
            f"the intervals were widened much. Set a run.time well above {found.settling:.0f} s, "
            "or raise fit.design_size."
        )
