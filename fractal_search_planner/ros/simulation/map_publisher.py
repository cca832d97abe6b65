"""The node `map_publisher`, which latches a mission's map, probability, keep-out mask and area."""

import sys
from collections.abc import Mapping

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_flag
from fractal_search_planner.maps.area import Area, pixels_inside, plain_polygon
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import weights_on
from fractal_search_planner.mission.mission_file import Mission, load_area, load_layers, load_team
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.common.parameters import Described, as_text, declare_all
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.launching.served_map import beside_a_map_server
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame
from fractal_search_planner.ros.simulation.slam_stand_in import SlamStandIn

PARAMETERS = MISSION_PARAMETERS | {
    "publish_map": Described(True, "False leaves `map` to a map server or to SLAM."),
}


class MapPublisher(Node):
    def __init__(self) -> None:
        super().__init__("map_publisher")
        values = declare_all(self, PARAMETERS)
        publishes_map, path = as_flag(values["publish_map"], "publish_map"), as_text(values["mission"], "mission")
        if path and load_team(path)[2] & {"floors", "building"}:
            raise InputError(f"{path} is a building, whose maps the planner reads itself; give it the parameter floors")
        if path and not publishes_map and "map" not in load_team(path)[2]:
            (probability, keep_out), frame_id = load_layers(path), as_text(values["frame_id"], "frame_id")
            levels = probability and _as_levels(probability, probability.values.max())
            self._latch({"keepout_mask": keep_out, "probability_map": levels}, load_area(path), frame_id)
            return
        mission, frame_id = mission_and_frame(values)
        mission = mission if publishes_map else beside_a_map_server(mission)
        grids = {"keepout_mask": mission.keep_out, "probability_map": probability_grid(mission)}
        is_whole = publishes_map and not mission.settings.explore
        self._latch(grids | {"map": mission.grid if is_whole else None}, mission.area, frame_id)
        if publishes_map and not is_whole:
            SlamStandIn(self, mission, frame_id)

    def _latch(self, grids: Mapping[str, Grid | None], area: Area, frame_id: str) -> None:
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=frame_id)
        for topic, grid in grids.items():
            if grid is not None:
                self.create_publisher(OccupancyGrid, topic, LATCHED).publish(grid_to_ros(grid, header))
        if corners := plain_polygon(area):
            message = PolygonStamped(header=header)
            message.polygon.points = [Point32(x=x, y=y) for x, y in corners]
            self.create_publisher(PolygonStamped, "search_area", LATCHED).publish(message)


def probability_grid(mission: Mission) -> Grid | None:
    """The weights as 0 to 100, or None if the mission gives none.

    The weight outside the mission's area is there too, up to the peak inside, since the area can be changed.
    The planner itself applies the rooms and `last_seen`.
    """
    if mission.prior is None:
        return None
    weights, counts = weights_on(mission.floor, mission.prior), mission.weights > 0
    if mission.settings.explore:  # Nothing may show where the walls are.
        weights = mission.weights_as_given
        counts = pixels_inside(mission.floor.frame, mission.area) if mission.area else weights > 0
    return _as_levels(Grid(mission.floor.frame, weights), weights.max(where=counts, initial=0))


def _as_levels(weights: Grid, peak: float) -> Grid:
    """Dithering keeps the weight of wide, faint areas."""
    dither = np.random.default_rng(0).random(weights.frame.shape)
    return Grid(weights.frame, np.floor(weights.values / peak * 100 + dither).clip(max=100))


def main() -> int:
    return run_node(MapPublisher)


if __name__ == "__main__":
    sys.exit(main())
