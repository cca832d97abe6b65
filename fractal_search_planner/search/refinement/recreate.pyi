from fractal_search_planner.search.refinement.tours import GraphTours

class Builder:
    def __init__(self, tours: GraphTours) -> None: ...
