"""Gazebo's window: its size, its camera and its plugins."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from fractal_search_planner.sim.gazebo.sdf import Release, Value, add, add_named, as_xml
from fractal_search_planner.sim.gazebo.view import FIELD_OF_VIEW, WINDOW_PIXELS, WindowView

SCENE_TITLE = "3D View"
AMBIENT_LIGHT = (0.6, 0.6, 0.6)
BACKGROUND = (1.0, 1.0, 1.0)
UNSEEN_PLUGINS = ("GzSceneManager", "InteractiveViewControl", "CameraTracking", "MarkerManager")
PROPERTY_TYPES = {bool: "bool", int: "double", str: "string"}


def window_config(view: WindowView, release: Release) -> str:
    """For `--gui-config`. A world can name plugins, but cannot size the window or let it close without a question."""
    width, height = WINDOW_PIXELS
    window = add(Element("config"), "window", width=width, height=height, dialog_on_exit="false")
    add(window, "menus/drawer").set("default", "false")
    return as_xml(window, *window_plugins(view, release))


def window_plugins(view: WindowView, release: Release) -> list[Element]:
    gui = Element("gui")
    scene = _add_plugin(
        gui,
        release,
        "MinimalScene",
        {"state": "docked"},
        engine="ogre2",
        scene="scene",
        ambient_light=AMBIENT_LIGHT,
        background_color=BACKGROUND,
        camera_pose=view.camera_pose,
        horizontal_fov=math.degrees(FIELD_OF_VIEW),
    )
    add(scene[-1], "title").text = SCENE_TITLE
    add(scene, "camera_clip", near=view.camera_distance / 200, far=view.camera_distance * 20)
    for name in UNSEEN_PLUGINS:
        _add_plugin(gui, release, name, _floating(5, 5))
    buttons = _floating(56, 72)  # Too narrow for the reset button, which would move the robots back in mid-search.
    control = _add_plugin(gui, release, "WorldControl", buttons, play_pause="true", use_event="true")
    _anchor(control[-1], "left")
    stats = _add_plugin(gui, release, "WorldStats", _floating(290, 110), sim_time="true", real_time_factor="true")
    _anchor(stats[-1], "right")
    return list(gui)


def _add_plugin(
    gui: Element, release: Release, name: str, properties: Mapping[str, bool | int | str], **settings: Value
) -> Element:
    """The plugin's last child holds its place in the window."""
    plugin = add_named(gui, "plugin", name, **settings)
    plugin.set("filename", name)
    place = add(plugin, release.gui_tag)
    for key, value in {"showTitleBar": False, **properties}.items():
        entry = add(place, "property")
        entry.attrib.update(key=key, type=PROPERTY_TYPES[type(value)])
        entry.text = str(value).lower()
    return plugin


def _floating(width: int, height: int) -> dict[str, bool | int | str]:
    return {"state": "floating", "resizable": False, "width": width, "height": height, "z": 1}


def _anchor(place: Element, side: str) -> None:
    anchors = add(place, "anchors")
    anchors.set("target", SCENE_TITLE)
    for edge in (side, "bottom"):
        add(anchors, "line").attrib.update(own=edge, target=edge)
