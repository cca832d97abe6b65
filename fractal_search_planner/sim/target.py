"""A simulated target: where it is, and whether a look finds it."""

import math
from collections.abc import Hashable

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sim.eye import Scene


class Target:
    """Starts on a pixel drawn from `weights`. The same seed gives the same place, and the same `walk` from there."""

    def __init__(self, floor: Floor, weights: Floats, seed: int, walk: Walk | None = None) -> None:
        self._frame = floor.frame
        self._random = np.random.default_rng(seed)
        pixel = int(self._random.choice(weights.size, p=weights.ravel() / weights.sum()))
        place = np.add(divmod(pixel, floor.frame.width)[::-1], 0.5)
        self._go_to(place)
        self._walker = walk and walk.starting_at(floor, place[None], self._random.uniform(0, math.tau, 1), self._random)
        self._needed: dict[Hashable, float] = {}  # the chance that each robot's present pass must reach to find it

    def walk_until(self, seconds: float) -> None:
        """Since it set off. They must not fall."""
        if self._walker:
            self._go_to(self._walker.poses(seconds)[0, :2])

    def is_found_in(self, scene: Scene) -> bool:
        """Given each look in turn. For a robot that senses while driving, a whole pass is one try."""
        chance, needed = scene.chance_at(self.position), self._needed.pop(scene.robot, None)
        if not chance:
            return False
        needed = self._random.random() if needed is None else needed
        if scene.look.sensor.senses_while_driving:
            self._needed[scene.robot] = needed
        return chance > needed

    def _go_to(self, place: Floats) -> None:
        x, y = self._frame.to_world(place).tolist()
        self.position = x, y
