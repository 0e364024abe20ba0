"""Weighted fair shares of slot time, after start-time fair queueing (Goyal, Vin and Cheng, 1996)."""

import math
from collections import defaultdict
from dataclasses import dataclass

_IDLE_SECONDS = 2.0
"""A shorter pause, as between two rounds, leaves a team what it is owed."""


@dataclass
class Account:
    weight: float = 1.0
    max_slots: int | None = None
    held: int = 0
    served: float = 0.0
    """Slot seconds over weight. Only the differences between teams mean anything."""
    job_seconds: float = 1.0
    is_newcomer: bool = False
    active_at: float = -math.inf

    @property
    def stride(self) -> float:
        """What one more job is likely to add to `served`."""
        return self.job_seconds / self.weight

    @property
    def rank(self) -> tuple[bool, float]:
        """The lowest goes first. Looking a job ahead splits slots that come free together."""
        return not self.is_newcomer, self.served + self.held * self.stride


class Shares:
    def __init__(self, now: float) -> None:
        self.accounts: defaultdict[str, Account] = defaultdict(Account)
        self.unrecorded: defaultdict[str, float] = defaultdict(float)
        """Each team's slot seconds that are not yet in the store."""
        self._now = now
        self._level = 0.0

    def advance(self, now: float, waiting: set[str]) -> None:
        """Charge for jobs as they run, so that a long one does not look free until it ends."""
        elapsed, self._now = now - self._now, now
        for team, account in self.accounts.items():
            if account.held:
                account.served += account.held * elapsed / account.weight
                self.unrecorded[team] += account.held * elapsed
            if account.held or team in waiting:
                account.active_at = now

    def arrive(self, team: str) -> None:
        """A team that was idle starts level with the one served last."""
        account = self.accounts[team]
        if self._is_idle(account):
            if all(map(self._is_idle, self.accounts.values())):
                self._level = max(each.served for each in self.accounts.values())
            account.is_newcomer = account.served <= self._level
            account.served = max(account.served, self._level)
        account.active_at = self._now

    def serve(self, team: str, slots: int) -> None:
        account = self.accounts[team]
        account.is_newcomer = False
        self._level = max(self._level, account.served)
        self._limit_credit(account.served, slots)

    def _limit_credit(self, served: float, slots: int) -> None:
        """A team that cannot use its share is owed at most three jobs in every slot.

        Those behind move up together, because they may be competing with each other for a licence.
        """
        active = [each for each in self.accounts.values() if not self._is_idle(each)]
        slack = slots * max(each.stride for each in active)
        if behind := [each for each in active if each.served < served - slack]:
            lift = max(0, served - 2 * slack - max(each.served for each in behind))
            for each in behind:
                each.served = max(each.served + lift, served - 3 * slack)

    def _is_idle(self, account: Account) -> bool:
        return self._now - account.active_at > _IDLE_SECONDS
