"""Dijkstra's algorithm without the GIL. A search costs what it explores, not the size of the graph."""

cimport cython
from libc.math cimport INFINITY

from fractal_search_planner.core.heap cimport Entry, Heap, pop, push
from fractal_search_planner.core.memory cimport Arena

import numpy as np
from scipy.sparse import csr_matrix


@cython.final
cdef class ShortestPaths:
    """Shortest paths over compressed rows of non-negative arc costs. One thread at a time may use it."""

    cdef const int[::1] first_arc, head
    cdef const double[::1] cost
    cdef double[::1] distance
    cdef int[::1] parent, reached, number
    cdef Arena arena
    cdef Heap heap
    cdef int reached_count
    cdef readonly int size, arc_count

    def __init__(self, first_arc, head, cost):
        self.first_arc = np.ascontiguousarray(first_arc, np.intc)
        self.head = np.ascontiguousarray(head, np.intc)
        self.cost = np.ascontiguousarray(cost, float)
        self.size, self.arc_count = len(first_arc) - 1, len(head)
        self.distance = np.full(self.size, np.inf)
        self.parent, self.reached, self.number = np.full((3, self.size), -1, np.intc)
        self.arena = Arena()
        self.heap.entries = <Entry*>self.arena.zeros(self.arc_count + self.size + 1024, sizeof(Entry))

    @staticmethod
    def over(matrix):
        return ShortestPaths(matrix.indptr, matrix.indices, matrix.data)

    def matrix(self):
        rows = np.array(self.cost), np.array(self.head), np.array(self.first_arc)
        return csr_matrix(rows, shape=(self.size, self.size))

    def within(self, vertices):
        """The subgraph that `vertices` induce, numbered in their order."""
        cdef const int[::1] members = np.ascontiguousarray(vertices, np.intc)
        cdef int i, arc, room = 0, kept = 0
        for i in range(members.shape[0]):
            self.number[members[i]] = i
            room += self.first_arc[members[i] + 1] - self.first_arc[members[i]]
        cdef int[::1] first_arc = np.zeros(members.shape[0] + 1, np.intc), head = np.empty(room, np.intc)
        cdef double[::1] cost = np.empty(room)
        for i in range(members.shape[0]):
            for arc in range(self.first_arc[members[i]], self.first_arc[members[i] + 1]):
                if self.number[self.head[arc]] >= 0:
                    head[kept], cost[kept] = self.number[self.head[arc]], self.cost[arc]
                    kept += 1
            first_arc[i + 1] = kept
        for i in range(members.shape[0]):
            self.number[members[i]] = -1
        return ShortestPaths(np.asarray(first_arc), np.asarray(head)[:kept], np.asarray(cost)[:kept])

    def between(self, points, double limit=INFINITY):
        """The distance from each of the distinct `points` to each; infinite beyond `limit`."""
        cdef const int[::1] ends = np.ascontiguousarray(points, np.intc)
        cdef int i, count = ends.shape[0]
        table = np.full((count, count), np.inf)
        cdef double[:, ::1] rows = table
        with nogil:
            for i in range(count):
                self.number[ends[i]] = i
            for i in range(count):
                self._fill_row(ends[i], &rows[i, 0], count, limit)
            for i in range(count):
                self.number[ends[i]] = -1
        return table

    def spread(self, sources, head_starts=None, double limit=INFINITY):
        """Each vertex's distance from the nearest source, and that source's index; (inf, -1) beyond `limit`."""
        cdef const int[::1] seeds = np.ascontiguousarray(sources, np.intc)
        cdef const double[::1] lead = np.zeros(len(sources)) if head_starts is None else np.array(head_starts, float)
        distances, origins = np.full(self.size, np.inf), np.full(self.size, -1, np.intc)
        cdef double[::1] distance = distances
        cdef int[::1] origin = origins
        cdef int i, vertex
        with nogil:
            self._forget()
            for i in range(seeds.shape[0]):
                self._offer(seeds[i], -lead[i], ~i)
            vertex = self._settle_next(limit)
            while vertex >= 0:
                distance[vertex] = self.distance[vertex]
                origin[vertex] = ~self.parent[vertex] if self.parent[vertex] < 0 else origin[self.parent[vertex]]
                vertex = self._settle_next(limit)
        return distances, origins

    def measure(self, int source, int target, double limit=INFINITY):
        """The distance from `source` to `target`; infinite beyond `limit`."""
        cdef double distance
        with nogil:
            distance = self._search(source, target, limit)
        return distance

    def walk(self, stops):
        """The shortest walk through `stops` in order."""
        cdef int vertex, target
        vertices = list(stops[:1])
        for target in stops[1:]:
            if self._search(vertices[len(vertices) - 1], target, INFINITY) == INFINITY:
                raise ValueError(f"no path leads to vertex {target}")
            leg, vertex = [], target
            while self.parent[vertex] >= 0:
                leg.append(vertex)
                vertex = self.parent[vertex]
            vertices.extend(reversed(leg))
        return vertices

    cdef double _search(self, int source, int target, double limit) noexcept nogil:
        cdef int vertex
        self._forget()
        self._offer(source, 0, -1)
        vertex = self._settle_next(limit)
        while vertex >= 0 and vertex != target:
            vertex = self._settle_next(limit)
        return INFINITY if vertex < 0 else self.distance[target]

    cdef void _fill_row(self, int source, double* row, int missing, double limit) noexcept nogil:
        cdef int vertex
        self._forget()
        self._offer(source, 0, -1)
        while missing:
            vertex = self._settle_next(limit)
            if vertex < 0:
                break
            if self.number[vertex] >= 0:
                row[self.number[vertex]] = self.distance[vertex]
                missing -= 1

    cdef void _forget(self) noexcept nogil:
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
                    self._offer(self.head[arc], entry.key + self.cost[arc], entry.item)
                return entry.item
        return -1

    cdef inline void _offer(self, int vertex, double distance, int parent) noexcept nogil:
        if distance < self.distance[vertex]:
            if self.distance[vertex] == INFINITY:
                self.reached[self.reached_count] = vertex
                self.reached_count += 1
            self.distance[vertex], self.parent[vertex] = distance, parent
            push(&self.heap, distance, vertex)
