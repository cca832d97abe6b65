"""The figures of a search. They follow from the record and the routes, and none is stored."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.route import timed_from
from fractal_search_planner.execution.planning.leads import leads_in
from fractal_search_planner.execution.robots.timing import rest_of_path
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.rooms import Room, RoomFigures
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.sensing.belief import Belief
from fractal_search_planner.sensing.detection import Detection, detect
from fractal_search_planner.sensing.leads import with_leads
from fractal_search_planner.sensing.sensor import Sensor
from fractal_search_planner.sensing.still_belief import with_settled
from fractal_search_planner.sensing.walk import Walk

BELIEF_PEAK = 98  # RViz's costmap palette has odd colours for 99 and 100.
LONGEST_SIDE = 4096  # Pixels. Publishing more holds up every thread, and so a stop.


def searched(coordinator: Coordinator) -> float:
    return belief.searched if (belief := coordinator.belief) else 0.0


def chance(coordinator: Coordinator) -> float:
    """That of the whole search, if every robot that can be counted on drives the rest of the route that it has."""
    ahead, belief = Ahead.of(coordinator), coordinator.belief
    return min(searched(coordinator) + (ahead.finds(belief.weights()).chance if ahead and belief else 0.0), 1.0)


class Ahead(NamedTuple):
    """The rest of those routes. Another thread may work out what that `finds`."""

    floor: Floor
    paths: list[tuple[RobotPath, Sensor]]
    walk: Walk | None

    @classmethod
    def of(cls, coordinator: Coordinator) -> "Ahead | None":
        robots = [*coordinator.team, *(each.state for each in coordinator.roster if not each.is_lost)]
        paths = [(path, each.sensor) for each in robots if each.fix.doubt is None and (path := rest_of_path(each))]
        floor = coordinator.world.planning_floor if paths and not coordinator.control.halted else None
        return cls(floor, paths, coordinator.settings.walk) if floor else None

    def finds(self, weights: Floats) -> Detection:
        """Its times are from now."""
        timed = [(timed_from(path.waypoints[0].t, path.name, path.waypoints), sensor) for path, sensor in self.paths]
        return detect(self.floor, weights, [looks_on(*each) for each in timed], self.walk)


class Coverage(NamedTuple):
    """Of the `prior`, what is `left` and what is still `unsearched`. They differ only for a target that walks."""

    prior: Grid
    left: Floats
    unsearched: Floats

    def in_room(self, room: Room) -> RoomFigures:
        poa = self.sum_in(room, self.prior.values)
        return RoomFigures(room, poa, max(1 - self.sum_in(room, self.unsearched) / poa, 0.0) if poa else 0.0)

    def sum_in(self, room: Room, weights: Floats) -> float:
        window, inside = room.patch(self.prior.frame)
        return float(weights[window].sum(where=inside))


def coverage_for_later(coordinator: Coordinator, belief: Belief) -> Callable[[], Coverage]:
    """Another thread may call it. A place is searched no better than it was seen, nor once a target may be back."""
    prior, weights = belief.prior, belief.weights_for_later()
    views = coordinator.ledger.views if coordinator.settings.walk else None

    def coverage() -> Coverage:
        left = weights()
        if views is None:
            return Coverage(prior, left, left)
        return Coverage(
            prior, left, left.clip(prior.values * with_settled(None, views, prior.frame).values, prior.values)
        )

    return coverage


def room_figures(coordinator: Coordinator) -> list[RoomFigures]:
    if (belief := coordinator.belief) is None or not (rooms := coordinator.world.weighting.rooms):
        return []
    return list(map(coverage_for_later(coordinator, belief)().in_room, rooms))


def belief_levels(coordinator: Coordinator, belief: Belief) -> Grid:
    """What is left to search, up to BELIEF_PEAK. Hot spots and sightings take at most the upper half of that scale."""
    leads = leads_in(coordinator.ledger, coordinator.settings.walk, coordinator.clock())
    frame, weights = belief.frame, with_leads(belief.weights(), coordinator.ledger.floor, leads)
    peak = float(max(belief.prior.values.max(), weights.max() * bool(leads)))
    knee = min(coordinator.world.weighting.usual_peak, peak) * (1 - 1e-9)
    shown = thinned_for_display(Grid(frame, weights))
    levels = np.interp(shown.values, (0, knee, peak), (0, BELIEF_PEAK * max(knee / peak, 0.5), BELIEF_PEAK))
    return Grid(shown.frame, np.ceil(levels - 0.01))


def thinned_for_display(grid: Grid) -> Grid:
    stride = math.ceil(max(grid.frame.shape) / LONGEST_SIDE)
    values = grid.values[::stride, ::stride]
    return Grid(Frame(len(values.T), len(values), stride * grid.frame.resolution, grid.frame.origin), values)
