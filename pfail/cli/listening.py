"""Opening a port."""

import socket

from pfail_schemas.errors import PfailError


def listen(host: str, port: int) -> socket.socket:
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
