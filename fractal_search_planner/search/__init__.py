"""Search on graphs: the problem, its fractal decomposition, refinement and bounds.

The names below are the public library. The modules behind them may change.
"""

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.search.library import SearchResult, SearchRoute, solve

__all__ = ["InputError", "SearchResult", "SearchRoute", "solve"]
