"""The form's fields for settings: one for a key, and a group of them for a species."""

from textual.app import ComposeResult
from textual.containers import VerticalGroup

from sffcy._base.wording import brief
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, Setting
from sffcy._settings.force_tables import ForceTable
from sffcy._settings.values import Choice, Pair, Switch, Tabulated
from sffcy_tui._widgets.fields import Field


def text_of(config: Config, key: str) -> str:
    """Empty for a value that is derived, drawn or inherited, so that it follows the others."""
    if key not in config.given and (key not in SETTINGS or SETTINGS[key].default is None):
        return ""
    value = config.value(key)
    return str(value) if isinstance(value, ForceTable | Pair) else brief(value, 10)


def field_for(setting: Setting, text: str, label: str = "", placeholder: str = "") -> Field:
    options: tuple[str, ...] = ()
    if isinstance(setting.kind, Choice | Switch) and text:  # else it may be left empty
        options = setting.kind.options if isinstance(setting.kind, Choice) else ("true", "false")
    field = Field(
        label or setting.key,
        text,
        setting.meaning,
        unit=setting.unit,
        placeholder=placeholder or setting.default_text,
        options=options,
    )
    field.hint = f"{setting.meaning}: {setting.kind.allowed}"
    return field.set_class(isinstance(setting.kind, Tabulated), "-long")


class SpeciesFields(VerticalGroup):
    """A name, and the settings in which the species differs from [linkers]."""

    def __init__(self, name: str, config: Config) -> None:
        super().__init__()
        self.naming = Field("species", name, "its name; clear that to remove it")
        keys = {key: f"species.{name}.{key}" for key in SPECIES_KEYS}
        self._texts = {key: text_of(config, keys[key]) for key in SPECIES_KEYS}
        self._values = {key: config.value(keys[key]) for key, text in self._texts.items() if text}
        self._fields = {
            key: field_for(SETTINGS[f"linkers.{key}"], text, f"  {key}", "as in linkers")
            for key, text in self._texts.items()
        }

    def compose(self) -> ComposeResult:
        yield from (self.naming, *self._fields.values())

    def suit(self, model: str) -> None:
        """Show only the fields that this mechanics and kind of linker use."""
        for key, field in self._fields.items():
            field.display = bool(self.naming.text) and SETTINGS[f"linkers.{key}"].applies_to(model)

    def entries(self) -> dict[str, object]:
        """What was not edited is exact, where its text may be rounded."""
        own = {
            key: self._values[key] if field.text == self._texts[key] else field.text
            for key, field in self._fields.items()
            if field.text and field.display
        }
        return {f"species.{self.naming.text}": own} if self.naming.text else {}

    def complain(self, problems: dict[str, str]) -> None:
        section = f"species.{self.naming.text}"
        self.naming.complain(problems.get(section) or problems.get("species", ""))
        for key, field in self._fields.items():
            field.complain(problems.get(f"{section}.{key}", ""))
