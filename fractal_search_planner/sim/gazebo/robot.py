"""A differential-drive robot that fits exactly inside its mission's radius."""

from xml.etree.ElementTree import Element

from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.gazebo.sdf import (
    Colour,
    Release,
    add,
    add_named,
    add_solid,
    add_system,
    add_visual,
    placed,
)

SMALLEST_RADIUS = 0.02  # A point robot still needs wheels.
POSE_RATE = 20.0
ACCELERATION = 4.0  # m/s² at each wheel: brisk, but short of tipping the robot.
MAX_TURN_ACCELERATION = 20.0
BODY_MASS, WHEEL_MASS = 10.0, 1.0
DARK, WHITE = (0.1, 0.1, 0.1), (1.0, 1.0, 1.0)

# Lengths as fractions of the robot's radius.
BODY_HEIGHT, GROUND_CLEARANCE = 0.8, 0.15
WHEEL_RADIUS, WHEEL_OFFSET = 0.3, 0.68
CASTER_OFFSET, MASS_OFFSET = 0.8, 0.2


def model_name(name: str) -> str:
    return "world-robot" if name == "world" else name  # SDF reserves that name.


def command_topic(name: str) -> str:
    return f"/model/{name}/cmd_vel"


def pose_topic(name: str) -> str:
    return f"/model/{name}/map_pose"


def turn_acceleration(radius: float) -> float:
    return min(ACCELERATION / (WHEEL_OFFSET * max(radius, SMALLEST_RADIUS)), MAX_TURN_ACCELERATION)


def add_robot(world: Element, name: str, start: Pose, radius: float, colour: Colour, release: Release) -> Element:
    """Returns the link of the robot's body."""
    radius = max(radius, SMALLEST_RADIUS)
    model = add_named(world, "model", model_name(name), pose=placed(start.x, start.y, yaw=start.yaw))
    body = _add_body(model, radius, colour)
    _add_wheel(model, "left", WHEEL_OFFSET * radius, WHEEL_RADIUS * radius)
    _add_wheel(model, "right", -WHEEL_OFFSET * radius, WHEEL_RADIUS * radius)
    add_system(
        model,
        release,
        "DiffDrive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=2 * WHEEL_OFFSET * radius,
        wheel_radius=WHEEL_RADIUS * radius,
        min_linear_acceleration=-ACCELERATION,
        max_linear_acceleration=ACCELERATION,
        min_angular_acceleration=-turn_acceleration(radius),
        max_angular_acceleration=turn_acceleration(radius),
        topic=command_topic(name),
    )
    # DiffDrive's odometry starts at zero wherever the robot stands. This one is the world pose, and the world is
    # the map frame. Both default to one topic, so this one needs its own.
    add_system(
        model,
        release,
        "OdometryPublisher",
        odom_frame="map",
        robot_base_frame=f"{name}/base_link",
        odom_topic=pose_topic(name),
        odom_publish_frequency=POSE_RATE,
        dimensions=2,
    )
    return body


def _add_body(model: Element, radius: float, colour: Colour) -> Element:
    body = add_named(model, "link", "base_link")
    height, clearance = BODY_HEIGHT * radius, GROUND_CLEARANCE * radius
    # The weight sits low, between the axle and the caster, so that three points carry it even when braking.
    _add_inertia(body, BODY_MASS, 0.7 * radius, placed(x=-MASS_OFFSET * radius, z=WHEEL_RADIUS * radius))
    add_solid(body, "body", placed(z=clearance + height / 2), colour, "cylinder", radius=radius, length=height)
    nose = placed(x=radius / 2, z=clearance + height)
    add_visual(body, "nose", nose, WHITE, "box", size=(0.8 * radius, 0.2 * radius, 0.05 * radius))
    caster = add_solid(body, "caster", placed(x=-CASTER_OFFSET * radius, z=clearance), DARK, "sphere", radius=clearance)
    add(caster, "surface/friction/ode", mu=0, mu2=0)
    return body


def _add_wheel(model: Element, side: str, offset: float, radius: float) -> None:
    wheel = add_named(model, "link", f"{side}_wheel", pose=placed(y=offset, z=radius))
    _add_inertia(wheel, WHEEL_MASS, 0.7 * radius, placed())
    add_solid(wheel, "tyre", placed(), DARK, "sphere", radius=radius)  # One point of contact turns without scrubbing.
    axle = add_named(model, "joint", f"{side}_axle", parent="base_link", child=f"{side}_wheel")
    axle.set("type", "revolute")
    add(axle, "axis", xyz=(0, 1, 0))


def _add_inertia(link: Element, mass: float, gyration_radius: float, centre: tuple[float, ...]) -> None:
    moment = mass * gyration_radius**2
    add(add(link, "inertial", pose=centre, mass=mass), "inertia", ixx=moment, iyy=moment, izz=moment)
