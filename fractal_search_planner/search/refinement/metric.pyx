"""Shortest distances and near neighbours, found when first asked for.

A small graph caches whole rows of the distance matrix. A large one finds single distances by A* with landmarks
(Goldberg and Harrelson, 2005) and keeps them in a table of bounded size. Both are exact. In the plane nothing
needs to be kept.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

import math

import numpy as np

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.core.heap cimport Entry, pop, push
from fractal_search_planner.core.memory cimport Arena

cdef int MAX_MEMOS = 1 << 21
cdef int MEMOS_PER_VERTEX = 128
cdef int NEIGHBOURHOOD = 200  # vertices looked at in search of neighbours, if all have a reward
cdef int LONG_LEG = 100  # in average edges, likewise
cdef Cost UNREACHED = 1LL << 60


cdef const void* address(array) except? NULL:
    cdef const unsigned char[::1] memory = array.view("uint8")
    return &memory[0]


@cython.final
cdef class DistanceCache:
    """What all threads share. They may fill the matrix at once, since they write the same whole words."""

    def __init__(self, network, bint dense, Deadline deadline):
        cdef Graph* graph = &self.graph
        cdef Py_ssize_t size = network.size
        self.network, self.arena = network, Arena()
        graph.size, graph.symmetric = size, network.symmetric
        graph.reach = max(network.budget.max(), 0)
        graph.far = 2 * graph.reach + 1
        graph.first_edge = <const int*>address(network.first_edge)
        graph.target = <const int*>address(network.target)
        graph.length = <const Cost*>address(network.length)
        graph.toll = <const Cost*>address(network.toll)
        graph.service = <const Cost*>address(network.service)
        graph.reward = <const double*>address(network.reward)
        graph.neighbourhood, graph.long_leg = size, INFINITY
        graph.scale, graph.estimates_exactly = network.scale, dense or network.positions is not None
        if network.positions is not None:
            graph.positions = <const double*>address(network.positions.ravel())
        elif dense:
            graph.matrix = <Cost*>self.arena.zeros((size + 1) * (size + 1), sizeof(Cost))
        else:
            graph.from_landmark = <Cost*>self.arena.zeros(size * LANDMARKS, sizeof(Cost))
            sparsity = size / max(np.count_nonzero(network.reward), 1)
            graph.neighbourhood = int(min(NEIGHBOURHOOD * sparsity, size))
            mean_edge = network.length.sum(dtype=float) / max(len(network.length), 1)
            graph.long_leg = LONG_LEG * math.sqrt(sparsity) * mean_edge
            place_landmarks(Metric(self), network.start.min() % size, deadline)


cdef void place_landmarks(Metric metric, int vertex, Deadline deadline) noexcept:
    """Each as far as can be from the others. Any that are left out only make A* slower."""
    cdef int landmark
    with nogil:
        for landmark in range(LANDMARKS):
            if deadline.passed():
                break
            vertex = metric.survey(landmark, vertex)


cdef inline Cost lower_bound(const Graph* graph, int source, int goal) noexcept nogil:
    cdef const Cost* here = graph.from_landmark + <size_t>source * LANDMARKS
    cdef const Cost* there = graph.from_landmark + <size_t>goal * LANDMARKS
    cdef Cost most = 0, least = 0
    cdef int landmark
    for landmark in range(LANDMARKS):
        most = max(most, there[landmark] - here[landmark])
        least = min(least, there[landmark] - here[landmark])
    return max(most, -least) if graph.symmetric else most


cdef inline Memo* memos_for(Metric metric, int source, int goal, uint64_t* pair) noexcept nogil:
    """The two slots that a distance may be in, newest first, and the key that it has there."""
    if metric.graph.symmetric and goal < source:
        source, goal = goal, source
    pair[0] = (<uint64_t>source << 32) + goal + 1
    return metric.memos + (2 * ((<uint64_t>source * 0x9E3779B97F4A7C15ULL >> 36) + goal) & metric.memo_mask)


@cython.final
cdef class Metric:
    """One thread's searches and caches."""

    def __init__(self, DistanceCache cache):
        cdef int size = cache.graph.size, memos = 2
        self.cache, self.graph, self.arena = cache, cache.graph, Arena()
        self.heap.entries = <Entry*>self.arena.zeros(self.graph.first_edge[size] + 1, sizeof(Entry))
        self.labels = <Label*>self.arena.zeros(size, sizeof(Label))
        self.neighbours = <Neighbours*>self.arena.zeros(size + 1, sizeof(Neighbours))
        self.neighbours[size].known = True
        while not self.graph.estimates_exactly and memos < MAX_MEMOS and memos // MEMOS_PER_VERTEX < size:
            memos *= 2
        self.memos = <Memo*>self.arena.zeros(memos, sizeof(Memo))
        self.memo_mask = memos - 1

    cdef void begin(self, int source) noexcept nogil:
        self.search += 1
        self.labels[source] = Label(0, self.search)
        self.heap.size = 0
        push(&self.heap, 0, source)

    cdef int settle(self) noexcept nogil:
        """One step of Dijkstra's search: the next nearest vertex, or -1 when there is none."""
        cdef Entry entry
        cdef Label* label
        cdef Cost further
        cdef int edge
        while self.heap.size:
            entry = pop(&self.heap)
            if entry.key > self.labels[entry.item].distance:
                continue
            for edge in range(self.graph.first_edge[entry.item], self.graph.first_edge[entry.item + 1]):
                label = &self.labels[self.graph.target[edge]]
                further = min(self.labels[entry.item].distance + self.graph.length[edge], UNREACHED)
                if label.search != self.search or further < label.distance:
                    label.distance, label.search = further, self.search
                    push(&self.heap, further, self.graph.target[edge])
            return entry.item
        return -1

    cdef Cost seek(self, int source, int goal) noexcept nogil:
        """A* search."""
        cdef Entry entry
        cdef Label* label
        cdef Cost so_far, further
        cdef int edge, target
        self.begin(source)
        while self.heap.size:
            entry = pop(&self.heap)
            so_far = self.labels[entry.item].distance
            if entry.key > self.graph.reach:
                break
            if entry.item == goal:
                return so_far
            if entry.key > so_far + lower_bound(&self.graph, entry.item, goal):
                continue
            for edge in range(self.graph.first_edge[entry.item], self.graph.first_edge[entry.item + 1]):
                target, further = self.graph.target[edge], so_far + self.graph.length[edge]
                label = &self.labels[target]
                if label.search != self.search or further < label.distance:
                    label[0] = Label(further, self.search)
                    push(&self.heap, further + lower_bound(&self.graph, target, goal), target)
        return self.graph.far

    cdef void fill_row(self, int source) noexcept nogil:
        cdef Cost* row = self.graph.matrix + source * (self.graph.size + 1)
        cdef int vertex = source
        cdef bint reached
        self.begin(source)
        while vertex >= 0 and self.labels[vertex].distance <= self.graph.reach:
            vertex = self.settle()
        for vertex in range(self.graph.size):
            reached = self.labels[vertex].search == self.search and self.labels[vertex].distance <= self.graph.reach
            row[vertex] = 1 + (self.labels[vertex].distance if reached else self.graph.far)

    cdef void remember(self, int source, int goal, Cost distance) noexcept nogil:
        cdef uint64_t pair
        cdef Memo* memos = memos_for(self, source, goal, &pair)
        if memos[0].pair != pair:
            memos[1] = memos[0]
            memos[0] = Memo(pair, distance)

    cdef Cost look_up(self, int source, int goal, Cost limit) noexcept nogil:
        """The slow half of `distance_within`."""
        cdef uint64_t pair
        cdef Memo* memos
        cdef Cost found
        if source == self.graph.size or goal == self.graph.size:
            return self.graph.toll[min(source, goal)]
        if self.graph.matrix != NULL:
            self.fill_row(source)
            return self.graph.matrix[source * (self.graph.size + 1) + goal] - 1
        memos = memos_for(self, source, goal, &pair)
        if memos[0].pair == pair:
            return memos[0].distance
        if memos[1].pair == pair:
            return memos[1].distance
        if min(lower_bound(&self.graph, source, goal), self.graph.far) > limit:
            return self.graph.far
        found = self.seek(source, goal)
        self.remember(source, goal, found)
        return found

    cdef Cost estimate(self, int source, int goal) noexcept nogil:
        """At most the distance, and quick at any range."""
        if self.graph.estimates_exactly or source == self.graph.size or goal == self.graph.size:
            return distance(self, source, goal)
        return min(lower_bound(&self.graph, source, goal), self.graph.far)

    cdef void find_neighbours(self, int vertex) noexcept nogil:
        cdef Neighbours* neighbours = &self.neighbours[vertex]
        cdef int other, _step
        neighbours.known = True
        self.begin(vertex)
        for _step in range(self.graph.neighbourhood):
            other = self.settle()
            if other < 0 or neighbours.count == NEIGHBOURS or self.labels[other].distance > self.graph.reach:
                break
            if self.graph.reward[other] > 0:
                neighbours.vertices[neighbours.count] = other
                neighbours.distances[neighbours.count] = self.labels[other].distance
                if self.graph.positions != NULL:
                    neighbours.distances[neighbours.count] = distance(self, vertex, other)
                neighbours.count += 1
                self.remember(vertex, other, self.labels[other].distance)

    cdef int survey(self, int landmark, int vertex) noexcept nogil:
        """Make `vertex` a landmark, and return the vertex that is then farthest from all of them."""
        cdef Cost* row
        cdef Cost nearest, widest = -1
        cdef int other, earlier, farthest = vertex
        self.begin(vertex)
        while self.settle() >= 0:
            pass
        for other in range(self.graph.size):
            row = self.graph.from_landmark + <size_t>other * LANDMARKS
            nearest = row[landmark] = UNREACHED
            if self.labels[other].search == self.search:
                row[landmark] = self.labels[other].distance
            for earlier in range(landmark + 1):
                nearest = min(nearest, row[earlier])
            if widest < nearest < UNREACHED:
                widest, farthest = nearest, other
        return farthest
