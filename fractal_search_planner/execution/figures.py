"""The figures of a search. They follow from the record and the routes, and none is stored."""

import math

import numpy as np

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.route import timed_from
from fractal_search_planner.execution.planning.leads import leads_in
from fractal_search_planner.execution.robots.timing import rest_of_path
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.rooms import RoomFigures
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.sensing.belief import Belief
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.leads import with_leads

BELIEF_PEAK = 98  # RViz's costmap palette has odd colours for 99 and 100.
LONGEST_SIDE = 4096  # Pixels. Publishing more holds up every thread, and so a stop.


def searched(coordinator: Coordinator) -> float:
    return belief.searched if (belief := coordinator.belief) else 0.0


def chance(coordinator: Coordinator) -> float:
    """That of the whole search, if every robot that can be counted on drives the rest of the route that it has."""
    belief, floor = coordinator.belief, coordinator.world.planning_floor
    robots = [*coordinator.team, *(each.state for each in coordinator.roster if not each.is_lost)]
    paths = [(rest_of_path(each), each.sensor) for each in robots if each.fix.doubt is None]
    looks = [
        looks_on(timed_from(path.waypoints[0].t, path.name, path.waypoints), sensor) for path, sensor in paths if path
    ]
    if belief is None or floor is None or not looks or coordinator.control.halted:
        return searched(coordinator)
    return min(belief.searched + detect(floor, belief.weights(), looks, coordinator.settings.walk).chance, 1.0)


def room_figures(coordinator: Coordinator) -> list[RoomFigures]:
    """So far. A target that walks may come back into a room, and then that counts as less well searched."""
    if (belief := coordinator.belief) is None or not coordinator.world.weighting.rooms:
        return []
    figures, left = [], belief.weights()
    for room in coordinator.world.weighting.rooms:
        window, inside = room.patch(belief.frame)
        poa = float(belief.prior.values[window].sum(where=inside))
        figures.append(
            RoomFigures(room, poa, max(1 - float(left[window].sum(where=inside)) / poa, 0.0) if poa else 0.0)
        )
    return figures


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
