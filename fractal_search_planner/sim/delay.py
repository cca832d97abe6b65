"""Messages that take time."""

from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

Message = TypeVar("Message")


class Delay(Generic[Message]):
    """Each message comes out `seconds` after it went in."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._under_way: deque[tuple[float, Message]] = deque()

    def send(self, message: Message, now: float) -> None:
        self._under_way.append((now + self._seconds, message))

    def arrived(self, now: float) -> Iterator[Message]:
        while self._under_way and self._under_way[0][0] <= now + 1e-9:
            yield self._under_way.popleft()[1]
