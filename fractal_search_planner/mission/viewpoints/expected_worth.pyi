from fractal_search_planner.mission.viewpoints.footprints import Samples
from fractal_search_planner.mission.viewpoints.objective import Objective

class ExpectedWorth(Objective):
    def __init__(self, samples: Samples, delay_price: float, has_passes: bool) -> None: ...
