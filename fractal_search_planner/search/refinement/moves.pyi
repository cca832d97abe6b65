from fractal_search_planner.search.refinement.recreate import Builder

class Mover:
    def __init__(self, builder: Builder) -> None: ...
