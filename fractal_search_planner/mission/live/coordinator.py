"""The mission loop. It takes maps, poses and reports, hands out planning jobs, and keeps each robot's route."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.mission.live.agenda import Agenda
from fractal_search_planner.mission.live.handover import Handover, spliced
from fractal_search_planner.mission.live.job import Job, robots_at_handover
from fractal_search_planner.mission.live.member import Member
from fractal_search_planner.mission.live.passage import Disc
from fractal_search_planner.mission.live.policy import Policy
from fractal_search_planner.mission.live.progress import Progress
from fractal_search_planner.mission.live.scene import Scene
from fractal_search_planner.mission.live.supervisor import Supervisor
from fractal_search_planner.mission.live.team import Team
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.planner import check_start
from fractal_search_planner.mission.settings import Pose, Robot, Settings

log = logging.getLogger(__name__)

STOPPED, TARGET_FOUND = "stopped", "target found"
NEW_PRIORITIES = 0.1  # A probability map that moves this much of the weight is obeyed without a test of gain.
UNREACHABLE_RADIUS = 0.2


class Coordinator:
    """Call `update` often, and run what `next_job` gives, inline or on another thread. Nothing else is threaded.

    `clock` gives seconds that never run backwards. An input that raises `InputError` has changed nothing.
    """

    def __init__(
        self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort, clock: Callable[[], float]
    ) -> None:
        self.settings, self.policy, self.effort, self.clock = settings, policy, effort, clock
        self.scene = Scene(settings.free_threshold)
        self.team = Team(self.scene)
        self.agenda = Agenda()
        self.plan: Plan | None = None  # the latest that was adopted
        self.plans_adopted = 0
        self.job: Job | None = None
        self.halted = ""
        self.failure = ""
        self._supervisor = Supervisor(self.scene, self.team, self.agenda)
        self._job_is_void = False
        self.team.configure(robots, settings, policy, clock())
        self.agenda.insist("the search begins")

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort) -> None:
        for robot in robots:
            known = self.team.members.get(robot.name)
            if self.scene.floor and robot.start and known and known.pose is None and robot.start != known.robot.start:
                check_start(self.scene.floor, robot)
        new_floor = self.scene.set_free_threshold(settings.free_threshold)
        if settings != self.settings or list(robots) != [member.robot for member in self.team]:
            self._void_job()
            self.agenda.insist("the parameters changed")
        self.settings, self.policy, self.effort = settings, policy, effort
        self.team.configure(robots, settings, policy, self.clock())
        if new_floor:
            self._floor_changed()

    def set_map(self, grid: Grid) -> None:
        if self.scene.set_map(grid):
            self._floor_changed()

    def set_keep_out(self, mask: Grid) -> None:
        if self.scene.set_keep_out(mask):
            self._floor_changed()

    def set_probability(self, weights: Grid) -> None:
        belief, is_first = self.scene.belief, self.scene.probability is None
        before = belief and belief.prior.values
        if not self.scene.set_probability(weights) or belief is None:
            return
        if is_first and self.plan is None:
            self._void_job()
        if np.abs(belief.prior.values - before).sum() / 2 > NEW_PRIORITIES:
            self.agenda.insist("the probability map changed")
        else:
            self.agenda.suggest("the probability map changed", self.policy.min_gain)

    def add_hot_spot(self, x: float, y: float) -> None:
        self.scene.add_hot_spot(HotSpot(x, y, self.policy.hot_spot_sigma, self.policy.hot_spot_weight))
        self.agenda.insist(f"a hot spot was added at ({x:.2f}, {y:.2f})")

    def observe(self, name: str, pose: Pose) -> None:
        member, now = self.team.members[name], self.clock()
        assumed, is_first = member.position, member.heard_at is None
        member.observe(now, pose)
        if not is_first:
            return
        self.team.health[name].give_another_try()
        if assumed is None or math.dist(assumed[:2], pose[:2]) > 0.05:
            if self.plan is None:
                self._void_job()
            if member.route is None or member.followed:
                self.team.withdraw(member, now)
            self.agenda.insist(f"{name} said where it is")

    def report(self, name: str, progress: Progress, route_is_current: bool = True) -> None:
        member, now = self.team.members[name], self.clock()
        if not member.followed:
            self.team.health[name].give_another_try()
        member.followed, member.reported_at, member.follower_state = True, now, progress.state
        if member.route is None or not route_is_current:
            return
        member.report(now, progress)
        if progress.unreachable is not None and 0 <= progress.unreachable <= member.route.last:
            x, y = member.route.points[progress.unreachable].tolist()
            log.warning(f"{name} cannot reach ({x:.2f}, {y:.2f}); planning around it")
            self.team.add_obstacle(Disc(x, y, UNREACHABLE_RADIUS), now)
            self.team.withdraw(member, now)
            self.agenda.insist(f"{name} cannot reach ({x:.2f}, {y:.2f})")

    def halt(self, why: str) -> None:
        self.halted = TARGET_FOUND if self.halted == TARGET_FOUND else why
        self._void_job()
        for member in self.team:
            self.team.withdraw(member, self.clock())

    def replan(self) -> None:
        """The operator's word: also resumes after a stop, and tries stuck robots and blocked places again."""
        if self.halted == TARGET_FOUND:
            raise InputError("the target has been found; reset the search to begin another")
        self.halted = ""
        self.team.clear_obstacles()
        for health in self.team.health.values():
            health.give_another_try()
        self.agenda.insist("a new plan was asked for")

    def reset(self) -> None:
        """Refill the budgets, and forget what was searched and clicked."""
        self._void_job()
        self.halted, self.plan = "", None
        self.scene.restore(None, ())
        for member in self.team:
            member.start_afresh()
            if member.followed:
                self.team.withdraw(member, self.clock())
        self.replan()

    def update(self) -> None:
        self._supervisor.check(self.clock(), planning=self.job is not None)
        self._update_limits()

    def next_job(self) -> Job | None:
        now, floor, belief = self.clock(), self.scene.floor, self.scene.belief
        wish = self.agenda.due(now)
        if wish is None or self.job or self.halted or floor is None or belief is None:
            return None
        handovers = self._choose_handovers(floor, now)
        if not handovers:
            return None
        log.info(f"planning, because {wish.reason}")
        self.agenda.started(now)
        effort = replace(self.effort, cancel=threading.Event())
        if self.plan is not None:
            effort = effort.share(min(self.policy.replan_time_limit / max(effort.time_limit, 1e-9), 1.0))
        members = [self.team.members[name] for name in handovers]
        self._job_is_void = False
        self.job = Job(
            floor=floor,
            weights=belief.weights(),
            robots=robots_at_handover(members, handovers, now, self.agenda.planning_time),
            settings=self.settings,
            effort=effort,
            parked=self.team.obstacles_for(members),
            handovers=handovers,
            promised_stops=tuple(
                stop for each in members for stop in handovers[each.name].stretch(each) if stop.search
            ),
            old_paths=tuple(handovers[each.name].remainder(each, now) for each in members) if self.plan else (),
            min_gain=wish.min_gain if self.plan else None,
            made_at=now,
        )
        self._update_limits()
        return self.job

    def finish_job(self, plan: Plan | None) -> None:
        """Take back what the job's `run` returned."""
        job, now = self.job, self.clock()
        self.job, self.failure = None, ""
        if job is not None and not self._job_is_void:
            self.agenda.finished(now)
            if plan is not None:
                self._adopt(job, plan, now)
        self._update_limits()

    def fail_job(self, why: str) -> None:
        """The robots keep the routes that they have."""
        if why != self.failure:
            log.error(f"planning failed: {why}")
        self.job, self.failure = None, why
        self.agenda.failed(self.clock())

    def _void_job(self) -> None:
        if self.job:
            self._job_is_void = True
            self.job.effort.cancel.set()
            self.agenda.insist("the plan in the making was out of date")

    def _update_limits(self) -> None:
        promised = {}
        if self.job and not self._job_is_void:
            promised = {name: each.index for name, each in self.job.handovers.items() if each.index is not None}
        self.team.update_limits(promised)

    def _floor_changed(self) -> None:
        self.agenda.suggest("the map changed", self.policy.min_gain)
        self._withdraw_blocked()
        if self.job and self.plan and self.agenda.wish and self.agenda.wish.min_gain is None:
            self.job.effort.cancel.set()  # A robot stands and waits, so hurry. The job's plan still counts.

    def _withdraw_blocked(self) -> None:
        for member in self.team.blocked_on(self.scene.floor) if self.scene.floor else ():
            log.warning(f"the new map blocks the path of {member.name}")
            self.team.withdraw(member, self.clock())
            self.agenda.insist(f"the path of {member.name} is blocked")

    def _choose_handovers(self, floor: Floor, now: float) -> dict[str, Handover]:
        """Who takes part in the next plan, and from where. If anybody does, the others lose their routes."""
        handovers = {}
        for member in self.team:
            health, position = self.team.health[member.name], member.position
            is_away = member.robot.return_to_start and not member.is_home
            has_work = member.budget_left(now) > 0 or is_away or member.clock.spent(now) == 0
            if position is None or health.benched or health.is_refused or not has_work:
                continue
            if member.home is None or not member.clock.is_running:
                member.home = position
            handover = Handover.choose(member, position, now, self.agenda.horizon)
            try:
                if handover.index is None:
                    check_start(floor, replace(member.robot, start=position))
                handovers[member.name] = handover
            except InputError as error:
                log.error(str(error))
                health.refuse_start(position, floor, str(error))
        for member in self.team:
            if handovers and member.name not in handovers and member.route:
                self.team.withdraw(member, now)
        return handovers

    def _adopt(self, job: Job, plan: Plan, now: float) -> None:
        members = self.team.members
        astray = [each for each in self.team if each.position and self._has_left_the_job(each, job)]
        stretches = {
            name: each.stretch(members[name]) for name, each in job.handovers.items() if members[name] not in astray
        }
        delay = max((stretch[-1].leave for stretch in stretches.values() if stretch), default=0.0)
        paths: list[RobotPath] = [
            spliced(stretches[each.name], each, delay) for each in plan.paths if each.name in stretches
        ]
        self.team.adopt(paths, job.floor, now, astray)
        for note in plan.notes:
            if self.plan is None or note not in self.plan.notes:
                log.warning(note)
        self.plan, self.plans_adopted = plan, self.plans_adopted + 1
        log.info(f"the new plan sees another {plan.probability:.1%}")
        if astray:
            self.agenda.insist(f"{astray[0].name} is not where the plan expected")
        self._withdraw_blocked()

    def _has_left_the_job(self, member: Member, job: Job) -> bool:
        """Whether the job's picture of a robot no longer holds."""
        handover = job.handovers.get(member.name)
        if handover is None:
            return member.assigned_at > job.made_at
        if self.team.health[member.name].benched:
            return True
        if handover.index is not None:
            return member.route is not handover.route
        gap = math.dist(member.position[:2], handover.start[:2]) if member.position else 0.0
        return member.followed and gap > self.policy.off_route_distance
