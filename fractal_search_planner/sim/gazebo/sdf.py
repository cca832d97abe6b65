"""Small pieces of SDF, and the names that differ between Gazebo releases."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

Value = str | float | Sequence[float]
Colour = tuple[float, float, float]

WORLD_NAME = "search"


@dataclass(frozen=True)
class Release:
    library_prefix: str
    system_namespace: str
    message_package: str
    gui_tag: str
    tool: str
    simulator: str  # the tool's subcommand


RELEASES = {
    "harmonic": Release("gz-sim", "gz::sim::systems", "gz.msgs", "gz-gui", "gz", "sim"),
    "fortress": Release(
        "ignition-gazebo", "ignition::gazebo::systems", "ignition.msgs", "ignition-gui", "ign", "gazebo"
    ),
}
DEFAULT_RELEASE = "harmonic"


def add(parent: Element, path: str, /, **children: Value) -> Element:
    """Nested new elements, as in "geometry/box". The innermost is returned, with one child for each keyword."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    for tag, value in children.items():
        SubElement(parent, tag).text = _as_text(value)
    return parent


def add_named(parent: Element, tag: str, name: str, /, **children: Value) -> Element:
    element = add(parent, tag, **children)
    element.set("name", name)
    return element


def add_system(parent: Element, release: Release, system: str, **settings: Value) -> None:
    """One of Gazebo's own plugins, by its class name, such as DiffDrive."""
    plugin = add_named(parent, "plugin", f"{release.system_namespace}::{system}", **settings)
    hyphenated = re.sub(r"(?<=.)(?=[A-Z])", "-", system).lower()
    plugin.set("filename", f"{release.library_prefix}-{hyphenated}-system")


def add_scenery(world: Element, name: str) -> Element:
    """The link of a new static model. Scenery has a hyphen in its name, which no robot's name can have."""
    return add_named(add_named(world, "model", name, static="true"), "link", "link")


def add_visual(link: Element, name: str, pose: Value, colour: Sequence[float], shape: str, **size: Value) -> Element:
    visual = add_named(link, "visual", f"{name}_visual", pose=pose)
    add(visual, f"geometry/{shape}", **size)
    add(visual, "material", ambient=(*colour, 1), diffuse=(*colour, 1))
    return visual


def glow(colour: Sequence[float]) -> tuple[float, ...]:
    """The emissive RGBA that shows on the screen as `colour`, whatever the light. Gazebo's colours are linear."""
    return *(part**2.2 for part in colour), 1.0


def add_solid(link: Element, name: str, pose: Value, colour: Sequence[float], shape: str, **size: Value) -> Element:
    """A shape that is both seen and collided with. Returns its collision element."""
    add_visual(link, name, pose, colour, shape, **size)
    collision = add_named(link, "collision", name, pose=pose)
    add(collision, f"geometry/{shape}", **size)
    return collision


def placed(x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> tuple[float, ...]:
    return x, y, z, 0.0, 0.0, yaw


def as_xml(*elements: Element) -> str:
    for element in elements:
        ElementTree.indent(element)
    lines = ['<?xml version="1.0" encoding="utf-8"?>', *(ElementTree.tostring(each, "unicode") for each in elements)]
    return "\n".join(lines) + "\n"


def _as_text(value: Value) -> str:
    if isinstance(value, str):
        return value
    return " ".join(f"{number:.12g}" for number in (value if isinstance(value, Sequence) else [value]))
