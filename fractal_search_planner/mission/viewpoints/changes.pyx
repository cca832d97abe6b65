"""Random changes to the tours, for the annealer to judge."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from fractal_search_planner.core.random_numbers cimport below, uniform
from fractal_search_planner.mission.viewpoints.tours cimport Tour, begin, splice

import numpy as np

cdef int LONGEST_RUN = 6  # Stops that move together.


cdef inline double squared_gap(Point a, Point b) noexcept nogil:
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)


@cython.final
cdef class Changes:
    """Each way to change the tours fills in `change`, or returns False if it does not apply."""

    def __init__(self, Tours tours, is_stop, double reach, uint64_t seed):
        self.tours, self.leg_finder, self.is_stop = tours, tours.leg_finder, is_stop.view(np.uint8)
        self.reach, self.random.state = reach, seed

    cdef bint propose(self, int robot) noexcept nogil:
        """A change to this robot's tour alone or, for -1, to any one or two tours."""
        cdef bint alone = robot >= 0
        robot = robot if alone else below(&self.random, self.tours.count)
        cdef Place place = Place(robot, below(&self.random, self.tours.tours[robot].count))
        cdef double kind = uniform(&self.random)
        self.change.count, self.change.dropped, self.change.added = 1, -1, -1
        if kind < 0.45:
            return self.shift(place)
        if kind < 0.62:
            return self.insert(place)
        if kind < 0.70:
            return self.remove(place)
        if kind < 0.78:
            return self.exchange(place)
        if kind < 0.80:
            return self.toggle(place)
        if kind < 0.90:
            return self.reconnect(place, self.place_near(place, alone))
        return self.relocate(place, self.place_near(place, alone))

    cdef bint shift(self, Place place) noexcept nogil:
        cdef Stop* stop = &self.tours.tours[place.robot].stops[place.index]
        cdef int first = self.leg_finder.first_link[stop.node]
        cdef int links = self.leg_finder.first_link[stop.node + 1] - first
        cdef int node, rival
        cdef const Point* points = self.leg_finder.points
        if place.index == 0:
            return False
        if uniform(&self.random) < 0.7:
            node = self.leg_finder.link_end[first + below(&self.random, links)]
            rival = self.leg_finder.link_end[first + below(&self.random, links)]
            if squared_gap(points[rival], points[stop.node]) < squared_gap(points[node], points[stop.node]):
                node = rival
        else:
            node = self.wander(stop.node, points[stop.node], self.reach)
        self.rewrite(place.robot, place.index, place.index + 1, node, stop.searches)
        return node != stop.node and self.is_stop[node]

    cdef bint insert(self, Place place) noexcept nogil:
        cdef int node = self.node_beside(place)
        place.index = max(place.index + below(&self.random, 2), 1)
        self.rewrite(place.robot, place.index, place.index, node, True)
        return self.is_stop[node]

    cdef bint remove(self, Place place) noexcept nogil:
        self.rewrite(place.robot, place.index, place.index + 1, -1, False)
        return place.index > 0

    cdef bint exchange(self, Place place) noexcept nogil:
        """Give up one stop for a new one elsewhere on the tour."""
        cdef Tour* tour = &self.tours.tours[place.robot]
        cdef Draft* draft = &self.change.drafts[0]
        cdef int beside = below(&self.random, tour.count), out = place.index
        cdef int into = max(beside + below(&self.random, 2), 1)
        cdef int node = self.node_beside(Place(place.robot, beside))
        if out == 0 or not self.is_stop[node]:
            return False
        self.change.new_stop.node, self.change.new_stop.searches = node, True
        self.change.added, self.change.dropped = node, tour.stops[out].node if tour.stops[out].searches else -1
        begin(draft, place.robot)
        if into <= out:
            splice(draft, tour.stops, 0, into, False)
            splice(draft, &self.change.new_stop, 0, 1, False)
            splice(draft, tour.stops, into, out, False)
            splice(draft, tour.stops, out + 1, tour.count, False)
        else:
            splice(draft, tour.stops, 0, out, False)
            splice(draft, tour.stops, out + 1, into, False)
            splice(draft, &self.change.new_stop, 0, 1, False)
            splice(draft, tour.stops, into, tour.count, False)
        return True

    cdef bint toggle(self, Place place) noexcept nogil:
        """Search at a place that is only passed, or the other way round."""
        cdef Stop* stop = &self.tours.tours[place.robot].stops[place.index]
        self.change.new_stop.leg = stop.leg  # At the start, this holds the robot's heading.
        self.rewrite(place.robot, place.index, place.index + 1, stop.node, not stop.searches)
        return not stop.searches or self.tours.unit_times.per_search > 0

    cdef bint reconnect(self, Place one, Place other) noexcept nogil:
        """Go from one place straight to the other: reverse the stretch between them, or swap two tours' tails."""
        cdef Tour* tour = &self.tours.tours[one.robot]
        cdef Tour* other_tour = &self.tours.tours[other.robot]
        cdef Draft* drafts = self.change.drafts
        cdef int first = min(one.index, other.index), end = max(one.index, other.index)
        cdef int after = below(&self.random, 2)
        begin(&drafts[0], one.robot)
        if one.robot == other.robot:
            first, end = max(first + after, 1), end + after
            splice(&drafts[0], tour.stops, 0, first, False)
            splice(&drafts[0], tour.stops, first, end, True)
            splice(&drafts[0], tour.stops, end, tour.count, False)
            return end - first > 1
        other.index = max(other.index + after, 1)
        self.change.count = 2
        splice(&drafts[0], tour.stops, 0, one.index + 1, False)
        splice(&drafts[0], other_tour.stops, other.index, other_tour.count, False)
        begin(&drafts[1], other.robot)
        splice(&drafts[1], other_tour.stops, 0, other.index, False)
        splice(&drafts[1], tour.stops, one.index + 1, tour.count, False)
        return True

    cdef bint relocate(self, Place source, Place target) noexcept nogil:
        """Move a short run of stops, either way round, to beside another place."""
        cdef Tour* tour = &self.tours.tours[source.robot]
        cdef Tour* other_tour = &self.tours.tours[target.robot]
        cdef Draft* drafts = self.change.drafts
        cdef int first = source.index, into = max(target.index + below(&self.random, 2), 1)
        cdef int end = min(first + 1 + below(&self.random, 1 + below(&self.random, LONGEST_RUN)), tour.count)
        cdef bint backwards = below(&self.random, 2), same = source.robot == target.robot
        if first == 0 or (same and first <= into <= end):
            return False
        begin(&drafts[0], target.robot)
        if same and into > end:
            splice(&drafts[0], tour.stops, 0, first, False)
            splice(&drafts[0], tour.stops, end, into, False)
        else:
            splice(&drafts[0], other_tour.stops, 0, into, False)
        splice(&drafts[0], tour.stops, first, end, backwards)
        if same and into < first:
            splice(&drafts[0], tour.stops, into, first, False)
            splice(&drafts[0], tour.stops, end, tour.count, False)
        else:
            splice(&drafts[0], other_tour.stops, into, other_tour.count, False)
        if not same:
            self.change.count = 2
            begin(&drafts[1], source.robot)
            splice(&drafts[1], tour.stops, 0, first, False)
            splice(&drafts[1], tour.stops, end, tour.count, False)
        return True

    cdef void rewrite(self, int robot, int first, int end, int node, bint searches) noexcept nogil:
        """Put a stop at `node`, or none if that is -1, in place of `stops[first:end]`: one stop, or none."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef Draft* draft = &self.change.drafts[0]
        self.change.new_stop.node, self.change.new_stop.searches = node, searches
        self.change.added = node if searches else -1
        self.change.dropped = tour.stops[first].node if first < end and tour.stops[first].searches else -1
        self.change.count = 1
        begin(draft, robot)
        splice(draft, tour.stops, 0, first, False)
        splice(draft, &self.change.new_stop, 0, node >= 0, False)
        splice(draft, tour.stops, end, tour.count, False)

    cdef Place place_near(self, Place place, bint alone) noexcept nogil:
        """The nearest of a few random places, which needs no index to keep up to date."""
        cdef Point here = self.leg_finder.points[self.tours.tours[place.robot].stops[place.index].node]
        cdef Place best = place, other = place
        cdef double gap, least = INFINITY
        cdef int _draw
        if not alone and below(&self.random, 2):
            other.robot = below(&self.random, self.tours.count)
        cdef Tour* tour = &self.tours.tours[other.robot]
        for _draw in range(1 + below(&self.random, min(tour.count, 40))):
            other.index = below(&self.random, tour.count)
            gap = squared_gap(here, self.leg_finder.points[tour.stops[other.index].node])
            if gap < least and (other.robot != place.robot or other.index != place.index):
                best, least = other, gap
        return best

    cdef int node_beside(self, Place place) noexcept nogil:
        """A random node near a stop, or near the leg that follows it."""
        cdef Tour* tour = &self.tours.tours[place.robot]
        cdef Point here = self.leg_finder.points[tour.stops[place.index].node]
        cdef Point onward = self.leg_finder.points[tour.stops[min(place.index + 1, tour.count - 1)].node]
        cdef double along = uniform(&self.random)
        cdef Point target = Point(here.x + along * (onward.x - here.x), here.y + along * (onward.y - here.y))
        return self.wander(tour.stops[place.index].node, target, 3 * self.reach * uniform(&self.random))

    cdef int wander(self, int node, Point target, double scatter) noexcept nogil:
        """Walk towards a random point near the target for as long as a link leads closer, never through a wall."""
        target.x += scatter * (2 * uniform(&self.random) - 1)
        target.y += scatter * (2 * uniform(&self.random) - 1)
        cdef double gap, least = squared_gap(self.leg_finder.points[node], target)
        cdef int last = -1, link
        while node != last:
            last = node
            for link in range(self.leg_finder.first_link[last], self.leg_finder.first_link[last + 1]):
                gap = squared_gap(self.leg_finder.points[self.leg_finder.link_end[link]], target)
                node = self.leg_finder.link_end[link] if gap < least else node
                least = min(gap, least)
        return node
