"""One document for each result, from which its text, notebook table, CSV files and figures come.

A document is a list of topics, and a topic says once how one part of the results is shown.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

from sffcy._documents.blocks import Block, Paragraph, Row, Table
from sffcy._documents.charts import Chart, Page
from sffcy._documents.columns import Columns, as_columns, quantities
from sffcy._documents.records import Record
from sffcy._documents.screen import Answer, one_screen
from sffcy._settings.units import ascii_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ChartMethod = TypeVar("_ChartMethod", bound=Callable[..., Chart])
_PLOTTED: set[object] = set()


def plotted(method: _ChartMethod) -> _ChartMethod:
    """Makes a topic's chart a method of `results.plot`, with this name and docstring."""
    _PLOTTED.add(method)
    return method


@dataclass_transform(eq_default=False)
class Topic:
    """Its fields, as of a dataclass, are what it shows. It overrides the forms that it has."""

    def __init__(self, *values: object, **named: object) -> None:
        # A real dataclass compiles its methods on import, which every start would pay for.
        classes = reversed(type(self).__mro__)
        names = [name for each in classes for name in inspect.get_annotations(each)]
        vars(self).update(zip(dict.fromkeys(names), values, strict=False), **named)

    def sections(self) -> Iterable[Block]:
        """For the full report."""
        return ()

    def headlines(self) -> Iterable[Row | Paragraph]:
        """For one screen: rows of a name, a value and a remark, and notes to go below."""
        return ()

    def methods(self) -> Iterable[str]:
        """Sentences for a paper's methods."""
        return ()

    def tables(self) -> Mapping[str, Columns]:
        """For the CSV files and the dataset, by name."""
        return {}

    def pages(self) -> Mapping[str, Page]:
        """For the saved figures, by name. Topics that use one name share the page."""
        return {}


@dataclass(frozen=True)
class Document:
    title: str
    answer: Callable[[], Answer]  # worked out only if it is shown
    topics: Sequence[Topic]
    heads: Row  # of the notebook's table
    warnings: Sequence[str]
    numbers: Record | None = None  # its single numbers make the table "summary"
    prefix: str = ""  # of its files' names
    decisions: Mapping[str, str] = field(default_factory=dict)  # what was inferred, by topic

    def report(self, full: bool) -> list[Block]:
        if full:
            return [*self.answer().blocks(), Paragraph(), *self.sections()]
        heads = [self.heads] * bool(self.heads[1])
        return one_screen(self.answer(), [*heads, *self._headlines()], self._undoubted())

    def sections(self) -> list[Block]:
        return [block for topic in self.topics for block in topic.sections()]

    def summary(self) -> list[Block]:
        found = self._headlines()
        rows = [each for each in found if not isinstance(each, Paragraph)]
        notes = [each for each in found if isinstance(each, Paragraph)]
        decided = map(Paragraph, self._undoubted().values())
        warnings = [Paragraph(f"Warning: {text}") for text in self.warnings]
        return [*self.answer().blocks(), Table(self.heads, rows), *notes, *decided, *warnings]

    def tables(self) -> dict[str, Columns]:
        return {name: table for topic in self.topics for name, table in topic.tables().items()}

    def table_files(self) -> dict[str, Columns]:
        tables = {}
        if self.numbers:
            rows = [
                (q.name, q.value, q.error, ascii_unit(q.unit)) for q in quantities(self.numbers)
            ]
            tables["summary"] = as_columns(("quantity", "value", "error", "unit"), rows)
        return {self.prefix + name: table for name, table in (tables | self.tables()).items()}

    def figure_files(self) -> dict[str, Page]:
        pages: dict[str, Page] = {}
        for name, page in (each for topic in self.topics for each in topic.pages().items()):
            earlier = pages[name].charts if name in pages else ()
            pages[name] = replace(page, charts=[*earlier, *page.charts])
        return {self.prefix + name: page for name, page in pages.items()}

    def _undoubted(self) -> dict[str, str]:
        """The decisions that are no warnings too."""
        return {key: text for key, text in self.decisions.items() if text not in self.warnings}

    def _headlines(self) -> list[Row | Paragraph]:
        return [each for topic in self.topics for each in topic.headlines()]


class Plots:
    """`results.plot`. Each method draws on `ax`, or on a new figure, and returns the Axes."""

    def __init__(self, topics: Iterable[Topic], **whole_figures: Callable[[], object]) -> None:
        for topic in topics:
            for name, method in inspect.getmembers(type(topic), inspect.isfunction):
                if method in _PLOTTED:
                    setattr(self, name, _drawing(getattr(topic, name)))
        vars(self).update(whole_figures)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        raise AttributeError(f"There is no figure {name!r}, only {', '.join(sorted(vars(self)))}.")

    def __repr__(self) -> str:
        return f"<figures: {', '.join(sorted(vars(self)))}>"


def _drawing(describe: Callable[..., Chart]) -> Callable[..., "Axes"]:
    def method(ax: "Axes | None" = None, **details: object) -> "Axes":
        from sffcy._documents.figures import draw

        return draw(describe(**details), ax)

    # So that `help` and a notebook's completion show the chart's own keywords.
    ax, _ = (signature := inspect.signature(method)).parameters.values()
    own = inspect.signature(describe).parameters.values()
    vars(method)["__signature__"] = signature.replace(parameters=[ax, *own])
    method.__name__, method.__doc__ = describe.__name__, describe.__doc__
    return method
