"""Small pieces of SDF, and the names that differ between Gazebo releases."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

Value = str | float | Sequence[float]


@dataclass(frozen=True)
class Release:
    library_prefix: str
    system_namespace: str
    message_package: str


RELEASES = {
    "harmonic": Release("gz-sim", "gz::sim::systems", "gz.msgs"),
    "fortress": Release("ignition-gazebo", "ignition::gazebo::systems", "ignition.msgs"),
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


def add_visual(link: Element, name: str, pose: Value, colour: Sequence[float], shape: str, **size: Value) -> None:
    visual = add_named(link, "visual", f"{name}_visual", pose=pose)
    add(visual, f"geometry/{shape}", **size)
    add(visual, "material", ambient=(*colour, 1), diffuse=(*colour, 1))


def add_solid(link: Element, name: str, pose: Value, colour: Sequence[float], shape: str, **size: Value) -> Element:
    """A shape that is both seen and collided with. Returns its collision element."""
    add_visual(link, name, pose, colour, shape, **size)
    collision = add_named(link, "collision", name, pose=pose)
    add(collision, f"geometry/{shape}", **size)
    return collision


def placed(x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> tuple[float, ...]:
    return x, y, z, 0.0, 0.0, yaw


def _as_text(value: Value) -> str:
    if isinstance(value, str):
        return value
    return " ".join(f"{number:.12g}" for number in (value if isinstance(value, Sequence) else [value]))
