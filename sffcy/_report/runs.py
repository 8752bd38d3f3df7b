"""A run's results as a report for the terminal."""

from collections.abc import Iterator

import numpy as np
from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sffcy._analysis.estimates import Estimate, PersistenceLength
from sffcy._analysis.results import Bursts, Results, RunResults, Verdict
from sffcy._report.layout import grid, section, table
from sffcy._report.numbers import MISSING, counted, roughly, rounded, seconds
from sffcy._settings.describe import value_text
from sffcy._settings.kinds import brief

# For each field of `Means` and `Rates`: its name in a report, and its unit.
MEANS = {
    "sites": ("sites", ""),
    "bound": ("bound linkers", ""),
    "taut": ("taut linkers", ""),
    "occupancy": ("bound per site", ""),
    "taut_fraction": ("taut per bound", ""),
    "load": ("taut load", "pN"),
    "energy": ("energy", "pN µm"),
    "angle": ("r.m.s. angle", "rad"),
}
RATES = {
    name: (name.replace("_", " "), "/s")
    for name in ("steps", "bindings", "unbindings", "ruptures", "site_moves", "blocked_moves")
}
_SHOWN_MODES = (1, 2, 3, 4, 6, 8, 10, 14, 20, 30, 60, 100, 256, 1024, 4096, 16384, 65536)
_RANGE_FACTORS = (0.25, 0.5, 2)


def run_report(results: RunResults) -> RenderableType:
    sections = [
        section("Persistence length", headline(results), _fit_ranges(results)),
        section("Spectrum", _modes(results)),
        section("Means and rates after the burn-in", _means_and_rates(results)),
        section("Motion of the whole filament", _motion(results)),
    ]
    if results.kind == "active":
        sections.append(section("Avalanches and cascades after the burn-in", _bursts(results)))
    if len(results.runs) > 1:
        sections.append(section("Replicas", _replicas(results)))
    return Group(*_heading(results), *sections)


def headline(results: RunResults) -> RenderableType:
    """Both persistence lengths and the verdict."""
    rows = list(length_rows(results.persistence_length))
    if results.kind == "thermal":
        rows.append(("2k/k_BT", f"{brief(results.thermal_persistence_length, 4)} µm", "the theory"))
    return Group(grid(rows, ("", "bold", "")), verdict_text(results.verdict))


def length_rows(fits: PersistenceLength) -> Iterator[tuple[str, str, str]]:
    spectrum, correlation = fits.spectrum, fits.correlation
    remarks = [spectrum.note] if spectrum.note else []
    if spectrum.modes:
        slope = f", exponent {rounded(spectrum.exponent)}" if spectrum.exponent.value else ""
        remarks.insert(0, f"modes {spectrum.modes[0]} to {spectrum.modes[1]}{slope}")
    yield "L_p, spectrum", rounded(spectrum, "µm"), "; ".join(remarks)
    remark = correlation.note or ""
    if correlation.range:
        start, stop = (brief(float(end), 3) for end in correlation.range)
        remark = f"{start} to {stop} µm, as exp(−Δ/2L_p)"
    yield "L_p, correlation", rounded(correlation, "µm"), remark


def other_range_rows(results: Results) -> Iterator[tuple[str, str]]:
    """L_p from the correlation, with the fit ended sooner and later."""
    curve, fitted = results.correlation, results.persistence_length.correlation.range
    if fitted is None:
        return
    ends = fitted[1] * np.array(_RANGE_FACTORS)
    for index in np.unique(np.abs(curve.distance - ends[:, None]).argmin(axis=1)).tolist():
        fit = Estimate(curve.persistence_length[index], curve.persistence_length_error[index])
        if fit.value is not None:
            yield f"fitted up to {brief(float(curve.distance[index]), 3)} µm", rounded(fit, "µm")


def verdict_text(verdict: Verdict) -> Text:
    if verdict.converged:
        samples = roughly(verdict.samples or 0)
        return Text.assemble(
            ("Converged", "bold green"),
            f" to {brief(100 * verdict.relative_error)}%, with {samples} independent samples of "
            "the slowest mode.",
        )
    text = Text.assemble(("Not converged", "bold yellow"), f": {'; '.join(verdict.lacking)}.")
    # A run of a few τ cannot show how slow its slowest mode is.
    young = verdict.samples is not None and verdict.samples < 5
    if verdict.time_needed:
        hedge = "at least" if young else "about"
        text.append(f" It needs {hedge} {roughly(verdict.time_needed, 's')} more.")
    if young:
        text.append(" So far, values may be off by far more than their errors.")
    return text


