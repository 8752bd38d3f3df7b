"""The persistence lengths and the spectrum as text, for runs and traced filaments alike."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sffcy._analysis.results import Results
from sffcy._base.wording import brief
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import PersistenceLength
from sffcy._report.text_blocks import MISSING, grid, rounded, table

_SHOWN_MODES = (1, 2, 3, 4, 6, 8, 10, 14, 20, 30, 60, 100, 256, 1024, 4096, 16384, 65536)
_RANGE_FACTORS = (0.25, 0.5, 2)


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
        remark = f"{start} to {stop} µm, as exp(−Δ/{'2' * (correlation.convention == '2D')}L_p)"
    yield "L_p, correlation", rounded(correlation, "µm"), remark


def other_fits(results: Results) -> RenderableType:
    """L_p from the correlation, in the other convention and with the fit ended sooner and later."""
    curve, fits = results.correlation, results.persistence_length
    if fits.correlation.range is None:
        return Group()
    rows = [("as exp(−Δ/L_p), the 3D convention", rounded(fits.correlation_3d, "µm"))]
    rows *= fits.correlation.convention == "2D"
    ends = fits.correlation.range[1] * np.array(_RANGE_FACTORS)
    for index in np.unique(np.abs(curve.distance - ends[:, None]).argmin(axis=1)).tolist():
        fit = Estimate(curve.persistence_length[index], curve.persistence_length_error[index])
        if fit.value is not None:
            rows.append(
                (f"fitted up to {brief(float(curve.distance[index]), 3)} µm", rounded(fit, "µm"))
            )
    title = Text("L_p from the correlation, read otherwise", "dim")
    return Group(Text(), title, grid(rows, ("", ""))) if rows else Group()


def modes_table(results: Results, more: Mapping[str, Sequence[str]]) -> Table:
    """Some of the modes. `more` has further columns, with a cell for every mode."""
    spectrum, fitted = results.spectrum, np.isfinite(results.fitted_spectrum)
    lengths = list(map(Estimate, *spectrum.length_by_mode()))
    rows = [
        (
            f"{spectrum.n[at]}{'*' * int(fitted[at])}",
            f"{spectrum.q[at]:.3g}",
            rounded(Estimate(spectrum.variance[at], spectrum.error[at])),
            rounded(lengths[at]) if (lengths[at].relative_error or 0) < 1 else MISSING,
            *(cells[at] for cells in more.values()),
        )
        for at in np.flatnonzero(np.isin(spectrum.n, _SHOWN_MODES)).tolist()
    ]
    made = table(("n", "q (1/µm)", "Var a_n (µm)", "its L_p (µm)", *more), rows)
    made.caption = Text(
        f"{'* fitted. ' * int(fitted.any())}--csv and --json have every mode.", "dim"
    )
    made.caption_justify = "left"
    return made
