"""A follower that has lost its link drives on along its old route for a while, whatever the planner has sent since."""

from collections.abc import Iterable, Set

import numpy as np

from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.passage import steps_clear_of
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc

FASTEST = 1.3  # times its planned speed, which also allows for the age of its last report
FASTEST_OF_TOP = 1.1  # times its follower's top speed, likewise


class OldRoutes:
    """The stretches of replaced routes on which robots may still be, until their followers speak of the new ones."""

    def __init__(self) -> None:
        self._stretches: dict[Member, Floats] = {}

    def note(self, member: Member) -> None:
        """Call before its route is replaced or withdrawn."""
        self.restore(member, self.possible_places(member))

    def possible_places(self, member: Member) -> Floats:
        """Where it may come to stand, if its last report stays the last."""
        route, places = member.route, self._stretches.get(member, np.zeros((0, 2)))
        if route is None or member.reported_at is None or member.awaits_start:
            return places
        seconds = member.seconds_driven_unheard - max(member.assigned_at - member.reported_at, 0.0)
        haste = max(FASTEST, FASTEST_OF_TOP * member.top_speed / member.robot.speed)
        last = min(member.furthest_point(haste * seconds), member.furthest_limit)
        return np.vstack([places, route.points[member.reached : max(last, member.reached) + 1]])

    def restore(self, member: Member, places: Floats) -> None:
        if len(places):
            self._stretches[member] = places

    def forget(self, member: Member) -> None:
        self._stretches.pop(member, None)

    def limit(self, member: Member, wanted: int, planned_around: Set[Member]) -> int:
        """A plan gives up some margin for a start or a home beside a stretch, and waiting there would never end."""
        for other, stretch in self._stretches.items():
            if other is not member and member.route and wanted > member.reached:
                way = member.route.points[member.reached : wanted + 1]
                touching = member.robot.robot_radius + other.robot.robot_radius
                apart = touching if other in planned_around else member.distance_to_keep(other)
                wanted = member.reached + steps_clear_of(way, stretch, apart)
        return wanted

    def discs(self, but: Iterable[Member]) -> list[Disc]:
        planned = set(but)
        others = [(each, stretch) for each, stretch in self._stretches.items() if each not in planned]
        return [Disc(x, y, each.robot.robot_radius) for each, stretch in others for x, y in stretch.tolist()]
