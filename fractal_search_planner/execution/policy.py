"""How patient the mission loop is. Each field is a parameter of the node."""

from dataclasses import dataclass, field, fields
from typing import Any

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.files import as_number

# Nav2 rounds corners, and takes its time to give up on an obstacle. The planner must not step in before that.
NAV2_POLICY = {"off_route_distance": 1.0, "stuck_timeout": 40.0}
# A real robot is never quite where its pose says. Nav2 also refuses a path that grazes its costmap, and stops short.
REAL_MARGINS = {"wall_margin": 0.2, "robot_margin": 0.6}


def _choice(default: float, description: str, minimum: float = 0.0) -> Any:
    return field(default=default, metadata={"description": description, "minimum": minimum})


@dataclass(frozen=True)
class Policy:
    replan_time_limit: float = _choice(0.2, "Seconds of search for a plan that starts from the last one.")
    min_gain: float = _choice(0.05, "Share by which a new plan must beat a usable one to replace it.")
    pose_timeout: float = _choice(5.0, "Seconds without a pose after which a robot counts as silent.", 0.01)
    ride_out: float = _choice(0.0, "Further seconds for which a follower that has lost its link drives on, if cleared.")
    sure_range: float = _choice(5.0, "Metres within which robots with their own planners surely hear each other.")
    stuck_timeout: float = _choice(15.0, "Seconds without progress after which a robot counts as stuck.", 0.01)
    lift_timeout: float = _choice(120.0, "Seconds after which a lift that has not come is planned around.", 0.01)
    off_route_distance: float = _choice(0.5, "Metres from its path at which a robot gets a new one.", 0.01)
    max_pose_sigma: float = _choice(0.6, "Standard deviation in metres above which a robot's looks do not count.")
    hot_spot_sigma: float = _choice(1.5, "Standard deviation in metres of a clicked hot spot.", 0.001)
    hot_spot_weight: float = _choice(1.0, "Weight of a clicked hot spot; the whole probability map weighs 1.", 0.001)

    def replanning(self, effort: Effort, share: float = 1.0) -> Effort:
        """For a plan that starts from the last one."""
        is_longer = effort.time_limit > self.replan_time_limit
        return effort.share(share * self.replan_time_limit / effort.time_limit) if is_longer else effort

    def __post_init__(self) -> None:
        for each in fields(self):
            value = as_number(getattr(self, each.name), each.name, each.metadata["minimum"], 1e7)
            object.__setattr__(self, each.name, value)
