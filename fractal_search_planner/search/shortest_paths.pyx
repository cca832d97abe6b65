"""Dijkstra's algorithm without the GIL. A search costs what it explores, not the size of the graph."""

from libc.math cimport INFINITY, hypot

from fractal_search_planner.core.heap cimport Entry, pop, push

import numpy as np


cdef inline void offer(ShortestPaths self, int vertex, double distance, int parent) noexcept nogil:
    if distance < self.distance[vertex]:
        if self.distance[vertex] == INFINITY:
            self.reached[self.reached_count] = vertex
            self.reached_count += 1
        self.distance[vertex], self.parent[vertex] = distance, parent
        push(&self.heap, distance, vertex)


cdef class ShortestPaths:
    """Over a matrix of non-negative arc costs in compressed rows. Each thread needs a `copy` of it."""

    def __init__(self, arcs):
        self.arcs, self.size, self.arc_count = arcs, arcs.shape[0], len(arcs.indices)
        self.first_arc, self.head = arcs.indptr.astype(np.intc, copy=False), arcs.indices.astype(np.intc, copy=False)
        self.cost, self.distance = np.ascontiguousarray(arcs.data, float), np.full(self.size, np.inf)
        self.parent, self.reached = np.full((2, self.size), -1, np.intc)
        self.arena = Arena()
        self.heap.entries = <Entry*>self.arena.zeros(self.arc_count + self.size, sizeof(Entry))

    def copy(self):
        return ShortestPaths(self.arcs)

    def between(self, points, double limit=INFINITY):
        """The distance from each of the `points` to each; infinite beyond `limit`."""
        cdef const int[::1] ends = np.ascontiguousarray(points, np.intc)
        cdef double[:, ::1] table = np.empty((len(ends), len(ends)))
        cdef int i
        with nogil:
            for i in range(ends.shape[0]):
                self.fill_row(ends[i], &ends[0], ends.shape[0], &table[i, 0], limit)
        return np.asarray(table)

    def spread(self, sources, head_starts=None, double limit=INFINITY):
        """Each vertex's distance from the nearest source, and that source's index; (inf, -1) beyond `limit`."""
        cdef const int[::1] seeds = np.ascontiguousarray(sources, np.intc)
        cdef const double[::1] lead = np.zeros(len(sources)) if head_starts is None else np.array(head_starts, float)
        cdef const Py_ssize_t[::1] best_first = np.argsort(np.negative(lead), kind="stable")  # so each is pushed once
        distances, origins = np.full(self.size, np.inf), np.full(self.size, -1, np.intc)
        cdef double[::1] distance = distances
        cdef int[::1] origin = origins
        cdef int i, vertex
        with nogil:
            self._begin()
            for i in range(seeds.shape[0]):
                offer(self, seeds[best_first[i]], -lead[best_first[i]], ~best_first[i])
            vertex = self._settle_next(limit)
            while vertex >= 0:
                distance[vertex] = self.distance[vertex]
                origin[vertex] = ~self.parent[vertex] if self.parent[vertex] < 0 else origin[self.parent[vertex]]
                vertex = self._settle_next(limit)
        return distances, origins

    def measure(self, int source, int target, double limit=INFINITY):
        """The distance from `source` to `target`; infinite beyond `limit`."""
        return self._search(source, target, limit)

    def walk(self, stops, bint skip_unreachable=False):
        """The shortest walk through `stops` in order."""
        cdef int vertex, target
        vertices = list(stops[:1])
        for target in stops[1:]:
            if self._search(vertices[len(vertices) - 1], target, INFINITY) == INFINITY:
                if skip_unreachable:
                    continue
                raise ValueError(f"no path leads to vertex {target}")
            leg, vertex = [], target
            while self.parent[vertex] >= 0:
                leg.append(vertex)
                vertex = self.parent[vertex]
            vertices.extend(reversed(leg))
        return vertices

    cdef void fill_row(self, int source, const int* points, int count, double* row, double limit) noexcept nogil:
        cdef int i
        self._search(source, -1, limit)
        for i in range(count):
            row[i] = self.distance[points[i]] if self.distance[points[i]] <= limit else INFINITY

    cdef double _search(self, int source, int target, double limit) noexcept nogil:
        self._begin()
        offer(self, source, 0, -1)
        cdef int vertex = self._settle_next(limit)
        while vertex >= 0 and vertex != target:
            vertex = self._settle_next(limit)
        return INFINITY if vertex < 0 else self.distance[target]

    cdef void _begin(self) noexcept nogil:
        cdef int i
        for i in range(self.reached_count):
            self.distance[self.reached[i]] = INFINITY
        self.reached_count = self.heap.size = 0

    cdef int _settle_next(self, double limit) noexcept nogil:
        """The nearest vertex that is still open, or -1."""
        cdef Entry entry
        cdef int arc
        while self.heap.size and self.heap.entries[0].key <= limit:
            entry = pop(&self.heap)
            if entry.key == self.distance[entry.item]:
                for arc in range(self.first_arc[entry.item], self.first_arc[entry.item + 1]):
                    if self.part == NULL or self.part[self.head[arc]] == self.part[entry.item]:
                        offer(self, self.head[arc], entry.key + self.cost[arc], entry.item)
                return entry.item
        return -1


cdef class StraightLines(ShortestPaths):
    """The same for points in the plane, where a straight line joins any two."""

    cdef const double[:, ::1] positions

    def __init__(self, positions):
        self.positions, self.size = positions, len(positions)

    def copy(self):
        return self

    def spread(self, sources, head_starts=None, double limit=INFINITY):
        positions = np.asarray(self.positions)
        distances, origins = np.full(self.size, np.inf), np.full(self.size, -1, np.intc)
        for index, source in enumerate(sources):
            own = np.hypot(*(positions - positions[source]).T) - (0 if head_starts is None else head_starts[index])
            nearer = (own < distances) & (own <= limit)
            distances[nearer], origins[nearer] = own[nearer], index
        return distances, origins

    def walk(self, stops, bint skip_unreachable=False):
        return [stop for index, stop in enumerate(stops) if index == 0 or stop != stops[index - 1]]

    cdef void fill_row(self, int source, const int* points, int count, double* row, double limit) noexcept nogil:
        cdef int i
        for i in range(count):
            row[i] = self._search(source, points[i], limit)

    cdef double _search(self, int source, int target, double limit) noexcept nogil:
        cdef const double* one = &self.positions[source, 0]
        cdef const double* other = &self.positions[target, 0]
        cdef double distance = hypot(one[0] - other[0], one[1] - other[1])
        return distance if distance <= limit else INFINITY
