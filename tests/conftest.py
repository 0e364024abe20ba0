import os
import signal
import threading

import pytest

from tests.support.commands import serving
from tests.support.postgres import running_postgres

# A suite started in the background ignores Ctrl-C, and the commands that it tests would inherit that.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


def _fail_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = (
            "failed",
            f"With CI set, nothing may be skipped. {report.longrepr[-1]}",
        )
    return report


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
            "PFAIL_TLS_DIR",
            "PFAIL_ALLOW_UNENCRYPTED",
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
