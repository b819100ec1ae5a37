"""Divides a limited number of places among API keys, so that no key can lock another out."""

from collections import Counter

from ...core.settings import get_settings


class Shares:
    """Counts the places that each key holds, in a queue or on some threads.

    Any key may take a free place, so a key that calls alone can use them all. When none is free, a key that holds less
    than an equal share still gets one: the places of the busiest key do not count against it. So the total can pass
    the limit, but never twice the limit.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.held = Counter[str]()
        self.total = 0

    def has_room_for(self, owner: str) -> bool:
        if self.total < self._limit:
            return True
        equal_share = max(self._limit // get_settings().key_count, 1)
        without_busiest = self.total - max(self.held.values(), default=0)
        return self.held[owner] < equal_share and without_busiest < self._limit

    def take(self, owner: str) -> None:
        self.held[owner] += 1
        self.total += 1

    def leave(self, owner: str) -> None:
        self.held[owner] -= 1
        self.total -= 1
