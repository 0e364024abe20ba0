"""The request rate, for each token and for each address's failed sign-ins. Each API process counts its own."""

import hashlib
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import TypeVar

from fastapi import HTTPException

from pfail_schemas.access import Identity
from pfail_schemas.limits import FAILED_SIGN_INS_PER_MINUTE, REQUESTS_PER_MINUTE

_MOST_REMEMBERED = 10_000
_Value = TypeVar("_Value")


def _remember(memory: OrderedDict[str, _Value], key: str, value: _Value) -> None:
    memory[key] = value
    memory.move_to_end(key)
    if len(memory) > _MOST_REMEMBERED:
        memory.popitem(last=False)


class _Allowance:
    """Each key may spend a minute's worth at once, and earns it back evenly."""

    def __init__(self, per_minute: int, what: str, clock: Callable[[], float]) -> None:
        self._per_minute, self._what, self._clock = per_minute, what, clock
        self._balances: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def check(self, key: str) -> None:
        if (lack := 1 - self._balance(key)) > 0:
            seconds = math.ceil(lack * 60 / self._per_minute)
            message = f"The limit is {self._per_minute:,} {self._what}. Try again in {seconds} s."
            raise HTTPException(429, message, headers={"Retry-After": str(seconds)})

    def spend(self, key: str) -> None:
        _remember(self._balances, key, (self._balance(key) - 1, self._clock()))

    def _balance(self, key: str) -> float:
        balance, since = self._balances.get(key, (self._per_minute, self._clock()))
        return min(self._per_minute, balance + (self._clock() - since) * self._per_minute / 60)


class Throttle:
    def __init__(
        self,
        requests_per_minute: int = REQUESTS_PER_MINUTE,
        failed_sign_ins_per_minute: int = FAILED_SIGN_INS_PER_MINUTE,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._requests = _Allowance(requests_per_minute, "requests a minute for each token", clock)
        self._failures = _Allowance(
            failed_sign_ins_per_minute, "failed sign-ins a minute from each address", clock
        )
        self._accepted: OrderedDict[str, None] = OrderedDict()
        self._lock = threading.Lock()

    def admit(self, address: str, secret: str, identify: Callable[[], Identity]) -> Identity:
        """An address that has failed too often gets no new secret tried. Its accepted ones go on working."""
        token = hashlib.sha256(secret.encode()).hexdigest()
        pair = f"{token} {address}"
        with self._lock:
            if pair not in self._accepted:
                self._failures.check(address)
            self._requests.check(token)
        try:
            identity = identify()
        except HTTPException:
            with self._lock:
                self._accepted.pop(pair, None)
                self._failures.spend(address)
            raise
        with self._lock:
            _remember(self._accepted, pair, None)
            self._requests.spend(token)
        return identity
