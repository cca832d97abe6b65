"""Flat symbols above the walls, since on a whole floor a robot or a person is only a few pixels wide."""

import math
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from fractal_search_planner.sensing.sensor import Look, Sensor
from fractal_search_planner.sim.gazebo.sdf import Colour, add, add_named, add_visual, glow, placed
from fractal_search_planner.sim.gazebo.view import WindowView
from fractal_search_planner.sim.gazebo.walls import WALL_HEIGHT

BLACK, WHITE, YELLOW = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0), (1.0, 0.85, 0.0)
# Radii, as shares of the view's height.
ROBOT_SHARE, TARGET_SHARE = 0.02, 0.03
CONE_SHARE = 0.003  # the width of its outline
STAR = [
    (radius * math.sin(index * math.pi / 5), radius * math.cos(index * math.pi / 5))
    for index, radius in enumerate([1.0, 0.45] * 5)
]
ARROW = [(0.62, 0.0), (-0.4, 0.42), (-0.18, 0.0), (-0.4, -0.42)]


def add_robot_symbol(body: Element, robot_radius: float, colour: Colour, view: WindowView) -> None:
    """A disc with an arrow, on a mast. A robot that is large enough to see goes without."""
    radius = ROBOT_SHARE * view.height
    if radius < robot_radius:
        return
    z, layer = WALL_HEIGHT + radius / 5, radius / 30
    add_visual(body, "mast", placed(z=z / 2), colour, "cylinder", radius=robot_radius / 10, length=z)
    for name, height, fill, size in (("rim", z, WHITE, radius), ("disc", z + layer, colour, 0.85 * radius)):
        add(_add_flat(body, name, placed(z=height), fill), "cylinder", radius=size, length=layer)
    _add_outline(_add_flat(body, "arrow", placed(z=z + 2 * layer), WHITE), ARROW, radius)


def add_cone(body: Element, sensor: Sensor, colour: Colour, view: WindowView) -> None:
    """The outline of what a camera covers. It lies above the walls, and takes no notice of them."""
    if not sensor.is_directional:
        return
    width, corners = (
        CONE_SHARE * view.height,
        Look(sensor, 0.0, 0.0, 0.0).outline(min(sensor.range, view.height)).tolist(),
    )
    for number, ((x0, y0), (x1, y1)) in enumerate(pairwise([*corners, corners[0]])):
        pose = placed((x0 + x1) / 2, (y0 + y1) / 2, WALL_HEIGHT + width, yaw=math.atan2(y1 - y0, x1 - x0))
        add(
            _add_flat(body, f"cone_{number}", pose, colour),
            "box",
            size=(math.hypot(x1 - x0, y1 - y0), width, width / 10),
        )


def add_target_figure(link: Element, x: float, y: float, view: WindowView) -> None:
    """A figure under a star."""
    radius = TARGET_SHARE * view.height
    add_visual(link, "body", placed(x, y, 0.35), BLACK, "cylinder", radius=0.1, length=0.7)
    add_visual(link, "head", placed(x, y, 0.8), YELLOW, "sphere", radius=0.1)
    z = WALL_HEIGHT + radius / 15  # below the robots' symbols
    _add_outline(_add_flat(link, "outline", placed(x, y, z), BLACK), STAR, radius)
    _add_outline(_add_flat(link, "star", placed(x, y, z + radius / 30), YELLOW), STAR, 0.68 * radius)


def _add_flat(link: Element, name: str, pose: tuple[float, ...], colour: Colour) -> Element:
    """The empty geometry of a new visual, which has exactly the legend's colour."""
    visual = add_named(link, "visual", f"{name}_visual", pose=pose)
    add(visual, "material", diffuse=(0, 0, 0, 1), emissive=glow(colour))
    return add(visual, "geometry")


def _add_outline(geometry: Element, corners: Sequence[tuple[float, float]], scale: float) -> None:
    outline = add(geometry, "polyline", height=scale / 50)
    for x, y in [*corners, corners[0]]:
        add(outline, "point").text = f"{scale * x:.6g} {scale * y:.6g}"
