"""Small studies of one standard normal variable, which fail above 1."""

import textwrap

from pfail_schemas.api import DEFAULT_TEAM, ENDED
from pfail_schemas.bundles import bundle_hash, pack
from pfail_schemas.models import PythonModel
from pfail_schemas.study import Study
from tests.support.waiting import wait_until

TEAM = DEFAULT_TEAM

_SCRIPT = """\
import os, pathlib, time
here = pathlib.Path({folder!r})

def solve({inputs}):
    with open(here / "calls", "a") as log:
        print(os.getpid(), file=log)
{body}
"""


def formula(**changes):
    variables = {"x": {"dist": "normal", "mean": 0, "std": 1}}
    return Study.model_validate(
        {"variables": variables, "limit_state": "1 - x", "method": "monte_carlo"} | changes
    )


class LoggingModel:
    """A model that logs each call, so that tests need not take the store's word for what ran."""

    def __init__(self, folder, body='return {"y": x}', inputs="x", **settings):
        self.folder = folder
        script = _SCRIPT.format(
            folder=str(folder), inputs=inputs, body=textwrap.indent(textwrap.dedent(body), "    ")
        )
        (folder / "model.py").write_text(script)
        self._settings = {"python": "model.py:solve", **settings}
        self.archive = pack(PythonModel(**self._settings), folder)

    def study(self, **changes):
        model = self._settings | {"bundle": bundle_hash(self.archive)}
        return formula(**{"model": model, "limit_state": "1 - y", "max_calls": 40} | changes)

    def submit(self, store, **changes):
        store.bundles.put(TEAM, self.archive)
        return store.studies.submit(TEAM, self.study(**changes)).id

    @property
    def calls(self):
        """The pid of the solver in each call so far."""
        log = self.folder / "calls"
        return [int(line) for line in log.read_text().splitlines()] if log.exists() else []

    def wait_for_calls(self, count):
        wait_until(lambda: len(self.calls) >= count, f"the model has been called {count} times")

    def open_gate(self):
        (self.folder / "gate").touch()


def gated(after):
    """A model's body that answers `after` calls and then waits for its gate to open."""
    return f"""
        while len((here / "calls").read_text().splitlines()) > {after} and not (here / "gate").exists():
            time.sleep(0.02)
        return {{"y": x}}
    """


def ended(store, study_id):
    wait_until(lambda: store.studies.get(TEAM, study_id).status in ENDED, "the study has ended")
    return store.studies.get(TEAM, study_id)


def result_of(store, study_id):
    assert ended(store, study_id).error is None
    return store.studies.result(TEAM, study_id)


def evaluations(store, study_id):
    return list(store.evaluations.all(TEAM, study_id))


def numbers(result):
    return result.model_dump(exclude={"reused", "provenance"})
