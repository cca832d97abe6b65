"""The parameters of `path_follower`, and what follows from them."""

from dataclasses import replace

from rclpy.node import Node

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_flag, as_number
from fractal_search_planner.execution.following.controller import Drive
from fractal_search_planner.execution.following.planned_motion import Agility
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT, USUAL_TURN_RATE, FollowerSettings
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.mission.settings import Settings
from fractal_search_planner.ros.common.parameters import Described, as_choice, declare_all, is_given
from fractal_search_planner.ros.common.poses import POSE_PARAMETERS, PoseOptions

PARAMETERS = {
    "driver": Described("cmd_vel", "cmd_vel commands velocities itself; nav2 sends the route to Nav2 in segments."),
    "search_time": Described(
        Settings.search_time, "Seconds standing still at each stop, until the planner sends its own."
    ),
    "speed": Described(Settings.speed, "Driving speed in m/s. Unless it is set, the planner's is taken."),
    "turn_rate": Described(Settings.turn_rate, "Turning speed in rad/s; 0 takes the planner's, or else 1 rad/s."),
    "max_speed": Described(0.0, "Drive this fast instead, to win back what accelerating costs; 0 for speed."),
    "max_turn_rate": Described(0.0, "Turn this fast instead; 0 for turn_rate."),
    "acceleration": Described(Agility.acceleration, "In m/s², for speeding up and for braking."),
    "turn_acceleration": Described(Agility.turn_acceleration, "In rad/s²."),
    "response_time": Described(
        Agility.response_time, "Seconds that the robot takes to obey a command. Raise it if the robot weaves."
    ),
    "stamped_cmd_vel": Described("auto", "true publishes TwistStamped, false Twist, and auto what the base takes."),
    "control_rate": Described(20.0, "Commands a second."),
    "pose_timeout": Described(1.0, "Seconds of age at which a pose is too old to drive by."),
    "planner_timeout": Described(
        PLANNER_TIMEOUT, "Seconds without a word from the planner after which the robot stops."
    ),
    **POSE_PARAMETERS,
}


class FollowerParameters:
    def __init__(self, node: Node) -> None:
        has_speed, values = is_given(node, "speed"), declare_all(node, PARAMETERS)
        given = Settings(speed=values["speed"], turn_rate=values["turn_rate"], search_time=values["search_time"])
        self.search_time, self.poses = given.search_time, PoseOptions.from_values(values)
        self.driver = as_choice(values["driver"], "driver", ("cmd_vel", "nav2"))
        self.stamped = _as_flag_or_auto(values["stamped_cmd_vel"], "stamped_cmd_vel")
        self.planner_timeout = as_number(values["planner_timeout"], "planner_timeout", 0.3, 1e6)
        self._max_speed = as_number(values["max_speed"], "max_speed", 0, 1e3)
        turn_rate = as_number(values["max_turn_rate"], "max_turn_rate", 0, 1e6) or given.turn_rate
        self._has_speed, self._has_turn_rate = has_speed or self._max_speed > 0, turn_rate > 0
        self.drive = Drive(
            speed=self._max_speed or given.speed,
            turn_rate=turn_rate or USUAL_TURN_RATE,
            acceleration=as_number(values["acceleration"], "acceleration", 0.01, 1e6),
            turn_acceleration=as_number(values["turn_acceleration"], "turn_acceleration", 0.01, 1e6),
            period=1 / as_number(values["control_rate"], "control_rate", 1, 1000),
            response_time=as_number(values["response_time"], "response_time", 0, 10),
            pose_timeout=as_number(values["pose_timeout"], "pose_timeout", 0.01),
        )

    def applied_to(self, told: FollowerSettings) -> FollowerSettings:
        """With the factors by which this follower's `drive` is to be scaled."""
        if self._max_speed:
            told = replace(told, speed_factor=min(told.speed_factor, 1.0))
        if told.speed and not self._has_speed:
            told = replace(told, speed_factor=told.speed / self.drive.speed)
        if told.turn_rate and not self._has_turn_rate:
            told = replace(told, turn_factor=told.turn_rate / self.drive.turn_rate)
        return told

    def traits(self, settings: FollowerSettings) -> Traits:
        drive = self.drive.scaled(settings)
        agility = Agility(drive.acceleration, drive.turn_acceleration, drive.response_time)
        return Traits(self.driver, drive.speed, drive.turn_rate, agility, self.planner_timeout)


def _as_flag_or_auto(value: object, name: str) -> bool | None:
    try:
        return None if value == "auto" else as_flag(value, name)
    except InputError as error:
        raise InputError(f"{name} must be true, false or auto, not {quoted(value)}") from error
