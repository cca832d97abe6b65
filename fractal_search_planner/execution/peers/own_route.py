"""A robot's own route as its teammates hear of it, and taking a new one from a joint plan."""

import logging
import math
import zlib
from dataclasses import replace

import numpy as np

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.giving_way import GivingWay
from fractal_search_planner.execution.peers.messages import Offer, RouteRecord, State, Status
from fractal_search_planner.execution.peers.news_log import Teller
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import Teammate, path_of, rows_of
from fractal_search_planner.execution.replanning.handover import Handover, spliced
from fractal_search_planner.execution.replanning.job import Job
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.mission.plan import Plan, RobotPath, Waypoint
from fractal_search_planner.mission.settings import Pose

log = logging.getLogger(__name__)

MOVED = 0.1  # metres, after which a robot that stands tells of its new place


class OwnRoute:
    def __init__(self, coordinator: Coordinator, teller: Teller) -> None:
        self._coordinator, self._teller = coordinator, teller
        self._published: TimedRoute | None = None
        self._number = self._plan = self._last_offer = self._plans_adopted = 0

    def forget_plan(self) -> None:
        self._plan, self._published = 0, None
        self._plans_adopted, self._number = self._coordinator.replanner.plans_adopted, self._number + 1

    def publish(self, me: Teammate, joint_plan: int | None = None) -> None:
        """Bring `me` up to date. A route that is not from a `joint_plan` is of a plan of its own."""
        coordinator, member = self._coordinator, self._member
        route, place = member.route, member.position or Pose(0.0, 0.0)
        has_moved = route is None and me.route is not None and math.dist(place[:2], me.route.points[0]) > MOVED
        is_new_plan = coordinator.replanner.plans_adopted != self._plans_adopted
        if (
            route is not self._published
            or has_moved
            or is_new_plan
            or me.record is None
            or me.record.number != self._number
        ):
            self._published, self._number = route, self._number + 1
            had_work = (
                me.route is not None and not me.member.is_finished and member.budget_left(coordinator.clock()) > 0
            )
            if joint_plan or (coordinator.replanner.plan and (route or had_work or not self._plan)):
                self._plan = joint_plan or zlib.crc32(repr((self._teller, self._number)).encode()) % 10**6 + 1
            self._plans_adopted = coordinator.replanner.plans_adopted
            rows = rows_of(route.path.waypoints if route else [Waypoint(0.0, 0.0, *place)])
            steps = tuple(np.diff(route.corners[: len(rows)]).tolist()) if route else ()
            spent, chance = round(member.clock.spent(coordinator.clock()), 1), round(coordinator.replanner.chance, 4)
            me.adopt(RouteRecord(*self._teller, self._number, self._plan, spent, chance, member.home, rows, steps))
        assert me.route
        me.member.pose, me.member.reached = member.pose, min(member.reached, me.route.last)

    def describe(self, me: Teammate, way: GivingWay, state: State, roster: Roster, tick: int) -> None:
        """Give `me` its next status."""
        self.publish(me)
        member, now = self._member, self._coordinator.clock()
        pose = member.position
        status = Status(
            *self._teller,
            tick,
            (round(pose.x, 2), round(pose.y, 2), round(pose.yaw, 1)) if pose else None,
            self._number,
            member.reached,
            member.searched,
            member.reached if way.is_standing(now) else way.in_order,
            round(member.clock.spent(now), 1) if member.clock.is_running else None,
            round(member.clock.pace, 2),
            state,
            self._last_offer,
            tuple(each.name for each in roster if each.is_lost),
            way.rule.terms(me, now),
        )
        me.take_status(status, now)

    def begin(self, me: Teammate, job: Job, plan: Plan, offer: Offer, roster: Roster) -> None:
        """With the plan that every robot has made. Until a teammate is heard, it is taken to follow that too."""
        coordinator, paths = self._coordinator, {path.name: path for path in plan.paths}
        if not coordinator.may_plan or me.name not in paths:
            return
        for teammate in roster:
            if teammate.status is None and teammate.name in paths:
                member = teammate.member
                teammate.expect(
                    TimedRoute.from_path(paths[member.name], member.robot, member.settings, job.floor.frame.resolution)
                )
                member.assigned_at = coordinator.clock()
        self._adopt(me, replace(plan, paths=(paths[me.name],)), paths[me.name], offer)
        belief = coordinator.world.belief
        if job.floor is not coordinator.world.planning_floor or not (
            belief and np.array_equal(belief.prior.values, job.weights)
        ):
            coordinator.replan_queue.suggest("the map or the probability has changed", coordinator.policy.min_gain)

    def consider(self, me: Teammate, offer: Offer) -> bool:
        """True if it has just been taken."""
        if offer.plan == self._last_offer or offer.life != self._teller[1]:
            return False
        self._last_offer, coordinator, member = offer.plan, self._coordinator, self._member
        route, index = member.route, offer.index
        is_fit = coordinator.may_plan and not (coordinator.fault or coordinator.team.health[me.name].benched)
        if (
            offer.route != self._number
            or not is_fit
            or (index is not None and not (route and 0 <= index <= route.last))
        ):
            return False
        handover = Handover(route, index, route.pose(index) if route and index is not None else member.place)
        if handover.is_missed(member, coordinator.replan_queue.latency / 2):
            log.info("a joint plan came too late")
            return False
        path = _from_exactly(handover.start, path_of(me.name, offer.rows))
        floor = coordinator.world.hoped_floor
        if floor is None or floor.without_zones.clearance(path.points, 1e-6) == 0:
            log.info("a joint plan leads through a wall of this robot's map")
            return False
        self._adopt(me, Plan((path,), 0.0), spliced(handover.stretch(member), path, offer.delay, member.sensor), offer)
        return True

    @property
    def _member(self) -> Member:
        return self._coordinator.team.members[self._teller[0]]

    def _adopt(self, me: Teammate, plan: Plan, path: RobotPath, offer: Offer) -> None:
        member = self._member
        member.home = member.home if member.home and member.clock.is_running else member.position
        self._coordinator.adopt(plan, path, offer.chance)
        self.publish(me, offer.plan)


def _from_exactly(start: Pose, path: RobotPath) -> RobotPath:
    """Rounding must not turn a second look from the start into a tiny step."""
    first = path.waypoints[0]
    return RobotPath(
        path.name,
        tuple(
            replace(each, x=start.x, y=start.y) if (each.x, each.y) == (first.x, first.y) else each
            for each in path.waypoints
        ),
    )
