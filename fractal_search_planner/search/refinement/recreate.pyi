from fractal_search_planner.search.refinement.tours import Tours

class Builder:
    def __init__(self, tours: Tours) -> None: ...
