"""Each robot's stops in order. Running totals let a spliced tour be timed without walking along it."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, isinf
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.maps.legs cimport distance
from fractal_search_planner.maps.space cimport Point
from fractal_search_planner.mission.viewpoints.motion cimport about_face, bearing, turn

# A leg that takes more search than this is too dear to try out by the thousand.
cdef int PATIENCE = 60


@cython.final
cdef class Tours:
    """`robots` are (start node, heading, home node or -1, budget). Each tour begins as its start alone."""

    def __init__(self, LegFinder leg_finder, unit_times, robots):
        self.leg_finder, self.patience, self.known_bits = leg_finder, PATIENCE, 18
        self.unit_times = UnitTimes(unit_times.per_pixel, unit_times.per_radian, unit_times.per_search)
        self.tours = <Tour*>calloc(len(robots), sizeof(Tour))
        self.known = <KnownLeg*>calloc(1 << self.known_bits, sizeof(KnownLeg))
        if self.tours == NULL or self.known == NULL:
            raise MemoryError
        cdef Tour* tour
        for start, heading, home, budget in robots:
            tour = &self.tours[self.count]
            self.count += 1
            tour.stops = <Stop*>grown(NULL, &tour.capacity, 1, sizeof(Stop))
            tour.stops[0] = Stop(start, False, Leg(0, 0, heading, heading), Tally(0, 0), Tally(0, 0))
            tour.count, tour.home, tour.budget = 1, home, budget

    def __dealloc__(self):
        cdef int robot
        for robot in range(self.count):
            free(self.tours[robot].stops)
        free(self.spare[0].stops)
        free(self.spare[1].stops)
        free(self.tours)
        free(self.known)

    def stops(self, int robot):
        """(node, whether it is searched) for the start and for each stop."""
        cdef Tour* tour = &self.tours[robot]
        return [(tour.stops[index].node, tour.stops[index].searches) for index in range(tour.count)]

    def seconds(self, int robot):
        return self.tours[robot].total.seconds

    def set_budget(self, int robot, double budget):
        self.tours[robot].budget = budget

    def set_stops(self, int robot, stops):
        """Replace a tour, however long it takes. A long leg is split at its bends."""
        cdef Tour* tour = &self.tours[robot]
        cdef Draft draft
        cdef Leg leg
        tour.count, tour.stops[0].searches = 1, False
        for node, searches in [*stops, (tour.home, False)] if tour.home >= 0 else stops:
            last = tour.stops[tour.count - 1].node
            short = last == node or self.find_leg(last, node, &leg)
            for bend in [node] if short else self.leg_finder.leg(last, node)[1:]:
                _append(self, tour, bend, searches and bend == node)
        if tour.count > 1 and tour.stops[tour.count - 1].node == tour.home:
            tour.count -= not tour.stops[tour.count - 1].searches
        begin(&draft, robot)
        splice(&draft, tour.stops, 0, tour.count, False)
        self.patience = INT_MAX
        self.measure(&draft)
        self.adopt(&draft, 1)  # This fills in the running totals, which the next measure needs.
        begin(&draft, robot)
        splice(&draft, tour.stops, 0, tour.count, False)
        self.measure(&draft)
        tour.total, self.patience = draft.total, PATIENCE

    cdef int find_leg(self, int start, int end, Leg* leg) except -1 nogil:
        cdef int64_t ends = <int64_t>min(start, end) << 32 | max(start, end)
        cdef KnownLeg* known = &self.known[<uint64_t>ends * 0x9E3779B97F4A7C15ULL >> (64 - self.known_bits)]
        if known.ends != ends or (isinf(known.leg.length) and self.patience > PATIENCE):
            known.ends, known.leg.length = ends, INFINITY
            if self.leg_finder.find(min(start, end), max(start, end), self.patience):
                known.leg = _found_leg(self.leg_finder)
        leg[0] = known.leg if start < end else _reversed(known.leg)
        return not isinf(leg.length)

    cdef inline int travel(self, Tally* tally, double* heading, Leg leg) noexcept nogil:
        cdef double turning = turn(heading[0], leg.depart) + leg.turning
        tally.turning += turning
        tally.seconds += turning * self.unit_times.per_radian + leg.length * self.unit_times.per_pixel
        heading[0] = leg.arrive

    cdef double least_seconds(self, Draft* draft) noexcept nogil:
        """A quick lower bound on a draft's time: straight joins, and no turning at them."""
        cdef double seconds = 0, pixels = 0
        cdef const Point* points = self.leg_finder.points
        cdef int node = draft.subpaths[0].low.node, home = self.tours[draft.robot].home, index
        cdef Subpath* subpath
        for index in range(draft.count):
            subpath = &draft.subpaths[index]
            pixels += distance(points[node], points[(subpath.high if subpath.backwards else subpath.low).node])
            node = (subpath.low if subpath.backwards else subpath.high).node
            seconds += subpath.low.searches * self.unit_times.per_search
            if subpath.high > subpath.low:
                seconds += subpath.high.done.seconds - subpath.low[1].setting_off.seconds
        if home >= 0:
            pixels += distance(points[node], points[home])
        return seconds + pixels * self.unit_times.per_pixel

    cdef int measure(self, Draft* draft) except -1 nogil:
        """Find the legs that join a draft's subpaths, and its total. False if one is missing."""
        cdef int node = draft.subpaths[0].low.node, home = self.tours[draft.robot].home, index, entered
        cdef double heading = draft.subpaths[0].low.leg.arrive
        cdef Subpath* subpath
        cdef Leg inside
        draft.total = Tally(0, 0)
        for index in range(draft.count):
            subpath = &draft.subpaths[index]
            subpath.entry = subpath.low.leg
            if index:
                entered = (subpath.high if subpath.backwards else subpath.low).node
                if entered == node or not self.find_leg(node, entered, &subpath.entry):
                    return False
            self.travel(&draft.total, &heading, subpath.entry)
            draft.total.seconds += subpath.low.searches * self.unit_times.per_search
            if subpath.high > subpath.low:
                inside = Leg(0, 0, subpath.low[1].leg.depart, subpath.high.leg.arrive)
                self.travel(&draft.total, &heading, _reversed(inside) if subpath.backwards else inside)
                draft.total.seconds += subpath.high.done.seconds - subpath.low[1].setting_off.seconds
                draft.total.turning += subpath.high.done.turning - subpath.low[1].setting_off.turning
            node = (subpath.low if subpath.backwards else subpath.high).node
        if home >= 0 and home != node:
            if not self.find_leg(node, home, &inside):
                return False
            self.travel(&draft.total, &heading, inside)
        return True

    cdef int write_out(self, Draft* draft, Tour* tour) except -1 nogil:
        cdef Tally tally = Tally(0, 0)
        cdef double heading = draft.subpaths[0].entry.depart
        cdef Subpath subpath
        cdef Stop* stop
        cdef int index, size
        tour.count = 0
        for subpath in draft.subpaths[:draft.count]:
            size = subpath.high - subpath.low + 1
            tour.stops = <Stop*>grown(tour.stops, &tour.capacity, tour.count + size, sizeof(Stop))
            for index in range(size):
                stop = &tour.stops[tour.count + index]
                stop[0] = subpath.high[-index] if subpath.backwards else subpath.low[index]
                if index == 0:
                    stop.leg = subpath.entry
                elif subpath.backwards:
                    stop.leg = _reversed(subpath.high[1 - index].leg)
                self.travel(&tally, &heading, Leg(0, 0, stop.leg.depart, stop.leg.depart))
                stop.setting_off = tally
                self.travel(&tally, &heading, stop.leg)
                tally.seconds += stop.searches * self.unit_times.per_search
                stop.done = tally
            tour.count += size
        return 0

    cdef int adopt(self, Draft* drafts, int count) except -1 nogil:
        """Make one or two measured drafts the tours. Each may hold subpaths of the other's old tour."""
        cdef int index
        cdef Tour* tour
        for index in range(count):
            self.write_out(&drafts[index], &self.spare[index])
        for index in range(count):
            tour = &self.tours[drafts[index].robot]
            tour.stops, self.spare[index].stops = self.spare[index].stops, tour.stops
            tour.capacity, self.spare[index].capacity = self.spare[index].capacity, tour.capacity
            tour.count, tour.total = self.spare[index].count, drafts[index].total
        return 0


