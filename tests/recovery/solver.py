"""A real solver that logs each call, so that tests need not take the store's word for what ran."""

import json
import random
import time
from collections import Counter

import pfail
from tests.services.studies import TEAM, evaluations, numbers
from tests.support.waiting import is_running, wait_until

_SCRIPT = """\
here="{folder}"
echo "$$ {{{{ x }}}}" >> "$here/calls"
{body}
if [ "$(wc -l < "$here/calls")" -gt {hold_after} ] && [ ! -e "$here/gate" ]; then
    (until [ -e "$here/gate" ]; do sleep 0.05; done) &
    echo $! >> "$here/children"
    wait
fi
echo '{{"y": {{{{ x }}}} }}' > outputs.json
"""


class Solver:
    """Calls after the first `hold_after` wait, in a child process, until the gate opens."""

    def __init__(self, folder, hold_after=10**6, body="", model=None, **changes):
        self.folder, self.path = folder, folder / "study.yaml"
        self._hold_after = hold_after
        self._study = {
            "variables": {"x": {"dist": "normal", "mean": 0, "std": 1}},
            "limit_state": "1 - y",
            "method": {"name": "moving_particles", "particles": 10, "burn_in": 2},
            "max_calls": 40,
        } | changes
        (folder / "solve.sh").write_text(_SCRIPT.format(folder=folder, body=body, hold_after=hold_after))
        command = {"command": "sh solve.sh", "templates": ["solve.sh"]} | (model or {})
        self.path.write_text(json.dumps(self._study | {"model": command}))

    @property
    def calls(self):
        return [float(line.split()[1]) for line in self._lines("calls")]

    @property
    def live_pids(self):
        pids = (int(line.split()[0]) for line in self._lines("calls") + self._lines("children"))
        return list(filter(is_running, pids))

    def wait_until_held(self, slots):
        wait_until(lambda: len(self._lines("children")) >= slots, "every slot waits at the gate")

    def wait_for_a_random_moment(self, seed):
        """The gate keeps the study from ending first, however slow the test is."""
        chance = random.Random(seed)
        count = chance.randint(self._hold_after // 2, self._hold_after - 3)
        wait_until(lambda: len(self.calls) >= count, "the study is under way")
        time.sleep(chance.uniform(0, 0.03))

    def wait_until_gone(self, seconds=60):
        wait_until(lambda: not self.live_pids, "no solver process is left", seconds)

    def open_gate(self):
        (self.folder / "gate").touch()

    def undisturbed(self, **changes):
        return numbers(pfail.run(self._study | changes, model=lambda x: {"y": x}))

    def assert_recovered(self, store, study_id, stored_before):
        result, runs = store.studies.result(TEAM, study_id), stored(store, study_id)
        assert numbers(result) == self.undisturbed()
        assert len(runs) == len(set(runs)) == result.calls
        assert set(self.calls) == set(runs)
        counts = Counter(self.calls)
        assert len(stored_before) < result.calls
        assert [x for x in stored_before if counts[x] > 1] == []
        self.wait_until_gone()

    def _lines(self, name):
        log = self.folder / name
        return log.read_text().split("\n")[:-1] if log.exists() else []


def stored(store, study_id):
    return [run.inputs["x"] for run in evaluations(store, study_id) if run.error is None]
