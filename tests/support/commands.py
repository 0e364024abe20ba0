"""The command line, run as users run it."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support.waiting import wait_until

ROOT = Path(__file__).parents[2]
TRUSS = ROOT / "examples/roof_truss/truss.yaml"


def command(*arguments):
    return [sys.executable, "-m", "pfail", *map(str, arguments)]


def pfail_command(*arguments, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(command(*arguments), env=environment, capture_output=True, text=True, timeout=240)
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Part:
    """A long-running program that can be killed and started again. All it prints goes to `log`."""

    def __init__(self, arguments, log, **environment):
        self._arguments, self.log = arguments, log
        self._environment = os.environ | {name: str(value) for name, value in environment.items()}
        self.start()

    def start(self):
        with self.log.open("a") as output:
            self.process = subprocess.Popen(
                self._arguments, env=self._environment, stdout=output, stderr=output
            )

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


@dataclass(frozen=True)
class Server:
    url: str
    token: str
    process: subprocess.Popen

    @property
    def environment(self):
        return {"PFAIL_URL": self.url, "PFAIL_TOKEN": self.token}


@contextmanager
def serving(home, *options, workers=1, port=0, **environment):
    log = home / "serve.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command("serve", "--port", port, "--workers", workers, *options),
            env=os.environ | {"PFAIL_HOME": str(home), **environment},
            stdout=output,
            stderr=output,
        )

    def announced():
        assert process.poll() is None, log.read_text()
        return re.search(r"PFAIL_URL=(\S+) PFAIL_TOKEN=(\S+)\n", log.read_text())

    try:
        url, token = wait_until(announced, "the server has announced itself").groups()
        with httpx.Client(timeout=60, trust_env=False) as http:
            wait_until(lambda: http.get(f"{url}/readyz").is_success, "the server is ready")
        yield Server(url, environment.get("PFAIL_ADMIN_TOKEN", token), process)
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
