"""The results of a fit as a short report. If the model fails, it says so first."""

import math
from collections.abc import Iterator

import numpy as np

from sffcy._analysis.traces.reading import decisions_section
from sffcy._base.wording import brief, counted, listed, printable
from sffcy._documents.blocks import Block, Grid, Paragraph, Section, Table, Tone
from sffcy._documents.numbers import chance_text
from sffcy._studies.fit.findings import Combination, Credible, Prediction, TwinPrediction, rivals
from sffcy._studies.fit.results import FitResults


def fit_report(results: FitResults) -> list[Block]:
    method, is_rejected = results.method, results.goodness.rejected
    what = counted(method.curves, "curve")
    if method.filaments < method.curves:
        what += f" of {counted(method.filaments, 'filament')}"
    parts: list[Block] = [
        Paragraph((printable(results.label), Tone.STRONG), f": {what}"),
        Paragraph(),
        *_comparison(results),
        *_verdict(results),
    ]
    title = "The nearest settings, which are no estimates" if is_rejected else "Settings"
    parts.append(Section(title, _parameters(results)))
    if not is_rejected and (limits := list(_limits(results))):
        parts.append(Section("What the data cannot say", *map(Paragraph, limits)))
    if isinstance(results.prediction, TwinPrediction):
        parts.append(
            Section("The data beside twins at the best settings", _summaries(results.prediction))
        )
    parts.append(decisions_section(results.decisions))
    parts.append(Section("Method", Grid(list(_method(results)))))
    return parts


def _comparison(results: FitResults) -> Iterator[Block]:
    if not (models := results.models):
        return
    name, best = next(iter(models.items()))
    first, near = printable(name), map(printable, rivals(models))
    if results.chosen:
        verdict = f"The data choose the model {first}."
    elif best.goodness.rejected:
        verdict = "None of the models explains these data."
    else:
        verdict = f"The data cannot choose between {listed([first, *near])}."
    rows = [
        (printable(name), _percent(each.probability), chance_text(each.goodness.p_value))
        for name, each in models.items()
    ]
    yield Paragraph((verdict, Tone.STRONG))
    yield Table(("model", "probability", "goodness"), rows)
    yield from (Paragraph(), Paragraph(f"What follows is of the model {first}."))


def _percent(share: float) -> str:
    """Further out, the tails of the likelihood are not known."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def _verdict(results: FitResults) -> Iterator[Paragraph]:
    goodness = results.goodness
    if goodness.p_value is None:
        yield Paragraph(
            ("The data are too few to tell whether the model explains them.", Tone.STRONG)
        )
        return
    name = "misfit χ²" if isinstance(results.prediction, Prediction) else "misfit"
    misfit = (
        f"Its {name} is {goodness.misfit:,.1f}, where its own data sets have "
        f"{goodness.usual_misfit:.1f}."
    )
    if not goodness.rejected:
        yield Paragraph(
            (f"The model can explain these data ({chance_text(goodness.p_value)}).", Tone.STRONG)
        )
        yield Paragraph(f"{misfit} Other models may do so too.")
        return
    yield Paragraph(
        (f"The model does not explain these data ({chance_text(goodness.p_value)}).", Tone.BAD)
    )
    yield Paragraph(
        f"{misfit} {_furthest_off(results.prediction)} The search found no better settings in "
        "these ranges, though other ranges or other fixed settings may."
    )


def _furthest_off(rows: Prediction | TwinPrediction) -> str:
    if isinstance(rows, TwinPrediction):
        if abs(rows.deviation[at := np.abs(rows.deviation).argmax()]) <= 2:
            return "Each summary alone is within the twins' band, but they do not go together."
        data, best = (f"{brief(x[at], 3)} {rows.unit[at]}".strip() for x in (rows.data, rows.best))
        return (
            f"It is furthest off in the {rows.name[at]}: the data have {data}, and it has {best}."
        )
    worst = int(np.argmax(np.abs(np.log(rows.data / rows.best)) * rows.data / rows.error))
    what = f"the change in {brief(rows.lag[worst], 3)} s" if rows.lag[worst] else "the variance"
    return (
        f"It is furthest off in {what} of mode {rows.n[worst]}, where the data have "
        f"{brief(float(rows.data[worst] / rows.best[worst]), 2)} times as much."
    )


def _summaries(rows: TwinPrediction) -> Block:
    cells = [
        (name, brief(data, 3), f"{brief(low, 3)} to {brief(high, 3)}", unit, "off" * (abs(off) > 2))
        for name, unit, data, _, low, high, off in zip(*rows.to_dict().values(), strict=True)
    ]
    return Table(("", "data", "95% of twins", "", ""), cells)


def _parameters(results: FitResults) -> Block:
    parameters = results.parameters.items()
    if results.goodness.rejected:
        nearest = [(printable(key), f"{brief(p.best, 2)} {p.unit}") for key, p in parameters]
        return Grid(nearest)
    rows = [(printable(key), *_cells(each), each.unit) for key, each in parameters]
    return Table(("", "median", "68%", "95%", ""), rows)


def _cells(found: Credible) -> tuple[str, str, str]:
    """With enough digits to show the interval's width."""
    low, high = found.interval_68
    digits = int(np.clip(math.ceil(1.3 - math.log10(max(high / low - 1, 1e-6))), 2, 6))

    def text(value: float) -> str:
        return brief(float(f"{value:.{digits}g}"))

    inner, outer = (" to ".join(map(text, each)) for each in (found.interval_68, found.interval_95))
    return text(found.median), inner, outer


def _limits(results: FitResults) -> Iterator[str]:
    for key, each in results.parameters.items():
        if not each.constrained:
            yield f"The data hardly narrow {printable(key)}. Its interval is mostly your range."
        if each.edge:
            yield f"{printable(key)} presses on the {each.edge} end of its range."
    for product in results.combinations:
        median, inner, _ = _cells(product)
        free = [printable(key) for key in product.powers if not results.parameters[key].constrained]
        yield (
            f"They fix {printable(_formula(product))} = {median} (68%: {inner}, in µm, pN and s) "
            "better than its parts, which can make up for each other."
            + " They do so along a curve, which the corner plot shows." * product.curved
            + f" Their intervals depend on your range for {' and '.join(free)}." * bool(free)
        )


def _formula(combination: Combination) -> str:
    factors = sorted(combination.powers.items(), key=lambda each: -each[1])
    return " × ".join(key if power == 1 else f"{key}^{power:g}" for key, power in factors)


def _method(results: FitResults) -> Iterator[tuple[str, str]]:
    method, rows = results.method, results.prediction
    if isinstance(rows, Prediction):
        compared, lags = "the spectrum", np.unique(rows.lag)[1:]
        if len(lags):
            compared += f", and the modes' change in {', '.join(brief(x, 3) for x in lags)} s"
        yield "compared", compared
    thermal = "the rod's own" if results.best.filament.mechanics == "rod" else "left out"
    if method.thermal:
        thermal = (
            "added as an independent bending, new in each frame. That is an approximation: real "
            "linkers damp it."
        )
    yield "thermal", thermal
    yield (
        "runs",
        f"{method.runs:,}, in a design and {counted(method.rounds, 'round')}, with seed "
        f"{method.seed}. Their error is {method.simulation_error**0.5:.0%} of the data's, and is "
        "allowed for.",
    )
    yield "sampler", f"R̂ = {method.r_hat:.2f}, where 1 is full agreement between its walkers"
