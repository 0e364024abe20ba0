"""A throwaway PostgreSQL server on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

# The server refuses to run as root.
_OWNER = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.getuid() == 0 else {}


class Postgres:
    """`durable=False` spares the disk. It matters only if the machine itself goes down."""

    def __init__(self, programs, folder, durable):
        self._programs, self._folder = programs, folder
        self._password = secrets.token_hex(16)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        (folder / "password").write_text(self._password)
        if _OWNER:
            for path in (folder, folder / "password"):
                shutil.chown(path, "postgres", "postgres")
        access = ["--username=pfail", "--pwfile=password", "--auth=scram-sha-256"]
        self._run("initdb", "--pgdata=data", "--encoding=UTF8", "--no-locale", "--no-sync", *access)
        with (folder / "data/postgresql.conf").open("a") as settings:
            print(f"listen_addresses = '127.0.0.1'\nport = {self.port}", file=settings)
            print(f"unix_socket_directories = ''\nfsync = {durable}", file=settings)

    def start(self):
        self._run("pg_ctl", "start", "--pgdata=data", "--wait", "--log=server.log")

    def stop(self, mode="fast"):
        """The mode `immediate` is a crash, from which the next start recovers."""
        self._run("pg_ctl", "stop", "--pgdata=data", "--wait", f"--mode={mode}")

    def restart(self, mode="fast"):
        self.stop(mode)
        self.start()

    def new_database(self):
        """The URL of a new, empty database."""
        name = f"pfail_{secrets.token_hex(4)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://pfail:{self._password}@127.0.0.1:{self.port}/{database}"

    def _run(self, program, *arguments):
        words = [self._programs / program, *arguments]
        done = subprocess.run(words, cwd=self._folder, capture_output=True, text=True, **_OWNER)
        assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def running_postgres(durable=False):
    """Skips the test where PostgreSQL is not installed."""
    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if found is None:
        pytest.skip("PostgreSQL is not installed. On Debian: apt-get install postgresql")
    # Not under pytest's own folder, which the user postgres cannot enter.
    with tempfile.TemporaryDirectory(prefix="pfail-postgres-") as folder:
        server = Postgres(Path(found).resolve().parent, Path(folder), durable)
        server.start()
        try:
            yield server
        finally:
            if Path(folder, "data/postmaster.pid").exists():
                server.stop("immediate")
