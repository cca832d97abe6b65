"""From a request for a new plan to new routes: one job at a time, for this planner's robots or for teammates too."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.planning.drafts import OwnDrafts
from fractal_search_planner.execution.planning.handover import spliced
from fractal_search_planner.execution.planning.job import Draft, Job, Scope
from fractal_search_planner.execution.planning.joint_plans import JointPlans
from fractal_search_planner.execution.planning.leads import leads_in
from fractal_search_planner.execution.planning.offers import usable_offer
from fractal_search_planner.execution.planning.others import others_beside
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Need, Reason, Request
from fractal_search_planner.execution.robots.state import STRAY, RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.settings import Settings

log = logging.getLogger(__name__)

MISSED_HANDOVERS = 2  # after which the robots are made to wait for the plan
HURRY = 0.15  # the share of its time that a plan gets while a robot stands and waits for it


class Replanner:
    def __init__(self, parts: Parts) -> None:
        self.plan: Plan | None = None  # the latest that was adopted
        self.plans_adopted = 0
        self.job: Job | None = None
        self.failure = ""
        self.cut_off = 0.0  # the probability that obstacles keep out of every robot's sight
        self._unreachable: float | None = None  # in the latest plan that had no obstacles
        self._parts, self._team, self._requests = parts, parts.team, parts.requests
        self._drafts, self.joint_plans = OwnDrafts(parts), JointPlans(parts)
        self._job_is_void = False
        self._cache = MapCache()

    @property
    def is_planning(self) -> bool:
        """For its own robots alone. A joint plan is only an offer, so nobody waits for it."""
        return self.job is not None and self.job.draft.scope is Scope.OWN

    def promised(self) -> dict[str, int]:
        """The points at which robots must wait for the plan in the making.

        Usually there are none, since a limit so close ahead makes a robot brake. A plan that comes too late is
        made again instead. But in a convoy no plan can start further on, so there one that is needed is waited for.
        """
        job, missed = self.job, self._requests.missed_handovers
        if job is None or self._job_is_void or not self.is_planning:
            return {}
        is_needed = job.draft.request.need >= Need.IN_TIME or missed > 0
        return {
            name: each.index
            for name, each in job.draft.handovers.items()
            if each.index is not None and (missed >= MISSED_HANDOVERS or (is_needed and each.is_at_limit))
        }

    def begin(self, settings: Settings, effort: Effort, can_wait: bool, now: float) -> Job | None:
        """A job, if one is due and any robot can take part. If the team `can_wait`, it gets the whole time limit."""
        world, belief, joint = self._parts.world, self._parts.ledger.belief, self.joint_plans
        if self.job or belief is None or world.weighting.area_problem:
            return None
        if self.plan is None and joint.shares_first_plan(effort, now):
            draft = joint.first_draft(effort, now)
        else:
            own = None if joint.is_wished_for(now) else self._own_draft(effort, can_wait, now)
            draft = own or joint.draft(effort, now)
        if draft:
            margin = STRAY + max((each.lookout.stop_error for each in self._team.members.values()), default=0.0)
            leads = () if draft.scope is Scope.COMMON else leads_in(self._parts.ledger, settings.walk, now, margin)
            draft = draft._replace(leads=leads)
            self.job, self._job_is_void = Job(draft, settings, world, belief, self._cache, now), False
        return self.job

    def finish(self, plan: Plan | None, now: float) -> None:
        job, self.job, self.failure = self.job, None, ""
        if job is None:
            return
        if job.draft.scope is not Scope.OWN:
            self._share_out(job, None if self._job_is_void else plan, now)
        elif not self._job_is_void:
            self._requests.note_job(now - job.made_at, now)
            if plan is not None and self._is_too_late(job):
                self._requests.missed_handovers += 1
                self._requests.put(job.draft.request)
                return
            self._requests.missed_handovers = 0
            if plan is not None:
                self._take_own(job, plan, now)
            if job.draft.request.need is Need.AT_ONCE:
                self._requests.ask(Reason.HURRIED)

    def fail(self, why: str, now: float) -> None:
        """The robots keep the routes that they have. After a joint plan, each still plans for itself."""
        if not self.is_planning:
            log.warning(f"a joint plan failed: {why}")
            self.finish(None, now)
            return
        if why != self.failure:
            log.error(f"planning failed: {why}")
        self.job, self.failure = None, why
        self._requests.retry_later(now)

    def void_job(self, even_if_joint: bool = False) -> None:
        """End the running job, and ignore its plan."""
        if self.job and not self._job_is_void and (self.is_planning or even_if_joint):
            self._job_is_void = True
            self.job.effort.cancel.set()
            self._requests.ask(Reason.OUT_OF_DATE)

    def void_job_of_benched(self) -> None:
        """Its plan would set the others off towards a robot that it takes to move on."""
        if self.job and any(each.health.is_benched and each.name in self.job.draft.handovers for each in self._team):
            self.void_job()

    def withdraw_blocked(self, now: float) -> None:
        """A team that explores expects walls to turn up. Its robots drive on as far as they can meanwhile."""
        world, traffic = self._parts.world, self._parts.traffic
        for name in traffic.blocked_on(world.floor) if world.floor and not world.unmapped else ():
            log.warning(f"the new map blocks the path of {name}")
            traffic.withdraw(name, now)
            self._requests.ask(Reason.WALL_IN_THE_WAY, name)
            if self.job and self.is_planning:
                self.job.effort.cancel.set()  # A robot stands and waits, so hurry. The job's plan still counts.

    def consider_offer(self, now: float) -> bool:
        """True if this robot has just taken its part of a joint plan."""
        if self.is_planning or not (taken := usable_offer(self._parts, now)):
            return False
        self._take_part(Plan((taken[1],), 0.0), taken[0], now)
        self._parts.giving_way.begin_waiting_anew()
        return True

    def _own_draft(self, effort: Effort, can_wait: bool, now: float) -> Draft | None:
        # Nobody knows where the plan of a robot that rides out a lost link should begin.
        if not self._requests.is_due(now) or any(each.is_riding_out(now) for each in self._team):
            return None
        if not (handovers := self._drafts.choose(now)):
            return None
        request, robots = self._requests.take(), self._drafts.as_planned(handovers)
        log.info(f"planning, because {request}")
        policy, routeless = robots[0].policy, {each.name for each in robots if each.route is None}
        if self.plan is None:
            request = Request(Reason.BEGINNING)
        elif not can_wait:
            effort = policy.replanning(effort, HURRY if request.need is Need.AT_ONCE else 1.0)
        return Draft(
            Scope.OWN,
            robots,
            handovers,
            effort,
            request,
            min_gain=policy.min_gain * (request.need is Need.GAIN),
            wait=self._requests.planning_time,
            lost_paths=tuple(path for path in self.plan.paths if path.name in routeless) if self.plan else (),
            parked=self._parts.traffic.obstacles_for(handovers),
            others=others_beside(self._parts, [me] if (me := self._parts.roster.me) else [], now),
        )

    def _is_too_late(self, job: Job) -> bool:
        latency, handovers = self._requests.latency / 2, job.draft.handovers.items()
        is_waited_for = self._requests.missed_handovers >= MISSED_HANDOVERS
        return not is_waited_for and any(each.is_missed(self._team[name], latency) for name, each in handovers)

    def _take_own(self, job: Job, plan: Plan, now: float) -> None:
        handovers, team, world = job.draft.handovers, self._team, self._parts.world
        astray = [each.name for each in team if each.position and _has_left(job, each)]
        stretches = {name: each.stretch(team[name]) for name, each in handovers.items() if name not in astray}
        delay = max((stretch[-1].leave for stretch in stretches.values() if stretch), default=0.0)
        paths = [spliced(stretches[p.name], p, delay, team[p.name].sensor) for p in plan.paths if p.name in stretches]
        log.info(f"the new plan has a chance of {plan.chance:.1%}")
        self._adopt(plan, paths, job.floor, now, astray)
        self._parts.detours.keep_routes_off(world.obstacles.added_since(job.obstacle_revision))
        if self._unreachable is None or not (world.presumed or world.has_obstacles):
            self._unreachable = plan.unreachable
        self.cut_off = plan.unreachable - self._unreachable
        if astray:
            self._requests.ask(Reason.OFF_ROUTE, astray[0])
        self.withdraw_blocked(now)

    def _share_out(self, job: Job, plan: Plan | None, now: float) -> None:
        number, me, belief = (
            self.joint_plans.share_out(job, plan, now),
            self._parts.roster.me,
            self._parts.ledger.belief,
        )
        if plan and me and belief and job.draft.scope is Scope.COMMON:
            self._take_part(replace(plan, paths=tuple(p for p in plan.paths if p.name == me.name)), number, now)
            if job.floor is not self._parts.world.planning_floor or not np.array_equal(
                belief.prior.values, job.weights
            ):
                self._requests.ask(Reason.MAP)

    def _take_part(self, plan: Plan, number: int, now: float) -> None:
        """It answers any request for which the running plan would have done."""
        world, request = self._parts.world, self._requests.pending
        if self.plan is None or (request and request.need < Need.NEW_PLAN):
            self._requests.pending = None
        assert world.planning_floor
        self._adopt(plan, plan.paths, world.planning_floor, now)
        self._parts.detours.keep_routes_off(world.obstacles.points)
        self._parts.own_route.publish(plan, now, number)

    def _adopt(
        self, plan: Plan, paths: Sequence[RobotPath], floor: Floor, now: float, astray: Sequence[str] = ()
    ) -> None:
        self._parts.traffic.adopt(paths, floor, now, astray)
        if any(each.standing.is_recalled for each in self._team):  # Such a plan has no budget, which is no news.
            plan = replace(plan, notes=())
        for note in plan.notes:
            if self.plan is None or note not in self.plan.notes:
                log.info(note)
        self.plan, self.plans_adopted = plan, self.plans_adopted + 1


def _has_left(job: Job, robot: RobotState) -> bool:
    """Whether the job's picture of a robot no longer holds."""
    handover = job.draft.handovers.get(robot.name)
    if handover is None:
        return robot.task.given_at > job.made_at
    if handover.index is not None:
        return robot.route is not handover.route
    expected = handover.way_out[0] if handover.way_out else handover.start
    return robot.followed and math.dist(robot.place[:2], (expected.x, expected.y)) > robot.policy.off_route_distance
