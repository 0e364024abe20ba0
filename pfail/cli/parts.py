"""`pfail coordinator`."""

import logging
import signal
import sys
from contextlib import ExitStack, suppress

from pfail.cli.listening import listen

logger = logging.getLogger(__name__)


def log_as_a_service() -> None:
    from pfail_services.logs import start_logging
    from pfail_services.settings import Settings

    chosen = Settings().log_format
    start_logging(as_json=chosen == "json" if chosen else not sys.stderr.isatty())


def coordinate_until_stopped(workers: int | None, host: str, port: int | None) -> None:
    from pfail_services.coordinator.probes import answering_probes
    from pfail_services.embedded import embedded_stack
    from pfail_services.settings import Settings

    log_as_a_service()
    settings = Settings()
    with suppress(KeyboardInterrupt), ExitStack() as parts:
        listener = None if port is None else parts.enter_context(listen(host, port))
        stack = parts.enter_context(embedded_stack(settings, workers=workers, serve=True))
        if listener is not None:
            parts.enter_context(answering_probes(stack.coordinator, listener))
        logger.info(
            "The coordinator has started, on %s and %s. Ctrl-C stops it, and the next one resumes its studies.",
            stack.store.address,
            settings.scheduler or "a local cluster",
        )
        while True:
            signal.pause()
