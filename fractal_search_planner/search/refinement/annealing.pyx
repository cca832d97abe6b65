"""Simulated annealing over ruin and recreate. Every plan that it accepts is within budget.

Unspent budget counts in the score at a price that each robot adapts. A plan can so give up a poor stop in one step
and spend the time far away in another, and no step needs to look at more than one neighbourhood.
"""

cimport cython
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t, uint64_t

import numpy as np

from .metric cimport Metric, Neighbours, near
from .recreate cimport Builder
from .ruin cimport cut_string, cut_strings_near, rewire
from .support cimport Cost, Deadline, Dice, below, now, uniform
from .tours cimport NOBODY, Tours, head, slack, strain, tail

cdef int BATCH = 16  # iterations between looks at the clock, the temperature and the prices
cdef double COLD = 0.02  # the last temperature, in rewards of an average stop
cdef double QUENCH = 0.04  # share of a run in which the best plan is polished at no temperature
cdef double MAX_PRICE = 0.6  # of the plan's reward for each unit of cost
cdef double PRICE_STEP = 1.05
cdef double SLACK = 0.7  # what the prices aim to leave unspent, in costs of an average stop
cdef double REWIRE_CHANCE = 0.2
cdef double REWIRE_TOLERANCE = 2.0
cdef double REWIRE_CUT_CHANCE = 0.3
cdef double EXPLORE_CHANCE = 0.25
cdef double FAR_CHANCE = 0.2
cdef double EXPLORE_CUT_CHANCE = 0.5
cdef double PAY_CHANCE = 0.5
cdef double OVERDRAFT_CHANCE = 0.4
cdef double MAX_OVERDRAFT = 4.0  # in costs of an average stop
cdef double MAX_EXCESS = 12.0  # likewise
cdef int PAY_STRING = 15
cdef int WHOLE_TOUR = 300
cdef int ATTEMPTS = 8
cdef int FOCUS_ATTEMPTS = 4


