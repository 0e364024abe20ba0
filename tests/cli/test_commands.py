import json
import socket
import subprocess
import sys

import pytest
from scipy.stats import norm

from tests.support.commands import TRUSS, pfail_command

STUDY = """\
name: "[bold]Beam[/nothing] :smile: \\e[2J"
variables:
  x: {dist: normal, mean: 1, std: 1}
limit_state: 3 - x
method: monte_carlo
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_HOME", str(tmp_path / "home"))
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path / "study.yaml"


def test_help_imports_nothing_heavy():
    script = "import sys, pfail.cli\ntry: pfail.cli.main()\nfinally: print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    )
    assert "submit" in done.stdout
    assert not {"numpy", "pydantic", "httpx", "sqlalchemy", "distributed"} & set(done.stderr.split())


def test_a_run_ends_on_a_table_and_can_be_listed_and_shown(study):
    done = pfail_command("run", study)
    assert done.returncode == 0
    assert done.stdout.startswith("[bold]Beam[/nothing] :smile: ?[2J\n")
    for label in ("95% interval", "beta", "calls", "elasticity to mean"):
        assert label in done.stdout
    assert "calls" in done.stderr

    listing = pfail_command("list").stdout
    assert "[bold]Beam" in listing
    result = json.loads(pfail_command("show", listing.splitlines()[2].split()[0], "--json").stdout)
    assert abs(result["pf"] - norm.sf(2)) < 4 * result["cov"] * result["pf"]
    assert f"{result['pf']:.3e}" in done.stdout


def test_auto_says_what_it_did_and_what_its_audit_supports(study):
    done = pfail_command("run", study, "--method", "auto")
    assert done.returncode == 0
    for words in ("what it did", "Started from 12 runs", "An audit of", "trend", "The audit alone"):
        assert words in done.stdout


def test_check_gives_a_variable_s_native_parameters_one_line(study):
    study.write_text(
        STUDY.replace("normal, mean: 1, std: 1", "gumbel, location: 1, scale: 2, truncate: [0, null]")
    )
    assert "x  location 1, scale 2, cut to [0, open]" in pfail_command("check", study, COLUMNS="80").stdout


def test_a_spent_budget_gives_status_3_and_only_json_on_stdout(study):
    done = pfail_command("run", study, "--max-calls", "1e2", "--target-cov", "5%", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["converged"], result["calls"]) == (3, False, 100)


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_bad_study_is_refused_with_field_line_and_fix(study, command):
    study.write_text(STUDY.replace("normal", "normall"))
    done = pfail_command(command, study)
    assert (done.returncode, done.stdout) == (2, "")
    assert "line 3: variables.x.dist" in done.stderr
    assert "Did you mean 'normal'?" in done.stderr
    assert not study.with_name("home").exists()


def test_a_missing_script_is_refused_with_its_line(study):
    study.write_text(STUDY + "model:\n  python: absent.py:f\n")
    done = pfail_command("run", study)
    assert done.returncode == 2
    assert "line 7: model.python: there is no file absent.py" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["run", "absent.yaml"], "Check the path"),
        (["run", TRUSS, "--method", "meta"], "meta_is"),
        (["submit", TRUSS], "PFAIL_URL"),
        (["show", "0123456789ab"], "pfail list"),
    ],
)
def test_a_wrong_argument_names_the_fix(arguments, fix):
    done = pfail_command(*arguments)
    assert done.returncode == 2
    assert fix in done.stderr


def test_a_taken_port_and_a_silent_server_are_explained():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        silent = pfail_command("list", PFAIL_URL=f"http://127.0.0.1:{port}")
        serving = pfail_command("serve", "--port", port)
    assert (silent.returncode, serving.returncode) == (1, 1)
    assert "`pfail serve` is running" in silent.stderr
    assert "another --port" in serving.stderr


def test_check_runs_the_model_at_the_median():
    done = pfail_command("check", TRUSS)
    deflection = 20000 * 12**2 / 2 * (3.81 / (0.04 * 2e10) + 1.13 / (9.82e-4 * 1e11))
    assert done.returncode == 0
    assert f"deflection = {deflection:.6g}" in done.stdout
    assert f"limit state is {0.03 - deflection:.6g}, which is safe" in done.stdout


def test_check_shows_why_a_model_fails(study):
    study.write_text(STUDY + "model: {python: 'beam.py:f'}\n")
    study.with_name("beam.py").write_text("def f(x):\n print('meshing')\n raise KeyError('[/steel]')")
    done = pfail_command("check", study)
    assert done.returncode == 1
    assert "KeyError: '[/steel]'" in done.stderr
    assert "meshing" in done.stderr
