"""How a run that starts from another's state responds: means over replicas, against time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sffcy._analysis.runs.observables import Observer
from sffcy._analysis.runs.species import species_columns
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, seconds
from sffcy._documents.blocks import Block, Paragraph, Row, Section, Table
from sffcy._documents.charts import Axis, Chart, Level, Mark, Page, literal, with_band
from sffcy._documents.colors import COLORS
from sffcy._documents.columns import Columns, Indexed, Series, stacked
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate, Record
from sffcy._settings.config import Config, Start, named_species
from sffcy._settings.describe import value_text
from sffcy._settings.starts import changes_of, origin_text

_DIGITS = 6  # binary, of the numbers of the frames that are kept: the first 64, and 32 an octave
_MODES = 3
_ROWS = 10  # in the report
_COARSE = 0.5  # of the whole response, in the first frame interval


class _Kind(NamedTuple):
    label: str
    unit: str
    axis: str


_KINDS = {
    "energy": _Kind("energy", "pN µm", "bending energy"),
    "bound": _Kind("bound linkers", "", "bound linkers"),
    "taut": _Kind("taut linkers", "", "taut linkers"),
    "total_load": _Kind("total load", "pN", "sum of the loads"),
    "square_angle": _Kind("⟨θ²⟩", "rad²", r"$\langle θ^2 \rangle$"),
    "mode": _Kind("modes", "µm", r"$\langle a_n^2 \rangle$"),
}
_IN_THE_REPORT = ("energy", "bound", "square_angle")


@dataclass(frozen=True)
class Response(Record):
    """Each quantity at each `time` (s), such as "energy", "bound", "bound_NAME" or "mode_2"."""

    time: Floats
    mean: dict[str, Floats]
    error: dict[str, Floats]
    replicas: int
    states: int  # that they started from


class Course:
    """One run's quantities in single frames, ever further apart, so that none is smoothed."""

    def __init__(self, config: Config, observer: Observer) -> None:
        angles = self._angles = observer.angles
        self._scalars = [name for name in _KINDS if name in observer.needed]
        self._modes = np.flatnonzero(angles.followed)[:_MODES]
        self._species = [*named_species(config)] * observer.has_species
        self._names = [
            *self._scalars,
            "square_angle",
            *(f"mode_{n}" for n in angles.n[self._modes]),
            *(f"bound_{name}" for name in self._species),
        ]
        self._rows = np.zeros((0, 1 + len(self._names)))  # each starts with its frame's number

    def add(self, frames: Arrays, first: int) -> None:
        """`first` is the number of the first of these frames."""
        numbers = first + np.arange(len(frames["theta"]))
        for row in np.flatnonzero(_is_kept(numbers)):  # singly, so that no bit depends on batches
            frame = {name: values[row : row + 1] for name, values in frames.items()}
            shape = self._angles.reduce(self._angles.transform(frame["theta"].astype(float)))
            columns = [numbers[row], *(frame[name] for name in self._scalars)]
            columns += [shape["square_angle"][0], shape["variance"][0, self._modes]]
            if self._species:
                columns.append(species_columns(frame, len(self._species))["species_bound"][0])
            self._rows = np.vstack([self._rows, np.hstack(columns)])

    def table(self) -> Arrays:
        return dict(zip(["frame", *self._names], self._rows.T, strict=True))

    def state(self) -> Arrays:
        return {"course": self._rows}

    def restore(self, state: Arrays) -> None:
        self._rows = np.vstack([self._rows, state["course"]])


def _is_kept(numbers: Integers) -> Integers:
    spacing = 2 ** np.maximum(np.frexp(numbers)[1].astype(np.int64) - _DIGITS, 0)
    return np.asarray(numbers % spacing == 0)


def mean_response(config: Config, courses: Sequence[Arrays]) -> Response | None:
    """Up to the time that all replicas have reached. `config` has the start of each.

    The error is the standard error of the mean. Replicas that share a state are alike at first, so
    if there are several states, each state's mean counts as one sample. With one state, the error
    is that of the response from this very state.
    """
    if not all(courses):
        return None
    count = min(len(course["frame"]) for course in courses)
    by_state: dict[Start, list[int]] = {}
    for number, start in enumerate(config.starts):
        by_state.setdefault(start, []).append(number)
    groups = list(by_state.values()) if len(by_state) > 1 else [[n] for n in range(len(courses))]
    mean, error = {}, {}
    for name in (name for name in courses[0] if all(name in each for each in courses)):
        values = np.array([course[name][:count] for course in courses])
        samples = np.array([values[group].mean(axis=0) for group in groups])
        mean[name], error[name] = samples.mean(axis=0), np.full(count, np.nan)
        if len(groups) > 1:
            error[name] = (samples - samples[0]).std(axis=0, ddof=1) / np.sqrt(len(groups))
    time = mean.pop("frame") * config.run.frame_interval
    del error["frame"]
    return Response(time, mean, error, len(courses), len(by_state))


