import json
import subprocess
import sys

import psutil
import pytest
from distributed import Client

from pfail_schemas.errors import StudyFailed
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import Store
from pfail_services.tethered import Tethered
from tests.services.studies import TEAM, LoggingModel, evaluations, formula, gated, result_of
from tests.support.waiting import is_running, wait_until

UNGUARDED_SCRIPT = """
import os, pathlib, sys
import psutil
from pfail_schemas.study import Study
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings

environment = dict(os.environ)
folder = pathlib.Path(__file__).parent
study = Study.model_validate_json((folder / "study.json").read_text())
phases = []
with embedded_stack(Settings(home=folder, database_url=None, scheduler=None), workers=1) as stack:
    result = stack.run(study, (folder / "bundle").read_bytes(), on_progress=phases.append)
    family = psutil.Process().children(recursive=True)
assert phases and family and os.environ == environment
assert all(not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in family)
print(result.model_dump_json(exclude={"reused"}))
"""


@pytest.fixture
def settings(tmp_path):
    return Settings(home=tmp_path, database_url=None, scheduler=None)


def write_script(model):
    (model.folder / "script.py").write_text(UNGUARDED_SCRIPT)
    (model.folder / "study.json").write_text(model.study().model_dump_json(exclude_none=True))
    (model.folder / "bundle").write_bytes(model.archive)
    return [sys.executable, model.folder / "script.py"]


def start(command):
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_two_scripts_share_a_home_agree_and_leave_other_studies_alone(settings, tmp_path):
    model = LoggingModel(tmp_path, gated(0))
    with Store.open(settings) as store:
        waiting = store.studies.submit(TEAM, formula()).id
        command = write_script(model)
        first, second = start(command), start(command)
        model.wait_for_calls(2)
        model.open_gate()
        (one, noise), (other, more_noise) = first.communicate(), second.communicate()
        assert noise + more_noise == ""
        assert json.loads(one)["calls"] == 40
        assert one == other
        assert store.studies.get(TEAM, waiting).status == "queued"


def test_nothing_outlives_a_killed_script(tmp_path):
    model = LoggingModel(tmp_path, gated(0))
    with start(write_script(model)) as script:
        model.wait_for_calls(1)
        family = [child.pid for child in psutil.Process(script.pid).children(recursive=True)]
        script.kill()
    assert model.calls[0] in family
    wait_until(lambda: not any(map(is_running, family)), "all its processes are gone")


@pytest.fixture
def scheduler(tmp_path):
    cluster = Tethered("pfail_services.cluster.local", "2", str(tmp_path))
    with cluster.tether.makefile() as announcement:
        address = announcement.readline().strip()
    yield address
    cluster.close()


def test_the_next_coordinator_collects_the_runs_left_on_a_separate_cluster(settings, scheduler, tmp_path):
    settings = settings.model_copy(update={"scheduler": scheduler})
    model = LoggingModel(tmp_path, gated(10))
    with embedded_stack(settings, serve=True) as stack:
        study_id = model.submit(stack.store)
        model.wait_for_calls(11)
    model.open_gate()
    with embedded_stack(settings, serve=True) as stack:
        result = result_of(stack.store, study_id)
        assert result.calls == len(model.calls) == len(evaluations(stack.store, study_id)) == 40
        assert "replay_diverged" not in {warning.code for warning in result.warnings}
    with Client(scheduler, set_as_default=False) as client:
        assert not client.list_datasets()


def test_a_malformed_scheduler_address_is_explained(settings, tmp_path):
    model = LoggingModel(tmp_path)
    settings = settings.model_copy(update={"scheduler": "tpc://127.0.0.1:0"})
    with pytest.raises(StudyFailed, match="PFAIL_SCHEDULER must be like"), embedded_stack(settings) as stack:
        stack.run(model.study(), model.archive)
