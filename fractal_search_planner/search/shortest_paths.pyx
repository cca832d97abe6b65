"""Dijkstra's algorithm without the GIL. A search costs what it explores, not the size of the graph."""

cimport cython
from libc.math cimport INFINITY

import numpy as np
from scipy.sparse import csr_matrix


@cython.final
cdef class Router:
    """Shortest paths over compressed rows of non-negative arc costs. One thread at a time may use it."""

    cdef const int[::1] first_arc, head
    cdef const double[::1] cost
    cdef double[::1] distance
    cdef int[::1] parent, heap, heap_slot, reached, number
    cdef int heap_size, reached_count
    cdef readonly int size, arc_count

    def __init__(self, first_arc, head, cost):
        self.first_arc = np.ascontiguousarray(first_arc, np.intc)
        self.head = np.ascontiguousarray(head, np.intc)
        self.cost = np.ascontiguousarray(cost, float)
        self.size, self.arc_count = len(first_arc) - 1, len(head)
        self.distance = np.full(self.size, np.inf)
        self.parent, self.heap, self.heap_slot, self.reached, self.number = np.full((5, self.size), -1, np.intc)

    @staticmethod
    def over(matrix):
        return Router(matrix.indptr, matrix.indices, matrix.data)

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
        return Router(np.asarray(first_arc), np.asarray(head)[:kept], np.asarray(cost)[:kept])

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
        self.reached_count = self.heap_size = 0

    cdef int _settle_next(self, double limit) noexcept nogil:
        """The nearest vertex that is still open, or -1."""
        if self.heap_size == 0 or self.distance[self.heap[0]] > limit:
            return -1
        cdef int arc, vertex = self.heap[0]
        self.heap_size -= 1
        self._sink(self.heap[self.heap_size])
        for arc in range(self.first_arc[vertex], self.first_arc[vertex + 1]):
            self._offer(self.head[arc], self.distance[vertex] + self.cost[arc], vertex)
        return vertex

    cdef inline void _offer(self, int vertex, double distance, int parent) noexcept nogil:
        if not distance < self.distance[vertex]:
            return
        if self.distance[vertex] == INFINITY:
            self.reached[self.reached_count] = vertex
            self.heap_slot[vertex] = self.heap_size
            self.reached_count += 1
            self.heap_size += 1
        self.distance[vertex], self.parent[vertex] = distance, parent
        cdef int slot = self.heap_slot[vertex]
        while slot and distance < self.distance[self.heap[(slot - 1) // 2]]:
            self._place(self.heap[(slot - 1) // 2], slot)
            slot = (slot - 1) // 2
        self._place(vertex, slot)

    cdef inline void _sink(self, int vertex) noexcept nogil:
        cdef int slot = 0, child = 1
        while child < self.heap_size:
            if child + 1 < self.heap_size:
                child += self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]
            if self.distance[vertex] <= self.distance[self.heap[child]]:
                break
            self._place(self.heap[child], slot)
            slot, child = child, 2 * child + 1
        self._place(vertex, slot)

    cdef inline void _place(self, int vertex, int slot) noexcept nogil:
        self.heap[slot], self.heap_slot[vertex] = vertex, slot