class ResponseTopic(Topic):
    found: Response | None
    config: Config

    def sections(self) -> Iterator[Block]:
        if not (found := self.found):
            return
        names = [name for name in _IN_THE_REPORT if name in found.mean]
        heads = ("time", *(_with_unit(_KINDS[name].label, name) for name in names))
        interval = self.config.run.frame_interval
        numbers = np.geomspace(1, round(found.time[-1] / interval) or 1, _ROWS - 1)
        places = np.searchsorted(found.time / interval, np.r_[0, numbers] - 0.5)
        rows = [
            (seconds(found.time[at]), *(_cell(found, name, at) for name in names))
            for at in sorted({*places.tolist()} - {len(found.time)})
        ]
        text = f"From {origin_text(self.config)}, with {self._changes()}. {_basis(found)}"
        title = "Response to the change, burn-in included"
        yield Section(title, Paragraph(text), Table(heads, rows), *_advice(found))

    def headlines(self) -> Iterator[Row | Paragraph]:
        if not (found := self.found):
            return
        yield "started from", origin_text(self.config), ""
        for name in (name for name in _IN_THE_REPORT[:2] if name in found.mean):
            first, last = (_cell(found, name, at) for at in (0, -1))
            label, unit, _ = _KINDS[name]
            yield f"{label}, start → end", f"{first} → {last} {unit}".strip(), ""
        yield from _advice(found)

    def methods(self) -> Iterator[str]:
        if found := self.found:
            yield (
                f"Time 0 was the state of an earlier run at {seconds(self.config.starts[0].time)}, "
                f"with {self._changes()}. The response was taken from single frames, burn-in "
                f"included. {_basis(found)}"
            )

    def tables(self) -> dict[str, Columns]:
        if not (found := self.found):
            return {}
        # Users' names stay out of the headings, which a dataset makes into names of variables.
        species = {f"bound_{name}": name for name in self.config.species}
        columns, by_species = {"time_since_start": Series(found.time, "s")}, []
        for name, mean in found.mean.items():
            unit, own = _kind_of(name).unit, "bound" if name in species else name
            curve = {own: Series(mean, unit), f"{own}_error": Series(found.error[name], unit)}
            if name in species:
                names = Series([species[name]] * len(mean))
                by_species.append({"name": names, "time": Series(found.time, "s")} | curve)
            else:
                columns |= curve
        tables: dict[str, Columns] = {"response": Indexed(columns)}
        return tables | ({"response_species": stacked(by_species)} if by_species else {})

    def pages(self) -> dict[str, Page]:
        charts = [self.response(name) for name in (*_IN_THE_REPORT, "mode")]
        return {"response": Page(charts, rows=2)} if self.found else {}

    @plotted
    def response(self, quantity: str = "energy") -> Chart:
        """The mean over replicas against the time in s since the start from another run's state.

        `quantity` is "energy" (pN µm), "bound", "taut", "total_load" (pN), "square_angle" (rad²),
        or "mode" for the squared amplitudes of the longest waves (µm).
        """
        if quantity not in _KINDS:
            raise InputError(f"`quantity` is one of {', '.join(_KINDS)}, not {quantity!r}.")
        if not (found := self.found) or not found.time[-1]:
            return Chart(lack="no response to a start from another run")
        names = [name for name in found.mean if _kind_of(name) is _KINDS[quantity]]
        marks: list[Mark] = []
        is_mode = quantity == "mode"
        for number, name in enumerate(names):
            color, own = COLORS[number % len(COLORS)], name.removeprefix(quantity)[1:]
            label = f"$n$ = {own}" if is_mode else literal(own or "all")
            time, mean, error = found.time, found.mean[name], found.error[name]
            marks += with_band(time[1:], mean[1:], error[1:], color, label * (len(names) > 1))
            if mean[0] or not is_mode:  # a logarithmic axis has no place for time 0
                marks.append(Level(mean[0], color, "at time 0" * (name == names[-1])))
        y = Axis(
            _with_unit(_KINDS[quantity].axis, quantity),
            log=is_mode,
            headroom=0.1 * (len(names) + 1),
        )
        return Chart(Axis("time since the start (s)", log=True), y, marks)

    def _changes(self) -> str:
        config = self.config
        changes = [
            f"{key} changed from {value_text(key, was)} to {value_text(key, config.value(key))}"
            for key, was in changes_of(config).items()
        ]
        return ", ".join(changes) or "the same settings"


def _kind_of(name: str) -> _Kind:
    return _KINDS.get(name) or _KINDS[name.partition("_")[0]]


def _with_unit(label: str, name: str) -> str:
    return f"{label} ({unit})" if (unit := _KINDS[name].unit) else label


def _cell(found: Response, name: str, place: int) -> str:
    mean, error = found.mean[name][place], found.error[name][place]
    return rounded(Estimate(mean, error)) if error > 0 else brief(float(mean), 3)


def _basis(found: Response) -> str:
    if found.replicas == 1:
        return "One run has no error: replicas give the mean response."
    over = "states" if found.states > 1 else "replicas"
    return (
        f"It is the mean of {found.replicas} replicas from {counted(found.states, 'state')}, with "
        f"the standard error over the {over}."
    )


def _advice(found: Response) -> Iterator[Paragraph]:
    """Where a clear change is mostly over by the first frame."""
    for name in (name for name in _IN_THE_REPORT if name in found.mean and len(found.time) > 2):
        mean, error = found.mean[name], found.error[name]
        first, whole = abs(mean[1] - mean[0]), np.abs(mean - mean[0]).max()
        if first > max(_COARSE * whole, 4 * np.hypot(*error[:2])) and found.replicas > 1:
            yield Paragraph(
                "Much of the response is over by the first frame. Shorten run.frame_interval."
            )
            return
