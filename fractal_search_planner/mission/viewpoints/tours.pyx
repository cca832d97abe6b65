"""Each robot's stops in order. Running totals let a spliced tour be timed without walking along all of it."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs, isinf
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.maps.legs cimport distance
from fractal_search_planner.maps.space cimport Point
from fractal_search_planner.mission.viewpoints.fan cimport fan_of, no_fan, reversed_fan
from fractal_search_planner.mission.viewpoints.motion cimport about_face, bearing, turn

# A leg that takes more search than this is too dear to try out by the thousand.
cdef int PATIENCE = 60
# The table of legs grows with its use, since touching fresh memory costs a short search more than its tries do.
cdef int FIRST_KNOWN_BITS = 12, MOST_KNOWN_BITS = 18


@cython.final
cdef class Tours:
    """`robots` are (start node, heading, home node or -1, budget, unit times). Each tour begins as its start alone."""

    def __init__(self, LegFinder leg_finder, sensor, robots):
        self.leg_finder, self.patience, self.known_bits = leg_finder, PATIENCE, FIRST_KNOWN_BITS
        miss, can_repeat = 1 - sensor.detection_probability, sensor.can_miss and not sensor.senses_while_driving
        self.sensor = SensorModel(sensor.turn_per_look, sensor.turn_to_see_all, miss, sensor.is_directional, can_repeat)
        self.tours = <Tour*>calloc(len(robots), sizeof(Tour))
        self.known = <KnownLeg*>calloc(1 << self.known_bits, sizeof(KnownLeg))
        if self.tours == NULL or self.known == NULL:
            raise MemoryError
        cdef Tour* tour
        for start, heading, home, budget, times in robots:
            tour = &self.tours[self.count]
            self.count += 1
            tour.heading, tour.home, tour.budget = heading, home, budget
            tour.unit_times = UnitTimes(times.per_pixel, times.per_radian, times.per_search)
            _push(tour, start, no_fan(), Leg(0, 0, 0, 0, 0))

    def __dealloc__(self):
        cdef int robot
        for robot in range(self.count):
            free(self.tours[robot].stops)
        free(self.spare[0].stops)
        free(self.spare[1].stops)
        free(self.tours)
        free(self.known)

    def stops(self, int robot):
        """(node, repeats, first heading, sweep) for the start and for each stop."""
        cdef Tour* tour = &self.tours[robot]
        cdef Stop stop
        rows = []
        for stop in tour.stops[:tour.count]:
            rows.append((stop.node, stop.fan.repeats, stop.fan.first, stop.fan.sweep))
        return rows

    def seconds(self, int robot):
        return self.tours[robot].total.seconds

    def set_budget(self, int robot, double budget):
        self.tours[robot].budget = budget

    def set_slot(self, int robot, double slot, double late_cost):
        """The tour as it stands is never late for it."""
        cdef Tour* tour = &self.tours[robot]
        tour.slot, tour.late_cost = max(slot, tour.total.boards_at) if late_cost else slot, late_cost
        self.recount(robot)

    def set_stops(self, int robot, stops):
        """Replace a tour, however long it takes. A long leg is split at its bends."""
        cdef Tour* tour = &self.tours[robot]
        cdef Leg leg
        cdef Fan fan
        tour.count, tour.stops[0].fan = 1, no_fan()
        for node, repeats, first, sweep in [*stops, (tour.home, 0, 0, 0)] if tour.home >= 0 else stops:
            last = tour.stops[tour.count - 1].node
            fan = fan_of(&self.sensor, repeats if self.sensor.can_repeat else 1, first, sweep) if repeats else no_fan()
            short = last == node or self.find_leg(last, node, &leg)
            for bend in [node] if short else self.leg_finder.leg(last, node)[1:]:
                _append(self, tour, bend, fan if bend == node else no_fan())
        if tour.count > 1 and tour.stops[tour.count - 1].node == tour.home:
            tour.count -= tour.stops[tour.count - 1].fan.headings == 0
        if not self.recount(robot):  # A long robot may have a way home from its start alone.
            tour.count = 1
            self.recount(robot)

    def sketch_stops(self, int robot, stops):
        """The same with straight legs and no way home, for a tour that is planned elsewhere."""
        cdef Tour* tour = &self.tours[robot]
        cdef const Point* points = self.leg_finder.points
        cdef int node, last, repeats
        cdef double first, sweep
        cdef Leg leg
        tour.count, tour.stops[0].fan, tour.home = 1, no_fan(), -1
        for node, repeats, first, sweep in stops:
            last = tour.stops[tour.count - 1].node
            leg = self.guess_leg(last, node)
            leg.depart = leg.arrive = bearing(points[last], points[node])
            _push(tour, node, fan_of(&self.sensor, repeats, first, sweep) if repeats else no_fan(), leg)
        self.recount(robot)

    cdef int recount(self, int robot) except -1 nogil:
        """Work out a tour's running totals anew. False if it has no way home."""
        cdef Tour* tour = &self.tours[robot]
        cdef int index, patience = self.patience
        tour.total = Tally(0, 0, 0, 0, tour.heading, 0)
        for index in range(tour.count):
            tour.stops[index].robot = robot
            self.visit(&tour.stops[index], &tour.unit_times, &tour.total)
        self.patience = INT_MAX
        cdef bint has_way_home = self.go_home(tour, tour.stops[tour.count - 1].node, &tour.total)
        self.patience = patience
        return has_way_home

    cdef int find_leg(self, int start, int end, Leg* leg) except -1 nogil:
        """Another floor is reached only from landing to landing, so a tour keeps the lifts that it was given."""
        if self.leg_finder.needs_lift(start, end):
            leg[0] = self.guess_leg(start, end)
            return 0 < leg.riding < INFINITY
        cdef bint is_turned = start > self.leg_finder.twin(end)
        if is_turned:
            start, end = self.leg_finder.twin(end), self.leg_finder.twin(start)
        cdef int64_t ends = <int64_t>start << 32 | end
        if 2 * self.legs_sought > 1 << self.known_bits and self.known_bits < MOST_KNOWN_BITS:
            _enlarge_known(self)
        cdef KnownLeg* known = &self.known[_slot_of(ends, self.known_bits)]
        if known.ends != ends or (isinf(known.leg.length) and self.patience > PATIENCE):
            known.ends, known.leg.length = ends, INFINITY
            self.legs_sought += 1
            if self.leg_finder.find(start, end, self.patience):
                known.leg = _found_leg(self.leg_finder)
        leg[0] = _reversed(known.leg) if is_turned else known.leg
        return not isinf(leg.length)

    cdef inline Leg guess_leg(self, int start, int end) noexcept nogil:
        """The ride between two landings, or else the straight line without its headings."""
        cdef const float* ride = self.leg_finder.ride(start, end) if self.leg_finder.needs_lift(start, end) else NULL
        if ride != NULL and ride[0] < INFINITY:
            return Leg(ride[0], ride[1], ride[2], ride[3], ride[4])
        return Leg(distance(self.leg_finder.points[start], self.leg_finder.points[end]), 0, 0, 0, 0)

    cdef inline void visit(self, Stop* stop, UnitTimes* times, Tally* tally) noexcept nogil:
        """Drive a stop's leg and take its looks, and note the times in the stop."""
        stop.first_turn = _drive(stop.leg, times, tally)
        cdef double turning
        if self.sensor.is_directional and stop.fan.headings:
            turning = turn(tally.heading, stop.fan.first)
            tally.seconds += turning * times.per_radian
            tally.turning += turning + fabs(stop.fan.sweep)
            tally.heading = stop.fan.last
        stop.look_time = tally.seconds + _seconds_to_find(&stop.fan, times)
        tally.seconds += _seconds_at(&stop.fan, times)
        tally.finds += stop.finds
        tally.lateness += <double>stop.finds * stop.look_time
        stop.done = tally[0]

    cdef void estimate(self, Draft* draft) noexcept nogil:
        """A quick and low guess at a draft's seconds and lateness: straight joins, and no turning at them."""
        cdef Tour* tour = &self.tours[draft.robot]
        cdef Leg join
        cdef Stop* low = draft.subpaths[0].low
        cdef Stop* high
        cdef Stop* entered
        cdef int node = low.node, index
        cdef double seconds = 0, lateness = 0, inside, finds, delay, scale, setting_off
        for index in range(draft.count):
            low, high = draft.subpaths[index].low, draft.subpaths[index].high
            entered = high if draft.subpaths[index].backwards else low
            join = self.guess_leg(node, entered.node)
            seconds += join.length * tour.unit_times.per_pixel + join.riding
            node = (low if draft.subpaths[index].backwards else high).node
            if index == 0 and low.robot != NO_ROBOT:
                seconds, lateness = high.done.seconds, high.done.lateness
                continue
            delay = seconds + _seconds_to_find(&low.fan, &tour.unit_times)
            lateness += low.finds * delay
            draft.new_look_time = delay if low.robot == NO_ROBOT else draft.new_look_time
            seconds += _seconds_at(&low.fan, &tour.unit_times)
            if high > low:
                scale = 1 if low.robot == draft.robot else _least_ratio(tour, &self.tours[low.robot])
                setting_off, finds = low.done.seconds + low[1].first_turn, high.done.finds - low.done.finds
                inside = scale * (high.done.seconds - setting_off)
                delay = scale * (high.done.lateness - low.done.lateness - finds * setting_off)
                if draft.subpaths[index].backwards:
                    delay = (finds + low.finds) * inside - delay
                lateness += finds * seconds + delay
                seconds += inside
        if tour.home >= 0:
            join = self.guess_leg(node, tour.home)
            seconds += join.length * tour.unit_times.per_pixel + join.riding
        draft.total.seconds, draft.total.lateness = seconds, lateness

    cdef int measure(self, Draft* draft) except -1 nogil:
        """Find the legs that join a draft's subpaths, and its total. False if one is missing."""
        cdef Tour* tour = &self.tours[draft.robot]
        cdef Subpath* subpath
        cdef Stop* entered
        cdef Stop* last = NULL
        cdef int index, node, last_node = -1
        for index in range(draft.count):
            subpath = &draft.subpaths[index]
            entered, subpath.entry = subpath.high if subpath.backwards else subpath.low, Leg(0, 0, 0, 0, 0)
            node = self.leg_finder.twin(entered.node) if subpath.backwards else entered.node
            if node == last_node:
                if not (self.sensor.is_directional and entered.fan.headings and last.fan.headings):
                    return False
            elif last != NULL and not self.find_leg(last_node, node, &subpath.entry):
                return False
            last = subpath.low if subpath.backwards else subpath.high
            last_node = self.leg_finder.twin(last.node) if subpath.backwards else last.node
        draft.total = Tally(0, 0, 0, 0, tour.heading, 0)
        for index in range(draft.count):
            self.follow(&draft.subpaths[index], tour, &draft.total)
        return self.go_home(tour, last_node, &draft.total)

    cdef inline void follow(self, Subpath* subpath, Tour* tour, Tally* tally) noexcept nogil:
        """From its second stop on, a subpath that is driven as before only shifts in time."""
        cdef Stop stop
        cdef Tally* old
        cdef Tally* end = &subpath.high.done
        cdef int index
        if subpath.low == tour.stops:
            tally[0] = end[0]
            return
        for index in range(subpath.high - subpath.low + 1):
            _copy_stop(subpath, index, &stop)
            self.visit(&stop, &tour.unit_times, tally)
            if index == 1 and not subpath.backwards and _are_timed_alike(tour, &self.tours[stop.robot]):
                old = &subpath.low[1].done
                if old.boards_at and not tally.boards_at:  # Its next ride would be our first.
                    continue
                if end.boards_at and not tally.boards_at:
                    tally.boards_at = end.boards_at + tally.seconds - old.seconds
                tally.lateness += end.lateness - old.lateness + (tally.seconds - old.seconds) * (end.finds - old.finds)
                tally.seconds += end.seconds - old.seconds
                tally.finds += end.finds - old.finds
                tally.turning += end.turning - old.turning
                tally.heading = end.heading
                return

    cdef inline int go_home(self, Tour* tour, int node, Tally* tally) except -1 nogil:
        """False if the leg is missing. The wait for a lift is added last, so that the stops' times need not know."""
        cdef Leg leg
        if tour.home >= 0 and tour.home != node:
            if not self.find_leg(node, tour.home, &leg):
                return False
            _drive(leg, &tour.unit_times, tally)
        if tally.boards_at:
            tally.seconds += max(tour.slot - tally.boards_at, (tally.boards_at - tour.slot) * tour.late_cost)
        return True

    cdef int write_out(self, Draft* draft, Tour* written) except -1 nogil:
        cdef Tour* tour = &self.tours[draft.robot]
        cdef Tally tally = Tally(0, 0, 0, 0, tour.heading, 0)
        cdef Subpath* subpath
        cdef Stop* stops
        cdef int number, index, size
        written.count = 0
        for number in range(draft.count):
            subpath = &draft.subpaths[number]
            size = subpath.high - subpath.low + 1
            written.stops = <Stop*>grown(written.stops, &written.capacity, written.count + size, sizeof(Stop))
            stops = written.stops + written.count
            written.count += size
            if subpath.low == tour.stops:
                memcpy(stops, subpath.low, size * sizeof(Stop))
                tally = subpath.high.done
                continue
            for index in range(size):
                _copy_stop(subpath, index, &stops[index])
                stops[index].robot = draft.robot
                if subpath.backwards:
                    stops[index].node = self.leg_finder.twin(stops[index].node)
                self.visit(&stops[index], &tour.unit_times, &tally)
        written.total = Tally(draft.total.seconds, tally.finds, tally.lateness, draft.total.turning, 0, tally.boards_at)
        return 0

    cdef int adopt(self, Draft* drafts, int count) except -1 nogil:
        """Make one or two measured drafts the tours. Each may hold subpaths of the other's old tour."""
        cdef int index
        for index in range(count):
            self.write_out(&drafts[index], &self.spare[index])
        self.trade_with_spares(drafts, count)
        return 0

    cdef void trade_with_spares(self, Draft* drafts, int count) noexcept nogil:
        """Straight after `adopt`, this undoes it."""
        cdef int index
        cdef Tour* tour
        for index in range(count):
            tour = &self.tours[drafts[index].robot]
            tour.stops, self.spare[index].stops = self.spare[index].stops, tour.stops
            tour.capacity, self.spare[index].capacity = self.spare[index].capacity, tour.capacity
            tour.count, self.spare[index].count = self.spare[index].count, tour.count
            tour.total, self.spare[index].total = self.spare[index].total, tour.total


