import time

from pfail_services.processes import is_running

__all__ = ["is_running", "wait_until"]


def wait_until(condition, what, seconds=150):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)
    return value
