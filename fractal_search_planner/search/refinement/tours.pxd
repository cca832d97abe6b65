cimport cython

from fractal_search_planner.core.memory cimport Arena

from .metric cimport Cost, Metric

cdef enum:
    NOBODY = -1
    RESERVED = -2  # outside the territory


cdef struct Stop:
    int before
    int after
    int robot  # negative unless the node is on a tour
    int vertex
    Cost leg  # the distance to the node after


cdef struct Tour:
    Cost cost
    Cost budget  # negative for a robot that cannot get from its start to its end
    int stops


cdef struct Nodes:
    int* items
    int* position  # one more than a node's index in `items`, or zero
    int count


@cython.final
cdef class GraphTours:
    cdef Metric metric
    cdef Arena arena
    cdef int size, robots, most_robots
    cdef const int[::1] territory  # the vertices that are not RESERVED
    cdef Stop* stop
    cdef Tour* tour
    cdef double reward
    cdef Nodes routed  # as of the last commit

    cdef Nodes changed
    cdef Stop* old_stop
    cdef Tour* old_tour
    cdef double old_reward

    cdef Nodes unsaved
    cdef int* best_after
    cdef double best_reward, best_strain

    cdef void link(self, int node, int after) noexcept nogil
    cdef void insert(self, int vertex, int before) noexcept nogil
    cdef int cut(self, int first, int count) noexcept nogil
    cdef void recount(self, int robot) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef void roll_back(self) noexcept nogil
    cdef void save(self) noexcept nogil
    cdef void save_if_best(self) noexcept nogil
    cdef void empty(self) noexcept nogil
    cdef void enter(self, const int[::1] territory) except *
    cdef void add_robot(self, int start, int end, Cost budget) noexcept nogil
    cdef void extend(self, int robot, const int* vertices, int count) noexcept nogil
    cdef void restore_best(self) noexcept nogil
    cdef object stops(self, int robot)


cdef inline int head(GraphTours tours, int robot) noexcept nogil:
    return tours.size + 2 * robot


cdef inline int tail(GraphTours tours, int robot) noexcept nogil:
    return tours.size + 2 * robot + 1


cdef inline double strain(const Tour* tours, int robots) noexcept nogil:
    """The sum of the squared costs, which is least when the work is short and evenly shared."""
    cdef double total = 0
    cdef int robot
    for robot in range(robots):
        total += <double>tours[robot].cost * tours[robot].cost
    return total


cdef inline Cost slack(GraphTours tours, int robot) noexcept nogil:
    return tours.tour[robot].budget - tours.tour[robot].cost
