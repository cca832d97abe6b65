"""Searching each part at several occupancies and allocations (equations 5 and 6), without the GIL."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.core.memory cimport grown

from .distances cimport Distances
from .selection cimport Selector, Task

import numpy as np

# Automatic allocations are equal steps down from what the part costs when a robot may spend its whole budget there.
# A part that would take most of a budget gets finer steps, since the robot must first get there.
cdef double LARGE_PART = 0.6
cdef int ROUNDS = 30  # for each plan, and none in a hurry. More give tighter plans, but no better meta-problem.


@cython.final
cdef class Column:
    cdef double* values
    cdef int count, capacity

    def __dealloc__(self):
        free(self.values)

    cdef inline int add(self, double value) except -1 nogil:
        self.values = <double*>grown(self.values, &self.capacity, self.count + 1, sizeof(double))
        self.values[self.count] = value
        self.count += 1
        return 0

    def array(self):
        return np.array(<double[:self.count]>self.values) if self.count else np.zeros(0)


@cython.final
cdef class PartSolver:
    """One thread's solver for `MetaProblems`."""

    cdef Selector selector
    cdef const int[::1] first_site, first_plan, first_subpath, first_point, points, entry
    cdef const int[:, ::1] terminals, terminal_parts
    cdef const double[::1] reward, cost, budget, allocations
    cdef Task* tasks
    cdef double largest_budget, last_reward, last_cost
    cdef int part, first_visit, most_jointly, steps
    cdef Column plans, subpaths, visits

    def __init__(self, problems, Deadline deadline):
        self.first_site, self.first_plan = problems.first_site, problems.first_plan
        self.first_subpath, self.first_point = problems.first_subpath, problems.first_point
        self.points, self.entry = problems.points, problems.entry
        self.terminals, self.terminal_parts = problems.terminals, problems.terminal_parts
        self.reward, self.cost = problems.plans.reward, problems.plans.cost
        self.budget, self.largest_budget = problems.budget, problems.largest_budget
        subpaths = np.diff(problems.first_subpath[problems.first_plan[problems.first_site]]).max()
        sites, points = np.diff(problems.first_site).max(), np.diff(problems.first_point).max()
        self.selector = Selector(len(self.budget), sites, subpaths, points, problems.symmetric)
        self.selector.deadline, self.tasks = deadline, self.selector.tasks
        self.selector.ahead = self.selector.back = Distances(problems.paths, problems, points)
        if not problems.symmetric:
            self.selector.back = Distances(problems.paths_back, problems, points)

    def solve_team(self, int64_t rounds, uint64_t seed):
        """The reward and each robot's visits, where the only part is the whole graph."""
        cdef int robot, robots = self.budget.shape[0]
        with nogil:
            self.load(0, seed)
            for robot in range(robots):
                self.tasks[robot] = self.task_of(robot, INFINITY)
            self.selector.solve(robots, rounds)
        visits = np.asarray(self.selector.best.visits)
        return self.selector.best.reward, [visits[i, :self.selector.best.tours[i].length] for i in range(robots)]

    def solve_parts(self, int first, int end, allocations, int occupancy, int steps, uint64_t seed):
        """Rows of (part, reward, occupancy) and of (cost, length), and the visits.

        An `occupancy` of 0 is automatic, and with no `allocations` there are so many automatic `steps`.
        """
        cdef int part
        self.allocations, self.steps = np.array(allocations, float), steps
        self.plans, self.subpaths, self.visits = Column(), Column(), Column()
        with nogil:
            for part in range(first, end):
                if self.first_site[part + 1] - self.first_site[part] == 1:
                    self.hand_up(part)
                elif self.first_site[part + 1] > self.first_site[part]:
                    self.load(part, seed + part)
                    self.at_each_occupancy(occupancy)
        return self.plans.array(), self.subpaths.array(), self.visits.array()

    cdef int at_each_occupancy(self, int given) except -1 nogil:
        """1, 2, 3, 4, 6, 9 and so on, until the part is swept. Then the robots that start in it, as in the paper."""
        cdef int occupancy = 1, most = min(given or self.budget.shape[0], self.budget.shape[0])
        while self.at_each_allocation(occupancy, False) or given or occupancy < self.most_jointly:
            if occupancy == most:
                break
            occupancy = min(occupancy + (1 if occupancy < self.most_jointly else max(1, occupancy // 2)), most)
        return self.at_each_allocation(most, True)

    cdef int at_each_allocation(self, int most, bint residents) except -1 nogil:
        """Returns whether the part is large."""
        cdef int step, steps
        cdef double cost = 0
        for step in range(self.allocations.shape[0]):
            cost = max(cost, self.within(self.allocations[step], most, residents))
        if self.allocations.shape[0] == 0:
            cost = self.within(self.largest_budget * (1 + 1e-12), most, residents)
            steps = self.steps if cost < LARGE_PART * self.largest_budget else 2 * self.steps - 1
            for step in range(steps - 1 if cost > 0 else 0, 0, -1):
                self.within(cost * step / steps, most, residents)
        return cost >= LARGE_PART * self.largest_budget

    cdef double within(self, double allocation, int most, bint residents) except? -1 nogil:
        """Add the best plan in which no robot spends more than `allocation`, and return the most that one does."""
        cdef int robot, i, robots = 0, occupancy = 0
        cdef double longest = 0
        for robot in range(self.budget.shape[0]):
            if robots < most and (not residents or self.terminal_parts[robot, 0] == self.part):
                self.tasks[robots] = Task(self.selector.points, self.selector.points, allocation * (1 + 1e-12))
                if residents:
                    self.tasks[robots] = self.task_of(robot, allocation)
                robots += 1
        if robots == 0:
            return 0
        self.selector.solve(robots, (self.steps > 2) * (ROUNDS if robots > 1 else min(self.selector.sites, ROUNDS)))
        for robot in range(robots):
            longest = max(longest, self.selector.best.tours[robot].cost)
            occupancy += self.selector.best.tours[robot].length > 0
        if occupancy and (self.selector.best.reward != self.last_reward or longest != self.last_cost):
            self.last_reward, self.last_cost = self.selector.best.reward, longest
            self.add_plan(self.part, self.selector.best.reward, occupancy)
            for robot in range(robots):
                if self.selector.best.tours[robot].length:
                    self.subpaths.add(self.selector.inner_cost(self.selector.best, robot))
                    self.subpaths.add(self.selector.best.tours[robot].length)
                for i in range(self.selector.best.tours[robot].length):
                    self.visits.add(self.first_visit + self.selector.best.visits[robot, i])
        return longest

    cdef int hand_up(self, int part) except -1 nogil:
        """A part with one site has that site's plans."""
        cdef int plan, subpath, site = self.first_site[part]
        for plan in range(self.first_plan[site], self.first_plan[site + 1]):
            self.add_plan(part, self.reward[plan], self.first_subpath[plan + 1] - self.first_subpath[plan])
            for subpath in range(self.first_subpath[plan], self.first_subpath[plan + 1]):
                self.subpaths.add(self.cost[subpath])
                self.subpaths.add(1)
                self.visits.add(2 * subpath)
        return 0

    cdef int add_plan(self, int part, double reward, int occupancy) except -1 nogil:
        self.plans.add(part)
        self.plans.add(reward)
        return self.plans.add(occupancy)

    cdef Task task_of(self, int robot, double allocation) noexcept nogil:
        """An end outside the part is left for a higher tier to reach."""
        cdef int free_point = self.selector.points
        cdef int start = self.terminals[robot, 0] if self.terminal_parts[robot, 0] == self.part else free_point
        cdef int end = self.terminals[robot, 1] if self.terminal_parts[robot, 1] == self.part else free_point
        return Task(start, end, min(self.budget[robot], allocation))

    cdef void load(self, int part, uint64_t seed) noexcept nogil:
        """Show the selector one part, numbered from 0."""
        cdef int site, plan, subpath, point, first_site = self.first_site[part]
        cdef int first_plan = self.first_plan[first_site], first_subpath = self.first_subpath[first_plan]
        self.part, self.first_visit, self.most_jointly, self.last_reward = part, 2 * first_subpath, 1, -1
        self.selector.random.state, self.selector.top_reward = seed, 1e-300
        self.selector.sites = self.first_site[part + 1] - first_site
        self.selector.plans = self.first_plan[self.first_site[part + 1]] - first_plan
        self.selector.points = self.first_point[part + 1] - self.first_point[part]
        self.selector.entry = &self.entry[self.first_visit]
        self.selector.ahead.begin(&self.points[self.first_point[part]], self.selector.points)
        self.selector.back.begin(&self.points[self.first_point[part]], self.selector.points)
        self.selector.cost, self.selector.reward = &self.cost[first_subpath], &self.reward[first_plan]
        for site in range(self.selector.sites):
            self.selector.first_plan[site + 1] = self.first_plan[first_site + site + 1] - first_plan
            for plan in range(self.selector.first_plan[site], self.selector.first_plan[site + 1]):
                self.selector.first_subpath[plan + 1] = self.first_subpath[first_plan + plan + 1] - first_subpath
                self.selector.top_reward = max(self.selector.top_reward, self.selector.reward[plan])
                for subpath in range(self.selector.first_subpath[plan], self.selector.first_subpath[plan + 1]):
                    self.selector.site_of_subpath[subpath] = site
                    self.most_jointly = max(self.most_jointly, subpath + 1 - self.selector.first_subpath[plan])
        for point in range(self.selector.points + 1):
            self.selector.near[point].count = -1
