"""The keys that work now, in the last row."""

from rich.text import Text

from sffcy_tui._widgets.readout import Readout


class KeyLine(Readout):
    """Textual's Footer builds its widgets anew at each change of focus, which makes keys lag."""

    DEFAULT_CSS = "KeyLine { dock: bottom; background: ansi_default; }"

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self._list_keys())
        self._list_keys()

    def _list_keys(self) -> None:
        line, listed = Text(no_wrap=True), set()
        for _, binding, *_ in self.screen.active_bindings.values():
            if binding.show and binding.action not in listed:
                listed.add(binding.action)
                line.append(f" {self.app.get_key_display(binding)} ", "bold magenta")
                line.append(binding.description)
        self.show(line)
