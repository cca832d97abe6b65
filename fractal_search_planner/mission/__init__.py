"""A plan for a map: settings, the planner, and timed paths. See docs/planning.md."""

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.map_cache import MapCache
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
    "MapCache",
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
