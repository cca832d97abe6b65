"""Finding, by maximum flow, sets of vertices that are searched more than they are entered."""

cimport cython
from libc.stdint cimport int64_t

import numpy as np

cdef double TRICKLE = 1e-3  # An arc with less room than this counts as full.
cdef double VIOLATION = 0.02
cdef int MOST_NESTED = 4  # Cuts for one vertex, each further out than the last.


@cython.final
cdef class CutFinder:
    """Vertices are taken from most searched to least. One that is done becomes a root, as in Hao and Orlin's
    minimum cut: any set that holds it was tested for a larger demand already. So each search stays local.
    """

    cdef const int[::1] tail, head, first_in, arcs_in, first_out, arcs_out
    cdef const double[::1] supply
    cdef double[::1] room, flow
    cdef unsigned char[::1] root, dirty
    cdef int[::1] queue, towards_target, touched, columns, first_column
    cdef int64_t[::1] seen
    cdef int64_t search, work
    cdef int queue_size, touched_count, cut_count

    def __init__(self, tail, head, int size):
        self.tail, self.head = tail.astype(np.intc), head.astype(np.intc)
        self.arcs_in, self.arcs_out = [np.argsort(end, kind="stable").astype(np.intc) for end in (head, tail)]
        self.first_in, self.first_out = [
            np.append(0, np.bincount(end, minlength=size).cumsum()).astype(np.intc) for end in (head, tail)
        ]
        self.queue, self.towards_target = np.empty((2, size), np.intc)
        self.seen, self.flow = np.zeros(size, np.int64), np.zeros(len(tail))
        self.touched, self.dirty = np.empty(len(tail), np.intc), np.zeros(len(tail), np.uint8)

    def violated(self, supply, const double[::1] demand, roots, int most_columns, int64_t most_work):
        """Compressed rows: each lists the arcs into a set, then the number of arcs plus the vertex that it starves."""
        cdef const int[::1] targets = np.argsort(-np.asarray(demand), kind="stable").astype(np.intc)
        cdef int i
        self.supply, self.room, self.root = supply, supply.copy(), roots.astype(np.uint8)
        self.columns = np.empty(most_columns + len(supply) + 1, np.intc)
        self.first_column = np.zeros(MOST_NESTED * len(roots) + 1, np.intc)
        self.cut_count = self.work = 0
        with nogil:
            for i in range(targets.shape[0]):
                if demand[targets[i]] < VIOLATION or self.work > most_work:
                    break
                if not self.root[targets[i]]:
                    self._separate(targets[i], demand[targets[i]], most_columns)
                    self._clear_flow()
                    self.root[targets[i]] = True
        first = np.array(self.first_column[: self.cut_count + 1])
        return first, np.array(self.columns[: first[self.cut_count]])

    cdef void _separate(self, int target, double demand, int most_columns) noexcept nogil:
        cdef int source, nested = 0
        cdef double arrived = 0
        while arrived < demand - VIOLATION and nested < MOST_NESTED:
            source = self._nearest_root(target)
            if source >= 0:
                arrived += self._augment(source, target)
            elif self.first_column[self.cut_count] > most_columns or not self._record_cut(target, demand):
                return
            else:
                nested += 1

    cdef int _nearest_root(self, int target) noexcept nogil:
        """Search backwards along arcs with room. If no root is found, `queue` holds the set that is cut off."""
        cdef int vertex, i, arc, done = 0
        self.search += 1
        self.queue_size = 0
        self._reach(target, 0)
        while done < self.queue_size:
            vertex = self.queue[done]
            done += 1
            if self.root[vertex]:
                return vertex
            self.work += self.first_in[vertex + 1] - self.first_in[vertex]
            for i in range(self.first_in[vertex], self.first_in[vertex + 1]):
                arc = self.arcs_in[i]
                if self.room[arc] - self.flow[arc] > TRICKLE:
                    self._reach(self.tail[arc], arc)
            for i in range(self.first_out[vertex], self.first_out[vertex + 1]):
                arc = self.arcs_out[i]
                if self.flow[arc] > TRICKLE:
                    self._reach(self.head[arc], ~arc)
        return -1

    cdef inline void _reach(self, int vertex, int step) noexcept nogil:
        """`step` is an arc, or the complement of one that is used backwards."""
        if self.seen[vertex] != self.search:
            self.seen[vertex], self.towards_target[vertex] = self.search, step
            self.queue[self.queue_size] = vertex
            self.queue_size += 1

    cdef double _augment(self, int source, int target) noexcept nogil:
        cdef int step, vertex = source
        cdef double amount = 1
        while vertex != target:
            step = self.towards_target[vertex]
            amount = min(amount, self.room[step] - self.flow[step] if step >= 0 else self.flow[~step])
            vertex = self.head[step] if step >= 0 else self.tail[~step]
        vertex = source
        while vertex != target:
            step = self.towards_target[vertex]
            self._touch(max(step, ~step))
            self.flow[max(step, ~step)] += amount if step >= 0 else -amount
            vertex = self.head[step] if step >= 0 else self.tail[~step]
        return amount

    cdef bint _record_cut(self, int target, double demand) noexcept nogil:
        """Keep the cut around `queue` if it is violated, and open its arcs so that the next one lies further out."""
        cdef int member, i, arc, end = self.first_column[self.cut_count]
        cdef double entering = 0
        for member in range(self.queue_size):
            for i in range(self.first_in[self.queue[member]], self.first_in[self.queue[member] + 1]):
                arc = self.arcs_in[i]
                if self.seen[self.tail[arc]] != self.search:
                    entering += self.supply[arc]
                    self._touch(arc)
                    self.room[arc] += demand
                    self.columns[end] = arc
                    end += 1
        if entering > demand - VIOLATION:
            return False
        self.columns[end] = self.tail.shape[0] + target
        self.cut_count += 1
        self.first_column[self.cut_count] = end + 1
        return True

    cdef inline void _touch(self, int arc) noexcept nogil:
        if not self.dirty[arc]:
            self.dirty[arc], self.touched[self.touched_count] = True, arc
            self.touched_count += 1

    cdef void _clear_flow(self) noexcept nogil:
        cdef int i, arc
        for i in range(self.touched_count):
            arc = self.touched[i]
            self.flow[arc], self.room[arc], self.dirty[arc] = 0, self.supply[arc], False
        self.touched_count = 0
