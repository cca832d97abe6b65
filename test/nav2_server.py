"""An action server of the real FollowPath type, around a simple robot. It ends goals as Nav2's controller does."""

from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from fractal_search_planner.ros.common.conversions import pose_in
from nav2_controller import Controller
from ros_world import points_of

FAILED_TO_MAKE_PROGRESS = 105
TICK = 0.03


class Nav2Server(Controller):
    def __init__(self, node, name, x=0.0, y=0.0, metres_per_tick=0.08):
        super().__init__(x, y)
        self.goals, self.cancelled, self.active, self.metres_per_tick = [], 0, True, metres_per_tick
        self.yaw, self.speed_limits, self.requests, self._running = 0.0, [], [], []
        node.create_subscription(SpeedLimit, f"{name}/speed_limit", self.speed_limits.append, 10)
        self._server = ActionServer(
            node,
            FollowPath,
            f"{name}/follow_path",
            self._execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.active else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        node.create_timer(TICK, self._tick)

    @property
    def is_driving(self):
        return bool(self._running)

    async def _execute(self, goal):
        self.goals.append(goal.request.path)
        self.requests.append(goal.request)
        self._running.append((goal, result := Future()))
        self.path, self.yaw = points_of(goal.request.path), pose_in(goal.request.path.poses[0]).yaw
        await result
        return result.result()

    def _tick(self):
        if any(goal.is_cancel_requested for goal, _ in self._running):
            self.cancelled += 1
            self._end(len(self._running))  # Even a newer goal that is waiting its turn.
        self._end(len(self._running) - 1)
        ending = self.advance(self.metres_per_tick) if self._running else None
        if self._running and not ending:
            self._running[0][0].publish_feedback(FollowPath.Feedback(speed=self.metres_per_tick / TICK))
        if ending:
            self._end(1, ending == "arrived", FAILED_TO_MAKE_PROGRESS if ending == "blocked" else 0)

    def _end(self, count, succeeded=False, error_code=0):
        for _ in range(count):
            goal, result = self._running.pop(0)
            (goal.canceled if goal.is_cancel_requested else goal.succeed if succeeded else goal.abort)()
            result.set_result(FollowPath.Result(error_code=error_code))
