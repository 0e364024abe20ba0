"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import signal
import sys

from pfail.cli import statuses
from pfail.cli.commands import app
from pfail_schemas.errors import PfailError


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    # Most objects are those of imports, and searching them for garbage takes a fifth of a command's start.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="pfail")
    except PfailError as error:
        from pfail.cli.output import report_error

        report_error(error)
        sys.exit(statuses.of_error(error))
