"""What teammates with planners of their own mean for this robot's plan."""

import math
from collections.abc import Sequence

from fractal_search_planner.execution.peers.shared_obstacles import ClosedDoors
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.world.costmap import TEAMMATE_TOLERANCE
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import Disc, within
from fractal_search_planner.mission.settings import Robot

SECONDS_BETWEEN_DETOURS = 0.5  # A teammate's marks must have moved on from one costmap to the next.


class PeerWatch:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._roster = parts, parts.roster
        self._doors = ClosedDoors(parts.world)
        self._detoured_at = -math.inf

    def check(self, is_searching: bool, sure_range: float, now: float) -> None:
        parts, me = self._parts, self._roster.me
        if self._roster.watch(now, is_searching, sure_range):
            self._note_loss(now)
        self.tell_of_closed_doors(now)
        if me is None:
            return
        is_alone = parts.giving_way.must_plan_alone(now)
        is_news = (is_alone or parts.giving_way.is_blocked_by_sight) and self._take_still_marks(me.state, now)
        if is_alone or is_news:
            parts.requests.ask(Reason.HELD_UP, me.name)

    def _take_still_marks(self, robot: RobotState, now: float) -> bool:
        """As obstacles, and true if any is new. What stands still is a teammate only where that one says it is."""
        world, marks = self._parts.world, self._parts.giving_way.rule.obstacles()
        heard = [each for each in self._roster if each.is_in_contact(now) or each.is_setting_off(now)]
        bodies = [
            Disc(*each.state.place[:2], each.radius + TEAMMATE_TOLERANCE) for each in heard if each.state.position
        ]
        is_explained = within(marks, bodies + world.lifts_near(robot.place))
        return len(world.obstacles.add(marks[~is_explained], now, robot.place)) > 0

    def take_costmap(self, robot: RobotState, costmap: Grid, now: float) -> None:
        if me := self._roster.me:
            me.put_at(robot.pose)
            self._parts.giving_way.rule.take_costmap(me, costmap, now)
            if now < self._detoured_at + SECONDS_BETWEEN_DETOURS:
                return
        self._detoured_at, teammates = now, self._roster.bodies(now) + self._roster.expected_bodies(now)
        self._parts.detours.take_costmap(robot, costmap, now, teammates)

    def note_team(self, robots: Sequence[Robot], now: float) -> None:
        """Call before the roster is changed to these."""
        for gone in (each for each in self._roster if each.name not in {robot.name for robot in robots}):
            for body in gone.state.body() if gone.state.pose else ():
                self._parts.world.presumed.add_body(body, now)
            self._parts.requests.ask(Reason.TEAMMATE_GONE)

    def tell_of_closed_doors(self, now: float) -> None:
        for wall in self._doors.across(self._roster.in_order, now):
            self._parts.ledger.write(wall)

    def _note_loss(self, now: float) -> None:
        """Robots that are in contact share out the lost one's work in a joint plan."""
        me, bodies = self._roster.me, self._parts.giving_way.bodies_to_avoid_going_home(now)
        if me and within(me.way_ahead, [Disc(x, y, radius + me.radius) for x, y, radius in bodies]).any():
            self._parts.requests.ask(Reason.TEAMMATE_IN_THE_WAY)
        elif not self._roster.in_contact(now):
            self._parts.requests.ask(Reason.TEAMMATE_GONE)
