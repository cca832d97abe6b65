"""Where robots of one size wait for each lift, and their way from there into its cabin."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.building import Lift, LiftStop
from fractal_search_planner.maps.cabins import cabin_pixels, door_of
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.roadmap import Roadmap

OFF_CENTRE = 0.2  # Metres from its stop at which a robot may ride, if it has no room at the stop itself.
BEFORE_THE_DOOR = 0.3  # metres, from the door to a robot's body
FURTHEST_ASIDE = 2.5  # metres
PASSAGE = 0.6  # Metres to each side of the way out of a cabin, which a waiting robot leaves free for people.


class Landing(NamedTuple):
    """`way` has the pixel coordinates of each corner, from the roadmap's `node` to the middle of the cabin."""

    lift: Lift
    stop: LiftStop
    node: int
    way: Floats


class Doors(NamedTuple):
    """Of the roadmap's nodes, those `in_cabin` are in a lift, and those `in_the_way` of one are no place to stay."""

    landings: list[Landing]
    in_cabin: Mask
    in_the_way: Mask
    unusable: list[tuple[Lift, LiftStop]]


def find_doors(floor: Floor, roadmap: Roadmap, radius: float, gap: float) -> Doors:
    """`radius` is what a robot needs to turn in, and `gap` what it keeps from another's centre, both in metres."""
    frame, count = floor.frame, len(roadmap.points)
    stops = [(lift, stop) for lift in floor.building.lifts for stop in lift.stops] if floor.building else []
    doors = Doors([], np.zeros(count, bool), np.zeros(count, bool), [])
    can_wait = roadmap.is_stop & (roadmap.headings.twins == np.arange(count) if roadmap.headings else True)
    can_wait[roadmap.places] = False  # These come and go with each plan.
    points, nearby = frame.to_world(roadmap.points), []
    for lift, stop in stops:
        nodes = np.flatnonzero(np.abs(points - stop.point).max(axis=1) < lift.size + radius + FURTHEST_ASIDE + gap)
        columns, rows = roadmap.points[nodes].astype(np.intp).T
        doors.in_cabin[nodes] |= np.isin(rows * frame.width + columns, cabin_pixels(floor, lift, stop))
        doors.in_the_way[nodes] |= doors.in_cabin[nodes] | (np.hypot(*(points[nodes] - stop.point).T) < gap)
        nearby.append(nodes)
    for (lift, stop), nodes in zip(stops, nearby, strict=True):
        free = nodes[can_wait[nodes] & ~doors.in_the_way[nodes]]
        if landing := _landing(floor, roadmap, lift, stop, free, radius):
            doors.landings.append(landing)
            for corner in frame.to_world(landing.way):
                doors.in_the_way[nodes] |= np.hypot(*(points[nodes] - corner).T) < gap
        else:
            doors.unusable.append((lift, stop))
    return doors


def _landing(
    floor: Floor, roadmap: Roadmap, lift: Lift, stop: LiftStop, nodes: np.ndarray, radius: float
) -> Landing | None:
    if (middle := _middle(floor, roadmap, stop, radius * bool(roadmap.headings))) is None:
        return None
    resolution, points = floor.frame.resolution, roadmap.points[nodes]
    offsets = floor.frame.to_world(points) - stop.point
    door = door_of(floor, lift, stop)
    ahead, aside = np.hypot(*offsets.T), np.zeros(len(nodes))
    if door is not None:
        ahead, aside = np.abs(offsets @ ((math.cos(door), -math.sin(door)), (math.sin(door), math.cos(door)))).T
    outside = lift.size / 2 + radius
    levels = _rooms(roadmap, middle, points)
    misfit = np.abs(ahead - outside - BEFORE_THE_DOOR) + aside + _cramped(levels)
    if not (can_be := (levels > 0) & (ahead >= outside)).any():
        return None
    front = np.flatnonzero(can_be)[misfit[can_be].argmin()]
    levels, apart = _rooms(roadmap, points[front], points), np.hypot(*(points - points[front]).T) * resolution
    is_beside = (levels > 0) & (aside >= PASSAGE + radius) & (apart < FURTHEST_ASIDE)
    if not is_beside.any():
        return Landing(lift, stop, int(nodes[front]), np.array([points[front], middle]))
    beside = np.flatnonzero(is_beside)[(apart + _cramped(levels))[is_beside].argmin()]
    return Landing(lift, stop, int(nodes[beside]), np.array([points[beside], points[front], middle]))


def _middle(floor: Floor, roadmap: Roadmap, stop: LiftStop, turning_room: float) -> Floats | None:
    """The stop, or else the nearest pixel's centre at which the robot fits."""
    centre, reach = floor.frame.to_pixels(stop.point), OFF_CENTRE / floor.frame.resolution
    around = (
        np.floor(centre) + 0.5 + np.mgrid[-int(reach) : int(reach) + 1, -int(reach) : int(reach) + 1].reshape(2, -1).T
    )
    for each in sorted([centre, *around], key=lambda each: math.dist(each, centre)):
        has_room = not turning_room or floor.clearance(floor.frame.to_world(each), turning_room) >= turning_room
        if math.dist(each, centre) <= reach and roadmap.space.fits(each) and has_room:
            return each
    return None


def _rooms(roadmap: Roadmap, start: Sequence[float] | Floats, ends: Floats) -> np.ndarray:
    return roadmap.space.rooms(np.tile(start, (len(ends), 1)), np.ascontiguousarray(ends))


def _cramped(levels: np.ndarray) -> Floats:
    """Each level of the wall margin that a line lacks is as bad as a metre more of it."""
    return np.asarray(levels.max(initial=0) - levels, float)
