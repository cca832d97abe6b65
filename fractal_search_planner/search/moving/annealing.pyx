"""Simulated annealing of the walks on their exact chance, a block of periods at a time.

A backward pass gives the chance that later looks miss a target at each vertex. So an edit's effect need only be
followed to the end of its block, and only on the vertices that the difference has spread to.
"""

cimport cython
from libc.math cimport log
from libc.string cimport memcpy

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.core.random_numbers cimport below, uniform
from fractal_search_planner.search.moving.edits cimport Edits
from fractal_search_planner.search.moving.moves cimport Moves

import numpy as np


@cython.final
cdef class WalkAnnealer:
    """`best_walks` are the best that it has come by, and leave the weight `least_left`."""

    cdef readonly object best_walks
    cdef readonly double least_left
    cdef Moves moves
    cdef Edits edits
    cdef int robots, horizon, touched_count
    cdef double left
    cdef int[:, ::1] best
    cdef const double[::1] prior, share, detection
    cdef double[:, ::1] weights  # not yet found, just before each period's looks
    cdef double[:, ::1] missed_later
    cdef double[:, ::1] differences  # two rows, which are zero but for the `touched` vertices
    cdef double[::1] room
    cdef int[::1] touched
    cdef unsigned char[::1] is_touched

    def __init__(self, problem, walks, seed):
        size, self.moves, self.horizon, self.robots = problem.size, problem.moves, problem.horizon, len(walks)
        self.prior, self.share, self.detection = problem.prior, problem.share, problem.detection
        self.edits = Edits(self.moves, walks, problem.periods, seed)
        self.best = self.best_walks = np.array(walks, np.intc)
        self.weights, self.missed_later = np.zeros((self.horizon + 1, size)), np.ones((self.horizon + 1, size))
        self.differences, self.room = np.zeros((2, size)), np.zeros(size)
        self.touched, self.is_touched = np.zeros(size + 1, np.intc), np.zeros(size, np.uint8)
        self.weights[1, :] = self.prior
        with nogil:
            self.pass_backward()
        self.least_left = self.left

    def sweep(self, int count, int longest_block, int tries_per_look, double heat, Deadline deadline):
        """Go `count` times from the first period to the last, in blocks of a random length."""
        cdef int _sweep, length, high
        with nogil:
            for _sweep in range(count):
                length = longest_block - below(&self.edits.random, 2) * below(&self.edits.random, longest_block)
                self.edits.high = 1
                high = 2 + below(&self.edits.random, length) if length < self.horizon else self.horizon + 1
                while self.edits.high <= self.horizon:
                    if deadline.passed():
                        break
                    self.edits.low, self.edits.high = self.edits.high, min(high, self.horizon + 1)
                    self.anneal_block(tries_per_look, heat)
                    high += length
                self.pass_backward()

    cdef void pass_backward(self) noexcept nogil:
        cdef int period, vertex
        for period in range(self.horizon, 0, -1):
            self.after_looks(&self.missed_later[period, 0], period)
            self.moves.backward(&self.room[0], &self.missed_later[period - 1, 0])
        self.left = 0
        for vertex in range(self.moves.size):
            self.left += self.prior[vertex] * self.room[vertex]

    cdef void after_looks(self, const double* values, int period) noexcept nogil:
        """Put them into `room`, times the chance that this period's looks miss."""
        memcpy(&self.room[0], values, self.moves.size * sizeof(double))
        self.look(&self.room[0], self.edits.walks, period)

    cdef inline void look(self, double* values, int[:, ::1] walks, int period) noexcept nogil:
        cdef int robot, vertex
        for robot in range(self.robots):
            vertex = walks[robot, period]
            if vertex >= 0:
                values[vertex] *= 1 - self.detection[robot] * self.share[vertex]

    cdef void anneal_block(self, int tries_per_look, double heat) noexcept nogil:
        cdef int period, _attempt
        cdef double gain
        cdef bint is_kept
        for period in range(max(self.edits.low, 2), self.edits.high):
            self.after_looks(&self.weights[period - 1, 0], period - 1)
            self.moves.forward(&self.room[0], &self.weights[period, 0])
        for _attempt in range(tries_per_look * self.robots * (self.edits.high - self.edits.low)):
            is_kept = self.edits.propose(self.weights)
            if is_kept:
                gain = self.follow_edit(False)
                is_kept = gain > heat * log(uniform(&self.edits.random))
            if is_kept:
                self.left -= self.follow_edit(True)
            self.edits.settle(is_kept)
            if self.left < self.least_left:
                self.least_left = self.left
                memcpy(&self.best[0, 0], &self.edits.walks[0, 0], self.robots * self.best.shape[1] * sizeof(int))

    cdef double follow_edit(self, bint renews_weights) noexcept nogil:
        """How much more the edited walks find."""
        cdef double* difference = &self.differences[0, 0]
        cdef double* spare = &self.differences[1, 0]
        cdef int period, index, vertex
        cdef double gain = 0
        for period in range(self.edits.low, self.edits.high):
            if self.touched_count:
                self.spread(difference, spare)
                difference, spare = spare, difference
                for index in range(self.touched_count * renews_weights):
                    vertex = self.touched[index]
                    self.weights[period, vertex] += difference[vertex]
                # new weights * new miss - old weights * old miss, split by whichever weights are at hand
                if renews_weights:
                    self.look(difference, self.edits.walks, period)
                else:
                    self.look(difference, self.edits.edited, period)
            self.add_edited_looks(difference, period)
        for index in range(self.touched_count):
            vertex = self.touched[index]
            gain -= difference[vertex] * self.missed_later[self.edits.high - 1, vertex]
            difference[vertex], self.is_touched[vertex] = 0, False
        self.touched_count = 0
        return gain

    cdef inline void spread(self, double* difference, double* later) noexcept nogil:
        cdef const int* first = &self.moves.first[0]
        cdef const int* heads = &self.moves.head[0]
        cdef const double* chance = &self.moves.chance[0]
        cdef int* touched = &self.touched[0]
        cdef unsigned char* is_touched = &self.is_touched[0]
        cdef int index, vertex, arc, count = self.touched_count
        cdef double amount
        for index in range(self.touched_count):
            vertex = touched[index]
            amount, difference[vertex] = difference[vertex], 0
            if is_touched[vertex] == 1:  # Its neighbours have yet to be listed.
                is_touched[vertex] = 2
                for arc in range(first[vertex], first[vertex + 1]):
                    if not is_touched[heads[arc]]:
                        touched[count], is_touched[heads[arc]] = heads[arc], 1
                        count += 1
            for arc in range(first[vertex], first[vertex + 1]):
                later[heads[arc]] += amount * chance[arc]
        self.touched_count = count

    cdef inline void add_edited_looks(self, double* difference, int period) noexcept nogil:
        cdef int[4] vertices
        cdef int index, earlier, robot, vertex, count = 0
        cdef double before, after, found
        for index in range(self.edits.count):
            robot = self.edits.robots[index]
            if self.edits.walks[robot, period] != self.edits.edited[robot, period]:
                vertices[count], vertices[count + 1] = self.edits.walks[robot, period], self.edits.edited[robot, period]
                count += 2
        for index in range(count):
            vertex, before, after = vertices[index], 1, 1
            for earlier in range(index):
                if vertices[earlier] == vertex:
                    break
            else:
                for robot in range(self.robots):
                    found = self.detection[robot] * self.share[vertex]
                    before *= 1 - found * (self.edits.walks[robot, period] == vertex)
                    after *= 1 - found * (self.edits.edited[robot, period] == vertex)
                if after != before and self.weights[period, vertex]:
                    difference[vertex] += self.weights[period, vertex] * (after - before)
                    if not self.is_touched[vertex]:
                        self.touched[self.touched_count], self.is_touched[vertex] = vertex, 1
                        self.touched_count += 1
