"""A follower that rides out a lost link drives on along its old route, whatever the planner has sent since."""

from collections.abc import Iterable

import numpy as np

from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.passage import MARGIN_KEPT, steps_clear_of
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc

FASTEST = 1.3  # times its planned speed


class OldRoutes:
    """The stretches of replaced routes on which robots may still be, until their followers speak of the new ones."""

    def __init__(self) -> None:
        self._stretches: dict[Member, Floats] = {}

    def note(self, member: Member) -> None:
        """Call before its route is replaced or withdrawn."""
        route, policy = member.route, member.policy
        if route and policy.ride_out and member.reported_at is not None:
            metres = FASTEST * member.robot.speed * (max(policy.pose_timeout, PLANNER_TIMEOUT) + policy.ride_out)
            last = min(route.index_at(route.distances[member.reached] + metres), member.furthest_limit)
            stretch = route.points[member.reached : max(last, member.reached) + 1]
            self._stretches[member] = np.vstack([self._stretches.get(member, stretch[:0]), stretch])

    def forget(self, member: Member) -> None:
        self._stretches.pop(member, None)

    def limit(self, member: Member, wanted: int) -> int:
        for other, stretch in self._stretches.items():
            if other is not member and member.route and wanted > member.reached:
                apart = (
                    member.robot.robot_radius + other.robot.robot_radius + MARGIN_KEPT * member.settings.robot_margin
                )
                wanted = member.reached + steps_clear_of(
                    member.route.points[member.reached : wanted + 1], stretch, apart
                )
        return wanted

    def discs(self, but: Iterable[Member]) -> list[Disc]:
        others = self._stretches.keys() - set(but)
        return [Disc(x, y, each.robot.robot_radius) for each in others for x, y in self._stretches[each].tolist()]
