"""The permissions between a robot and one teammate, and their form in the state file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.messages import Permission
from fractal_search_planner.execution.record.events import Place
from fractal_search_planner.execution.traffic.territory import Territory
from fractal_search_planner.maps.grid import Floats, Mask


class SavedGround(NamedTuple):
    serial: int
    holders_way: tuple[Place, ...]
    givers_way: tuple[Place, ...]
    stretch: tuple[Place, ...]


class SavedDealings(NamedTuple):
    name: str
    life: int | None
    serial: int
    given: tuple[SavedGround, ...]
    held: tuple[SavedGround, ...]

    def check(self) -> "SavedDealings":
        if not all(each.holders_way and each.givers_way for each in (*self.given, *self.held)):
            raise InputError(f"a permission between this robot and {self.name} has no ground")
        return self


@dataclass
class Ground:
    """What a permission covers. The one of serial 0 needs no message: it is the territory round a robot's start."""

    permission: Permission
    route: TimedRoute | None  # the holder's
    territory: Territory
    is_used: bool = False  # by us, its holder
    passed: int = 0  # the point that the holder has told us, its giver, that it has reached
    saved_stretch: tuple[Place, ...] = ()  # in place of a route from before a restart

    @classmethod
    def restored(cls, saved: SavedGround, radii: float, margin: float) -> "Ground":
        territory = Territory(np.array(saved.holders_way), np.array(saved.givers_way), radii, margin)
        return cls(Permission(saved.serial, 0, 0, 0, 0, 0), None, territory, True, saved_stretch=saved.stretch)

    @property
    def stretch(self) -> Floats:
        if self.route is None:
            return np.reshape(self.saved_stretch, (-1, 2))
        return self.route.points[self.passed : max(self.permission.last, self.passed) + 1]

    def covers(self, route: TimedRoute, first: int, last: int) -> Mask:
        indices = np.arange(first, last + 1)
        covered = (self.permission.first <= indices) & (indices <= self.permission.last) & (route is self.route)
        return covered if covered.all() else covered | self.territory.holds(route.points[first : last + 1])

    def saved(self) -> SavedGround:
        ways = (tuple(map(tuple, each.round(4).tolist())) for each in (*self.territory.ways, self.stretch))
        return SavedGround(self.permission.serial, *ways)


@dataclass
class Dealings:
    """The lists are oldest first.

    Those with a silent teammate are saved. A restart must never bring back terms that have changed since, so they stay
    as they are until a file without them has been written. That is known when the save after that one begins.
    """

    given: list[Ground] = field(default_factory=list)
    held: list[Ground] = field(default_factory=list)
    gift: Ground | None = None  # the latest that was given, unless either planner has restarted since
    offered: Permission | None = None  # the latest that was sent to us, which needs the giver's route to be of use
    life: int | None = None
    serial: int = 0
    is_acknowledged: bool = True
    saves_until_free: int = 0

    @classmethod
    def restored(cls, saved: SavedDealings, radii: float, margin: float) -> "Dealings":
        given, held = ([Ground.restored(each, radii, margin) for each in grounds] for grounds in saved[3:])
        return cls(given, held, life=saved.life, serial=saved.serial, saves_until_free=2)

    def save(self, name: str, is_silent: bool) -> SavedDealings | None:
        self.saves_until_free = 2 if is_silent else max(self.saves_until_free - 1, 0)
        if not is_silent:
            return None
        given, held = (tuple(each.saved() for each in grounds) for grounds in (self.given, self.held[-1:]))
        return SavedDealings(name, self.life, self.serial, given, held)
