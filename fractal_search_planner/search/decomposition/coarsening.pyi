from scipy.sparse import csr_matrix

from fractal_search_planner.search.problem import Floats, Indices

def merge_neighbours(weights: csr_matrix, masses: Floats, given: Indices | None = None) -> Indices: ...
