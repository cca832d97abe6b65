from fractal_search_planner.mission.forecast import Forecast
from fractal_search_planner.mission.viewpoints.footprints import Samples
from fractal_search_planner.mission.viewpoints.objective import Objective

class Snapshots:
    def __init__(self, forecast: Forecast, samples: Samples) -> None: ...

class WalkersFound(Objective):
    def __init__(
        self, samples: Samples, snapshots: Snapshots, delay_price: float, can_miss: bool, has_passes: bool
    ) -> None: ...
