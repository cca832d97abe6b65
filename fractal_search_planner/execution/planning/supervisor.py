"""Watching the robots, and deciding what their troubles mean for the plan."""

import logging
import math

from fractal_search_planner.execution.planning.homecoming import SECONDS_BETWEEN_LATE_PLANS
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.ranking import LEAST_GAIN
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.planning.slack import reserve
from fractal_search_planner.execution.record.sightings import State
from fractal_search_planner.execution.robots.localisation import Slip
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.timing import planned_time

log = logging.getLogger(__name__)

LONGEST_UPDATE = 1.0  # seconds; a longer gap means that the planner was busy, as with a huge map
SECONDS_TO_GET_ON_ROUTE = 2.0  # for software that we do not know
SECONDS_TO_KNOW_A_PACE = 15.0  # Setting off is slow, and says little about the rest.
ENDGAME_SECONDS = 15.0  # Before these, small delays are left to add up.


class Supervisor:
    def __init__(self, parts: Parts) -> None:
        self._world, self._ledger, self._team = parts.world, parts.ledger, parts.team
        self._traffic, self._requests = parts.traffic, parts.requests
        self._checked_at: float | None = None
        self._late_at = -math.inf
        self._before: dict[str, RobotState] = {}  # at the last check
        self._seen_at_finish: dict[str, float] = {}

    def excuse_silence(self, now: float) -> None:
        """Call after work that kept the robots' messages waiting since `check`."""
        if self._checked_at is not None and (seconds := now - self._checked_at) > LONGEST_UPDATE:
            self._checked_at = now
            for member in self._team.members.values():
                member.change(contact=member.state.contact.excused(now, seconds))

    def check(self, now: float, planning: bool) -> None:
        team, seconds, self._checked_at = self._team, 0.0 if self._checked_at is None else now - self._checked_at, now
        any_followed, any_started = any(each.followed for each in team), any(each.clock.is_running for each in team)
        for name, member in team.members.items():
            # Until somebody drives, a path may be there only to be looked at.
            is_expected_to_move = any_followed or (any_started and member.state.contact.heard_at is not None)
            if slip := member.pass_time(now, seconds, is_expected_to_move, self._world.floor):
                self._take_slip(name, slip)
        for name in team.members:
            self._check_health(team[name], now)
            self._check_place(team[name], now, planning)
            self._check_budget(team[name], now)
            self._check_changes(self._before.get(name, team[name]), team[name], now)
        self._before = {each.name: each for each in team}

    def _take_slip(self, name: str, slip: Slip) -> None:
        """What it took for obstacles meanwhile were most likely walls. Real ones are soon sensed again."""
        log.warning(f"{name} may not have been where it thought: {slip.why}")
        self._ledger.doubt(name, slip.place, slip.metres, slip.credit)
        self._world.forget_obstacles()
        self._team.members[name].health.give_another_try()
        self._requests.ask(Reason.RELOCATED, name)

    def _check_health(self, robot: RobotState, now: float) -> None:
        health, member = robot.health, self._team.members[robot.name]
        if health.is_benched and health.trouble is None:
            member.change(health=health._replace(is_benched=False))
            log.info(f"{robot.name} is back")
            self._traffic.withdraw(robot.name, now)
            self._requests.ask(Reason.IS_BACK, robot.name)
        elif health.trouble and not health.is_benched and self._can_bench(robot):
            member.change(health=health._replace(is_benched=True))
            log.warning(f"{robot.name} is {health.trouble.value}: {health.detail}")
            if robot.route:
                self._traffic.withdraw(robot.name, now)
                self._requests.ask(Reason.DROPS_OUT, robot.name)

    def _can_bench(self, robot: RobotState) -> bool:
        """With no follower to stop and nobody to take over, withdrawing the path would gain nothing."""
        can_be_stopped = robot.contact.reported_at is not None or robot.standing.is_taken_out
        return can_be_stopped or any(each.health.is_dependable for each in self._team)

    def _check_place(self, robot: RobotState, now: float, planning: bool) -> None:
        if robot.is_on_route or (robot.health.is_in_wall and robot.route):
            return
        if robot.route is None:
            if self._traffic.withdraw(robot.name, now):
                self._requests.ask(Reason.IN_THE_WAY, robot.name)
            elif not robot.health.is_benched:
                self._requests.ask(Reason.MOVED, robot.name)
        elif robot.followed:
            log.warning(f"{robot.name} is {robot.task.deviation:.2f} m off its path")
            self._team.members[robot.name].health.note_leaving_path(robot, now)
            self._traffic.withdraw(robot.name, now)
            self._requests.ask(Reason.OFF_ROUTE, robot.name)
        elif not planning and now - robot.task.given_at > SECONDS_TO_GET_ON_ROUTE:
            self._requests.ask(Reason.OFF_ROUTE, robot.name)

    def _check_budget(self, robot: RobotState, now: float) -> None:
        left = robot.budget_left(now)
        if robot.route is None or not robot.clock.is_running:
            return
        is_pace_known = robot.clock.spent(now) >= min(SECONDS_TO_KNOW_A_PACE, left)
        if left <= 1e-6 and (robot.is_finished or robot.is_done(now)):
            log.info(f"{robot.name} has spent its budget")
            if self._traffic.withdraw(robot.name, now):
                self._requests.ask(Reason.IN_THE_WAY, robot.name)
        elif (
            is_pace_known
            and not (robot.is_finished or robot.returns)
            and now >= self._late_at + SECONDS_BETWEEN_LATE_PLANS
        ):
            overrun = (robot.route.total_work - planned_time(robot)) * robot.pace.factor - left
            if overrun > max(0.01, (left - ENDGAME_SECONDS) / 10):
                self._late_at, is_exact = now, robot.followed  # Only then is its progress known well enough.
                reason = Reason.SLOW_AT_THE_END if is_exact and left < ENDGAME_SECONDS else Reason.SLOW
                self._requests.ask(reason, robot.name)

    def _check_changes(self, before: RobotState, robot: RobotState, now: float) -> None:
        if _rests_in_a_zone(robot) and not _rests_in_a_zone(before):
            self._requests.ask(Reason.KEPT_OUT, robot.name)
        if robot.charge.is_low != before.charge.is_low:
            self._requests.ask(Reason.BATTERY_LOW if robot.charge.is_low else Reason.RECHARGED, robot.name)
        if (spotter := self._team.members[robot.name].lookout.spotter).has_news:
            spotter.has_news, is_open = False, bool(self._ledger.sightings.having(State.OPEN))
            self._requests.ask(Reason.SIGHTING if is_open else Reason.SIGHTING_CLOSED, robot.name)
        if robot.fix.doubt is not before.fix.doubt:
            if robot.fix.doubt:
                log.warning(f"the looks of {robot.name} do not count, since {robot.fix.doubt.value}")
            else:
                self._requests.ask(Reason.LOCALISED, robot.name)
        if robot.route and robot.is_finished and not before.is_finished:
            # A robot that stops short of its goals would otherwise be sent after the same scraps for ever.
            seen = self._team.members[robot.name].lookout.seen
            was_of_use = abs(seen - self._seen_at_finish.get(robot.name, 0.0)) >= LEAST_GAIN / 2
            self._seen_at_finish[robot.name] = seen
            if was_of_use and robot.budget_left(now) - reserve(robot, now) > robot.seconds_per_stop:
                self._requests.ask(Reason.TIME_LEFT, robot.name)


def _rests_in_a_zone(robot: RobotState) -> bool:
    """One that is under way steers back to its path by itself."""
    return robot.health.is_kept_out and robot.is_finished