@cython.final
cdef class Annealer:
    """One thread's search. What a run finds depends on its arguments alone, never on earlier runs."""

    cdef readonly Tours tours
    cdef readonly int64_t iterations  # made by the last run
    cdef Metric metric
    cdef Builder builder
    cdef Dice* dice
    cdef const double[::1] cumulative_reward
    cdef double temperature
    cdef bint* in_focus

    def __init__(self, Metric metric):
        self.metric, self.tours = metric, Tours(metric)
        self.builder = Builder(self.tours)
        self.dice = self.builder.dice
        self.in_focus = <bint*>self.tours.arena.zeros(self.tours.robots, sizeof(bint))
        self.cumulative_reward = np.cumsum(metric.atlas.network.reward)

    def load(self, plan, order, uint64_t seed):
        """Start from these stops of each robot, cut down to its budget. Robots early in `order` keep shared stops."""
        cdef const int[::1] stops
        cdef int robot
        self.dice.state = seed
        self.builder.stop_cost = 0
        self.tours.clear()
        for robot in order:
            stops = plan[robot]
            with nogil:
                self.tours.extend(robot, &stops[0], stops.shape[0])
                self.builder.trim(robot, NOBODY)
        self.tours.commit()
        self.tours.best_reward = -1
        self.tours.save_if_best()

    def send(self, int robot, int vertex):
        """Make the robot stop at `vertex`, at the expense of its other stops."""
        cdef Tours tours = self.tours
        if tours.stop[vertex].robot != NOBODY:
            tours.cut(vertex, 1)
        if self.builder.force(vertex, robot, NOBODY, INFINITY):
            self.builder.trim(robot, vertex)
        tours.commit()
        tours.best_reward = -1
        tours.save_if_best()

    def run(self, double heat, int64_t iterations, focus, Deadline deadline):
        """Spend any spare budget, then cool from `heat` until the iterations are made or the deadline passes."""
        self.builder.deadline = deadline
        for robot in range(self.tours.robots):
            self.in_focus[robot] = not focus or robot in focus
        with nogil:
            self.complete()
            self.anneal(heat, iterations, deadline)

    def best(self):
        """The reward, strain and stops of the best plan since `load` or `send`."""
        stops = tuple([np.array(self.tours.best_stops(robot), np.int32) for robot in range(self.tours.robots)])
        return self.tours.best_reward, self.tours.best_strain, stops

    cdef void complete(self) noexcept nogil:
        cdef int robot, node
        self.builder.begin(0)
        self.builder.thrift = 0
        self.builder.noise *= 0.3
        for robot in range(self.tours.robots):
            if self.tours.tour[robot].stops == 0 and self.tours.stop[head(self.tours, robot)].vertex == self.tours.size:
                node = self.likely_vertex()
                if self.tours.stop[node].robot == NOBODY and self.builder.force(node, robot, NOBODY, INFINITY):
                    self.builder.trim(robot, NOBODY)
            node = head(self.tours, robot)
            while node != tail(self.tours, robot) and slack(self.tours, robot) >= 0:
                self.builder.offer_leg(node)
                node = self.tours.stop[node].after
                if self.tours.size > 2000 and self.builder.deadline.passed():
                    break
        self.builder.fill()
        self.tours.commit()
        self.tours.save_if_best()

    cdef void anneal(self, double heat, int64_t iterations, Deadline deadline) noexcept nogil:
        cdef double progress, began = now()
        cdef bint quenching = False
        cdef int _step
        self.iterations = 0
        while self.iterations < iterations and not deadline.passed():
            progress = max(<double>self.iterations / iterations, (now() - began) / (deadline.end - began))
            if progress > 1 - QUENCH and not quenching:
                quenching = True
                self.tours.restore_best()
            self.temperature = 0 if quenching else heat * pow(COLD / heat, progress)
            self.temperature *= self.tours.reward / max(self.tours.routed.count, 1)
            self.adapt_prices()
            for _step in range(BATCH):
                self.iterate()
            self.iterations += BATCH

    cdef void adapt_prices(self) noexcept nogil:
        cdef double cost = 1, budget = 1, ceiling
        cdef double* price = self.builder.price
        cdef int robot
        for robot in range(self.tours.robots):
            cost += self.tours.tour[robot].cost
            budget += max(self.tours.tour[robot].budget, 0)
        self.builder.stop_cost = cost / max(self.tours.routed.count, 1)
        ceiling = MAX_PRICE * self.tours.reward / budget
        for robot in range(self.tours.robots):
            if self.has_everything():
                price[robot] = 0
            elif self.iterations == 0:
                price[robot] = ceiling / 2
            elif slack(self.tours, robot) > SLACK * self.builder.stop_cost:
                price[robot] = max(min(price[robot] / PRICE_STEP, ceiling), 1e-9 * ceiling)
            else:
                price[robot] = min(max(price[robot] * PRICE_STEP, 0.01 * ceiling), ceiling)

    cdef bint has_everything(self) noexcept nogil:
        return self.tours.old_reward == self.cumulative_reward[self.tours.size - 1]

    cdef void iterate(self) noexcept nogil:
        cdef double choice = uniform(self.dice)
        cdef int spared = NOBODY, stop = self.random_stop()
        cdef bint overdraw = uniform(self.dice) < OVERDRAFT_CHANCE
        if stop == NOBODY or choice < EXPLORE_CHANCE:
            spared, overdraw = self.explore(stop), True
            if spared == NOBODY:
                self.tours.roll_back()
                return
        elif choice < EXPLORE_CHANCE + REWIRE_CHANCE:
            if not self.rejoin():
                self.tours.roll_back()
                return
        else:
            cut_strings_near(self.tours, self.dice, stop)
        self.recreate(overdraw, spared)
        if self.tours.reward > self.tours.best_reward or self.gain() >= self.temperature * log(uniform(self.dice)):
            self.tours.commit()
            self.tours.save_if_best()
        else:
            self.tours.roll_back()

    cdef void recreate(self, bint overdraw, int spared) noexcept nogil:
        cdef int robot, first
        self.builder.begin(<Cost>(overdraw * MAX_OVERDRAFT * uniform(self.dice) * self.builder.stop_cost))
        self.builder.offer_changes(0)
        self.builder.fill()
        first = self.tours.changed.count
        for robot in range(self.tours.robots):
            if slack(self.tours, robot) < 0:
                self.builder.trim(robot, spared)
        if self.tours.changed.count > first:
            self.builder.begin(0)
            self.builder.offer_changes(first)
            self.builder.fill()

    cdef double gain(self) noexcept nogil:
        cdef double gain = self.tours.reward - self.tours.old_reward
        cdef int robot
        if self.has_everything():
            return -INFINITY if gain < 0 else self.haste()
        for robot in range(self.tours.robots):
            gain -= self.builder.price[robot] * (self.tours.tour[robot].cost - self.tours.old_tour[robot].cost)
        return gain

    cdef double haste(self) noexcept nogil:
        """With nothing left to collect, the gain is in finishing sooner, at the plan's own reward for cost."""
        cdef double before = strain(self.tours.old_tour, self.tours.robots)
        return self.tours.reward * (before - strain(self.tours.tour, self.tours.robots)) / (2 * before + 1)

    cdef bint rejoin(self) noexcept nogil:
        cdef double tolerance = REWIRE_TOLERANCE * uniform(self.dice) * self.builder.stop_cost
        cdef int robot, stop, _attempt
        for _attempt in range(ATTEMPTS):
            stop = self.random_stop()
            if rewire(self.tours, self.dice, stop, tolerance):
                break
        else:
            return False
        if uniform(self.dice) < REWIRE_CUT_CHANCE:
            cut_strings_near(self.tours, self.dice, stop)
        for robot in range(self.tours.robots):
            if -slack(self.tours, robot) > self.max_excess(robot):
                return False
        return True

    cdef double max_excess(self, int robot) noexcept nogil:
        """How far over budget a tour may be before trimming it would be slow, and all but sure to lose."""
        return MAX_EXCESS * self.builder.stop_cost if self.tours.tour[robot].stops > MAX_EXCESS else INFINITY

    cdef int explore(self, int stop) noexcept nogil:
        """Force a stop at a free vertex, whose neighbours may then pay for the way there. Return it, or NOBODY."""
        cdef int vertex, robot, given_up
        if stop == NOBODY or uniform(self.dice) < FAR_CHANCE:
            vertex, robot = self.likely_vertex(), below(self.dice, self.tours.robots)
            if stop != NOBODY and not self.in_focus[robot]:
                robot = self.tours.stop[stop].robot
            if self.tours.tour[robot].stops <= WHOLE_TOUR:
                stop = NOBODY
            else:
                stop = self.stop_of(robot)
        else:
            vertex, robot = self.free_vertex_near(stop), self.tours.stop[stop].robot
        if uniform(self.dice) < EXPLORE_CUT_CHANCE or self.tours.stop[vertex].robot != NOBODY:
            cut_strings_near(self.tours, self.dice, vertex)
        if uniform(self.dice) < PAY_CHANCE:
            given_up = self.stop_of(robot)
            if given_up != NOBODY:
                cut_string(self.tours, self.dice, given_up, PAY_STRING)
        while stop != NOBODY and self.tours.stop[stop].robot == NOBODY:
            stop = self.tours.stop[stop].before
        if self.tours.stop[vertex].robot == NOBODY and self.builder.force(vertex, robot, stop, self.max_excess(robot)):
            return vertex
        return NOBODY

    cdef int random_stop(self) noexcept nogil:
        cdef int stop = NOBODY, _attempt
        for _attempt in range(FOCUS_ATTEMPTS if self.tours.routed.count else 0):
            stop = self.any_stop()
            if self.in_focus[self.tours.stop[stop].robot]:
                break
        return stop

    cdef int any_stop(self) noexcept nogil:
        if self.tours.routed.count == 0:
            return NOBODY
        return self.tours.routed.items[below(self.dice, self.tours.routed.count)]

    cdef int stop_of(self, int robot) noexcept nogil:
        """A random stop of this robot, and often its last."""
        cdef int stop, _attempt
        for _attempt in range(self.tours.robots):
            stop = self.any_stop()
            if stop != NOBODY and self.tours.stop[stop].robot == robot:
                return stop
        return self.tours.stop[tail(self.tours, robot)].before if self.tours.tour[robot].stops else NOBODY

    cdef int likely_vertex(self) noexcept nogil:
        """A vertex drawn in proportion to its reward, a free one if a few draws find it."""
        cdef int low = 0, high, middle, _attempt
        cdef double drawn
        for _attempt in range(1 + below(self.dice, ATTEMPTS)):
            low, high = 0, self.tours.size - 1
            drawn = uniform(self.dice) * self.cumulative_reward[high]
            while low < high:
                middle = (low + high) // 2
                if self.cumulative_reward[middle] < drawn:
                    low = middle + 1
                else:
                    high = middle
            if self.tours.stop[low].robot == NOBODY:
                break
        return low

    cdef int free_vertex_near(self, int vertex) noexcept nogil:
        """The richest free vertex on a short random walk from this one."""
        cdef Neighbours* neighbours
        cdef int best = vertex, _step
        cdef double most = 0
        for _step in range(1 + below(self.dice, ATTEMPTS)):
            neighbours = near(self.metric, vertex)
            vertex = neighbours.vertices[below(self.dice, neighbours.count)]
            if self.tours.stop[vertex].robot == NOBODY and self.metric.graph.reward[vertex] > most:
                best, most = vertex, self.metric.graph.reward[vertex]
        return best
