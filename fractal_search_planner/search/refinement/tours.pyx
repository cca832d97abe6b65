"""The plan being searched: each robot's stops as a linked list, with undo and a copy of the best so far.

Nodes below `size` are the vertices; each robot has two more, its head and its tail. Changing, undoing and saving
all cost time in proportion to what changed, not to the size of the plan.
"""

cimport cython
from libc.string cimport memcpy

import numpy as np

from fractal_search_planner.core.memory cimport Arena

from .metric cimport Cost, Metric, distance


cdef Nodes node_set(Arena arena, int nodes) except *:
    return Nodes(<int*>arena.zeros(nodes, sizeof(int)), <int*>arena.zeros(nodes, sizeof(int)), 0)


cdef inline void add(Nodes* nodes, int node) noexcept nogil:
    if not nodes.position[node]:
        nodes.items[nodes.count] = node
        nodes.count += 1
        nodes.position[node] = nodes.count


cdef inline void discard(Nodes* nodes, int node) noexcept nogil:
    cdef int position = nodes.position[node]
    if position:
        nodes.count -= 1
        nodes.items[position - 1] = nodes.items[nodes.count]
        nodes.position[nodes.items[nodes.count]] = position
        nodes.position[node] = 0


cdef inline int take(Nodes* nodes) noexcept nogil:
    nodes.count -= 1
    nodes.position[nodes.items[nodes.count]] = 0
    return nodes.items[nodes.count]


cdef inline Stop* edit(GraphTours tours, int node) noexcept nogil:
    if not tours.changed.position[node]:
        tours.old_stop[node] = tours.stop[node]
        add(&tours.changed, node)
    return &tours.stop[node]


