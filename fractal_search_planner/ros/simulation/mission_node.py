"""The parameters of the nodes that read a mission file."""

from collections.abc import Mapping
from typing import Any

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.mission_file import Mission, load_mission
from fractal_search_planner.ros.common.parameters import Described, as_text

MISSION_PARAMETERS = {
    "mission": Described("", "A mission file, or a map's own YAML."),
    "frame_id": Described("map", "The map's frame."),
}


def mission_and_frame(values: Mapping[str, Any]) -> tuple[Mission, str]:
    if not as_text(values["mission"], "mission"):
        raise InputError("name a mission file, as in: --ros-args -p mission:=office.yaml")
    return load_mission(values["mission"]), as_text(values["frame_id"], "frame_id")
