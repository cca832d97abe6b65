cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t

from fractal_search_planner.core.heap cimport Heap
from fractal_search_planner.core.memory cimport Arena

ctypedef int64_t Cost

cdef enum:
    NEIGHBOURS = 16
    LANDMARKS = 8


cdef struct Memo:
    uint64_t pair
    Cost distance


cdef struct Label:
    Cost distance
    int64_t search


cdef struct Neighbours:
    bint known
    int count
    int vertices[NEIGHBOURS]
    Cost distances[NEIGHBOURS]


cdef struct Graph:
    int size
    bint symmetric
    int neighbourhood  # the most vertices that a search for neighbours looks at
    Cost reach  # the largest budget; a longer distance is reported as `far`
    Cost far
    double long_leg  # a distance beyond which A* grows slow
    const int* first_edge
    const int* target
    const Cost* length
    const Cost* toll
    const Cost* service
    const double* reward
    const double* positions  # NULL unless distances are straight lines, which are `scale` times as long
    double scale
    bint estimates_exactly
    Cost* matrix  # each distance plus one, or zero until it is known; NULL on a large graph
    Cost* from_landmark


@cython.final
cdef class DistanceCache:
    cdef Graph graph
    cdef Arena arena
    cdef readonly object network


@cython.final
cdef class Metric:
    cdef Graph graph
    cdef DistanceCache cache
    cdef Arena arena
    cdef Heap heap
    cdef Label* labels
    cdef int64_t search
    cdef Memo* memos
    cdef uint64_t memo_mask
    cdef Neighbours* neighbours

    cdef void begin(self, int source) noexcept nogil
    cdef int settle(self) noexcept nogil
    cdef Cost seek(self, int source, int goal) noexcept nogil
    cdef void fill_row(self, int source) noexcept nogil
    cdef void remember(self, int source, int goal, Cost distance) noexcept nogil
    cdef Cost look_up(self, int source, int goal, Cost limit) noexcept nogil
    cdef Cost estimate(self, int source, int goal) noexcept nogil
    cdef void find_neighbours(self, int vertex) noexcept nogil
    cdef int survey(self, int landmark, int vertex) noexcept nogil


cdef inline Cost distance_within(Metric metric, int source, int goal, Cost limit) noexcept nogil:
    """The distance if it is at most `limit`, and otherwise something above `limit`."""
    cdef Cost known
    cdef double across, up
    if metric.graph.positions != NULL and max(source, goal) < metric.graph.size:
        across = metric.graph.positions[2 * source] - metric.graph.positions[2 * goal]
        up = metric.graph.positions[2 * source + 1] - metric.graph.positions[2 * goal + 1]
        return <Cost>min(sqrt(across * across + up * up) * metric.graph.scale, <double>metric.graph.far)
    if metric.graph.matrix != NULL:
        known = metric.graph.matrix[source * (metric.graph.size + 1) + goal]
        if known:
            return known - 1
    return metric.look_up(source, goal, limit)


cdef inline Cost distance(Metric metric, int source, int goal) noexcept nogil:
    return distance_within(metric, source, goal, metric.graph.far)


cdef inline Neighbours* near(Metric metric, int vertex) noexcept nogil:
    """The nearest vertices that have a reward, nearest first; the vertex itself is one if it has."""
    if not metric.neighbours[vertex].known:
        metric.find_neighbours(vertex)
    return &metric.neighbours[vertex]
