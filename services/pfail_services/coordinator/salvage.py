"""Jobs on a separate cluster whose study ended while it had no coordinator."""

import time
from collections.abc import Collection

from distributed import Client

from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.flights import Flights, licences_of, studies_with_jobs
from pfail_services.coordinator.collection import collect, into
from pfail_services.store.claims import runs_of
from pfail_services.store.leases import Lease
from pfail_services.store.queue import unattended
from pfail_services.store.runs import StudyRuns

_SEARCH_SECONDS = 2.0


class Salvage:
    """A cancelled study's solvers are killed, and a failed one's may finish. All that ended is stored."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._found: dict[str, tuple[Flights, StudyRuns]] = {}
        self._search_due = 0.0

    def step(self, client: Client, lease: Lease, attended: Collection[str]) -> None:
        if time.monotonic() >= self._search_due:
            self._search_due = time.monotonic() + _SEARCH_SECONDS
            for study_id in unattended(lease, studies_with_jobs(client) - {*attended, *self._found}):
                if runs := runs_of(lease, study_id):
                    licences = licences_of(client, study_id)
                    flights = Flights(self._cluster, Applicant(runs.team, study_id, licences=licences), lease)
                    flights.adopt(client)
                    self._found[study_id] = flights, runs
        statuses = unattended(lease, self._found) if self._found else {}
        for study_id, (flights, runs) in list(self._found.items()):
            if study_id in statuses and flights and runs.lease is lease:
                if statuses[study_id] == "cancelled":
                    flights.signal()
                collect(flights, into(runs))
            else:  # All is collected, or the study has been resumed and collects for itself.
                flights.leave_all()
                del self._found[study_id]
