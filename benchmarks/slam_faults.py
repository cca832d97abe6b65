"""A perfect map, made as untidy as one from SLAM."""

import numpy as np

from fractal_search_planner.maps.grid import Frame, Grid

JUMP_SECONDS = (10, 30)  # between which the map is 11 cm off, while the poses stay true


def as_slam_sends_it(grid, now):
    """Cut to what is mapped, on a lattice that shifts, with graded cells, specks, and a jump at a loop closure."""
    random = np.random.default_rng(int(now))
    rows, columns = np.nonzero(grid.values >= 0)
    values = grid.values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    graded = np.choose(
        np.sign(values) + 1, [random.choice([-1, 50], values.shape), random.integers(0, 20, values.shape), 85]
    )
    graded[(values == 0) & (random.random(values.shape) < 0.003)] = -1
    jump = 0.08 * (JUMP_SECONDS[0] < now < JUMP_SECONDS[1])
    x, y = grid.frame.to_world((columns.min(), rows.min())) + random.uniform(-0.01, 0.01, 2) + jump
    return Grid(Frame(values.shape[1], values.shape[0], grid.frame.resolution, (x, y, 0.0)), graded.astype(np.int8))
