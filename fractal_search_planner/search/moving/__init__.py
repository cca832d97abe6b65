"""A target that moves on a graph: the optimal searcher path problem."""
