"""Greedy insertion by reward for cost.

A vertex is tried only on legs beside its near neighbours, and each insertion offers its two new legs to the vertices
around it. The same few steps therefore mend a gap of three stops or grow a whole tour.
"""

cimport cython
from libc.math cimport sqrt

from fractal_search_planner.core.heap cimport Entry, pop, push
from fractal_search_planner.core.memory cimport Arena
from fractal_search_planner.core.random_numbers cimport uniform

from .metric cimport NEIGHBOURS, Cost, Neighbours, distance_within, near
from .tours cimport NOBODY, Stop, GraphTours, head, slack, tail

cdef double BLINK = 0.02  # chance of overlooking a place, so that the same gap is not always mended in the same way
cdef double MAX_THRIFT = 1.7
cdef double MAX_NOISE = 1.0
cdef double MAX_DAMPING = 1.6
cdef int OFFERED_NEIGHBOURS = 9
cdef int FORCE_WINDOW = 40

cdef enum:
    UNKNOWN = -1


cdef struct Sides:  # what is known of the two legs that a new stop would make
    Cost there
    Cost back
    Cost at_least  # the length of the one that is UNKNOWN


cdef inline Insertion* offer_of(Builder self, int vertex) noexcept nogil:
    cdef Insertion* offer = &self.offers[vertex]
    cdef double luck
    if offer.round != self.round:
        luck = 1 - self.noise * uniform(self.random)
        offer.round, offer.appeal = self.round, self.metric.graph.reward[vertex] * luck * luck
        offer.before, offer.detour = NOBODY, self.metric.graph.far
    return offer


cdef inline Cost detour_within(Builder self, int vertex, int before, Sides sides, Cost limit) noexcept nogil:
    """What a stop at `vertex` adds to the leg from `before`, or something above `limit`."""
    cdef Stop* stop = &self.tours.stop[before]
    cdef Cost known, detour = self.metric.graph.service[vertex] - stop.leg
    cdef int other_end = stop.vertex if sides.there == UNKNOWN else self.tours.stop[stop.after].vertex
    if not self.metric.graph.symmetric or sides.there == sides.back == UNKNOWN:
        detour += distance_within(self.metric, stop.vertex, vertex, limit - detour)
        return detour + distance_within(self.metric, vertex, self.tours.stop[stop.after].vertex, limit - detour)
    if sides.there != UNKNOWN and sides.back != UNKNOWN:
        return detour + sides.there + sides.back
    known = max(sides.there, sides.back)
    if other_end != self.tours.size and detour + known + max(known - stop.leg, sides.at_least) > limit:
        return limit + 1
    return detour + known + distance_within(self.metric, other_end, vertex, limit - detour - known)


cdef inline bint consider(Builder self, int vertex, Insertion* offer, int before, Sides sides) noexcept nogil:
    """Make the leg from `before` the vertex's offer if it is the best so far, affordable and worth its price."""
    cdef int robot = self.tours.stop[before].robot
    cdef Cost detour, limit = min(offer.detour - 1, slack(self.tours, robot) + self.overdraft)
    cdef double price = self.price[robot] * self.thrift
    if limit * price > self.metric.graph.reward[vertex]:
        limit = <Cost>(self.metric.graph.reward[vertex] / price)
    if limit < self.metric.graph.service[vertex] or self.tours.stop[before].leg > self.longest_leg:
        return False
    detour = detour_within(self, vertex, before, sides, limit)
    if detour > limit or uniform(self.random) < BLINK:
        return False
    offer.detour, offer.before, offer.after = detour, before, self.tours.stop[before].after
    return True


cdef inline void enqueue(Builder self, int vertex, Insertion* offer) noexcept nogil:
    offer.key = (max(offer.detour, 0) + self.damping) / offer.appeal
    if self.heap.size < self.heap.capacity:
        push(&self.heap, offer.key, vertex)


