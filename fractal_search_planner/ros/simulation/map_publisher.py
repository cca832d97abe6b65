"""The node `map_publisher`, which latches a mission's map, probability, keep-out mask and area."""

import sys

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.core.files import as_flag
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame

PARAMETERS = MISSION_PARAMETERS | {
    "publish_map": Described(True, "False leaves `map` to a map server or to SLAM."),
}


class MapPublisher(Node):
    def __init__(self) -> None:
        super().__init__("map_publisher")
        values = declare_all(self, PARAMETERS)
        mission, frame_id = mission_and_frame(values)
        grids = {
            "keepout_mask": mission.keep_out,
            "probability_map": probability_grid(mission),
            "map": mission.grid if as_flag(values["publish_map"], "publish_map") else None,
        }
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=frame_id)
        for topic, grid in grids.items():
            if grid is not None:
                self.create_publisher(OccupancyGrid, topic, LATCHED).publish(grid_to_ros(grid, header))
        if mission.area:
            area = PolygonStamped(header=header)
            area.polygon.points = [Point32(x=x, y=y) for x, y in mission.area]
            self.create_publisher(PolygonStamped, "search_area", LATCHED).publish(area)


def probability_grid(mission: Mission) -> Grid | None:
    """The weights as 0 to 100, or None if they are uniform. Dithering keeps the weight of wide, faint areas.

    The weight outside the mission's area is there too, up to the peak inside, since the area can be changed.
    """
    weights = mission.weights if mission.weights_everywhere is None else mission.weights_everywhere
    if np.ptp(weights[mission.floor.free]) == 0:
        return None
    peak = weights.max(where=mission.weights > 0, initial=0)
    dither = np.random.default_rng(0).random(weights.shape)
    return Grid(mission.floor.frame, np.floor(weights / peak * 100 + dither).clip(max=100))


def main() -> int:
    return run_node(MapPublisher)


if __name__ == "__main__":
    sys.exit(main())