def _heading(results: RunResults) -> Iterator[Text]:
    config = results.settings
    yield Text.assemble(
        (results.label, "bold"),
        f": {results.kind} linkers, L = {value_text(config, 'filament.length')}, "
        f"k = {value_text(config, 'filament.rigidity')}, d = {value_text(config, 'mesh.spacing')}",
    )
    source = f"seed {config.run.seed}"
    if len(results.runs) > 1:
        source = f"{len(results.runs)} replicas pooled"
    yield Text(
        f"{seconds(results.time)} simulated, {counted(results.frames, 'frame')}, "
        f"{seconds(results.burn_in)} left out as burn-in, {source}"
    )


def _fit_ranges(results: RunResults) -> RenderableType:
    fits = results.persistence_length
    if fits.correlation.range is None:
        return Group()
    rows = [("as exp(−Δ/L_p), the 3D convention", rounded(fits.correlation_3d, "µm"))]
    title = Text("L_p from the correlation, read otherwise", "dim")
    return Group(Text(), title, grid([*rows, *other_range_rows(results)], ("", "")))


def _modes(results: RunResults) -> Table:
    spectrum, fitted = results.spectrum, results.persistence_length.spectrum.modes or (0, 0)
    rows = []
    for index in np.flatnonzero(np.isin(spectrum.n, _SHOWN_MODES)):
        variance = Estimate(spectrum.variance[index], spectrum.error[index])
        apparent, n = Estimate(), spectrum.n[index]
        if variance.value:
            apparent = variance.times(
                spectrum.shape[index] / (spectrum.q[index] * variance.value) ** 2
            )
        timed = np.isfinite(spectrum.tau[index])
        rows.append(
            (
                f"{n}{'*' if fitted[0] <= n <= fitted[1] else ''}",
                f"{spectrum.q[index]:.3g}",
                rounded(variance),
                rounded(apparent),
                roughly(spectrum.tau[index]) if timed else MISSING,
                roughly(spectrum.samples[index]) if timed else MISSING,
            )
        )
    made = table(("n", "q (1/µm)", "Var a_n (µm)", "its L_p (µm)", "τ (s)", "samples"), rows)
    made.caption = Text(f"{'* fitted. ' * bool(fitted[0])}--csv and --json have every mode.", "dim")
    made.caption_justify = "left"
    return made


def _means_and_rates(results: RunResults) -> Columns:
    means, rates = _rows(results.means, MEANS), _rows(results.rates, RATES)
    if results.acceptance:
        means = means[:1] + means[-3:]
        rates = [
            rates[0],
            ("steps accepted", rounded(results.acceptance.local.times(100), "%")),
            ("tents accepted", rounded(results.acceptance.collective.times(100), "%")),
        ]
    return Columns([grid(rows, ("", "")) for rows in (means, rates)], padding=(0, 2))


def _rows(record: object, names: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, rounded(getattr(record, key), unit)) for key, (name, unit) in names.items()]


def _motion(results: RunResults) -> RenderableType:
    motion = results.displacement
    if motion.range is None:
        return Text("The mean height has not been followed for long enough, or does not move.")
    conclusion = {
        True: "The motion is persistent at these lags.",
        False: "There is no persistent motion.",
        None: "The data cannot tell diffusion (1) from persistent motion (2).",
    }[motion.persistent]
    lags = f"for lags from {seconds(motion.range[0])} to {seconds(motion.range[1])}"
    rows = [
        ("exponent of the MSD", f"{rounded(motion.exponent)} {lags}"),
        ("mean velocity", rounded(motion.velocity.times(1e3), "nm/s")),
    ]
    return Group(grid(rows, ("", "")), Text(conclusion))


def _bursts(results: RunResults) -> Table:
    def column(bursts: Bursts) -> list[str]:
        largest = int(bursts.size.max(initial=0))
        return [
            f"{bursts.count:,}",
            rounded(bursts.rate),
            *(rounded(trigger.rate) for trigger in bursts.triggers.values()),
            rounded(bursts.mean_size),
            f"{largest}{' or more' * (largest >= 64)}" if largest else MISSING,
        ]

    triggers = ("  set off by a step", "  by an unbinding", "  by a site move")
    names = ("count", "rate (1/s)", *triggers, "mean size", "largest")
    rows = zip(names, column(results.avalanches), column(results.cascades), strict=True)
    return table(("", "avalanches", "cascades"), rows)


def _replicas(results: RunResults) -> Table:
    rows = []
    for run in results.runs:
        past = run.history
        fits = [
            rounded(Estimate(*value[-1:], *error[-1:]))
            for value, error in (
                (past.spectrum, past.spectrum_error),
                (past.correlation, past.correlation_error),
            )
        ]
        rows.append((str(run.path), str(run.seed), seconds(run.time), seconds(run.burn_in), *fits))
    return table(("", "seed", "time", "burn-in", "spectrum (µm)", "correlation (µm)"), rows)
