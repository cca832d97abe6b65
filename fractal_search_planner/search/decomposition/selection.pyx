"""The one solver for subgraphs and meta-graphs alike: which offer to take at each site, and in what order.

A site is a vertex or a meta-vertex. An offer is a way to search it, with a piece of path for each robot that it
occupies. The solver inserts offers greedily, then tears out a few and inserts again.
"""

cimport cython
from libc.math cimport INFINITY, fmax, pow
from libc.stdint cimport int64_t, uint64_t

from fractal_search_planner.core.random_numbers cimport Random, below, uniform
from fractal_search_planner.search.decomposition.choice cimport Choice, Tour

import numpy as np

cdef int LONGEST_TEAR = 6
cdef double CLEARING_RATE = 0.1, JUMP_RATE = 0.4
cdef double COST_WEIGHT = 0.15  # What a saving is worth while searching, as a share of the mean reward for that cost.
cdef double TEMPERATURE = 0.4  # The loss that is accepted at first, as a share of the mean reward of a visit.


cdef struct Insertion:  # The cheapest way to add a piece to one version of a tour.
    double extra
    int position
    int visit
    int64_t version


cdef struct Upgrade:  # A richer offer in place of the one at a position of a tour.
    double score
    int offer, robot, position, visit


_INSERTION = np.dtype("f8,i4,i4,i8")


