"""`sffcy-tui` once its arguments are checked: open the store, show it, and leave."""

import argparse
import gc
import sys

from sffcy._cli.process import FAILED
from sffcy._cli.running import resume
from sffcy._errors import StoreBusyError
from sffcy._run.run import Run
from sffcy._run.stopping import StopRequests
from sffcy._settings.config import Config
from sffcy_tui._session import Session
from sffcy_tui._terminal import drawing_on_standard_output, leaving_a_stalled_terminal

# Between the engine's calls, the run gives up the GIL and takes it back hundreds of times. While
# the screen is drawn, each time costs this long.
_SWITCH_SECONDS = 1e-4


def launch(config: Config | None, arguments: argparse.Namespace) -> int:
    sys.setswitchinterval(_SWITCH_SECONDS)
    with StopRequests() as stop, leaving_a_stalled_terminal(session := Session(stop)):
        try:
            _open(session, config, arguments)
            has_crashed = _show(session, config, arguments)
        finally:
            session.close()
        return session.farewell() or (FAILED if has_crashed else 0)


def _open(session: Session, config: Config | None, arguments: argparse.Namespace) -> None:
    """The session is left without a source where the user has to be asked first."""
    precision, overwrite = arguments.until_converged, arguments.overwrite
    if arguments.watch is not None:
        session.watch(arguments.watch)
    elif config is None:
        try:
            session.drive(resume(arguments.resume, arguments.time, precision))
        except StoreBusyError:
            return
    elif arguments.output is not None:
        run = Run.create(arguments.output, config, precision=precision, overwrite=overwrite)
        session.drive(run)


def _show(session: Session, config: Config | None, arguments: argparse.Namespace) -> bool:
    # Imported only now, so that the run is under way while Textual loads.
    from sffcy_tui._app import SffcyApp
    from sffcy_tui._screens.form import Form

    gc.freeze()  # or each full collection walks all that was imported, holding the GIL
    form = None
    if config and not session.source:
        form = Form(config, arguments.until_converged, arguments.overwrite)
    with drawing_on_standard_output():
        app = SffcyApp(session, form, busy=arguments.resume or "")
        # Without the mouse, the terminal still selects text, and a lost connection leaves it sane.
        if error := app.run(mouse=False):
            raise error
    return bool(app.return_code)
