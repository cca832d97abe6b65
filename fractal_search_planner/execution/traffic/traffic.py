"""Who has which route, in which order they pass, and who stands in the way."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from fractal_search_planner.execution.following.route import TimedRoute, timed_from
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.robots.timing import unhindered_times
from fractal_search_planner.execution.traffic.mapped_way import MappedWay, last_clear_point
from fractal_search_planner.execution.traffic.old_routes import OldRoutes
from fractal_search_planner.execution.traffic.passage import Passage
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.plan import RobotPath

RouteStop = tuple[str, int]  # a robot's name, and an index into its route


class Traffic:
    """Only this gives a robot a route, or takes it away."""

    def __init__(self, world: World, team: Team) -> None:
        self.old_routes = OldRoutes(team)
        self.passage = Passage({}, {}, 0.0)
        self.planned_on: Floor | None = None
        self.planned_around: set[str] = set()  # Their bodies and old routes were obstacles to the current plan.
        self.mapped_ways: defaultdict[str, MappedWay] = defaultdict(MappedWay)
        self._world, self._team = world, team

    def remove(self, name: str, now: float) -> None:
        """Call before a robot leaves the team. A real body stays where it is."""
        self.withdraw(name, now)
        self.old_routes.forget(name)
        for disc in self._team[name].body() if self._team[name].contact.heard_at is not None else ():
            self._world.presumed.add_body(disc, now)

    def withdraw(self, name: str, now: float) -> bool:
        """Take a robot's route away. True if it now stands in another's way."""
        self._assign(name, None, now)
        self.planned_around.discard(name)
        self.passage.leave(name)
        return self.passage.obstruct(self._team[name].body(), self.reached())

    def adopt(self, paths: Sequence[RobotPath], floor: Floor, now: float, unexpected: Collection[str] = ()) -> None:
        """Replace every route. The paths take no account of where the `unexpected` robots stand."""
        team = self._team
        for name in unexpected:
            if team[name].route:
                self.withdraw(name, now)
        for path in paths:
            route = TimedRoute.from_path(path, team[path.name].robot, team[path.name].settings, floor.frame.resolution)
            self._assign(path.name, None if path.is_idle else route, now)
        routes = {robot.name: robot.route for robot in team if robot.route}
        margin = max((robot.settings.robot_margin for robot in team), default=0.0)
        self.passage = Passage(routes, {robot.name: robot.radius for robot in team}, margin, self._world.building)
        self.planned_on = floor
        self.planned_around = team.members.keys() - {*unexpected, *(path.name for path in paths)}
        self.passage.obstruct(self._standing(unexpected), self.reached())

    def forecast(self, skipped: Sequence[RouteStop] = ()) -> dict[str, float]:
        """In how many seconds each route will end, with the delays that others hand on, and without these stops."""
        return self.passage.forecast(
            {
                each.name: unhindered_times(each, [index for name, index in skipped if name == each.name])
                for each in self._team
                if each.route
            }
        )

    def leave_out(self, stops: Sequence[RouteStop], now: float) -> None:
        """Renew what is left of every route without these stops. The old times keep the order of passage."""
        rests = {}
        for robot in self._team:
            if route := robot.route:
                kept = tuple(index for index in route.stops if (robot.name, index) not in stops)
                rests[robot.name] = replace(route, stops=kept).part(robot.reached, route.last, robot.task.searched)
        start = min(rest[0].t for rest in rests.values())
        standing = {each.name for each in self._team if each.position and not each.route} - self.planned_around
        assert self.planned_on
        self.adopt([timed_from(start, *each) for each in rests.items()], self.planned_on, now, standing)

    def blocked_on(self, floor: Floor) -> list[str]:
        """The robots whose way ahead is tighter on `floor` than they fit, and than it was when it was planned."""
        busy = [] if self.planned_on in (None, floor) else [each for each in self._team if not each.is_finished]
        return [each.name for each in busy if each.route and self.last_clear_point(each, floor) < each.route.last]

    def last_clear_point(self, robot: RobotState, floor: Floor) -> int:
        """A wall that turns up in unknown space was not planned for, so there a robot also needs room to stray.

        On a known floor that room is given up, or a wall that flickers by a pixel would stop it.
        """
        assert self.planned_on
        room = robot.least_clearance if self._world.unmapped else robot.radius
        return last_clear_point(robot, self.planned_on, floor, room)

    def obstacles_for(self, planned: Collection[str]) -> tuple[Disc, ...]:
        """What a plan for these robots must keep clear of."""
        bodies = self._standing([name for name in self._team.members if name not in planned])
        return (*bodies, *self.old_routes.discs(but=planned), *self._world.presumed)

    def reached(self) -> dict[str, int]:
        return {robot.name: robot.reached for robot in self._team}

    def _standing(self, names: Iterable[str]) -> list[Disc]:
        places = [(self._team[name].task.stands_at, self._team[name].radius) for name in names]
        return [Disc(place.x, place.y, radius) for place, radius in places if place]

    def _assign(self, name: str, route: TimedRoute | None, now: float) -> None:
        member = self._team.members[name]
        self.old_routes.note(member.state)
        member.change(task=member.state.assigned(route, now).task)