@cython.final
cdef class Selector:
    cdef const double[:, ::1] distance
    cdef const int[::1] entry, first_offer, first_piece, site, piece_site, start, end
    cdef const double[::1] piece_cost, reward, budget
    cdef int sites, robots, directions
    cdef Insertion[:, ::1] insertions
    cdef int[::1] crew
    cdef double[::1] appeal
    cdef Choice trial, current, best
    cdef int64_t versions, work
    cdef Random random
    cdef double small_cost, top, greed, noise

    def __init__(self, distance, ends, piece_cost, first_piece, site, reward, bint reversible, uint64_t seed):
        """`ends` has each piece's first and last point in `distance`. Offers come in the order of their sites."""
        self.distance, self.piece_cost, self.reward = distance, piece_cost, reward
        self.entry = np.ascontiguousarray(ends, np.intc).ravel()  # So a visit's exit is entry[visit ^ 1].
        self.first_piece, self.site = first_piece.astype(np.intc), site.astype(np.intc)
        self.piece_site = np.repeat(self.site, np.diff(first_piece))
        self.sites, self.directions = site[len(site) - 1] + 1, 1 + reversible
        self.first_offer = np.searchsorted(site, np.arange(self.sites + 1)).astype(np.intc)
        self.appeal, self.top = np.empty(len(site)), reward.max() or 1
        self.random.state = seed

    def solve(self, starts, ends, budgets, int rounds, int64_t work):
        """The reward, and each robot's visits with what it pays from its first entry to its last exit.

        The first plan is always built. Then come up to `rounds` of improvement, until `work` steps are spent.
        """
        self.start, self.end, self.budget = np.array(starts, np.intc), np.array(ends, np.intc), np.array(budgets, float)
        if self.robots != len(budgets):
            self.robots = len(budgets)
            self.insertions = np.zeros((self.piece_cost.shape[0], self.robots), _INSERTION)
            self.crew = np.empty(self.robots, np.intc)
            self.trial, self.current, self.best = [Choice(self.robots, self.sites) for _ in range(3)]
        with nogil:
            self._build()
            self._improve(rounds, work)
        cdef int robot, i
        tours = []
        for robot in range(self.robots):
            visits = [self.best.visits[robot, i] for i in range(self.best.tours[robot].length)]
            tours.append((visits, self._inner_cost(self.best, robot)))
        return self.best.reward, tours

    cdef void _build(self) noexcept nogil:
        cdef int robot
        self.trial.taken[:] = -1
        self.small_cost = 1e-300
        for robot in range(self.robots):
            self.trial.tours[robot].length = 0
            self._changed(robot, -1)
            self.small_cost = fmax(self.small_cost, 1e-4 * self.budget[robot])
        self.work = 0
        self._fill(1.2, 0)
        self.current.copy(self.trial)
        self.best.copy(self.trial)

    cdef void _improve(self, int rounds, int64_t work) noexcept nogil:
        cdef int round, robot, visits = 0
        for robot in range(self.robots):
            visits += self.best.tours[robot].length
        cdef double price = COST_WEIGHT * self.best.reward / fmax(self.best.cost, self.small_cost)
        cdef double gain, left, temperature = TEMPERATURE * self.best.reward / fmax(visits, 1)
        for round in range(rounds if visits else 0):
            left = 1 - fmax(<double>round / rounds, self.work / (work + 1e-9))
            if left <= 0:
                break
            if self._tear():
                self._take_at_random()
                self._fill(0.7 + 1.5 * uniform(&self.random), 0.6 * uniform(&self.random))
                if self.trial.beats(self.best):
                    self.best.copy(self.trial)
                gain = self.trial.reward - self.current.reward - price * (self.trial.cost - self.current.cost)
                if gain >= -temperature * left * uniform(&self.random):
                    self.current.copy(self.trial)
                    continue
            self.trial.copy(self.current)

    cdef bint _tear(self) noexcept nogil:
        """Give up a run of sites in one or two tours. False if a tour is now over budget, for want of a short cut."""
        cdef int robot, length, count, first, i, _
        for _ in range(1 + (uniform(&self.random) < 0.5)):
            robot = below(&self.random, self.robots)
            length = self.trial.tours[robot].length
            count = min(length, 1 + below(&self.random, LONGEST_TEAR))
            count = length if uniform(&self.random) < CLEARING_RATE else count
            first = below(&self.random, (length - count + 1))
            for i in range(first, first + count):
                self.trial.taken[self.piece_site[self.trial.visits[robot, i] >> 1]] = -1
        for robot in range(self.robots):
            if self.trial.drop_untaken(robot, &self.piece_site[0]):
                self._changed(robot, -1)
            if self.trial.tours[robot].length and not self.trial.tours[robot].cost <= self.budget[robot]:
                return False
        return True

    cdef void _take_at_random(self) noexcept nogil:
        """Now and then, so that a robot may move to where no greedy step would send it."""
        cdef int one = below(&self.random, self.site.shape[0]), other = below(&self.random, self.site.shape[0])
        cdef int offer = one if self.reward[one] > self.reward[other] else other
        if uniform(&self.random) < JUMP_RATE and self.trial.taken[self.site[offer]] < 0:
            if self._assign_crew(offer) < INFINITY:
                self._take(offer)

    cdef void _fill(self, double greed, double noise) noexcept nogil:
        """Take, or change to, the offer that adds most reward ** greed for its cost, until none fits."""
        cdef int offer
        cdef double score
        cdef Upgrade upgrade
        self.appeal[:] = -1
        self.greed, self.noise = greed, noise
        while True:
            offer, upgrade = self._most_appealing(&score), self._best_upgrade()
            if upgrade.score > score:
                self.trial.taken[self.site[upgrade.offer]] = upgrade.offer
                self.trial.visits[upgrade.robot, upgrade.position] = upgrade.visit
                self._changed(upgrade.robot, -1)
            elif offer >= 0:
                self._take(offer)
            else:
                break
        self.trial.add_up(&self.reward[0])

    cdef inline double _appeal(self, int offer) noexcept nogil:
        if self.appeal[offer] < 0:
            self.appeal[offer] = pow(self.reward[offer] / self.top, self.greed)
            self.appeal[offer] *= (1 + self.noise * uniform(&self.random))
        return self.appeal[offer]

    cdef int _most_appealing(self, double* best_score) noexcept nogil:
        cdef int site, offer, chosen = -1
        cdef double extra, score
        best_score[0] = 0
        for site in range(self.sites):
            for offer in range(self.first_offer[site], self.first_offer[site + 1] if self.trial.taken[site] < 0 else 0):
                if self.appeal[offer] == 0:
                    continue
                extra = self._assign_crew(offer)
                if extra == INFINITY:
                    self.appeal[offer] = 0  # Tours only grow from here, so it will not fit later.
                score = self._appeal(offer) / (fmax(extra, 0) + self.small_cost)
                if score > best_score[0]:
                    chosen, best_score[0] = offer, score
        return chosen

    cdef Upgrade _best_upgrade(self) noexcept nogil:
        cdef Upgrade best = Upgrade(0, -1, -1, -1, -1)
        cdef int robot, position
        for robot in range(self.robots if self.site.shape[0] > self.sites else 0):
            for position in range(self.trial.tours[robot].length):
                self._try_upgrades(robot, position, &best)
        return best

    cdef inline void _try_upgrades(self, int robot, int position, Upgrade* best) noexcept nogil:
        """Only among offers for a single robot."""
        cdef int offer, visit, old_visit = self.trial.visits[robot, position]
        cdef int site = self.piece_site[old_visit >> 1], old = self.trial.taken[site]
        cdef int before = self._before(robot, position), after = self._at(robot, position + 1)
        cdef double extra, score, saved = self._via(before, old_visit, after)
        cdef double left = self.budget[robot] - self.trial.tours[robot].cost
        for offer in range(self.first_offer[site], self.first_offer[site + 1] if self._is_single(old) else 0):
            self.work += 1
            if self.reward[offer] <= self.reward[old] or not self._is_single(offer):
                continue
            for visit in range(2 * self.first_piece[offer], 2 * self.first_piece[offer] + self.directions):
                extra = self._via(before, visit, after) - saved
                if extra <= left:
                    score = self._appeal(offer) * (1 - self.reward[old] / self.reward[offer])
                    score /= fmax(extra, 0) + self.small_cost
                    if score > best.score:
                        best[0] = Upgrade(score, offer, robot, position, visit)

    cdef inline bint _is_single(self, int offer) noexcept nogil:
        return self.first_piece[offer + 1] == self.first_piece[offer] + 1

    cdef void _take(self, int offer) noexcept nogil:
        cdef int i, first = self.first_piece[offer]
        cdef Insertion* insertion
        self._assign_crew(offer)
        self.trial.taken[self.site[offer]] = offer
        for i in range(self.first_piece[offer + 1] - first):
            insertion = &self.insertions[first + i, self.crew[i]]
            self.trial.insert(self.crew[i], insertion.position, insertion.visit)
            self._changed(self.crew[i], insertion.position)

    cdef double _assign_crew(self, int offer) noexcept nogil:
        """Give each piece to another robot, in `crew`, and return what that adds to their costs."""
        cdef int i, robot, first = self.first_piece[offer]
        cdef double extra, least, total = 0
        for i in range(self.first_piece[offer + 1] - first):
            least = INFINITY
            for robot in range(self.robots):
                extra = self._cheapest(first + i, robot)
                if extra < least and self.trial.tours[robot].cost + extra <= self.budget[robot]:
                    if not self._in_crew(robot, i):
                        least, self.crew[i] = extra, robot
            if least == INFINITY:
                return INFINITY
            total += least
        return total

    cdef inline bint _in_crew(self, int robot, int count) noexcept nogil:
        cdef int i
        for i in range(count):
            if self.crew[i] == robot:
                return True
        return False

    cdef inline double _cheapest(self, int piece, int robot) noexcept nogil:
        cdef Insertion* known = &self.insertions[piece, robot]
        cdef Tour* tour = &self.trial.tours[robot]
        self.work += 1
        if known.version == tour.version:
            return known.extra
        if tour.last_insertion >= 0 and known.version == tour.earlier_version and known.position != tour.last_insertion:
            known.position += known.position > tour.last_insertion
            self._try_positions(piece, robot, tour.last_insertion, tour.last_insertion + 1)
        else:
            known.extra, known.position = INFINITY, -1
            self._try_positions(piece, robot, 0, tour.length)
        known.version = tour.version
        return known.extra

    cdef void _try_positions(self, int piece, int robot, int first, int last) noexcept nogil:
        cdef Insertion* known = &self.insertions[piece, robot]
        cdef int position, visit, before, after
        cdef int directions = self.directions if self.entry[2 * piece] != self.entry[2 * piece + 1] else 1
        cdef double extra, saved
        self.work += (last - first + 1) * directions
        for position in range(first, last + 1):
            before, after = self._before(robot, position), self._at(robot, position)
            saved = self.distance[before, after] if self.trial.tours[robot].length else self.trial.tours[robot].cost
            for visit in range(2 * piece, 2 * piece + directions):
                extra = self._via(before, visit, after) - saved
                if extra < known.extra:
                    known.extra, known.position, known.visit = extra, position, visit

    cdef inline int _before(self, int robot, int position) noexcept nogil:
        return self.entry[self.trial.visits[robot, position - 1] ^ 1] if position else self.start[robot]

    cdef inline int _at(self, int robot, int position) noexcept nogil:
        if position == self.trial.tours[robot].length:
            return self.end[robot]
        return self.entry[self.trial.visits[robot, position]]

    cdef inline double _via(self, int before, int visit, int after) noexcept nogil:
        cdef double travel = self.distance[before, self.entry[visit]] + self.distance[self.entry[visit ^ 1], after]
        return travel + self.piece_cost[visit >> 1]

    cdef void _changed(self, int robot, int last_insertion) noexcept nogil:
        cdef Tour* tour = &self.trial.tours[robot]
        self.versions += 1
        tour.earlier_version, tour.version, tour.last_insertion = tour.version, self.versions, last_insertion
        if tour.length == 0:  # A robot that cannot reach its end stays out of the plan.
            tour.cost = self.distance[self.start[robot], self.end[robot]]
            tour.cost = tour.cost if tour.cost <= self.budget[robot] else 0
        else:
            tour.cost = self.distance[self.start[robot], self._at(robot, 0)] + self._inner_cost(self.trial, robot)
            tour.cost += self.distance[self._before(robot, tour.length), self.end[robot]]

    cdef double _inner_cost(self, Choice choice, int robot) noexcept nogil:
        cdef int* visits = &choice.visits[robot, 0]
        cdef int i
        cdef double cost = 0
        for i in range(choice.tours[robot].length):
            cost += self.piece_cost[visits[i] >> 1]
            if i:
                cost += self.distance[self.entry[visits[i - 1] ^ 1], self.entry[visits[i]]]
        return cost
