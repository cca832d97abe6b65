"""A ride in a schedule. From one landing to the next it cannot wait, so it is timed as one move."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.rides import Ride
from fractal_search_planner.mission.plan import Travel
from fractal_search_planner.mission.robot_group import UnitTimes

JUMP_SECONDS = 1e-6
FASTEST_DRIVE = 1e6  # pixels a second
LIFT_SPACING = 1e4  # pixels


class Corner(NamedTuple):
    """The end of one of a ride's legs. Times count from when the robot leaves its landing."""

    arrival: float
    leave: float
    point: Floats
    heading: float
    travel: Travel


class TimedRide:
    def __init__(self, ride: Ride, times: UnitTimes, building: Building) -> None:
        self.ride, self._lift_number = ride, building.lifts.index(ride.start.lift)
        self.corners = list(self._corners(times))
        self.seconds = self.corners[-1].arrival

    def track(self) -> tuple[Floats, Floats]:
        """Times and places. While it rides it has its place on the new floor, which must be free when it gets there."""
        rows, before = [(0.0, *self.ride.corners[0])], 0.0
        for corner in self.corners:
            arrival = before + JUMP_SECONDS if corner.travel is Travel.RIDE else corner.arrival
            rows += [(arrival, *corner.point), (corner.leave, *corner.point)]
            before = corner.leave
        return np.array(rows)[:, 0], np.array(rows)[:, 1:]

    def motions(self) -> Floats:
        """As rows of `Obstacles`, from the time 0."""
        times, places = self.track()
        rows = motions_along(times, places, np.unique(times))[:-1]
        return np.vstack([self.booking(0.0), rows[~is_jump(rows)]])

    def booking(self, start: float) -> Floats:
        """Each lift has a place of its own off the map. Its robot stands there too, which keeps others out."""
        end = start + self.seconds + self.ride.seconds_to_return
        return np.array([(start, end, -LIFT_SPACING * (1 + self._lift_number), -LIFT_SPACING, 0.0, 0.0, 1.0)])

    def _corners(self, times: UnitTimes) -> Iterator[Corner]:
        ride, now = self.ride, 0.0
        for leg, (pixels, heading, turn) in enumerate(zip(ride.lengths, ride.headings, ride.turns, strict=True)):
            travel = Travel.BOARD if leg < ride.in_cabin else Travel.RIDE if leg == ride.in_cabin else Travel.LEAVE
            arrival = now + (ride.seconds if travel is Travel.RIDE else float(pixels) * times.per_pixel)
            now = arrival + float(turn) * times.per_radian
            yield Corner(arrival, now, ride.corners[leg + 1], float(heading), travel)


def motions_along(times: Floats, points: Floats, starts: Floats) -> Floats:
    """Rows of `Obstacles` that begin at the `starts`, with no gap yet. The last goes on for ever."""
    ends = np.append(starts[1:], np.inf)
    places = np.column_stack([np.interp(starts, times, axis) for axis in points.T])
    velocities = np.diff(places, axis=0, append=places[-1:]) / (ends - starts)[:, None]
    return np.column_stack([starts, ends, places, velocities, np.zeros_like(starts)])


def is_jump(rows: Floats) -> np.ndarray:
    return np.abs(rows[:, 4:6]).sum(axis=1) > FASTEST_DRIVE
