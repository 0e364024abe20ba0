"""Submit SLURM jobs that each run `pfail worker`. Options after `--` go to the worker.

    python deploy/slurm.py tls://head:8786 --tls-dir ~/tls/worker --jobs 10 --cores 8 -- --solver-user solver

It needs the extra `slurm`. dask-jobqueue writes the header, so your site's jobqueue.yaml applies.
"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from dask_jobqueue.slurm import SLURMJob


class WorkerJob(SLURMJob):
    """Dask's own worker would neither rejoin a restarted scheduler nor change user for solvers."""

    def __init__(self, command: list[str], **options: object) -> None:
        super().__init__(job_name="pfail-worker", processes=1, **options)
        self._command_template = f"exec {shlex.join(command)}"


def job_script(options: argparse.Namespace, worker_options: list[str]) -> str:
    worker = ["worker", f"--scheduler={options.scheduler}", f"--workers={options.cores}", *worker_options]
    tls = f"PFAIL_TLS_DIR={options.tls_dir.absolute()}"
    job = WorkerJob(
        ["env", tls, sys.executable, "-m", "pfail", *worker],
        cores=options.cores,
        memory=options.memory,
        queue=options.queue,
        account=options.account,
        walltime=options.walltime,
        job_script_prologue=options.setup,
    )
    # Otherwise the job inherits the submitting shell's variables, tokens among them.
    job.job_header += "\n#SBATCH --export=NONE"
    return str(job.job_script())


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scheduler", help="as in tls://HOST:8786")
    parser.add_argument("--tls-dir", type=Path, required=True, help="the worker's certificate, on the nodes")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cores", type=int, default=1, help="a job; each is a slot")
    parser.add_argument("--memory", default="4GiB", help="a job")
    parser.add_argument("--walltime", help="as in 08:00:00")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--setup", action="append", help="a line to run first, as in 'module load ccx'")
    parser.add_argument("--dry-run", action="store_true", help="print the job's script and submit nothing")
    options = parser.parse_args(words)
    if min(options.jobs, options.cores) < 1:
        parser.error("--jobs and --cores must be at least 1")
    if not options.scheduler.startswith("tls://"):
        parser.error("the scheduler's address must start with tls://")
    return options


def main(words: list[str]) -> None:
    split = words.index("--") if "--" in words else len(words)
    options = parse(words[:split])
    script = job_script(options, words[split + 1 :])
    if options.dry_run:
        print(script)
        return
    try:
        for _ in range(options.jobs):
            subprocess.run([SLURMJob.submit_command], input=script, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Cannot submit a job: {error}. Run this on a SLURM login node, or look at it with --dry-run."
        )


if __name__ == "__main__":
    main(sys.argv[1:])
