"""Simulated annealing of one group's tours on what their stops really see.

Time has a price for each robot, which rises while it is over budget and falls while it is under: an augmented
Lagrangian. A stop can then be added first and paid for later, by shortening the tour elsewhere.

A change also delays the stops after it. That is charged by what each of them finds, which is renewed now and then.
If the target walks, those stops then see something else. That shows only once the change is made, so it may be undone.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, log
from libc.stdint cimport uint64_t

from fractal_search_planner.core.random_numbers cimport uniform
from fractal_search_planner.mission.viewpoints.changes cimport Change, Changes, Place
from fractal_search_planner.mission.viewpoints.footprints cimport Footprint, Footprints
from fractal_search_planner.mission.viewpoints.objective cimport Attempt, Objective, Cover
from fractal_search_planner.mission.viewpoints.tours cimport Draft, Stop, Tour, Tours

import numpy as np

cdef double PRICE_STEP = 0.1
cdef int TRIES_PER_PRICE_STEP = 1000
cdef double NEXT_TO_NOTHING = 1e-12


@cython.final
cdef class ViewpointAnnealer:
    """Prices are in weight for each second or radian.

    `balance_price` is for each squared second. It shares out a search for which the team has time to spare.
    Other groups may share the `objective`, where this one's robots are numbered from `first_robot`. A robot's looks
    at a place within `pass_pixels` of driving count as one.
    """

    cdef public double least_price, turn_price, balance_price
    cdef public object prices
    cdef Tours tours
    cdef Changes changes
    cdef Footprints footprints
    cdef Objective objective
    cdef double[::1] price
    cdef double stiffness, pass_pixels
    cdef int first_robot
    cdef bint strict
    cdef Cover dropped, added
    cdef uint64_t[64] dropped_rows, added_rows

    def __init__(self, Changes changes, Footprints footprints, Objective objective, int first_robot, pass_pixels):
        self.changes, self.tours, self.footprints, self.objective = changes, changes.tours, footprints, objective
        self.first_robot, self.pass_pixels = first_robot, pass_pixels
        self.price = self.prices = np.zeros(self.tours.count)

    def set_stops(self, int robot, stops, bint finds_legs):
        with nogil:
            self.count_looks(robot, False)
        (self.tours.set_stops if finds_legs else self.tours.sketch_stops)(robot, stops)
        with nogil:
            self.count_looks(robot, True)
        self.renew_finds(robot)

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

    def fit_looks(self, int tries):
        """Improve the stops' headings and repeats at the present prices of time, whatever the budgets."""
        cdef int _attempt
        self.strict, self.stiffness = False, NEXT_TO_NOTHING * self.least_price
        with nogil:
            for _attempt in range(tries if self.changes.share_for_looks else 0):
                if self.changes.alter_looks(self.changes.begin_change(-1)):
                    self.consider(0)

    def renew_finds(self, int robot):
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index
        if self.objective.delay_price == 0:
            return
        with nogil:
            for index in range(tour.count):
                self.describe(&tour.stops[index], robot, self.added_rows, &self.added)
                tour.stops[index].finds = self.objective.finds(&self.added)
            self.tours.recount(robot)

    def trim(self, int robot):
        """Drop the looks that see least for their time, until the tour is within budget or has none left.

        False if it is still too long, since no ride can be dropped here.
        """
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int choice, patience = self.tours.patience
        cdef bint is_stuck = False
        with nogil:
            while tour.total.seconds > tour.budget and (tour.count > 1 or tour.stops[0].fan.headings):
                choice = self.least_useful(robot)
                self.tours.patience = INT_MAX
                is_stuck = not self.draft_less(robot, choice // 2, choice % 2) and self.tours.leg_finder.has_rides
                self.tours.patience = patience
                if is_stuck:
                    break
                self.weigh_change()
                self.apply()
        return not is_stuck

    def drop_idle_stops(self, int robot):
        """Drop the stops that take time and see nothing new, which a chain that is cut short leaves behind."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int index, patience = self.tours.patience
        with nogil:
            self.tours.patience = INT_MAX
            for index in range(tour.count - 1, -1, -1):
                self.describe(&tour.stops[index], robot, self.dropped_rows, &self.dropped)
                self.describe(NULL, robot, self.added_rows, &self.added)
                if not tour.stops[index].fan.headings or self.objective.change(&self.dropped, &self.added) < 0:
                    continue
                if self.draft_less(robot, index, False):
                    if self.changes.change.drafts[0].total.seconds < tour.total.seconds - 1e-4:
                        self.apply_within(0)
            self.tours.patience = patience

    cdef int least_useful(self, int robot) except -1 nogil:
        """Twice the index of a stop, plus one if only one of its looks is to go."""
        cdef Tour* tour = &self.tours.tours[robot]
        cdef int choice, worst = 2 * (tour.count - 1)
        cdef double saved, loss, least = INFINITY
        for choice in range(0 if tour.stops[0].fan.headings else 2, 2 * tour.count):
            if self.draft_less(robot, choice // 2, choice % 2):
                saved = tour.total.seconds - self.changes.change.drafts[0].total.seconds
                loss = -self.weigh_change()
                saved = min(saved, tour.total.seconds - tour.budget)
                if saved > 1e-9 and loss / saved < least:
                    worst, least = choice, loss / saved
        return worst

    cdef int draft_less(self, int robot, int index, bint one_look) except -1 nogil:
        if one_look:
            if not self.changes.one_look_fewer(Place(robot, index)):
                return False
        elif index == 0:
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
            self.tours.estimate(&change.drafts[index])
            cost += self.time_cost(&change.drafts[index])
        if cost == INFINITY:
            return False
        allowance += self.weigh_change()
        if change.dropped != NULL and not change.takes_its_place:  # The drafts lack its lateness, which is no gain.
            allowance -= self.objective.delay_price * change.dropped.finds * change.dropped.look_time
        if cost > allowance + self.turn_price * 10:  # More radians than a change can save.
            return False
        for index in range(change.count):
            draft = &change.drafts[index]
            if not self.tours.measure(draft):
                return False
            allowance -= self.time_cost(draft)
            allowance -= self.turn_price * (draft.total.turning - self.tours.tours[draft.robot].total.turning)
        return self.apply_within(allowance) if allowance > 0 else 0

    cdef int apply_within(self, double allowance) except -1 nogil:
        """Unless the stops that it shifts in time lose more than this."""
        self.objective.drift = 0
        self.apply()
        return self.undo() if allowance + self.objective.drift < 0 else 0

    cdef double weigh_change(self) except? -1e300 nogil:
        """What the objective gains by the change, before any delay. `apply` must come after this."""
        cdef Change* change = &self.changes.change
        cdef int robot = change.drafts[0].robot
        change.new_stop.look_time = change.drafts[0].new_look_time
        if change.takes_its_place:
            change.new_stop.look_time = change.dropped.look_time
        self.describe(change.dropped, robot, self.dropped_rows, &self.dropped)
        self.describe(&change.new_stop, robot, self.added_rows, &self.added)
        return self.objective.change(&self.dropped, &self.added)

    cdef inline int describe(self, Stop* stop, int robot, uint64_t* room, Cover* cover) except -1 nogil:
        if stop == NULL or stop.fan.headings == 0:
            cover.footprint, cover.attempt = Footprint(NULL, 0, 0, 0), Attempt(0, 1, 0, 0)
            cover.fading.shape = NULL
            return 0
        cdef double pass_seconds = self.pass_pixels * self.tours.tours[robot].unit_times.per_pixel
        cover.attempt = Attempt(stop.look_time, stop.fan.miss, pass_seconds, self.first_robot + robot)
        cover.number = stop.cover
        return self.footprints.find(stop.node, &stop.fan, room, &cover.footprint, &cover.fading)

    cdef int apply(self) except -1 nogil:
        cdef Change* change = &self.changes.change
        if self.dropped.footprint.side or self.added.footprint.side:
            self.objective.swap(&self.dropped, &self.added)
            change.new_stop.cover = self.added.number
            change.new_stop.finds = self.objective.finds(&self.added) if self.objective.delay_price else 0
        self.tours.adopt(change.drafts, change.count)
        return self.tell_times()

    cdef int undo(self) except -1 nogil:
        cdef Change* change = &self.changes.change
        if self.dropped.footprint.side or self.added.footprint.side:
            self.objective.swap(&self.added, &self.dropped)
        if change.dropped != NULL:
            change.dropped.cover = self.dropped.number
        self.tours.trade_with_spares(change.drafts, change.count)
        return self.tell_times()

    cdef int tell_times(self) except -1 nogil:
        cdef Change* change = &self.changes.change
        cdef Stop* stop
        cdef int draft, robot, index
        for draft in range(change.count * self.objective.needs_times):
            robot = change.drafts[draft].robot
            for index in range(self.tours.tours[robot].count):
                stop = &self.tours.tours[robot].stops[index]
                if stop.fan.headings:
                    self.objective.retime(stop.cover, stop.look_time, self.first_robot + robot)
        return 0

    cdef inline double time_cost(self, Draft* draft) noexcept nogil:
        """What it costs for a robot's tour to take the draft's times instead."""
        cdef int robot = draft.robot
        cdef Tour* tour = &self.tours.tours[robot]
        cdef double before = tour.total.seconds, seconds = draft.total.seconds
        cdef double cost = self.balance_price * (seconds * seconds - before * before)
        cost += self.objective.delay_price * (draft.total.lateness - tour.total.lateness)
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
        cdef Tour* tour = &self.tours.tours[robot]
        cdef Stop* stop
        cdef int index
        for index in range(tour.count):
            stop = &tour.stops[index]
            if stop.fan.headings:
                self.describe(NULL if looking else stop, robot, self.dropped_rows, &self.dropped)
                self.describe(stop if looking else NULL, robot, self.added_rows, &self.added)
                self.objective.swap(&self.dropped, &self.added)
                stop.cover = self.added.number
        return 0
