"""One robot that this planner drives. Its messages go in, and its trackers make its next `state`."""

import math
from typing import Any

from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.robots.battery import Battery
from fractal_search_planner.execution.robots.budget import BudgetClock, Pace
from fractal_search_planner.execution.robots.health import HealthWatch
from fractal_search_planner.execution.robots.limit import Cause
from fractal_search_planner.execution.robots.localisation import Localisation, Slip
from fractal_search_planner.execution.robots.lookout import SAME_HEADING, Lookout
from fractal_search_planner.execution.robots.state import ARRIVAL_DISTANCE, FIRST_MOVE, POSE_JITTER, RobotState
from fractal_search_planner.execution.robots.timing import advanced
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.settings import Pose

_FOR_LIFTS = (Cause.LIFT, Cause.IN_LIFT)  # Even a robot without a follower has no path beyond these.


class Member:
    def __init__(self, state: RobotState, ledger: Ledger) -> None:
        self.state = state.assigned(None, 0.0)
        self.localisation, self.health, self.lookout = Localisation(), HealthWatch(), Lookout(ledger)
        self.battery, self._ledger = Battery(), ledger
        self._rest_pose: Pose | None = None  # from which its first move is measured

    def change(self, **parts: Any) -> None:
        self.state = self.state._replace(**parts)

    def change_task(self, **parts: Any) -> None:
        self.change(task=self.state.task._replace(**parts))

    def start_afresh(self) -> None:
        self.lookout, self._rest_pose = Lookout(self._ledger, self.lookout.last_logged), None
        self.health.give_another_try()
        self.change(clock=BudgetClock(), pace=Pace())

    def start_budget(self, spent: float, now: float) -> None:
        self.change(clock=self.state.clock.having_spent(spent, now))

    def observe(self, now: float, pose: Pose, stamp: float | None) -> None:
        before = self.state
        last = before.pose if before.contact.heard_at is not None else None
        travelled = math.dist(pose[:2], last[:2]) if last else 0.0
        is_repeat = last is not None and travelled < POSE_JITTER and abs(wrapped(pose.yaw - last.yaw)) < SAME_HEADING
        unreported = before.contact.seconds_unreported(now)
        ahead = 1.0 + (before.robot.speed * max(1.3 * unreported, 1.0) if before.followed else 1.5 * travelled)
        located = before._replace(task=before.task.located_at(pose, ahead))
        fix = self.localisation.with_pose(located, pose, now, stamp)
        self.state = located._replace(fix=fix, contact=before.contact.with_pose(now, is_repeat))
        self._notice_first_move(now, pose)
        if not before.followed:
            self._read_progress(now)
        if (rests_at_home := self.state.is_finished and not self.state.is_away(pose)) != fix.rests_at_home:
            self.change(fix=fix._replace(rests_at_home=rests_at_home))
        self.lookout.take_pose(before, self.state, now)

    def carry_to(self, pose: Pose, reached: int | None = None) -> None:
        """By a lift. That is no jump of its pose, and takes it to this point of its route at no pace of its own."""
        self.change(fix=self.state.fix._replace(pose=pose, is_origin_sure=self.state.fix.origin is not None))
        self.lookout.forget_place()
        if reached is not None:
            self.change_task(reached=reached, located=reached, deviation=0.0, busy=0.0)

    def note_spread(self, spread: float) -> None:
        """A doubt begins at once, or a look would slip through."""
        if spread != self.state.fix.spread:
            self.change(fix=self.state.fix._replace(spread=spread))
            self.change(fix=self.state.fix._replace(doubt=self.localisation.doubt(self.state) or self.state.fix.doubt))

    def report(self, now: float, progress: Progress, is_current: bool) -> None:
        """What its follower says, in the points of the whole route."""
        if not self.state.followed:
            self.health.give_another_try()
        self.lookout.take_report(self.state, progress, is_current, now)
        self.change(contact=self.state.contact._replace(reported_at=now, followed=True, report=progress))
        if (route := self.state.route) is None or not is_current:
            return
        if progress.searched > self.state.task.searched and progress.searched in route.stops:
            self.change_task(searched=progress.searched)
            self.health.stalled = 0.0
        if self.state.reached < progress.reached <= route.last:
            self.start_budget(min(route.distances[progress.reached], FIRST_MOVE) / self.state.robot.speed, now)
            self._advance(progress.reached, now)

    def pass_time(self, now: float, seconds: float, is_expected_to_move: bool, floor: Floor | None) -> Slip | None:
        """Returns a slip of its localisation that has just come to light."""
        contact = self.state.contact
        if contact.followed != (contact.seconds_unreported(now) < self.state.longest_silence):
            self.change(contact=contact._replace(followed=not contact.followed))
        robot, task = self.state, self.state.task
        is_held = task.is_held and (robot.followed or task.limit.cause in _FOR_LIFTS)
        if not contact.streams_poses:
            self.lookout.count_standstill(robot, now)
        if not (robot.is_finished or robot.standing.awaits_start or is_held):
            task = task._replace(busy=task.busy + seconds)
            self.health.stalled += seconds * (is_expected_to_move and not robot.is_riding_out(now))
        if task.route and contact.reported_at is None and contact.heard_at is not None:
            task = task._replace(searched=max(task.searched, task.reached - (task.busy < robot.settings.search_time)))
        fix, slip = self.localisation.judge(robot, floor, now)
        if (slip or fix.doubt is not robot.fix.doubt) and not robot.is_between_floors:
            self.lookout.look_again(robot, now)
        self.change(
            task=task,
            fix=fix,
            health=self.health.examine(robot, floor, now),
            charge=self.battery.judge(robot, floor, now),
        )
        return slip

    def _notice_first_move(self, now: float, pose: Pose) -> None:
        robot = self.state
        if robot.clock.is_running or self._rest_pose is None or robot.route is None or robot.standing.awaits_start:
            self._rest_pose = pose  # Being carried about before there is a path costs no budget.
        elif math.dist(pose[:2], self._rest_pose[:2]) > FIRST_MOVE:
            self.start_budget(min(FIRST_MOVE / robot.robot.speed, now - robot.task.given_at), now)

    def _read_progress(self, now: float) -> None:
        robot, route, index = self.state, self.state.route, self.state.task.located
        if route and robot.is_on_route and not robot.standing.awaits_start:
            last = robot.task.shown_from + robot.shown.last if route.rides and robot.shown else route.last
            has_arrived = route.distances[last] - route.distances[index] < ARRIVAL_DISTANCE and robot.clock.is_running
            if (index := last if has_arrived else index) > robot.reached:
                self._advance(index, now)

    def _advance(self, index: int, now: float) -> None:
        self.state, self.health.stalled = advanced(self.state, index, now), 0.0
