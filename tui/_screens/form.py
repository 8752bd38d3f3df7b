"""The settings of a new run, as a form."""

from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.events import DescendantFocus
from textual.screen import Screen
from textual.widgets import Static

from sffcy._base.errors import SettingsError
from sffcy._base.wording import brief
from sffcy._engine.carrying import check_starts
from sffcy._run.starting import AnyRun, create_run
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.goal import read_relative_error
from sffcy._settings.linker_kinds import ALL, LINKER_KINDS, model_of
from sffcy._settings.replicas import REPLICAS
from sffcy._settings.rod_choices import is_foreign
from sffcy._settings.starts import origin_text
from sffcy._store.destinations import check_destination
from sffcy._store.opening import local_path
from sffcy_tui._screens.dialogs import MOVING, checked_precision, precision_field
from sffcy_tui._widgets.fields import Field
from sffcy_tui._widgets.key_line import KeyLine
from sffcy_tui._widgets.setting_fields import SpeciesFields, field_for, text_of

_UNITS = "A bare number is in the unit shown. Others work too: 8 nm, 2 kMT, 3 h."
_AFTER_SPECIES = "run.seed"
_FOLLOWING = ("filament.ends", "run.time", "run.frame_interval")  # their defaults vary


class Form(Screen[AnyRun]):
    """Ends with the run that it has created."""

    # Where the rows are too short for their meanings, only the hint gives that of the current one.
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]  # noqa: RUF012 (Textual's own type)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "start", "Start", priority=True),
        *MOVING,
        Binding("ctrl+n", "add_species", "Add a species", priority=True),
        Binding("escape", "app.quit", "Quit"),
    ]

    def __init__(
        self, config: Config, precision: float | None, overwrite: bool, replicas: int | None
    ) -> None:
        super().__init__()
        self._config, self._overwrite = config, overwrite
        self._store = Field("store", _free_name(), "the folder to make").add_class("-long")
        self._precision = precision_field(f"{brief(100 * precision)}%" if precision else "")
        self._replicas = Field(
            "replicas",
            str(replicas or ""),
            "filaments to run side by side, and pool",
            placeholder="no",
        )
        self._texts = {key: text_of(config, key) for key in SETTINGS}
        if precision and "run.time" not in config.given:
            self._texts["run.time"] = ""
        self._fields = {key: field_for(SETTINGS[key], text) for key, text in self._texts.items()}
        self._species = [SpeciesFields(name, config) for name in config.species]

    def compose(self) -> ComposeResult:
        title = " A new run. The defaults are those of Weber et al. (2017)."
        if self._config.starts:
            title = f" A new run from {origin_text(self._config)}."
        yield Static(title, id="title", markup=False)
        with VerticalScroll(can_focus=False):
            yield self._store
            for key, field in self._fields.items():
                yield from [*self._species, field] if key == _AFTER_SPECIES else [field]
            yield self._precision
            yield self._replicas
        yield Static(id="hint", markup=False)
        yield KeyLine()

    def on_mount(self) -> None:
        self._check()

    def on_options_changed(self) -> None:
        self._check()
        self.refresh_bindings()

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        """A value is judged once the user has left it, not while it is half typed."""
        if event.widget is self.focused:  # a held key may have moved on
            self._check()
            hint = event.widget.query_ancestor(Field).hint
            self.query_one("#hint", Static).update(f"{hint}\n{_UNITS}", layout=False)
            self.call_after_refresh(self._keep_in_view)

    def on_resize(self) -> None:
        self.call_after_refresh(self._keep_in_view)

    def _keep_in_view(self) -> None:
        """The current field with its error, when rows above it have come or gone."""
        if self.focused:
            self.focused.query_ancestor(Field).scroll_visible(animate=False)

    async def action_add_species(self) -> None:
        taken = {group.naming.text for group in self._species}
        name = next(each for n in count(1) if (each := f"species {n}") not in taken)
        self._species.append(group := SpeciesFields(name, self._config))
        await self.query_one(VerticalScroll).mount(group, before=self._fields[_AFTER_SPECIES])
        group.naming.editor.focus()
        self.call_after_refresh(group.scroll_visible, animate=False)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "add_species" or self._has_species

    @property
    def _has_species(self) -> bool:
        return LINKER_KINDS[self._fields["linkers.kind"].text].has_species

    def action_start(self) -> None:
        config = self._check()
        if config and not self._faulty:
            precision = self._precision.read(read_relative_error)
            create = partial(
                create_run,
                config=config,
                precision=precision,
                overwrite=self._overwrite,
                replicas=self._replicas.read(REPLICAS.read),
            )
            if run := self._store.read(create):
                self.dismiss(run)
                return
        problem = self._store.problem
        first = next(iter(self._faulty), self._store)
        first.editor.focus()
        self.call_after_refresh(self._keep_in_view)
        self.call_after_refresh(self._store.complain, problem)

    @property
    def _faulty(self) -> list[Field]:
        return [field for field in self.query(Field) if field.problem]

    def _check(self) -> Config | None:
        """Show the fields of this kind of linker, each with its error if it has one."""
        chosen = {key: self._fields[key].text for key in ("filament.mechanics", "linkers.kind")}
        model = model_of(*chosen.values())
        following = [
            key for key in _FOLLOWING if key not in self._config.given and self._is_unedited(key)
        ]
        entries: dict[str, object] = {}
        replaced = {SETTINGS[key].instead_of for key, field in self._fields.items() if field.text}
        for key, field in self._fields.items():
            is_used = SETTINGS[key].applies_to(model) or SETTINGS[key].only is ALL
            field.display = is_used and key not in replaced
            if key in following or is_foreign(key, chosen):
                continue
            if field.display and field.text != self._texts[key]:
                entries |= {key: field.text} if field.text else {}
            elif self._texts[key] and key not in replaced:
                entries[key] = self._config.value(key)  # exact, where its text may be rounded
        config, problems = None, dict[str, str]()
        for group in self._species:
            group.display = self._has_species
            group.suit(model)
            own = group.entries() if group.display else {}
            problems |= dict.fromkeys(own.keys() & entries.keys(), "two species have this name.")
            entries |= own
        try:
            config = replace(self._followed(entries, following), starts=self._config.starts)
            check_starts(config)
        except SettingsError as error:
            problems |= error.problems
        for group in self._species:
            group.complain(problems)
        for key, field in self._fields.items():
            field.complain(problems.get(key, ""))
        if config and "run.time" not in config.given:
            self._precision.read(partial(checked_precision, config, None))
        else:
            self._precision.read(read_relative_error)
        self._replicas.read(REPLICAS.read)
        self._store.read(lambda text: check_destination(local_path(text), self._overwrite))
        if not self._store.text:
            self._store.complain("Name the store to make, such as run.zarr.")
        return config

    def _is_unedited(self, key: str) -> bool:
        return self._fields[key].text == self._texts[key] != ""

    def _followed(self, entries: dict[str, object], following: list[str]) -> Config:
        """The settings, after these fields have taken the defaults that the others imply."""
        usual = Config.load(entries)
        for key in following:
            self._texts[key] = self._fields[key].editor.value = text_of(usual, key)
            self._fields[key].editor.refresh()
        return Config.load(usual, {key: usual.value(key) for key in following})


def _free_name() -> str:
    names = (f"run-{number}.zarr" if number > 1 else "run.zarr" for number in count(1))
    return next(name for name in names if not Path(name).exists())