@cython.final
cdef class GraphTours:
    def __init__(self, Metric metric, int most_robots):
        self.metric, self.arena, self.territory = metric, Arena(), np.zeros(0, np.int32)
        self.size, self.most_robots = metric.graph.size, most_robots
        cdef int node, nodes = self.size + 2 * most_robots
        self.stop = <Stop*>self.arena.zeros(nodes, sizeof(Stop))
        self.old_stop = <Stop*>self.arena.zeros(nodes, sizeof(Stop))
        self.tour = <Tour*>self.arena.zeros(most_robots, sizeof(Tour))
        self.old_tour = <Tour*>self.arena.zeros(most_robots, sizeof(Tour))
        self.best_after = <int*>self.arena.zeros(nodes, sizeof(int))
        self.routed = node_set(self.arena, nodes)
        self.changed = node_set(self.arena, nodes)
        self.unsaved = node_set(self.arena, nodes)
        for node in range(self.size):
            self.stop[node] = Stop(node, node, RESERVED, node, 0)

    cdef void link(self, int node, int after) noexcept nogil:
        """Join two nodes, leaving the tour's totals to the caller."""
        edit(self, node).after = after
        edit(self, after).before = node
        self.stop[node].leg = distance(self.metric, self.stop[node].vertex, self.stop[after].vertex)

    cdef void insert(self, int vertex, int before) noexcept nogil:
        cdef Tour* tour = &self.tour[self.stop[before].robot]
        tour.cost -= self.stop[before].leg
        self.link(vertex, self.stop[before].after)
        self.link(before, vertex)
        self.stop[vertex].robot = self.stop[before].robot
        tour.cost += self.stop[before].leg + self.metric.graph.service[vertex] + self.stop[vertex].leg
        tour.stops += 1
        self.reward += self.metric.graph.reward[vertex]

    cdef int cut(self, int first, int count) noexcept nogil:
        """Remove up to `count` stops from `first` on, and return the node before the gap."""
        cdef Tour* tour = &self.tour[self.stop[first].robot]
        cdef int before = self.stop[first].before, node = first
        while count and node < self.size:
            edit(self, node).robot = NOBODY
            tour.cost -= self.stop[node].leg + self.metric.graph.service[node]
            tour.stops -= 1
            self.reward -= self.metric.graph.reward[node]
            node = self.stop[node].after
            count -= 1
        tour.cost -= self.stop[before].leg
        self.link(before, node)
        tour.cost += self.stop[before].leg
        return before

    cdef void recount(self, int robot) noexcept nogil:
        """Bring a tour's totals, and the robot of its stops, up to date after calls of `link`."""
        cdef Tour* tour = &self.tour[robot]
        cdef int node = self.stop[head(self, robot)].after
        tour.cost, tour.stops = self.stop[head(self, robot)].leg, 0
        while node < self.size:
            if self.stop[node].robot != robot:
                edit(self, node).robot = robot
            tour.cost += self.stop[node].leg + self.metric.graph.service[node]
            tour.stops += 1
            node = self.stop[node].after

    cdef void commit(self) noexcept nogil:
        cdef int node
        while self.changed.count:
            node = take(&self.changed)
            add(&self.unsaved, node)
            if self.stop[node].robot < 0:
                discard(&self.routed, node)
            elif node < self.size:
                add(&self.routed, node)
        memcpy(self.old_tour, self.tour, self.robots * sizeof(Tour))
        self.old_reward = self.reward

    cdef void roll_back(self) noexcept nogil:
        cdef int node
        while self.changed.count:
            node = take(&self.changed)
            self.stop[node] = self.old_stop[node]
        memcpy(self.tour, self.old_tour, self.robots * sizeof(Tour))
        self.reward = self.old_reward

    cdef void save(self) noexcept nogil:
        """Commit the plan and make it the best, whatever was before."""
        self.commit()
        self.best_reward = -1
        self.save_if_best()

    cdef void save_if_best(self) noexcept nogil:
        """Of two committed plans with the same reward, the one with less strain is the better."""
        cdef int node
        if self.reward < self.best_reward:
            return
        if self.reward == self.best_reward and strain(self.tour, self.robots) >= self.best_strain:
            return
        self.best_reward, self.best_strain = self.reward, strain(self.tour, self.robots)
        while self.unsaved.count:
            node = take(&self.unsaved)
            self.best_after[node] = self.stop[node].after

    cdef void empty(self) noexcept nogil:
        cdef int robot
        for robot in range(self.robots):
            if self.tour[robot].stops:
                self.cut(self.stop[head(self, robot)].after, self.size)

    cdef void enter(self, const int[::1] territory) except *:
        """Begin anew with no robots, and with only these vertices free."""
        cdef int index
        self.empty()
        self.commit()
        self.robots = 0
        for index in range(self.territory.shape[0]):
            self.stop[self.territory[index]].robot = RESERVED
        for index in range(territory.shape[0]):
            self.stop[territory[index]].robot = NOBODY
        self.territory = territory

    cdef void add_robot(self, int start, int end, Cost budget) noexcept nogil:
        cdef int robot = self.robots, node = head(self, robot)
        self.robots += 1
        self.stop[node] = Stop(node, node, robot, start, 0)
        self.stop[node + 1] = Stop(node, node + 1, robot, end, 0)
        self.link(node, node + 1)
        self.tour[robot] = Tour(self.stop[node].leg, budget, 0) if self.stop[node].leg <= budget else Tour(0, -1, 0)

    cdef void extend(self, int robot, const int* vertices, int count) noexcept nogil:
        """Fill an empty tour with those of the vertices that are free, worth a stop and in reach.

        The tour may end up over its budget.
        """
        cdef int index, vertex, last = head(self, robot), end = self.stop[tail(self, robot)].vertex
        cdef Cost leg, cost = 0, budget = self.tour[robot].budget
        if budget < 0:
            return
        for index in range(count):
            vertex = vertices[index]
            if self.stop[vertex].robot != NOBODY or self.metric.graph.reward[vertex] == 0:
                continue
            leg = distance(self.metric, self.stop[last].vertex, vertex) + self.metric.graph.service[vertex]
            if leg + self.metric.estimate(vertex, end) > budget or cost + leg > 3 * budget:
                continue
            self.link(last, vertex)
            self.stop[vertex].robot = robot
            self.reward += self.metric.graph.reward[vertex]
            last, cost = vertex, cost + leg
        self.link(last, tail(self, robot))
        self.recount(robot)

    cdef void restore_best(self) noexcept nogil:
        cdef int robot, node
        self.empty()
        for robot in range(self.robots):
            node = head(self, robot)
            while node != tail(self, robot):
                self.link(node, self.best_after[node])
                node = self.best_after[node]
            if self.tour[robot].budget >= 0:
                self.recount(robot)
        self.reward = self.best_reward
        self.commit()

    cdef object stops(self, int robot):
        stops = np.empty(self.tour[robot].stops, np.int32)
        cdef int[::1] vertices = stops
        cdef int index, node = head(self, robot)
        for index in range(vertices.shape[0]):
            vertices[index] = node = self.stop[node].after
        return stops
