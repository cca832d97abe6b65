cimport cython
from libc.stdint cimport int64_t

from .metric cimport Metric
from .support cimport Arena, Cost, Deadline, Dice, Heap
from .tours cimport Tours


cdef struct Offer:
    int64_t round  # the offer is void in any other
    int64_t key
    Cost detour
    double appeal
    int before
    int after


@cython.final
cdef class Builder:
    cdef Tours tours
    cdef Metric metric
    cdef Arena arena
    cdef Dice* dice
    cdef Deadline deadline
    cdef Offer* offers
    cdef Cost* nearby  # by node: its distance from the vertex being placed, if it is a neighbour of that
    cdef Heap heap
    cdef int capacity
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
