"""All the events that a planner knows. Each author's only grow, so two records merge in any order."""

import logging
import math
import operator
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import takewhile

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.limits import MAX_EVENTS, check_limit
from fractal_search_planner.execution.record.events import (
    Author,
    Batch,
    Blocked,
    Drawn,
    Event,
    Fact,
    Judged,
    Looked,
    Missed,
    Place,
    Sighted,
    Span,
    Unblocked,
    check,
)

log = logging.getLogger(__name__)

KEPT = 10_000  # of the looks and obstacles. A planner that never heard of older ones searches there again.
KEPT_ON_SIGHTINGS = 500  # reports and misses. Verdicts last.


class Record:
    """`search` counts the resets, each of which begins a new record. `lasting` are the events that never go."""

    def __init__(self, author: Author, search: int = 0) -> None:
        self.author, self.search = author, search
        self.lasting: list[Event] = []
        self._facts: defaultdict[Author, dict[int, Fact]] = defaultdict(dict)
        self._ends: dict[Author, int] = {}
        self._fleeting: deque[Event] = deque()
        self._reports: deque[Event] = deque()
        self._behind: dict[Author, float] = {}  # seconds by which each author's clock reads less than ours

    def __iter__(self) -> Iterator[Event]:
        return (Event(author, *each) for author, facts in self._facts.items() for each in facts.items())

    def spans(self) -> tuple[Span, ...]:
        """All that has ever been in it."""
        return tuple(Span(*author, 0, end) for author, end in self._ends.items())

    def on_sightings(self) -> list[tuple[Author, int, Sighted | Missed | Judged]]:
        events = (*self._reports, *self.lasting)
        return [
            (author, number, fact) for author, number, fact in events if isinstance(fact, Sighted | Missed | Judged)
        ]

    def time_of(self, author: Author, at: float) -> float:
        """On our clock."""
        return at + self._behind.get(author, 0.0)

    def write(self, fact: Fact) -> Event:
        return self._keep(Event(self.author, self._ends.get(self.author, 0), fact))

    def unheard(self, batch: Batch) -> list[Event]:
        """The events that come next. None if there is a gap before them, since they will be sent again."""
        author, known = batch.span[:2], self._ends.get(batch.span[:2], 0)
        facts = dict(batch.facts) if batch.span.first <= known else {}
        return [Event(author, number, facts[number]) for number in sorted(facts) if known <= number < batch.span.end]

    def merge(self, batch: Batch, now: float) -> list[Event]:
        """Returns those of its events that are new."""
        author, events = batch.span[:2], []
        if batch.span.first <= self._ends.get(author, 0) < batch.span.end:
            check_limit(len(self.lasting) + len(self._ends), MAX_EVENTS, "events")
            self._behind[author] = now - batch.clock
            for event in self.unheard(batch):
                try:
                    check(event.fact)
                    events.append(self._keep(event))
                except InputError as error:
                    log.warning(f"an event from {author[0] or 'an operator'} is left out: {error}")
            self._ends[author] = batch.span.end
        return events

    def beyond(self, ends: Mapping[Author, int], now: float, room: float = math.inf) -> tuple[Batch, ...]:
        """What somebody lacks who has each author's events up to these `ends`, for up to about `room` facts."""
        batches = []
        for author, end in sorted(self._ends.items(), key=lambda each: each[1] - ends.get(each[0], 0)):
            first, facts, chosen = max(ends.get(author, 0), 0), self._facts[author], []
            if first >= end or room <= 0:
                continue
            for number in reversed(list(takewhile(partial(operator.le, first), reversed(facts)))):
                if room <= 0:
                    end = number
                    break
                chosen.append((number, fact := facts[number]))
                room -= 1 + len(_places_in(fact)) / 4
            clock = round(now - self._behind.get(author, 0.0), 2)
            batches.append(Batch(Span(*author, first, end), clock, tuple(chosen)))
        return tuple(batches)

    def _keep(self, event: Event) -> Event:
        self._facts[event.author][event.number], self._ends[event.author] = event.fact, event.number + 1
        is_report = isinstance(event.fact, Sighted | Missed)
        if not (is_report or isinstance(event.fact, Looked | Blocked | Unblocked)):
            self.lasting.append(event)
            return event
        latest, kept = (self._reports, KEPT_ON_SIGHTINGS) if is_report else (self._fleeting, KEPT)
        latest.append(event)
        if len(latest) > kept:
            oldest = latest.popleft()
            del self._facts[oldest.author][oldest.number]
        return event


def _places_in(fact: Fact) -> tuple[Place, ...]:
    return fact.points if isinstance(fact, Blocked | Unblocked) else fact.outline if isinstance(fact, Drawn) else ()
