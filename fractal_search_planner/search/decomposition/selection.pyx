"""The one solver for subgraphs and meta-graphs alike: which plan to take at each site, and in what order.

A site is a vertex or a smaller part. The solver inserts plans greedily, then again and again gives up a few, and
inserts from among the sites nearby.
"""

cimport cython
from libc.math cimport INFINITY, log, pow

from fractal_search_planner.core.deadline cimport now
from fractal_search_planner.core.random_numbers cimport below, uniform

from .choice cimport Tour
from .distances cimport row_of

cdef int LONGEST_CUT = 6  # visits
cdef double CLEARING_RATE = 0.04  # of giving up all the rest of a tour, so that its robot may go elsewhere
cdef double JUMP_RATE = 0.3  # of first taking a plan that no greedy step would
cdef double REVERSING_RATE = 0.3
cdef double COST_WEIGHT = 0.3  # What a saving is worth while searching, as a share of the mean reward for that cost.
cdef double HOT = 0.3, COLD = 0.02  # temperatures, in mean rewards of a visit


cdef struct Upgrade:  # A richer plan in place of the one at a position of a tour.
    double score
    int plan, robot, position, visit


@cython.final
cdef class Selector:
    """Has room for so many robots, and for parts with so many sites, subpaths and points."""

    def __init__(self, int robots, int sites, int subpaths, int points, bint symmetric):
        self.symmetric, self.arena = symmetric, Arena()
        self.trial, self.current, self.best = [Choice(robots, sites + 1) for _ in range(3)]
        self.first_plan = <int*>self.arena.zeros(sites + 1, sizeof(int))
        self.first_subpath = <int*>self.arena.zeros(subpaths + 1, sizeof(int))
        self.site_of_subpath = <int*>self.arena.zeros(subpaths, sizeof(int))
        self.tasks = <Task*>self.arena.zeros(robots, sizeof(Task))
        self.slots = <Slot*>self.arena.zeros(subpaths * robots, sizeof(Slot))
        self.near = <Near*>self.arena.zeros(points + 1, sizeof(Near))
        self.assigned = <int*>self.arena.zeros(robots, sizeof(int))
        self.candidates = <int*>self.arena.zeros(sites, sizeof(int))
        self.nominated = <int64_t*>self.arena.zeros(sites, sizeof(int64_t))
        self.appeal = <double*>self.arena.zeros(subpaths, sizeof(double))

    cdef void solve(self, int robots, int64_t rounds) noexcept nogil:
        """For the first `robots` of the tasks. A first `best` is always built; the deadline ends the rounds."""
        cdef int robot, site
        self.robots, self.small_cost = robots, 1e-300
        for robot in range(robots):
            self.trial.tours[robot].length = 0
            changed(self, robot, -1)
            self.small_cost = max(self.small_cost, 1e-4 * self.tasks[robot].budget)
        begin_round(self, 1.2, 0)
        for site in range(self.sites):
            self.trial.taken[site] = -1
            nominate(self, site)
        fill(self)
        self.current.copy(self.trial, robots, self.sites)
        self.best.copy(self.trial, robots, self.sites)
        if rounds and self.best.reward:
            anneal(self, rounds)

    cdef double inner_cost(self, Choice choice, int robot) noexcept nogil:
        """From a tour's first entry to its last exit."""
        cdef int* visits = &choice.visits[robot, 0]
        cdef int i
        cdef double cost = 0
        for i in range(choice.tours[robot].length):
            cost += self.cost[visits[i] >> 1]
            if i:
                cost += gap(self, self.entry[visits[i - 1] ^ 1], self.entry[visits[i]])
        return cost


cdef void anneal(Selector self, int64_t rounds) noexcept nogil:
    cdef int robot, visits = 0
    cdef int64_t round
    for robot in range(self.robots):
        visits += self.best.tours[robot].length
    cdef double price = COST_WEIGHT * self.best.reward / max(self.best.cost, self.small_cost)
    cdef double gain, progress, hot = HOT * self.best.reward / visits, began = now()
    for round in range(rounds):
        if self.deadline.passed():
            break
        progress = max(<double>round / rounds, (now() - began) / (self.deadline.end - began))
        begin_round(self, 0.7 + 1.5 * uniform(&self.random), 0.6 * uniform(&self.random))
        if ruin(self):
            fill(self)
            if self.trial.beats(self.best):
                self.best.copy(self.trial, self.robots, self.sites)
            gain = self.trial.reward - self.current.reward - price * (self.trial.cost - self.current.cost)
            if gain >= hot * pow(COLD / HOT, progress) * log(uniform(&self.random)):
                self.current.copy(self.trial, self.robots, self.sites)
                continue
        self.trial.copy(self.current, self.robots, self.sites)


