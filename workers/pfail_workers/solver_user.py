"""Running models as another user than the worker, so that its key and its environment are closed to them.

All that touches a model's folder runs as that user, the keeper included. So the worker needs no right but to
change user, and never follows a link that a solver has made.
"""

import os
import pwd
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from pfail_schemas.errors import PfailError
from pfail_workers.disk import runs_folder

_ALWAYS_PASSED = ("PATH", "LD_LIBRARY_PATH", "LANG", "LC_*", "TZ", "TMPDIR", "PYTHON*", "*_NUM_THREADS")
_NO_PRIVILEGE = ("--init-groups", "--inh-caps=-all", "--ambient-caps=-all", "--no-new-privs")


@dataclass(frozen=True)
class SolverUser:
    account: pwd.struct_passwd
    setpriv: str
    passed: Sequence[str]
    """Names or patterns of the variables that solvers get."""

    def command(self, words: Sequence[str], environment: Mapping[str, str]) -> list[str]:
        """Start this with an empty environment.

        `env` sets it afterwards, because the loader strips LD_LIBRARY_PATH from a program that has capabilities.
        """
        account = self.account
        variables = {
            name: value
            for name, value in environment.items()
            if any(fnmatchcase(name, pattern) for pattern in self.passed)
        } | {"HOME": account.pw_dir, "USER": account.pw_name, "LOGNAME": account.pw_name}
        switch = [self.setpriv, f"--reuid={account.pw_uid}", f"--regid={account.pw_gid}", *_NO_PRIVILEGE]
        return [*switch, "/usr/bin/env", *(f"{name}={value}" for name, value in variables.items()), *words]

    def run(
        self, words: Sequence[str], environment: Mapping[str, str], given: bytes = b""
    ) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(
            self.command(words, environment),
            input=given,
            capture_output=True,
            cwd="/",
            env={},
            start_new_session=True,
        )


current: SolverUser | None = None
"""Whom this worker runs models as, if not as itself."""


def use(name: str, passed: Sequence[str], key: Path, environment: Mapping[str, str]) -> None:
    """From now on run models as `name`. Raises PfailError unless that works, and closes `key` to them."""
    global current
    user = _find(name, passed)
    _give_runs_folder(user)

    def can(*words: str | Path) -> bool:
        return user.run(list(map(str, words)), environment).returncode == 0

    if not can("true"):
        raise PfailError(
            f"This worker may not become {name}. Start it as root, or put first on its PATH a copy of setpriv "
            "that has cap_setuid and cap_setgid and that only the worker's user can run."
        )
    if not can(sys.executable, "-P", "-c", "import pfail_workers.keeper"):
        raise PfailError(
            f"{name} cannot run {sys.executable}. Install Python and pfail where all can read them."
        )
    if not can("test", "-w", runs_folder()):
        raise PfailError(
            f"{name} cannot write to {runs_folder()}. Make {name} its owner, or move PFAIL_HOME."
        )
    if can("test", "-r", key) or can("test", "-O", key) or can("test", "-w", key.parent):
        raise PfailError(f"{name} can get at {key}. Give it and its folder to the worker's user alone.")
    current = user


def _find(name: str, passed: Sequence[str]) -> SolverUser:
    try:
        account = pwd.getpwnam(name)
    except KeyError:
        raise PfailError(f"There is no user {name!r} here. Give --solver-user one that exists.") from None
    if account.pw_uid in (0, os.geteuid()):
        raise PfailError(
            "--solver-user must be neither root nor the worker's own user. Name an unprivileged one."
        )
    if (setpriv := shutil.which("setpriv")) is None:
        raise PfailError("--solver-user needs Linux and setpriv. Install util-linux.")
    return SolverUser(account, setpriv, (*_ALWAYS_PASSED, *passed))


def _give_runs_folder(user: SolverUser) -> None:
    """Only a new one, and only root can. The check that follows says what is left to do."""
    with suppress(OSError):
        runs_folder().mkdir(parents=True)
        os.chown(runs_folder(), user.account.pw_uid, user.account.pw_gid, follow_symlinks=False)
