"""Simulated annealing of the tours on what their stops really see.

Time has a price for each robot, which rises while it is over budget and falls while it is under: an augmented
Lagrangian. A stop can then be added first and paid for later, by shortening the tour elsewhere.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, log

from fractal_search_planner.core.random_numbers cimport uniform
from fractal_search_planner.mission.viewpoints.changes cimport Change, Changes, Place
from fractal_search_planner.mission.viewpoints.footprints cimport Footprints
from fractal_search_planner.mission.viewpoints.tours cimport Draft, Stop, Tour, Tours

import numpy as np

cdef double PRICE_STEP = 0.1
cdef int TRIES_PER_PRICE_STEP = 1000


@cython.final
cdef class ViewpointAnnealer:
    """Prices are in weight for each second or radian.

    `balance_price` is for each squared second. It shares out a search for which the team has time to spare.
    """

    cdef readonly Tours tours
    cdef readonly Footprints footprints
    cdef public double least_price, turn_price, balance_price
    cdef public object prices
    cdef double[::1] price
    cdef Changes changes
    cdef double stiffness
    cdef bint strict

    def __init__(self, Changes changes, Footprints footprints):
        self.changes, self.tours, self.footprints = changes, changes.tours, footprints
        self.price = self.prices = np.zeros(self.tours.count)

    def set_stops(self, int robot, stops):
        self.count_looks(robot, False)
        self.tours.set_stops(robot, stops)
        self.count_looks(robot, True)

    def explore(self, int tries, double temperature, double stiffness):
        """Anneal with soft budgets. Running over by t seconds costs `stiffness` t² on top of the price."""
        cdef int attempt
        self.strict, self.stiffness = False, stiffness
        with nogil:
            for attempt in range(tries):
                if self.changes.propose(-1):
                    self.consider(temperature)
                if attempt % TRIES_PER_PRICE_STEP == 0:
                    self.update_prices()

    def polish(self, int tries, double temperature, int robot=-1):
        """Anneal within the budgets: every tour, or only one."""
        cdef int _attempt
        self.strict = True
        with nogil:
            for _attempt in range(tries):
                if self.changes.propose(robot):
                    self.consider(temperature)

    def trim(self, int robot):
        """Drop the stops that see least for their time, until the tour is within budget or has none left."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index, patience = self.tours.patience
        with nogil:
            while tour.total.seconds > tour.budget and (tour.count > 1 or tour.stops[0].searches):
                index = self.least_useful(robot)
                self.tours.patience = INT_MAX
                self.draft_without(robot, index)
                self.apply()
                self.tours.patience = patience

    def drop_idle_stops(self, int robot):
        """Drop the stops that take time and see nothing new, which a chain that is cut short leaves behind."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index, patience = self.tours.patience
        with nogil:
            self.tours.patience = INT_MAX
            for index in range(tour.count - 1, -1, -1):
                if not tour.stops[index].searches or self.footprints.change(tour.stops[index].node, -1) < 0:
                    continue
                if self.draft_without(robot, index):
                    if self.changes.change.drafts[0].total.seconds < tour.total.seconds - 1e-4:
                        self.apply()
            self.tours.patience = patience

    cdef int least_useful(self, int robot) except -1 nogil:
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index, worst = tour.count - 1
        cdef double saved, loss, least = INFINITY
        for index in range(not tour.stops[0].searches, tour.count):
            if self.draft_without(robot, index):
                saved = tour.total.seconds - self.changes.change.drafts[0].total.seconds
                loss = -self.footprints.change(self.changes.change.dropped, -1)
                saved = min(saved, tour.total.seconds - tour.budget)
                if saved > 1e-9 and loss / saved < least:
                    worst, least = index, loss / saved
        return worst

    cdef int draft_without(self, int robot, int index) except -1 nogil:
        if index == 0:
            self.changes.toggle(Place(robot, 0))
        else:
            self.changes.remove(Place(robot, index))
        return self.tours.measure(&self.changes.change.drafts[0])

    cdef int consider(self, double temperature) except -1 nogil:
        """Metropolis, with the cheap reasons to refuse first."""
        cdef Change* change = &self.changes.change
        cdef double allowance = -temperature * log(uniform(&self.changes.random)), cost = 0
        cdef Draft* draft
        cdef int index
        for index in range(change.count):
            draft = &change.drafts[index]
            cost += self.time_cost(draft.robot, self.tours.least_seconds(draft))
        if cost == INFINITY:
            return False
        allowance += self.footprints.change(change.dropped, change.added)
        if cost > allowance + self.turn_price * 10:  # More radians than a change can save.
            return False
        for index in range(change.count):
            draft = &change.drafts[index]
            if not self.tours.measure(draft):
                return False
            allowance -= self.time_cost(draft.robot, draft.total.seconds)
            allowance -= self.turn_price * (draft.total.turning - self.tours.tours[draft.robot].total.turning)
        return self.apply() if allowance > 0 else 0

    cdef int apply(self) except -1 nogil:
        cdef Change* change = &self.changes.change
        self.footprints.swap(change.dropped, change.added)
        return self.tours.adopt(change.drafts, change.count)

    cdef inline double time_cost(self, int robot, double seconds) noexcept nogil:
        """What it costs for a robot's tour to take this long instead."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef double before = tour.total.seconds, cost = self.balance_price * (seconds * seconds - before * before)
        if not self.strict:
            return cost + self.penalty(robot, seconds - tour.budget) - self.penalty(robot, before - tour.budget)
        if seconds > max(tour.budget, before):
            return INFINITY
        return cost + self.price[robot] * (seconds - before)

    cdef inline double penalty(self, int robot, double excess) noexcept nogil:
        cdef double curved = max(excess, (self.least_price - self.price[robot]) / (2 * self.stiffness))
        return (self.price[robot] + self.stiffness * curved) * curved + self.least_price * (excess - curved)

    cdef void update_prices(self) noexcept nogil:
        cdef int robot
        cdef double excess
        for robot in range(self.tours.count):
            excess = self.tours.tours[robot].total.seconds - self.tours.tours[robot].budget
            self.price[robot] = max(self.price[robot] + PRICE_STEP * self.stiffness * excess, self.least_price)

    cdef int count_looks(self, int robot, bint looking) except -1 nogil:
        cdef Stop stop
        for stop in self.tours.tours[robot].stops[:self.tours.tours[robot].count]:
            if stop.searches:
                self.footprints.swap(-1 if looking else stop.node, stop.node if looking else -1)
        return 0
