"""Text that changes often."""

from rich.console import RenderableType
from textual.strip import Strip
from textual.widget import Widget


class Readout(Widget):
    """Shows a Rich renderable, and never reads markup.

    Unlike a Static, it repaints only if its lines change, and lays the screen out again only if
    their number does.
    """

    DEFAULT_CSS = "Readout { height: 1; }"

    def __init__(self, content: RenderableType = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._content = content
        self._lines: list[Strip] = []

    def show(self, content: RenderableType) -> None:
        self._content = content
        if not self.size.width:
            return
        console = self.app.console
        options = console.options.update(width=self.size.width, markup=False, highlight=False)
        lines = [
            Strip(line) for line in console.render_lines(content, options, style=self.rich_style)
        ]
        if lines != self._lines:
            if len(lines) != len(self._lines):
                self.styles.height = max(1, len(lines))
            self._lines = lines
            self.refresh()

    def on_resize(self) -> None:
        self.show(self._content)

    def render_line(self, y: int) -> Strip:
        if y < len(self._lines):
            return self._lines[y]
        return Strip.blank(self.size.width, self.rich_style)
