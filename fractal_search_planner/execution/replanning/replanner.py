"""From a request for a new plan to new routes: one job at a time."""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.exploring.steps import first_step, is_confined, step_to_face_the_unknown
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.replanning.handover import Handover, spliced
from fractal_search_planner.execution.replanning.job import Job, robots_at_handover
from fractal_search_planner.execution.replanning.others import Others
from fractal_search_planner.execution.replanning.queue import ReplanQueue, ReplanRequest
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.starts import check_start

log = logging.getLogger(__name__)

MISSED_HANDOVERS = 2  # after which the robots are made to wait for the plan
HURRY = 0.15  # the share of its time that a plan gets while a robot stands and waits for it
GAIN_AFTER_HURRY = 0.005
CLOSE_RANGE = 0.5  # metres, to plan with when robots must go right up to unknown space


class Replanner:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self.plan: Plan | None = None  # the latest that was adopted
        self.chance = 0.0  # of the whole search, with that plan and all the looks before it
        self.plans_adopted = 0
        self.job: Job | None = None
        self.failure = ""
        self.cut_off = 0.0  # the probability that obstacles keep out of every robot's sight
        self._unreachable: float | None = None  # in the latest plan that had no obstacles
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._job_is_void = self._is_hurried = False
        self.cache = MapCache()
        self.others: Callable[[], Others] = Others

    def promised(self) -> dict[str, int]:
        """The points at which robots must wait for the plan in the making.

        Usually there are none, since a limit so close ahead makes a robot brake. A plan that comes too late is
        made again instead. But in a convoy no plan can start further on, so there one that is needed is waited for.
        """
        job, missed = self.job, self._replan_queue.missed_handovers
        if job is None or self._job_is_void:
            return {}
        is_needed = job.min_gain is None or job.min_gain < 0 or missed > 0
        return {
            name: each.index
            for name, each in job.handovers.items()
            if each.index is not None and (missed >= MISSED_HANDOVERS or (is_needed and each.is_at_limit))
        }

    def begin(self, now: float, settings: Settings, policy: Policy, effort: Effort, can_wait: bool) -> Job | None:
        """A job, if one is due and any robot can take part. If the team `can_wait`, it gets the whole time limit."""
        if self.job or not self._replan_queue.is_due(now):
            return None
        if any(member.is_riding_out(now) for member in self._team):  # Nobody knows where its plan should begin.
            return None
        floor, belief = self._world.planning_floor, self._world.belief
        if floor is None or belief is None or self._world.area_problem:
            return None
        members = self._choose_members(floor, now)
        if not members:
            return None
        request = self._replan_queue.start(now)
        log.info(f"planning, because {request.reason}")
        handovers = {each.name: self._handover(each, floor, now) for each in members}
        self._job_is_void, self._is_hurried = False, request.is_urgent and not can_wait
        robots = robots_at_handover(members, handovers, now, self._replan_queue.planning_time)
        robots = _allowing_for_missed_stops(robots, members)
        if self._world.unmapped and self._world.unmapped.goes_close:
            robots = tuple(replace(each, sensor_range=CLOSE_RANGE) for each in robots)
        self.job = Job(
            floor=floor,
            weights=belief.weights(),
            robots=robots,
            settings=settings,
            effort=self._effort(effort, policy, can_wait),
            parked=self._team.obstacles_for(members),
            handovers=handovers,
            looks_before=tuple(look for each in members for look in handovers[each.name].looks(each)),
            old_paths=tuple(handovers[each.name].remainder(each, now) for each in members) if self.plan else (),
            lost_paths=self._lost_paths(members),
            min_gain=request.min_gain if self.plan else None,
            cut_off=frozenset(each.name for each in members if each.ends_away),
            made_at=now,
            obstacle_revision=self._world.obstacles.revision,
            cache=self.cache,
            others=self.others(),
        )
        return self.job

    def finish(self, now: float, plan: Plan | None) -> None:
        job, self.job, self.failure = self.job, None, ""
        if job is None or self._job_is_void:
            return
        self._replan_queue.finish(now)
        if plan is not None and (late := self._too_late_for(job)):
            self._replan_queue.repeat(ReplanRequest(f"the plan came too late for {late}", job.min_gain))
            return
        self._replan_queue.missed_handovers = 0
        if plan is not None:
            self._adopt(job, plan, now)
        if self._is_hurried:
            self._replan_queue.suggest("the last plan was made in a hurry", GAIN_AFTER_HURRY)

    def note_plan(self, plan: Plan, chance: float) -> None:
        """The team has just been given its routes."""
        for note in plan.notes:
            if self.plan is None or note not in self.plan.notes:
                log.info(note)
        self.plan, self.chance, self.plans_adopted = plan, chance, self.plans_adopted + 1

    def fail(self, now: float, why: str) -> None:
        if why != self.failure:
            log.error(f"planning failed: {why}")
        self.job, self.failure = None, why
        self._replan_queue.retry_later(now)

    def void_job(self) -> None:
        """End the running job, and ignore its plan."""
        if self.job:
            self._job_is_void = True
            self.job.effort.cancel.set()
            self._replan_queue.insist("the plan in the making was out of date")

    def void_job_of_benched(self) -> None:
        """Its plan would set the others off towards a robot that it takes to move on."""
        benched = {name for name, health in self._team.health.items() if health.benched}
        if self.job and not self._job_is_void and benched & self.job.handovers.keys():
            self.void_job()

    def withdraw_blocked(self, now: float) -> None:
        """A team that explores expects walls to turn up. Its robots drive on as far as they can meanwhile."""
        for member in (
            self._team.blocked_on(self._world.floor) if self._world.floor and not self._world.unmapped else ()
        ):
            log.warning(f"the new map blocks the path of {member.name}")
            self._team.withdraw(member, now)
            self._replan_queue.urge(f"the path of {member.name} is blocked")
            if self.job:
                self.job.effort.cancel.set()  # A robot stands and waits, so hurry. The job's plan still counts.

    def _effort(self, effort: Effort, policy: Policy, can_wait: bool) -> Effort:
        effort = replace(effort, cancel=threading.Event())
        if can_wait or self.plan is None or effort.time_limit <= policy.replan_time_limit:
            return effort
        return effort.share((HURRY if self._is_hurried else 1) * policy.replan_time_limit / effort.time_limit)

    def _lost_paths(self, members: list[Member]) -> tuple[RobotPath, ...]:
        """Most of a path that was withdrawn is usually still a good idea."""
        names = {each.name for each in members if each.route is None}
        return tuple(path for path in self.plan.paths if path.name in names) if self.plan else ()

    def _choose_members(self, floor: Floor, now: float) -> list[Member]:
        """Who takes part in the next plan. If anybody does, the others lose their routes."""
        members = [each for each in self._team if self._takes_part(each, floor, now)]
        for member in self._team:
            if members and member not in members and member.route:
                had_work = not member.is_finished
                if self._team.withdraw(member, now) or had_work:
                    self._replan_queue.insist(f"{member.name} drops out")
        return members

    def _takes_part(self, member: Member, floor: Floor, now: float) -> bool:
        health = self._team.health[member.name]
        if health.benched or member.is_done(now):
            return False
        return self._drives_on(member, floor, now) or health.can_start(floor, self._team.bodies(but=member))

    def _drives_on(self, member: Member, floor: Floor, now: float) -> bool:
        """Whether its plan can begin further along its route, clear of keep-out zones and sensed obstacles."""
        if not member.is_under_way(now):
            return False
        if not (self._team.health[member.name].is_kept_out or self._world.has_obstacles):
            return True
        try:
            check_start(
                floor, replace(member.robot, start=Handover.choose(member, now, self._replan_queue.horizon).start)
            )
        except InputError:
            return False
        return True

    def _handover(self, member: Member, floor: Floor, now: float) -> Handover:
        """Also fixes the home of a robot that has not set off."""
        health = self._team.health[member.name]
        if health.way_out is None and (step := self._mapping_step(member, floor)) is not None:
            return Handover.led_along(member, step)
        if self._drives_on(member, floor, now):
            handover = Handover.choose(member, now, self._replan_queue.horizon)
        elif health.way_out is None:
            handover = Handover(member.route, None, member.place)
        else:
            log.warning(f"{member.name} is {health.zone}, and is led out by the shortest way")
            handover = Handover.led_along(member, health.way_out)
        if member.home is None or not member.clock.is_running:
            member.home = handover.start if handover.way_out else member.position
        return handover

    def _mapping_step(self, member: Member, hoped: Floor) -> Floats | None:
        world, way = self._world, self._team.mapped_ways[member.name]
        if not (world.unmapped and (known := world.floor) and (walls := world.walls)):
            return None
        others, step = self._team.bodies(but=member), None
        if is_confined(member, known):
            member.home = member.home or member.position
            step = first_step(member, known, hoped, others)
        elif way.needs_step:
            step = step_to_face_the_unknown(member, known, walls, others)
        way.step, way.needs_step = step, False
        return step

    def _too_late_for(self, job: Job) -> str | None:
        if self._replan_queue.missed_handovers >= MISSED_HANDOVERS:
            return None
        members, latency = self._team.members, self._replan_queue.latency / 2
        return next((name for name, each in job.handovers.items() if each.is_missed(members[name], latency)), None)

    def _adopt(self, job: Job, plan: Plan, now: float) -> None:
        astray = [each for each in self._team if each.position and self._has_left(job, each)]
        members = [each for each in self._team if each.name in job.handovers and each not in astray]
        stretches = {each.name: job.handovers[each.name].stretch(each) for each in members}
        delay = max((stretch[-1].leave for stretch in stretches.values() if stretch), default=0.0)
        paths = [
            spliced(stretches[path.name], path, delay, self._team.members[path.name].sensor)
            for path in plan.paths
            if path.name in stretches
        ]
        self._team.adopt(paths, job.floor, now, astray)
        log.info(f"the new plan has a chance of {plan.chance:.1%}")
        self.note_plan(plan, job.chance_with(plan))
        if self._unreachable is None or not (self._team.presumed.discs or self._world.has_obstacles):
            self._unreachable = plan.unreachable
        self.cut_off = plan.unreachable - self._unreachable
        if astray:
            self._replan_queue.insist(f"{astray[0].name} is not where the plan expected")
        self.withdraw_blocked(now)

    def _has_left(self, job: Job, member: Member) -> bool:
        """Whether the job's picture of a robot no longer holds."""
        handover = job.handovers.get(member.name)
        if handover is None:
            return member.assigned_at > job.made_at
        if handover.index is not None:
            return member.route is not handover.route
        expected = handover.way_out[0] if handover.way_out else handover.start
        moved = math.dist(member.place[:2], (expected.x, expected.y))
        return member.followed and moved > member.policy.off_route_distance


def _allowing_for_missed_stops(robots: tuple[Robot, ...], members: list[Member]) -> tuple[Robot, ...]:
    """Nav2 ends short of each goal. Once the plan is driven, what that left unseen is worth a closer look."""
    if not all(each.is_finished for each in members):
        return robots
    error = max((each.look_detector.stop_error for each in members if each.route), default=0.0)
    ranges = [max(each.sensor.range - error, each.sensor.range / 2) for each in members]
    return tuple(replace(robot, sensor_range=shorter) for robot, shorter in zip(robots, ranges, strict=True))
