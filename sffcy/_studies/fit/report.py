"""The results of a fit as a short report. If the model fails, it says so first."""

import math
from collections.abc import Iterator

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from sffcy._base.wording import brief, counted, printable
from sffcy._report.motion_text import p_text
from sffcy._report.text_blocks import grid, section, table
from sffcy._studies.fit.results import Combination, Credible, FitResults

_SMALLEST_P = 1e-6  # shown; so far out, the tail is a guess


def fit_report(results: FitResults) -> RenderableType:
    method, is_rejected = results.method, results.goodness.rejected
    what = counted(method.curves, "curve")
    if method.filaments < method.curves:
        what += f" of {counted(method.filaments, 'filament')}"
    parts: list[RenderableType] = [
        Text.assemble((printable(results.label), "bold"), f": {what}"),
        Text(),
        *_verdict(results),
    ]
    title = "The nearest settings, which are no estimates" if is_rejected else "Settings"
    parts.append(section(title, _parameters(results)))
    if not is_rejected and (limits := list(_limits(results))):
        parts.append(section("What the data cannot say", *map(Text, limits)))
    decided = [(topic, printable(text)) for topic, text in results.decisions.items()]
    parts.append(section("Inferred from the data", grid(decided, ("", ""))))
    parts.append(section("Method", grid(_method(results), ("", ""))))
    return Group(*parts)


def p_words(p_value: float | None) -> str:
    is_tiny = p_value is not None and p_value < _SMALLEST_P
    return f"p < {brief(_SMALLEST_P)}" if is_tiny else f"p = {p_text(p_value)}"


def _verdict(results: FitResults) -> Iterator[Text]:
    goodness, rows = results.goodness, results.prediction
    if goodness.p_value is None:
        yield Text("The data are too few to tell whether the model explains them.", "bold")
        return
    misfit = (
        f"Its misfit χ² is {goodness.misfit:,.1f}, where its own data sets have "
        f"{goodness.usual_misfit:.1f}."
    )
    if not goodness.rejected:
        yield Text(f"The model can explain these data ({p_words(goodness.p_value)}).", "bold")
        yield Text(f"{misfit} Other models may do so too.")
        return
    yield Text(f"The model does not explain these data ({p_words(goodness.p_value)}).", "bold red")
    worst = int(np.argmax(np.abs(np.log(rows.data / rows.best)) * rows.data / rows.error))
    what = f"the change in {brief(rows.lag[worst], 3)} s" if rows.lag[worst] else "the variance"
    yield Text(
        f"{misfit} It is furthest off in {what} of mode {rows.n[worst]}, where the data have "
        f"{brief(float(rows.data[worst] / rows.best[worst]), 2)} times as much. The search found "
        "no better settings in these ranges, though other ranges or other fixed settings may."
    )


def _parameters(results: FitResults) -> RenderableType:
    parameters = results.parameters.items()
    if results.goodness.rejected:
        nearest = [(printable(key), f"{brief(p.best, 2)} {p.unit}") for key, p in parameters]
        return grid(nearest, ("", ""))
    rows = [(printable(key), *_cells(each), each.unit) for key, each in parameters]
    return table(("", "median", "68%", "95%", ""), rows)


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
    method, lags = results.method, np.unique(results.prediction.lag)[1:]
    compared = "the spectrum"
    if len(lags):
        compared += f", and the modes' change in {', '.join(brief(x, 3) for x in lags)} s"
    yield "compared", compared
    yield (
        "thermal",
        "added as an independent bending, new in each frame. That is an approximation: real "
        "linkers damp it."
        if method.thermal
        else "left out",
    )
    yield (
        "runs",
        f"{method.runs:,}, in a design and {counted(method.rounds, 'round')}, with seed "
        f"{method.seed}. Their error is {method.simulation_error**0.5:.0%} of the data's, and is "
        "allowed for.",
    )
