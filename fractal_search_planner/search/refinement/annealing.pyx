"""Simulated annealing over ruin and recreate. Every plan that it accepts is within budget.

Unspent budget counts in the score at a price that each robot adapts. A plan can so give up a poor stop in one step
and spend the time far away in another, and no step needs to look at more than one neighbourhood.
"""

cimport cython
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t

from itertools import accumulate

import numpy as np

from fractal_search_planner.core.deadline cimport Deadline, now
from fractal_search_planner.core.random_numbers cimport uniform

from .metric cimport Metric
from .moves cimport Mover
from .recreate cimport Builder
from .tours cimport NOBODY, GraphTours, slack, strain
from .trimming cimport trim

cdef int BATCH = 16  # iterations between looks at the clock, the temperature and the prices
cdef double COLD = 0.02  # the last temperature, in rewards of an average stop
cdef double QUENCH = 0.04  # share of a run in which the best plan is polished at no temperature
cdef double MAX_PRICE = 0.4  # of the plan's reward for each unit of budget
cdef double PRICE_STEP = 1.04
cdef double SLACK = 0.7  # what the prices aim to leave unspent, in costs of an average stop


@cython.final
cdef class GraphAnnealer:
    """One thread's search. What a run finds depends on its arguments alone, never on earlier runs."""

    cdef readonly GraphTours tours
    cdef Builder builder
    cdef Mover mover
    cdef double total_reward

    def __init__(self, Metric metric):
        self.tours = GraphTours(metric)
        self.builder = Builder(self.tours)
        self.mover = Mover(self.builder)
        self.total_reward = metric.cache.network.reward.sum()

    def run(self, trial, int64_t iterations, Deadline deadline):
        """Mend the trial's plan, spend any spare budget, then cool until the iterations are made or time is up.

        Returns the best plan's reward, strain and stops. The GIL is given up only once, since it may be slow to come
        back.
        """
        cdef const int[::1] stops = np.concatenate(trial.stops, dtype=np.int32)
        cdef const int[::1] first = np.array([0, *accumulate(map(len, trial.stops))], np.int32)
        cdef const int[::1] order = np.array([*dict.fromkeys([*trial.focus, *range(self.tours.robots)])], np.int32)
        cdef const int[:, ::1] errands = np.array(trial.errands, np.int32).reshape(-1, 2)
        cdef double heat = trial.heat
        cdef int index, robot
        self.builder.random.state, self.builder.deadline, self.builder.stop_cost = trial.seed, deadline, 0
        for robot in range(self.tours.robots):
            self.mover.in_focus[robot] = not trial.focus or robot in trial.focus
            self.mover.active[robot] = self.mover.in_focus[robot] or not trial.alone
        with nogil:
            self.tours.clear()
            for index in range(self.tours.robots):
                robot = order[index]
                self.load(robot, &stops[first[robot]], first[robot + 1] - first[robot])
            for index in range(errands.shape[0]):
                self.send(errands[index, 0], errands[index, 1])
            self.tours.save()
            self.mover.spend_spare_budget()
            self.tours.commit()
            self.tours.save_if_best()
            self.anneal(heat, iterations, deadline)
        plan = tuple([self.tours.best_stops(robot) for robot in range(self.tours.robots)])
        return self.tours.best_reward, self.tours.best_strain, plan

    cdef void load(self, int robot, const int* stops, int count) noexcept nogil:
        if self.mover.active[robot]:
            self.tours.extend(robot, stops, count)
            trim(self.tours, self.builder.random, robot, NOBODY, 0)
        else:
            self.tours.reserve(stops, count)

    cdef void send(self, int robot, int vertex) noexcept nogil:
        """Make the robot stop at `vertex` if it can, at the expense of its other stops."""
        if self.tours.stop[vertex].robot >= 0:
            self.tours.cut(vertex, 1)
        if self.builder.force(vertex, robot, NOBODY, INFINITY):
            trim(self.tours, self.builder.random, robot, vertex, 0)

    cdef void anneal(self, double heat, int64_t iterations, Deadline deadline) noexcept nogil:
        cdef double progress, temperature, began = now()
        cdef int64_t made = 0
        cdef bint quenching = False
        cdef int _step
        while made < iterations and not deadline.passed():
            progress = max(<double>made / iterations, (now() - began) / (deadline.end - began))
            if progress > 1 - QUENCH and not quenching:
                quenching = True
                self.tours.restore_best()
            temperature = 0 if quenching else heat * pow(COLD / heat, progress)
            temperature *= self.tours.reward / max(self.tours.routed.count, 1)
            self.adapt_prices(made == 0)
            for _step in range(BATCH):
                self.iterate(temperature)
            made += BATCH

    cdef void iterate(self, double temperature) noexcept nogil:
        if self.mover.move() and self.gain() >= temperature * log(uniform(self.builder.random)):
            self.tours.commit()
            self.tours.save_if_best()
        else:
            self.tours.roll_back()

    cdef double gain(self) noexcept nogil:
        cdef double gain = self.tours.reward - self.tours.old_reward
        cdef int robot
        if self.tours.reward > self.tours.best_reward:
            return INFINITY
        if self.has_everything():
            return -INFINITY if gain < 0 else self.haste()
        for robot in range(self.tours.robots):
            gain -= self.builder.price[robot] * (self.tours.tour[robot].cost - self.tours.old_tour[robot].cost)
        return gain

    cdef bint has_everything(self) noexcept nogil:
        return self.tours.old_reward == self.total_reward

    cdef double haste(self) noexcept nogil:
        """With nothing left to collect, the gain is in finishing sooner, at the plan's own reward for cost."""
        cdef double before = strain(self.tours.old_tour, self.tours.robots)
        return self.tours.reward * (before - strain(self.tours.tour, self.tours.robots)) / (2 * before + 1)

    cdef void adapt_prices(self, bint afresh) noexcept nogil:
        cdef double cost = 1, budget = 1, ceiling
        cdef double* price = self.builder.price
        cdef int robot
        for robot in range(self.tours.robots):
            if self.mover.active[robot]:
                cost += self.tours.tour[robot].cost
                budget += max(self.tours.tour[robot].budget, 0)
        self.builder.stop_cost = cost / max(self.tours.routed.count, 1)
        ceiling = 0 if self.has_everything() else MAX_PRICE * self.tours.reward / budget
        for robot in range(self.tours.robots):
            if afresh:
                price[robot] = ceiling / 2
            elif slack(self.tours, robot) > SLACK * self.builder.stop_cost:
                price[robot] = min(max(price[robot] / PRICE_STEP, 1e-9 * ceiling), ceiling)
            else:
                price[robot] = min(max(price[robot] * PRICE_STEP, 0.01 * ceiling), ceiling)
