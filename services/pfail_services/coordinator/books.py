"""Between admission and the store: the admin's limits come in, and usage goes out."""

import time

from pfail_schemas.cluster import Occupancy
from pfail_services.cluster.admission import Admission
from pfail_services.coordinator.seats import NO_SEAT
from pfail_services.store import Store
from pfail_services.store.leases import SERVICE_QUEUE, Lease
from pfail_services.store.queue import explain_wait

_INTERVAL_SECONDS = 1.0


class Books:
    def __init__(self, store: Store, admission: Admission) -> None:
        self.weights: dict[str, float] = {}
        self._store, self._admission = store, admission
        self._written: tuple[Lease, Occupancy] | None = None
        self._due = 0.0

    def read_limits(self) -> None:
        limits = self._store.usage.limits()
        self.weights = {team.name: team.weight for team in limits}
        self._admission.configure(limits, self._store.licences.sizes())

    def keep(self, lease: Lease, unseated_teams: list[str]) -> None:
        """Call it as often as you like."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _INTERVAL_SECONDS
            self.read_limits()
            self.write_usage(lease)
            if unseated_teams:
                explain_wait(lease, unseated_teams, NO_SEAT)

    def write_usage(self, lease: Lease) -> None:
        seen = self._admission.occupancy()
        with self._admission.recording_usage() as slot_seconds:
            if lease.queue == SERVICE_QUEUE and (slot_seconds or (lease, seen) != self._written):
                self._store.usage.record(lease, seen, slot_seconds)
                self._written = lease, seen
