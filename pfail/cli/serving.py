"""`pfail serve`."""

import ipaddress
import secrets
import socket
from contextlib import ExitStack, suppress

import uvicorn

from pfail.cli.listening import listen
from pfail.cli.output import say
from pfail.cli.parts import log_as_a_service
from pfail_api.app import create_app
from pfail_api.throttling import Throttle
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import Store

_SHUTDOWN_SECONDS = 5


def serve_until_stopped(host: str, port: int, workers: int | None, coordinator: bool) -> None:
    log_as_a_service()
    settings = Settings()
    token = settings.admin_token.get_secret_value() if settings.admin_token else secrets.token_hex(24)
    with suppress(KeyboardInterrupt), listen(host, port) as listener, ExitStack() as parts:
        if coordinator:
            store = parts.enter_context(embedded_stack(settings, workers=workers, serve=True)).store
        else:
            store = parts.enter_context(Store.open(settings))
        throttle = Throttle(settings.requests_per_minute, settings.failed_sign_ins_per_minute)
        app = create_app(store, token, _allowed_hosts(listener, settings), throttle)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, timeout_graceful_shutdown=_SHUTDOWN_SECONDS
        )
        _announce(listener, None if settings.admin_token else token)
        uvicorn.Server(config).run(sockets=[listener])


def _allowed_hosts(listener: socket.socket, settings: Settings) -> list[str] | None:
    """Off loopback, the server cannot know all the names that lead to it."""
    names = settings.allowed_hosts.lower().replace(",", " ").split()
    return names if ipaddress.ip_address(listener.getsockname()[0]).is_loopback else None


def _announce(listener: socket.socket, new_token: str | None) -> None:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    name = socket.gethostname() if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    url = f"http://{name}:{port}"
    say(f"pfail is serving at {url}. Ctrl-C stops it. To open the dashboard:\n")
    say(f"  {url}/sign-in#token={new_token}\n" if new_token else f"  {url}/sign-in\n", "bold")
    say("To use it from another terminal:\n")
    say(f"  export PFAIL_URL={url} PFAIL_TOKEN={new_token or '$PFAIL_ADMIN_TOKEN'}\n", "bold")
    if not address.is_loopback:
        say("Whoever has the token can run code here, and HTTP does not hide it: use a TLS proxy.", "yellow")
