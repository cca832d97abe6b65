"""Simulated annealing over ruin and recreate. Unless the price is fixed, every plan that it accepts is within budget.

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

cdef int SPARE_TOURS = 16  # A territory may hold both ends of every route, and a few stretches between.
OVERDRAFT = 4  # times its budget that a tour may cost at a fixed price
cdef int BATCH = 16  # iterations between looks at the clock, the temperature and the prices
cdef double COLD = 0.02  # the last temperature, in rewards of an average stop
cdef double QUENCH = 0.04  # share of a run in which the best plan is polished at no temperature
cdef double MAX_PRICE = 0.4  # of the plan's reward for each unit of budget
cdef double PRICE_STEP = 1.04
cdef double SLACK = 0.7  # what the prices aim to leave unspent, in costs of an average stop


@cython.final
cdef class GraphAnnealer:
    """One thread's search. What a run finds depends on its arguments alone, never on earlier runs."""

    cdef GraphTours tours
    cdef Builder builder
    cdef Mover mover
    cdef double total_reward, fixed_price
    cdef object network, everywhere, all_rewards, robots

    def __init__(self, Metric metric):
        self.network = network = metric.cache.network
        self.tours = GraphTours(metric, 2 * len(network.budget) + SPARE_TOURS)
        self.builder = Builder(self.tours)
        self.mover = Mover(self.builder)
        self.everywhere, self.all_rewards = np.arange(network.size, dtype=np.int32), np.cumsum(network.reward)
        self.robots = np.column_stack([network.start, network.end, network.budget, np.full_like(network.budget, -1)])

    def run(self, trial, int64_t iterations, Deadline deadline):
        """Mend the trial's plan, spend any spare budget, then cool until the iterations are made or time is up.

        Returns the fields of a `Candidate`. The GIL is given up only once, since it may be slow to come back.
        """
        cdef const int[::1] stops = np.concatenate(trial.stops, dtype=np.int32)
        cdef const int[::1] first = np.array([0, *accumulate(map(len, trial.stops))], np.int32)
        cdef const int[::1] order = np.array([*dict.fromkeys([*trial.focus, *range(len(trial.stops))])], np.int32)
        cdef const int[:, ::1] errands = np.array(trial.errands, np.int32).reshape(-1, 2)
        cdef const int[::1] territory = self.everywhere
        cdef const int64_t[:, ::1] robots = self.robots  # start, end, budget, and what is spare or -1
        cdef double heat = trial.heat, last_heat = trial.last_heat
        cdef int index, robot
        self.mover.cumulative_reward = self.all_rewards
        if trial.stretches:
            territory, self.mover.cumulative_reward = trial.territory, np.cumsum(self.network.reward[trial.territory])
            budget = self.network.budget
            robots = np.array([(s.start, s.end, budget[s.robot], s.spare) for s in trial.stretches], np.int64)
        if robots.shape[0] > self.tours.most_robots or territory.shape[0] == 0:
            raise ValueError("a trial has too many stretches, or no territory")
        self.fixed_price = trial.price
        if self.fixed_price:
            robots = np.multiply(robots, [1, 1, OVERDRAFT, 0]) - [0, 0, 0, 1]
        self.total_reward = self.mover.cumulative_reward[territory.shape[0] - 1]
        self.builder.random.state, self.builder.deadline, self.builder.stop_cost = trial.seed, deadline, 0
        for robot in range(robots.shape[0]):
            self.mover.in_focus[robot] = not trial.focus or robot in trial.focus
        self.tours.enter(territory)
        with nogil:
            for robot in range(robots.shape[0]):
                self.tours.add_robot(robots[robot, 0], robots[robot, 1], robots[robot, 2])
            for index in range(robots.shape[0]):
                robot = order[index]
                self.tours.extend(robot, &stops[first[robot]], first[robot + 1] - first[robot])
                trim(self.tours, self.builder.random, robot, NOBODY, 0)
                if robots[robot, 3] >= 0:
                    self.tours.tour[robot].budget = self.tours.tour[robot].cost + robots[robot, 3]
            for index in range(errands.shape[0]):
                self.send(errands[index, 0], errands[index, 1])
            self.tours.save()
            if not self.fixed_price:
                self.mover.spend_spare_budget()
            self.tours.commit()
            self.tours.save_if_best()
            self.anneal(heat, last_heat, iterations, deadline)
            if not last_heat:
                self.tours.restore_best()
        plan = tuple([self.tours.stops(robot) for robot in range(self.tours.robots)])
        spare = tuple([slack(self.tours, robot) for robot in range(self.tours.robots)])
        return self.tours.reward, strain(self.tours.tour, self.tours.robots), plan, spare

    cdef void send(self, int robot, int vertex) noexcept nogil:
        """Make the robot stop at `vertex` if it can, at the expense of its other stops."""
        if self.tours.stop[vertex].robot >= 0:
            self.tours.cut(vertex, 1)
        if self.builder.force(vertex, robot, NOBODY, INFINITY):
            trim(self.tours, self.builder.random, robot, vertex, 0)

    cdef void anneal(self, double heat, double last_heat, int64_t iterations, Deadline deadline) noexcept nogil:
        cdef double progress, temperature, began = now()
        cdef int64_t made = 0
        cdef bint quenching = False
        cdef int _step
        while made < iterations and not deadline.passed():
            progress = max(<double>made / iterations, (now() - began) / (deadline.end - began))
            if progress > 1 - QUENCH and not (quenching or last_heat):
                quenching = True
                self.tours.restore_best()
            temperature = 0 if quenching else heat * pow((last_heat or COLD) / heat, progress)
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
        if self.tours.reward > self.tours.best_reward and not self.fixed_price:
            return INFINITY
        if self.has_everything() and not self.fixed_price:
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
            cost += self.tours.tour[robot].cost
            budget += max(self.tours.tour[robot].budget, 0)
        self.builder.stop_cost = cost / max(self.tours.routed.count, 1)
        ceiling = 0 if self.has_everything() else MAX_PRICE * self.tours.reward / budget
        for robot in range(self.tours.robots):
            if afresh or self.fixed_price:
                price[robot] = self.fixed_price or ceiling / 2
            elif slack(self.tours, robot) > SLACK * self.builder.stop_cost:
                price[robot] = min(max(price[robot] / PRICE_STEP, 1e-9 * ceiling), ceiling)
            else:
                price[robot] = min(max(price[robot] * PRICE_STEP, 0.01 * ceiling), ceiling)
