"""The Textual app: which screen comes when, and the ways out."""

import os
import signal
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.css.query import NoMatches
from textual.widget import MountError

from sffcy._base.system import HANGUP
from sffcy._run.starting import AnyRun
from sffcy_tui._screens.dashboard import Dashboard
from sffcy_tui._screens.dialogs import BusyDialog
from sffcy_tui._screens.form import Form
from sffcy_tui._screens.type_ahead import TypeAheadApp
from sffcy_tui._session import Session
from sffcy_tui._sources.runner import Runner
from sffcy_tui._sources.source import FAILURES


class SffcyApp(TypeAheadApp[BaseException]):
    """Shows the session's source. Without one, it first offers a form, or to watch a busy store.

    It returns the error, if any, that kept it from starting.
    """

    TITLE = "sffcy"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "interrupt", show=False, priority=True)
    ]

    def __init__(self, session: Session) -> None:
        super().__init__(ansi_color=True)  # the theme alone is too late: NO_COLOR would be black
        self._session = session
        self.theme = "ansi-dark"
        self.animation_level = "none"

    @property
    def is_obeying(self) -> bool:
        source = self._session.source
        return isinstance(source, Runner) and source.is_obeying

    def on_mount(self) -> None:
        session, arguments = self._session, self._session.arguments
        if session.source:
            self.push_screen(Dashboard(session.source))
        elif session.config:
            form = Form(
                session.config, arguments.until_converged, arguments.overwrite, arguments.replicas
            )
            self.push_screen(form, self._drive)
        else:
            self.push_screen(BusyDialog(arguments.resume), self._watch_instead)
        self.set_interval(0.2, self._leave_if_told)

    def action_interrupt(self) -> None:
        """In raw mode, Ctrl-C is a key and sends no signal."""
        self._session.stop.signal = self._session.stop.signal or signal.SIGINT
        self.exit()

    def _handle_exception(self, error: Exception) -> None:
        """Once told to exit, Textual mounts what it was building without its children."""
        is_leaving = self.return_code == 0
        if not (is_leaving and isinstance(error, NoMatches | MountError)):
            super()._handle_exception(error)

    def _drive(self, run: AnyRun | None) -> None:
        assert run
        self.push_screen(Dashboard(self._session.drive(run)))

    def _watch_instead(self, is_wanted: bool | None) -> None:
        if not is_wanted:
            self.exit()
            return
        try:
            self.push_screen(Dashboard(self._session.watch(self._session.arguments.resume)))
        except FAILURES as error:
            self.exit(error)

    def _leave_if_told(self) -> None:
        stop, source = self._session.stop, self._session.source
        if not self.is_headless and not os.isatty(0):  # not every shell passes SIGHUP on
            stop.signal = stop.signal or HANGUP
        if stop.requested or (source and not source.is_alive()):
            self.exit()
