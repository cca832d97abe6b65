"""Where a user's own map server and localisation read a mission's map otherwise than we do."""

from dataclasses import replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import LETHAL
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.joined_masks import joined
from fractal_search_planner.mission.mission_file import Mission


def beside_a_map_server(mission: Mission) -> Mission:
    """If that would publish unknown space as free, a mask keeps the robots out of it, and it gets no weight."""
    if not mission.has_unknown_grey or mission.settings.explore:
        return mission
    unknown = Grid(mission.grid.frame, (mission.grid.values < 0) * np.int8(LETHAL))
    keep_out = joined([unknown, mission.keep_out] if mission.keep_out else [unknown])
    return replace(mission, keep_out=keep_out, prior=mission.prior or Grid(unknown.frame, mission.floor.free * 1.0))


def check_for_nav2(mission: Mission) -> None:
    frames = [each.own for each in building.storeys] if (building := mission.floor.building) else [mission.grid.frame]
    if yaw := next((each.origin[2] for each in frames if each.origin[2]), 0):
        raise InputError(
            f"the origin of a map of {mission.path} has a yaw of {yaw:g}. Nav2's AMCL and costmaps ignore that, so "
            "every path would be turned against the building; set it to 0"
        )
