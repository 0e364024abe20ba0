"""The jobs that deploy/slurm.py submits. test_tls.py runs one."""

import os
import shlex
import subprocess
import sys

from tests.support.commands import ROOT


def slurm(*words, **options):
    return subprocess.run(
        [sys.executable, ROOT / "deploy/slurm.py", *words], capture_output=True, text=True, **options
    )


def job_script(*words):
    done = slurm("--dry-run", *words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_each_job_asks_for_its_slots_and_keeps_text_as_text(tmp_path):
    (sbatch := tmp_path / "sbatch").write_text(f'#!/bin/sh\ncat > "$(mktemp {tmp_path}/job-XXXX)"\n')
    sbatch.chmod(0o755)
    options = [
        "--jobs=3",
        "--cores=8",
        "--memory=16GiB",
        "--queue=long",
        "--walltime=08:00:00",
        "--setup=module load ccx",
    ]
    done = slurm(
        "tls://127.0.0.1:1",
        "--tls-dir=/a b/$c",
        *options,
        "--",
        "--solver-user=solver",
        env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
    )
    assert done.returncode == 0, done.stderr
    first, *others = (path.read_text() for path in tmp_path.glob("job-*"))
    assert others == [first] * 2
    *header, setup, worker = filter(None, first.splitlines())
    for directive in ("--cpus-per-task=8", "--mem=16G", "-p long", "-t 08:00:00", "--export=NONE"):
        assert f"#SBATCH {directive}" in header
    assert setup == "module load ccx"
    assert "'PFAIL_TLS_DIR=/a b/$c'" in worker
    assert shlex.split(worker)[-4:] == [
        "worker",
        "--scheduler=tls://127.0.0.1:1",
        "--workers=8",
        "--solver-user=solver",
    ]
