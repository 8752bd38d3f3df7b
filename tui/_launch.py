"""`sffcy-tui` once its arguments are checked: open the store, show it, and leave."""

import argparse
import gc
import sys

from sffcy._run.stopping import StopRequests
from sffcy._settings.config import Config
from sffcy._terminal.process import FAILED
from sffcy_tui._session import Session
from sffcy_tui._terminal import drawing_on_standard_output, leaving_a_stalled_terminal

# Between the engine's calls, the run gives up the GIL and takes it back hundreds of times. While
# the screen is drawn, each time costs this long.
_SWITCH_SECONDS = 1e-4


def launch(config: Config | None, arguments: argparse.Namespace) -> int:
    sys.setswitchinterval(_SWITCH_SECONDS)
    with StopRequests() as stop:
        session = Session(config, arguments, stop)
        with leaving_a_stalled_terminal(session):
            with session:
                has_crashed = _show(session)
            return session.farewell() or (FAILED if has_crashed else 0)


def _show(session: Session) -> bool:
    gc.disable()  # imports leave no garbage
    from sffcy_tui._app import SffcyApp  # only now, so that the run is under way while it loads

    gc.freeze()  # or each full collection walks all that was imported, holding the GIL
    gc.enable()
    with drawing_on_standard_output():
        app = SffcyApp(session)
        # Without the mouse, the terminal still selects text, and a lost connection leaves it sane.
        if error := app.run(mouse=False):
            raise error
    return bool(app.return_code)
