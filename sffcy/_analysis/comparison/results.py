"""The results of a comparison."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sffcy._analysis.comparison.contrast_words import finding, short_labels
from sffcy._analysis.comparison.contrasts import Contrast, contrasts_of
from sffcy._analysis.comparison.contrasts_topic import ContrastsTopic
from sffcy._analysis.comparison.groups import group_of
from sffcy._analysis.comparison.overlays import OverlayTopic
from sffcy._analysis.comparison.side_by_side import SideBySideTopic
from sffcy._analysis.comparison.superplot import SuperPlotTopic
from sffcy._analysis.results import Presented, Ranges, Results, document_of
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.traces.reading import Origin
from sffcy._base.provenance import Provenance
from sffcy._base.wording import in_a_file_name, listed, places_by_text, shortened
from sffcy._documents.blocks import Block, Paragraph
from sffcy._documents.charts import Page
from sffcy._documents.columns import Columns
from sffcy._documents.document import Document, Topic
from sffcy._documents.screen import Answer, answer_of
from sffcy._estimates.driven import Drive

if TYPE_CHECKING:
    import xarray

_MOST_NAMED = 3
_VERDICTS = {
    Drive.DRIVEN: "Driven",
    Drive.NOT_THERMAL: "Not explained by heat",
    Drive.NO_SIGN: "No sign of a drive",
    Drive.THERMAL: "Thermal",
    Drive.UNTESTED: "Not tested for a drive",
}


@dataclass(frozen=True, repr=False)
class Comparison(Presented):
    """What `analyze` returns for inputs that cannot be pooled, such as a run and traces.

    Attributes
    ----------
    answer
        The report's first lines, in plain words. Print it.
    results
        A `RunResults` for each set of settings, and then a `TraceResults` for each set of traces
        and for each run cut into pieces like them. Units are µm, pN and s.
    contrasts
        For each pair of results, the `ratio` of the `second`'s L_p to the `first`'s, with its
        `interval_95`, `p_value` and `adjusted_p_value`. `kappa` and `excess` have the same.
    differences
        Each setting in which the runs differ, with its value in each.
    warnings
        Those about the comparison. Each of the results has its own as well.
    ranges
        What all results are fitted over: `fit_range` and `curvature_scale` in µm, `spectrum_q`
        and `relaxation_q` in 1/µm, and `displacement_lags` in s.
    plot
        `plot.spectrum()` and `plot.correlation()` draw all results on one Axes, and
        `plot.contrasts()` each filament, cell and group.

    Examples
    --------
    >>> import sffcy
    >>> for seed, k in enumerate((10, 20)):
    ...     settings = {"filament": {"length": 16, "rigidity": k}}
    ...     _ = sffcy.run(settings, f"{k}.zarr", seed=seed, time=1e3)
    >>> comparison = sffcy.analyze("10.zarr", "20.zarr")
    >>> comparison.differences
    {'filament.rigidity': [10.0, 20.0]}
    >>> [(each.first, each.second) for each in comparison.contrasts]
    [('10.zarr', '20.zarr')]
    """

    results: tuple[Results, ...]
    differences: dict[str, list[object]]
    warnings: tuple[str, ...]
    ranges: Ranges

    _DEFERRED = ("contrasts", "answer")

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        """The ratios between each two results. A whole run has them only with other whole runs."""
        return contrasts_of(list(map(group_of, self.results)))

    @property
    def provenance(self) -> Provenance:
        """The `version` of sffcy that made these results, and the `inputs` of them all."""
        inputs = (each for results in self.results for each in results.provenance.inputs)
        return Provenance(tuple(dict.fromkeys(inputs)))

    def _document(self) -> Document:
        runs = [each for each in self.results if isinstance(each, RunResults)]
        topics = [
            _EachResult(runs, self.results[len(runs) :]),
            SideBySideTopic(self.results, runs, self.differences, self.ranges),
            ContrastsTopic(self.contrasts),
            OverlayTopic(self.results),
            SuperPlotTopic(self.results, self.contrasts),
            _EachResultsFiles(runs, self.results[len(runs) :]),
        ]
        heads = ("", "L_p, spectrum", "L_p, correlation", "")
        title = f"A comparison of {self._in_brief()[0]}"
        warnings, decided = self._all_warnings(), self._all_decisions()
        return Document(title, self._answer, topics, heads, warnings, decisions=decided)

    def _all_decisions(self) -> dict[str, str]:
        """Each once, and with whose it is unless all share it."""
        said = [(x.label, *each) for x in self.results for each in document_of(x).decisions.items()]
        places, decided = places_by_text((text, label) for label, _, text in said), {}
        for label, key, text in said:
            whose = "" if len(places[text]) == len(self.results) else f"{shortened(label, 20)}: "
            decided[whose + key] = whose + text
        return decided

    def _answer(self) -> Answer:
        results = [
            each for each in self.results if getattr(each, "kind", None) is not Origin.PIECES
        ]
        names = short_labels([each.label for each in results], 20)
        groups = places_by_text(zip((x.driven.verdict for x in results), names, strict=True))
        driven = [
            f"{_VERDICTS[Drive(verdict)]}: {_some_of(whose, len(results))}."
            for verdict, whose in groups.items()
        ]
        return answer_of(
            f"{len(self.results):,} results are compared: {self._in_brief()[0]}.",
            finding(self.contrasts) or "They have no L_p of one kind, so no ratio is given.",
            " ".join(driven),
            self._all_warnings(),
            "All are fitted over the same ranges, so an L_p may differ from its own report's.",
        )

    def _all_warnings(self) -> list[str]:
        named = (
            type(text)(f"{each.label}: {text}") for each in self.results for text in each.warnings
        )
        return [*self.warnings, *named]

    def _in_brief(self) -> list[str]:
        labels = [shortened(each.label) for each in self.results[:_MOST_NAMED]]
        more = len(self.results) - len(labels)
        return [", ".join(labels) + f" and {more:,} more" * bool(more)]

    def _dataset(self) -> "xarray.Dataset":
        from sffcy._analysis.dataset import side_by_side, variable  # only now: xarray is slow

        joined = side_by_side([each.to_xarray() for each in self.results], self.differences)
        for table, columns in ContrastsTopic(self.contrasts).tables().items():
            for name, (values, unit) in columns.items():
                joined[f"{table}_{name}"] = variable(f"{table}_row", values, unit)
        joined.attrs = {"warnings": "\n".join(self._all_warnings())}
        return joined.assign_attrs(self.provenance.to_attributes())


def _some_of(names: Sequence[str], total: int) -> str:
    if len(names) == total > 1:
        return "both" if total == 2 else "all"
    return listed(names) if len(names) <= 2 else f"{len(names):,} of them"


class _EachResult(Topic):
    runs: Sequence[RunResults]
    traces: Sequence[Results]

    def sections(self) -> Iterator[Block]:
        """Differing runs are only shown side by side. Each has its report when analysed alone."""
        for each in (*self.runs, *self.traces) if len(self.runs) == 1 else self.traces:
            yield from [Paragraph(), *document_of(each).sections()]


class _EachResultsFiles(Topic):
    """Apart from their text, since a page shows the comparison's own figures first."""

    runs: Sequence[RunResults]
    traces: Sequence[Results]

    def tables(self) -> dict[str, Columns]:
        return {
            name: table for each in self._documents() for name, table in each.table_files().items()
        }

    def pages(self) -> dict[str, Page]:
        return {
            name: page for each in self._documents() for name, page in each.figure_files().items()
        }

    def _documents(self) -> Iterator[Document]:
        """Each run's files get a folder, and those of several sets of traces a name each."""
        for number, run in enumerate(self.runs, 1):
            name = re.sub(r"[^\w.-]+", "_", Path(run.runs[0].path or "run").stem)[:60]
            yield replace(document_of(run), prefix=f"{number}-{name}/")
        for number, each in enumerate(self.traces, 1):
            document, prefix = document_of(each), f"traces-{number}-{in_a_file_name(each.label)}_"
            yield replace(document, prefix=prefix) if len(self.traces) > 1 else document
