"""Joins maps and graph search: settings, timed paths, traffic, belief and following. See docs/planning.md."""

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import Plan, RobotPath, Waypoint
from fractal_search_planner.mission.planner import plan_mission, plan_search
from fractal_search_planner.mission.settings import Settings, make_robot

__all__ = [
    "Effort",
    "Floor",
    "Frame",
    "Grid",
    "HotSpot",
    "InputError",
    "Plan",
    "RobotPath",
    "Settings",
    "Waypoint",
    "load_mission",
    "make_robot",
    "plan_mission",
    "plan_search",
    "weights_on",
]
