"""What finds a target: a sensor, and one look with it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.lists import Pairs
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.sensing.shape import Shape

ALL_ROUND = math.tau
Chances = float | Floats  # one for each pixel, or one for all


class Cover(NamedTuple):
    """Flat indices, and the chance of finding a target at each."""

    pixels: NDArray[np.intp]
    chances: Chances

    def where(self, kept: Mask) -> "Cover":
        return Cover(self.pixels[kept], self.chances[kept] if isinstance(self.chances, np.ndarray) else self.chances)

    def at(self, pixels: NDArray[np.integer], size: int) -> Floats:
        """The chance at each of these pixels of a frame of that size."""
        everywhere = np.zeros(size)  # Memory that is never written costs nothing.
        everywhere[self.pixels] = self.chances
        return everywhere[pixels]


class Arc(NamedTuple):
    """Directions anticlockwise from the `first`, relative to the robot's heading."""

    first: float
    width: float


@dataclass(frozen=True)
class Sensor:
    """Covers what is in line of sight, in `range`, and within half the `field_of_view` of a camera's heading.

    The cameras point along `headings` from the robot's own, or else one points ahead. A `curve` gives the chance of
    detection by metres. It ends at the `range`, and `detection_probability` is its highest chance.

    A look takes `search_time` standing still. If that is 0, a place gets one look each time that it comes into view,
    at the best chance that it reaches. Looks miss independently.
    """

    range: float
    field_of_view: float = ALL_ROUND
    detection_probability: float = 1.0
    search_time: float = 0.0
    curve: Pairs = ()
    headings: tuple[float, ...] = ()

    @cached_property
    def blind_arcs(self) -> list[Arc]:
        middles = sorted({each % ALL_ROUND for each in self.headings or (0.0,)})
        onward = zip(middles, [*middles[1:], middles[0] + ALL_ROUND], strict=True)
        arcs = [Arc(one + self.field_of_view / 2, other - one - self.field_of_view) for one, other in onward]
        return [arc for arc in arcs if arc.width > 1e-9]

    @cached_property
    def arcs(self) -> list[Arc]:
        """What the cameras cover together."""
        blind = self.blind_arcs
        onward = zip(map(sum, blind), [*blind[1:], *blind[:1]], strict=True)
        return [Arc(end, (arc.first - end) % ALL_ROUND) for end, arc in onward] or [Arc(-math.pi, ALL_ROUND)]

    @property
    def turn_per_look(self) -> float:
        """The widest turn between two looks after which their views still join."""
        return min(arc.width for arc in self.arcs) if self.headings else self.field_of_view

    @property
    def turn_to_see_all(self) -> float:
        return max((arc.width for arc in self.blind_arcs), default=0.0)

    @property
    def is_directional(self) -> bool:
        return bool(self.blind_arcs)

    @property
    def senses_while_driving(self) -> bool:
        return self.search_time == 0

    @property
    def can_miss(self) -> bool:
        return self.detection_probability < 1 or bool(self.curve)

    @property
    def needs_one_look(self) -> bool:
        """Whether one look shows all that there is to see from a place."""
        return not (self.is_directional or self.can_miss)

    @property
    def mean_chance(self) -> float:
        """Over all that is in range."""
        return float(np.mean(self.chance_at(self.range * np.sqrt(np.linspace(0, 1, 64)))))

    def with_curve(self, curve: Pairs) -> "Sensor":
        """In place of its range and its detection probability."""
        chances = {chance for _, chance in curve}
        return replace(self, range=curve[-1][0], detection_probability=max(chances), curve=curve * (len(chances) > 1))

    def curve_within(self, metres: float) -> Pairs:
        kept = (*(point for point in self.curve if point[0] < metres), (metres, float(self.chance_at(metres))))
        return kept if self.curve else ()

    def chance_at(self, metres: Chances) -> Chances:
        """For a target that is in view."""
        if not self.curve:
            return self.detection_probability
        distances, chances = np.transpose(self.curve)
        return np.asarray(np.interp(metres, distances, chances))

    def shape_on(self, floor: Floor) -> Shape:
        return _shape(self, floor.frame.resolution, floor.reach(self.range))


@lru_cache(maxsize=256)
def _shape(sensor: Sensor, resolution: float, reach: float) -> Shape:
    return Shape(reach, sensor.blind_arcs, lambda pixels: sensor.chance_at(resolution * pixels))


def added_in_pass(chances: Chances, best_so_far: Chances) -> Floats:
    """The chance of finding now what a pass has missed so far, so that all of it is one look at its best."""
    return np.asarray(np.maximum(chances - best_so_far, 0) / np.maximum(1 - best_so_far, 1e-12))


class Look(NamedTuple):
    """From a pose in the map's frame. It counts at `time`, which is the end of its `search_time`."""

    sensor: Sensor
    x: float
    y: float
    yaw: float
    time: float = 0.0

    def pixels(self, floor: Floor) -> NDArray[np.intp]:
        """The flat indices of what it covers."""
        column, row = floor.frame.to_pixels((self.x, self.y))
        return self.sensor.shape_on(floor).indices(floor.sight, column, row, self.yaw - floor.frame.origin[2], 0.0)

    def cover(self, floor: Floor) -> Cover:
        pixels, frame = self.pixels(floor), floor.frame
        if not self.sensor.curve:
            return Cover(pixels, self.sensor.detection_probability)
        (rows, columns), (column, row) = np.divmod(pixels, frame.width), frame.to_pixels((self.x, self.y))
        metres = frame.resolution * np.hypot(columns + 0.5 - column, rows + 0.5 - row)
        return Cover(pixels, self.sensor.chance_at(metres))

    def outline(self, radius: float | None = None) -> Floats:
        """The corners of its cones for a picture, with no regard for walls. Each begins at the robot."""
        corners = []
        for first, width in self.sensor.arcs:
            angles = self.yaw + first + np.linspace(0, width, 2 + int(width / 0.2))
            corners += [(0.0, 0.0), *(radius or self.sensor.range) * np.column_stack([np.cos(angles), np.sin(angles)])]
        return np.add(corners, (self.x, self.y))
