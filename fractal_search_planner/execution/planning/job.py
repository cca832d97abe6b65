"""One round of planning. A job shares nothing that changes, so that it can run on any thread."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.planning.entrants import entrants
from fractal_search_planner.execution.planning.handover import Handover
from fractal_search_planner.execution.planning.leads import left_by
from fractal_search_planner.execution.planning.near_home import ending_near_home
from fractal_search_planner.execution.planning.others import Others
from fractal_search_planner.execution.planning.ranking import Outlook
from fractal_search_planner.execution.planning.requests import Need, Reason, Request
from fractal_search_planner.execution.robots.state import ARRIVAL_DISTANCE, RobotState
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sensing.belief import Belief
from fractal_search_planner.sensing.leads import Lead, with_leads


class Scope(Enum):
    OWN = auto()  # for the robots that this planner drives
    JOINT = auto()  # for teammates too, which are offered their parts
    COMMON = auto()  # the first plan, which every robot's planner makes alike


class Draft(NamedTuple):
    """What a job is to plan. The robots may have to `wait` some seconds for it."""

    scope: Scope
    robots: Sequence[RobotState]
    handovers: Mapping[str, Handover]
    effort: Effort
    request: Request
    min_gain: float = 0.0
    wait: float = 0.0
    lost_paths: tuple[RobotPath, ...] = ()  # of robots whose routes were withdrawn
    parked: tuple[Disc, ...] = ()
    others: Others = Others()
    leads: Sequence[Lead] = ()


class Job:
    """Unless the request needs a new plan, one is wanted only if it beats the running one."""

    def __init__(
        self, draft: Draft, settings: Settings, world: World, belief: Belief, cache: MapCache, now: float
    ) -> None:
        """Only the one job that runs may touch the `cache`."""
        assert world.planning_floor
        self.draft, self.made_at, self._settings, self._cache = draft, now, settings, cache
        self.floor, self.obstacle_revision = world.planning_floor, world.obstacles.revision
        self.effort = replace(draft.effort, cancel=threading.Event())
        self.weights = belief.prior.values.copy() if draft.scope is Scope.COMMON else belief.weights()
        self._leads = draft.leads
        pairs = [(each, draft.handovers[each.name]) for each in draft.robots]
        self._entrants = entrants(draft.robots, draft.handovers, now, draft.wait, draft.scope is Scope.OWN)
        self._looks_before = [look for robot, handover in pairs for look in handover.looks(robot)]
        self._running = tuple(handover.remainder(robot, now) for robot, handover in pairs)

    @property
    def robots(self) -> tuple[Robot, ...]:
        return tuple(each.robot for each in self._entrants)

    def run(self) -> Plan | None:
        """The plan to switch to, or None to keep the running one."""
        draft, request = self.draft, self.draft.request
        for pixels, chances in (look.cover(self.floor) for look in self._looks_before):
            self.weights.ravel()[pixels] *= 1 - chances
        draft.others.leave_out_shares(self.weights, self.floor)
        self._leads = left_by([look for each in draft.others.shares for look in each.looks], draft.leads, self.floor)
        plan = self._plan()
        if request.need >= Need.NEW_PLAN:
            return plan
        stranded = sum(each.ends_away for each in draft.robots)
        running = Outlook(stranded, request.late_by, (1 - request.given_up) * self._worth(self._running))
        new = Outlook(len(self._stranded(plan)), self._lateness(plan), self._worth(plan.paths))
        return plan if new.beats(running, draft.min_gain) else None

    def _plan(self) -> Plan:
        others, robots = self.draft.others, self.robots
        floor = others.confine(self.floor) if others.confine else self.floor
        parked = (*self.draft.parked, *others.parked)
        plan = self._plan_on(floor, robots, (*parked, *others.presumed))
        if others.presumed and (self._stranded(plan) or self._lateness(plan) > others.reserve / 2):
            plan = self._plan_on(floor, robots, parked)
        if others.confine and (shut_out := self._stranded(plan)):
            robots = ending_near_home(robots, shut_out, self.floor, floor, parked, self._settings.robot_margin)
        return plan if robots == self.robots else self._plan_on(floor, robots, parked)

    def _plan_on(self, floor: Floor, robots: Sequence[Robot], parked: Sequence[Disc]) -> Plan:
        is_first = self.draft.request.reason is Reason.BEGINNING
        latest = {path.name: path for path in (*(() if is_first else self._running), *self.draft.lost_paths)}
        previous = Plan(tuple(latest.values()), 0.0) if latest else None
        return plan_search(
            floor, self.weights, robots, self._settings, self.effort, previous, parked, self._cache, self._leads
        )

    def _stranded(self, plan: Plan) -> set[str]:
        return {each.name for each, path in zip(self.robots, plan.paths, strict=True) if not _gets_home(each, path)}

    def _lateness(self, plan: Plan) -> float:
        tours = zip(self._entrants, plan.paths, strict=True)
        return sum(max(path.duration - each.seconds_left, 0.0) for each, path in tours if _gets_home(each.robot, path))

    def _worth(self, paths: Sequence[RobotPath]) -> float:
        detection = detection_along(
            self.floor, with_leads(self.weights, self.floor, self._leads), paths, self.robots, self._settings
        )
        return OBJECTIVES[self._settings.objective].worth(detection, horizon_of(self.robots))


def _gets_home(robot: Robot, path: RobotPath) -> bool:
    return not (robot.return_to_start and robot.home) or math.dist(path.points[-1], robot.home[:2]) <= ARRIVAL_DISTANCE