cdef inline void offer_around(Builder self, int node, bint leg_in, bint leg_out) noexcept nogil:
    """Offer the legs into and out of `node` to the free vertices near it."""
    cdef Neighbours* neighbours = near(self.metric, self.tours.stop[node].vertex)
    cdef Insertion* offer
    cdef int index, vertex
    cdef Cost away
    cdef bint better
    for index in range(min(neighbours.count, OFFERED_NEIGHBOURS)):
        vertex, away = neighbours.vertices[index], neighbours.distances[index]
        if self.tours.stop[vertex].robot == NOBODY:
            offer = offer_of(self, vertex)
            better = leg_in and consider(self, vertex, offer, self.tours.stop[node].before, Sides(UNKNOWN, away, 0))
            better |= leg_out and consider(self, vertex, offer, node, Sides(away, UNKNOWN, 0))
            if better:
                enqueue(self, vertex, offer)


cdef inline bint still_stands(Builder self, Insertion* offer) noexcept nogil:
    cdef Stop* stop = &self.tours.stop[offer.before]
    return stop.after == offer.after and offer.detour <= slack(self.tours, stop.robot) + self.overdraft


cdef inline void renew(Builder self, int vertex, Insertion* offer) noexcept nogil:
    """Find a place for a vertex whose leg has been split, or whose robot has run out of budget."""
    cdef int before = offer.before, after = offer.after
    offer.before, offer.detour = NOBODY, self.metric.graph.far
    if self.tours.stop[before].after != after:
        consider(self, vertex, offer, before, Sides(UNKNOWN, UNKNOWN, 0))
        consider(self, vertex, offer, self.tours.stop[after].before, Sides(UNKNOWN, UNKNOWN, 0))
    self.offer_vertex(vertex)


cdef int cheapest_leg(Builder self, int vertex, int node, int legs, Cost* least) noexcept nogil:
    """Of so many legs from `node` on, the one that seems to pass nearest to `vertex`, if by less than `least`."""
    cdef int best = NOBODY, end = tail(self.tours, self.tours.stop[node].robot)
    cdef Stop* stop
    cdef Cost detour, there, back = self.metric.estimate(self.tours.stop[node].vertex, vertex)
    while legs and node != end:
        stop = &self.tours.stop[node]
        if self.metric.graph.symmetric:
            there, back = back, self.metric.estimate(vertex, self.tours.stop[stop.after].vertex)
        else:
            there = self.metric.estimate(stop.vertex, vertex)
            back = self.metric.estimate(vertex, self.tours.stop[stop.after].vertex)
        detour = there + back - stop.leg
        if detour < least[0] and not self.metric.graph.estimates_exactly:  # estimates would favour long legs
            detour = there + back - self.metric.estimate(stop.vertex, self.tours.stop[stop.after].vertex)
        if detour < least[0]:
            least[0], best = detour, node
        node, legs = stop.after, legs - 1
    return best


