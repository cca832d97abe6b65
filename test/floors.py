"""Small generated maps and mission files for tests."""

import numpy as np
import yaml
from PIL import Image

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid


def grid_of(free, resolution=0.05, origin=(0.0, 0.0, 0.0)):
    """An occupancy grid from a mask that has its bottom row first."""
    height, width = free.shape
    return Grid(Frame(width, height, resolution, origin), np.where(free, 0, 100).astype(np.int8))


def floor_of(free, resolution=0.05, origin=(0.0, 0.0, 0.0)):
    return Floor.from_grid(grid_of(free, resolution, origin))


def seen_from(floor, points, sensor_range):
    seen = np.zeros(floor.frame.shape, bool)
    for x, y in points:
        seen.flat[floor.visible(x, y, sensor_range)] = True
    return seen


def drawn(*rows, scale=1):
    """A mask from rows of text, top first, where # is a wall and each letter is `scale` pixels wide."""
    return np.kron([[letter != "#" for letter in row] for row in reversed(rows)], np.ones((scale, scale))) > 0


def rooms(columns=3, rows=2, side=60, door=18):
    """Square rooms of `side` pixels, with walls one pixel thick and a door in the middle of each inner wall."""
    free = np.ones((rows * side + 1, columns * side + 1), bool)
    free[::side], free[:, ::side] = False, False
    for offset in range((side - door) // 2, (side + door) // 2):
        free[side:-1:side, offset::side] = True
        free[offset::side, side:-1:side] = True
    return free


def cluttered(random, shape=(70, 90), obstacles=14):
    """Random boxes, thin walls and specks."""
    free = random.random(shape) > 0.001
    for _ in range(obstacles):
        row, column = random.integers(shape)
        height, width = random.permutation([random.integers(1, 6), random.integers(1, 35)])
        free[row : row + height, column : column + width] = False
    return free


def write_map(folder, free, name="map", resolution=0.05, origin=(0.0, 0.0, 0.0), **keys):
    Image.fromarray(np.where(free, 254, 0).astype(np.uint8)[::-1]).save(folder / f"{name}.pgm")
    keys = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({"image": f"{name}.pgm", "resolution": resolution, "origin": list(origin)} | keys))
    return path


def write_mission(folder, free=None, resolution=0.05, origin=(0.0, 0.0, 0.0), **keys):
    """A mission file and its map: by default, two robots in six rooms."""
    write_map(folder, rooms() if free is None else free, resolution=resolution, origin=origin)
    robots = [{"name": "robot1", "x": 1.0, "y": 1.0}, {"name": "robot2", "x": 2.0, "y": 2.0}]
    path = folder / "mission.yaml"
    path.write_text(yaml.safe_dump({"map": "map.yaml", "budget": 30, "sensor_range": 1.5, "robots": robots} | keys))
    return path
