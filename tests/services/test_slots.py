"""Admission's policy alone, on a simulated clock."""

import heapq
import itertools
from collections import Counter

import pytest

from pfail_schemas.cluster import Entitlement, WorkerState
from pfail_services.cluster.admission import NO_SLOT, Admission, Applicant
from pfail_services.coordinator.seats import next_team


class Simulation:
    """Studies with endless runs, each of a fixed length."""

    def __init__(self, slots=4, pools=None, resources=(), **teams):
        self.now, self.studies, self.jobs, self.obstacles = 0.0, {}, [], {}
        self._keys = map(str, itertools.count())
        offers = [*resources, *[{}] * (slots - len(resources))]
        self.workers = [WorkerState(address="", slots=1, resources=offer) for offer in offers]
        self.admission = Admission(lambda: self.now)
        self.admission.survey(self.workers, {})
        self.limit(pools or {}, **teams)

    def limit(self, pools, **teams):
        usual = {"weight": 1, "max_slots": None}
        self.admission.configure(
            [Entitlement(name=name, **usual | own) for name, own in teams.items()], pools
        )

    def add(self, team, seconds, **needs):
        study = Applicant(team, "", **needs)
        self.studies[study] = seconds
        self.fill()
        return study

    def remove(self, study):
        del self.studies[study]
        self.admission.withdraw(study)

    def fill(self):
        before = None
        while before != len(self.jobs):
            before = len(self.jobs)
            for study, seconds in self.studies.items():
                key = next(self._keys)
                self.obstacles[study] = self.admission.admit(study, key)
                if self.obstacles[study] is None:
                    heapq.heappush(self.jobs, (self.now + seconds, key, study))

    def step(self):
        self.now, key, study = heapq.heappop(self.jobs)
        self.admission.release(study, key)
        self.fill()

    def run(self, seconds):
        """Each study's share of the slot time used, counted apart from admission's own books."""
        used, end = Counter(), self.now + seconds
        while self.now < end:
            for _, _, study in self.jobs:
                used[study] += self.jobs[0][0] - self.now
            self.step()
        return Counter({study: time / used.total() for study, time in used.items()})

    def held(self, study):
        return sum(each is study for _, _, each in self.jobs)


@pytest.mark.parametrize("weight", [1, 3, 0.25])
@pytest.mark.parametrize(("slots", "slow"), [(1, 1), (4, 3)])
def test_slot_time_follows_the_weights_whatever_the_length_of_runs_or_number_of_studies(weight, slots, slow):
    cluster = Simulation(slots, a={"weight": weight})
    study = cluster.add("a", slow)
    for _ in range(3):
        cluster.add("b", slow / 10)
    assert cluster.run(100 * slow)[study] == pytest.approx(weight / (weight + 1), abs=0.02)


def test_a_newcomer_gets_the_next_free_slot_and_is_woken_for_it():
    cluster = Simulation()
    cluster.add("a", 1), cluster.add("b", 0.1)
    cluster.run(50)
    newcomer = cluster.add("c", 1)
    assert cluster.obstacles[newcomer] == NO_SLOT
    assert not newcomer.wake.is_set()
    cluster.step()
    assert newcomer.wake.is_set()
    assert cluster.held(newcomer) == 1


@pytest.mark.parametrize("was", ["idle", "limited"])
def test_a_team_banks_no_credit_while_it_is(was):
    cluster = Simulation(b={"max_slots": 1})
    cluster.add("a", 1)
    study = cluster.add("b", 1)
    if was == "idle":
        cluster.remove(study)
    assert cluster.run(1000)[study] <= 0.25
    cluster.limit({}, b={})
    study = cluster.add("b", 1) if was == "idle" else study
    assert cluster.run(40)[study] == pytest.approx(0.5, abs=0.05)


def test_runs_count_while_they_are_in_flight():
    cluster = Simulation(2)
    long = Applicant("a", "")
    assert cluster.admission.admit(long, "endless") is None
    cluster.admission.withdraw(long)
    other, short = cluster.add("b", 1), cluster.add("a", 1)
    assert cluster.run(100)[other] > 0.97
    assert cluster.obstacles[short] == NO_SLOT
    with cluster.admission.recording_usage() as usage:
        assert usage == pytest.approx({"a": 100, "b": 100}, abs=2)
    with cluster.admission.recording_usage() as usage:
        assert not usage