cdef inline uint64_t _slot_of(int64_t ends, int bits) noexcept nogil:
    return <uint64_t>ends * 0x9E3779B97F4A7C15ULL >> (64 - bits)


cdef void _enlarge_known(Tours tours) noexcept nogil:
    cdef KnownLeg* larger = <KnownLeg*>calloc(4 << tours.known_bits, sizeof(KnownLeg))
    cdef KnownLeg known
    if larger != NULL:
        for known in tours.known[:1 << tours.known_bits]:
            larger[_slot_of(known.ends, tours.known_bits + 2)] = known
        free(tours.known)
        tours.known, tours.known_bits = larger, tours.known_bits + 2


cdef inline void _copy_stop(Subpath* subpath, int index, Stop* stop) noexcept nogil:
    stop[0] = subpath.high[-index] if subpath.backwards else subpath.low[index]
    if subpath.backwards:
        stop.fan = reversed_fan(stop.fan)
    if index == 0:
        stop.leg = subpath.entry
    elif subpath.backwards:
        stop.leg = _reversed(subpath.high[1 - index].leg)


cdef inline double _drive(Leg leg, UnitTimes* times, Tally* tally) noexcept nogil:
    """Returns the seconds of turning before it sets off."""
    if leg.length == 0:
        return 0
    cdef double first_turn = turn(tally.heading, leg.depart)
    if leg.riding and not tally.boards_at:
        tally.boards_at = tally.seconds + 1e-3
    tally.turning += first_turn + leg.turning
    tally.seconds += (first_turn + leg.turning) * times.per_radian + leg.length * times.per_pixel + leg.riding
    tally.heading = leg.arrive
    return first_turn * times.per_radian