cdef bint ruin(Selector self) noexcept nogil:
    """Give up one or two runs of visits. False if a tour is now over budget, for want of a short cut."""
    cdef int robot = below(&self.random, self.robots), point, first, plan, other
    first = below(&self.random, self.trial.tours[robot].length)
    point = point_at(self, robot, first)
    if self.symmetric and uniform(&self.random) < REVERSING_RATE:
        reverse_from(self, robot, first)
    cut_around(self, robot, first)
    if uniform(&self.random) < 0.5:
        cut_around(self, robot, below(&self.random, self.trial.tours[robot].length))
    if uniform(&self.random) < 0.5:
        cut_beside(self, point)
    for robot in range(self.robots):
        drop_untaken(self, robot)
        if self.trial.tours[robot].length and not self.trial.tours[robot].cost <= self.tasks[robot].budget:
            return False
    plan, other = below(&self.random, self.plans), below(&self.random, self.plans)
    plan = plan if self.reward[plan] > self.reward[other] else other
    if uniform(&self.random) < JUMP_RATE and self.trial.taken[site_of(self, plan)] < 0:
        if assign(self, plan) < INFINITY:
            take(self, plan)
    return True


cdef void cut_around(Selector self, int robot, int position) noexcept nogil:
    cdef int i, length = self.trial.tours[robot].length, count = 1 + below(&self.random, LONGEST_CUT)
    cdef int first = max(position - below(&self.random, count), 0), end = min(first + count, length)
    if uniform(&self.random) < CLEARING_RATE:
        first, end = first * below(&self.random, 2), length
    nominate_near(self, point_before(self, robot, first))
    for i in range(first, end):
        self.trial.taken[self.site_of_subpath[self.trial.visits[robot, i] >> 1]] = -1
        nominate(self, self.site_of_subpath[self.trial.visits[robot, i] >> 1])
    nominate_near(self, point_at(self, robot, end))


cdef void cut_beside(Selector self, int point) noexcept nogil:
    """Cut whichever tour passes a random site near the point."""
    cdef Near* near = near_sites(self, point)
    cdef int robot, i, site = near.sites[below(&self.random, near.count)] if near.count else -1
    for robot in range(self.robots):
        for i in range(self.trial.tours[robot].length):
            if self.site_of_subpath[self.trial.visits[robot, i] >> 1] == site:
                cut_around(self, robot, i)


cdef void reverse_from(Selector self, int robot, int position) noexcept nogil:
    """The best 2-opt move that breaks the tour before `position`, even if it costs more."""
    cdef int other, best = position, before = point_before(self, robot, position), at = point_at(self, robot, position)
    cdef double change, least = INFINITY
    for other in range(self.trial.tours[robot].length + 1):
        change = gap(self, before, point_before(self, robot, other)) + gap(self, at, point_at(self, robot, other))
        change -= gap(self, point_before(self, robot, other), point_at(self, robot, other))
        if change < least and not position - 1 <= other <= position + 1:
            best, least = other, change
    self.trial.reverse(robot, min(position, best), max(position, best))
    changed(self, robot, -1)


cdef void drop_untaken(Selector self, int robot) noexcept nogil:
    cdef int* visits = &self.trial.visits[robot, 0]
    cdef int i, kept = 0, length = self.trial.tours[robot].length
    for i in range(length):
        visits[kept] = visits[i]
        kept += self.trial.taken[self.site_of_subpath[visits[i] >> 1]] >= 0
    if kept < length:
        self.trial.tours[robot].length = kept
        changed(self, robot, -1)


cdef void begin_round(Selector self, double greed, double noise) noexcept nogil:
    self.round += 1
    self.greed, self.noise, self.candidate_count = greed, noise, 0


cdef inline void nominate(Selector self, int site) noexcept nogil:
    """Make a site a candidate, and draw the appeal of its plans: about reward ** greed."""
    cdef int plan
    if self.nominated[site] != self.round:
        self.nominated[site], self.candidates[self.candidate_count] = self.round, site
        self.candidate_count += 1
        for plan in range(self.first_plan[site], self.first_plan[site + 1]):
            self.appeal[plan] = pow(self.reward[plan] / self.top_reward, self.greed)
            self.appeal[plan] *= 1 + self.noise * uniform(&self.random)