def test_priority_orders_a_teams_own_studies_and_takes_nothing_from_others():
    cluster = Simulation()
    low, high, other = cluster.add("a", 1), cluster.add("a", 1, priority=5), cluster.add("b", 1)
    cluster.run(5)
    shares = cluster.run(100)
    assert [shares[low], shares[high], shares[other]] == pytest.approx([0, 0.5, 0.5], abs=0.02)


def test_a_team_at_its_limit_says_so_and_leaves_the_slots_to_others():
    cluster = Simulation(a={"max_slots": 1})
    limited, other = cluster.add("a", 1), cluster.add("b", 1)
    assert (cluster.held(limited), cluster.held(other)) == (1, 3)
    assert "limit of 1" in cluster.obstacles[limited]


def test_a_pool_is_never_exceeded_and_a_run_that_needs_all_of_it_is_not_starved():
    cluster = Simulation(pools={"fe": 3})
    small = cluster.add("a", 0.7, licences={"fe": 1})
    large, free = cluster.add("b", 1, licences={"fe": 3}), cluster.add("c", 0.3)
    for _ in range(500):
        cluster.step()
        assert cluster.held(small) + 3 * cluster.held(large) <= 3
        assert len(cluster.jobs) == 4
    shares = cluster.run(100)
    assert min(shares[small], shares[large], shares[free]) > 0.1


def test_two_teams_split_a_pool_by_time_while_a_third_takes_the_other_slots():
    cluster = Simulation(8, pools={"fe": 2})
    slow, fast = cluster.add("a", 1, licences={"fe": 1}), cluster.add("b", 0.1, licences={"fe": 1})
    cluster.add("c", 1)
    shares = cluster.run(100)
    assert [shares[slow], shares[fast]] == pytest.approx([1 / 8, 1 / 8], abs=0.01)


def test_jobs_that_nobody_watches_hold_their_licences_until_the_scheduler_has_finished_them():
    cluster = Simulation(pools={"fe": 2})
    cluster.admission.survey(cluster.workers, {"earlier": {"fe": 1}})
    leaving = Applicant("a", "", licences={"fe": 1})
    cluster.admission.occupy(leaving, "left")
    cluster.admission.release(leaving, "left", runs_on=True)
    study = cluster.add("b", 1, licences={"fe": 1})
    assert cluster.obstacles[study] == "waiting for a licence of the pool 'fe'"
    for unfinished, held in [({"earlier": {"fe": 1}}, 0), ({"left": {"fe": 1}}, 1), ({}, 2)]:
        cluster.admission.survey(cluster.workers, unfinished)
        cluster.fill()
        assert cluster.held(study) == held


@pytest.mark.parametrize(
    ("needs", "held", "reason"),
    [
        ({"licences": {"abacus": 1}}, 0, "does not exist. Did you mean 'abaqus'?"),
        ({"licences": {"abaqus": 3}}, 0, "it has 2 and a run needs 3"),
        ({"resources": {"gpu": 2}}, 0, "gpu=2: no worker fits"),
        ({"resources": {"gpu": 1}}, 1, "a free worker with gpu=1"),
    ],
)
def test_a_study_says_what_it_lacks_and_holds_up_nobody(needs, held, reason):
    cluster = Simulation(pools={"abaqus": 2}, resources=[{"gpu": 1}])
    study, other = cluster.add("a", 1, priority=9, **needs), cluster.add("a", 1)
    assert reason in cluster.obstacles[study]
    assert (cluster.held(study), cluster.held(other)) == (held, 4 - held)


def test_seats_are_left_for_teams_that_come_later():
    running = []
    for team in "abcdef":
        while next_team({team: 0}, running, {}, 16):
            running.append((team, 0))
    assert Counter(team for team, _ in running) == {"a": 8, "b": 4, "c": 2, "d": 1, "e": 1, "f": 1}
    assert next_team({"a": 1}, running[:8], {}, 16) == "a"
    assert next_team({"a": 1}, running, {}, 16) is None
    assert next_team({"a": 0, "b": 0}, [("a", 0), ("b", 0), ("b", 0)], {"b": 3}, 16) == "b"
