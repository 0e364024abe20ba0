"""Whose study starts next. A running study has a thread and an engine, so their number is bounded."""

from collections.abc import Mapping, Sequence

NO_SEAT = "waiting to start: the team is running as many studies at once as it may"


def next_team(
    waiting: Mapping[str, int], running: Sequence[tuple[str, int]], weights: Mapping[str, float], seats: int
) -> str | None:
    """`waiting` has each team's highest priority, and `running` the team and priority of each study.

    A team takes a seat only while it holds fewer than are free (Choudhury and Hahne's dynamic threshold), so
    there is room for latecomers without stopping anyone. Its first study always starts, and one that
    outranks all it has running may take any free seat.
    """
    free = seats - len(running)
    held = {team: [priority for owner, priority in running if owner == team] for team in waiting}
    allowed = [
        team
        for team, own in held.items()
        if not own or len(own) < free or (free > 0 and waiting[team] > max(own))
    ]
    return min(allowed, key=lambda team: len(held[team]) / weights.get(team, 1), default=None)