cdef int _append(Tours tours, Tour* tour, int node, bint searches) except -1:
    cdef Stop* last = &tour.stops[tour.count - 1]
    if last.node == node:
        last.searches |= searches
        return 0
    cdef Leg leg
    if not tours.find_leg(last.node, node, &leg):
        tours.leg_finder.find(last.node, node, INT_MAX)
        leg = _found_leg(tours.leg_finder)
    tour.stops = <Stop*>grown(tour.stops, &tour.capacity, tour.count + 1, sizeof(Stop))
    tour.stops[tour.count] = Stop(node, searches, leg, Tally(0, 0), Tally(0, 0))
    tour.count += 1
    return 0


cdef Leg _found_leg(LegFinder leg_finder) noexcept nogil:
    cdef double heading = bearing(leg_finder.points[leg_finder.bends[0]], leg_finder.points[leg_finder.bends[1]])
    cdef Leg leg = Leg(leg_finder.length(), 0, heading, heading)
    cdef int bend
    for bend in range(2, leg_finder.bend_count):
        heading = bearing(leg_finder.points[leg_finder.bends[bend - 1]], leg_finder.points[leg_finder.bends[bend]])
        leg.turning += turn(leg.arrive, heading)
        leg.arrive = heading
    return leg


cdef inline Leg _reversed(Leg leg) noexcept nogil:
    return Leg(leg.length, leg.turning, about_face(leg.arrive), about_face(leg.depart))
