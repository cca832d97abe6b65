"""Short collision-free legs between the nodes of a roadmap, with as few bends as the obstacles allow."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free

from fractal_search_planner.core.heap cimport Entry, grow_and_push, pop
from fractal_search_planner.maps.space cimport ROOMY, TIGHT

import numpy as np

# A line costs this much more for each level of margin that it lacks, so legs keep off walls where they can.
cdef double CRAMPED_COST = 1.0
# Slightly overrating the distance that is left saves most of the search, and straightening undoes the harm.
cdef double HASTE = 1.1


@cython.final
cdef class LegFinder:
    """One thread's leg finder. After a successful `find`, `bends[:bend_count]` run from start to end."""

    def __init__(self, roadmap):
        self.space, self.coordinates = roadmap.space, roadmap.points
        self.points = <const Point*>&self.coordinates[0, 0]
        self.first_link = roadmap.links.indptr.astype(np.intc, copy=False)
        self.link_end = roadmap.links.indices.astype(np.intc, copy=False)
        self.link_level, self.has_arcs = roadmap.links.data, roadmap.headings is not None
        if self.has_arcs:
            self.arcs, self.twins = roadmap.headings
        self.rides, self.has_rides = roadmap.rides, roadmap.rides is not None
        if self.has_rides:
            self.parts, self.landing_at, self.ride_table = self.rides.parts, self.rides.landing_at, self.rides.table
        self.bends = np.empty(len(roadmap.points) + 1, np.intc)
        self.visits = <Visit*>calloc(len(roadmap.points) + 1, sizeof(Visit))
        if self.visits == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.visits)
        free(self.queue.entries)

    def leg(self, int start, int end):
        """The nodes of the leg, both ends included, or an empty list if there is no way."""
        if self.needs_lift(start, end):
            return self.rides.leg(self, start, end)
        with nogil:
            found = self.find(start, end, INT_MAX)
        return np.asarray(self.bends[:self.bend_count]).tolist() if found else []

    def lengths(self, const int[::1] starts, const int[::1] ends):
        """In pixels; infinite where there is no way."""
        cdef double[::1] lengths = np.empty(starts.shape[0])
        cdef int pair
        with nogil:
            for pair in range(starts.shape[0]):
                lengths[pair] = self.length() if self.find(starts[pair], ends[pair], INT_MAX) else INFINITY
        for pair in range(starts.shape[0] * self.has_rides):
            if self.needs_lift(starts[pair], ends[pair]):
                lengths[pair] = self.rides.length(self, starts[pair], ends[pair])
        return np.asarray(lengths)

    def nearest(self, const int[::1] stops):
        """For each node, the index of the stop that is nearest along the roadmap, or -1."""
        cdef int[::1] nearest = np.full(self.coordinates.shape[0], -1, np.intc)
        cdef double[::1] costs = np.full(self.coordinates.shape[0], np.inf)
        cdef int index, link, other
        cdef double cost
        cdef Entry entry
        with nogil:
            self.queue.size = 0
            for index in range(stops.shape[0]):
                for link in range(1 + self.has_arcs):
                    other = self.twin(stops[index]) if link else stops[index]
                    nearest[other], costs[other] = index, 0
                    grow_and_push(&self.queue, 0, other)
            while self.queue.size:
                entry = pop(&self.queue)
                if entry.key > costs[entry.item]:
                    continue
                for link in range(self.first_link[entry.item], self.first_link[entry.item + 1]):
                    other = self.link_end[link]
                    cost = entry.key + distance(self.points[entry.item], self.points[other])
                    if cost < costs[other]:
                        nearest[other], costs[other] = nearest[entry.item], cost
                        grow_and_push(&self.queue, cost, other)
        return np.asarray(nearest)

    cdef inline bint can_head(self, int start, int end) noexcept nogil:
        """Whether the robot can face along the straight line at both of its ends."""
        if not self.has_arcs:
            return True
        cdef Point a = self.points[start], b = self.points[end]
        cdef double length = distance(a, b), across = (b.x - a.x) / length, up = (b.y - a.y) / length
        return (
            length > 0
            and across * self.arcs[start, 0] + up * self.arcs[start, 1] >= self.arcs[start, 2]
            and across * self.arcs[end, 0] + up * self.arcs[end, 1] >= self.arcs[end, 2]
        )

    cdef bint is_straight(self, int start, int end) noexcept nogil:
        """Whether the straight line has as much room as its ends do."""
        cdef Point a = self.points[start], b = self.points[end]
        cdef int needed = min(self.space.level[<int>a.y, <int>a.x], self.space.level[<int>b.y, <int>b.x])
        return self.can_head(start, end) and self.space.room(a, b, max(needed, TIGHT))

    cdef int find(self, int start, int end, int patience) except -1 nogil:
        """Whether there is a leg that can be found by settling `patience` nodes. It is the same between the twins."""
        cdef int bend
        if self.needs_lift(start, end):
            return False
        if start == end or self.is_straight(start, end):
            self.bends[0], self.bends[1], self.bend_count = start, end, 1 + (start != end)
            return True
        # The search leads from its end along the links, so its own way is that of the twins, turned round.
        cdef bint is_turned = start > self.twin(end)
        cdef int first = end if is_turned else self.twin(start), last = start if is_turned else self.twin(end)
        if not self.search_back(first, last, patience):
            return False
        self.straighten(first, last)
        for bend in range(self.bend_count * (not is_turned)):
            self.bends[bend] = self.twin(self.bends[bend])
        if is_turned:
            for bend in range(self.bend_count // 2):
                end = self.bend_count - 1 - bend
                self.bends[bend], self.bends[end] = self.bends[end], self.bends[bend]
        return True

    cdef int search_back(self, int start, int end, int patience) except -1 nogil:
        """A* from the end, so that `came_from` leads from the start to it."""
        cdef int node, link, other
        cdef double cost
        cdef Visit* visit
        self.search += 1
        self.queue.size = 0
        self.visits[end] = Visit(self.search, -1, ROOMY, False, 0)
        grow_and_push(&self.queue, 0, end)
        while self.queue.size and patience:
            node = pop(&self.queue).item
            if node == start:
                return True
            if self.visits[node].settled:
                continue
            self.visits[node].settled = True
            patience -= 1
            for link in range(self.first_link[node], self.first_link[node + 1]):
                other = self.link_end[link]
                visit = &self.visits[other]
                if visit.search == self.search and visit.settled:
                    continue
                cost = distance(self.points[node], self.points[other])
                cost = self.visits[node].cost + cost * (1 + CRAMPED_COST * (ROOMY - self.link_level[link]))
                if visit.search != self.search or cost < visit.cost:
                    visit[0] = Visit(self.search, node, self.link_level[link], False, cost)
                    grow_and_push(&self.queue, cost + HASTE * distance(self.points[other], self.points[start]), other)
        return False

    cdef void straighten(self, int start, int end) noexcept nogil:
        """From each bend, cut to the farthest node in view, keeping as much room as the way that is cut off."""
        cdef int bend = start, node, farthest, level, misses
        self.bends[0], self.bend_count = start, 1
        while bend != end:
            node = farthest = self.visits[bend].came_from
            level, misses = self.visits[bend].level, 0
            while node != end and misses < 3:
                level = min(level, self.visits[node].level)
                node = self.visits[node].came_from
                if self.can_head(node, bend) and self.space.room(self.points[bend], self.points[node], level):
                    farthest, misses = node, 0
                else:
                    misses += 1
            self.bends[self.bend_count] = bend = farthest
            self.bend_count += 1

    cdef double length(self) noexcept nogil:
        cdef double total = 0
        cdef int bend
        for bend in range(1, self.bend_count):
            total += distance(self.points[self.bends[bend - 1]], self.points[self.bends[bend]])
        return total
