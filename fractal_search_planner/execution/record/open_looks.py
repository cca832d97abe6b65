"""The views of the latest looks, which may yet count for less."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from fractal_search_planner.execution.record.events import Author, Span
from fractal_search_planner.sensing.view import Recount, View

KEPT_PER_ROBOT, PIXELS_PER_ROBOT = 600, 20_000_000  # With the usual sensor, that is 150 m of sensing while driving.
SETTLED_AT_ONCE = 0.2  # of them
PERSON = "a person"  # in place of a robot. What a person has checked stays open, so that it can be undone.


class OpenLook(NamedTuple):
    author: Author
    number: int
    robot: str
    view: View


class OpenLooks:
    """Each robot's, oldest first."""

    def __init__(self, looks: Iterable[OpenLook] = ()) -> None:
        self._of: defaultdict[str, list[OpenLook]] = defaultdict(list)
        for each in looks:
            self._of[each.robot].append(each)

    def __iter__(self) -> Iterator[OpenLook]:
        return (look for looks in self._of.values() for look in looks)

    @property
    def views(self) -> list[View]:
        return [each.view for each in self]

    def add(self, look: OpenLook) -> list[View]:
        """Returns those that have made room for it."""
        own = self._of[look.robot]
        own.append(look)
        is_full = len(own) > min(KEPT_PER_ROBOT, PIXELS_PER_ROBOT / look.view.patch.values.size)
        count = int(SETTLED_AT_ONCE * len(own)) * (is_full and look.robot != PERSON)
        settled, own[:] = own[:count], own[count:]
        return [each.view for each in settled]

    def revise(self, revised: Callable[[OpenLook], View], now: float) -> list[Recount]:
        """Put what that gives in place of each view. One that counts for nothing goes."""
        changes = []
        for own in self._of.values():
            for index, look in enumerate(own):
                if (view := revised(look)) is not look.view:
                    own[index] = look._replace(view=view)
                    changes.append(Recount(look.view, view, max(now - view.look.time, 0.0)))
            own[:] = [each for each in own if each.view.chance]
        return changes

    def of_the_last(self, metres: float, robot: str, place: Sequence[float]) -> tuple[Span, ...]:
        """The looks that it took on its way to this place. It drove no less than straight from each to the next."""
        numbers: defaultdict[Author, list[int]] = defaultdict(list)
        for author, number, _, view in reversed(self._of[robot]):
            metres, place = metres - math.dist(place[:2], view.look[1:3]), view.look[1:3]
            if metres < 0:
                break
            numbers[author].append(number)
        return tuple(Span(*author, min(own), max(own) + 1) for author, own in numbers.items())
