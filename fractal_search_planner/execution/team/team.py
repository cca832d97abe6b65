"""The robots together: who has which route, how far each may go, and who stands in the way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.obstacles.presumed import PresumedObstacles
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.team.health import Health
from fractal_search_planner.execution.team.mapped_way import MappedWay, last_clear_point
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.old_routes import OldRoutes
from fractal_search_planner.execution.team.passage import Passage
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.mission.settings import Robot, Settings


class Team:
    def __init__(self, world: WorldModel) -> None:
        self.members: dict[str, Member] = {}
        self.health: dict[str, Health] = {}
        self.old_routes = OldRoutes()
        self._world = world
        self._passage = Passage({}, {}, 0.0)
        self._planned_on: Floor | None = None
        self.mapped_ways: defaultdict[str, MappedWay] = defaultdict(MappedWay)
        self._standing: dict[str, list[Disc]] = {}
        self._planned_around: set[Member] = set()  # Their bodies and old routes were obstacles to the current plan.
        self.presumed = PresumedObstacles()

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy, now: float) -> None:
        for name in self.members.keys() - {robot.name for robot in robots}:
            self.withdraw(self.members[name], now)
            if self.members[name].heard_at is not None:  # A real body stays where it is.
                for disc in self._standing[name]:
                    self.presumed.add_body(disc, now)
            del self._standing[name]
            self.old_routes.forget(self.members[name])
        known = self.members
        self.members = {
            each.name: known.get(each.name) or Member(each, self._world, settings.for_robot(each), policy)
            for each in robots
        }
        self.health = {name: self.health.get(name) or Health(member) for name, member in self.members.items()}
        for member, robot in zip(self, robots, strict=True):
            if robot != member.robot:
                self.health[robot.name].forget_refusal()
            member.robot, member.settings, member.policy = robot, settings.for_robot(robot), policy
            if member.route is None:
                self.withdraw(member, now)

    def withdraw(self, member: Member, now: float) -> bool:
        """Take a robot's route away. True if it now stands in another's way."""
        self._standing[member.name] = member.footprint()
        self._planned_around.discard(member)
        self.old_routes.note(member)
        member.assign(None, now)
        self._passage.leave(member.name)
        return self._passage.obstruct(self._standing[member.name], self._reached())

    def adopt(self, paths: Sequence[RobotPath], floor: Floor, now: float, unexpected: Sequence[Member]) -> None:
        """Replace every route. The paths take no account of where the `unexpected` robots stand."""
        for member in unexpected:
            if member.route:
                self.withdraw(member, now)
        for path in paths:
            member = self.members[path.name]
            route = TimedRoute.from_path(path, member.robot, member.settings, floor.frame.resolution)
            self.old_routes.note(member)
            member.assign(None if path.is_idle else route, now)
            self._standing[member.name] = member.footprint()
        routes = {member.name: member.route for member in self if member.route}
        margin = max((member.settings.robot_margin for member in self), default=0.0)
        self._passage = Passage(routes, {member.name: member.robot.robot_radius for member in self}, margin)
        self._planned_on = floor
        self._planned_around = set(self) - {*unexpected, *(self.members[path.name] for path in paths)}
        self._passage.obstruct([disc for each in unexpected for disc in self._standing[each.name]], self._reached())

    def update_limits(self, promised: Mapping[str, int]) -> None:
        """`promised` holds robots at the points from which the next plan will start."""
        reached = self._reached()
        for member in self:
            if member.route:
                limit, member.gives_way_to = self._passage.limit(member.name, reached)
                lost = self.health[member.name].is_in_wall or member.is_unheard
                limit = min(member.reached if lost else limit, promised.get(member.name, limit), limit)
                if self._world.unmapped and self._planned_on and self._world.floor:
                    limit = min(limit, self.mapped_ways[member.name].limit(member, self._planned_on, self._world.floor))
                member.limit = self.old_routes.limit(member, limit, self._planned_around)
                member.furthest_limit = max(member.furthest_limit, member.limit)

    def forecast(self, skipped: Sequence[tuple[str, int]] = ()) -> dict[str, float]:
        """In how many seconds each route will end, with the delays that others hand on, and without these stops."""
        return self._passage.forecast(
            {
                each.name: each.unhindered_times([index for name, index in skipped if name == each.name])
                for each in self
                if each.route
            }
        )

    def leave_out(self, stops: Sequence[tuple[str, int]], now: float) -> None:
        """Renew what is left of every route without these stops. The old times keep the order of passage."""
        rests = {}
        for member in self:
            if route := member.route:
                kept = tuple(index for index in route.stops if (member.name, index) not in stops)
                rests[member.name] = replace(route, stops=kept).part(member.reached, route.last, member.searched)
        start = min(rest[0].t for rest in rests.values())
        paths = [
            RobotPath(name, tuple(replace(each, t=each.t - start, leave=each.leave - start) for each in rest))
            for name, rest in rests.items()
        ]
        if self._planned_on:
            standing = [each for each in self if each.position and not each.route]
            self.adopt(paths, self._planned_on, now, [each for each in standing if each not in self._planned_around])

    def awaits_way_home(self, member: Member, now: float) -> bool:
        """Whether its way home was shut, and it has the time and the health to use one that opens."""
        is_fit = member.clock.is_running and member.budget_left(now) > 0 and not self.health[member.name].trouble
        return is_fit and member.ends_away

    def blocked_on(self, floor: Floor) -> list[Member]:
        """The robots whose way ahead is tighter on `floor` than they fit, and than it was when it was planned."""
        before = self._planned_on
        busy = [] if before is None or before is floor else [each for each in self if not each.is_finished]
        return [each for each in busy if each.route and self.last_clear_point(each, floor) < each.route.last]

    def last_clear_point(self, member: Member, floor: Floor) -> int:
        """A wall that turns up in unknown space was not planned for, so there a robot also needs room to stray.

        On a known floor that room is given up, or a wall that flickers by a pixel would stop it.
        """
        assert self._planned_on
        room = member.least_clearance if self._world.unmapped else member.robot.robot_radius
        return last_clear_point(member, self._planned_on, floor, room)

    def end_route_at(self, member: Member, index: int) -> bool:
        """The robot may drive this far, and then waits for a new plan. True if it could go further before."""
        return self._passage.end_at(member.name, max(index, member.reached))

    def bodies(self, but: Member | None = None) -> list[Disc]:
        return [disc for member in self if member is not but for disc in member.footprint()]

    def obstacles_for(self, planned: Sequence[Member]) -> tuple[Disc, ...]:
        """What a plan for these robots must keep clear of."""
        bodies = [disc for member in self if member not in planned for disc in self._standing[member.name]]
        return (*bodies, *self.old_routes.discs(but=planned), *self.presumed.discs)

    def _reached(self) -> dict[str, int]:
        return {name: member.reached for name, member in self.members.items()}
