"""The mission loop. It takes maps, poses and reports, hands out planning jobs, and keeps each robot's route."""

import math
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.combinations import check_exploring
from fractal_search_planner.execution.exploring.exploration import Exploration
from fractal_search_planner.execution.false_alarms import Sighting
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.obstacles.detours import Detours
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.replanning.job import Job
from fractal_search_planner.execution.replanning.queue import RETRY_SECONDS, ReplanQueue
from fractal_search_planner.execution.replanning.replanner import Replanner
from fractal_search_planner.execution.start_gate import StartGate
from fractal_search_planner.execution.supervisor import Supervisor
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.area import Polygon
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.mission.starts import check_start

STOPPED, PAUSED, TARGET_FOUND = "stopped", "paused", "target found"
HALTS = ("", STOPPED, PAUSED, TARGET_FOUND)  # A halt does not replace one that comes later here.
NEW_PRIORITIES = 0.1  # A probability map that moves this much of the weight is obeyed without a test of gain.
SAME_PLACE = 0.05
WORTH_WAITING_FOR = 0.02  # of the whole probability, if obstacles cut it off


class Coordinator:
    """Call `update` often, and run what `next_job` gives, inline or on another thread. Nothing else is threaded.

    `clock` gives seconds that never run backwards. An input that raises `InputError` has changed nothing.
    """

    def __init__(
        self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort, clock: Callable[[], float]
    ) -> None:
        check_exploring(robots, settings)
        self.settings, self.policy, self.effort, self.clock = settings, policy, effort, clock
        self.world = WorldModel(settings.free_threshold, settings.walk)
        self.team = Team(self.world)
        self.replan_queue = ReplanQueue()
        self.replanner = Replanner(self.world, self.team, self.replan_queue)
        self.halted, self.gate = "", StartGate()
        self.fault = ""  # an unexpected error, until the search has got going again
        self._retry_at, self._updated_at = -math.inf, clock()
        self._is_resuming = False  # The budgets wait for the next plan.
        self._sighting = Sighting()
        self._supervisor = Supervisor(self.world, self.team, self.replan_queue)
        self.detours = Detours(self.world, self.team, self.replan_queue)
        self._exploration = Exploration(self.world, self.team, self.replan_queue)
        self.team.configure(robots, settings, policy, clock())
        self._set_exploring()
        self.replan_queue.insist("the search begins")

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort) -> None:
        check_exploring(robots, settings)
        for robot in robots:
            known = self.team.members.get(robot.name)
            if self.world.floor and robot.start and known and known.pose is None and robot.start != known.robot.start:
                check_start(self.world.floor, robot)
        new_floor = self.world.set_free_threshold(settings.free_threshold)
        self.world.set_walk(settings.walk)
        if settings != self.settings or list(robots) != [member.robot for member in self.team]:
            self.replanner.void_job()
            self.replan_queue.insist("the parameters changed")
        self.settings, self.policy, self.effort = settings, policy, effort
        self.team.configure(robots, settings, policy, self.clock())
        if self._set_exploring() or new_floor:
            self._floor_changed()

    def set_map(self, grid: Grid) -> None:
        if self.world.set_map(grid, self.team.bodies()):
            self._floor_changed()

    def set_keep_out(self, mask: Grid) -> None:
        if self.world.set_keep_out(mask):
            self._floor_changed()

    def set_probability(self, weights: Grid) -> None:
        is_first = self.world.probability is None
        before = self.world.belief.prior.values if self.world.belief else None
        if not self.world.set_probability(weights) or before is None or self.world.belief is None:
            return
        if is_first and self.replanner.plan is None:
            self.replanner.void_job()
        after = self.world.belief.prior.values
        if after.shape != before.shape or np.abs(after - before).sum() / 2 > NEW_PRIORITIES:
            self.replan_queue.insist("the probability map changed")
        else:
            self.replan_queue.suggest("the probability map changed", self.policy.min_gain)

    def set_area(self, area: Polygon) -> None:
        if self.world.set_area(area):
            self.replanner.void_job()
            self.replan_queue.insist("the search area changed")

    def add_hot_spot(self, x: float, y: float) -> None:
        self.world.add_hot_spot(HotSpot(x, y, self.policy.hot_spot_sigma, self.policy.hot_spot_weight))
        self.replan_queue.insist(f"a hot spot was added at ({x:.2f}, {y:.2f})")

    def observe(self, name: str, pose: Pose) -> None:
        member, now = self.team.members[name], self.clock()
        assumed, is_first = member.position, member.heard_at is None
        member.observe(now, pose)
        if not member.followed:  # By now it has stopped, and here is where.
            self.team.old_routes.forget(member)
        if not is_first:
            return
        self.team.health[name].give_another_try()
        has_set_off = member.followed and member.reached > 0  # Its follower may have heard the poses before we did.
        if not has_set_off and (assumed is None or math.dist(assumed[:2], pose[:2]) > SAME_PLACE):
            if self.replanner.plan is None:
                self.replanner.void_job()
            if member.route is None or member.followed:
                self.team.withdraw(member, now)
            self.replan_queue.insist(f"{name} said where it is")

    def observe_costmap(self, name: str, costmap: Grid) -> None:
        """A robot's local costmap, placed in the map's frame."""
        self.detours.take_costmap(self.team.members[name], costmap, self.clock())

    def report(self, name: str, progress: Progress, route_is_current: bool = True) -> None:
        member, now = self.team.members[name], self.clock()
        if not member.followed:
            self.team.health[name].give_another_try()
        member.followed, member.reported_at = True, now
        member.follower_state, member.follower_problem = progress.state, progress.problem
        member.credit_logged_looks(now, progress.moved_on(member.shown_from), route_is_current)
        if route_is_current:
            self.team.old_routes.forget(member)
        if member.route is None or not route_is_current:
            return
        progress = progress.moved_on(member.shown_from)
        member.report(now, progress)
        if progress.unreachable is not None and 0 <= progress.unreachable <= member.route.last:
            self.detours.robot_blocked(member, member.route, progress.unreachable, now)
        elif progress.reached < member.reached:
            self.team.withdraw(member, now)
            self.replan_queue.insist(f"the follower of {name} has started anew")

    def halt(self, why: str) -> None:
        """Withdraw every route. The budgets run on only after STOPPED."""
        self.halted = max(self.halted, why, key=HALTS.index)
        self._stop_everyone()

    def note_input(self, name: str, is_in_force: bool) -> None:
        """One that is not in force stops the team and its budgets until it is."""
        if is_in_force == (name in self.gate.missing):
            self.gate.note(name, is_in_force)
            self._is_resuming = True
            self.withdraw_routes(f"{name} has come")

    def start(self) -> None:
        """Let a team that awaits its start drive the plan that it has."""
        for member in self.team if self.gate.awaits_start else ():
            member.assigned_at = self.clock()
        self.gate.is_started = True
        self._time_budgets()

    def withdraw_routes(self, why: str) -> None:
        """And plan anew, as soon as nothing halts the team."""
        self._stop_everyone()
        self.replan_queue.insist(why)

    def would_halt_for(self, x: float, y: float) -> bool:
        """What `report_target` would say. This changes nothing, so another thread may ask."""
        return copy(self._sighting).is_news(x, y, self.clock())

    def report_target(self, x: float, y: float) -> bool:
        """False for one more report of a sighting that `resume` has just dismissed."""
        if is_news := self._sighting.is_news(x, y, self.clock()):
            self.halt(TARGET_FOUND)
        return is_news

    def resume(self) -> None:
        """Go on after any halt, even a target that was a false alarm."""
        if self.halted:
            self._sighting.dismiss(self.clock())
            self.halted, self._is_resuming = "", self.halted != STOPPED
            self.replan_queue.insist("the search goes on")

    def fail(self, why: str) -> None:
        """After an unexpected error no route can be trusted. The robots and budgets wait for another try."""
        self.fault, self._retry_at, self._is_resuming = why, self.clock() + RETRY_SECONDS, True
        self.withdraw_routes("there was an error")

    @property
    def may_plan(self) -> bool:
        return not (self.halted or self.gate.missing)

    @property
    def is_due_for_retry(self) -> bool:
        return self.clock() >= self._retry_at

    def excuse_silence(self) -> None:
        """Call after an input that may have taken seconds, in which no robot could be heard."""
        self._supervisor.excuse_silence(self.clock())

    def replan(self) -> None:
        """The operator's word: also resumes after a stop, and tries stuck robots and blocked places again."""
        if self.halted == TARGET_FOUND:
            raise InputError("the target has been found; resume if that was a false alarm, or reset the search")
        if self.halted == PAUSED:
            raise InputError("the search is paused; resume it")
        if self.team.members and all(member.is_done(self.clock()) for member in self.team):
            raise InputError("every budget is spent; reset the search to refill them")
        self.halted = ""
        self.detours.forget_all()
        for member in self.team:
            self.team.health[member.name].give_another_try()
            if not member.followed:  # Other software may have taken over from its follower.
                member.reported_at = None
        self.replan_queue.insist("a new plan was asked for")

    def reset(self) -> None:
        """Refill the budgets, and forget what was searched and clicked."""
        self.replanner.void_job()
        self.halted, self.replanner.plan, self.gate.is_started = "", None, False
        self.world.restore(None, ())
        for member in self.team:
            member.start_afresh()
            if member.followed:
                self.team.withdraw(member, self.clock())
        self.replan()

    def update(self) -> None:
        self._let_target_walk()
        self._time_budgets()
        if self.world.clear_under([body for body in self.team.bodies() if self._is_tight(body)]):
            self._floor_changed()
        self._supervisor.check(self.clock(), planning=self.replanner.job is not None)
        self.replanner.void_job_of_benched()
        if self.world.unmapped and self.gate.is_open and not self.halted:
            self._exploration.check(self.clock(), self.replanner.job is not None, self.policy.min_gain)
        self.detours.forget_old(self.clock())
        self.team.update_limits(self.replanner.promised())

    def next_job(self) -> Job | None:
        if not self.is_due_for_retry:
            return None
        now, can_wait = self.clock(), self._is_resuming
        job = self.replanner.begin(now, self.settings, self.policy, self.effort, can_wait) if self.may_plan else None
        if job:
            self.team.update_limits(self.replanner.promised())
        elif self.replanner.job is None:  # The plan has been made, or there is none to make.
            self._get_going()
        return job

    def finish_job(self, plan: Plan | None) -> None:
        """Take back what the job's `run` returned."""
        job = self.replanner.job
        self.replanner.finish(self.clock(), plan)
        if job:
            self.detours.keep_routes_off(self.world.obstacles.added_since(job.obstacle_revision))
        if self.replanner.cut_off > WORTH_WAITING_FOR:
            self.detours.try_harder()
        self.team.update_limits({})
        if any(member.route for member in self.team):
            self._get_going()

    def adopt(self, plan: Plan, path: RobotPath, chance: float) -> None:
        """Give a team of one this `path`, from a `plan` that was no job of ours. The whole search then has `chance`."""
        assert self.world.planning_floor
        request = self.replan_queue.request
        if self.replanner.plan is None or (request and request.min_gain is not None):
            self.replan_queue.request = None
        self.team.adopt([path], self.world.planning_floor, self.clock(), [])
        self.replanner.note_plan(plan, chance)
        self.detours.keep_routes_off(self.world.obstacles.points)
        self.team.update_limits({})
        self._get_going()

    def fail_job(self, why: str) -> None:
        """The robots keep the routes that they have."""
        self.replanner.fail(self.clock(), why)

    def _let_target_walk(self) -> None:
        """From the team's first move on. It does not wait for a pause."""
        before, self._updated_at = self._updated_at, self.clock()
        if self.world.belief and self._has_begun():
            self.world.belief.pass_time(self._updated_at - before)

    def _has_begun(self) -> bool:
        return any(member.clock.is_running for member in self.team)

    def _get_going(self) -> None:
        self.fault, self._is_resuming = "", False
        self._time_budgets()

    def _stop_everyone(self) -> None:
        self.replanner.void_job()
        for member in self.team:
            self.team.withdraw(member, self.clock())
        self._time_budgets()

    def _time_budgets(self) -> None:
        is_paused = self._is_resuming or self.halted in (PAUSED, TARGET_FOUND) or not self.gate.is_open
        for member in self.team:
            member.clock.set_paused(is_paused, self.clock())
            member.awaits_start = self.gate.awaits_start

    def _is_tight(self, body: Disc) -> bool:
        floor, radius = self.world.floor, max(body.radius, 1e-6)
        return floor is not None and floor.without_zones.clearance(body[:2], radius) < radius

    def _set_exploring(self) -> bool:
        return self.world.set_exploring(
            self.settings.mapping_range if self.settings.explore else None, self.team.bodies()
        )

    def _floor_changed(self) -> None:
        if self.world.unmapped:
            self._exploration.note_new_map()
            self.team.update_limits(self.replanner.promised())
            return
        self.replan_queue.suggest("the map changed", self.policy.min_gain)
        self.replanner.withdraw_blocked(self.clock())
