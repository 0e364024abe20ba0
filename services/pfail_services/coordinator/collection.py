"""Storing the runs of jobs that no round is waiting for."""

from collections.abc import Callable

from pfail_services.cluster.flights import Flights
from pfail_services.cluster.job import Report
from pfail_services.store.runs import StudyRuns


def collect(flights: Flights, keep: Callable[[Report], bool]) -> None:
    """Drop each job that is over, once `keep` has its runs safe. It may be given the same runs twice."""
    for flight in flights:
        if flight.is_over:
            if keep(flight.report()):
                flights.drop(flight)
        elif (report := flight.handover()) and keep(report):
            flight.stored = len(report.runs)
        else:
            flight.evict_hung_worker()


def into(runs: StudyRuns) -> Callable[[Report], bool]:
    def keep(report: Report) -> bool:
        runs.record_unless_stored(report.round, report.runs)
        return True

    return keep
