"""What keeps a replay exact: a seeded random stream, and sums in an order that no thread count changes."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, which must be loaded to be limited)
from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


def random_stream(seed: int) -> np.random.Generator:
    # Drawing is most of plain Monte Carlo's time, and SFC64 is NumPy's fastest sound generator.
    return np.random.Generator(np.random.SFC64(seed))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide, so it stays until the last of several concurrent studies has ended."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(threadpool_limits(1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