cdef void nominate_near(Selector self, int point) noexcept nogil:
    cdef Near* near
    cdef int site
    if self.candidate_count < self.sites:
        near = near_sites(self, point)
        for site in near.sites[:near.count]:
            nominate(self, site)


cdef Near* near_sites(Selector self, int point) noexcept nogil:
    """Nearest first. A free start or end has none."""
    cdef Near* near = &self.near[point]
    cdef double[NEAR_SITES + 1] away
    cdef int[NEAR_SITES + 1] sites
    cdef double least
    cdef int site, visit, place
    if near.count < 0:
        near.count = 0
        for site in range(self.sites if point < self.points else 0):
            least, place = INFINITY, near.count
            for visit in range(2 * first_of(self, site), 2 * first_of(self, site + 1)):
                least = min(least, gap(self, point, self.entry[visit]))
            while place and away[place - 1] > least:
                away[place], sites[place] = away[place - 1], sites[place - 1]
                place -= 1
            away[place], sites[place], near.count = least, site, min(near.count + 1, NEAR_SITES)
        for place in range(near.count):
            near.sites[place] = sites[place]
    return near


cdef void fill(Selector self) noexcept nogil:
    """Take, or change to, the candidate plan that adds most appeal for its cost, until none fits."""
    cdef int plan, site, robot
    cdef double score
    cdef Upgrade upgrade
    while True:
        plan, upgrade = most_appealing(self, &score), best_upgrade(self)
        if upgrade.score > score:
            self.trial.taken[site_of(self, upgrade.plan)] = upgrade.plan
            self.trial.visits[upgrade.robot, upgrade.position] = upgrade.visit
            changed(self, upgrade.robot, -1)
        elif plan >= 0:
            take(self, plan)
        else:
            break
    cdef double reward = 0, cost = 0
    for site in range(self.sites):
        reward += self.reward[self.trial.taken[site]] if self.trial.taken[site] >= 0 else 0
    for robot in range(self.robots):
        cost += self.trial.tours[robot].cost
    self.trial.reward, self.trial.cost = reward, cost


cdef int most_appealing(Selector self, double* best_score) noexcept nogil:
    cdef int site, plan, chosen = -1
    cdef double extra, score
    best_score[0] = 0
    for site in self.candidates[:self.candidate_count]:
        for plan in range(self.first_plan[site], self.first_plan[site + 1] if self.trial.taken[site] < 0 else 0):
            extra = assign(self, plan) if self.appeal[plan] else INFINITY
            if extra == INFINITY:
                self.appeal[plan] = 0  # Tours only grow from here, so it will not fit later.
            score = self.appeal[plan] / (max(extra, 0) + self.small_cost)
            if score > best_score[0]:
                chosen, best_score[0] = plan, score
    return chosen


cdef Upgrade best_upgrade(Selector self) noexcept nogil:
    cdef Upgrade best = Upgrade(0, -1, -1, -1, -1)
    cdef int robot, position, site
    for robot in range(self.robots if self.plans > self.sites else 0):
        for position in range(self.trial.tours[robot].length):
            site = self.site_of_subpath[self.trial.visits[robot, position] >> 1]
            if self.nominated[site] == self.round and is_single(self, self.trial.taken[site]):
                try_upgrades(self, site, robot, position, &best)
    return best


cdef inline void try_upgrades(Selector self, int site, int robot, int position, Upgrade* best) noexcept nogil:
    """Only among plans for a single robot."""
    cdef int plan, visit, old = self.trial.taken[site]
    cdef int before = point_before(self, robot, position), after = point_at(self, robot, position + 1)
    cdef double extra, score, saved = via(self, before, self.trial.visits[robot, position], after)
    for plan in range(self.first_plan[site], self.first_plan[site + 1]):
        if self.reward[plan] > self.reward[old] and is_single(self, plan):
            for visit in range(2 * self.first_subpath[plan], 2 * self.first_subpath[plan] + 1 + self.symmetric):
                extra = via(self, before, visit, after) - saved
                score = self.appeal[plan] * (1 - self.reward[old] / self.reward[plan])
                score /= max(extra, 0) + self.small_cost
                if score > best.score and self.trial.tours[robot].cost + extra <= self.tasks[robot].budget:
                    best[0] = Upgrade(score, plan, robot, position, visit)


