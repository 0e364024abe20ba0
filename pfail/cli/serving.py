"""`pfail serve`."""

import ipaddress
import secrets
import socket
from contextlib import ExitStack, suppress

import uvicorn

from pfail.cli.output import say
from pfail.cli.parts import log_as_a_service
from pfail_api.app import create_app
from pfail_schemas.errors import PfailError
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import Store

_SHUTDOWN_SECONDS = 5


def serve_until_stopped(host: str, port: int, workers: int | None, coordinator: bool) -> None:
    log_as_a_service()
    settings = Settings()
    token = settings.admin_token.get_secret_value() if settings.admin_token else secrets.token_hex(24)
    with suppress(KeyboardInterrupt), _listen(host, port) as listener, ExitStack() as parts:
        if coordinator:
            store = parts.enter_context(embedded_stack(settings, workers=workers, serve=True)).store
        else:
            store = parts.enter_context(Store.open(settings))
        app = create_app(store, token)
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=_SHUTDOWN_SECONDS)
        _announce(listener, None if settings.admin_token else token)
        uvicorn.Server(config).run(sockets=[listener])


def _listen(host: str, port: int) -> socket.socket:
    """Done first, so that a taken port is reported before anything has started."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        raise PfailError(message) from error
    # Accepted connections inherit this. Without it each reply waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(listener: socket.socket, new_token: str | None) -> None:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    name = socket.gethostname() if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    url = f"http://{name}:{port}"
    say(f"pfail is serving at {url}. Ctrl-C stops it. To use it from another terminal:\n")
    say(f"  export PFAIL_URL={url} PFAIL_TOKEN={new_token or '$PFAIL_ADMIN_TOKEN'}\n", "bold")
    if not address.is_loopback:
        say("Whoever has the token can run code here, and HTTP does not hide it: use a TLS proxy.", "yellow")
