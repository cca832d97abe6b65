"""Random changes to the tours, for the annealer to judge."""

cimport cython
from libc.math cimport INFINITY, M_PI, fabs
from libc.stdint cimport uint64_t

from fractal_search_planner.core.random_numbers cimport below, uniform
from fractal_search_planner.mission.viewpoints.fan cimport SensorModel, fan_of, no_fan, reversed_fan
from fractal_search_planner.mission.viewpoints.motion cimport bearing, turn
from fractal_search_planner.mission.viewpoints.tours cimport NO_ROBOT, begin, splice

import numpy as np

cdef int LONGEST_RUN = 6  # Stops that move together.
cdef int MOST_REPEATS = 1000
cdef double SPARE_BELOW = 0.85  # of its budget. Such a tour can afford a leap, so more are tried.
cdef double SHARE_FOR_HEADINGS = 0.3, SHARE_FOR_REPEATS = 0.05  # of the tries


cdef inline double squared_gap(Point a, Point b) noexcept nogil:
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)


@cython.final
cdef class Changes:
    """Each way to change the tours fills in `change`, or returns False if it does not apply.

    Only the tours of `robots` are changed at random. `rich_nodes` lists places worth a stop, the best most often.
    """

    def __init__(self, Tours tours, is_stop, may_look, rich_nodes, double reach, robots, uint64_t seed):
        self.tours, self.leg_finder, self.is_stop = tours, tours.leg_finder, is_stop.view(np.uint8)
        self.reach, self.robots, self.random.state = reach, np.array(robots, np.intc), seed
        self.rich_nodes, self.may_look = rich_nodes, may_look.view(np.uint8)
        self.share_for_looks = SHARE_FOR_HEADINGS * tours.sensor.is_directional
        self.share_for_looks += SHARE_FOR_REPEATS * tours.sensor.can_repeat

    cdef bint propose(self, int robot) noexcept nogil:
        """A change to this robot's tour alone or, for -1, to any one or two tours."""
        cdef bint alone = robot >= 0
        cdef Place place = self.begin_change(robot)
        cdef double kind = (uniform(&self.random) - self.share_for_looks) / (1 - self.share_for_looks)
        if kind < 0:
            return self.alter_looks(place)
        if kind < 0.45:
            return self.shift(place)
        cdef Tour* tour = &self.tours.tours[place.robot]
        if kind < (0.49 if tour.total.seconds < SPARE_BELOW * tour.budget else 0.455):
            return self.leap(place.robot)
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

    cdef Place begin_change(self, int robot) noexcept nogil:
        """Clear `change`, and draw a place on this robot's tour or, for -1, on any."""
        robot = robot if robot >= 0 else self.robots[below(&self.random, self.robots.shape[0])]
        self.change.count = 1
        self.set_stops_changed(NULL, -1, no_fan())
        return Place(robot, below(&self.random, self.tours.tours[robot].count))

    cdef bint shift(self, Place place) noexcept nogil:
        cdef Stop* stop = &self.tours.tours[place.robot].stops[place.index]
        cdef int first = self.leg_finder.first_link[stop.node]
        cdef int links = self.leg_finder.first_link[stop.node + 1] - first
        cdef int node, rival
        cdef const Point* points = self.leg_finder.points
        if place.index == 0 or links == 0:  # A robot that is shut in may look again from a node without links.
            return False
        if uniform(&self.random) < 0.7:
            node = self.leg_finder.link_end[first + below(&self.random, links)]
            rival = self.leg_finder.link_end[first + below(&self.random, links)]
            if squared_gap(points[rival], points[stop.node]) < squared_gap(points[node], points[stop.node]):
                node = rival
        else:
            node = self.wander(stop.node, points[stop.node], self.reach)
        if self.leg_finder.twin(stop.node) != stop.node and below(&self.random, 2):  # Its links lead only onwards.
            node = self.leg_finder.twin(self.wander(self.leg_finder.twin(stop.node), points[stop.node], self.reach))
        self.rewrite(place.robot, place.index, place.index + 1, node, stop.fan)
        if node == (stop - 1).node and (stop - 1).fan.headings == 0:  # It replaces that one, even the start.
            self.splice_in(place.robot, place.index - 1, place.index + 1)
        return node != stop.node and self.is_stop[node]

    cdef bint insert(self, Place place) noexcept nogil:
        cdef int node = self.node_beside(place), into = max(place.index + below(&self.random, 2), 1)
        self.rewrite(place.robot, into, into, node, self.new_fan(place, node))
        return self.is_stop[node]

    cdef bint leap(self, int robot) noexcept nogil:
        """Add a stop at a rich place however far off: after, before or in place of a near stop, or at the tour's end.

        Small steps may never get there.
        """
        if self.rich_nodes.shape[0] == 0:
            return False
        cdef int node = self.rich_nodes[below(&self.random, self.rich_nodes.shape[0])], how = below(&self.random, 4)
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index = tour.count - 1 if how == 3 else self.index_near(tour, self.leg_finder.points[node], -1)
        cdef int first = max(index + (how == 0 or how == 3), 1), end = min(first + (how == 2), tour.count)
        self.rewrite(robot, first, end, node, self.new_fan(Place(robot, index), node))
        return self.may_look[node]

    cdef bint remove(self, Place place) noexcept nogil:
        self.rewrite(place.robot, place.index, place.index + 1, -1, no_fan())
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
        self.set_stops_changed(&tour.stops[out], node, self.new_fan(Place(place.robot, beside), node))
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
        cdef Fan fan = no_fan() if stop.fan.headings else self.new_fan(place, stop.node)
        self.rewrite(place.robot, place.index, place.index + 1, stop.node, fan)
        cdef double search_time = self.tours.tours[place.robot].unit_times.per_search
        if fan.headings:
            return self.may_look[stop.node]
        return search_time > 0 or self.tours.sensor.is_directional

    cdef bint alter_looks(self, Place place) noexcept nogil:
        """Repeat a stop's looks more or less often, turn them all, or move one end of their sweep."""
        cdef Stop* stop = &self.tours.tours[place.robot].stops[place.index]
        cdef SensorModel* sensor = &self.tours.sensor
        cdef Fan fan = reversed_fan(stop.fan) if below(&self.random, 2) else stop.fan
        cdef int repeats = fan.repeats, step = 2 * below(&self.random, 2) - 1
        cdef double kind = uniform(&self.random), first = fan.first, width = fabs(fan.sweep)
        cdef double nudge = step * min(sensor.turn_per_look, 2.0) * uniform(&self.random) * uniform(&self.random)
        cdef double side = (1 if fan.sweep > 0 else -1) if fan.sweep else 2 * below(&self.random, 2) - 1
        if fan.headings == 0:
            return False
        if sensor.can_repeat and (kind < 0.2 or not sensor.is_directional):
            repeats += step * (1 + below(&self.random, 1 + repeats // 4))
        elif kind < 0.45:
            first += nudge
        elif kind < 0.65:
            width = min(max(width + nudge, 0.0), (fan.headings - 1) * sensor.turn_per_look)
        else:  # a heading more or fewer, half of the time about the same middle
            step *= 1 + below(&self.random, 1 + fan.headings // 8)
            width = max(fan.headings - 1 + step, 0) * sensor.turn_per_look
            first -= side * (width - fabs(fan.sweep)) / 2 * below(&self.random, 2)
        if not 1 <= repeats <= MOST_REPEATS:
            return False
        self.rewrite(place.robot, place.index, place.index + 1, stop.node, fan_of(sensor, repeats, first, side * width))
        return True

    cdef bint one_look_fewer(self, Place place) noexcept nogil:
        cdef Stop* stop = &self.tours.tours[place.robot].stops[place.index]
        cdef Fan fan = stop.fan
        if fan.repeats > 1:
            fan = fan_of(&self.tours.sensor, fan.repeats - 1, fan.first, fan.sweep)
        elif fan.headings > 1:
            fan = fan_of(&self.tours.sensor, 1, fan.first, fan.sweep * (fan.headings - 2) / (fan.headings - 1))
        else:
            return False
        self.rewrite(place.robot, place.index, place.index + 1, stop.node, fan)
        return True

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

    cdef void rewrite(self, int robot, int first, int end, int node, Fan fan) noexcept nogil:
        """Put a stop at `node`, or none if that is -1, in place of `stops[first:end]`: one stop, or none."""
        cdef Tour* tour = &self.tours.tours[robot]
        fan = self.better_way_round(tour, first - 1, end, node, fan) if fan.sweep else fan
        self.set_stops_changed(&tour.stops[first] if first < end else NULL, node, fan)
        if self.change.dropped != NULL and fan.headings:
            self.change.takes_its_place, self.change.new_stop.finds = True, self.change.dropped.finds
        self.splice_in(robot, first, end)

    cdef inline void splice_in(self, int robot, int first, int end) noexcept nogil:
        cdef Tour* tour = &self.tours.tours[robot]
        cdef Draft* draft = &self.change.drafts[0]
        self.change.count = 1
        begin(draft, robot)
        splice(draft, tour.stops, 0, first, False)
        splice(draft, &self.change.new_stop, 0, self.change.new_stop.node >= 0, False)
        splice(draft, tour.stops, end, tour.count, False)

    cdef inline void set_stops_changed(self, Stop* dropped, int node, Fan fan) noexcept nogil:
        self.change.dropped = dropped if dropped != NULL and dropped.fan.headings else NULL
        self.change.new_stop.node, self.change.new_stop.fan, self.change.new_stop.robot = node, fan, NO_ROBOT
        self.change.new_stop.finds, self.change.takes_its_place = 0, False

    cdef Fan new_fan(self, Place place, int node) noexcept nogil:
        """For a new stop beside a place. Looking about the way that the robot drives there takes the least turning."""
        cdef SensorModel* sensor = &self.tours.sensor
        if not sensor.is_directional:
            return fan_of(sensor, 1, 0, 0)
        cdef Tour* tour = &self.tours.tours[place.robot]
        cdef Point here = self.leg_finder.points[tour.stops[place.index].node]
        cdef double heading = bearing(here, self.leg_finder.points[node])
        heading += M_PI * (2 * uniform(&self.random) - 1) * uniform(&self.random)
        cdef int more = below(&self.random, 1 + below(&self.random, 1 + <int>(M_PI / sensor.turn_per_look) + 1))
        cdef double sweep = more * sensor.turn_per_look
        return fan_of(sensor, 1, heading - sweep / 2, sweep)

    cdef Fan better_way_round(self, Tour* tour, int before, int after, int node, Fan fan) noexcept nogil:
        """The fan or its reverse, for a stop between two others. Straight legs are near enough to judge by."""
        cdef const Point* points = self.leg_finder.points
        cdef double heading = tour.heading if before < 0 else tour.stops[before].done.heading, saving
        if before >= 0 and tour.stops[before].node != node:
            heading = bearing(points[tour.stops[before].node], points[node])
        saving = turn(heading, fan.first) - turn(heading, fan.last)
        if after < tour.count:
            heading = tour.stops[after].fan.first
            if tour.stops[after].node != node:
                heading = bearing(points[node], points[tour.stops[after].node])
            saving += turn(fan.last, heading) - turn(fan.first, heading)
        return reversed_fan(fan) if saving > 0 else fan

    cdef Place place_near(self, Place place, bint alone) noexcept nogil:
        cdef Point here = self.leg_finder.points[self.tours.tours[place.robot].stops[place.index].node]
        cdef int robot = place.robot
        if not alone and below(&self.random, 2):
            robot = self.robots[below(&self.random, self.robots.shape[0])]
        cdef int index = self.index_near(&self.tours.tours[robot], here, place.index if robot == place.robot else -1)
        return Place(robot, index) if index >= 0 else place

    cdef int index_near(self, Tour* tour, Point here, int but) noexcept nogil:
        """The nearest of a few random stops, which needs no index to keep up to date. -1 if it drew only `but`."""
        cdef double gap, least = INFINITY
        cdef int _draw, index, best = -1
        for _draw in range(1 + below(&self.random, min(tour.count, 40))):
            index = below(&self.random, tour.count)
            gap = squared_gap(here, self.leg_finder.points[tour.stops[index].node])
            if gap < least and index != but:
                best, least = index, gap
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
