"""Who gets the next free slot. Dask is never given more tasks than it has slots, so it never chooses."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from pfail_schemas.cluster import Entitlement, Occupancy, WorkerState
from pfail_services.cluster.capacity import Workers, pool_fault, short_pools
from pfail_services.cluster.shares import Shares

NO_SLOT = "waiting for a free slot"
NO_WORKER = "waiting for a worker"


@dataclass(frozen=True, eq=False)
class Applicant:
    """A study that wants slots, and what each of its jobs needs. `wake` is set when it should ask again."""

    team: str
    study_id: str
    priority: int = 0
    licences: Mapping[str, int] = field(default_factory=dict)
    resources: Mapping[str, float] = field(default_factory=dict)
    wake: threading.Event = field(default_factory=threading.Event)


class Admission:
    """Jobs are known by their keys. One that no study here watches is a stray, and still holds its licences."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._shares = Shares(clock())
        self._workers = Workers()
        self._pools: Mapping[str, int] = {}
        self._jobs: dict[str, tuple[Applicant, float]] = {}
        self._held: Counter[Applicant] = Counter()
        self._strays: dict[str, Mapping[str, int]] = {}
        self._just_left: dict[str, bool] = {}
        self._waiting: list[Applicant] = []
        self._lock = threading.Lock()

    @property
    def slots(self) -> int:
        return self._workers.slots

    def configure(self, teams: Iterable[Entitlement], pools: Mapping[str, int]) -> None:
        with self._changing():
            self._pools = pools
            for team in teams:
                account = self._shares.accounts[team.name]
                account.weight, account.max_slots = team.weight, team.max_slots

    def survey(self, workers: Sequence[WorkerState], unfinished: Mapping[str, Mapping[str, int]]) -> None:
        """Take note of the scheduler's workers, and of the licences of each job that it has not finished."""
        with self._changing():
            self._workers = Workers(workers)
            # Of a job that left while the scheduler was answering, we know better than it does.
            self._strays = {
                key: licences
                for key, licences in {**self._strays, **unfinished}.items()
                if key not in self._jobs and self._just_left.get(key, key in unfinished)
            }
            self._just_left = {}

    def admit(self, applicant: Applicant, key: str) -> str | None:
        """Take a slot for the job `key`, or say why not. Either way the study is in line until withdrawn."""
        with self._changing():
            if applicant not in self._waiting:
                self._shares.arrive(applicant.team)
                self._waiting.append(applicant)
            obstacle = next(obstacle for each, obstacle in self._line() if each is applicant)
            if obstacle is None:
                self._shares.serve(applicant.team, self.slots)
                self._hold(applicant, key)
                self._waiting.remove(applicant)
                self._waiting.append(applicant)
            return obstacle

    def occupy(self, applicant: Applicant, key: str) -> None:
        """Count a job that is running already, free slot or not."""
        with self._changing():
            self._shares.arrive(applicant.team)
            self._strays.pop(key, None)
            if key in self._jobs:
                self._let_go(key)
            self._hold(applicant, key)

    def release(self, applicant: Applicant, key: str, *, runs_on: bool = False) -> None:
        with self._changing():
            # A resumed study may have taken it over.
            if key in self._jobs and self._jobs[key][0] is applicant:
                self._let_go(key)
                if applicant.licences:
                    self._just_left[key] = runs_on
                    if runs_on:
                        self._strays[key] = applicant.licences

    def withdraw(self, applicant: Applicant) -> None:
        with self._changing():
            if applicant in self._waiting:
                self._waiting.remove(applicant)

    def occupancy(self) -> Occupancy:
        with self._lock:
            slots = {team: each.held for team, each in self._shares.accounts.items() if each.held}
            return Occupancy(workers=self._workers.states, slots=slots, licences=self._licences_taken())

    @contextmanager
    def recording_usage(self) -> Iterator[dict[str, float]]:
        """Each team's slot seconds since the last block that ended without an error."""
        with self._changing():
            usage = {team: seconds for team, seconds in self._shares.unrecorded.items() if seconds}
        yield usage
        with self._lock:
            for team, seconds in usage.items():
                self._shares.unrecorded[team] -= seconds

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            self._shares.advance(self._clock(), {each.team for each in self._waiting})
            yield
            if len(self._jobs) < self.slots and (
                chosen := next((each for each, obstacle in self._line() if obstacle is None), None)
            ):
                chosen.wake.set()

    def _line(self) -> Iterator[tuple[Applicant, str | None]]:
        """The policy: the waiting studies in their turn, and what stops each. At most one has no obstacle."""
        is_free, taken = len(self._jobs) < self.slots, self._licences_taken()
        for applicant in sorted(self._waiting, key=self._turn):
            obstacle = pool_fault(applicant.licences, self._pools) or self._lack_of_place(applicant)
            if obstacle is None and (short := short_pools(applicant.licences, self._pools, taken)):
                obstacle = f"waiting for a licence of the pool '{short[0]}'"
                # Keep them for it, or runs that need fewer would take each licence as it came free.
                taken.update({name: applicant.licences[name] for name in short})
            elif obstacle is None:
                obstacle, is_free = None if is_free else NO_SLOT, False
            yield applicant, obstacle

    def _turn(self, applicant: Applicant) -> tuple[tuple[bool, float], str, int, int]:
        team = applicant.team
        return self._shares.accounts[team].rank, team, -applicant.priority, self._held[applicant]

    def _lack_of_place(self, applicant: Applicant) -> str | None:
        if not self.slots:
            return NO_WORKER
        account = self._shares.accounts[applicant.team]
        if account.max_slots is not None and account.held >= account.max_slots:
            return f"waiting for a slot: the team is at its limit of {account.max_slots}"
        return self._workers.obstacle(applicant.resources, (each.resources for each in self._held.elements()))

    def _licences_taken(self) -> Counter[str]:
        taken: Counter[str] = Counter()
        for applicant, jobs in self._held.items():
            for name, count in applicant.licences.items():
                taken[name] += jobs * count
        for licences in self._strays.values():
            taken.update(licences)
        return taken

    def _hold(self, applicant: Applicant, key: str) -> None:
        self._jobs[key] = applicant, self._clock()
        self._held[applicant] += 1
        self._shares.accounts[applicant.team].held += 1

    def _let_go(self, key: str) -> None:
        applicant, started = self._jobs.pop(key)
        self._held -= Counter([applicant])
        account = self._shares.accounts[applicant.team]
        account.held -= 1
        account.job_seconds = self._clock() - started