@cython.final
cdef class Builder:
    def __init__(self, GraphTours tours):
        cdef int node
        self.tours, self.metric, self.arena = tours, tours.metric, Arena()
        self.heap.capacity = 16 * tours.size
        self.offers = <Insertion*>self.arena.zeros(tours.size, sizeof(Insertion))
        self.nearby = <Cost*>self.arena.zeros(tours.size + 2 * tours.most_robots, sizeof(Cost))
        for node in range(tours.size + 2 * tours.most_robots):
            self.nearby[node] = UNKNOWN
        self.heap.entries = <Entry*>self.arena.zeros(self.heap.capacity, sizeof(Entry))
        self.price = <double*>self.arena.zeros(tours.most_robots, sizeof(double))
        self.random = <Random*>self.arena.zeros(1, sizeof(Random))

    cdef void begin(self, Cost overdraft) noexcept nogil:
        """Void all offers and draw a new style of greed. Tours may go over budget by `overdraft`."""
        cdef double damping = uniform(self.random)
        self.round += 1
        self.heap.size = 0
        self.overdraft = overdraft
        self.thrift = MAX_THRIFT * uniform(self.random)
        self.noise = MAX_NOISE * uniform(self.random)
        self.damping = 1 + MAX_DAMPING * damping * damping * self.stop_cost
        # Splitting a leg costs time as the square of its length, so it is allowed that much more rarely.
        self.longest_leg = self.metric.graph.long_leg / sqrt(uniform(self.random))

    cdef void begin_completion(self) noexcept nogil:
        """Like `begin`, for a greed that takes whatever it can afford."""
        self.begin(0)
        self.thrift = 0
        self.noise *= 0.3
        self.longest_leg = self.metric.graph.long_leg

    cdef void offer_leg(self, int before) noexcept nogil:
        offer_around(self, before, False, True)
        offer_around(self, self.tours.stop[before].after, True, False)

    cdef void offer_vertex(self, int vertex) noexcept nogil:
        """Offer a free vertex the legs on both sides of the stops near it."""
        cdef Neighbours* neighbours = near(self.metric, vertex)
        cdef Insertion* offer = offer_of(self, vertex)
        cdef int[NEIGHBOURS] stops
        cdef int index, node, count = 0
        cdef Cost beyond, radius = neighbours.distances[max(neighbours.count - 1, 0)]
        cdef Stop* stop
        for index in range(neighbours.count):
            stops[count] = node = neighbours.vertices[index]
            self.nearby[node] = neighbours.distances[index]
            count += self.tours.stop[node].robot >= 0
        for index in range(count):
            node = stops[index]
            stop = &self.tours.stop[node]
            beyond = radius if stop.after < self.tours.size else 0
            consider(self, vertex, offer, node, Sides(self.nearby[node], self.nearby[stop.after], beyond))
            if self.nearby[stop.before] == UNKNOWN:
                beyond = radius if stop.before < self.tours.size else 0
                consider(self, vertex, offer, stop.before, Sides(UNKNOWN, self.nearby[node], beyond))
        for index in range(neighbours.count):
            self.nearby[neighbours.vertices[index]] = UNKNOWN
        if offer.before != NOBODY:
            enqueue(self, vertex, offer)

    cdef void offer_changes(self, int first) noexcept nogil:
        """Offer the new legs, and places for the removed stops, among the changed nodes from index `first` on."""
        cdef int index, node
        cdef Stop* stop
        cdef Stop* old
        for index in range(first, self.tours.changed.count):
            node = self.tours.changed.items[index]
            stop, old = &self.tours.stop[node], &self.tours.old_stop[node]
            if stop.robot == NOBODY:
                self.offer_vertex(node)
            elif old.robot == NOBODY or (stop.after != old.after and stop.after != old.before):
                self.offer_leg(node)

    cdef void fill(self) noexcept nogil:
        """Take up the offers, best first, until none is left."""
        cdef Entry entry
        cdef Insertion* offer
        cdef int inserted = 0
        while self.heap.size:
            entry = pop(&self.heap)
            offer = &self.offers[entry.item]
            if entry.key != offer.key or offer.before == NOBODY or self.tours.stop[entry.item].robot != NOBODY:
                continue
            if not still_stands(self, offer):
                renew(self, entry.item, offer)
                continue
            self.tours.insert(entry.item, offer.before)
            offer_around(self, entry.item, True, True)
            inserted += 1
            if inserted % 128 == 0 and self.deadline.passed():
                break

    cdef bint force(self, int vertex, int robot, int beside, double max_excess) noexcept nogil:
        """Give the robot a stop at `vertex` that may take it over budget, but not by more than about `max_excess`.

        Only the part of the tour around the stop `beside` is searched for a place, unless that is NOBODY.
        """
        cdef Cost least = self.metric.graph.far, alone = self.metric.graph.service[vertex]
        cdef int _step, before = head(self.tours, robot), legs = self.tours.size
        alone += self.metric.estimate(self.tours.stop[before].vertex, vertex)
        alone += self.metric.estimate(vertex, self.tours.stop[tail(self.tours, robot)].vertex)
        if alone > self.tours.tour[robot].budget or self.metric.graph.reward[vertex] == 0:
            return False
        if beside != NOBODY and self.tours.stop[beside].robot == robot:
            before, legs = beside, FORCE_WINDOW
            for _step in range(FORCE_WINDOW // 2):
                before = self.tours.stop[before].before
        before = cheapest_leg(self, vertex, before, legs, &least)
        if least - slack(self.tours, robot) > max_excess:
            return False
        if before == NOBODY:  # none of its stops is in reach
            before = self.tours.cut(self.tours.stop[head(self.tours, robot)].after, self.tours.size)
        self.tours.insert(vertex, before)
        return True
