import os

import pytest

from tests.support.commands import serving
from tests.support.postgres import running_postgres


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside(tmp_path_factory):
    """No test may reach the store or the server of whoever runs the suite."""
    with pytest.MonkeyPatch.context() as patch:
        for name in (
            "PFAIL_URL",
            "PFAIL_TOKEN",
            "PFAIL_ADMIN_TOKEN",
            "PFAIL_DATABASE_URL",
            "PFAIL_SCHEDULER",
        ):
            patch.delenv(name, raising=False)
        for name in {"FORCE_COLOR", "COLUMNS"} & os.environ.keys():
            patch.delenv(name)
        patch.setenv("PFAIL_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as running:
        yield running


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `pfail serve` with four workers."""
    with serving(tmp_path_factory.mktemp("server"), workers=4) as running:
        yield running
