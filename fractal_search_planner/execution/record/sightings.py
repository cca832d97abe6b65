"""What detectors have reported, and what has come of it, by the record.

A sighting's odds follow Bayes' rule: each look from a new place multiplies them by how much likelier its outcome is
with a target there than without.

With d the sensor's chance at that distance, and f its rate of false alarms, which are alike anywhere in the view:

- After the first report, the odds are d / f times the share of the remaining probability that the view would hold,
  were all of it like that place. That share is at least a tenth of an even one, and at most a half.
- After a further report, the odds grow by d / f, times the view's area over the area within which the two reports
  agree
- After no report, the odds fall to 1 - d of what they were. Under 0.01, the sighting is `dismissed`, until it is
  reported again.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np

from fractal_search_planner.execution.record.events import Judged, Missed, Place, Sighted
from fractal_search_planner.execution.record.record import Record
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.sensing.leads import Lead, is_same_view
from fractal_search_planner.sensing.walk import Walk

SAME_PLACE = 1.0  # metres within which two reports are of one thing
LEAST_RADIUS, LARGEST_RADIUS = 0.3, 3.0  # of the disc in which a reported target is taken to be
UNSURE = 0.1  # metres by which a look must be clear of an earlier one, since no place is known exactly
FADED = 0.01  # the odds below which a sighting that has been missed is given up
LARGEST_ODDS = 1e9


class State(Enum):
    OPEN = "open"
    CONFIRMED = "confirmed"
    DISMISSED = "dismissed"

    @property
    def colour(self) -> tuple[float, float, float]:
        """The same in pictures, RViz and Gazebo."""
        return {"open": (0.85, 0.0, 0.75), "confirmed": (0.0, 0.65, 0.2), "dismissed": (0.4, 0.4, 0.4)}[self.value]


class Try(NamedTuple):
    """One look at a sighting, which was then at this `place`."""

    place: Place
    at: float
    fact: Sighted | Missed


class Sighting(NamedTuple):
    """`at` is the time of its latest report. Only the operator changes a `verdict`."""

    number: int
    place: Place
    spread: float = 0.0
    at: float = 0.0
    tries: tuple[Try, ...] = ()
    verdict: Judged | None = None

    @property
    def odds(self) -> float:
        odds = 0.0
        for *_, fact in self.tries:
            odds = min((odds + (fact.odds if isinstance(fact, Sighted) else 0.0)) * fact.ratio, LARGEST_ODDS)
        return odds

    @property
    def state(self) -> State:
        if self.verdict:
            return State.DISMISSED if self.verdict.verdict == "dismissed" else State.CONFIRMED
        return State.DISMISSED if isinstance(self.tries[-1].fact, Missed) and self.odds < FADED else State.OPEN

    @property
    def seen_by(self) -> list[str]:
        return list(dict.fromkeys(fact.robot for *_, fact in self.tries if isinstance(fact, Sighted)))

    def try_from(self, eye: Place, place: Place) -> Try | None:
        """The earlier one that a look from there at this place would repeat."""
        near = (each for each in self.tries if math.dist(each.place, place) <= SAME_PLACE)
        return next(
            (each for each in near if is_same_view(each.place, each.fact.eye, np.array([eye]), UNSURE)[0]), None
        )

    def walked(self, walk: Walk | None, now: float) -> float:
        """The metres that it may have gone since its latest report."""
        return min(walk.speed * max(now - self.at, 0.0), LARGEST_RADIUS) if walk and not self.verdict else 0.0

    def as_lead(self, weight: float, walk: Walk | None, now: float, margin: float = 0.0) -> Lead:
        radius = min(max(2 * self.spread, LEAST_RADIUS) + self.walked(walk, now), LARGEST_RADIUS)
        eyes = tuple(each.fact.eye for each in self.tries if math.dist(each.place, self.place) <= SAME_PLACE)
        return Lead(Disc(*self.place, radius), weight, eyes, UNSURE + margin)


class Sightings:
    """In the order of their serials, every planner that has the same events makes the same of them."""

    def __init__(self, record: Record) -> None:
        self.all: list[Sighting] = []
        self.next_serial, self.next_number = 0, 1
        self._numbers: set[int] = set()
        self._in_square: defaultdict[tuple[int, int], set[int]] = defaultdict(set)  # indices of all that ever were
        for _, author, _, fact in sorted(
            (fact.serial, author, number, fact) for author, number, fact in record.on_sightings()
        ):
            self.next_serial = fact.serial + 1
            self._take(fact, 0.0 if isinstance(fact, Judged) else record.time_of(author, fact.at))

    @property
    def finds(self) -> list[Sighting]:
        """The latest is the last."""
        confirmed = [(each.verdict.serial, each) for each in self.having(State.CONFIRMED) if each.verdict]
        return [each for _, each in sorted(confirmed, key=lambda pair: pair[0])]

    def having(self, state: State) -> list[Sighting]:
        return [each for each in self.all if each.state is state]

    def near(self, place: Sequence[float], reach: float = SAME_PLACE) -> Sighting | None:
        return nearest(((math.dist(each.place, place), each) for each in self.all), reach)

    def chances(self, targets: int) -> dict[int, float]:
        """By number. If there is one target, it can be at only one of them."""
        rivals = sum(each.odds for each in self.all if not each.verdict)
        return {
            each.number: _chance(each, each.odds / (1 + (rivals if targets == 1 and not each.verdict else each.odds)))
            for each in self.all
        }

    def verdict_on(self, place: Place, verdict: Literal["confirmed", "found", "dismissed"]) -> Judged:
        known = self.near(place)
        return Judged("verdict", self.next_serial, known.number if known else self.next_number, place, verdict)

    def _take(self, fact: Sighted | Missed | Judged, at: float) -> None:
        place = fact.place if isinstance(fact, Judged) else fact.near
        column, row = _square_of(place)
        around = (
            each
            for up in (-1, 0, 1)
            for across in (-1, 0, 1)
            for each in self._in_square.get((column + across, row + up), ())
        )
        gap, index = min(((math.dist(self.all[each].place, place), each) for each in around), default=(math.inf, 0))
        if gap > SAME_PLACE:
            if isinstance(fact, Missed):
                return
            number = self.next_number if fact.number in self._numbers else fact.number  # Two planners gave the same.
            index, self.next_number = len(self.all), max(self.next_number, number + 1)
            self._numbers.add(number)
            self.all.append(Sighting(number, fact.place))
        self.all[index] = _after(self.all[index], fact, at)
        self._in_square[_square_of(self.all[index].place)].add(index)


def _square_of(place: Place) -> tuple[int, int]:
    return int(place[0] // SAME_PLACE), int(place[1] // SAME_PLACE)


def nearest(gaps: Iterable[tuple[float, Sighting]], reach: float) -> Sighting | None:
    gap, sighting = min(gaps, key=lambda pair: pair[0], default=(math.inf, None))
    return sighting if gap <= reach else None


def _after(sighting: Sighting, fact: Sighted | Missed | Judged, at: float) -> Sighting:
    if isinstance(fact, Judged):  # No detector overrules the operator.
        return sighting if fact.verdict == "confirmed" and sighting.verdict else sighting._replace(verdict=fact)
    place = fact.place if isinstance(fact, Sighted) else sighting.place
    earlier = sighting.try_from(fact.eye, place)
    if sighting.verdict or (earlier and not (isinstance(fact, Sighted) and isinstance(earlier.fact, Missed))):
        return sighting
    # A report that comes late takes the place of the miss that its look was taken for.
    sighting = sighting._replace(
        tries=(*(each for each in sighting.tries if each is not earlier), Try(place, at, fact))
    )
    return sighting._replace(place=place, spread=fact.spread, at=at) if isinstance(fact, Sighted) else sighting


def _chance(sighting: Sighting, by_odds: float) -> float:
    verdict = sighting.verdict.verdict if sighting.verdict else ""
    return 0.0 if verdict == "dismissed" else 1.0 if verdict == "found" or not sighting.tries else by_odds
