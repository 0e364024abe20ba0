"""What the workers and the licence pools have room for. Each check returns the obstacle, in a user's words."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from pfail_schemas.cluster import WorkerState
from pfail_schemas.wording import suggestion

Amounts = Mapping[str, float]


class Workers:
    def __init__(self, states: Sequence[WorkerState] = ()) -> None:
        self.states = list(states)
        self.slots = sum(state.slots for state in states)
        self._fitting: dict[frozenset[tuple[str, float]], int] = {}

    def obstacle(self, needs: Amounts, running: Iterable[Amounts]) -> str | None:
        """Dask chooses the worker, so only jobs that need at least as much are sure to be on one that fits."""
        if not needs:
            return None
        named = ", ".join(f"{name}={amount:g}" for name, amount in needs.items())
        if not (room := self._room_for(needs)):
            offered = ", ".join(sorted({name for state in self.states for name in state.resources}))
            return (
                f"waiting for a worker with {named}: no worker fits (they offer {offered or 'no resources'})"
            )
        if sum(_times(needs, other) > 0 for other in running) >= room:
            return f"waiting for a free worker with {named}"
        return None

    def _room_for(self, needs: Amounts) -> int:
        key = frozenset(needs.items())
        if key not in self._fitting:
            self._fitting[key] = sum(min(each.slots, _times(needs, each.resources)) for each in self.states)
        return self._fitting[key]


def _times(needs: Amounts, available: Amounts) -> int:
    return int(min(available.get(name, 0) // amount for name, amount in needs.items()))


def pool_fault(needs: Mapping[str, int], pools: Mapping[str, int]) -> str | None:
    """What no amount of waiting for other runs will mend."""
    for name, count in needs.items():
        if name not in pools:
            lack = f"which does not exist. {suggestion(name, pools)}" if pools else "as there are no pools"
            return f"waiting for an admin to add the licence pool '{name}', {lack}"
        if count > pools[name]:
            lack = f"it has {pools[name]} and a run needs {count}"
            return f"waiting for an admin to enlarge the licence pool '{name}': {lack}"
    return None


def short_pools(needs: Mapping[str, int], pools: Mapping[str, int], taken: Counter[str]) -> list[str]:
    return [name for name, count in needs.items() if taken[name] + count > pools[name]]
