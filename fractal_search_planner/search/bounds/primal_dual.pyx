"""Steps of the primal-dual hybrid gradient method, reflected and anchored (Halpern's iteration).

The program is: maximise gain . x, with 0 <= x <= upper and rows . x >= right. The first rows are equations.
"""

cimport cython

import numpy as np


@cython.final
cdef class Descent:
    """One run from an anchor. `primal` and `dual` hold the latest point, which keeps to its bounds and signs."""

    cdef const int[::1] first, column
    cdef const double[::1] entry, gain, upper, right, primal_step, dual_step, primal_anchor, dual_anchor
    cdef double[::1] x, y, reflected, slope, latest_x, latest_y
    cdef int equations
    cdef readonly int steps
    cdef readonly object primal, dual

    def __init__(self, rows, right, int equations, gain, upper, primal, dual, double dual_weight):
        """`dual_weight` lengthens the dual steps and shortens the primal ones."""
        self.first, self.column = rows.indptr.astype(np.intc, copy=False), rows.indices.astype(np.intc, copy=False)
        self.entry, self.right, self.equations, self.gain, self.upper = rows.data, right, equations, gain, upper
        # Pock and Chambolle's diagonal steps converge for any matrix.
        sizes = abs(rows)
        self.primal_step = 1 / dual_weight / np.maximum(sizes.T @ np.ones(len(dual)), 1e-9)
        self.dual_step = dual_weight / np.maximum(sizes @ np.ones(len(primal)), 1e-9)
        self.primal_anchor, self.dual_anchor = primal, dual
        self.x, self.y, self.reflected, self.slope = primal.copy(), dual.copy(), primal.copy(), primal.copy()
        self.latest_x = self.primal = primal.copy()
        self.latest_y = self.dual = dual.copy()

    def advance(self, int steps):
        cdef double trust
        cdef int _
        with nogil:
            for _ in range(steps):
                self.steps += 1
                trust = self.steps / (self.steps + 1.0)
                self._find_slope()
                self._move_primal(trust)
                self._move_dual(trust)

    cdef void _find_slope(self) noexcept nogil:
        cdef int row, i
        cdef double price
        cdef double* slope = &self.slope[0]
        for i in range(self.slope.shape[0]):
            slope[i] = self.gain[i]
        for row in range(self.y.shape[0]):
            price = self.y[row]
            if price != 0:
                for i in range(self.first[row], self.first[row + 1]):
                    slope[self.column[i]] += price * self.entry[i]

    cdef void _move_primal(self, double trust) noexcept nogil:
        cdef int i
        cdef double moved
        for i in range(self.x.shape[0]):
            moved = min(max(self.x[i] + self.primal_step[i] * self.slope[i], 0.0), self.upper[i])
            self.latest_x[i], self.reflected[i] = moved, 2 * moved - self.x[i]
            self.x[i] = trust * self.reflected[i] + (1 - trust) * self.primal_anchor[i]

    cdef void _move_dual(self, double trust) noexcept nogil:
        cdef int row, i
        cdef double slack, moved
        for row in range(self.y.shape[0]):
            slack = -self.right[row]
            for i in range(self.first[row], self.first[row + 1]):
                slack += self.entry[i] * self.reflected[self.column[i]]
            moved = self.y[row] - self.dual_step[row] * slack
            self.latest_y[row] = moved = moved if row < self.equations else max(moved, 0.0)
            self.y[row] = trust * (2 * moved - self.y[row]) + (1 - trust) * self.dual_anchor[row]
