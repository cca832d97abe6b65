"""Simulated annealing over ruin and recreate. Every plan that it accepts is within budget.

Unspent budget counts in the score at a price that each robot adapts. A plan can so give up a poor stop in one step
and spend the time far away in another, and no step needs to look at more than one neighbourhood.
"""

cimport cython
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t, uint64_t

from .metric cimport Metric
from .moves cimport Mover
from .recreate cimport Builder
from .support cimport Deadline, now, uniform
from .tours cimport NOBODY, Tours, slack, strain
from .trimming cimport trim

cdef int BATCH = 16  # iterations between looks at the clock, the temperature and the prices
cdef double COLD = 0.02  # the last temperature, in rewards of an average stop
cdef double QUENCH = 0.04  # share of a run in which the best plan is polished at no temperature
cdef double MAX_PRICE = 0.4  # of the plan's reward for each unit of budget
cdef double PRICE_STEP = 1.04
cdef double SLACK = 0.7  # what the prices aim to leave unspent, in costs of an average stop


@cython.final
cdef class Annealer:
    """One thread's search. What a run finds depends on what was loaded and its arguments, never on earlier runs."""

    cdef readonly Tours tours
    cdef Builder builder
    cdef Mover mover
    cdef double total_reward

    def __init__(self, Metric metric):
        self.tours = Tours(metric)
        self.builder = Builder(self.tours)
        self.mover = Mover(self.builder)
        self.total_reward = metric.atlas.network.reward.sum()

    def load(self, plan, focus, bint alone, uint64_t seed):
        """Start from these stops of each robot, cut down to its budget.

        The robots in `focus` keep the stops that they share with others, and get most of the moves. If they are
        `alone`, the others are left out of the plan and their stops are out of bounds.
        """
        cdef const int[::1] stops
        cdef int robot
        self.builder.dice.state = seed
        self.builder.stop_cost = 0
        with nogil:
            self.tours.clear()
        for robot in dict.fromkeys([*focus, *range(self.tours.robots)]):
            stops = plan[robot]
            self.mover.in_focus[robot] = not focus or robot in focus
            self.mover.active[robot] = self.mover.in_focus[robot] or not alone
            with nogil:
                if self.mover.active[robot]:
                    self.tours.extend(robot, &stops[0], stops.shape[0])
                    trim(self.tours, self.builder.dice, robot, NOBODY, 0)
                else:
                    self.tours.reserve(&stops[0], stops.shape[0])
        self.tours.save()

    def send(self, int robot, int vertex):
        """Make the robot stop at `vertex` if it can, at the expense of its other stops."""
        with nogil:
            if self.tours.stop[vertex].robot >= 0:
                self.tours.cut(vertex, 1)
            if self.builder.force(vertex, robot, NOBODY, INFINITY):
                trim(self.tours, self.builder.dice, robot, vertex, 0)
            self.tours.save()

    def run(self, double heat, int64_t iterations, Deadline deadline):
        """Spend any spare budget, then cool from `heat` until the iterations are made or the deadline passes."""
        self.builder.deadline = deadline
        with nogil:
            self.mover.spend_spare_budget()
            self.tours.commit()
            self.tours.save_if_best()
            self.anneal(heat, iterations, deadline)

    def best(self):
        """The reward, strain and stops of the best plan since `load` or `send`."""
        stops = tuple([self.tours.best_stops(robot) for robot in range(self.tours.robots)])
        return self.tours.best_reward, self.tours.best_strain, stops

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
        if self.mover.move() and self.gain() >= temperature * log(uniform(self.builder.dice)):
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
