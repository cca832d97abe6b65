"""All the news that a planner has. Each teller's is a list that only grows, so two logs merge in any order."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fractal_search_planner.core.limits import MAX_NEWS, check_limit
from fractal_search_planner.execution.peers.messages import Batch, Blocked, Count, News, Unblocked

Teller = tuple[str, int]  # a name and a life


class Entry(NamedTuple):
    teller: Teller
    position: int
    item: News

    def is_among(self, seen: Iterable[Count]) -> bool:
        return any(each[:2] == self.teller and self.position < each.length for each in seen)


class NewsLog:
    def __init__(self) -> None:
        self.items: dict[Teller, list[News]] = {}
        self._behind: dict[Teller, float] = {}  # seconds by which each teller's clock reads less than ours

    def __iter__(self) -> Iterator[Entry]:
        return (Entry(teller, *each) for teller, items in self.items.items() for each in enumerate(items))

    def counts(self) -> tuple[Count, ...]:
        return tuple(Count(*teller, len(items)) for teller, items in self.items.items())

    def age(self, teller: Teller, at: float, now: float) -> float:
        return max(now - self._behind.get(teller, 0.0) - at, 0.0)

    def append(self, teller: Teller, item: News) -> Entry:
        items = self.items.setdefault(teller, [])
        items.append(item)
        return Entry(teller, len(items) - 1, item)

    def next_in(self, batch: Batch) -> tuple[News, ...]:
        """The items that come next for this log. None if there is a gap before them, since they will be sent again."""
        known = len(self.items.get((batch.name, batch.life), ()))
        return batch.items[known - batch.first :] if batch.first <= known else ()

    def unheard(self, batch: Batch, now: float) -> tuple[News, ...]:
        """Likewise, for those who go on to append them."""
        if items := self.next_in(batch):
            check_limit(sum(map(len, self.items.values())), MAX_NEWS, "items of news")
            self._behind[batch.name, batch.life] = now - batch.clock
        return items

    def beyond(self, counts: dict[Teller, int], now: float, room: float = float("inf")) -> tuple[Batch, ...]:
        """What somebody with these `counts` lacks, up to about `room` items or points."""
        batches = []
        for teller, items in sorted(self.items.items(), key=lambda each: len(each[1]) - counts.get(each[0], 0)):
            first = last = max(counts.get(teller, 0), 0)
            while last < len(items) and room > 0:
                item, last = items[last], last + 1
                room -= 1 + (len(item.points) / 4 if isinstance(item, Blocked | Unblocked) else 0)
            if last > first:
                clock = round(now - self._behind.get(teller, 0.0), 2)
                batches.append(Batch(*teller, first, clock, tuple(items[first:last])))
        return tuple(batches)
