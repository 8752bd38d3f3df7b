"""The results of `forces`. Field names are the keys of the JSON."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from sffcy._analysis.forces.records import Findings
from sffcy._analysis.forces.topics import EventsTopic, GaugeTopic
from sffcy._analysis.results import Presented
from sffcy._base.provenance import Provenance
from sffcy._base.wording import brief, counted, option, shortened
from sffcy._documents.document import Document
from sffcy._documents.numbers import rounded
from sffcy._documents.screen import Answer, answer_of

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, kw_only=True, repr=False)
class ForceResults(Findings, Presented):
    """What `forces` finds in a film, in µm, pN and s.

    The attributes are the keys of `sffcy forces --json`.

    Attributes
    ----------
    answer
        The report's first lines, in plain words. Print it.
    events
        The pushes, in order of time. Each has its `filament`, its `start` and `end` from the film's
        first frame with `start_error` and `end_error`, and its `score`. Its `position` is an
        `Estimate` of the arc length from the first point, and its `force` is one that is positive
        to the left as one follows the points.
    reason
        Why no filament could be searched, or None.
    rate
        The events per second on one filament.
    force_distribution, duration_distribution
        The `median`, and the `count` between `edges`. Like the rate, they leave out the pushes that
        were too weak to find.
    unseen
        Sentences on what this film cannot show.
    per_filament
        Each one's `drag`, `noise` and `resolution`, and its `least_force` by duration and position.
    label, kappa, false_rate
        What was given.
    decisions, warnings, provenance
        As in `TraceResults`.
    plot
        A method for each figure, such as `plot.force_map()`.

    Examples
    --------
    >>> import numpy as np
    >>> import sffcy
    >>> curves = np.random.default_rng(1).normal(0, 0.01, (10, 21, 2))
    >>> curves[:, :, 0] += np.linspace(0, 10, 21)
    >>> results = sffcy.forces(curves, unit="um", film=True, frame_interval=1, kappa=20)
    >>> results.events, results.reason
    ((), 'there are too few frames. It takes over 20 of one filament.')
    """

    decisions: dict[str, str]
    warnings: tuple[str, ...]
    provenance: Provenance = Provenance()  # noqa: RUF009
    _draw: Callable[[], bytes]

    _DEFERRED = ("answer",)

    def to_gif(self) -> bytes:
        """The film with an arrow for each push, as the content of a GIF file."""
        return self._movie

    def to_html(self) -> str:
        """The page that `--report` writes, with the movie if there are events."""
        from sffcy._documents.web_page import web_page

        return web_page(self._document(), self.provenance, self._movie if self.events else b"")

    @cached_property
    def _movie(self) -> bytes:
        return self._draw()

    def _document(self) -> Document:
        topics, heads = [EventsTopic(self), GaugeTopic(self)], (self.label, "", "")
        return Document(
            self.label, self._answer, topics, heads, self.warnings, self, "", self.decisions
        )

    def _answer(self) -> Answer:
        time = sum(each.searched_time for each in self.per_filament)
        read = f"{shortened(self.label)}: {counted(len(self.per_filament), 'filament')}"
        if self.reason:
            cause, _, remedy = self.reason.partition(". ")
            number = f"No events, since {cause.removesuffix('.')}."
            return answer_of(f"{read}.", number, remedy, self.warnings, "")
        number = "No push was found."
        if self.events:
            force, duration = self.force_distribution.median, self.duration_distribution.median
            number = (
                f"{counted(len(self.events), 'event')}, with a median of {brief(force, 2)} pN for "
                f"{brief(duration, 2)} s."
            )
        chance = f"Heat alone gives at most {brief(self.false_rate)} false events in such a film."
        kappa = (
            f"The errors include that of κ = {rounded(self.kappa, 'pN µm²')}."
            if self.kappa.error
            else f"The errors take κ as exact. {option('kappa_error')} adds its error."
        )
        read += f", searched for {brief(time, 4)} s."
        return answer_of(read, number, chance, self.warnings, kappa)

    def _dataset(self) -> "xarray.Dataset":
        from sffcy._analysis.dataset import as_dataset  # only now, since xarray is slow to load

        attributes = {"warnings": "\n".join(self.warnings), "reason": self.reason or ""}
        tables = self._document().tables()
        return as_dataset(self, tables, attributes | self.provenance.to_attributes())

    def _in_brief(self) -> list[str]:
        return [shortened(self.label), self.reason or counted(len(self.events), "event")]
