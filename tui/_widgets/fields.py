"""The rows of a form: a name, a value to edit, its unit, a remark, and the error below them."""

from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalGroup
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Static

from sffcy._base.errors import SffcyError

T = TypeVar("T")


class Options(Widget, can_focus=True):
    """One of a few words, on a single line."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,space", "move(1)", "Choose", key_display="← →"),
        Binding("left", "move(-1)", show=False),
    ]

    class Changed(Message):
        pass

    def __init__(self, options: Sequence[str], value: str) -> None:
        super().__init__()
        self._options, self.value = options, value

    def action_move(self, step: int) -> None:
        self.value = self._options[(self._options.index(self.value) + step) % len(self._options)]
        self.refresh()
        self.post_message(self.Changed())

    def render(self) -> Text:
        return Text("  ").join(
            Text(f"● {each}", "bold") if each == self.value else Text(f"○ {each}")
            for each in self._options
        )


class Field(VerticalGroup):
    def __init__(
        self,
        name: str,
        value: str,
        remark: str,
        *,
        unit: str = "",
        placeholder: str = "",
        options: Sequence[str] = (),
    ) -> None:
        super().__init__(name=name)
        self.remark = self.hint = remark
        self.unit, self.problem = unit, ""
        self.editor: Options | Input = (
            Options(options, value) if options else Input(value, placeholder, compact=True)
        )
        if isinstance(self.editor, Input):
            self.editor.cursor_blink = False
        self._label = Static(name, classes="name", markup=False)
        self._error = Static(classes="error", markup=False)

    def compose(self) -> ComposeResult:
        with HorizontalGroup():
            yield self._label
            yield self.editor
            yield Static(self.unit, classes="unit", markup=False)
            yield Static(self.remark, classes="remark", markup=False)
        yield self._error

    def on_descendant_focus(self) -> None:
        self._label.add_class("-current")

    def on_descendant_blur(self) -> None:
        self._label.remove_class("-current")

    @property
    def text(self) -> str:
        return self.editor.value.strip()

    def complain(self, problem: str) -> None:
        """An empty text takes the complaint back."""
        if problem != self.problem:
            self.problem = problem
            self._error.update(f"✗ {problem}")
            self.set_class(bool(problem), "-invalid")

    def read(self, reader: Callable[[str], T]) -> T | None:
        """None if the field is empty, or if `reader` refuses it, which the field then shows."""
        try:
            value = reader(self.text) if self.text else None
        except SffcyError as error:
            self.complain(str(error))
        except OSError as error:
            self.complain(f"{error.strerror}.")
        else:
            self.complain("")
            return value
        return None
