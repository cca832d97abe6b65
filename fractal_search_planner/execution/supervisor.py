"""Watching the robots, and deciding what their troubles mean for the plan."""

import logging
import math

from fractal_search_planner.execution.homecoming import Homecoming
from fractal_search_planner.execution.replanning.job import LEAST_GAIN
from fractal_search_planner.execution.replanning.queue import SECONDS_BETWEEN_LATE_PLANS, ReplanQueue
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.reserve import reserve
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel

log = logging.getLogger(__name__)

LONGEST_UPDATE = 1.0  # seconds; a longer gap means that the planner was busy, as with a huge map
SECONDS_TO_GET_ON_ROUTE = 2.0  # for software that we do not know
SECONDS_TO_KNOW_A_PACE = 15.0  # Setting off is slow, and says little about the rest.
ENDGAME_SECONDS = 15.0  # Before these, small delays are left to add up.


class Supervisor:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._checked_at: float | None = None
        self._late_at = -math.inf
        self._homecoming = Homecoming(world, team, replan_queue)
        self._kept_out: set[str] = set()
        self._finished: set[str] = set()
        self._seen_at_finish: dict[str, float] = {}

    def excuse_silence(self, now: float) -> None:
        """Call after work that kept the robots' messages waiting since `check`."""
        if self._checked_at is not None and (seconds := now - self._checked_at) > LONGEST_UPDATE:
            self._checked_at = now
            for member in self._team:
                member.excuse(now, seconds)

    def check(self, now: float, planning: bool) -> None:
        seconds, self._checked_at = (0.0 if self._checked_at is None else now - self._checked_at), now
        team = self._team
        any_followed = any(member.followed for member in team)
        any_started = any(member.clock.is_running for member in team)
        for member in team:
            # Until somebody drives, a path may be there only to be looked at.
            member.pass_time(now, seconds, any_followed or (any_started and member.heard_at is not None))
            team.health[member.name].examine(now, self._world.floor)
        for member in team:
            self._check_health(member, now)
            self._check_place(member, now, planning)
            self._check_zone(member)
            self._check_budget(member, now)
            self._check_finish(member, now)
        self._homecoming.check(now, planning)

    def _check_health(self, member: Member, now: float) -> None:
        health = self._team.health[member.name]
        if health.benched and health.trouble is None:
            health.benched = False
            log.info(f"{member.name} is back")
            self._team.withdraw(member, now)
            self._replan_queue.insist(f"{member.name} is back")
        elif health.trouble and not health.benched and (member.reported_at is not None or self._can_take_over(now)):
            # With no follower to stop and nobody to take over, withdrawing the path would gain nothing.
            health.benched = True
            log.warning(f"{member.name} is {health.trouble.value}: {health.detail}")
            if member.route:
                self._team.withdraw(member, now)
                self._replan_queue.insist(f"{member.name} is {health.trouble.value}")

    def _can_take_over(self, now: float) -> bool:
        return any(health.is_dependable(now) for health in self._team.health.values())

    def _check_place(self, member: Member, now: float, planning: bool) -> None:
        health = self._team.health[member.name]
        if member.deviation <= member.policy.off_route_distance or (health.is_in_wall and member.route):
            return
        if member.route is None:
            if self._team.withdraw(member, now):
                self._replan_queue.insist(f"{member.name} was moved into another's way")
            elif not health.benched:
                self._replan_queue.suggest(f"{member.name} was moved", member.policy.min_gain)
        elif member.followed:
            log.warning(f"{member.name} is {member.deviation:.2f} m off its path")
            health.note_leaving_path(now)
            self._team.withdraw(member, now)
            self._replan_queue.insist(f"{member.name} left its path")
        elif not planning and now - member.assigned_at > SECONDS_TO_GET_ON_ROUTE:
            self._replan_queue.insist(f"{member.name} left its path")

    def _check_zone(self, member: Member) -> None:
        """A robot that is under way steers back to its path by itself."""
        if not self._team.health[member.name].is_kept_out:
            self._kept_out.discard(member.name)
        elif member.is_finished and member.name not in self._kept_out:
            self._kept_out.add(member.name)
            self._replan_queue.insist(f"{member.name} is in a keep-out zone")

    def _check_budget(self, member: Member, now: float) -> None:
        route, left = member.route, member.budget_left(now)
        if route is None or not member.clock.is_running:
            return
        is_pace_known = member.clock.spent(now) >= min(SECONDS_TO_KNOW_A_PACE, left)
        if left <= 1e-6 and (member.is_finished or member.is_done(now)):
            log.info(f"{member.name} has spent its budget")
            if self._team.withdraw(member, now):
                self._replan_queue.insist(f"{member.name} stopped in another's way")
        elif member.is_finished or member.robot.return_to_start or now - self._late_at < SECONDS_BETWEEN_LATE_PLANS:
            return
        elif is_pace_known and member.slack(now) < -max(0.01, (left - ENDGAME_SECONDS) / 10):
            self._late_at = now
            any_gain_counts = member.followed and left < ENDGAME_SECONDS  # Only a follower's progress is that exact.
            self._replan_queue.suggest(f"{member.name} is late", 0.0 if any_gain_counts else member.policy.min_gain)

    def _check_finish(self, member: Member, now: float) -> None:
        if not member.is_finished:
            self._finished.discard(member.name)
        elif member.route and member.name not in self._finished:
            self._finished.add(member.name)
            # A robot that stops short of its goals would otherwise be sent after the same scraps for ever.
            was_of_use = abs(member.look_detector.seen - self._seen_at_finish.get(member.name, 0.0)) >= LEAST_GAIN / 2
            self._seen_at_finish[member.name] = member.look_detector.seen
            if was_of_use and member.budget_left(now) - reserve(member, now) > member.seconds_per_stop:
                self._replan_queue.suggest(f"{member.name} has time left", member.policy.min_gain)
