"""Search on graphs: the problem, its fractal decomposition, refinement and bounds."""
