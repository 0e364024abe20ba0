"""The commands and their options."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from pfail.cli import cluster
from pfail.cli.access_commands import AsJson, models, whoami
from pfail.cli.admin import admin

app = typer.Typer(
    help="Failure probabilities, with honest error bars, from few solver runs.",
    epilog="Exit status: 0 converged, 1 the study failed, 2 invalid input, 3 finished without converging.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(admin, name="admin")
app.add_typer(models, name="models")

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study's YAML or JSON file.")]
StudyId = Annotated[str, Argument(metavar="ID", help="As `pfail list` shows it.")]
Method = Annotated[str | None, Option(metavar="NAME", help="Use this method, not the study's.")]
Seed = Annotated[int | None, Option(help="Use this seed, not the study's.")]
TargetCov = Annotated[
    str | None, Option(metavar="COV", help="Stop at this coefficient of variation, as in 2%.")
]
MaxCalls = Annotated[str | None, Option(metavar="N", help="Never call the limit state more often than this.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Simultaneous runs; one a core by default.")]
Wait = Annotated[bool, Option("--wait", help="Follow the study on the server, and print its result.")]
Failed = Annotated[bool, Option("--failed", help="Only the failed runs: input, exit status and log.")]
StatusName = Literal["queued", "running", "finished", "failed", "cancelled"]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"pfail {version('pfail')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    example: Annotated[str | None, Argument(metavar="[EXAMPLE]", help="The simplest by default.")] = None,
    folder: Annotated[
        Path | None, Argument(metavar="[FOLDER]", help="By default the example's name.")
    ] = None,
    only_list: Annotated[bool, Option("--list", help="List the examples, and write nothing.")] = False,
) -> None:
    """Write a commented study to start from."""
    from pfail.cli.starting import list_examples, start_study

    if only_list:
        list_examples()
    else:
        start_study(example, folder)


@app.command()
def run(
    study: StudyFile,
    method: Method = None,
    seed: Seed = None,
    target_cov: TargetCov = None,
    max_calls: MaxCalls = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Run a study on this machine."""
    from pfail.cli.running import run_here

    overrides = {"method": method, "seed": seed, "target_cov": target_cov, "max_calls": max_calls}
    raise typer.Exit(run_here(study, overrides, workers, as_json))


@app.command()
def check(study: StudyFile) -> None:
    """Validate a study and run its model once."""
    from pfail.cli.checking import check_study

    check_study(study)


@app.command()
def schema() -> None:
    """Print the study file's JSON Schema, for an editor."""
    import json

    from pfail_schemas.json_schema import study_schema

    typer.echo(json.dumps(study_schema(), indent=2))


@app.command()
def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    workers: Workers = None,
    coordinator: Annotated[bool, Option(help="Without one, `pfail coordinator` runs the studies.")] = True,
) -> None:
    """Start the API, a coordinator and a local cluster."""
    from pfail.cli.serving import serve_until_stopped

    serve_until_stopped(host, port, workers, coordinator)


@app.command()
def coordinator(
    workers: Workers = None,
    host: Annotated[str, Option(help="The address for --port.")] = "127.0.0.1",
    port: Annotated[int | None, Option(min=1, max=65535, help="Answer /healthz and /readyz here.")] = None,
) -> None:
    """Run the store's queued studies, or stand by while another coordinator does."""
    from pfail.cli.parts import coordinate_until_stopped

    coordinate_until_stopped(workers, host, port)


app.command()(cluster.scheduler)
app.command()(cluster.worker)
admin.command()(cluster.certificates)


@app.command()
def submit(
    study: StudyFile,
    wait: Wait = False,
    method: Method = None,
    seed: Seed = None,
    target_cov: TargetCov = None,
    max_calls: MaxCalls = None,
    as_json: AsJson = False,
) -> None:
    """Send a study to the server at PFAIL_URL."""
    from pfail.cli.running import run_on_server

    overrides = {"method": method, "seed": seed, "target_cov": target_cov, "max_calls": max_calls}
    raise typer.Exit(run_on_server(study, overrides, wait, as_json))


@app.command("list")
def list_(
    status: Annotated[StatusName | None, Option(help="Only studies with this status.")] = None,
    search: Annotated[str | None, Option(metavar="TEXT", help="Only those with this in their name.")] = None,
    owner: Annotated[
        str | None, Option(metavar="NAME", help="Only those that this holder submitted.")
    ] = None,
    limit: Annotated[int, Option(min=1, max=10**6, metavar="N", help="At most this many.")] = 20,
    as_json: AsJson = False,
) -> None:
    """List studies, the newest first."""
    from pfail.cli.studies import list_studies

    list_studies(status, search, owner, limit, as_json)


@app.command("cluster")
def cluster_(as_json: AsJson = False) -> None:
    """Show the workers, the licence pools, the queue and each team's usage."""
    from pfail.cli.capacity import show_cluster

    show_cluster(as_json)


@app.command()
def show(study_id: StudyId, failed: Failed = False, as_json: AsJson = False) -> None:
    """Show a study's result, or where it stands."""
    from pfail.cli.studies import show_failed_runs, show_study

    if failed:
        show_failed_runs(study_id, as_json)
    else:
        raise typer.Exit(show_study(study_id, as_json))


@app.command()
def sensitivity(
    study_id: StudyId,
    sobol: Annotated[bool, Option(help="First-order and total Sobol indices.")] = True,
    robustness: Annotated[bool, Option(help="Individual and total robustness indices.")] = True,
    delta: Annotated[float | None, Option(help="How far the distributions may be off.")] = None,
    factor: Annotated[
        float | None, Option(help="Find delta so that pf grows this much; 2 by default.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Rank a finished study's inputs, with no solver run."""
    from pfail.cli.questions import show_indices

    show_indices(
        study_id, {"sobol": sobol, "robustness": robustness, "delta": delta, "factor": factor}, as_json
    )


@app.command("what-if")
def what_if(
    study_id: StudyId,
    changes: Annotated[
        list[str], Argument(metavar="CHANGE...", help="R.mean=6.5 sets; R.mean=6:8 or R.mean=6,7,8 sweeps.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="If the change goes too far, write the study to run."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give a finished study's pf under other parameters, with no solver run."""
    from pfail.cli.questions import show_what_if

    raise typer.Exit(show_what_if(study_id, changes, output, as_json))


@app.command()
def export(
    study_id: StudyId,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Not stdout.")] = None,
    failed: Failed = False,
) -> None:
    """Write every run of a study's model as CSV."""
    from pfail.cli.studies import export_study

    export_study(study_id, output, failed)


@app.command()
def report(
    study_id: StudyId,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="By default ID.html, or stdout if that is redirected."),
    ] = None,
) -> None:
    """Write a finished study's report, as one HTML file."""
    from pfail.cli.studies import write_report

    write_report(study_id, output)


@app.command()
def resume(
    study_id: StudyId,
    target_cov: TargetCov = None,
    max_calls: MaxCalls = None,
    workers: Workers = None,
    wait: Wait = False,
    as_json: AsJson = False,
) -> None:
    """Continue a study, with a tighter target or a larger budget if given."""
    from pfail.cli.running import resume_study

    changes = {"target_cov": target_cov, "max_calls": max_calls}
    raise typer.Exit(resume_study(study_id, changes, workers, wait, as_json))


@app.command()
def cancel(study_id: StudyId) -> None:
    """Stop a study. Its finished runs are kept."""
    from pfail.cli.studies import cancel_study

    cancel_study(study_id)


app.command()(whoami)