cdef inline double _seconds_at(Fan* fan, UnitTimes* times) noexcept nogil:
    return fan.headings * fan.repeats * times.per_search + fabs(fan.sweep) * times.per_radian


cdef inline double _seconds_to_find(Fan* fan, UnitTimes* times) noexcept nogil:
    """On average, if the target is as likely at one heading as at another."""
    return (_seconds_at(fan, times) - fan.repeats * times.per_search) / 2 + fan.finding_look * times.per_search


cdef inline bint _are_timed_alike(Tour* one, Tour* other) noexcept nogil:
    return one == other or memcmp(&one.unit_times, &other.unit_times, sizeof(UnitTimes)) == 0


cdef inline double _least_ratio(Tour* one, Tour* other) noexcept nogil:
    """Of the times that two robots take for the same work."""
    cdef UnitTimes own = one.unit_times, others = other.unit_times
    cdef double ratio = own.per_pixel / others.per_pixel
    ratio = min(ratio, own.per_radian / others.per_radian) if others.per_radian else ratio
    return min(ratio, own.per_search / others.per_search) if others.per_search else ratio


cdef int _append(Tours tours, Tour* tour, int node, Fan fan) except -1:
    cdef Stop* last = &tour.stops[tour.count - 1]
    cdef Leg leg = Leg(0, 0, 0, 0, 0)
    if last.node != node:
        if not tours.find_leg(last.node, node, &leg):
            tours.leg_finder.find(last.node, node, INT_MAX)
            leg = _found_leg(tours.leg_finder)
        _push(tour, node, fan, leg)
    elif last.fan.headings == 0:
        last.fan = fan
    elif tours.sensor.is_directional and fan.headings:
        _push(tour, node, fan, leg)
    elif tours.sensor.can_repeat:
        last.fan = fan_of(&tours.sensor, last.fan.repeats + fan.repeats, last.fan.first, last.fan.sweep)
    return 0


cdef int _push(Tour* tour, int node, Fan fan, Leg leg) except -1:
    tour.stops = <Stop*>grown(tour.stops, &tour.capacity, tour.count + 1, sizeof(Stop))
    tour.stops[tour.count] = Stop(node, NO_ROBOT, 0, fan, 0, 0, 0, leg, Tally(0, 0, 0, 0, 0, 0))
    tour.count += 1
    return 0


cdef Leg _found_leg(LegFinder leg_finder) noexcept nogil:
    cdef double heading = bearing(leg_finder.points[leg_finder.bends[0]], leg_finder.points[leg_finder.bends[1]])
    cdef Leg leg = Leg(leg_finder.length(), 0, heading, heading, 0)
    cdef int bend
    for bend in range(2, leg_finder.bend_count):
        heading = bearing(leg_finder.points[leg_finder.bends[bend - 1]], leg_finder.points[leg_finder.bends[bend]])
        leg.turning += turn(leg.arrive, heading)
        leg.arrive = heading
    return leg


cdef inline Leg _reversed(Leg leg) noexcept nogil:
    return Leg(leg.length, leg.turning, about_face(leg.arrive), about_face(leg.depart), leg.riding)
