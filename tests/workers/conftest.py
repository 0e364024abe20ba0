import pytest

from pfail_workers import warm


@pytest.fixture(autouse=True, scope="module")
def close_processes():
    yield
    warm.close_idle()
