"""The follower's `nav2` driver, on a FollowPath client that never blocks and never waits for ever."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.following.nav2_errors import explain_error, is_setup_fault
from fractal_search_planner.execution.following.navigator import Outcome
from fractal_search_planner.execution.following.segment_driver import PATIENCE, TOLERANCE, SegmentDriver
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import pose_to_ros
from fractal_search_planner.ros.common.parameters import Described, as_text, declare_all
from fractal_search_planner.ros.follower.nav2_parameters import PLUGIN_KINDS, Nav2Parameters
from fractal_search_planner.ros.follower.nav2_speed import Nav2Speed

log = logging.getLogger(__name__)

ANSWER_SECONDS = 5.0
CLOSING_SECONDS = 2.0
REMINDER_SECONDS = 10.0

PARAMETERS = {
    "nav2_action": Described("follow_path", "The FollowPath action of Nav2's controller server."),
    "nav2_controller": Described("", "Which controller plugin to use; empty for FollowPath, or else Nav2's first."),
    "nav2_goal_checker": Described("", "Which goal checker; empty for Nav2's first."),
    "nav2_progress_checker": Described("", "Which progress checker, likewise."),
    "nav2_path_handler": Described("", "Which path handler, likewise."),
    "nav2_tolerance": Described(TOLERANCE, "Metres from a goal within which Nav2's report of success is believed."),
    "nav2_timeout": Described(PATIENCE, "Seconds without progress after which the robot counts as blocked."),
}


class _Goal:
    """One goal, from its request to its result."""

    def __init__(self, client: Any, request: Any, speed: float, on_feedback: Callable[[], None]) -> None:
        self.handle: Any = None
        self.result: Any = None
        self.rejected = self.cancelled = False
        self.speed, self.asked_at = speed, time.monotonic()
        self._on_feedback = on_feedback
        self._response = client.send_goal_async(request, self._take_feedback)
        self._ending: Any = None
        self._response.add_done_callback(lambda _: self.catch_up())

    @property
    def is_over(self) -> bool:
        return self.rejected or self.result is not None

    @property
    def is_running(self) -> bool:
        return not (self.is_over or self.cancelled)

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self.asked_at > ANSWER_SECONDS

    def cancel(self) -> None:
        if not self.cancelled and not self.is_over:
            self.cancelled, self.asked_at = True, time.monotonic()
            if self.handle is not None:
                self.handle.cancel_goal_async()

    def catch_up(self) -> None:
        """Also to be called at shutdown, when a callback may be left waiting in an executor that no longer spins."""
        if self._ending is not None and self._ending.done():
            self.result = self._ending.result()
        if self._ending is not None or not self._response.done():
            return
        handle = self._response.result()
        if handle is None or not handle.accepted:
            self.rejected = True
            return
        self.handle, self._ending = handle, handle.get_result_async()
        self._ending.add_done_callback(lambda _: self.catch_up())
        if self.cancelled:  # However late the server answers, a goal that is no longer wanted must not run.
            handle.cancel_goal_async()

    def _take_feedback(self, message: Any) -> None:
        self.speed = float(getattr(message.feedback, "tracking_feedback", message.feedback).speed)  # Lyrical nests it.
        self._on_feedback()


class FollowPathNavigator:
    """`plugins` names the one to use of each of the PLUGIN_KINDS, or is empty for that kind."""

    def __init__(self, node: Node, action: str, plugins: Mapping[str, str], cap: SpeedCap) -> None:
        try:
            from nav2_msgs.action import FollowPath
        except ImportError as error:
            raise InputError(
                "the nav2 driver needs nav2_msgs: install ros-$ROS_DISTRO-nav2-msgs, or use driver:=cmd_vel"
            ) from error
        try:
            self._name = node.resolve_topic_name(action)
        except RuntimeError as error:
            raise InputError(f"{quoted(action)} is not a valid name for an action") from error
        self._node, self._goal_type = node, FollowPath.Goal
        self.namespace = self._name.rpartition("/")[0]
        self._client = ActionClient(node, FollowPath, action)
        self._speed = Nav2Speed(node, cap, self.namespace)
        self._parameters = Nav2Parameters(node, self.namespace, plugins, self._speed.set_top_speed)
        self._goals: list[_Goal] = []  # The newest last, after those that it replaces.
        self._symptom, self._warning, self._remind_at = "", "", 0.0
        self._server_missing = False

    def send(self, poses: list[Pose], frame_id: str) -> None:
        self._server_missing = not self._client.server_is_ready()
        if self._server_missing:
            return
        header = Header(frame_id=frame_id, stamp=self._node.get_clock().now().to_msg())
        request = self._goal_type()
        for kind, plugin in self._parameters.plugins.items():
            if hasattr(request, f"{kind}_id"):  # Each release of Nav2 has added kinds.
                setattr(request, f"{kind}_id", plugin)
        request.path.header = header
        request.path.poses = [PoseStamped(header=header, pose=pose_to_ros(pose)) for pose in poses]
        goal = _Goal(self._client, request, self.commanded_speed(), self._speed.repeat)
        self._goals = [*(each for each in self._goals if each.is_running), goal]

    def commanded_speed(self) -> float:
        """That of the latest feedback, or 0 if no goal runs. A goal that replaces another begins with its speed."""
        return self._goals[-1].speed if self._goals and self._goals[-1].is_running else 0.0

    def cancel(self) -> None:
        self._server_missing = False
        for goal in self._goals:
            goal.cancel()
        self._goals = [goal for goal in self._goals if not goal.is_over]

    def limit_speed(self, speed: float) -> None:
        self._speed.limit()

    def fault(self) -> str:
        return self._symptom

    def outcome(self) -> Outcome:
        if self._server_missing:
            return self._out_of_order(f"{self._name} has no server; start Nav2 in this namespace, or set nav2_action")
        if self._goals and not self._goals[-1].cancelled:
            return self._outcome_of(self._goals[-1])
        # When Nav2 gets round to a cancellation it ends every goal, so a new one has to wait until then.
        return Outcome.NONE if all(goal.is_over or goal.is_overdue for goal in self._goals) else Outcome.CANCELLING

    def close(self) -> None:
        """Cancel, and stay long enough for that to arrive. The node must have stopped spinning."""
        self.cancel()
        deadline = time.monotonic() + CLOSING_SECONDS
        while self.outcome() is Outcome.CANCELLING and time.monotonic() < deadline:
            for goal in self._goals:
                goal.catch_up()
            rclpy.spin_once(self._node, timeout_sec=0.05)
        self._speed.lift()
        time.sleep(0.1)  # for that to leave
        self._client.destroy()

    def _outcome_of(self, goal: _Goal) -> Outcome:
        if goal.rejected:
            return self._out_of_order(f"{self._name} rejects goals; activate Nav2's controller server")
        if goal.result is None:
            if not self._client.server_is_ready() or (goal.handle is None and goal.is_overdue):
                return self._out_of_order(f"{self._name} has stopped answering; check that Nav2 still runs")
            return Outcome.DRIVING
        if goal.result.status == GoalStatus.STATUS_SUCCEEDED:
            return Outcome.ARRIVED
        code = getattr(goal.result.result, "error_code", 0)  # Humble has none.
        explanation = explain_error(code, getattr(goal.result.result, "error_msg", ""))
        if is_setup_fault(code):
            return self._out_of_order(explanation)
        self._warn(explanation)
        return Outcome.BLOCKED

    def _out_of_order(self, symptom: str) -> Outcome:
        self._symptom = symptom
        self._warn(symptom)
        return Outcome.OUT_OF_ORDER

    def _warn(self, text: str) -> None:
        if text != self._warning or time.monotonic() >= self._remind_at:
            self._warning, self._remind_at = text, time.monotonic() + REMINDER_SECONDS
            log.warning(text)


class Nav2Driver(SegmentDriver):
    def __init__(self, node: Node, search_time: float, speed: float) -> None:
        values = declare_all(node, PARAMETERS)
        tolerance = as_number(values["nav2_tolerance"], "nav2_tolerance", minimum=0.01)
        patience = as_number(values["nav2_timeout"], "nav2_timeout", minimum=0.1)
        plugins = {kind: as_text(values[f"nav2_{kind}"], f"nav2_{kind}") for kind in PLUGIN_KINDS}
        self._speed_cap = cap = SpeedCap(speed)
        self._action = FollowPathNavigator(node, as_text(values["nav2_action"], "nav2_action"), plugins, cap)
        super().__init__(self._action, search_time, tolerance, patience, cap)

    def amend(self, traits: Traits) -> Traits:
        speed = min(traits.speed, self._speed_cap.top_speed)
        return replace(traits, speed=speed, costmap_topic=f"{self._action.namespace}/local_costmap/costmap")

    def close(self) -> None:
        self._action.close()
