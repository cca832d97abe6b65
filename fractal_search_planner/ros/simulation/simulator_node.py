"""The node `builtin_simulator`: differential-drive robots that take `cmd_vel`, and publish poses and the clock."""

import math
import sys
import time
from functools import partial

from geometry_msgs.msg import PoseStamped, Twist
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String

from fractal_search_planner.core.files import as_count, as_number
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, NANOSECONDS, pose_to_ros, stamp_of
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import run_node, wall_timer
from fractal_search_planner.ros.common.subscriptions import advertise
from fractal_search_planner.ros.simulation.attendant import Attendant
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame
from fractal_search_planner.sim.bodies import Noise, make_bodies

COMMAND_SECONDS = 0.5  # after which a robot that hears nothing stops
PATIENCE_SECONDS = 1.0  # of wall time for a follower that was driving; one that stood still may have gone quiet
SECONDS_TO_FIND_FOLLOWERS = 5.0  # of wall time, before a fast clock starts without them

PARAMETERS = MISSION_PARAMETERS | {
    "real_time_factor": Described(1.0, "Top speed of the clock. Above 1, each step waits for the followers."),
    "step": Described(0.05, "Simulated seconds between poses. Keep it at 1 / control_rate of the followers."),
    "pose_noise": Described(0.0, "Standard deviation of the published poses, in metres and in radians."),
    "speed_error": Described(0.0, "Largest share by which a robot's real speed is off, such as 0.2."),
    "seed": Described(0, "Random seed of the noise."),
}


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("builtin_simulator")
        values = declare_all(self, PARAMETERS)
        mission, self._frame_id = mission_and_frame(values)
        self._step = as_number(values["step"], "step", 0.001, 1)
        factor = as_number(values["real_time_factor"], "real_time_factor", 0.01, 1000)
        noise = Noise(values["pose_noise"], values["speed_error"], as_count(values["seed"], "seed"))
        self._floor = mission.floor
        self._bodies = make_bodies(choose_starts(mission), mission.settings, noise)
        self._in_lockstep, self._wall_step = factor > 1, self._step / factor
        self._steps = 0
        self._commands: dict[str, tuple[Command, int]] = {}
        self._awaited: dict[str, float] = {}
        self._due = time.monotonic()
        self._begin_by = self._due + SECONDS_TO_FIND_FOLLOWERS * self._in_lockstep
        self._clock_publisher = advertise(self, Clock, "/clock", 10)
        self._poses = {name: advertise(self, PoseStamped, f"{name}/pose", 10) for name in self._bodies}
        self._attendant = Attendant(self, mission.floor, self._bodies) if mission.floor.building else None
        self._floors = {
            name: advertise(self, String, f"{name}/floor", LATCHED) for name in self._bodies if self._attendant
        }
        self._floors_told: dict[str, str] = {}
        for name in self._bodies:
            self.create_subscription(Twist, f"{name}/cmd_vel", partial(self._on_command, name), 1)
        wall_timer(self, max(self._wall_step / 2, 0.001), self._step_if_ready)

    def _on_command(self, name: str, twist: Twist) -> None:
        command = Command(twist.linear.x, twist.angular.z)
        self._commands[name] = command if all(map(math.isfinite, command)) else Command(), self._steps
        self._awaited.pop(name, None)
        self._step_if_ready()

    def _step_if_ready(self) -> None:
        now = time.monotonic()
        if now < max([self._due, *self._awaited.values()]):
            return
        if not self._steps and now < self._begin_by and not self._are_all_driven():
            return
        self._due = max(self._due + self._wall_step, now - self._wall_step)
        for name, (command, heard_at) in self._commands.items():
            if (self._steps - heard_at) * self._step < COMMAND_SECONDS:
                self._bodies[name].drive(command, self._step, self._floor)
        self._awaited = {
            name: now + (PATIENCE_SECONDS if any(command) else PATIENCE_SECONDS / 4)
            for name, (command, heard_at) in self._commands.items()
            if self._in_lockstep and heard_at == self._steps
        }
        self._steps += 1
        if self._attendant:
            self._attendant.step(self._steps * self._step)
        self._publish()

    def _are_all_driven(self) -> bool:
        return all(self.count_publishers(self.resolve_topic_name(f"{name}/cmd_vel")) for name in self._bodies)

    def _publish(self) -> None:
        header = Header(stamp=stamp_of(self._steps * round(self._step * NANOSECONDS)), frame_id=self._frame_id)
        for name, body in self._bodies.items():
            pose = body.reported_pose(self._steps * self._step)
            if building := self._floor.building:
                floor, *own = building.locate(*pose)
                pose = Pose(*own)
                if floor != self._floors_told.get(name):
                    self._floors_told[name] = floor
                    self._floors[name].publish(String(data=floor))
            self._poses[name].publish(PoseStamped(header=header, pose=pose_to_ros(pose)))
        self._clock_publisher.publish(Clock(clock=header.stamp))


def main() -> int:
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
