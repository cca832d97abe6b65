"""Passes over the periods, forwards and backwards, along the moves that the target and the robots may make."""

from libc.string cimport memset

import numpy as np

cdef double NEGLIGIBLE = 1e-250  # Smaller weights would soon be subnormal, and slow.


cdef class Moves:
    """`transitions` has an entry for each move, staying included. Its value is the target's chance of making it."""

    def __init__(self, transitions):
        self.size, self.chance = transitions.shape[0], transitions.data
        self.first, self.head = transitions.indptr.astype(np.intc), transitions.indices.astype(np.intc)

    def never_found(self, const double[::1] prior, const double[:, ::1] miss):
        """The weight that no look ever finds: where it is in each period, and its total.

        `miss` is the chance that a period's looks miss a target at each vertex. One more look there would find its
        detection probability times that weight (Brown, 1980).
        """
        cdef int periods = miss.shape[0], period, vertex
        weights = np.empty((periods, self.size))
        cdef double[:, ::1] left = weights
        cdef double[::1] missed_later = np.ones(self.size), missed = np.empty(self.size)
        with nogil:
            for period in range(periods):
                if period:
                    self.forward(&left[period - 1, 0], &left[period, 0])
                for vertex in range(self.size):
                    left[period, vertex] = (left[period, vertex] if period else prior[vertex]) * miss[period, vertex]
            for period in range(periods - 1, -1, -1):
                for vertex in range(self.size):
                    left[period, vertex] *= missed_later[vertex]
                    missed[vertex] = missed_later[vertex] * miss[period, vertex]
                self.backward(&missed[0], &missed_later[0])
        return weights, float(weights[periods - 1].sum() if periods else np.sum(prior))

    def best_totals(self, const double[:, ::1] gains):
        """The most that a walk gains from each period and vertex on. No gain is negative."""
        table = np.array(gains)
        cdef double[:, ::1] totals = table
        cdef int period, vertex, arc
        cdef double most
        with nogil:
            for period in range(totals.shape[0] - 2, -1, -1):
                for vertex in range(self.size):
                    most = 0
                    for arc in range(self.first[vertex], self.first[vertex + 1]):
                        most = max(most, totals[period + 1, self.head[arc]])
                    totals[period, vertex] += most
        return table

    def best_walk(self, const double[:, ::1] totals, int start):
        """Its vertex in each period. A `start` of -1 is free. Where moving gains nothing, it stays."""
        cdef int[::1] walk = np.empty(totals.shape[0] + 1, np.intc)
        cdef int period, arc, here = start
        for period in range(totals.shape[0]):
            walk[period] = here if here >= 0 else np.argmax(totals[period])
            for arc in range(self.first[here], self.first[here + 1]) if here >= 0 else ():
                if totals[period, self.head[arc]] > totals[period, walk[period]]:
                    walk[period] = self.head[arc]
            here = walk[period]
        return np.asarray(walk)[:totals.shape[0]]

    cdef void forward(self, const double* weights, double* later) noexcept nogil:
        cdef int vertex, arc
        memset(later, 0, self.size * sizeof(double))
        for vertex in range(self.size):
            if weights[vertex] > NEGLIGIBLE:
                for arc in range(self.first[vertex], self.first[vertex + 1]):
                    later[self.head[arc]] += weights[vertex] * self.chance[arc]

    cdef void backward(self, const double* values, double* earlier) noexcept nogil:
        cdef int vertex, arc
        cdef double total
        for vertex in range(self.size):
            total = 0
            for arc in range(self.first[vertex], self.first[vertex + 1]):
                total += values[self.head[arc]] * self.chance[arc]
            earlier[vertex] = total if total > NEGLIGIBLE else 0

    cdef bint allows(self, int tail, int head) noexcept nogil:
        """Anything may follow a free start, and the end of a walk may follow anything. Both are -1."""
        cdef int arc
        if tail < 0 or head < 0:
            return True
        for arc in range(self.first[tail], self.first[tail + 1]):
            if self.head[arc] == head:
                return True
        return False
