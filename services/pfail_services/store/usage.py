"""Who uses the cluster: the coordinator writes it, and anyone may read it."""

from collections import Counter
from collections.abc import Mapping

import sqlalchemy as sa

from pfail_schemas.api import UNENDED
from pfail_schemas.cluster import ClusterState, Entitlement, LicencePool, Occupancy, QueueEntry, TeamUsage
from pfail_services.store.database import Database
from pfail_services.store.leases import SERVICE_QUEUE, Lease, Leases
from pfail_services.store.licences import LicencePools
from pfail_services.store.queue import IN_TURN
from pfail_services.store.tables import occupancy, studies, teams, usage

_RECENT_HOURS = 24
_LISTED_STUDIES = 200
_IN_QUEUE = studies.c.status.in_(UNENDED) & (studies.c.queue == SERVICE_QUEUE)


class Usage:
    def __init__(self, database: Database) -> None:
        self._database = database

    def limits(self) -> list[Entitlement]:
        with self._database.read() as connection:
            rows = connection.execute(sa.select(teams).order_by(teams.c.name))
            return [Entitlement.model_validate(row, from_attributes=True) for row in rows]

    def record(self, lease: Lease, seen: Occupancy, slot_seconds: Mapping[str, float]) -> None:
        state = {"at": self._database.now, "state": seen.model_dump(mode="json")}
        upsert = self._database.insert(occupancy).values(queue=lease.queue, **state)
        with lease.write() as connection:
            connection.execute(upsert.on_conflict_do_update(index_elements=["queue"], set_=state))
            hour = self._hour(connection)
            for team, seconds in slot_seconds.items():
                more = {"slot_seconds": usage.c.slot_seconds + seconds}
                added = self._database.insert(usage).values(team=team, hour=hour, slot_seconds=seconds)
                connection.execute(added.on_conflict_do_update(index_elements=["team", "hour"], set_=more))

    def cluster(self, team: str | None) -> ClusterState:
        """As one team may see it or, with None, all of it."""
        limits = self.limits()
        with self._database.read() as connection:
            row = connection.execute(sa.select(occupancy).filter_by(queue=SERVICE_QUEUE)).first()
            seen = Occupancy.model_validate(row.state if row else {})
            everyone, queue = self._teams(connection, limits, seen), _queue(connection, team)
        return ClusterState(
            coordinator_active=Leases(self._database).is_held(),
            changed_at=row.at if row else None,
            workers=seen.workers,
            slots=sum(worker.slots for worker in seen.workers),
            slots_in_use=sum(seen.slots.values()),
            running=sum(each.running for each in everyone),
            queued=sum(each.queued for each in everyone),
            licences=[
                LicencePool(name=name, size=size, in_use=seen.licences.get(name, 0))
                for name, size in LicencePools(self._database).sizes().items()
            ],
            teams=[each for each in everyone if team in (None, each.name)],
            queue=queue,
        )

    def _teams(
        self, connection: sa.Connection, limits: list[Entitlement], seen: Occupancy
    ) -> list[TeamUsage]:
        by_status = sa.select(studies.c.team, studies.c.status, sa.func.count()).where(_IN_QUEUE)
        rows = connection.execute(by_status.group_by(studies.c.team, studies.c.status))
        counts = Counter({(team, status): count for team, status, count in rows})
        ever = _slot_seconds(connection, 0)
        recent = _slot_seconds(connection, self._hour(connection) - _RECENT_HOURS + 1)
        at_work = {team for team, _ in counts}
        weights = sum(team.weight for team in limits if team.name in at_work)
        return [
            TeamUsage(
                **team.model_dump(),
                slots=seen.slots.get(team.name, 0),
                running=counts[team.name, "running"],
                queued=counts[team.name, "queued"],
                slot_seconds=ever.get(team.name, 0),
                recent_slot_seconds=recent.get(team.name, 0),
                share=recent.get(team.name, 0) / sum(recent.values()) if any(recent.values()) else None,
                fair_share=team.weight / weights if team.name in at_work else None,
            )
            for team in limits
        ]

    def _hour(self, connection: sa.Connection) -> int:
        return int(connection.execute(sa.select(self._database.now)).scalar_one() // 3600)


def _slot_seconds(connection: sa.Connection, first_hour: int) -> dict[str, float]:
    query = sa.select(usage.c.team, sa.func.sum(usage.c.slot_seconds)).where(usage.c.hour >= first_hour)
    return {team: float(seconds) for team, seconds in connection.execute(query.group_by(usage.c.team))}


def _queue(connection: sa.Connection, team: str | None) -> list[QueueEntry]:
    shown = ("id", "team", "name", "status", "priority")
    query = sa.select(studies.c.progress, *(studies.c[name] for name in shown)).where(_IN_QUEUE)
    if team is not None:
        query = query.where(studies.c.team == team)
    rows = connection.execute(query.order_by(*IN_TURN).limit(_LISTED_STUDIES)).mappings()
    return [
        QueueEntry(**{name: row[name] for name in shown}, phase=(row["progress"] or {}).get("phase"))
        for row in rows
    ]
