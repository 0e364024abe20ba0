"""What a process printed and how it ended, as text for people."""

import signal

from pfail_workers.keeper import SIGNALLED

LOG_BYTES = 4000


def describe_exit(status: int) -> str:
    number = status - SIGNALLED if status > 0 else -status
    if number in set(signal.Signals):
        return f"was killed by {signal.Signals(number).name}"
    return f"exited with status {status}"


def decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def log_tail(log: bytes) -> str:
    lines = log[-LOG_BYTES:].replace(b"\0", b"").replace(b"\r\n", b"\n").split(b"\n")
    return "\n".join(map(decode, lines))
