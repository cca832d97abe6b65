"""A robot's route, how far along it the robot has got, and how far it may go."""

import math
from typing import NamedTuple

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.mission.settings import Pose


class Assignment(NamedTuple):
    """`reached` and `searched` are points of the route, as in a follower's report."""

    route: TimedRoute | None = None
    given_at: float = 0.0
    stands_at: Pose | None = None  # where others take a robot without a route to be
    reached: int = 0
    searched: int = -1
    advanced_at: float = -math.inf
    busy: float = 0.0  # seconds of work since then, apart from giving way
    located: int = 0  # the point nearest to its latest pose
    deviation: float = 0.0  # of that pose, in metres
    limit: Limit = Limit(0, Cause.NEW_PLAN)
    furthest_limit: int = 0  # that its follower may have heard
    mapped_part: TimedRoute | None = None  # of the route, which is all that is published
    shown_from: int = 0  # the point at which that begins

    @property
    def is_finished(self) -> bool:
        route = self.route
        return route is None or (self.reached == route.last and self.searched >= max(route.stops, default=-1))

    @property
    def is_at_a_stop(self) -> bool:
        """One that it has yet to search."""
        return self.route is not None and self.searched < self.reached and self.reached in self.route.stops

    @property
    def is_held(self) -> bool:
        return self.limit.point <= self.reached and not self.is_at_a_stop

    def located_at(self, pose: Pose, ahead: float) -> "Assignment":
        """The pose is no more than so many metres beyond the point that was reached."""
        if (route := self.route) is None:
            return self._replace(deviation=math.dist(pose[:2], self.stands_at[:2]) if self.stands_at else math.inf)
        index, gap = route.nearest(pose.x, pose.y, self.reached, behind=1.0, ahead=ahead)
        return self._replace(located=index, deviation=max(gap - route.distances[-1] / max(route.last, 1) / 2, 0.0))
