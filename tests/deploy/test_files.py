"""The deployment files against their schemas, and against what docs/cluster.md promises."""

import re
import subprocess
import sys

import kubernetes_validate
import pytest
import typer
from ruamel.yaml import YAML

from pfail.cli.commands import app
from tests.support.commands import ROOT

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = YAML(typ="safe").load(COMPOSE)["services"]
KUBERNETES = ROOT / "deploy/kubernetes"
LISTED = YAML(typ="safe").load(KUBERNETES / "kustomization.yaml")["resources"]
OBJECTS = [each for name in LISTED for each in YAML(typ="safe").load_all(KUBERNETES / name)]
PODS = {
    each["metadata"]["name"]: each["spec"]["template"]["spec"]
    for each in OBJECTS
    if each["kind"] == "Deployment"
}


def test_the_compose_file_fits_its_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_publishes_the_api_alone_and_has_no_default_secret():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["certificates"]
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|TOKEN)(..)", COMPOSE.read_text())) == {":?"}


def test_a_compose_worker_has_no_way_to_the_store():
    worker = SERVICES["worker"]
    assert not set(worker["networks"]) & {*SERVICES["postgres"]["networks"], *SERVICES["api"]["networks"]}
    assert not re.search("PASSWORD|TOKEN|DATABASE|coordinator-tls|scheduler-tls", str(worker))
    assert "--solver-user" in worker["command"]


def test_the_image_does_not_run_as_root():
    last_stage = (ROOT / "deploy/Dockerfile").read_text().split("\nFROM ")[-1]
    assert re.findall(r"^USER (.*)", last_stage, re.MULTILINE) == ["10001:10001"]


def test_the_manifests_fit_their_schemas():
    assert {path.name for path in KUBERNETES.iterdir()} == {*LISTED, "kustomization.yaml"}
    for each in OBJECTS:
        kubernetes_validate.validate(each, "1.33", strict=True)


@pytest.mark.parametrize("part", ["api", "coordinator", "scheduler", "worker"])
def test_a_pod_is_unprivileged_and_its_command_parses(part):
    pod = PODS[part]
    assert pod["securityContext"]["runAsNonRoot"]
    assert not pod["automountServiceAccountToken"]
    (container,) = pod["containers"]
    _, name, *words = container["command"]
    command = typer.main.get_command(app).commands[name]
    options = command.make_context(name, [*words, *(["--scheduler=-"] if part == "worker" else [])]).params
    if part == "worker":
        assert options["solver_user"] == "solver"
        assert "secretKeyRef" not in str(container)
        assert [volume["secret"]["defaultMode"] for volume in pod["volumes"] if "secret" in volume] == [0o440]
