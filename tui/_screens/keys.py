"""The dashboard's keys, from which the footer and the help screen are made."""

from textual.binding import Binding


def _key(keys: str, action: str, name: str, meaning: str, shown_as: str | None = None) -> Binding:
    """One with a name is in the footer. The help screen lists each that has a meaning."""
    return Binding(keys, action, name, show=bool(name), key_display=shown_as, tooltip=meaning)


KEYS = [
    _key("p,space", "pause", "Pause", "pause with a checkpoint, or continue", "p"),
    _key("p,space", "proceed", "Continue", "", "p"),
    _key("c", "checkpoint", "Checkpoint", "write a checkpoint now"),
    _key("e", "extend", "Extend", "run to another time, or to a precision"),
    _key("x", "export", "Export", "save the figures as PNG and PDF"),
    _key("tab", "cycle(1)", "View", "the next view; shift+tab for the one before"),
    _key("shift+tab", "cycle(-1)", "", ""),
    _key("1", "choose(0)", "", "choose a view; 6 shows the first four, from 150×42 on", "1 to 6"),
    *(_key(str(index + 1), f"choose({index})", "", "") for index in range(1, 6)),
    _key("down,pagedown", "turn(1)", "", "page through the modes of the spectrum", "↑ ↓"),
    _key("up,pageup", "turn(-1)", "", ""),
    _key("plus,equals_sign", "look(0.5, 0)", "", "zoom in and out of the filament", "+ -"),
    _key("minus", "look(2, 0)", "", ""),
    _key("left", "look(1, -0.5)", "", "move along the filament", "← →"),
    _key("right", "look(1, 0.5)", "", ""),
    _key("s", "settings", "Settings", "the settings, and any warnings"),
    _key("question_mark,f1", "help", "Help", "this page", "?"),
    _key("q", "app.quit", "Quit", "checkpoint and leave; so does Ctrl-C"),
]
