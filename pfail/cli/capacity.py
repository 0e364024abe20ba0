"""`pfail cluster` and `pfail admin licences`."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from pfail._http import Refused, connect
from pfail.cli.directory import administered_store
from pfail.cli.output import plain, say, stdout, table
from pfail.cli.records import open_records
from pfail_schemas.cluster import MOST_LICENCES, NAME_PATTERN, ClusterState, TeamUsage
from pfail_services.reports.wording import number


def show_cluster(as_json: bool) -> None:
    with open_records() as records:
        cluster = records.cluster()
    if as_json:
        print(cluster.model_dump_json(indent=2))
        return
    if not cluster.coordinator_active:
        stdout.print(plain("No coordinator is active, so no run starts. This is what it last saw.", "yellow"))
    stdout.print(f"Slots: {cluster.slots_in_use} of {cluster.slots} in use")
    stdout.print(f"Studies: {cluster.running} running, {cluster.queued} queued")
    _print(["workers offering", "slots"], _kinds_of_worker(cluster))
    _print(
        ["licence pool", "in use", "size"], [[each.name, each.in_use, each.size] for each in cluster.licences]
    )
    headings = ["team", "weight", "slots", "limit", "running", "queued", "hours (24 h)", "share", "due"]
    _print(headings, [_usage(team) for team in cluster.teams])
    queue = [
        [each.id, each.team, each.name or "-", each.phase or each.status, each.priority]
        for each in cluster.queue
    ]
    _print(["study", "team", "name", "doing", "priority"], queue, words=4)


def change_pool(name: str, size: int | None) -> None:
    """Without a size, the pool is removed."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise Refused(f"{name!r} cannot name a pool. Use letters, digits, '_', '.' and '-'.")
    if not 0 <= (size or 0) <= MOST_LICENCES:
        raise Refused(f"Give a size from 0 to {MOST_LICENCES:,}.")
    (_change_on_server if os.environ.get("PFAIL_URL") else _change_in_store)(name, size)
    say(f"The licence pool {name} " + ("is removed." if size is None else f"has a size of {size}."))


def _change_on_server(name: str, size: int | None) -> None:
    with closing(connect()) as connection:
        if size is None:
            connection.request("DELETE", f"/cluster/licences/{name}")
        else:
            connection.request("PUT", f"/cluster/licences/{name}", json={"size": size})


def _change_in_store(name: str, size: int | None) -> None:
    with administered_store() as store:
        if size is None:
            store.licences.remove(name)
        else:
            store.licences.put(name, size)


def _kinds_of_worker(cluster: ClusterState) -> list[tuple[str, int]]:
    slots: Counter[str] = Counter()
    for worker in cluster.workers:
        offer = ", ".join(f"{name}={amount:g}" for name, amount in sorted(worker.resources.items()))
        slots[offer or "no resources"] += worker.slots
    return sorted(slots.items())


def _usage(team: TeamUsage) -> list[object]:
    standing = [
        number(each, "g") for each in (team.weight, team.slots, team.max_slots, team.running, team.queued)
    ]
    shares = [number(each, ".0%") for each in (team.share, team.fair_share)]
    return [team.name, *standing, f"{team.recent_slot_seconds / 3600:.2f}", *shares]


def _print(headings: list[str], rows: Sequence[Sequence[object]], words: int = 1) -> None:
    if rows:
        made = table(*headings, words=words)
        for row in rows:
            made.add_row(*map(plain, row))
        stdout.print("", made)
