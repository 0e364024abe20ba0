"""Telling whether a process is still there."""

import socket
from contextlib import suppress
from pathlib import Path

import psutil


def this_host() -> str:
    """The same for two processes only if they see the same pids, which two containers do not."""
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return psutil.pid_exists(pid)  # Another user's process may be hidden from us.
