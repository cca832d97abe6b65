cimport cython
from libc.stdint cimport int64_t

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.core.heap cimport Heap
from fractal_search_planner.core.memory cimport Arena
from fractal_search_planner.core.random_numbers cimport Random

from .metric cimport Cost, Metric
from .tours cimport GraphTours


cdef struct Insertion:
    int64_t round  # the offer is void in any other
    double key
    Cost detour
    double appeal
    int before
    int after


@cython.final
cdef class Builder:
    cdef GraphTours tours
    cdef Metric metric
    cdef Arena arena
    cdef Random* random
    cdef Deadline deadline
    cdef Insertion* offers
    cdef Cost* nearby  # by node: its distance from the vertex being placed, if it is a neighbour of that
    cdef Heap heap
    cdef int64_t round
    cdef double* price  # what a unit of each robot's budget is worth, in reward
    cdef double stop_cost  # what a stop costs on average, with the way to it

    # The style of greed, drawn anew for each round.
    cdef Cost overdraft
    cdef double thrift  # a stop must earn this many times the price of its detour
    cdef double noise  # on rewards
    cdef double damping  # added to every detour, so that rich vertices go before cheap ones
    cdef double longest_leg  # that may be split

    cdef void begin(self, Cost overdraft) noexcept nogil
    cdef void begin_completion(self) noexcept nogil
    cdef void offer_leg(self, int before) noexcept nogil
    cdef void offer_vertex(self, int vertex) noexcept nogil
    cdef void offer_changes(self, int first) noexcept nogil
    cdef void fill(self) noexcept nogil
    cdef bint force(self, int vertex, int robot, int beside, double max_excess) noexcept nogil