cdef void take(Selector self, int plan) noexcept nogil:
    cdef int i, first = self.first_subpath[plan]
    cdef Slot* slot
    assign(self, plan)
    self.trial.taken[site_of(self, plan)] = plan
    for i in range(self.first_subpath[plan + 1] - first):
        slot = &self.slots[(first + i) * self.robots + self.assigned[i]]
        self.trial.insert(self.assigned[i], slot.position, slot.visit)
        changed(self, self.assigned[i], slot.position)
        nominate_near(self, self.entry[slot.visit ^ 1])


cdef double assign(Selector self, int plan) noexcept nogil:
    """Give each subpath to another robot, in `assigned`, and return what that adds to their costs."""
    cdef int i, j, robot, first = self.first_subpath[plan]
    cdef double extra, least, total = 0
    for i in range(self.first_subpath[plan + 1] - first):
        least = INFINITY
        for robot in range(self.robots):
            extra = cheapest(self, first + i, robot)
            if extra < least and self.trial.tours[robot].cost + extra <= self.tasks[robot].budget:
                for j in range(i):
                    if self.assigned[j] == robot:
                        break
                else:
                    least, self.assigned[i] = extra, robot
        if least == INFINITY:
            return INFINITY
        total += least
    return total


cdef inline double cheapest(Selector self, int subpath, int robot) noexcept nogil:
    cdef Slot* known = &self.slots[subpath * self.robots + robot]
    cdef Tour* tour = &self.trial.tours[robot]
    if known.version == tour.version:
        return known.extra
    if tour.last_insertion >= 0 and known.version == tour.earlier_version and known.position != tour.last_insertion:
        known.position += known.position > tour.last_insertion
        try_positions(self, known, subpath, robot, tour.last_insertion, tour.last_insertion + 1)
    else:
        known.extra, known.position = INFINITY, -1
        try_positions(self, known, subpath, robot, 0, tour.length)
    known.version = tour.version
    return known.extra


cdef void try_positions(Selector self, Slot* known, int subpath, int robot, int first, int last) noexcept nogil:
    cdef int position, visit, before, after
    cdef int directions = 1 + (self.symmetric and self.entry[2 * subpath] != self.entry[2 * subpath + 1])
    cdef double extra, saved
    for position in range(first, last + 1):
        before, after = point_before(self, robot, position), point_at(self, robot, position)
        saved = gap(self, before, after) if self.trial.tours[robot].length else self.trial.tours[robot].cost
        for visit in range(2 * subpath, 2 * subpath + directions):
            extra = via(self, before, visit, after) - saved
            if extra < known.extra:
                known.extra, known.position, known.visit = extra, position, visit


cdef void changed(Selector self, int robot, int last_insertion) noexcept nogil:
    cdef Tour* tour = &self.trial.tours[robot]
    cdef Task task = self.tasks[robot]
    self.versions += 1
    tour.earlier_version, tour.version, tour.last_insertion = tour.version, self.versions, last_insertion
    if tour.length == 0:  # A robot that cannot reach its end stays out of the plan.
        tour.cost = gap(self, task.start, task.end) if gap(self, task.start, task.end) <= task.budget else 0
    else:
        tour.cost = gap(self, task.start, point_at(self, robot, 0)) + self.inner_cost(self.trial, robot)
        tour.cost += gap(self, point_before(self, robot, tour.length), task.end)


cdef inline double gap(Selector self, int source, int target) noexcept nogil:
    return row_of(self.ahead, source)[target]


cdef inline double via(Selector self, int before, int visit, int after) noexcept nogil:
    cdef double way_in = gap(self, before, self.entry[visit])
    return way_in + self.cost[visit >> 1] + row_of(self.back, after)[self.entry[visit ^ 1]]


cdef inline int point_before(Selector self, int robot, int position) noexcept nogil:
    return self.entry[self.trial.visits[robot, position - 1] ^ 1] if position else self.tasks[robot].start


cdef inline int point_at(Selector self, int robot, int position) noexcept nogil:
    if position == self.trial.tours[robot].length:
        return self.tasks[robot].end
    return self.entry[self.trial.visits[robot, position]]


cdef inline int site_of(Selector self, int plan) noexcept nogil:
    return self.site_of_subpath[self.first_subpath[plan]]


cdef inline int first_of(Selector self, int site) noexcept nogil:
    """A site's first subpath."""
    return self.first_subpath[self.first_plan[site]]


cdef inline bint is_single(Selector self, int plan) noexcept nogil:
    return self.first_subpath[plan + 1] == self.first_subpath[plan] + 1
