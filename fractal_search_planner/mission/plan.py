"""A team's timed paths, and their JSON form."""

import colorsys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np

from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.rooms import Room, RoomFigures
from fractal_search_planner.sensing.detection import Detection

PLAN_FORMAT = 1


class Travel(IntEnum):
    """How a robot gets to a waypoint. It boards from the place where it waits for a lift, and leaves to another."""

    DRIVE, BOARD, RIDE, LEAVE = range(4)


@dataclass(frozen=True)
class Waypoint:
    """A robot arrives at `t` with heading `yaw`, and drives straight to the next waypoint at `leave`.

    In between it looks along `yaw`, if `search` is set, then waits for others and turns.
    """

    t: float
    leave: float
    x: float
    y: float
    yaw: float
    search: bool = False
    travel: Travel = Travel.DRIVE

    def to_json(self, building: Building | None = None) -> dict[str, Any]:
        leave = {"leave": round(self.leave, 4)} if self.leave > self.t else {}
        floor, x, y, yaw = building.locate(self.x, self.y, self.yaw) if building else ("", self.x, self.y, self.yaw)
        pose: dict[str, Any] = {"x": round(x, 6), "y": round(y, 6), "yaw": round(yaw, 4)}
        pose |= {"floor": floor} if building else {}
        if building and self.travel is Travel.RIDE:
            pose["lift"] = building.nearest_stop((self.x, self.y))[0].name
        return {"t": round(self.t, 4)} | leave | pose | ({"search": True} if self.search else {})


@dataclass(frozen=True)
class RobotPath:
    """The first waypoint is the robot's start. Waypoints in a row at one place are several looks, or turns to them."""

    name: str
    waypoints: tuple[Waypoint, ...]

    @property
    def points(self) -> Floats:
        return np.array([(each.x, each.y) for each in self.waypoints]).reshape(-1, 2)

    @property
    def stops(self) -> tuple[Waypoint, ...]:
        return tuple(each for each in self.waypoints if each.search)

    @property
    def duration(self) -> float:
        return self.waypoints[-1].leave if self.waypoints else 0.0

    @property
    def length(self) -> float:
        return float(self.leg_lengths.sum())

    @property
    def leg_lengths(self) -> Floats:
        """The metres that are driven, of which a ride has none."""
        is_driven = [each.travel is not Travel.RIDE for each in self.waypoints[1:]]
        return np.hypot(*np.diff(self.points, axis=0).T) * is_driven

    def pieces(self) -> list["RobotPath"]:
        """The parts between its rides."""
        rides = [index for index, each in enumerate(self.waypoints) if index and each.travel is Travel.RIDE]
        ends = pairwise([0, *rides, len(self.waypoints)])
        return [RobotPath(self.name, self.waypoints[first:end]) for first, end in ends]

    @property
    def is_idle(self) -> bool:
        return len(self.waypoints) < 2 and not self.stops


@dataclass(frozen=True)
class GraphFigures:
    """The figures on the location graph, where the bounds apply."""

    vertices: int = 0
    edges: int = 0
    reward: float = 0.0
    lower_bound: float = 0.0
    upper_bound: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """`probability` is the weight that the sensors will see; `unreachable` is what no robot can get to see.

    `chance` is that of finding the target, with misses and repeated looks. `mean_time` is the expected seconds until
    then, counting the longest budget if it is never found.

    `notes` are sentences for the user, and `warnings` those of them that say why the plan may be unsafe or not
    what was meant. `cell_stops`, `cell_parts` and `cell_territories` give each vertex of the location graph its
    position, its part in one tier of the tree, and the index in `paths` of the robot that it is left to, or -1.
    With a `building`, places are in its coordinates, and `building.locate` gives a floor's own. So does `to_json`.
    """

    paths: tuple[RobotPath, ...]
    probability: float
    unreachable: float = 0.0
    graph: GraphFigures = GraphFigures()
    graph_seconds: float = 0.0
    search_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    cell_stops: Floats = field(default_factory=lambda: np.zeros((0, 2)), repr=False)
    cell_parts: tuple[int, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    cell_territories: tuple[int, ...] = field(default=(), repr=False)
    chance: float = 0.0
    mean_time: float = 0.0
    rooms: tuple[RoomFigures, ...] = ()
    building: Building | None = field(default=None, repr=False)

    def with_detection(self, detection: Detection, horizon: float, rooms: Sequence[Room] = ()) -> "Plan":
        scored = replace(self, probability=detection.probability, chance=detection.chance)
        return replace(scored, mean_time=detection.mean_time(horizon), rooms=tuple(map(detection.in_room, rooms)))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": PLAN_FORMAT,
            "probability": self.probability,
            "chance": self.chance,
            "mean_time": self.mean_time,
            "unreachable": self.unreachable,
            "graph": asdict(self.graph),
            "seconds": {"graph": round(self.graph_seconds, 4), "search": round(self.search_seconds, 4)},
            "notes": list(self.notes),
            **({"rooms": [each.to_json() for each in self.rooms]} if self.rooms else {}),
            "robots": [
                {"name": path.name, "path": [each.to_json(self.building) for each in path.waypoints]}
                for path in self.paths
            ],
        }


def robot_colour(index: int) -> tuple[float, float, float]:
    """The same red, green and blue for a robot in pictures, RViz and Gazebo, distinct in a team of any size."""
    golden_turn = 0.381966
    return colorsys.hsv_to_rgb((0.6 + index * golden_turn) % 1.0, 0.9, 0.8 if index % 2 == 0 else 0.65)
