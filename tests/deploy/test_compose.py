"""The commands and health checks of docker-compose.yml, run as processes on loopback.

As in the image, the worker is not root and has only the capabilities that the file adds. Users that every Linux
has stand in for the image's two.
"""

import os
import pwd
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace

import pytest

import pfail
from tests.deploy.machine import SOLVER_USER, free_ports, open_folder, python_for_all
from tests.deploy.test_files import SERVICES
from tests.support.commands import TRUSS, Part
from tests.support.postgres import running_postgres
from tests.support.waiting import is_running, wait_until

WORKER_USER = "daemon"
PORTS = ("8000", "8001", "8786", "8787")
PARTS = ("scheduler", "coordinator", "api", "worker")


class Compose:
    """Turns the file's services into commands for this machine."""

    def __init__(self, root, database):
        self.root, self._database, self.token = root, database, secrets.token_hex(24)
        self.ports = dict(zip(PORTS, map(str, free_ports(len(PORTS))), strict=True))

    def here(self, text):
        if text.startswith("postgresql://"):
            return self._database
        text = re.sub(r"\b800[01]\b|\b878[67]\b", lambda port: self.ports[port[0]], text)
        text = re.sub(r"0\.0\.0\.0|(?<=//)scheduler", "127.0.0.1", text)
        text = re.sub(r"/(etc|var/lib|run|tmp)/pfail", rf"{self.root}\g<0>", text)
        text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)
        return re.sub(r"\$\{PFAIL_ADMIN_TOKEN:\?.*?\}", self.token, text)

    def words(self, words, python=sys.executable):
        program, *arguments = words
        replaced = {"--host": "127.0.0.1", "--solver-user": SOLVER_USER}
        mapped = [
            replaced.get(before) or self.here(word) for before, word in zip(words, arguments, strict=False)
        ]
        return [*{"pfail": [python, "-m", "pfail"], "python": [python]}.get(program, [program]), *mapped]

    def environment(self, name):
        return {key: self.here(value) for key, value in SERVICES[name]["environment"].items()}

    def start(self, name):
        words, environment = SERVICES[name]["command"], self.environment(name)
        if name != "worker":
            return Part(self.words(words), self.root / f"{name}.log", **environment)
        python, variables = python_for_all()
        capabilities = ",".join(["-all", *(f"+{each.lower()}" for each in SERVICES[name]["cap_add"])])
        container = ["setpriv", f"--reuid={WORKER_USER}", f"--regid={WORKER_USER}", "--clear-groups"]
        container += [f"--{kind}={capabilities}" for kind in ("inh-caps", "ambient-caps", "bounding-set")]
        variables = variables | {"HOME": self.root, "PATH": os.defpath, "CLOUD_KEY": "the worker's alone"}
        words = [*container, "env", f"--chdir={self.root}", *self.words(words, python)]
        return Part(words, self.root / "worker.log", **environment, **variables)

    def make_volumes(self):
        subprocess.run(self.words(SERVICES["certificates"]["command"]), check=True, capture_output=True)
        for folder, owner in [
            ("run/pfail", WORKER_USER),
            ("var/lib/pfail/runs", SOLVER_USER),
            ("etc/pfail/tls/worker", WORKER_USER),
        ]:
            (self.root / folder).mkdir(parents=True, exist_ok=True)
            for path in (self.root / folder, *(self.root / folder).iterdir()):
                shutil.chown(path, owner)

    def is_healthy(self, name):
        _, *check = SERVICES[name]["healthcheck"]["test"]
        return subprocess.run(self.words(check), capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def service():
    python_for_all()
    with ExitStack() as stack:
        compose = Compose(
            stack.enter_context(open_folder()), stack.enter_context(running_postgres()).new_database()
        )
        compose.make_volumes()
        assert not compose.is_healthy("worker")
        parts = {name: stack.enter_context(compose.start(name)) for name in PARTS}

        def started():
            """Cheaper to poll than the health checks, most of which start an interpreter."""
            for part in parts.values():
                assert part.process.poll() is None, part.log.read_text()
            return (compose.root / "run/pfail/joined").exists() and "has started" in parts[
                "coordinator"
            ].log.read_text()

        wait_until(started, "the worker and the coordinator have started", 120)
        for name in PARTS:
            wait_until(partial(compose.is_healthy, name), f"the {name} is healthy")
        yield SimpleNamespace(
            compose=compose,
            client=stack.enter_context(
                pfail.Client(f"http://127.0.0.1:{compose.ports['8000']}", compose.token)
            ),
            runs=compose.root / "var/lib/pfail/runs",
            key=Path(compose.environment("worker")["PFAIL_TLS_DIR"], "key.pem"),
            **parts,
        )


def submit(service, folder, script, **model):
    (folder / "solve.sh").write_text(dedent(script))
    study = folder / "study.yaml"
    model = {"command": "sh solve.sh", "outputs": ["y"], **model}
    study.write_text(
        f"variables: {{x: {{dist: normal, mean: 0, std: 1}}}}\nmodel: {model}\n"
        "limit_state: y\nmethod: monte_carlo\nmax_calls: 1\n"
    )
    return service.client.submit(study)


def test_a_study_gives_the_numbers_that_it_gives_on_one_machine(service):
    result = service.client.submit(TRUSS, method="form").wait(120)
    model = {}
    exec((TRUSS.parent / "truss.py").read_text(), model)
    assert result.converged
    assert result.pf == pytest.approx(pfail.run(TRUSS, method="form", model=model["analyse"]).pf, rel=1e-9)


def test_a_solver_is_another_user_without_the_worker_s_key_environment_or_rights(service, tmp_path):
    script = f"""
        id -u > user; id -G > groups; env > environment; cat /proc/self/status > status
        for path in {service.key} /proc/{service.worker.process.pid}/environ /proc/self/environ; do
            if cat $path > /dev/null; then echo open; else echo closed; fi
        done > access
        echo '{{"y": 1}}' > outputs.json
    """
    submit(service, tmp_path, script, keep_folders=True).wait(120)
    (folder,) = (path.parent for path in service.runs.glob("*/run-*/access"))
    account = pwd.getpwnam(SOLVER_USER)
    assert (folder / "access").read_text().split() == ["closed", "closed", "open"]
    assert [int((folder / name).read_text()) for name in ("user", "groups")] == [
        account.pw_uid,
        account.pw_gid,
    ]
    assert not re.search("PFAIL_|CLOUD_KEY", (folder / "environment").read_text())
    status = (folder / "status").read_text()
    assert re.findall(r"Cap(?:Inh|Prm|Eff|Amb):\s+(\w+)", status) == ["0" * 16] * 4
    assert re.search(r"NoNewPrivs:\s+1", status)


def test_a_worker_does_not_start_while_solvers_could_read_its_key(service, tmp_path):
    with open_folder() as root:
        shutil.copytree(service.key.parent, root / "tls")
        for path in (root / "tls", root / "tls/key.pem"):
            path.chmod(0o755)
        python, variables = python_for_all()
        variables = (
            variables
            | service.compose.environment("worker")
            | {"PFAIL_TLS_DIR": root / "tls", "PFAIL_HOME": root}
        )
        with Part(
            service.compose.words(SERVICES["worker"]["command"], python), tmp_path / "log", **variables
        ) as worker:
            assert worker.process.wait(60) == 1
    assert f"{SOLVER_USER} can get at" in worker.log.read_text()


@pytest.mark.parametrize("ending", ["cancel", "death of the worker"])
def test_nothing_of_the_other_user_s_solver_is_left_after_a(ending, service, tmp_path):
    study = submit(service, tmp_path, "setsid sleep 600 & echo $$ $! > part; mv part pids; wait")
    (listing,) = wait_until(lambda: list(service.runs.glob("running-*/run-*/pids")), "the solver runs")
    pids = list(map(int, listing.read_text().split()))
    assert all(map(is_running, pids))
    if ending == "cancel":
        study.cancel()
    else:
        service.worker.kill()
    wait_until(lambda: not any(map(is_running, pids)), "its processes are gone")
    wait_until(lambda: not listing.parents[1].exists(), "its folder is gone")
