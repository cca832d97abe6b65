"""A follower that has lost its link drives on along its old route for a while, whatever the planner has sent since."""

from collections.abc import Collection, Iterator, Set

import numpy as np

from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.robots.timing import furthest_point
from fractal_search_planner.execution.traffic.passage import distance_to_keep, steps_clear_of
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc

FASTEST = 1.3  # times its planned speed, which also allows for the age of its last report
FASTEST_OF_TOP = 1.1  # times its follower's top speed, likewise


class OldRoutes:
    """The stretches of replaced routes on which robots may still be, until their followers speak of the new ones."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._stretches: dict[str, Floats] = {}

    def note(self, robot: RobotState) -> None:
        """Call before its route is replaced or withdrawn."""
        self.restore(robot.name, self.possible_places(robot))

    def possible_places(self, robot: RobotState) -> Floats:
        """Where it may come to stand, if its last report stays the last."""
        route, places = robot.route, self._stretches.get(robot.name, np.zeros((0, 2)))
        if route is None or robot.contact.reported_at is None or robot.standing.awaits_start:
            return places
        seconds = robot.seconds_driven_unheard - max(robot.task.given_at - robot.contact.reported_at, 0.0)
        haste = max(FASTEST, FASTEST_OF_TOP * robot.top_speed / robot.robot.speed)
        last = min(furthest_point(robot, haste * seconds), robot.task.furthest_limit)
        return np.vstack([places, route.points[robot.reached : max(last, robot.reached) + 1]])

    def restore(self, name: str, places: Floats) -> None:
        if len(places):
            self._stretches[name] = places

    def forget(self, name: str) -> None:
        self._stretches.pop(name, None)

    def limits(self, robot: RobotState, wanted: int, planned_around: Set[str]) -> Iterator[Limit]:
        """A plan gives up some margin for a start or a home beside a stretch, and waiting there would never end."""
        for name, stretch in self._stretches.items():
            if name != robot.name and robot.route and wanted > robot.reached:
                way, other = robot.route.points[robot.reached : wanted + 1], self._team[name]
                apart = robot.radius + other.radius if name in planned_around else distance_to_keep(robot, other)
                yield Limit(robot.reached + steps_clear_of(way, stretch, apart), Cause.OLD_ROUTE, name)

    def discs(self, but: Collection[str]) -> list[Disc]:
        others = [(self._team[name].radius, stretch) for name, stretch in self._stretches.items() if name not in but]
        return [Disc(x, y, radius) for radius, stretch in others for x, y in stretch.tolist()]
